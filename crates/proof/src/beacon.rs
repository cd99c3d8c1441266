//! A light client of Ethereum's beacon chain. From a checkpoint it follows the sync committees to
//! finalized headers, and to the execution block hashes in them.
//!
//! It trusts the checkpoint, the network's schedule of forks, and two thirds of each committee. It has
//! the rules of the `LightClient` contract, and no forced update.

#[cfg(feature = "build")]
pub mod api;
mod bls;
mod client;
mod error;
mod network;
#[doc(hidden)]
pub mod onchain;
#[cfg(feature = "build")]
#[doc(hidden)]
pub mod simulated;
mod ssz;
mod types;

pub use self::{
    client::{LightClient, Trust},
    error::Error,
    network::{Fork, Network, period},
    types::{Bootstrap, Committee, Header, LightHeader, NextCommittee, Update},
};
