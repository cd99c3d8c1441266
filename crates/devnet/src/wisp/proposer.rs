//! Posts an L2's output root to its oracle whenever its outbox holds a message that none covers.

use std::{collections::BTreeMap, sync::Arc};

use alloy_primitives::{Address, B256, U256};
use crosstie_chain::{BlockId, Call, Chain, Error, Sender, Tag};
use crosstie_protocol::{addresses::MESSAGE_PASSER, roots::output_root};
use serde_json::json;

use crate::duty::Duty;

alloy_sol_types::sol! {
    function propose(bytes32 outputRoot, uint128 l2BlockNumber);
    function outputs(uint256 index) returns (bytes32 outputRoot, uint128 timestamp, uint128 l2BlockNumber);
}

/// The slots that hold the lengths of the oracle's and the outbox's arrays.
const OUTPUT_COUNT: U256 = U256::from_limbs([3, 0, 0, 0]);
const MESSAGE_COUNT: U256 = U256::ZERO;

pub(super) struct Proposer {
    l2: Chain,
    oracle: Address,
    outbox: Address,
    sender: Arc<Sender>,
    /// For how many blocks the L2 keeps a state.
    depth: u64,
    /// Every output that was ever posted, by block number.
    posted: Option<BTreeMap<u64, B256>>,
    /// The block of the last output, and the length of the oracle with it.
    last: Option<(BlockId, U256)>,
}

impl Proposer {
    pub(super) fn new(
        l2: Chain,
        [oracle, outbox]: [Address; 2],
        sender: Arc<Sender>,
        depth: u64,
    ) -> Self {
        Self { l2, oracle, outbox, sender, depth, posted: None, last: None }
    }

    /// How many messages a block's state holds. This is not remembered from when the block was the
    /// head, since anvil shows a new block's state before it shows the block.
    async fn messages_at(&self, block: BlockId) -> Option<U256> {
        let params = json!([self.outbox, MESSAGE_COUNT, Tag::Number(block.number)]);
        self.l2.rpc.call("eth_getStorageAt", params).await.ok()
    }

    /// The outputs of an earlier run.
    async fn read_posted(&self, count: U256) -> Result<BTreeMap<u64, B256>, Error> {
        let mut posted = BTreeMap::new();
        for index in 0..count.saturating_to::<u64>() {
            let output = self
                .sender
                .chain()
                .rpc
                .read(self.oracle, outputsCall { index: U256::from(index) })
                .await?;
            posted.insert(output.l2BlockNumber as u64, output.outputRoot);
        }
        Ok(posted)
    }
}

impl Duty for Proposer {
    async fn round(&mut self) -> Result<(), Error> {
        let (l1, l2) = (&self.sender.chain().rpc, &self.l2.rpc);
        let messages = l2.storage(self.outbox, MESSAGE_COUNT).await?;
        if messages.is_zero() {
            return Ok(());
        }
        let (head, outputs) = tokio::try_join!(l2.head(), l1.storage(self.oracle, OUTPUT_COUNT))?;
        // An output serves only while the L2 has its block's state, which a failing message may outlast.
        if let Some((block, count)) = self.last
            && count == outputs
            && head.number <= block.number + self.depth.max(16) / 2
            && l2.has(block).await?
            && self.messages_at(block).await == Some(messages)
        {
            return Ok(());
        }
        if self.posted.is_none() {
            self.posted = Some(self.read_posted(outputs).await?);
        }
        let (passer, _) = l2.storage_proof(MESSAGE_PASSER, None, head.hash).await?;
        let root = output_root(head.state_root, passer, head.hash);
        // After a reorg, two outputs with one number would freeze the source for good.
        if *self.posted.get_or_insert_default().entry(head.number).or_insert(root) != root {
            return l2.mine().await;
        }
        let call = proposeCall { outputRoot: root, l2BlockNumber: head.number.into() };
        self.sender.send(Call::new(self.oracle, &call)).await?;
        self.last = Some((BlockId { number: head.number, hash: head.hash }, outputs + U256::ONE));
        Ok(())
    }
}
