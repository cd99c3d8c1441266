//! Deploys contracts through the CREATE2 factory, so that each has one address on every chain:
//! an [`Intent`] becomes a simulated [`Plan`], which [`apply`] carries out and records in the [`State`].
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

mod address;
mod aliases;
mod amount;
mod apply;
mod arguments;
mod check;
mod clock;
mod connect;
mod expectation;
mod export;
mod factory;
mod intent;
pub mod introductions;
mod layout;
mod locator;
mod plan;
mod predeploys;
mod project;
mod read_back;
mod state;
mod suggest;
mod toml_file;
pub mod verify;
mod wiring;

pub use address::parse_address;
pub use aliases::resolve_rpc;
pub use amount::{format_amount, parse_amount};
pub use apply::{apply, await_pending};
pub use check::{Drift, check};
pub use export::genesis_file;
pub use intent::{ChainEntry, DEVNET, Intent, Location, SAMPLE_TOKEN, TEMPLATE};
pub use plan::{Action, ChainPlan, Item, Options, Plan, Purpose, Turn};
pub use predeploys::place;
pub use state::{Pinned, Sources, State, StateFile};

/// Why a deployment, or the reading of its inputs, failed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error("{0}")]
    Input(String),
    #[error("cannot deploy {name} on chain {chain_id}: {cause}")]
    Step { name: String, chain_id: u64, cause: Box<crosstie_chain::Error> },
    #[error("cannot call {name} on chain {chain_id}: {cause}")]
    Call { name: String, chain_id: u64, cause: Box<crosstie_chain::Error> },
    #[error("cannot use {0}: {1}")]
    Io(String, std::io::Error),
    #[error(transparent)]
    Artifacts(#[from] crosstie_artifacts::Error),
    #[error(transparent)]
    Chain(#[from] crosstie_chain::Error),
}

impl Error {
    fn io(path: &std::path::Path) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Io(path.display().to_string(), cause)
    }
}
