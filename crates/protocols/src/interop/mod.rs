//! OP interop: messages through an `L2ToL2CrossDomainMessenger`, on the native lane or a proven one.

pub mod adapters;
mod answers;
mod blocks;
pub mod discovery;
mod events;
mod export;
mod lane;
mod proofs;
mod proven;
mod refund;
mod report;
mod route;
mod rules;
mod steps;
pub mod transfer;
pub mod watcher;

use alloy_primitives::{Address, B256};
use crosstie_chain::{Chain, Chains, Error as ChainError, Log};
use crosstie_messaging::{Asker, Error, Event, History, Kind, Protocol, Report, Status, Summary};
use crosstie_protocol::{Rules, Version};
use futures::{FutureExt, future::BoxFuture};

pub use self::{
    events::{emitter, messages_of, sent},
    lane::{Lane, ProvenLane},
    rules::read_rules,
};

/// One lane between some chains.
#[derive(Clone, Debug)]
pub struct Interop {
    /// The chains.
    pub chains: Chains,
    /// What they accept.
    pub rules: Rules,
    /// The messenger, and what vouches for its messages.
    pub lane: Lane,
    /// The bridge whose messages are token transfers, besides Crosstie's on the native lane.
    pub token_bridge: Option<Address>,
    /// Whether to index where each delivery says that its message was sent.
    pub reads_claims: bool,
    /// The chains' L1, through which Lagoon's messages expire.
    pub l1: Option<Chain>,
}

impl Interop {
    /// A lane for sending and relaying.
    pub fn new(chains: Chains, rules: Rules, lane: Lane) -> Self {
        Self { chains, rules, lane, token_bridge: None, reads_claims: false, l1: None }
    }

    /// The same lane, whose chains settle on `l1`. Only Lagoon needs to know.
    pub fn on_l1(self, l1: Option<Chain>) -> Self {
        Self { l1: l1.filter(|_| self.lane.is_native()), ..self }
    }

    /// Whether a message that is not delivered in time expires, so that a transfer comes back.
    pub fn has_refunds(&self) -> bool {
        match &self.lane {
            Lane::Native => self.rules.version == Version::Lagoon,
            Lane::Proven(lane) => lane.expiry_period.is_some(),
        }
    }

    /// The same lane for a monitor.
    pub fn monitored(self, token_bridge: Option<Address>) -> Self {
        Self { token_bridge, reads_claims: true, ..self }
    }
}

impl Protocol for Interop {
    fn id(&self) -> Address {
        self.lane.messenger()
    }

    fn chains(&self) -> Vec<&Chain> {
        self.chains.values().collect()
    }

    fn kinds(&self) -> &'static [Kind] {
        events::kinds(&self.lane, self.has_refunds())
    }

    fn watches(&self, chain: u64) -> Vec<(Address, B256)> {
        if self.chains.contains_key(&chain) {
            events::watched(&self.lane, self.reads_claims)
        } else {
            Vec::new()
        }
    }

    fn decode(&self, chain: u64, timestamp: u64, logs: &[&Log]) -> Vec<Event> {
        events::decode(self.id(), chain, timestamp, logs)
    }

    fn describe(&self, history: &History) -> Option<Summary> {
        events::describe(&self.lane, &self.rules, self.kinds(), self.token_bridge, history)
    }

    fn next<'a>(
        &'a self,
        batch: &'a [&'a History],
        asker: &'a Asker,
    ) -> BoxFuture<'a, Vec<Result<Status, Error>>> {
        self.steps(asker).next(batch).boxed()
    }

    fn explain<'a>(
        &'a self,
        history: &'a History,
        status: Status,
        error: ChainError,
        asker: &'a Asker,
    ) -> BoxFuture<'a, Result<Status, Error>> {
        self.steps(asker).explain(history, status, error).boxed()
    }

    fn report(&self, history: &History, status: &Status) -> Report {
        report::report(history, status)
    }
}

impl Interop {
    fn steps<'a>(&'a self, asker: &'a Asker) -> steps::Steps<'a> {
        steps::Steps { interop: self, asker }
    }
}
