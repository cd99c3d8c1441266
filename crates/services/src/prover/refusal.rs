//! Why the prover does not sign, as clients and operators learn of it.

use alloy_primitives::B256;
use crosstie_chain::QuorumError;
use crosstie_server::{
    jsonrpc::Fault,
    metrics::{Metric, Metrics},
};

const REFUSALS: Metric = Metric(
    "crosstie_prover_refusals_total",
    "Answers of providers that were not signed, by cause.",
);
pub(super) const SIGNATURES: Metric =
    Metric("crosstie_prover_signatures_total", "Signatures given, by kind.");

/// The causes that an operator must look into.
const ALARMS: [&str; 5] = ["disagreement", "missing", "malformed", "invalid_proof", "conflict"];

/// The texts of `Unsupported`, `Future` and `NoLog` are those that Polymer's clients know.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("chain ID not supported: {0}")]
    Unsupported(u64),
    #[error("src block number ({number}) greater than latest block number ({latest})")]
    Future { number: u64, latest: u64 },
    #[error("block {number} needs {confirmations} blocks after it; ask again later")]
    Shallow { number: u64, confirmations: u64 },
    #[error("block {0} is not finalized yet; ask again later")]
    NotFinal(u64),
    #[error("block {0} is not verified yet; ask again later")]
    Unverified(u64),
    #[error("{0}")]
    Disagreement(String),
    #[error("{0}")]
    Missing(String),
    #[error("{0}")]
    Malformed(String),
    #[error("a provider's data does not match the agreed block: {0}")]
    InvalidProof(String),
    #[error(
        "block {number} was signed as {signed} and has been replaced; no second hash is ever signed, so raise --confirmations"
    )]
    Conflict { number: u64, signed: B256 },
    #[error("invalid global log index ({index}) for block number ({number}) with {logs} logs")]
    NoLog { index: u32, number: u64, logs: usize },
    #[error("block number ({number}) has no log {index} in transaction {receipt}")]
    NoLocalLog { index: u32, number: u64, receipt: u32 },
    #[error("{0}")]
    Unprovable(String),
    #[error("{0}")]
    Internal(String),
}

impl Refusal {
    /// Its name in jobs and metrics, and its JSON-RPC error code.
    pub(super) fn kind(&self) -> (&'static str, i64) {
        match self {
            Self::Unsupported(_) => ("unsupported_chain", -32000),
            Self::Future { .. } => ("future_block", -32001),
            Self::Shallow { .. } | Self::NotFinal(_) | Self::Unverified(_) => {
                ("unconfirmed", -32001)
            }
            Self::Disagreement(_) => ("disagreement", -32010),
            Self::Missing(_) => ("missing", -32011),
            Self::Malformed(_) => ("malformed", -32012),
            Self::InvalidProof(_) => ("invalid_proof", -32013),
            Self::Conflict { .. } => ("conflict", -32014),
            Self::NoLog { .. } | Self::NoLocalLog { .. } => ("no_such_log", -32000),
            Self::Unprovable(_) => ("unprovable", -32000),
            Self::Internal(_) => ("internal", -32603),
        }
    }

    /// Whether a provider is to blame.
    pub(super) fn is_fault(&self) -> bool {
        use Refusal::*;
        matches!(self, Disagreement(_) | Missing(_) | Malformed(_) | InvalidProof(_))
    }

    pub(super) fn count(&self, metrics: &Metrics, chain: u64) {
        let (cause, _) = self.kind();
        if ALARMS.contains(&cause) {
            metrics.add(REFUSALS, &[("chain", &chain), ("cause", &cause)], 1);
        }
    }
}

/// Starts each counter at zero, so that an alert sees its first rise.
pub(super) fn register(metrics: &Metrics, chain: u64) {
    for cause in ALARMS {
        metrics.add(REFUSALS, &[("chain", &chain), ("cause", &cause)], 0);
    }
}

/// The name of a chain's problem in `/health`.
pub(super) fn subject(chain: u64) -> String {
    format!("prover of chain {chain}")
}

/// Counts a refusal. A chain is unhealthy from a provider's fault until a block is read whole again.
pub(super) fn observe<T>(metrics: &Metrics, chain: u64, outcome: &Result<T, Refusal>) {
    let subject = subject(chain);
    match outcome {
        Ok(_) => metrics.problem(&subject, None),
        Err(refusal) => {
            refusal.count(metrics, chain);
            if refusal.is_fault() {
                tracing::warn!("not signing for chain {chain}: {refusal}");
                metrics.problem(&subject, Some(refusal.to_string()));
            }
        }
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.kind().1, refusal)
    }
}

impl From<QuorumError> for Refusal {
    fn from(error: QuorumError) -> Self {
        match error {
            QuorumError::Disagreement(_) => Self::Disagreement(error.to_string()),
            QuorumError::Missing(_) => Self::Missing(error.to_string()),
            QuorumError::Malformed(_) => Self::Malformed(error.to_string()),
        }
    }
}

impl From<crosstie_chain::Error> for Refusal {
    fn from(error: crosstie_chain::Error) -> Self {
        match error {
            crosstie_chain::Error::Malformed { .. } => Self::Malformed(error.to_string()),
            _ => Self::Missing(error.to_string()),
        }
    }
}

impl From<crate::Error> for Refusal {
    fn from(error: crate::Error) -> Self {
        Self::Internal(error.to_string())
    }
}
