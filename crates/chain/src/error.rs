use alloy_primitives::{Address, B256, Bytes, U256, utils::format_ether};
use crosstie_artifacts::describe_revert;
use crosstie_protocol::sequencer::Refusal;

/// A failure to read from or write to a chain. No variant holds a credential.
#[derive(Clone, Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error("an RPC URL starts with http://, https://, ws:// or wss://")]
    BadUrl,
    #[error("cannot reach {endpoint}: {cause}; check the URL and that its server is running")]
    Unreachable { endpoint: String, cause: String },
    #[error("{endpoint} answered {method} with something unexpected: {cause}")]
    Malformed { endpoint: String, method: &'static str, cause: String },
    #[error("{method} was refused: {message} (code {code})")]
    Refused { method: &'static str, code: i64, message: String, transient: bool },
    #[error(
        "{endpoint} limits the rate of requests ({message}); wait, or use a provider with a higher limit"
    )]
    RateLimited { endpoint: String, message: String },
    #[error("{refusal} (it says: {message})")]
    Sequencer { refusal: Refusal, message: String },
    #[error("{}", describe_revert(.0))]
    Reverted(Bytes),
    #[error("{0} does not implement {1}")]
    NotImplemented(Address, &'static str),
    #[error("the node does not have block {0}")]
    MissingBlock(u64),
    #[error("the node's answers about block {0} contradict each other")]
    Inconsistent(u64),
    #[error("chain id {0} is too large: the limit is 2^63 - 1")]
    ChainIdTooLarge(U256),
    #[error(
        "{account} has {} ETH on chain {chain_id} and needs {}; fund it",
        format_ether(*.balance), format_ether(*.needed)
    )]
    InsufficientFunds { account: Address, chain_id: u64, balance: U256, needed: U256 },
    #[error("the node of chain {chain_id} says that {account} cannot pay ({message}); fund it")]
    CannotPay { account: Address, chain_id: u64, message: String },
    #[error("it needs {needed} gas and the limit is {limit}; raise --gas-limit")]
    GasLimitTooLow { limit: u64, needed: u64 },
    #[error("nothing was sent: another user of this key took nonce {0} first; try again")]
    NonceTaken(u64),
    #[error(
        "transaction {0} has no receipt but its nonce is spent: another user of this key replaced it"
    )]
    Replaced(B256),
    #[error("transaction {0} is still not mined, and may yet be; check it before sending again")]
    Stuck(B256),
    #[error("transaction {0} was mined and failed")]
    Failed(B256),
    #[error("cannot sign: {0}")]
    Signing(String),
}

impl Error {
    /// Whether the fault lies with the connection or the provider, so that the same request may work later.
    pub fn is_transient(&self) -> bool {
        match self {
            Self::Unreachable { .. }
            | Self::RateLimited { .. }
            | Self::Malformed { .. }
            | Self::MissingBlock(_)
            | Self::Inconsistent(_) => true,
            Self::Refused { transient, .. } => *transient,
            _ => false,
        }
    }

    /// Whether the sender's account is too poor, by our count or the node's.
    pub fn is_lack_of_funds(&self) -> bool {
        matches!(self, Self::InsufficientFunds { .. } | Self::CannotPay { .. })
    }
}
