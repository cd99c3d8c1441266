//! What a chain has been shown of another, and whether our node of that other agrees.

use std::time::{SystemTime, UNIX_EPOCH};

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::{SolCall, SolEvent, sol};
use crosstie_artifacts::abi::lane::{destinationOfCall, relayCompressedCall};
use crosstie_chain::{Chain, Error, Filter, Header, Log, Receipt};
use crosstie_proof::{
    build::header_number,
    onchain::{HeaderProof, expireMessageCall, recordBlockCall, relayMessagesCall},
};
use crosstie_protocol::abi::{
    ExecutingMessage, RelayedMessage, expiredMessagesCall, successfulMessagesCall,
};
use serde::Deserialize;
use serde_json::json;

use super::{Watcher, conflict::Falsehood};
use crate::interop::lane::ProvenLane;

/// The most bytes to which a compressed proof is unpacked: more than a block's gas can pay for.
const MAX_UNPACKED: usize = 4 << 20;
/// How many calls of each kind are read in one transaction.
const MAX_CALLS: usize = 64;
/// How many blocks our node may be behind an attested one before that counts as invented.
const MAX_LAG: u64 = 64;

/// How many seconds the head of a node that keeps up may be old.
const MAX_AGE: u64 = 120;

/// The chain that a log says something false of, the block if it names one, and what it says.
type Denied = (u64, Option<U256>, String);

sol! {
    event BlockRecorded(uint256 indexed chainId, uint256 indexed number, bytes32 blockHash);
    event MessageExpired(bytes32 indexed messageHash, uint256 undeliveredAt);
}

pub(super) fn filter(lane: &ProvenLane) -> Filter {
    let events = [
        ExecutingMessage::SIGNATURE_HASH,
        BlockRecorded::SIGNATURE_HASH,
        MessageExpired::SIGNATURE_HASH,
        RelayedMessage::SIGNATURE_HASH,
    ];
    Filter { addresses: vec![lane.inbox, lane.oracle, lane.messenger], events: events.into() }
}

/// The calls of one function in some calldata, which may hold them inside another's arguments.
fn calls_in<C: SolCall>(input: &[u8]) -> impl Iterator<Item = C> {
    let starts = (0..input.len()).filter(|start| input[*start..].starts_with(&C::SELECTOR));
    starts.take(MAX_CALLS).filter_map(|start| C::abi_decode(&input[start..]).ok())
}

/// The attested blocks in a transaction's input, each as the call that would record it.
fn attested_in(input: &[u8]) -> Vec<recordBlockCall> {
    let unpack = |call: relayCompressedCall| {
        let mut arguments = vec![0; MAX_UNPACKED];
        let size = fastlz_rs::decompress_to_buf(&call.arguments, &mut arguments).ok()?;
        relayMessagesCall::abi_decode_raw(&arguments[..size]).ok()
    };
    let relays = calls_in::<relayMessagesCall>(input).chain(calls_in(input).filter_map(unpack));
    let expiries = calls_in::<expireMessageCall>(input).map(|call| call.header);
    let record = |HeaderProof { chainId: chain, header, signatures, mmr }| {
        let number = U256::from(header_number(&header)?);
        Some(recordBlockCall {
            chainId: chain,
            number,
            blockHash: keccak256(header),
            signatures,
            mmr,
        })
    };
    let headers = relays.map(|call| call.proof.header).chain(expiries);
    headers.filter_map(record).chain(calls_in(input)).collect()
}

impl Watcher {
    /// Raises whatever is false in one of the lane's logs on `chain`.
    pub(super) async fn check(
        &self,
        chain: &Chain,
        log: &Log,
        last: &mut LastBlock,
    ) -> Result<(), Error> {
        #[derive(Default, Deserialize)]
        struct Transaction {
            input: Bytes,
        }
        let Some((source, number, what)) = self.falsehood_of(chain, log, last).await? else {
            return Ok(());
        };
        // Only now is the input read, since anyone can make that costly.
        let params = json!([log.transaction_hash]);
        let sent: Option<Transaction> = chain.rpc.call("eth_getTransactionByHash", params).await?;
        let attested = attested_in(&sent.unwrap_or_default().input);
        let mut evidence = None;
        for claim in attested {
            let is_it = claim.chainId == source && number.is_none_or(|own| claim.number == own);
            if is_it && self.is_false(claim.chainId, claim.number, claim.blockHash).await? {
                evidence = Some(claim);
            }
        }
        let subject = format!("chain {}", chain.id);
        let what = format!("accepted {what}, in {}", log.transaction_hash);
        self.raise(Falsehood { source, subject, what, evidence, was_accepted: true });
        Ok(())
    }

