use alloy_primitives::Address;

/// A failure to follow or advance a message.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error(transparent)]
    Chain(#[from] crosstie_chain::Error),
    // A damaged store cannot tell whether it is a prover's, so one advice must be safe for all.
    #[error(
        "the store failed: {0}; check its disk, or restore the data directory from a backup. A relayer, verifier or monitor can instead start over with a new --data-dir; a prover must keep its directory, which records what it has signed"
    )]
    Store(#[from] rusqlite::Error),
    #[error("cannot use the data directory {0}: {1}")]
    DataDir(String, std::io::Error),
    #[error("the data directory {0} is in use by another process; give each its own")]
    DataDirBusy(String),
    #[error(
        "the store holds the messages of {0}, and of nothing that is followed now; follow that too, or give this its own --data-dir"
    )]
    OtherProtocol(Address),
    /// A protocol is missing from a chain, or cannot do what was asked. The text has the fix.
    #[error("{0}")]
    Unusable(String),
}
