//! Proposes one L2's verified output roots, and retracts those of blocks that it has lost.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    sync::Arc,
};

use alloy_primitives::U256;
use crosstie_chain::{BlockId, Call, Error, Header, Sender};
use crosstie_protocol::rollup::{Output, abi, propose_super_root};
use crosstie_protocols::rollup::{Claim, Rollup};
use crosstie_services::verifier::Verifier;
use tokio::sync::Mutex;
use tracing::info;

use super::Archive;

/// How many of the latest games viem chooses from.
const GAMES_IN_USE: u64 = 100;

pub(super) struct Proposer {
    pub(super) rollup: Rollup,
    /// Where games are over super roots, the other chains of the dependency set.
    pub(super) peers: Option<Vec<Rollup>>,
    pub(super) verifier: Verifier,
    pub(super) sender: Arc<Sender>,
    pub(super) archive: Arc<Mutex<Archive>>,
    /// The block of each game that this run has proposed or confirmed, by sequence number.
    pub(super) known: BTreeMap<u64, BlockId>,
}

impl Proposer {
    /// Retracts the latest games whose claims the L2 contradicts, and returns the block that the
    /// newest remaining game covers.
    pub(super) async fn retract_stale(&mut self) -> Result<u64, Error> {
        let (rollup, factory) = (&self.rollup, self.rollup.contracts.factory);
        while let Some(latest) = rollup.latest_games(1).await?.1.pop() {
            let from = latest.claim.map_or(0, Claim::sequence_number);
            match rollup.confirm(latest).await {
                Ok(Some(proposal)) => {
                    if let Entry::Vacant(unknown) = self.known.entry(from) {
                        let (number, header) =
                            (proposal.block, rollup.l2.rpc.header_at(proposal.block).await?);
                        unknown.insert(BlockId { number, hash: header.hash });
                    }
                    return Ok(proposal.block);
                }
                Ok(None) | Err(Error::MissingBlock(_)) => {}
                Err(Error::Refused { transient: false, .. }) => {
                    if let Some(block) = self.block_without_state(latest.claim).await? {
                        return Ok(block);
                    }
                }
                Err(error) => return Err(error),
            }
            self.known.split_off(&from);
            let retract = abi::retractFromCall { sequenceNumber: U256::from(from) };
            self.sender.send(Call::new(factory, &retract)).await?;
            info!("a game of chain {} is retracted, since its block is gone", rollup.l2.id);
        }
        Ok(0)
    }

    /// The block of a claim that is too old to confirm, if the L2 still has it. One from before a
    /// resume stands, since no rewind can reach a block whose state is gone.
    async fn block_without_state(&self, claim: Option<Claim>) -> Result<Option<u64>, Error> {
        let (rpc, Some(claim)) = (&self.rollup.l2.rpc, claim) else { return Ok(None) };
        Ok(match (self.known.get(&claim.sequence_number()), claim) {
            (Some(block), _) => rpc.has(*block).await?.then_some(block.number),
            (None, Claim::Block(number, _)) => Some(number),
            (None, Claim::Time(time, _)) => {
                rpc.last_block_until(time).await?.map(|last| last.number)
            }
        })
    }

    /// Archives the proofs of games that have none, as in a network saved by an older release.
    pub(super) async fn archive_games(&self) -> Result<(), Error> {
        let rpc = &self.rollup.l2.rpc;
        for game in self.rollup.latest_games(GAMES_IN_USE).await?.1 {
            let block = match game.claim {
                Some(Claim::Block(number, _)) => rpc.header(number).await?,
                Some(Claim::Time(time, _)) => rpc.last_block_until(time).await?,
                None => None,
            };
            if let Some(Header { number, hash, .. }) = block {
                self.keep(BlockId { number, hash }).await?;
            }
        }
        Ok(())
    }

