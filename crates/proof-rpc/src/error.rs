use alloy_primitives::B256;
use crosstie_chain::{Error as RpcError, QuorumError};
use crosstie_proof::Error as ProofError;

/// Why a bundle, or one provider's part of it, could not be fetched.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error("no provider proves {what}:{faults}")]
    NoProvider { what: String, faults: String },
    #[error("it has no such mined transaction")]
    NoTransaction,
    #[error("it does not have block {0}")]
    NoBlock(B256),
    #[error("transaction {index} of block {number} has another hash")]
    OtherTransaction { number: u64, index: u64 },
    #[error(
        "the block has a transaction of type {kind}; use a node that serves eth_getRawTransactionByHash: {cause}"
    )]
    NoRawTransaction { kind: String, cause: Box<RpcError> },
    #[error("{0}; use a node that serves eth_getProof and still has this block's state")]
    NoState(RpcError),
    #[error("{0}; if this is a dev node whose state was set since, mine a block")]
    OtherState(ProofError),
    #[error(
        "no message of chain {chain} could ever be proven, since its {part} do not hash as Ethereum's do ({cause}); leave it out of the proven lane"
    )]
    Unprovable { chain: u64, part: &'static str, cause: String },
    #[error(
        "the node of chain {0} gives no receipts for proofs ({1}); use one that serves eth_getBlockReceipts"
    )]
    NoReceipts(u64, RpcError),
    #[error("the beacon node {node} {problem}")]
    BeaconNode { node: String, problem: String },
    #[error("block {number} is not finalized yet; the latest that is, is {finalized}")]
    NotFinalized { number: u64, finalized: u64 },
    #[error(
        "block {0} is too far from a finalized header: a bundle holds at most {max} ancestors; use a checkpoint from before that block, or prove fewer items at once",
        max = crosstie_proof::Bundle::MAX_ANCESTORS
    )]
    TooManyAncestors(u64),
    #[error(
        "the checkpoint is more than {max} periods old; use a later one",
        max = crosstie_proof::Bundle::MAX_UPDATES - 1
    )]
    TooManyUpdates,
    #[error(transparent)]
    LightClient(#[from] crosstie_proof::beacon::Error),
    #[error(transparent)]
    Proof(#[from] ProofError),
    #[error(transparent)]
    Quorum(#[from] QuorumError),
    #[error(transparent)]
    Rpc(#[from] RpcError),
}
