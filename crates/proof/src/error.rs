use alloc::string::String;

use alloy_primitives::{Address, B256};

/// Why a proof does not verify, or cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error("InvalidMmrTree: the size, the peaks and the index describe no mountain range's leaf")]
    InvalidMmrTree,
    #[error("InvalidMmrProof: the path does not lead from the header to its peak")]
    InvalidMmrProof,
    #[error("InvalidMmrRoot: the proof is for root {found}, not {expected}")]
    InvalidMmrRoot { expected: B256, found: B256 },
    #[error("InvalidHeaderHash: the header hashes to {found}, not {expected}")]
    InvalidHeaderHash { expected: B256, found: B256 },
    #[error("InvalidExecutionHeaderProof: no proven header has number {0}")]
    InvalidExecutionHeaderProof(u64),
    #[error("InvalidStateRoot: the proof does not start at the state root of block {0}")]
    InvalidStateRoot(u64),
    #[error("InvalidAccountProof: the state trie does not hold this value for {0}")]
    InvalidAccountProof(Address),
    #[error("InvalidStorageProof: the storage trie of {0} does not hold this value at {1}")]
    InvalidStorageProof(Address, B256),
    #[error("InvalidTxProof: the transactions do not match the root of block {0}")]
    InvalidTxProof(u64),
    #[error("InvalidReceiptProof: the receipts do not match the root of block {0}")]
    InvalidReceiptProof(u64),
    #[error("InvalidRlpDecode: the proven bytes are not a {0}")]
    InvalidRlpDecode(&'static str),
    #[error(
        "block {0} has a zero state root, as blocks mined on a fork do, so its state cannot be \
         proven; use a node of the chain itself, or a devnet that is not a fork"
    )]
    ZeroStateRoot(u64),
    #[error("the block has no transaction {0}")]
    NoSuchTransaction(u64),
    #[error("the bundle has version {0}, which this release does not read; upgrade Crosstie")]
    UnsupportedVersion(u64),
    #[error("block {0} is no ancestor of a header that the sync committee has finalized")]
    NotFinalized(B256),
    #[error("the bundle has no light client's updates; check it against its root")]
    NoConsensus,
    #[error(transparent)]
    Beacon(#[from] crate::beacon::Error),
    #[error("malformed {what}: {cause}")]
    Malformed { what: &'static str, cause: String },
}
