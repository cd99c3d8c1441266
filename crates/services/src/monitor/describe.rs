//! Makes an item from its logs alone. Only a call between known bridges counts as a transfer, since
//! anybody can send a message that looks like one.

use std::time::Duration;

use alloy_primitives::{Address, U160, U256, address};
use alloy_sol_types::{SolCall, sol};
use crosstie_protocol::{
    Message,
    addresses::{CROSSTIE_TOKEN_BRIDGE, ETH_BRIDGE, L2_MESSENGER, L2_STANDARD_BRIDGE},
    rollup::{Deposit, Withdrawal},
};

use super::{
    Inner, Item, Place,
    item::{Asset, Call, Kind, Stage},
    lock, withdrawal_key,
};
use crate::{
    Record,
    lane::Lane,
    rollup::Rollup,
    store::{BridgeLog, Trace},
};

/// Most messages are delivered sooner, and so cost no probe.
const FIRST_PROBE: Duration = Duration::from_millis(300);
const REORGED: &str =
    "its block is no longer part of the chain; unless its transaction is mined anew, send it again";
/// What the portal adds to the address of a contract that deposits.
const ALIAS: Address = address!("0x1111000000000000000000000000000000001111");

sol! {
    function relayERC20(address token, address from, address to, uint256 amount);
    function relayETH(address from, address to, uint256 amount);
    function relayMessage(uint256 nonce, address sender, address target, uint256 value, uint256 minGasLimit, bytes message);
    function finalizeBridgeETH(address from, address to, uint256 amount, bytes extraData);
    function finalizeBridgeERC20(address localToken, address remoteToken, address from, address to, uint256 amount, bytes extraData);
}

/// A deposit or a withdrawal.
pub(super) enum Crossing {
    Deposit(Deposit),
    Withdrawal(Withdrawal),
}

impl BridgeLog {
    pub(super) fn place(&self) -> Place {
        Place {
            transaction: self.log.transaction_hash,
            block: self.log.block_number,
            timestamp: self.timestamp,
        }
    }
}

impl Inner {
    /// The item, and when to probe it.
    pub(super) fn describe(
        &self,
        trace: &Trace,
        old: Option<&Item>,
    ) -> Option<(Item, Option<Duration>)> {
        let (source, mut item) = match trace {
            Trace::Message { first, latest, delivery } => {
                (first.sent.id.chain_id.to(), self.message(first, latest, *delivery))
            }
            Trace::Bridge(logs) => match self.crossing(logs) {
                Some((rollup, start, crossing)) => (start.chain, bridged(rollup, start, &crossing)),
                None => {
                    let mut item = Item { received: None, latency: None, ..old?.clone() };
                    item.enter(Stage::Reorged, Some(REORGED.into()));
                    return Some((item, None));
                }
            },
        };
        let mut wait = item.received.is_none().then_some(FIRST_PROBE);
        if let Some(reason) = wait.and_then(|_| self.unmonitored(&item)) {
            item.enter(Stage::Sent, Some(reason));
            wait = None;
        }
        if let Some(asset) = &mut item.asset
            && let Some(token) = asset.address
        {
            match lock(&self.tokens).get(&(source, token)) {
                Some(metadata) => asset.label(metadata.clone()),
                None => wait = Some(Duration::ZERO),
            }
        }
        Some((item, wait))
    }

