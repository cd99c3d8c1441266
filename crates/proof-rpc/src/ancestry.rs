//! Walks from finalized blocks back to older ones, by parent hash.

use std::collections::BTreeMap;

use alloy_primitives::{B256, Bytes, keccak256};
use crosstie_chain::{Error as RpcError, Quorum, Rpc, Tag};
use crosstie_proof::{Bundle, Consensus, Error as ProofError, build};
use serde_json::{Value, json};

use crate::{
    Error,
    providers::{any, block},
};

/// How many headers are asked for at once.
const BATCH: u64 = 256;

pub(crate) struct Ancestry {
    consensus: Consensus,
    /// The finalized hashes whose numbers are not known yet, oldest first.
    unnumbered: Vec<B256>,
    /// The hashes that follow from the consensus and its ancestors so far.
    known: BTreeMap<u64, B256>,
}

impl Ancestry {
    pub(crate) fn new(consensus: Consensus) -> Self {
        let hashes = consensus.finalized().map(|header| header.block_hash);
        Self {
            unnumbered: hashes.filter(|hash| !hash.is_zero()).collect(),
            consensus,
            known: BTreeMap::new(),
        }
    }

    pub(crate) fn finish(self) -> Consensus {
        self.consensus
    }

    /// The number of the latest finalized block.
    pub(crate) async fn latest(&mut self, providers: &Quorum) -> Result<u64, Error> {
        if self.known.is_empty() {
            self.number_next(providers).await?;
        }
        Ok(self.known.last_key_value().map_or(0, |(number, _)| *number))
    }

    /// Learns the number of the newest finalized hash that has none.
    async fn number_next(&mut self, providers: &Quorum) -> Result<(), Error> {
        let hash = self.unnumbered.last().copied().unwrap_or_default();
        let fetch = async |rpc: &Rpc| block(rpc, hash, false).await;
        let (header, _) = any(providers, &format!("the finalized block {hash}"), fetch).await?;
        self.known.insert(
            build::header_number(&header).ok_or(ProofError::InvalidRlpDecode("header"))?,
            hash,
        );
        self.unnumbered.pop();
        Ok(())
    }

    /// The hash of a finalized block. The headers between it and the nearest known block are kept.
    pub(crate) async fn hash_of(&mut self, providers: &Quorum, number: u64) -> Result<B256, Error> {
        let finalized = self.latest(providers).await?;
        if number > finalized {
            return Err(Error::NotFinalized { number, finalized });
        }
        // An older finalized block only shortens the way, so a provider may lack it.
        while self.known.range(..=number).next().is_none() && !self.unnumbered.is_empty() {
            if self.number_next(providers).await.is_err() {
                break;
            }
        }
        loop {
            let (&from, &hash) =
                self.known.range(number..).next().expect("the latest block is known");
            if from == number {
                return Ok(hash);
            }
            if self.consensus.ancestors.len() as u64 + (from - number)
                > Bundle::MAX_ANCESTORS as u64
            {
                return Err(Error::TooManyAncestors(number));
            }
            let count = BATCH.min(from - number);
            let fetch = async |rpc: &Rpc| chain_of(rpc, (from, hash), count).await;
            let links = any(providers, &format!("the ancestors of block {from}"), fetch).await?;
            for ((header, parent), number) in links.into_iter().zip((0..from).rev()) {
                self.consensus.ancestors.push(header);
                self.known.insert(number, parent);
            }
        }
    }
}

/// `count` headers from a known block back, each with its parent's hash.
async fn chain_of(
    rpc: &Rpc,
    (from, mut expected): (u64, B256),
    count: u64,
) -> Result<Vec<(Bytes, B256)>, Error> {
    let params = (0..count).map(|back| json!([Tag::Number(from - back), false])).collect();
    let mut links = Vec::new();
    for (block, back) in
        rpc.batch::<Option<Value>>("eth_getBlockByNumber", params).await.into_iter().zip(0..)
    {
        let block = block?.ok_or(RpcError::MissingBlock(from - back))?;
        let header = build::header_rlp(&block)?;
        let found = keccak256(&header);
        if found != expected {
            return Err(ProofError::InvalidHeaderHash { expected, found }.into());
        }
        expected = serde_json::from_value(block["parentHash"].clone()).unwrap_or_default();
        links.push((header, expected));
    }
    Ok(links)
}
