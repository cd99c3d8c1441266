//! The one trait that a protocol implements.

use std::{fmt::Debug, sync::Arc};

use alloy_primitives::{Address, B256};
use crosstie_chain::{Chain, Chains, Error as ChainError, Log, Receipt};
use futures::future::BoxFuture;
use serde_json::Value;

use crate::{Asker, Error, Event, History, Kind, Status, Summary};

/// A way in which messages cross, as it is deployed on some chains: a lane, or one rollup's bridge.
pub trait Protocol: Debug + Send + Sync {
    /// The address of its main contract, which tells it from every other protocol in a store.
    fn id(&self) -> Address;

    /// The chains between which it carries messages.
    fn chains(&self) -> Vec<&Chain>;

    /// The kinds of its messages.
    fn kinds(&self) -> &'static [Kind];

    /// The emitter and the first topic of each kind of log that it reads on a chain.
    fn watches(&self, chain: u64) -> Vec<(Address, B256)>;

    /// What the watched logs of one block or receipt mean. It is given no others.
    fn decode(&self, chain: u64, timestamp: u64, logs: &[&Log]) -> Vec<Event>;

    /// What a message's logs say; `None` if they are not of this protocol.
    fn describe(&self, history: &History) -> Option<Summary>;

    /// Where each message stands, by asking the chains. The driver simulates what is to be sent.
    fn next<'a>(
        &'a self,
        batch: &'a [&'a History],
        asker: &'a Asker,
    ) -> BoxFuture<'a, Vec<Result<Status, Error>>>;

    /// Where a message stands whose step, offered in `status`, failed with `error`.
    fn explain<'a>(
        &'a self,
        history: &'a History,
        status: Status,
        error: ChainError,
        asker: &'a Asker,
    ) -> BoxFuture<'a, Result<Status, Error>>;

    /// A message as commands print it.
    fn report(&self, history: &History, status: &Status) -> Report;
}

/// The protocols that a process follows.
pub type Protocols = Vec<Arc<dyn Protocol>>;

/// The chains of all these protocols.
pub fn chains_of(protocols: &Protocols) -> Chains {
    protocols
        .iter()
        .flat_map(|protocol| protocol.chains())
        .map(|chain| (chain.id, chain.clone()))
        .collect()
}

/// A message as commands print it.
#[derive(Clone, Debug)]
pub struct Report {
    /// The key of the list that holds it in a JSON document, such as "messages".
    pub section: &'static str,
    /// Its line of text.
    pub line: String,
    /// Its JSON.
    pub document: Value,
}

/// Passes a protocol the logs that it watches on one chain, and no others.
#[derive(Debug)]
pub struct EventReader<'a> {
    protocol: &'a dyn Protocol,
    chain: &'a Chain,
    pub(crate) pairs: Vec<(Address, B256)>,
}

impl<'a> EventReader<'a> {
    /// For one protocol on one chain.
    pub fn new(protocol: &'a dyn Protocol, chain: &'a Chain) -> Self {
        Self { protocol, chain, pairs: protocol.watches(chain.id) }
    }

    pub(crate) fn id(&self) -> Address {
        self.protocol.id()
    }

    fn watched<'l>(&self, logs: &'l [Log]) -> Vec<&'l Log> {
        let is_watched = |log: &&Log| {
            log.topics.first().is_some_and(|topic| self.pairs.contains(&(log.address, *topic)))
        };
        logs.iter().filter(is_watched).collect()
    }

    /// The events among the logs of one block.
    pub fn events(&self, timestamp: u64, logs: &[Log]) -> Vec<Event> {
        self.protocol.decode(self.chain.id, timestamp, &self.watched(logs))
    }

    /// The events of one transaction.
    pub async fn events_of(&self, receipt: &Receipt) -> Result<Vec<Event>, ChainError> {
        if self.watched(&receipt.logs).is_empty() {
            return Ok(Vec::new());
        }
        let header = self.chain.rpc.header_of(receipt).await?;
        Ok(self.events(header.timestamp, &receipt.logs))
    }

    /// The messages that one transaction sent.
    pub async fn sent_by(&self, receipt: &Receipt) -> Result<Vec<History>, ChainError> {
        let events = self.events_of(receipt).await?.into_iter();
        Ok(events.filter(Event::is_start).map(History::new).collect())
    }
}