    /// Only the log counts, since calldata can hold anything beside the proof that was accepted.
    async fn falsehood_of(
        &self,
        chain: &Chain,
        log: &Log,
        last: &mut LastBlock,
    ) -> Result<Option<Denied>, Error> {
        let (content, lane) = (log.content(), &self.config.lane);
        if log.address == lane.inbox
            && let Ok(ExecutingMessage { msgHash: hash, id }) = SolEvent::decode_log_data(&content)
        {
            let Some(source) = self.source(id.chainId) else { return Ok(None) };
            let (index, position) = (id.logIndex >> 16usize, id.logIndex & U256::from(u16::MAX));
            let place = [index.saturating_to(), position.to()];
            let own = last.log_at(source, id.blockNumber.saturating_to(), place).await?;
            let is_true = own == Some((id.origin, hash, id.timestamp.saturating_to()));
            let what =
                format!("a log that block {} of chain {} does not have", id.blockNumber, source.id);
            return Ok((!is_true).then_some((source.id, Some(id.blockNumber), what)));
        }
        if log.address == lane.oracle
            && let Ok(BlockRecorded { chainId: id, number, blockHash: hash }) =
                SolEvent::decode_log_data(&content)
        {
            let what = format!("{hash} as block {number} of chain {id}, which it is not");
            let is_false = self.is_false(id, number, hash).await?;
            return Ok(is_false.then(|| (id.to(), Some(number), what)));
        }
        if log.address == lane.messenger { self.ended_twice(chain, log).await } else { Ok(None) }
    }

    /// A message that was both delivered and expired, or expired by a block that is yet to come.
    async fn ended_twice(&self, chain: &Chain, log: &Log) -> Result<Option<Denied>, Error> {
        let (content, lane) = (log.content(), &self.config.lane);
        let denied = |id, hash| {
            (id, None, format!("{hash}, of which a false proof says that chain {id} never runs it"))
        };
        if let Ok(RelayedMessage { source, messageHash: hash, .. }) =
            SolEvent::decode_log_data(&content)
        {
            let Some(source) = self.source(source).filter(|_| lane.expiry_period.is_some()) else {
                return Ok(None);
            };
            let getter = expiredMessagesCall { messageHash: hash };
            return Ok(source
                .rpc
                .read(lane.messenger, getter)
                .await?
                .then(|| denied(chain.id, hash)));
        }
        let Ok(MessageExpired { messageHash: hash, undeliveredAt: time }) =
            SolEvent::decode_log_data(&content)
        else {
            return Ok(None);
        };
        let destination = chain.rpc.read(lane.messenger, destinationOfCall { messageHash: hash });
        let Some(other) = self.source(destination.await?) else { return Ok(None) };
        let clock = other.rpc.clock().await?;
        if time > clock && !is_current(other, clock) {
            return Err(Error::MissingBlock(other.rpc.head().await?.number + 1));
        }
        let getter = successfulMessagesCall { messageHash: hash };
        let is_false =
            time > clock.saturating_add(MAX_AGE) || other.rpc.read(lane.messenger, getter).await?;
        Ok(is_false.then(|| denied(other.id, hash)))
    }

    /// Our node of a chain that an accepted proof names. Without one, the watcher is unhealthy.
    fn source(&self, id: U256) -> Option<&Chain> {
        let chain = u64::try_from(id).ok().and_then(|id| self.config.chains.get(&id));
        if chain.is_none() {
            let problem = format!("proofs of chain {id} go unchecked; give its --rpc-url");
            self.config.metrics.problem("the lane", Some(problem));
        }
        chain
    }

    /// Whether our node of that chain has another block there. It cannot judge a chain that it lacks.
    async fn is_false(&self, chain: U256, number: U256, hash: B256) -> Result<bool, Error> {
        let Some(source) = self.source(chain) else { return Ok(false) };
        Ok(own_block(source, number.saturating_to()).await?.is_none_or(|own| own.hash != hash))
    }
}

/// Whether a node whose clock reads `timestamp` is keeping up with its chain.
fn is_current(chain: &Chain, timestamp: u64) -> bool {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    chain.is_dev || now <= timestamp.saturating_add(MAX_AGE)
}

/// A block of our node; `None` if the node keeps up, and the block is so far ahead that it was invented.
async fn own_block(source: &Chain, number: u64) -> Result<Option<Header>, Error> {
    let (head, lag) = (source.rpc.head().await?, if source.is_dev { 0 } else { MAX_LAG });
    match number > head.number.saturating_add(lag) && is_current(source, head.timestamp) {
        true => Ok(None),
        false => source.rpc.header_at(number).await.map(Some),
    }
}

/// The chain and number of the block that was read last, with its timestamp and receipts.
#[derive(Default)]
pub(super) struct LastBlock(Option<((u64, u64), u64, Vec<Receipt>)>);

impl LastBlock {
    /// The emitter, payload hash and timestamp of the log at a transaction's index and a position.
    async fn log_at(
        &mut self,
        source: &Chain,
        number: u64,
        [index, position]: [usize; 2],
    ) -> Result<Option<(Address, B256, u64)>, Error> {
        let (_, timestamp, receipts) =
            match self.0.take().filter(|(at, ..)| *at == (source.id, number)) {
                Some(known) => self.0.insert(known),
                None => {
                    let Some(header) = own_block(source, number).await? else { return Ok(None) };
                    let receipts: Vec<Receipt> =
                        source.rpc.call("eth_getBlockReceipts", json!([header.hash])).await?;
                    if receipts.len() < header.transactions {
                        return Err(Error::Inconsistent(number));
                    }
                    self.0.insert(((source.id, number), header.timestamp, receipts))
                }
            };
        let log = receipts.get(index).and_then(|receipt| receipt.logs.get(position));
        let hash = |log: &Log| keccak256(crosstie_protocol::payload(&log.content()));
        Ok(log.map(|log| (log.address, hash(log), *timestamp)))
    }
}
