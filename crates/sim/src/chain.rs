//! One chain: its state, its clock, and what it remembers of its blocks.

use alloy_primitives::{Address, B256, Bytes, Log, U256, keccak256};
use crosstie_protocol::{
    Call, Evidence, Identifier, Sent, addresses::MESSENGER, log_hash, payload,
};
use revm::{DatabaseCommit, context::TxEnv, database::WrapDatabaseRef};

use crate::{
    Error,
    evm::{Alloc, Block, Executed, State, empty_state, execute, install, transaction},
};

/// Where every clock starts, so that runs repeat exactly.
const GENESIS_TIME: u64 = 1_700_000_000;

/// What a mined transaction did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Receipt {
    /// What the call returned.
    pub output: Bytes,
    /// The gas it used, as a node's receipt would say.
    pub gas_used: u64,
    /// Its logs, each with its identifier.
    pub logs: Vec<(Identifier, Log)>,
}

impl Receipt {
    /// The messages that it sent.
    pub fn sent(&self) -> impl Iterator<Item = Sent> {
        let from_messenger = self.logs.iter().filter(|(id, _)| id.origin == MESSENGER);
        from_messenger.filter_map(|(id, log)| Sent::from_log(*id, &log.data))
    }
}

#[derive(Clone, Debug)]
struct Mined {
    timestamp: u64,
    log_hashes: Vec<B256>,
}

#[derive(Clone, Debug)]
pub(crate) struct Chain {
    id: u64,
    pub(crate) state: State,
    /// The next block's timestamp.
    pub(crate) clock: u64,
    blocks: Vec<Mined>,
    /// Whether the last block still takes transactions.
    open: bool,
}

impl Chain {
    pub(crate) fn new(id: u64, alloc: Alloc) -> Self {
        let mut state = empty_state();
        let Ok(()) = install(&mut state, alloc);
        let genesis = Mined { timestamp: GENESIS_TIME, log_hashes: Vec::new() };
        Self { id, state, clock: GENESIS_TIME, blocks: vec![genesis], open: false }
    }

    pub(crate) fn head(&self) -> u64 {
        self.blocks.len() as u64 - 1
    }

    pub(crate) fn evidence(&self, number: u64, log_index: u32) -> Evidence {
        self.blocks.get(number as usize).map_or(Evidence::NoBlock, |block| Evidence::Block {
            timestamp: block.timestamp,
            log_hash: block.log_hashes.get(log_index as usize).copied(),
        })
    }

    /// Runs a call as the next transaction would, and changes nothing.
    pub(crate) fn simulate(&self, from: Address, call: &Call) -> Result<Executed, Error> {
        self.run(transaction(from, call))
    }

    pub(crate) fn run(&self, transaction: TxEnv) -> Result<Executed, Error> {
        let block = Block {
            chain_id: self.id,
            number: self.head() + u64::from(!self.open),
            timestamp: self.clock,
        };
        execute(WrapDatabaseRef(&self.state), block, transaction)
    }

    /// Starts a block, unless one is open.
    pub(crate) fn open_block(&mut self) {
        if !std::mem::replace(&mut self.open, true) {
            self.blocks.push(Mined { timestamp: self.clock, log_hashes: Vec::new() });
        }
    }

    pub(crate) fn close_block(&mut self) {
        self.open = false;
    }

    /// Adds a transaction to the open block, opening one if need be.
    pub(crate) fn include(&mut self, executed: Executed) -> Receipt {
        self.open_block();
        self.state.commit(executed.changes);
        let (block_number, chain_id) = (self.head(), U256::from(self.id));
        let Mined { timestamp, log_hashes } = &mut self.blocks[block_number as usize];
        let logs = executed.logs.into_iter().map(|log| {
            let log_index = log_hashes.len() as u32;
            log_hashes.push(log_hash(log.address, keccak256(payload(&log.data))));
            (
                Identifier {
                    origin: log.address,
                    block_number,
                    log_index,
                    timestamp: *timestamp,
                    chain_id,
                },
                log,
            )
        });
        Receipt { output: executed.output, gas_used: executed.gas_used, logs: logs.collect() }
    }
}
