//! Derives one L2's deposits from the L1, each exactly once.
//!
//! anvil runs a repeated deposit again, so the L2 itself is asked before each is sent. Nothing is
//! stored: a restart, or a rewind of either chain, is only another difference to mend.

use alloy_primitives::{B256, U256, keccak256};
use alloy_sol_types::{SolCall, SolEvent, sol};
use crosstie_chain::{BlockId, Error, Filter, Follower, Header, Step};
use crosstie_protocol::{
    addresses::{DEPOSITOR, L1_BLOCK},
    rollup::{Deposit, abi::TransactionDeposited},
};
use crosstie_protocols::rollup::Rollup;
use serde_json::{Value, json};
use tracing::{info, warn};

use crate::duty::Duty;
use crate::history::History;

sol! {
    function hash() returns (bytes32);
    function setL1BlockValuesEcotone();
}

/// No L1 data fee is charged: anvil would charge it on `eth_call` too, and so refuse reads from any
/// account without ETH.
const FEE_SCALARS: [u32; 2] = [0, 0];

pub(super) struct Deposits {
    rollup: Rollup,
    history: History,
    follower: Follower,
    /// Every deposit on the L1, in order, with its block there.
    all: Vec<(u64, Deposit)>,
    /// How many deposits, from the first on, are known to be on the L2, and the highest block with one.
    derived: (usize, Option<BlockId>),
    /// Deposits that an L1 reorg removed, which the L2 may still have.
    orphans: Vec<Deposit>,
    l1_head: Option<Header>,
    /// The last update of `L1Block` that was sent.
    update: Option<B256>,
}

impl Duty for Deposits {
    async fn round(&mut self) -> Result<(), Error> {
        self.follow_l1().await?;
        while let Some(orphan) = self.orphans.last() {
            let _turn = self.history.hold().await;
            self.rollup
                .l2
                .rpc
                .call::<Value>("anvil_dropTransaction", json!([orphan.hash()]))
                .await?;
            if let Some(receipt) = self.rollup.deposit_receipt(orphan).await? {
                let block = BlockId { number: receipt.block_number, hash: receipt.block_hash };
                self.history
                    .drop_from(&self.rollup.l2, block, "the L1 has lost a deposit of it")
                    .await?;
            }
            self.orphans.pop();
        }
        let history = self.history.clone();
        let _turn = history.hold().await;
        // The L1 may have been rewound since it was read. That starts another round.
        if let Some(Header { number, hash, .. }) = self.l1_head
            && !self.rollup.l1.rpc.has(BlockId { number, hash }).await?
        {
            return Ok(());
        }
        self.update_l1_block().await?;
        self.derive().await
    }
}

impl Deposits {
    pub(super) fn new(rollup: Rollup, history: History) -> Self {
        let filter = Filter {
            addresses: vec![rollup.contracts.portal],
            events: vec![TransactionDeposited::SIGNATURE_HASH],
        };
        let follower = Follower::new(rollup.l1.clone(), filter, 0, Vec::new());
        Self {
            rollup,
            history,
            follower,
            all: Vec::new(),
            derived: (0, None),
            orphans: Vec::new(),
            l1_head: None,
            update: None,
        }
    }

    async fn follow_l1(&mut self) -> Result<(), Error> {
        while let Some(step) = self.follower.poll().await? {
            match step {
                Step::Blocks(blocks) => {
                    let logs = blocks.iter().flat_map(|block| &block.logs);
                    self.all.extend(logs.filter_map(|log| {
                        Some((
                            log.block_number,
                            Deposit::from_log(&log.content(), log.block_hash, log.log_index)?,
                        ))
                    }));
                    // Until the L1 has mined, the L2s stay at their genesis too.
                    self.l1_head = blocks
                        .last()
                        .map(|block| block.header.clone())
                        .filter(|head| head.number > 0 || self.l1_head.is_some());
                }
                Step::Rewind(from) => {
                    let kept = self.all.partition_point(|(block, _)| *block < from);
                    self.orphans.extend(self.all.drain(kept..).map(|(_, deposit)| deposit));
                    self.derived = (0, None);
                    self.l1_head = Some(self.rollup.l1.rpc.head().await?);
                }
            }
        }
        // A rewind deeper than the follower remembers yields the same deposits again.
        self.orphans.retain(|orphan| self.all.iter().all(|(_, deposit)| deposit != orphan));
        Ok(())
    }

