use alloc::string::String;

use alloy_primitives::B256;

/// Why a light client refuses a bootstrap or an update.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error("it starts from the block root {0}, which is not the checkpoint")]
    NotTheCheckpoint(B256),
    #[error("the checkpoint is {days} days old, and its committee may have sold its keys since")]
    OldCheckpoint { days: u64 },
    #[error(
        "{0} is not in the network's schedule of forks; upgrade Crosstie, or give a schedule that has it"
    )]
    UnknownFork(String),
    #[error(
        "the finalized, attested and signature slots {0:?} are out of order, or ahead of this clock"
    )]
    SlotsOutOfOrder([u64; 3]),
    #[error("no update has proven the committee of period {0}")]
    UnknownCommittee(u64),
    #[error("the committee of period {0} has retired")]
    RetiredCommittee(u64),
    #[error("only {0} of the committee's 512 signed, and 342 must")]
    TooFewSigners(usize),
    #[error("the committee's signature is not of this header, network and fork")]
    InvalidSignature,
    #[error("a Merkle branch does not lead from the generalized index {0} to its root")]
    InvalidBranch(u16),
    #[error("the committee has signed both {0} and {1}, which exclude each other")]
    Conflict(B256, B256),
    #[error("malformed {what}: {cause}")]
    Malformed { what: &'static str, cause: String },
}

impl Error {
    pub(super) fn malformed(what: &'static str, cause: impl alloc::string::ToString) -> Self {
        Self::Malformed { what, cause: cause.to_string() }
    }
}
