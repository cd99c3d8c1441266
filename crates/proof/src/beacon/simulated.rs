//! Sync committees whose keys are public, for the devnet and for tests. They answer as the beacon API does.

use alloc::{collections::BTreeMap, string::ToString, vec::Vec};

use alloy_primitives::{Address, B256, Bloom, FixedBytes, U256, keccak256};
use blst::{BLST_ERROR, min_pk::SecretKey};
use serde_json::{Value, json};

use super::{
    Committee, Error, Header, Network, Update,
    api::{PAYLOAD_INDEX, payload_tree},
    bls::{self, DST},
    network::SLOTS_PER_PERIOD,
    period, ssz,
    types::COMMITTEE_SIZE,
};

/// How many different keys a committee has. Real ones repeat keys too.
const KEYS: usize = 16;

/// The committees of a made-up network.
#[derive(Clone, Debug)]
pub struct Committees {
    /// Their network.
    pub network: Network,
}

/// What an update is to say.
#[derive(Clone, Copy, Debug)]
pub struct Draft<'a> {
    /// The finalized, the attested and the signature slot.
    pub slots: [u64; 3],
    /// The finalized block, as `eth_getBlockByNumber` gives it. Missing fields are zero.
    pub block: &'a Value,
    /// The period whose committee it names as the next.
    pub next: Option<u64>,
    /// The positions that do not sign.
    pub absent: &'a [usize],
}

impl<'a> Draft<'a> {
    /// All members finalize `block` at `slot`.
    pub fn new(slot: u64, block: &'a Value) -> Self {
        Self { slots: [slot, slot + 1, slot + 2], block, next: None, absent: &[] }
    }
}

impl Committees {
    /// A network that has always been at Fulu.
    pub fn new(chain_id: u64, genesis_time: u64) -> Self {
        let mut network = Network::known().next().expect("mainnet is known");
        network.forks.retain(|fork| fork.name == "fulu");
        (network.forks[0].epoch, network.name) = (0, "simulated".into());
        let genesis_validators_root = keccak256("crosstie simulated validators");
        Self { network: Network { chain_id, genesis_time, genesis_validators_root, ..network } }
    }

    /// The first slot after `slot` at which an update stays within a period, and is not that period's own.
    pub fn slot_after(slot: u64) -> u64 {
        let first = period(slot + 3) * SLOTS_PER_PERIOD;
        (slot + 1).max(first + 2)
    }

    /// The root of the block at slot 0, which has no execution block.
    pub fn checkpoint(&self) -> Result<B256, Error> {
        Ok(self.header(0, &Value::Null, &self.first_state()?)?.0.root())
    }

    /// The answer of `bootstrap/{checkpoint}`.
    pub fn bootstrap(&self) -> Result<Value, Error> {
        let (fork, state) = (self.network.fork_at(0)?, self.first_state()?);
        let data = json!({
            "header": self.header(0, &Value::Null, &state)?.1,
            "current_sync_committee": committee(0),
            "current_sync_committee_branch": state.branch(fork.current_committee_index),
        });
        Ok(json!({ "version": fork.name, "data": data }))
    }

    fn first_state(&self) -> Result<Nodes, Error> {
        Ok(Nodes([(self.network.fork_at(0)?.current_committee_index, committee(0).root())].into()))
    }

    /// The update that teaches the committee after that of `period`. It finalizes no execution block.
    pub fn period_update(&self, period: u64) -> Result<Value, Error> {
        self.update(Draft {
            next: Some(period + 1),
            ..Draft::new(period * SLOTS_PER_PERIOD + 1, &Value::Null)
        })
    }

    /// An answer of `finality_update`, or with a next committee an element of `updates`.
    pub fn update(&self, draft: Draft) -> Result<Value, Error> {
        let [finalized, attested, signed] = draft.slots;
        let (fork, next) = (self.network.fork_at(attested)?, draft.next.map(committee));
        let (header, finalized) = self.header(finalized, draft.block, &Nodes::default())?;
        let mut state = Nodes([(fork.finalized_root_index, header.root())].into());
        state.0.extend(next.iter().map(|next| (fork.next_committee_index, next.root())));
        let (header, attested) = self.header(attested, draft.block, &state)?;

        let signers =
            Vec::from_iter((0..COMMITTEE_SIZE).filter(|position| !draft.absent.contains(position)));
        let mut bits = FixedBytes::<64>::ZERO;
        signers.iter().for_each(|position| bits[position / 8] |= 1 << (position % 8));
        let message = self.network.signing_root(header.root(), signed)?;
        let signature = secret(period(signed), signers).sign(&message.0, DST, &[]).compress();
        let mut data = json!({
            "attested_header": attested,
            "finalized_header": finalized,
            "finality_branch": state.branch(fork.finalized_root_index),
            "sync_aggregate": { "sync_committee_bits": bits, "sync_committee_signature": FixedBytes(signature) },
            "signature_slot": signed.to_string(),
        });
        if let Some(next) = next {
            data["next_sync_committee"] = json!(next);
            data["next_sync_committee_branch"] = json!(state.branch(fork.next_committee_index));
        }
        Ok(json!({ "version": fork.name, "data": data }))
    }

