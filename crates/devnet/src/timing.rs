//! Block times as Lagoon's clients expect them. anvil stamps a block with the machine's time, so its
//! blocks are unevenly spaced, and two can share a second.

use alloy_primitives::{U64, hex};
use alloy_sol_types::SolCall;
use crosstie_chain::{Chain, Error};
use crosstie_protocol::{Version, rollup::abi::proveWithdrawalTransactionCall};
use crosstie_server::jsonrpc::{Fault, Request};
use serde_json::{Value, json};

use crate::Config;

/// The exact spacing of an L2's blocks, where it has one. viem finds the block of a super root's
/// time by dividing by it.
pub(crate) fn fixed_block_time(config: &Config) -> Option<u64> {
    config.block_time.filter(|_| config.version == Some(Version::Lagoon))
}

/// Stamps each block exactly `seconds` after the one before.
pub(crate) async fn fix_block_time(l2: &Chain, seconds: u64) -> Result<(), Error> {
    l2.rpc.call::<Value>("anvil_setBlockTimestampInterval", json!([seconds])).await.map(drop)
}

/// What a gateway does to its chain's clock before it passes a request on.
#[derive(Clone, Copy)]
pub(crate) enum Timing {
    /// anvil ignores `evm_increaseTime` on a chain with this fixed block time, so the gateway makes the jump.
    Fixed(u64),
    /// The portal refuses a proof in the second of its game, which a real L1's next block never has.
    ProofsAfterHead,
}

impl Timing {
    pub(crate) fn of(config: &Config, is_l1: bool) -> Option<Self> {
        match is_l1 {
            true => (config.version == Some(Version::Lagoon)).then_some(Self::ProofsAfterHead),
            false => fixed_block_time(config).map(Self::Fixed),
        }
    }

    /// The spacing of the chain's timestamps, if that is fixed.
    pub(crate) fn interval(self) -> Option<u64> {
        match self {
            Self::Fixed(seconds) => Some(seconds),
            Self::ProofsAfterHead => None,
        }
    }

    pub(crate) async fn prepare(self, chain: &Chain, request: &Request<'_>) -> Result<(), Fault> {
        let (rpc, method) = (&chain.rpc, request.method.as_str());
        let moved = match self {
            Self::Fixed(block_time)
                if ["evm_increaseTime", "anvil_increaseTime"].contains(&method) =>
            {
                let (seconds,): (U64,) = request.params()?;
                // The next block comes one block time after the time that is set.
                let last = rpc.clock().await.map_err(Fault::internal)?.saturating_sub(block_time);
                rpc.call::<Value>("evm_setTime", json!([last.saturating_add(seconds.to())]))
                    .await
                    .map(drop)
            }
            Self::ProofsAfterHead
                if request
                    .text
                    .contains(&hex::encode(proveWithdrawalTransactionCall::SELECTOR)) =>
            {
                let head = rpc.head().await.map_err(Fault::internal)?;
                rpc.advance_clock_to(head.timestamp.saturating_add(1)).await
            }
            _ => Ok(()),
        };
        moved.map_err(Fault::internal)
    }
}
