//! Mines an L1 block when a proven withdrawal matures. Clients judge by the latest block's time,
//! which on an idle L1 would never get there.

use std::collections::BTreeSet;

use alloy_sol_types::SolEvent;
use crosstie_chain::{Chain, Error, Filter, Follower, Step};
use crosstie_protocol::rollup::abi::WithdrawalProven;

use crate::duty::Duty;
use crate::{Config, l1_addresses};

pub(super) struct Maturity {
    l1: Chain,
    follower: Follower,
    delay: u64,
    /// The maturity times that no L1 block has reached yet.
    due: BTreeSet<u64>,
}

impl Maturity {
    pub(super) fn new(l1: &Chain, config: &Config) -> Self {
        let addresses =
            config.l2_ids().map(|id| l1_addresses::deployed(config, id).contracts.portal).collect();
        let follower = Follower::new(
            l1.clone(),
            Filter { addresses, events: vec![WithdrawalProven::SIGNATURE_HASH] },
            0,
            Vec::new(),
        );
        // A game is older than the proofs against it, so it is final by then too.
        let delay = config.withdrawal_delay.max(config.finality_delay());
        Self { l1: l1.clone(), follower, delay, due: BTreeSet::new() }
    }
}

impl Duty for Maturity {
    async fn round(&mut self) -> Result<(), Error> {
        while let Some(step) = self.follower.poll().await? {
            let Step::Blocks(blocks) = step else { continue };
            for block in blocks {
                self.due.retain(|due| *due > block.header.timestamp);
                self.due
                    .extend(block.logs.first().map(|_| block.header.timestamp + self.delay + 1));
            }
        }
        if let Some(due) = self.due.first()
            && *due <= self.l1.rpc.clock().await?
        {
            self.l1.rpc.mine().await?;
        }
        Ok(())
    }
}
