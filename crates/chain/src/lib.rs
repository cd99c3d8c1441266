//! Everything that talks to a node: an [`Rpc`] client, the log [`Follower`] and the transaction
//! [`Sender`]. It knows nothing of what the logs and transactions are for.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

mod cause;
mod chain;
mod dependency_sets;
mod dev_hosts;
mod endpoint;
mod error;
mod follower;
mod gas;
mod heads;
mod http;
mod ipc;
mod lag;
mod logs;
mod methods;
mod mining;
mod next_block;
mod quorum;
mod rpc;
mod scan;
mod sender;
mod signer;
mod simulation;
mod throttle;
mod trace;
mod types;

pub use cause::Cause;
pub use chain::{Chain, Chains};
pub use crosstie_protocol::{Call, sequencer::Refusal};
pub use dependency_sets::DependencySets;
pub use dev_hosts::allow_dev_hosts;
pub use endpoint::Endpoint;
pub use error::Error;
pub use follower::{Block, BlockId, Follower, Step};
pub use gas::{BaseBlock, MAX_GAS, data_gas};
pub use heads::Heads;
pub use http::retry_after;
pub use ipc::IpcClient;
pub use logs::Filter;
pub use mining::Miner;
pub use quorum::{Quorum, QuorumError};
pub use rpc::Rpc;
pub use scan::{LogLimits, Scanner};
pub use sender::{Patience, Sender, Turn};
pub use signer::{RemoteSigner, Signer};
pub use trace::Trace;
pub use types::{Header, Log, Receipt, Tag, request};
