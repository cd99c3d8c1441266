//! Finds the proven lanes that users deploy on a devnet.

use std::{collections::BTreeMap, convert::Infallible, sync::Arc, time::Duration};

use alloy_primitives::{Address, B256};
use alloy_sol_types::{SolEvent, sol};
use crosstie_chain::{BlockId, Chain, Chains, Error as ChainError, Log, Tag};
use crosstie_messaging::{Error, Outage, Protocols};
use crosstie_protocol::{Rules, abi::SentMessage, addresses::MESSENGER};
use serde_json::json;
use tokio::{sync::watch, time::sleep};
use tracing::info;

use super::{Interop, lane::Lane, transfer::messengerCall};

/// The most lanes that are followed.
const MAX_LANES: usize = 16;
const INTERVAL: Duration = Duration::from_millis(500);

sol! {
    event AttestersSet(uint256 indexed epoch, address[] attesters, uint256 threshold);
}

/// Adds each lane to `protocols` when it first sends, for ever. `first_blocks` says where to look from.
pub async fn run(
    chains: Chains,
    first_blocks: BTreeMap<u64, u64>,
    protocols: watch::Sender<Protocols>,
) -> Result<Infallible, Error> {
    let mut search = Search { chains: chains.clone(), protocols, lanes: Vec::new() };
    let cursor = |chain: Chain| Cursor {
        first: first_blocks.get(&chain.id).copied().unwrap_or(0),
        read: None,
        has_oracle: false,
        outage: Outage::new(chain.id),
        chain,
    };
    let mut cursors = Vec::from_iter(chains.into_values().map(cursor));
    loop {
        for cursor in &mut cursors {
            match search.read(cursor).await {
                Ok(()) => cursor.outage.end(),
                Err(error) => cursor.outage.wait(&error).await,
            }
        }
        sleep(INTERVAL).await;
    }
}

/// How far one chain has been searched.
struct Cursor {
    chain: Chain,
    first: u64,
    read: Option<BlockId>,
    /// Until a header oracle is deployed there is no lane, and the native lane's many logs are not read.
    has_oracle: bool,
    outage: Outage,
}

struct Search {
    chains: Chains,
    protocols: watch::Sender<Protocols>,
    lanes: Vec<Interop>,
}

impl Search {
    async fn read(&mut self, cursor: &mut Cursor) -> Result<(), ChainError> {
        let (rpc, head) = (&cursor.chain.rpc, cursor.chain.rpc.head().await?);
        let from = match cursor.read {
            Some(read) if read.hash == head.hash => return Ok(()),
            Some(read) if rpc.has(read).await? => read.number + 1,
            _ => cursor.first,
        };
        let logs = async |topic: B256| {
            let query = json!([{ "fromBlock": Tag::Number(from.min(head.number)), "toBlock": Tag::Number(head.number), "topics": [topic] }]);
            rpc.call::<Vec<Log>>("eth_getLogs", query).await
        };
        cursor.has_oracle =
            cursor.has_oracle || !logs(AttestersSet::SIGNATURE_HASH).await?.is_empty();
        if cursor.has_oracle {
            for log in logs(SentMessage::SIGNATURE_HASH)
                .await?
                .iter()
                .filter(|log| log.address != MESSENGER)
            {
                self.consider(&cursor.chain, log).await?;
            }
        }
        cursor.read = Some(BlockId { number: head.number, hash: head.hash });
        Ok(())
    }

    /// Learns a lane, and its token bridge, from a log that looks like one of its messages.
    async fn consider(&mut self, chain: &Chain, log: &Log) -> Result<(), ChainError> {
        let (messenger, known) =
            (log.address, self.lanes.iter().position(|one| one.lane.messenger() == log.address));
        let Some(sent) = log.sent(messenger, chain.id, 0) else { return Ok(()) };
        let mut interop = match known.map(|index| &self.lanes[index]) {
            Some(interop) if interop.token_bridge.is_some() => return Ok(()),
            Some(interop) => interop.clone(),
            None if self.lanes.len() >= MAX_LANES => return Ok(()),
            None => match Lane::of(messenger, chain, Vec::new()).await {
                Ok(lane) => {
                    info!("the tracker follows the proven lane of the messenger {messenger}");
                    Interop::new(
                        self.chains.clone(),
                        Rules::connecting(self.chains.keys().copied()),
                        lane,
                    )
                    .monitored(None)
                }
                Err(Error::Chain(error)) if error.is_transient() => return Err(error),
                Err(_) => return Ok(()),
            },
        };
        let sender = sent.message.sender;
        if sender == sent.message.target && is_bridge_of(chain, sender, messenger).await? {
            interop.token_bridge = Some(sender);
        } else if known.is_some() {
            return Ok(());
        }
        self.lanes.retain(|one| one.lane.messenger() != messenger);
        self.lanes.push(interop.clone());
        self.protocols.send_modify(|all| {
            all.retain(|protocol| protocol.id() != messenger);
            all.push(Arc::new(interop));
        });
        Ok(())
    }
}

async fn is_bridge_of(
    chain: &Chain,
    contract: Address,
    messenger: Address,
) -> Result<bool, ChainError> {
    match chain.rpc.read(contract, messengerCall {}).await {
        Err(error) if error.is_transient() => Err(error),
        answer => Ok(answer.is_ok_and(|own| own == messenger)),
    }
}