    /// Archives a block, and says whether its state was still there for that.
    async fn keep(&self, block: BlockId) -> Result<bool, Error> {
        match self.archive.lock().await.add(&self.rollup.l2.rpc, block).await {
            Err(Error::Refused { transient: false, .. }) => Ok(false),
            added => added.map(|()| true),
        }
    }

    /// Proposes the last verified block, if that is `wanted` or later.
    pub(super) async fn propose(&mut self, wanted: u64) -> Result<(), Error> {
        let (rollup, factory) = (&self.rollup, self.rollup.contracts.factory);
        self.verifier.settle().await;
        let Some(verified) = self.verified(rollup).filter(|last| *last >= wanted) else {
            return Ok(());
        };
        let (sequence, block, call) = match &self.peers {
            None => {
                let Some(output) = kept_output(rollup, verified).await? else { return Ok(()) };
                let block = BlockId { number: verified, hash: output.block_hash };
                (verified, block, output.propose(factory, verified))
            }
            Some(peers) => {
                let time = rollup.l2.rpc.header_at(verified).await?.timestamp;
                let time = time.min(rollup.l2.rpc.clock().await?.saturating_sub(1));
                let block = self.last_block(rollup, time).await?;
                let Some(block) = block.filter(|block| block.number >= wanted) else {
                    return Ok(());
                };
                let mut outputs = BTreeMap::new();
                for member in peers.iter().chain([rollup]) {
                    // A chain whose clock the user has left behind, or whose state of that time is
                    // gone, does not hold the others up.
                    if let Some(last) = self.last_block(member, block.timestamp).await?
                        && let Some(output) = kept_output(member, last.number).await?
                    {
                        outputs.insert(member.l2.id, output.root());
                    }
                }
                if !outputs.contains_key(&rollup.l2.id) {
                    return Ok(());
                }
                let call = propose_super_root(factory, block.timestamp, &outputs);
                (block.timestamp, BlockId { number: block.number, hash: block.hash }, call)
            }
        };
        if !self.keep(block).await? {
            return Ok(());
        }
        self.sender.send(call).await?;
        self.known.insert(sequence, block);
        let number = block.number;
        info!("the output root of block {number} of chain {} is proposed", rollup.l2.id);
        Ok(())
    }

    /// Proposes a new block in place of the latest game, if a user has had that lost, blacklisted or
    /// retired in order to rehearse proving again.
    pub(super) async fn replace_unusable(&mut self, covered: u64) -> Result<(), Error> {
        let (rollup, l2) = (&self.rollup, &self.rollup.l2.rpc);
        let Some(latest) = rollup.latest_games(1).await?.1.pop() else { return Ok(()) };
        // A pause makes every game improper, and may begin or end between two reads.
        if rollup.is_paused().await?
            || rollup.may_win(latest.address).await?
            || rollup.is_paused().await?
        {
            return Ok(());
        }
        let (head, claimed) = (l2.head().await?, l2.header_at(covered).await?);
        if head.timestamp == claimed.timestamp && l2.clock().await? > head.timestamp {
            l2.mine().await?;
        }
        self.propose(covered + 1).await
    }

    /// A chain's last block up to `time`, if that is verified and no other can come by then.
    async fn last_block(&self, chain: &Rollup, time: u64) -> Result<Option<Header>, Error> {
        if chain.l2.rpc.clock().await? <= time {
            return Ok(None);
        }
        let block = chain.l2.rpc.last_block_until(time).await?;
        Ok(block.filter(|block| block.number <= self.verified(chain).unwrap_or(0)))
    }

    /// If the store fails, the verifier ends the devnet.
    fn verified(&self, chain: &Rollup) -> Option<u64> {
        self.verifier.verified(chain.l2.id).ok().flatten()
    }
}

/// A block's output; `None` if its state is gone, as when the chain has raced ahead.
async fn kept_output(chain: &Rollup, block: u64) -> Result<Option<Output>, Error> {
    match chain.output(block, None).await {
        Err(Error::Refused { transient: false, .. }) => Ok(None),
        output => Ok(Some(output?.0)),
    }
}
