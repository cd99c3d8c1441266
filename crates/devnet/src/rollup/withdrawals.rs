//! Has an output root proposed when a withdrawal of one L2 needs one, and, if asked, proves and
//! finalizes withdrawals.

use alloy_primitives::B256;
use alloy_sol_types::SolEvent;
use crosstie_chain::{BlockId, Error, Filter, Follower, GasLimit, Step};
use crosstie_protocol::{
    addresses::MESSAGE_PASSER,
    rollup::{Withdrawal, abi},
};
use crosstie_services::{
    command_name,
    rollup::{Stage, is_premature},
};
use tracing::{info, warn};

use super::{Duty, proposer::Proposer};

struct Begun {
    block: u64,
    transaction: B256,
    withdrawal: Withdrawal,
    /// An L1 block by which it was finalized.
    finalized: Option<BlockId>,
    last_failure: Option<String>,
}

pub(super) struct Withdrawals {
    proposer: Proposer,
    automatic: bool,
    follower: Follower,
    all: Vec<Begun>,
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
                    let begun =
                        logs.filter_map(|log| Some((log, Withdrawal::from_log(&log.content())?)));
                    self.all.extend(begun.map(|(log, withdrawal)| Begun {
                        block: log.block_number,
                        transaction: log.transaction_hash,
                        withdrawal,
                        finalized: None,
                        last_failure: None,
                    }));
                }
                Step::Rewind(from) => {
                    self.all.retain(|begun| begun.block < from);
                    self.doubtful = true;
                }
            }
        }
        if self.doubtful || !self.all.is_empty() {
            self.propose().await?;
            if self.doubtful {
                self.proposer.archive_games().await?;
            }
            self.doubtful = false;
        }
        if self.automatic { self.advance().await } else { Ok(()) }
    }
}

impl Withdrawals {
    pub(super) fn new(proposer: Proposer, automatic: bool, lifetime: u64) -> Self {
        let filter = Filter {
            addresses: vec![MESSAGE_PASSER],
            events: vec![abi::MessagePassed::SIGNATURE_HASH],
        };
        let follower = Follower::new(proposer.rollup.l2.clone(), filter, 0, Vec::new());
        Self { proposer, automatic, follower, all: Vec::new(), doubtful: true, lifetime }
    }

    async fn propose(&mut self) -> Result<(), Error> {
        let covered = self.proposer.retract_stale().await?;
        let oldest = self.all.first().map_or(u64::MAX, |begun| begun.block);
        let renewal = covered.max(oldest).saturating_add(self.lifetime);
        let head = self.proposer.rollup.l2.rpc.head().await?.number;
        match self.all.iter().find(|begun| begun.block > covered) {
            _ if head >= renewal => self.proposer.propose(oldest.max(covered + 1)).await,
            Some(waiting) => self.proposer.propose(waiting.block).await,
            None if self.proposer.peers.is_some() => self.proposer.replace_unusable(covered).await,
            None => Ok(()),
        }
    }

    async fn advance(&mut self) -> Result<(), Error> {
        let Proposer { rollup, sender, .. } = &self.proposer;
        let l1 = &rollup.l1.rpc;
        let highest =
            self.all.iter().filter_map(|begun| begun.finalized).max_by_key(|block| block.number);
        if let Some(highest) = highest
            && !l1.has(highest).await?
        {
            self.all.iter_mut().for_each(|begun| begun.finalized = None);
        }
        for begun in self.all.iter_mut().filter(|begun| begun.finalized.is_none()) {
            let hash = begun.withdrawal.hash();
            let stage =
                rollup.stage(&begun.withdrawal, begun.block, Some(sender.address())).await?;
            if let Stage::Finalized { .. } | Stage::Failed(_) = stage {
                let head = l1.head().await?;
                begun.finalized = Some(BlockId { number: head.number, hash: head.hash });
            }
            if let Stage::Failed(failure) = stage {
                let (command, transaction) = (command_name(), begun.transaction);
                warn!("withdrawal {hash}: {failure}; see `{command} status {transaction}`");
            }
            let Some(call) = rollup.next_call(&begun.withdrawal, stage).await? else { continue };
            match (sender.send_with(call, GasLimit::Sufficient).await, stage) {
                (Ok(receipt), Stage::ReadyToProve(_)) => {
                    info!("withdrawal {hash} proven in {}", receipt.transaction_hash)
                }
                (Ok(receipt), _) => {
                    info!("withdrawal {hash} ran on the L1 in {}", receipt.transaction_hash)
                }
                (Err(error), _) if is_premature(&error) => {}
                (Err(error), _) => {
                    if begun.last_failure.replace(error.to_string()) != Some(error.to_string()) {
                        warn!("withdrawal {hash} cannot go on for now: {error}");
                    }
                }
            }
        }
        Ok(())
    }
}
