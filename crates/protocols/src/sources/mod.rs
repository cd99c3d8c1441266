//! Sources of block hashes: how one chain comes to believe a block of another. A source is an oracle of
//! attesters, a light client, or a record of an OP chain's settled outputs.

mod abi;
mod attesters;
mod block;
mod keeper;
mod recorded;
mod settled;
mod unproven;

use alloy_primitives::{Address, B256};
use crosstie_chain::{Chain, Chains, Rpc};
use crosstie_proof::onchain::StateProof;

pub use self::keeper::Keeper;
pub(crate) use self::{
    abi::blockHashesOfCall,
    attesters::{Attestation, Attesters},
    block::Block,
    unproven::{Steps, Unproven, unusable},
};
use self::{abi::kindCall, recorded::Recorded};

/// Whom a relayer can ask for evidence.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub(crate) attesters: Attesters,
    /// The chains that others settle on.
    parents: Chains,
}

/// The contract on `believer` that vouches for the blocks of `chain`.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(crate) address: Address,
    pub(crate) chain: &'a Chain,
    pub(crate) believer: &'a Chain,
}

impl Sources {
    /// `parents` are the chains whose state holds other chains' outputs.
    pub fn new(attesters: Vec<Rpc>, parents: Chains) -> Self {
        Self { attesters: Attesters { nodes: attesters }, parents }
    }

    /// The source as one that keeps a record of blocks; `None` for an oracle of attesters.
    async fn recorded<'a>(&'a self, source: Source<'a>) -> Result<Option<Recorded<'a>>, Unproven> {
        let kind = source.believer.rpc.try_read(source.address, kindCall {}).await?;
        Ok(kind.map(|kind| Recorded { source, kind, parents: &self.parents }))
    }

    /// The block of this number, as the believer will take it.
    pub(crate) async fn block(&self, source: Source<'_>, number: u64) -> Result<Block, Unproven> {
        match self.recorded(source).await? {
            Some(recorded) => recorded.block(number).await,
            None => self.attested(source, number).await,
        }
    }

    /// The same from an oracle of attesters.
    pub(crate) async fn attested(
        &self,
        source: Source<'_>,
        number: u64,
    ) -> Result<Block, Unproven> {
        let Source { address, chain, believer } = source;
        let mut block = Block::at(chain, number).await?;
        block.header.signatures =
            self.attesters.signatures(address, chain.id, number, block.hash, believer).await?;
        Ok(block)
    }

    /// Some block from `first` on that the believer will take, with a proof of these slots in it.
    pub(crate) async fn state(
        &self,
        source: Source<'_>,
        first: u64,
        account: Address,
        slots: &[B256],
    ) -> Result<(Block, StateProof), Unproven> {
        let prove = async |block: Block| {
            let proof = block.prove(source.chain, account, slots).await?;
            Ok((block, proof))
        };
        if let Some(recorded) = self.recorded(source).await? {
            let block = recorded.since(first).await?;
            let next = block.number + 1;
            return match prove(block).await {
                // A node that has dropped that state may have a later output's.
                Err(why @ Unproven::Because(_)) => match recorded.since(next).await {
                    Err(Unproven::Because(_)) => Err(why),
                    later => prove(later?).await,
                },
                outcome => outcome,
            };
        }
        // Attesters sign only blocks that are old enough, and a node keeps only recent states.
        let rpc = &source.chain.rpc;
        let finalized = rpc.finalized().await.map_or(0, |header| header.number);
        let head = rpc.head().await?.number;
        for number in [head, finalized].into_iter().filter(|number| *number > first) {
            if let Ok(block) = self.attested(source, number).await
                && let Ok(found) = prove(block).await
            {
                return Ok(found);
            }
        }
        let (mut newest, mut unsigned) = (self.attested(source, first).await?, head);
        while newest.number + 1 < unsigned {
            let middle = newest.number.midpoint(unsigned);
            match self.attested(source, middle).await {
                Ok(block) => newest = block,
                Err(_) => unsigned = middle,
            }
        }
        prove(newest).await
    }
}
