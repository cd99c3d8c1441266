//! The bridge between an OP chain and its L1: deposits and withdrawals.

mod calls;
mod events;
mod games;
mod outcome;
mod readiness;
mod report;
mod steps;
pub mod transfer;
mod withdrawal;

use alloy_primitives::{Address, B256, Bytes};
use alloy_sol_types::{SolEvent, sol};
use crosstie_chain::{Chain, Error, Log, Receipt};
use crosstie_messaging::{
    self as messaging, Asker, Event, History, Kind, Protocol, Report, Status, Summary,
};
use crosstie_protocol::{
    addresses::{L2_MESSENGER, L2_STANDARD_BRIDGE, MESSAGE_PASSER},
    rollup::{Deposit, L1Contracts, Output, Withdrawal, abi},
};
use futures::{FutureExt, StreamExt, future::BoxFuture, stream};

pub(crate) use self::withdrawal::is_premature;
pub use self::{
    games::{Claim, Game, Proposal},
    outcome::Failure,
    withdrawal::{Delay, PortalState},
};

sol! {
    function otherMessenger() returns (address);
    function otherBridge() returns (address);
    function portal() returns (address);
}

/// How many deposits and withdrawals are asked about at once.
const AT_ONCE: usize = 8;

/// An L2 with its L1.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "plain fields")]
pub struct Rollup {
    pub l1: Chain,
    pub l2: Chain,
    pub contracts: L1Contracts,
}

/// Whether the call that a deposit carried did what it was for.
fn succeeded(receipt: &Receipt) -> bool {
    let failure = |log: &Log| {
        log.address == L2_MESSENGER
            && log.topics.first() == Some(&abi::FailedRelayedMessage::SIGNATURE_HASH)
    };
    receipt.status == 1 && !receipt.logs.iter().any(failure)
}

impl Rollup {
    /// Reads the L1 contracts' addresses from the L2, which works only if `l1` really is its L1.
    pub async fn discover(l1: &Chain, l2: &Chain) -> Result<Self, Error> {
        let (messenger, bridge) = tokio::try_join!(
            l2.rpc.read(L2_MESSENGER, otherMessengerCall {}),
            l2.rpc.read(L2_STANDARD_BRIDGE, otherBridgeCall {})
        )?;
        let portal = l1.rpc.read(messenger, portalCall {}).await?;
        let factory = l1.rpc.read(portal, abi::disputeGameFactoryCall {}).await?;
        Ok(Self {
            l1: l1.clone(),
            l2: l2.clone(),
            contracts: L1Contracts { portal, factory, messenger, bridge },
        })
    }

    /// The withdrawals that an L2 transaction began.
    pub fn withdrawals_of(receipt: &Receipt) -> Vec<Withdrawal> {
        let logs = receipt.logs.iter().filter(|log| log.address == MESSAGE_PASSER);
        logs.filter_map(|log| Withdrawal::from_log(&log.content())).collect()
    }

    /// A deposit's receipt on the L2. On the devnet it may be that of its [mint](Deposit::mint_only).
    pub async fn deposit_receipt(&self, deposit: &Deposit) -> Result<Option<Receipt>, Error> {
        match self.l2.rpc.receipt(deposit.hash()).await? {
            None => self.l2.rpc.receipt(deposit.mint_only().hash()).await,
            found => Ok(found),
        }
    }

    /// An L2 block's output, with the proof of one of the passer's slots.
    pub async fn output(
        &self,
        block: u64,
        slot: Option<B256>,
    ) -> Result<(Output, Vec<Bytes>), Error> {
        let header = self.l2.rpc.header_at(block).await?;
        let (storage_root, proof) =
            self.l2.rpc.storage_proof(MESSAGE_PASSER, slot, header.hash).await?;
        Ok((Output { state_root: header.state_root, storage_root, block_hash: header.hash }, proof))
    }
}

impl Protocol for Rollup {
    fn id(&self) -> Address {
        self.contracts.portal
    }

    fn chains(&self) -> Vec<&Chain> {
        vec![&self.l1, &self.l2]
    }

    fn kinds(&self) -> &'static [Kind] {
        &[events::DEPOSIT, events::WITHDRAWAL]
    }

    fn watches(&self, chain: u64) -> Vec<(Address, B256)> {
        events::watched(self, chain)
    }

    fn decode(&self, chain: u64, timestamp: u64, logs: &[&Log]) -> Vec<Event> {
        logs.iter().filter_map(|log| events::decode(self, chain, timestamp, log)).collect()
    }

    fn describe(&self, history: &History) -> Option<Summary> {
        events::describe(self, history)
    }

    fn next<'a>(
        &'a self,
        batch: &'a [&'a History],
        asker: &'a Asker,
    ) -> BoxFuture<'a, Vec<Result<Status, messaging::Error>>> {
        let each = Vec::from_iter(batch.iter().map(|history| steps::next(self, history, asker)));
        stream::iter(each).buffered(AT_ONCE).collect().boxed()
    }

    fn explain<'a>(
        &'a self,
        history: &'a History,
        status: Status,
        error: Error,
        asker: &'a Asker,
    ) -> BoxFuture<'a, Result<Status, messaging::Error>> {
        steps::explain(self, history, status, error, asker).boxed()
    }

    fn report(&self, history: &History, status: &Status) -> Report {
        report::report(self.l2.id, history, status)
    }
}
