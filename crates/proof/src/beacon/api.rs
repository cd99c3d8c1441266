//! Reads the answers of the beacon API's light-client routes. Nothing is verified here.

use alloc::{format, string::String, vec::Vec};

use alloy_primitives::{Address, B256, Bloom, Bytes, U256};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{
    Bootstrap, Error, Header, LightHeader, Network, NextCommittee, Update,
    ssz::{self, Tree},
};

/// The block hash's place among the fields of an execution payload's header.
const BLOCK_HASH_FIELD: usize = 12;
/// The generalized index of that header in a block's body, until Gloas.
pub(super) const PAYLOAD_INDEX: u16 = 25;

/// An answer of `bootstrap/{block_root}`.
pub fn bootstrap(answer: &Value, network: &Network) -> Result<Bootstrap, Error> {
    let data = data(answer, network)?;
    let header = light_header(&data["header"], network)?;
    let index = network.fork_at(header.beacon.slot)?.current_committee_index;
    Ok(Bootstrap {
        header,
        committee: field(data, "current_sync_committee")?,
        committee_branch: branch(data, "current_sync_committee_branch", index)?,
    })
}

/// An answer of `finality_update`, or one element of an answer of `updates`.
pub fn update(answer: &Value, network: &Network) -> Result<Update, Error> {
    let data = data(answer, network)?;
    let attested: Header = field(&data["attested_header"], "beacon")?;
    let (fork, aggregate) = (network.fork_at(attested.slot)?, &data["sync_aggregate"]);
    let next = |_| {
        let branch = branch(data, "next_sync_committee_branch", fork.next_committee_index)?;
        // An update with no next committee has zeros in its place.
        let is_absent = branch.iter().all(B256::is_zero);
        let committee = field(data, "next_sync_committee")?;
        Ok((!is_absent).then_some(NextCommittee { committee, branch }))
    };
    Ok(Update {
        attested,
        finalized: light_header(&data["finalized_header"], network)?,
        finality_branch: branch(data, "finality_branch", fork.finalized_root_index)?,
        next: data.get("next_sync_committee").map_or(Ok::<_, Error>(None), next)?,
        signers: field(aggregate, "sync_committee_bits")?,
        signature: field(aggregate, "sync_committee_signature")?,
        signature_slot: field::<U256>(data, "signature_slot")?.saturating_to(),
    })
}

fn data<'a>(answer: &'a Value, network: &Network) -> Result<&'a Value, Error> {
    let name: String = field(answer, "version")?;
    if !network
        .forks
        .iter()
        .any(|fork| fork.name.is_empty() || fork.name.eq_ignore_ascii_case(&name))
    {
        let shown = String::from_iter(name.chars().filter(char::is_ascii_alphanumeric).take(32));
        return Err(Error::UnknownFork(format!("the fork \"{shown}\"")));
    }
    Ok(&answer["data"])
}

fn field<T: DeserializeOwned>(object: &Value, name: &'static str) -> Result<T, Error> {
    T::deserialize(&object[name]).map_err(|error| Error::malformed(name, error))
}

/// A branch in a later fork's format has zero words before it.
fn branch(object: &Value, name: &'static str, index: u16) -> Result<Vec<B256>, Error> {
    let mut padding: Vec<B256> = field(object, name)?;
    let branch = padding.split_off(padding.len().saturating_sub(ssz::depth(index)));
    if padding.iter().all(B256::is_zero) { Ok(branch) } else { Err(Error::InvalidBranch(index)) }
}

fn light_header(header: &Value, network: &Network) -> Result<LightHeader, Error> {
    let beacon: Header = field(header, "beacon")?;
    let index = network.fork_at(beacon.slot)?.block_hash_index;
    let Some(payload) = header.get("execution") else {
        // From Gloas on, a header has only the hash.
        let block_hash_branch = branch(header, "execution_branch", index)?;
        return Ok(LightHeader {
            beacon,
            block_hash: field(header, "execution_block_hash")?,
            block_hash_branch,
        });
    };
    let mut block_hash_branch = payload_tree(payload, index)?.branch(BLOCK_HASH_FIELD);
    block_hash_branch.extend(branch(header, "execution_branch", PAYLOAD_INDEX)?);
    Ok(LightHeader { beacon, block_hash: field(payload, "block_hash")?, block_hash_branch })
}

/// The tree of an execution payload's header, in the fork that has its block hash at `index`.
pub(super) fn payload_tree(payload: &Value, index: u16) -> Result<Tree, Error> {
    let word = |name| field::<B256>(payload, name);
    let number = |name| field::<U256>(payload, name).map(|number| B256::new(number.to_le_bytes()));
    let bloom: Bloom = field(payload, "logs_bloom")?;
    let extra: Bytes = field(payload, "extra_data")?;
    if extra.len() > 32 {
        return Err(Error::malformed("extra_data", "it has more than 32 bytes"));
    }
    let mut leaves = Vec::from([
        word("parent_hash")?,
        ssz::leaf(field::<Address>(payload, "fee_recipient")?.as_slice()),
        word("state_root")?,
        word("receipts_root")?,
        Tree::new(&Vec::from_iter(bloom.chunks(32).map(ssz::leaf))).root(),
        word("prev_randao")?,
        number("block_number")?,
        number("gas_limit")?,
        number("gas_used")?,
        number("timestamp")?,
        ssz::pair(ssz::leaf(&extra), ssz::leaf(&extra.len().to_le_bytes())),
        number("base_fee_per_gas")?,
        word("block_hash")?,
        word("transactions_root")?,
        word("withdrawals_root")?,
    ]);
    // Deneb's two fields made the tree a level deeper.
    if ssz::depth(index) > ssz::depth(PAYLOAD_INDEX) + 4 {
        leaves.extend([number("blob_gas_used")?, number("excess_blob_gas")?]);
    }
    Ok(Tree::new(&leaves))
}
