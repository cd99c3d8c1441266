//! Several interop chains on revm, in one process, for Rust tests.
//!
//! Each chain has its own state, blocks and clock. Transactions carry real access lists, which the
//! same rule checks as on the devnet. Messages wait until the test delivers them, in any order.
//!
//! ```
//! use alloy_primitives::{Address, U256};
//! use alloy_sol_types::sol;
//! use crosstie_protocol::{Call, addresses::ETH_BRIDGE};
//! use crosstie_sim::Simulator;
//!
//! sol!(function sendETH(address to, uint256 chainId););
//! let (alice, amount) = (Address::repeat_byte(0xa1), U256::from(5));
//!
//! let mut sim = Simulator::new([901, 902])?;
//! sim.set_balance(901, alice, amount)?;
//! let send = Call::new(ETH_BRIDGE, &sendETHCall { to: alice, chainId: U256::from(902) });
//! sim.transact(901, alice, &Call { value: amount, ..send })?;
//! assert_eq!(sim.balance(902, alice)?, U256::ZERO);
//!
//! assert_eq!(sim.relay_all()?, 1);
//! assert_eq!(sim.balance(902, alice)?, amount);
//! # Ok::<(), crosstie_sim::Error>(())
//! ```
//!
//! This crate is an API for users: what is documented here keeps working in later releases.

mod chain;
#[doc(hidden)]
pub mod dry_run;
mod evm;
mod expiry;
#[doc(hidden)]
pub mod genesis;
mod precompiles;
mod queue;
mod relay;
mod rollup;
mod rollup_state;
mod simulator;
mod token_bridge;

use alloy_primitives::{B256, Bytes};
use crosstie_artifacts::describe_revert;
use crosstie_protocol::{AccessListError, Invalid};

pub use chain::Receipt;
#[doc(hidden)]
pub use expiry::refund_call;
pub use queue::Pending;
pub use simulator::{Simulator, Snapshot};

/// Why the simulator refused something. Nothing has changed when a transaction gives one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each text says it")]
pub enum Error {
    #[error("chain {0} is not in the simulator; name it when creating that")]
    NoChain(u64),
    #[error("there is no L1; call `add_l1` first")]
    NoL1,
    #[error("chain {0} cannot become the L1; call `add_l1` once, with an id of its own")]
    L1Taken(u64),
    #[error("no message {0} was sent")]
    NoMessage(B256),
    #[error("Lagoon cannot resend a message; refund what it carried once it has expired")]
    NoResend,
    #[error("the classic version has no refunds; resend the message, or simulate Lagoon")]
    NoRefunds,
    #[error("the export of message {0} did not expire it; check that no portal is paused")]
    NotExpired(B256),
    #[error("message {0} is no transfer, so only its sender can undo it; use `prove_expiry`")]
    NoTransfer(B256),
    #[error("no withdrawal {0} was begun")]
    NoWithdrawal(B256),
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    AccessList(#[from] AccessListError),
    #[error("{}", describe_revert(.0))]
    Reverted(Bytes),
    #[error("execution halted: {0}")]
    Halted(String),
    #[error("the transaction cannot be mined: {0}")]
    Rejected(String),
    #[error("messages still cause more after {0} rounds; deliver them one at a time with `relay`")]
    Endless(usize),
    #[error("{0}")]
    Genesis(String),
}
