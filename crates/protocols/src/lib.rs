//! The protocols, one folder each. Each implements [`crosstie_messaging::Protocol`], and has the
//! checks that come before one of its transfers is sent.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

pub mod interop;
pub mod rollup;
