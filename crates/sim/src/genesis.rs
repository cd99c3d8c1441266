//! The state that a development chain starts from, built by running the real constructors on revm.

mod builder;
mod interop;
mod rollup;

pub(crate) use self::interop::without_proxies;
pub use self::{
    builder::GenesisError,
    interop::{MessengerOverride, PREDEPLOYS, Predeploy, deployed, l1, l2},
    rollup::{L1Addresses, Operators, rollup_on_l2, rollups_on_l1},
};
pub use crate::evm::Alloc;
