//! The blocks of a proven lane's messages, each fetched once for all the transactions in it.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use alloy_primitives::B256;
use crosstie_chain::{Chain, Error as ChainError, Receipt};
use crosstie_messaging::store::hold;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::OnceCell;

use crate::sources::{Block, Unproven};

/// How long a block is kept.
const REUSE: Duration = Duration::from_secs(1);

/// A block that its believer will take, with its receipts.
#[derive(Debug)]
pub(super) struct Believed {
    pub(super) block: Block,
    pub(super) receipts: Value,
    pub(super) parsed: Vec<Receipt>,
}

/// When a block was first asked for, and the answer.
type Asked = (Instant, Arc<OnceCell<Result<Arc<Believed>, Unproven>>>);

/// The recent blocks, by hash and believer.
#[derive(Clone, Debug, Default)]
pub(super) struct Blocks(Arc<Mutex<BTreeMap<(B256, u64), Asked>>>);

impl Blocks {
    /// The block of `source` with this hash, which `fetch` gets unless it is at hand.
    pub(super) async fn get(
        &self,
        hash: B256,
        [source, believer]: [&Chain; 2],
        fetch: impl Future<Output = Result<Block, Unproven>>,
    ) -> Result<Arc<Believed>, Unproven> {
        let cell = {
            let mut recent = hold(&self.0);
            // A block that is about to be recorded must be asked for anew.
            let is_step = |cell: &OnceCell<_>| matches!(cell.get(), Some(Err(Unproven::Step(_))));
            recent.retain(|_, (asked, cell)| {
                (asked.elapsed() < REUSE && !is_step(cell)) || Arc::strong_count(cell) > 1
            });
            recent
                .entry((hash, believer.id))
                .or_insert_with(|| (Instant::now(), Arc::default()))
                .1
                .clone()
        };
        let collect = async || {
            let block = fetch.await?;
            let receipts: Value =
                source.rpc.call("eth_getBlockReceipts", json!([block.hash])).await?;
            let parsed =
                Vec::deserialize(&receipts).map_err(|_| ChainError::MissingBlock(block.number))?;
            Ok(Arc::new(Believed { block, receipts, parsed }))
        };
        cell.get_or_init(collect).await.clone()
    }
}