    /// A header, and the API's form of it.
    fn header(&self, slot: u64, block: &Value, state: &Nodes) -> Result<(Header, Value), Error> {
        let (index, payload) = (self.network.fork_at(slot)?.block_hash_index, payload(block));
        let has_payload =
            index >> ssz::depth(index).saturating_sub(ssz::depth(PAYLOAD_INDEX)) == PAYLOAD_INDEX;
        let (index, node, mut answer) = match has_payload {
            true => (
                PAYLOAD_INDEX,
                payload_tree(&payload, index)?.root(),
                json!({ "execution": payload }),
            ),
            false => {
                let hash =
                    serde_json::from_value(payload["block_hash"].clone()).unwrap_or_default();
                (index, hash, json!({ "execution_block_hash": hash }))
            }
        };
        let body = Nodes([(index, node)].into());
        let header = Header {
            slot,
            state_root: state.node(1),
            body_root: body.node(1),
            ..Header::default()
        };
        answer["execution_branch"] = json!(body.branch(index));
        answer["beacon"] = json!(header);
        (answer["beacon"]["slot"], answer["beacon"]["proposer_index"]) =
            (slot.to_string().into(), "0".into());
        Ok((header, answer))
    }
}

/// Checks an update's signature the plain way, from each signer's key. It is the light client's reference.
pub fn verify_plainly(
    update: &Update,
    committee: &Committee,
    network: &Network,
) -> Result<bool, Error> {
    let absent = Vec::from_iter(update.absentees());
    let signers =
        committee.pubkeys.iter().enumerate().filter(|(position, _)| !absent.contains(position));
    let keys = signers.map(|(_, key)| bls::key(key)).collect::<Result<Vec<_>, _>>()?;
    let message = network.signing_root(update.attested.root(), update.signature_slot)?;
    let outcome = bls::signature(update)?.fast_aggregate_verify(
        true,
        &message.0,
        DST,
        &Vec::from_iter(&keys),
    );
    Ok(outcome == BLST_ERROR::BLST_SUCCESS)
}

/// The sum of the secret keys at these positions.
fn secret(period: u64, positions: impl IntoIterator<Item = usize>) -> SecretKey {
    let key = |position| U256::from(period) * U256::from(KEYS) + U256::from(1 + position % KEYS);
    let sum: U256 = positions.into_iter().map(key).sum();
    SecretKey::from_bytes(&sum.to_be_bytes::<32>()).expect("somebody signs, and the sum is small")
}

/// The committee of a period.
pub fn committee(period: u64) -> Committee {
    let public = |secret: SecretKey| FixedBytes(secret.sk_to_pk().compress());
    let keys = Vec::from_iter((0..KEYS).map(|position| public(secret(period, [position]))));
    Committee {
        pubkeys: keys.repeat(COMMITTEE_SIZE / KEYS),
        aggregate_pubkey: public(secret(period, 0..COMMITTEE_SIZE)),
    }
}

/// The header of a block's execution payload. Its two SSZ roots are zero.
fn payload(block: &Value) -> Value {
    let or = |name: &str, zero: Value| block.get(name).cloned().unwrap_or(zero);
    let word = |name| or(name, json!(B256::ZERO));
    let number =
        |name| serde_json::from_value::<U256>(or(name, json!("0"))).unwrap_or_default().to_string();
    json!({
        "parent_hash": word("parentHash"),
        "fee_recipient": or("miner", json!(Address::ZERO)),
        "state_root": word("stateRoot"),
        "receipts_root": word("receiptsRoot"),
        "logs_bloom": or("logsBloom", json!(Bloom::ZERO)),
        "prev_randao": word("mixHash"),
        "block_number": number("number"),
        "gas_limit": number("gasLimit"),
        "gas_used": number("gasUsed"),
        "timestamp": number("timestamp"),
        "extra_data": or("extraData", json!("0x")),
        "base_fee_per_gas": number("baseFeePerGas"),
        "block_hash": word("hash"),
        "transactions_root": B256::ZERO,
        "withdrawals_root": B256::ZERO,
        "blob_gas_used": number("blobGasUsed"),
        "excess_blob_gas": number("excessBlobGas"),
    })
}

/// A tree with a few nodes, by generalized index. Every subtree without one is a filler.
#[derive(Default)]
struct Nodes(BTreeMap<u16, B256>);

impl Nodes {
    fn node(&self, index: u16) -> B256 {
        let is_below =
            |own: &u16| *own > index && own >> (ssz::depth(*own) - ssz::depth(index)) == index;
        match self.0.get(&index) {
            Some(node) => *node,
            None if self.0.keys().any(is_below) => {
                ssz::pair(self.node(2 * index), self.node(2 * index + 1))
            }
            None => keccak256(index.to_be_bytes()),
        }
    }

    fn branch(&self, index: u16) -> Vec<B256> {
        (0..ssz::depth(index)).map(|height| self.node((index >> height) ^ 1)).collect()
    }
}
