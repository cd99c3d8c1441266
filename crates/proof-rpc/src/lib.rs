//! Fetches proof bundles. A quorum of providers or Ethereum's sync committee settles each block's
//! hash; all else may come from any one provider, because it is checked against that hash.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

mod ancestry;
mod beacon;
mod error;
mod formats;
mod gather;
mod providers;

pub use beacon::BeaconNode;
pub use error::Error;
pub use formats::require_provable;
pub use gather::{Request, gather, gather_finalized};
