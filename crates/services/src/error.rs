use crosstie_messaging as messaging;

use crate::RecordFault;

/// A failure of a service.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error(transparent)]
    Chain(#[from] crosstie_chain::Error),
    /// Any but a chain's.
    #[error(transparent)]
    Messaging(messaging::Error),
    #[error(transparent)]
    Listen(#[from] crosstie_server::ListenError),
    #[error(
        "the record of signed blocks, {path}, {fault}. Without it the prover could sign two hashes at one height, so it signs nothing; restore a copy made since the last signature, or give it a new key and a new --data-dir"
    )]
    SignedBlocks { path: String, fault: RecordFault },
    #[error(
        "the record of signed blocks has format version {found}, and this Crosstie reads up to {known}; upgrade Crosstie"
    )]
    NewerSignedBlocks { found: usize, known: usize },
    #[error(
        "the store has format version {found}, and this Crosstie reads up to {known}; upgrade Crosstie"
    )]
    NewerStore { found: usize, known: usize },
    #[error(
        "the node of chain {chain_id} cannot supply the history that verification needs ({cause}); use a node that keeps it, or a later --activation-timestamp"
    )]
    History { chain_id: u64, cause: String },
}

impl From<messaging::Error> for Error {
    fn from(error: messaging::Error) -> Self {
        match error {
            messaging::Error::Chain(error) => Self::Chain(error),
            error => Self::Messaging(error),
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::Messaging(error.into())
    }
}
