//! The rules of OP Stack interop as plain data and functions.
//!
//! A message is a log on one chain. An [`Identifier`] says where that log is, a transaction
//! [declares](Declaration) it in its access list, and [`Rules::check`] decides whether the
//! declaration is valid. Nothing here does I/O or knows where a log came from.
//!
//! This crate is an API for users: what is documented here keeps working in later releases.

pub mod abi;
mod access_list;
pub mod addresses;
mod call;
mod event;
mod identifier;
mod message;
pub mod rollup;
#[doc(hidden)]
pub mod roots;
#[doc(hidden)]
pub mod sequencer;
mod validity;
mod version;

pub use access_list::{AccessListError, Declaration};
pub use call::Call;
pub use identifier::{Identifier, log_hash, payload};
pub use message::{Message, Sent};
pub use validity::{EXPIRY_WINDOW, Evidence, Execution, Invalid, Rules};
pub use version::Version;
