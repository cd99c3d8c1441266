//! What every HTTP server here shares: a [`Listener`] with limits, [JSON-RPC](jsonrpc) and [`metrics`].
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

pub mod jsonrpc;
mod listener;
pub mod metrics;

pub use listener::{CLIENT_TIMEOUT, ListenError, Listener, MAX_REQUEST, TOO_LARGE, first_to_end};
