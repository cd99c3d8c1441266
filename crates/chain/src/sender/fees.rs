use std::{
    hash::{BuildHasher, RandomState},
    sync::atomic::Ordering::Relaxed,
};

use alloy_primitives::{U128, U256};
use serde_json::json;

use crate::{Error, Rpc};

/// Bumps stop at this multiple of the market, so that a halted chain cannot drain the key.
const CEILING: u128 = 4;

/// Fees per unit of gas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fees {
    pub(super) max: u128,
    /// `None` on a chain without EIP-1559, where `max` is the gas price.
    pub(super) tip: Option<u128>,
}

impl Fees {
    /// What the node suggests, with room for the base fee to double.
    pub(super) async fn market(rpc: &Rpc) -> Result<Self, Error> {
        let (price, tip) =
            tokio::join!(rpc.gas_price(), rpc.call::<U128>("eth_maxPriorityFeePerGas", json!([])));
        let price = price?.saturating_to::<u128>();
        let tip = match tip {
            _ if rpc.0.is_legacy.load(Relaxed) => None,
            Ok(tip) => Some(tip.to()),
            Err(error) if error.is_transient() => return Err(error),
            Err(_) => {
                let base = rpc.head().await?.base_fee_per_gas;
                base.map(|base| price.saturating_sub(base.saturating_to()))
            }
        };
        // A gas price is paid in full, so it gets no room.
        Ok(Self { max: tip.map_or(price, |tip| price.saturating_mul(2).max(tip)), tip })
    }

    /// Raises `max` at random, by a thousandth at most. Two runs that make the same call with the
    /// same nonce then sign different bytes, and neither takes the other's receipt for its own.
    pub(super) fn unique(self) -> Self {
        let random = u128::from(RandomState::new().hash_one(()));
        Self { max: self.max.saturating_add(random % (self.max / 1000 + 1)), ..self }
    }

    /// Fees that nodes accept as a replacement for these, or these again at the ceiling.
    pub(super) fn bumped(self, market: Self) -> Self {
        if self.max >= market.max.saturating_mul(CEILING) {
            return self;
        }
        self.raised(market)
    }

    /// Fees that nodes accept as a replacement for these, whatever the ceiling.
    pub(super) fn raised(self, market: Self) -> Self {
        let raise = |fee: u128| fee.saturating_add(fee / 8 + 1);
        Self { max: raise(self.max).max(market.max), tip: self.tip.map(raise).max(market.tip) }
    }

    /// Whether these still pay the price and the tip that the node suggests.
    pub(super) fn meet(self, market: Self) -> bool {
        let price = if market.tip.is_some() { market.max / 2 } else { market.max };
        self.max >= price && self.tip >= market.tip
    }

    pub(super) fn cost(self, gas: u64) -> U256 {
        U256::from(self.max) * U256::from(gas)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bumps_replace_follow_a_spike_and_stop_at_the_ceiling() {
        let market = Fees { max: 1000, tip: Some(80) };
        assert_eq!(market.bumped(market), Fees { max: 1126, tip: Some(91) });
        assert_eq!(
            market.bumped(Fees { max: 9000, tip: Some(80) }),
            Fees { max: 9000, tip: Some(91) }
        );
        let last = (0..100).fold(market, |fees, _| fees.bumped(market));
        assert!((4000..4501).contains(&last.max), "{last:?}");
    }

    #[test]
    fn fees_meet_the_market_until_its_price_or_its_tip_passes_them() {
        let meets =
            |tip, max, market_tip| Fees { max: 1000, tip }.meet(Fees { max, tip: market_tip });
        assert!(meets(Some(80), 2000, Some(80)) && meets(None, 1000, None));
        assert!(!meets(Some(80), 2002, Some(80)));
        assert!(!meets(Some(80), 1000, Some(81)));
        assert!(!meets(None, 1001, None));
    }
}
