//! A local network: an L1 and up to 16 L2s on anvil, each behind a gateway, with an admin server,
//! a prover and, if asked, a relayer.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

mod accounts;
mod admin;
mod agglayer;
mod anvil;
mod clock;
mod config;
mod duty;
mod extras;
mod fork;
mod gateway;
mod genesis;
mod history;
mod idle;
mod l1_addresses;
mod launch;
mod messenger_override;
mod network;
mod parts;
mod pool;
mod preinstalls;
mod prover;
mod report;
mod rollup;
mod saved;
mod scratch;
mod settings;
mod states;
mod timing;
mod vibc;
mod wiring;
mod wisp;

pub use accounts::{MNEMONIC, RELAYER_ACCOUNT, dev_account, service_accounts};
pub use admin::{Discovered, discover};
pub use agglayer::AGGLAYER_BRIDGE;
pub use anvil::ANVIL_THREADS;
pub use config::{Config, Extra, MAX_L2S};
pub use extras::Contracts;
pub use fork::{Fork, Upstream};
pub use gateway::hint::{NO_ACCESS_LIST, NOT_IN_ACCESS_LIST};
pub use network::{Devnet, Node};
pub use prover::prover_contract;
pub use report::admin_flag;

/// Why a devnet did not start, or stopped.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error("{0}")]
    Config(String),
    #[error("anvil for chain {chain_id} {what}; the end of its log:\n{log}")]
    Anvil { chain_id: u64, what: String, log: String },
    #[error("cannot {0}: {1}")]
    Io(String, std::io::Error),
    #[error(transparent)]
    Deploy(#[from] crosstie_deploy::Error),
    #[error(transparent)]
    Toolchain(#[from] crosstie_artifacts::Error),
    #[error(transparent)]
    Genesis(#[from] crosstie_sim::genesis::GenesisError),
    #[error(transparent)]
    Chain(#[from] crosstie_chain::Error),
    #[error(transparent)]
    Service(#[from] crosstie_services::Error),
    #[error(transparent)]
    Listen(#[from] crosstie_server::ListenError),
}

impl Error {
    fn io(action: impl Into<String>) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Io(action.into(), cause)
    }
}
