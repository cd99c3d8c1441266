//! Has an output root proposed when a withdrawal of one L2 needs one.

use alloy_sol_types::SolEvent;
use crosstie_chain::{Error, Filter, Follower, Step};
use crosstie_protocol::{addresses::MESSAGE_PASSER, rollup::abi};

use super::proposer::Proposer;
use crate::duty::Duty;

pub(super) struct Withdrawals {
    proposer: Proposer,
    follower: Follower,
    /// The block of each withdrawal.
    blocks: Vec<u64>,
    /// Whether the proposals may claim a block that the L2 no longer has.
    doubtful: bool,
    /// For how many blocks a proposal serves. The devnet's own services read anvil, which keeps the
    /// proposed block's state only so long, so a later block is proposed well before that goes.
    lifetime: u64,
}

impl Duty for Withdrawals {
    async fn round(&mut self) -> Result<(), Error> {
        while let Some(step) = self.follower.poll().await? {
            match step {
                Step::Blocks(blocks) => {
                    let logs = blocks.iter().flat_map(|block| &block.logs);
                    self.blocks.extend(logs.map(|log| log.block_number));
                }
                Step::Rewind(from) => {
                    self.blocks.retain(|block| *block < from);
                    self.doubtful = true;
                }
            }
        }
        if self.doubtful || !self.blocks.is_empty() {
            self.propose().await?;
            if self.doubtful {
                self.proposer.archive_games().await?;
            }
            self.doubtful = false;
        }
        Ok(())
    }
}

impl Withdrawals {
    pub(super) fn new(proposer: Proposer, lifetime: u64) -> Self {
        let filter = Filter {
            addresses: vec![MESSAGE_PASSER],
            events: vec![abi::MessagePassed::SIGNATURE_HASH],
        };
        let follower = Follower::new(proposer.rollup.l2.clone(), filter, 0, Vec::new());
        Self { proposer, follower, blocks: Vec::new(), doubtful: true, lifetime }
    }

    async fn propose(&mut self) -> Result<(), Error> {
        let covered = self.proposer.retract_stale().await?;
        let oldest = self.blocks.first().copied().unwrap_or(u64::MAX);
        let renewal = covered.max(oldest).saturating_add(self.lifetime);
        let head = self.proposer.rollup.l2.rpc.head().await?.number;
        match self.blocks.iter().find(|block| **block > covered) {
            _ if head >= renewal => self.proposer.propose(oldest.max(covered + 1)).await,
            Some(waiting) => self.proposer.propose(*waiting).await,
            None if self.proposer.peers.is_some() => self.proposer.replace_unusable(covered).await,
            None => Ok(()),
        }
    }
}
