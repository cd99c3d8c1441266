//! The services that keep running, and what they share: a [`Store`], the [`indexer`] that fills it,
//! and [`server`] plumbing. The chains are the source of truth for all but what a prover has signed.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

pub mod indexer;
pub mod jsonrpc;
pub mod lane;
pub mod metrics;
pub mod monitor;
pub mod progress;
pub mod prover;
pub mod relayer;
pub mod retention;
pub mod rollup;
mod rules;
pub mod server;
pub mod stage;
mod store;
pub mod verifier;

pub use rules::read_rules;
pub use store::{Change, Denial, Record, RecordFault, Store};

/// How the user starts this program, for messages that suggest a command.
pub fn command_name() -> &'static str {
    let through_cargo = std::env::var_os("CARGO_PKG_NAME").is_some_and(|name| name == "crosstie");
    if through_cargo { "cargo xtask" } else { "crosstie" }
}

/// A failure of a service.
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
    #[error(
        "the record of signed blocks, {path}, {fault}. Without it the prover could sign two hashes at one height, so it signs nothing; restore a copy made since the last signature, or give it a new key and a new --data-dir"
    )]
    SignedBlocks { path: String, fault: RecordFault },
    #[error(
        "the record of signed blocks has format version {found}, and this Crosstie reads up to {known}; upgrade Crosstie"
    )]
    NewerSignedBlocks { found: usize, known: usize },
    #[error("cannot use the data directory {0}: {1}")]
    DataDir(String, std::io::Error),
    #[error("the data directory {0} is in use by another process; give each its own")]
    DataDirBusy(String),
    #[error(
        "the store has format version {found}, and this Crosstie reads up to {known}; upgrade Crosstie"
    )]
    NewerStore { found: usize, known: usize },
    #[error(
        "the node of chain {chain_id} cannot supply the history that verification needs ({cause}); use a node that keeps it, or a later --activation-timestamp"
    )]
    History { chain_id: u64, cause: String },
    #[error("the store holds the messages of the messenger {0}; give each lane its own --data-dir")]
    OtherLane(alloy_primitives::Address),
    #[error(
        "chain {chain_id} has no proven lane with the messenger {messenger}; deploy it there, or check --messenger"
    )]
    NoLane { chain_id: u64, messenger: alloy_primitives::Address },
    #[error("{0}")]
    Unproven(String),
    #[error(
        "chain {0} has no interop messenger; use a devnet, a chain with interop, or a proven lane's --messenger"
    )]
    NoMessenger(u64),
    #[error(
        "cannot listen on {address}: {cause}; stop what uses that port, or choose another with {flag} (0 picks a free one)"
    )]
    Listen { address: String, flag: &'static str, cause: std::io::Error },
}
