//! The services that keep running, over one [`Store`]. The relayer and the monitor serve any
//! protocol. The chains are the source of truth for all but what a prover has signed.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

mod error;
pub mod monitor;
pub mod progress;
pub mod prover;
pub mod relayer;
pub mod retention;
mod store;
pub mod verifier;

pub use error::Error;
pub use store::{RecordFault, Store};
pub use verifier::Denial;