    fn message(&self, first: &Record, latest: &Record, delivery: Option<Place>) -> Item {
        let (id, Message { source, destination, sender, target, data, .. }) =
            (&first.sent.id, &first.sent.message);
        let sent = Place {
            transaction: first.transaction,
            block: id.block_number,
            timestamp: id.timestamp,
        };
        let route = [source.to_string(), destination.to_string()];
        let mut item =
            Item::new(first.hash, Kind::Message, route, sent, *sender, Some(*target), data);
        let native = matches!(self.config.routes.lane, Lane::Native);
        let is_token_bridge =
            *target == self.config.token_bridge || (native && *target == CROSSTIE_TOKEN_BRIDGE);
        if sender == target
            && is_token_bridge
            && let Ok(relayERC20Call { token, from, to, amount }) = SolCall::abi_decode(data)
        {
            let asset = Some(Asset::new(Some(token), amount, Default::default()));
            item = Item { kind: Kind::Token, from, to: Some(to), asset, ..item };
        } else if [*sender, *target] == [ETH_BRIDGE; 2]
            && let Ok(relayETHCall { from, to, amount }) = SolCall::abi_decode(data)
        {
            item = Item {
                kind: Kind::Eth,
                from,
                to: Some(to),
                asset: Some(Asset::eth(amount)),
                ..item
            };
        }
        let window = self.config.routes.rules.admission_window();
        item.expires_at = native.then(|| latest.sent.id.timestamp.saturating_add(window));
        if let Some(delivery) = delivery {
            item.arrive(delivery, None);
        }
        item
    }

    /// What these logs began, on which rollup, and by which of them.
    pub(super) fn crossing<'a>(
        &self,
        logs: &'a [BridgeLog],
    ) -> Option<(&Rollup, &'a BridgeLog, Crossing)> {
        logs.iter().find_map(|start| {
            let (log, rollups) = (&start.log, &self.config.rollups);
            match Deposit::from_log(&log.content(), log.block_hash, log.log_index) {
                Some(deposit) => {
                    let rollup =
                        rollups.iter().find(|rollup| rollup.contracts.portal == log.address)?;
                    Some((rollup, start, Crossing::Deposit(deposit)))
                }
                None => Some((
                    self.rollup(start.chain)?,
                    start,
                    Crossing::Withdrawal(Withdrawal::from_log(&log.content())?),
                )),
            }
        })
    }
}

fn bridged(rollup: &Rollup, start: &BridgeLog, crossing: &Crossing) -> Item {
    let (l1, l2, sent) = (rollup.l1.id.to_string(), rollup.l2.id.to_string(), start.place());
    let (mut item, value, data, messenger, bridge) = match crossing {
        Crossing::Deposit(deposit) => {
            let item = Item::new(
                deposit.hash(),
                Kind::Deposit,
                [l1, l2],
                sent,
                deposit.from,
                deposit.to.into_to(),
                &deposit.data,
            );
            let aliased = U160::from_be_bytes(rollup.contracts.messenger.into_array())
                .wrapping_add(ALIAS.into());
            (item, U256::from(deposit.mint), &deposit.data, aliased.into(), rollup.contracts.bridge)
        }
        Crossing::Withdrawal(withdrawal @ Withdrawal(call)) => {
            let mut item = Item::new(
                withdrawal_key(rollup.l2.id, withdrawal.hash()),
                Kind::Withdrawal,
                [l2, l1],
                sent,
                call.sender,
                Some(call.target),
                &call.data,
            );
            item.withdrawal_hash = Some(withdrawal.hash());
            (item, call.value, &call.data, L2_MESSENGER, L2_STANDARD_BRIDGE)
        }
    };
    item.asset = (!value.is_zero()).then(|| Asset::eth(value));
    let Some(inner) = relayMessageCall::abi_decode(data).ok().filter(|_| item.from == messenger)
    else {
        return item;
    };
    (item.from, item.to) = (inner.sender, Some(inner.target));
    item.call = Call::new(item.to, &inner.message);
    if inner.sender != bridge {
        return item;
    }
    if let Ok(finalizeBridgeETHCall { from, to, .. }) = SolCall::abi_decode(&inner.message) {
        (item.from, item.to) = (from, Some(to));
    } else if let Ok(call) = finalizeBridgeERC20Call::abi_decode(&inner.message) {
        (item.from, item.to) = (call.from, Some(call.to));
        item.asset = Some(Asset::new(Some(call.remoteToken), call.amount, Default::default()));
    }
    item
}