    /// Sends the first deposit that the L2 lacks. Its block then starts the next round.
    async fn derive(&mut self) -> Result<(), Error> {
        if let Some(highest) = self.derived.1
            && !self.rollup.l2.rpc.has(highest).await?
        {
            self.derived = (0, None);
        }
        while let Some((_, deposit)) = self.all.get(self.derived.0) {
            let Some(receipt) = self.rollup.deposit_receipt(deposit).await? else {
                return self.send(deposit).await;
            };
            let block = BlockId { number: receipt.block_number, hash: receipt.block_hash };
            self.derived = (
                self.derived.0 + 1,
                self.derived.1.filter(|highest| highest.number > block.number).or(Some(block)),
            );
        }
        Ok(())
    }

    /// Whether the L2 has a transaction, mined or pending.
    async fn knows(&self, hash: B256) -> Result<bool, Error> {
        Ok(!self
            .rollup
            .l2
            .rpc
            .call::<Value>("eth_getTransactionByHash", json!([hash]))
            .await?
            .is_null())
    }

    async fn submit(&self, deposit: &Deposit) -> Result<B256, Error> {
        self.rollup.l2.rpc.miner().await.deposit(deposit.encoded()).await
    }

    async fn send(&self, deposit: &Deposit) -> Result<(), Error> {
        let (id, hash, mint) = (self.rollup.l2.id, deposit.hash(), deposit.mint_only());
        if self.knows(hash).await? || self.knows(mint.hash()).await? {
            return Ok(());
        }
        match self.submit(deposit).await {
            Ok(_) => info!("deposit {hash} derived on {id}"),
            // A real L2 mines it as a failure. anvil refuses it, so its ETH is minted by another.
            Err(error @ Error::Refused { transient: false, .. }) => {
                let stand_in = self.submit(&mint).await?;
                warn!(
                    "deposit {hash} cannot run on {id} ({error}); its ETH is minted to its sender in {stand_in}"
                );
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    async fn update_l1_block(&mut self) -> Result<(), Error> {
        let (rpc, Some(head)) = (&self.rollup.l2.rpc, &self.l1_head) else { return Ok(()) };
        // The empty block with which the L1 starts must not race a user's first transaction on the L2.
        if head.number == 1 && head.transactions == 0 {
            return Ok(());
        }
        // Read first, so that an update which is mined meanwhile is not sent twice.
        if let Some(update) = self.update
            && rpc.receipt(update).await?.is_none()
            && self.knows(update).await?
        {
            return Ok(());
        }
        if rpc.read(L1_BLOCK, hashCall {}).await? == head.hash {
            return Ok(());
        }
        let word = |value: U256| value.to_be_bytes::<32>();
        let data = [
            &setL1BlockValuesEcotoneCall::SELECTOR[..],
            &FEE_SCALARS.map(u32::to_be_bytes).concat(),
            &[0, head.timestamp, head.number].map(u64::to_be_bytes).concat(),
            &[
                word(head.base_fee_per_gas.unwrap_or_default()),
                word(U256::ONE),
                head.hash.0,
                [0; 32],
            ]
            .concat(),
        ];
        // The L2's height keeps the hash unique when the L1 returns to an earlier head.
        let position =
            keccak256([head.hash.0, word(U256::from(rpc.head().await?.number))].concat());
        let update = Deposit {
            source_hash: keccak256([word(U256::ONE), position.0].concat()),
            from: DEPOSITOR,
            to: L1_BLOCK.into(),
            mint: 0,
            value: U256::ZERO,
            gas_limit: 1_000_000,
            data: data.concat().into(),
        };
        self.update = Some(self.submit(&update).await?);
        Ok(())
    }
}
