//! What nodes mean by their refusals. Only this file reads their words, since most give every
//! refusal the code -32000.

use crate::Error;

/// Why a node refused a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The provider limits the rate of requests.
    RateLimit,
    /// The node has discarded that part of the chain's history.
    Pruned,
    /// The node has not yet imported that block.
    Behind,
    /// The transaction is in the pool already.
    AlreadyKnown,
    /// Another transaction in the pool has the nonce.
    NonceTaken,
    /// A mined transaction has the nonce. It may be this one, if the provider sent it twice.
    NonceSpent,
    /// The provider takes fewer requests in a batch.
    BatchTooLarge,
    /// The fee is too low.
    Underpriced,
    /// The account cannot pay, by the node's own count of the fees.
    InsufficientFunds,
    /// The chain has no EIP-1559 transactions.
    TypeUnsupported,
}

/// The codes of Alchemy (429), QuickNode (-32007) and proxyd (-32016, -32017).
const RATE_LIMIT_CODES: [i64; 4] = [429, -32007, -32016, -32017];
/// EIP-4444's code for expired history.
const PRUNED_CODE: i64 = 4444;

/// In the words of geth, reth, Erigon, Nethermind, Besu, anvil and the large providers. The first match counts.
const PHRASES: [(Cause, &[&str]); 10] = [
    (
        Cause::RateLimit,
        &[
            "rate limit",
            "rate exceeded",
            "too many requests",
            "request limit",
            "credits limited",
            "compute units",
        ],
    ),
    (Cause::Pruned, &["pruned", "pruning"]),
    (
        Cause::Behind,
        &[
            "header not found",
            "unknown block",
            "block not found",
            "blockoutofrange",
            "block is out of range",
        ],
    ),
    (
        Cause::AlreadyKnown,
        &["already known", "already imported", "alreadyknown", "known transaction"],
    ),
    (Cause::NonceTaken, &["replacement"]),
    (Cause::NonceSpent, &["nonce too low", "oldnonce"]),
    (Cause::BatchTooLarge, &["batch"]),
    (Cause::Underpriced, &["underpriced", "base fee", "feetoolow", "gas price below"]),
    (
        Cause::InsufficientFunds,
        &[
            "insufficient funds",
            "insufficientfunds",
            "insufficient balance",
            "exceeds account balance",
        ],
    ),
    (
        Cause::TypeUnsupported,
        &[
            "type not supported",
            "unsupported transaction type",
            "invalid transaction type",
            "typed transaction",
            "eip-1559",
            "eip1559",
        ],
    ),
];

impl Cause {
    pub(crate) fn of(code: i64, message: &str) -> Option<Self> {
        let message = message.to_lowercase();
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| message.contains(phrase));
        match code {
            PRUNED_CODE => Some(Self::Pruned),
            code if RATE_LIMIT_CODES.contains(&code) => Some(Self::RateLimit),
            _ => PHRASES.iter().find(|(_, phrases)| says(phrases)).map(|(cause, _)| *cause),
        }
    }
}

impl Error {
    /// Why the node refused, if it did and its answer is a known one.
    pub fn cause(&self) -> Option<Cause> {
        match self {
            Self::RateLimited { .. } => Some(Cause::RateLimit),
            Self::Refused { code, message, .. } => Cause::of(*code, message),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodes_are_understood_in_their_own_words() {
        let answers = [
            (-32016, "over rate limit", Some(Cause::RateLimit)),
            (-32005, "project ID request rate exceeded", Some(Cause::RateLimit)),
            (-32005, "query returned more than 10000 results", None),
            (4444, "history unavailable", Some(Cause::Pruned)),
            (-32000, "replacement transaction underpriced", Some(Cause::NonceTaken)),
            (-32000, "max fee per gas less than block base fee", Some(Cause::Underpriced)),
            (-32003, "Insufficient funds for gas * price + value", Some(Cause::InsufficientFunds)),
            (-32000, "transaction type not supported", Some(Cause::TypeUnsupported)),
            (-32000, "old data not available due to pruning", Some(Cause::Pruned)),
            (-32019, "block is out of range", Some(Cause::Behind)),
            (-32000, "nonce too low: next nonce 1, tx nonce 0", Some(Cause::NonceSpent)),
            (-32000, "Signer had insufficient balance", Some(Cause::InsufficientFunds)),
            (31, "Batch of more than 3 requests are not allowed", Some(Cause::BatchTooLarge)),
            (-32000, "oversized data", None),
        ];
        for (code, message, cause) in answers {
            assert_eq!(Cause::of(code, message), cause, "{message}");
        }
    }
}
