//! How an OP Stack sequencer refuses a transaction for the messages that it declares.

use crate::Invalid;

/// Why a sequencer keeps a transaction out of its pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Refusal {
    #[error("the sequencer has not indexed the message's block yet")]
    NotIndexed,
    #[error("the sequencer has not reached the message's time yet")]
    FutureData,
    #[error("the sequencer takes no messages while its failsafe is on")]
    Failsafe,
    #[error("the sequencer takes no messages until interop is activated")]
    BeforeActivation,
    #[error("the sequencer has another log at that position, or finds the message too old")]
    Conflict,
    #[error("the sequencer does not have the source chain in its dependency set")]
    UnknownChain,
    #[error("the provider allows fewer access-list entries in a transaction")]
    TooManyEntries,
}

/// Each refusal with its code and its messages: first the interop filter's or proxyd's, then op-reth's.
const KNOWN: [(Refusal, Option<i64>, &[&str]); 7] = [
    (Refusal::Failsafe, Some(-320602), &["failsafe"]),
    (Refusal::NotIndexed, Some(-321100), &["out of scope", "due to limited scope"]),
    (Refusal::FutureData, Some(-321401), &["future data", "data is not yet available"]),
    (Refusal::Conflict, Some(-320600), &["conflicting data"]),
    (Refusal::UnknownChain, Some(-320501), &["unknown chain", "unsupported chain id"]),
    (Refusal::BeforeActivation, None, &["invalid before interop"]),
    (Refusal::TooManyEntries, Some(-32022), &["access list out of bounds"]),
];

impl Refusal {
    /// Reads a node's error. A provider that forwards it may keep only its code or only its words.
    pub fn recognise(code: i64, message: &str) -> Option<Self> {
        let message = message.to_lowercase();
        let by_code = KNOWN.iter().find(|(_, known, _)| *known == Some(code));
        let says = |words: &[&str]| words.iter().any(|words| message.contains(words));
        by_code.or_else(|| KNOWN.iter().find(|(.., words)| says(words))).map(|known| known.0)
    }

    /// The code and the end of the message of the error that a sequencer returns.
    pub fn wire_form(self) -> (i64, &'static str) {
        let known = KNOWN.iter().find(|known| known.0 == self);
        let (_, code, words) = known.expect("the table lists every refusal");
        (code.unwrap_or(-32000), words[0])
    }

    /// Whether waiting is enough for the same transaction to be taken.
    pub fn is_temporary(self) -> bool {
        matches!(
            self,
            Self::NotIndexed | Self::FutureData | Self::Failsafe | Self::BeforeActivation
        )
    }
}

impl From<Invalid> for Refusal {
    fn from(invalid: Invalid) -> Self {
        match invalid {
            Invalid::UnknownChain(_) | Invalid::NotADependency { .. } => Self::UnknownChain,
            Invalid::NoBlock { .. } | Invalid::TooEarly { .. } => Self::NotIndexed,
            Invalid::FromTheFuture { .. } => Self::FutureData,
            _ => Self::Conflict,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_is_known_by_its_code_or_by_the_words_of_either_client() {
        for (code, words, refusal, temporary) in [
            (-321100, "data access not allowed due to limited scope", Refusal::NotIndexed, true),
            (-321100, "timestamp 9 not yet indexed: out of scope", Refusal::NotIndexed, true),
            (-321401, "data is not yet available (from the future)", Refusal::FutureData, true),
            (-321401, "block 7: future data", Refusal::FutureData, true),
            (-320600, "conflicting data exists in the database", Refusal::Conflict, false),
            (-320501, "Unsupported chain id", Refusal::UnknownChain, false),
            (-320501, "source 5: unknown chain", Refusal::UnknownChain, false),
            (-320602, "interop failsafe is active", Refusal::Failsafe, true),
            (-32000, "cross chain tx is invalid before interop", Refusal::BeforeActivation, true),
            (-32022, "access list out of bounds", Refusal::TooManyEntries, false),
        ] {
            assert_eq!(Refusal::recognise(-32603, words), Some(refusal), "{words}");
            assert_eq!((refusal.wire_form().0, refusal.is_temporary()), (code, temporary));
            assert_eq!(Refusal::recognise(code, "refused"), (code != -32000).then_some(refusal));
        }
    }
}
