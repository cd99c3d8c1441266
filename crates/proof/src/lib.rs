//! Proofs of what a chain committed to. This crate does no I/O, and needs only `alloc`.
//!
//! A [`Bundle`] leads to headers, and from those to accounts, storage, transactions and receipts. It
//! starts from one of two trusted inputs: the root of a mountain range, or a checkpoint of Ethereum's
//! [`beacon`] chain. No STARK is verified.
//!
//! This crate is an API for users: what is documented here keeps working in later releases.

#![no_std]

extern crate alloc;

pub mod beacon;
#[cfg(feature = "build")]
pub mod build;
mod bundle;
mod consensus;
mod error;
mod facts;
pub mod mmr;
#[doc(hidden)]
pub mod onchain;
#[doc(hidden)]
pub mod polymer;
mod verify;

pub use bundle::{
    Account, AccountProof, BeaconHeaderProof, Bundle, Consensus, HeaderProof, IndexProof, SlotProof,
};
pub use error::Error;
pub use facts::{
    AccountFact, BeaconFact, BeaconHeaderFact, Facts, HeaderFact, ReceiptFact, TransactionFact,
};
