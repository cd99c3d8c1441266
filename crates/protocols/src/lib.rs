//! The protocols, one folder each. Each implements [`crosstie_messaging::Protocol`], and has the
//! checks that come before one of its transfers is sent. [`sources`] is what those share that
//! deliver by proofs.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

pub mod agglayer;
pub mod interop;
pub mod rollup;
pub mod sources;
pub mod wisp;
