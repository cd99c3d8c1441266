//! The commands that only a checkout needs. `crosstie` runs them through cargo, so that its own
//! build needs no Solidity compiler.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

mod checks;
pub mod commands;
pub mod compile;
mod forge;
mod mutation;
mod skipped;
