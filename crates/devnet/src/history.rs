//! Changes to the chains' past and clocks.

use std::{collections::BTreeMap, convert::Infallible, sync::Arc};

use crosstie_chain::{BlockId, Chain, Chains, Error};
use crosstie_server::jsonrpc::Fault;
use crosstie_services::{Denial, verifier::Verifier};
use serde_json::{Value, json};
use tokio::sync::{Mutex, MutexGuard};
use tracing::{info, warn};

use crate::{clock::check_time, states::States};

/// The devnet's chains with their verifier. Clones share them.
#[derive(Clone)]
pub(crate) struct History {
    /// The L1 and the L2s.
    pub(crate) chains: Chains,
    pub(crate) states: Arc<BTreeMap<u64, States>>,
    pub(crate) verifier: Verifier,
    /// anvil rewinds by depth, so two rewinds at once would go too far.
    turn: Arc<Mutex<()>>,
}

impl History {
    pub(crate) fn new(states: Arc<BTreeMap<u64, States>>, verifier: Verifier) -> Self {
        let chains = states.iter().map(|(id, states)| (*id, states.chain.clone())).collect();
        Self { chains, states, verifier, turn: Arc::default() }
    }

    /// Locks out other rewinds.
    pub(crate) async fn hold(&self) -> MutexGuard<'_, ()> {
        self.turn.lock().await
    }

    /// Rewinds each block that the verifier denies, for ever.
    pub(crate) async fn enforce(self) -> Result<Infallible, crosstie_services::Error> {
        let mut verdicts = self.verifier.verdicts();
        loop {
            // The verifier, which `self` keeps alive, never closes this.
            drop(verdicts.wait_for(|verdicts| !verdicts.denials.is_empty()).await);
            if let Err(error) = self.converge().await {
                warn!("cannot rewind an invalid block: {error}");
                let _ = verdicts.changed().await;
            }
        }
    }

    /// Returns once no chain has an invalid block.
    async fn converge(&self) -> Result<(), Error> {
        let _turn = self.hold().await;
        loop {
            self.verifier.settle().await;
            let denials = self.verifier.verdicts().borrow().denials.clone();
            if denials.is_empty() {
                return Ok(());
            }
            for Denial { chain_id, number, hash, .. } in denials {
                self.drop_from(&self.chains[&chain_id], BlockId { number, hash }, "it is invalid")
                    .await?;
            }
        }
    }

    /// Replaces a chain's last `depth` blocks with empty ones, and then rewinds what depended on them.
    pub(crate) async fn reorg(&self, chain: &Chain, depth: u64) -> Result<(), Error> {
        {
            let _turn = self.hold().await;
            self.roll_back(chain, depth).await?;
            for _ in 0..depth {
                chain.rpc.mine().await?;
            }
        }
        self.converge().await
    }

    /// Moves every clock forward, and mines a block on each chain so that calls see the new time.
    pub(crate) async fn increase_time(&self, seconds: u64) -> Result<(), Fault> {
        let _turn = self.hold().await;
        for chain in self.chains.values() {
            check_time(chain.rpc.clock().await.map_err(fault)?.saturating_add(seconds))?;
        }
        self.jump(seconds).await.map_err(fault)
    }

    async fn jump(&self, seconds: u64) -> Result<(), Error> {
        for chain in self.chains.values() {
            // A relative jump keeps the clocks together, but not one whose next time a user has fixed.
            let target = chain.rpc.clock().await? + seconds;
            chain.rpc.call_once::<Value>("evm_increaseTime", json!([seconds])).await?;
            chain.rpc.advance_clock_to(target).await?;
            chain.rpc.mine().await?;
        }
        Ok(())
    }

    /// Rewinds a chain to before `block`, if it has that. The caller holds the history lock.
    pub(crate) async fn drop_from(
        &self,
        chain: &Chain,
        block: BlockId,
        why: &str,
    ) -> Result<(), Error> {
        // A block mined meanwhile makes a rollback fall short, so it is repeated.
        while chain.rpc.has(block).await? {
            self.roll_back(chain, chain.rpc.head().await?.number + 1 - block.number).await?;
            info!("chain {} was rewound to before block {}, because {why}", chain.id, block.number);
        }
        Ok(())
    }

    /// Drops blocks, and keeps the clock, which anvil would set back.
    async fn roll_back(&self, chain: &Chain, depth: u64) -> Result<(), Error> {
        let clock = chain.rpc.clock().await?;
        self.states[&chain.id].roll_back(depth).await?;
        chain.rpc.advance_clock_to(clock).await
    }
}

/// Passes the node's refusal on unchanged, and reports any other failure as an internal error.
pub(crate) fn fault(error: Error) -> Fault {
    match error {
        Error::Refused { code, message, .. } => Fault::new(code, message),
        error => Fault::internal(error),
    }
}
