//! Keeps a `LightClient` contract up to date from a beacon node.

use std::{collections::BTreeMap, convert::Infallible, sync::Arc, time::Duration};

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::SolCall;
use anyhow::{Context, ensure};
use crosstie_artifacts::abi::lane::frozenCall;
use crosstie_chain::{Call, Error as ChainError, Heads, Sender};
use crosstie_proof::beacon::{
    Committee, Network, Trust, Update,
    onchain::{self, bootstrapCall, scheduleCall, update_call},
    period,
};
use crosstie_proof_rpc::BeaconNode;
use crosstie_server::metrics::Metrics;
use tokio::time::sleep;
use tracing::{debug, warn};

use super::abi::{
    SYNC_COMMITTEE, checkpointCall, committeeOfCall, finalizedSlotCall, genesisTimeCall,
    genesisValidatorsRootCall, kindCall, sourceChainIdCall,
};

/// The pause between two questions to the beacon node, for a dev node and for a live chain.
const PAUSE: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(12)];
/// The age in seconds past which a client counts as stale. Finality itself takes up to 20 minutes.
const STALE: u64 = 3600;

/// The keeper of one contract.
#[derive(Debug)]
pub struct Keeper {
    node: BeaconNode,
    contract: Address,
    sender: Arc<Sender>,
    network: Network,
    checkpoint: B256,
    /// By period. Each has the root that the contract held for it.
    committees: BTreeMap<u64, Committee>,
}

impl Keeper {
    /// The keeper of the light client at `contract` on the sender's chain; `None` if there is none.
    pub async fn new(
        node: BeaconNode,
        contract: Address,
        sender: Arc<Sender>,
    ) -> Result<Option<Self>, ChainError> {
        let rpc = &sender.chain().rpc;
        if rpc.try_read(contract, kindCall {}).await? != Some(SYNC_COMMITTEE) {
            return Ok(None);
        }
        let (id, time, root, schedule, checkpoint) = tokio::try_join!(
            rpc.read(contract, sourceChainIdCall {}),
            rpc.read(contract, genesisTimeCall {}),
            rpc.read(contract, genesisValidatorsRootCall {}),
            rpc.read(contract, scheduleCall {}),
            rpc.read(contract, checkpointCall {})
        )?;
        let network = onchain::network(id.saturating_to(), time.saturating_to(), root, &schedule);
        Ok(Some(Self { node, contract, sender, network, checkpoint, committees: BTreeMap::new() }))
    }

    /// Refuses a beacon node of another network than the contract's.
    pub async fn check_node(&self) -> anyhow::Result<()> {
        ensure!(
            self.node.genesis_validators_root().await? == self.network.genesis_validators_root,
            "the light client {} follows chain {}, and the beacon node is of another network; check --beacon-url",
            self.contract,
            self.network.chain_id
        );
        Ok(())
    }

    /// Submits updates for ever, and keeps its health in `metrics`. `heads` are the source chain's, if
    /// each of its blocks is final at once.
    pub async fn run(mut self, metrics: Metrics, mut heads: Option<Heads>) -> Infallible {
        let (id, is_dev) = (self.sender.chain().id, self.sender.chain().is_dev);
        let (subject, mut failures) = (format!("light client {} on chain {id}", self.contract), 0);
        loop {
            let outcome = self.step().await;
            failures = if outcome.is_ok() { 0 } else { failures + 1 };
            // One failure is usually another relayer's update that came first.
            let problem =
                outcome.as_ref().err().filter(|_| failures > 1).map(|error| format!("{error:#}"));
            if let Some(problem) = problem.as_ref().filter(|_| failures == 2) {
                warn!("{subject}: {problem}");
            }
            metrics.problem(&subject, problem);
            match (outcome, &mut heads) {
                (Ok(true), _) => {}
                (Ok(false), Some(heads)) => heads.changed().await,
                _ => sleep(PAUSE[usize::from(!is_dev)]).await,
            }
        }
    }

    async fn read<C: SolCall>(&self, getter: C) -> Result<C::Return, ChainError> {
        self.sender.chain().rpc.read(self.contract, getter).await
    }

    async fn root_of(&self, period: u64) -> Result<B256, ChainError> {
        self.read(committeeOfCall { period: U256::from(period) }).await
    }

    /// Sends what the contract needs next, and gives whether there was anything.
    async fn step(&mut self) -> anyhow::Result<bool> {
        let Some(call) = self.next_call().await? else { return Ok(false) };
        let receipt = self.sender.send(call).await.context(
            "an update fails (after a fork that the client does not know, or its trusting period without an update, deploy another)",
        )?;
        debug!("the light client {} is updated in {}", self.contract, receipt.transaction_hash);
        Ok(true)
    }

    async fn next_call(&mut self) -> anyhow::Result<Option<Call>> {
        let is_frozen = self.read(frozenCall { chainId: U256::from(self.network.chain_id) });
        let (is_frozen, slot) = tokio::try_join!(is_frozen, self.read(finalizedSlotCall {}))?;
        ensure!(
            !is_frozen,
            "it has seen conflicting finalized headers and is frozen; deploy another"
        );
        let (own, chain) = (period(slot), self.sender.chain());
        let age = async |slot| {
            Ok::<_, ChainError>(
                chain.rpc.head().await?.timestamp.saturating_sub(self.network.time_of(slot)),
            )
        };
        if self.root_of(own).await?.is_zero() {
            let start = self.node.bootstrap(self.checkpoint, &self.network).await?;
            ensure!(
                chain.is_dev || age(start.header.beacon.slot).await? <= Trust::MAX_AGE,
                "its checkpoint is over 14 days old; deploy it with a later one"
            );
            return Ok(Some(Call::new(self.contract, &bootstrapCall::from(&start))));
        }
        let mut update = self.node.finality(&self.network).await?;
        if update.finalized.beacon.slot <= slot {
            ensure!(
                chain.is_dev || age(slot).await? <= STALE,
                "the beacon node has no finalized header from the last hour"
            );
            return Ok(None);
        }
        if self.root_of(period(update.signature_slot)).await?.is_zero() {
            let last_known = own + u64::from(!self.root_of(own + 1).await?.is_zero());
            update = self.update_of(last_known).await?;
            self.node.require_rotation(&update)?;
        }
        let (contract, committee) =
            (self.contract, self.committee(period(update.signature_slot)).await?);
        Ok(Some(Call::new(contract, &update_call(&update, committee)?)))
    }

    async fn update_of(&self, period: u64) -> anyhow::Result<Update> {
        Ok(self.node.updates(period, 1, &self.network).await?.remove(0))
    }

    /// The keys of a period's committee, of which the contract has only the root.
    async fn committee(&mut self, period: u64) -> anyhow::Result<&Committee> {
        if !self.committees.contains_key(&period) {
            let committee = match period.checked_sub(1) {
                Some(before) if !self.root_of(before).await?.is_zero() => {
                    self.update_of(before).await?.next.map(|next| next.committee)
                }
                _ => Some(self.node.bootstrap(self.checkpoint, &self.network).await?.committee),
            };
            let root = self.root_of(period).await?;
            let committee = committee.filter(|committee| committee.root() == root);
            let committee = committee.with_context(|| {
                format!("the beacon node has another committee for period {period}")
            })?;
            self.committees = [(period, committee)].into();
        }
        Ok(&self.committees[&period])
    }
}
