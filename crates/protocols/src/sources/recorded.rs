//! Sources without attesters. A block proves once somebody has recorded it.

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::SolCall;
use crosstie_artifacts::abi::lane::frozenCall;
use crosstie_chain::{Call, Chains, Error as ChainError, Tag, request};
use futures::{FutureExt, future::BoxFuture};
use serde_json::{Value, json};

use super::{
    Source,
    abi::{
        OUTPUT_ORACLE, SYNC_COMMITTEE, finalityDelayCall, isFinalCall, kindCall,
        latestBlockHashCall, parentCall, parentChainIdCall, recordAncestorCall,
    },
    block::Block,
    settled::Outputs,
    unproven::Unproven,
};

/// The most headers in one call. They take about 90 kB.
const HEADERS_PER_CALL: u64 = 128;
/// How far after a block a recorded one is looked for.
const MAX_DISTANCE: u64 = 1024;

pub(super) struct Recorded<'a> {
    pub(super) source: Source<'a>,
    pub(super) kind: u8,
    pub(super) parents: &'a Chains,
}

impl Recorded<'_> {
    async fn read<C: SolCall>(&self, getter: C) -> Result<C::Return, ChainError> {
        self.source.believer.rpc.read(self.source.address, getter).await
    }

    async fn is_final(&self, block: &Block) -> Result<bool, ChainError> {
        self.read(isFinalCall { blockHash: block.hash }).await
    }

    /// A recorded block from `first` on, or else the call that records one.
    pub(super) fn since(&self, first: u64) -> BoxFuture<'_, Result<Block, Unproven>> {
        async move {
            let Source { address, chain, believer } = self.source;
            let is_frozen = self.read(frozenCall { chainId: U256::from(chain.id) });
            let (is_frozen, latest) = tokio::try_join!(is_frozen, self.read(latestBlockHashCall {}))?;
            let (id, other) = (believer.id, chain.id);
            if is_frozen {
                return Err(Unproven::Because(format!(
                    "{address}, by which chain {id} believes chain {other}, has seen a conflict and is frozen; the owner must choose another source"
                )));
            }
            match Block::with_hash(chain, latest).await? {
                Some(block) if block.number >= first => Ok(block),
                _ if self.kind == SYNC_COMMITTEE => Err(Unproven::NotYet(format!(
                    "it waits until the light client {address} on chain {id} has a later finalized block of chain {other}, which a relayer with --beacon-url gives it"
                ))),
                _ => self.settled_since(first).await,
            }
        }
        .boxed()
    }

    async fn settled_since(&self, first: u64) -> Result<Block, Unproven> {
        let (address, id, delay) = tokio::try_join!(
            self.read(parentCall {}),
            self.read(parentChainIdCall {}),
            self.read(finalityDelayCall {})
        )?;
        let (own, believer) = (self.source.chain.id, self.source.believer);
        let chain = self.parents.get(&id.saturating_to()).ok_or_else(|| {
            Unproven::Because(format!(
                "chain {own} settles on chain {id}, which is not known; give --l1-rpc-url"
            ))
        })?;
        let kind = believer.rpc.try_read(address, kindCall {}).await?.ok_or_else(|| {
            Unproven::Because(format!(
                "the blocks of chain {id} come from attesters, whose outputs no relayer records"
            ))
        })?;
        let parent = Recorded { source: Source { address, chain, believer }, kind, ..*self };
        let block = parent.since(0).await?;
        let outputs = Outputs {
            source: self.source,
            parent: chain,
            block: &block,
            delay: delay.saturating_to(),
        };
        let newest = match self.kind {
            OUTPUT_ORACLE => outputs.of_oracle(first).await?,
            _ => outputs.of_games(first).await?,
        };
        match newest {
            // After a reorg on a dev chain, the newest output may not be the highest.
            Some((block, _)) if self.is_final(&block).await? => Ok(block),
            Some((_, call)) => Err(Unproven::Step(call)),
            // The parent's own parent may have a later output by now.
            None => match parent.since(block.number + 1).await {
                Err(step @ Unproven::Step(_)) => Err(step),
                _ => Err(Unproven::NotYet(format!(
                    "it waits until an output of chain {own} that covers it has settled on chain {id}, in a block that chain {} has",
                    believer.id
                ))),
            },
        }
    }

    /// The block of this number if it is recorded, or else the call that records it or a block nearer to it.
    pub(super) async fn block(&self, number: u64) -> Result<Block, Unproven> {
        let latest = self.since(number).await?;
        let mut blocks = vec![Block::at(self.source.chain, number).await?];
        if self.is_final(&blocks[0]).await? {
            return Ok(blocks.remove(0));
        }
        let last = latest.number.min(number + MAX_DISTANCE);
        for from in (number + 1..=last).step_by(HEADERS_PER_CALL as usize) {
            let more = self.blocks(from, last.min(from + HEADERS_PER_CALL - 1)).await?;
            let recorded = self.first_recorded(&more).await?;
            blocks.extend(more.into_iter().take(recorded.map_or(usize::MAX, |index| index + 1)));
            if recorded.is_some() {
                let headers = blocks.drain(1..).rev().take(HEADERS_PER_CALL as usize);
                let headers = headers.map(|block| block.header.header).collect();
                return Err(Unproven::Step(Call::new(
                    self.source.address,
                    &recordAncestorCall { headers },
                )));
            }
        }
        Err(Unproven::Because(format!(
            "no block within {MAX_DISTANCE} after its own is recorded in {}; call recordAncestor there",
            self.source.address
        )))
    }

    async fn blocks(&self, first: u64, last: u64) -> Result<Vec<Block>, Unproven> {
        let (chain, params) =
            (self.source.chain, (first..=last).map(|number| json!([Tag::Number(number), false])));
        let answers = chain.rpc.batch::<Value>("eth_getBlockByNumber", params.collect()).await;
        let read = |(fields, number): (Result<Value, _>, u64)| {
            Block::read(chain, fields?)?.ok_or(ChainError::MissingBlock(number).into())
        };
        answers.into_iter().zip(first..).map(read).collect()
    }

    async fn first_recorded(&self, blocks: &[Block]) -> Result<Option<usize>, ChainError> {
        let params = blocks.iter().map(|block| {
            let call = Call::new(self.source.address, &isFinalCall { blockHash: block.hash });
            json!([request(Address::ZERO, &call), Tag::Latest])
        });
        let answers = self.source.believer.rpc.batch::<Bytes>("eth_call", params.collect()).await;
        let answers = answers.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(answers.iter().position(|word| word[..] == B256::with_last_byte(1)))
    }
}
