//! What the `crosstie` and `crosstie-tools` binaries share.
//!
//! This crate is internal to them, and any release may change it.

pub mod output;
pub mod tools;
