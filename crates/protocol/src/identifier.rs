use alloy_primitives::{Address, B256, Bytes, LogData, U256, keccak256};

use crate::{Declaration, abi};

/// Where a log is, and who emitted it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identifier {
    /// The contract that emitted the log.
    pub origin: Address,
    /// The block that holds it.
    pub block_number: u64,
    /// Its position among all logs of that block.
    pub log_index: u32,
    /// That block's timestamp.
    pub timestamp: u64,
    /// The chain that holds that block.
    pub chain_id: U256,
}

impl Identifier {
    /// What a transaction declares in order to execute this log, given the hash of its [`payload`].
    pub fn declare(&self, payload_hash: B256) -> Declaration {
        let mut declaration = Declaration {
            chain_id: self.chain_id,
            block_number: self.block_number,
            timestamp: self.timestamp,
            log_index: self.log_index,
            checksum: B256::ZERO,
        };
        declaration.checksum = declaration.checksum_of(log_hash(self.origin, payload_hash));
        declaration
    }
}

impl From<Identifier> for abi::Id {
    fn from(id: Identifier) -> Self {
        Self {
            origin: id.origin,
            blockNumber: U256::from(id.block_number),
            logIndex: U256::from(id.log_index),
            timestamp: U256::from(id.timestamp),
            chainId: id.chain_id,
        }
    }
}

/// A log's topics followed by its data.
pub fn payload(log: &LogData) -> Bytes {
    let mut bytes = Vec::with_capacity(log.topics().len() * 32 + log.data.len());
    log.topics().iter().for_each(|topic| bytes.extend_from_slice(topic.as_slice()));
    bytes.extend_from_slice(&log.data);
    bytes.into()
}

/// The hash of a log's emitter and payload, which is all that a checker must store of the log.
pub fn log_hash(origin: Address, payload_hash: B256) -> B256 {
    keccak256([origin.as_slice(), payload_hash.as_slice()].concat())
}
