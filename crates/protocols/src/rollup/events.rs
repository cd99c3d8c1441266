//! What the logs of the portal and the message passer mean. Only a call between the standard bridges
//! counts as a transfer of tokens, since anybody can make a call that looks like one.

use alloy_primitives::{Address, B256, U160, U256, address, keccak256};
use alloy_sol_types::{SolCall, SolEvent, sol};
use crosstie_chain::Log;
use crosstie_messaging::{Event, History, Key, Kind, Role, Stage, Summary};
use crosstie_protocol::{
    addresses::{L2_MESSENGER, L2_STANDARD_BRIDGE, MESSAGE_PASSER},
    rollup::{
        Deposit, Withdrawal,
        abi::{MessagePassed, TransactionDeposited, WithdrawalFinalized},
    },
};

use super::Rollup;

pub(super) const DEPOSIT: Kind = Kind {
    name: "deposit",
    title: "Deposit",
    stages: &[Stage::Sent, Stage::Confirmed],
    has_refunds: false,
};
pub(super) const WITHDRAWAL: Kind = Kind {
    name: "withdrawal",
    title: "Withdrawal",
    stages: &[Stage::Sent, Stage::Proven, Stage::Confirmed],
    has_refunds: false,
};
/// What the portal adds to the address of a contract that deposits.
const ALIAS: Address = address!("0x1111000000000000000000000000000000001111");

sol! {
    function relayMessage(uint256 nonce, address sender, address target, uint256 value, uint256 minGasLimit, bytes message);
    function finalizeBridgeETH(address from, address to, uint256 amount, bytes extraData);
    function finalizeBridgeERC20(address localToken, address remoteToken, address from, address to, uint256 amount, bytes extraData);
}

/// A deposit or a withdrawal.
pub(super) enum Crossing {
    Deposit(Deposit),
    Withdrawal(Withdrawal),
}

impl Crossing {
    fn of(log: &Log) -> Option<Self> {
        let deposit = Deposit::from_log(&log.content(), log.block_hash, log.log_index);
        deposit
            .map(Self::Deposit)
            .or_else(|| Withdrawal::from_log(&log.content()).map(Self::Withdrawal))
    }

    pub(super) fn begun_in(history: &History) -> Self {
        Self::of(&history.first.log)
            .expect("a rollup's history starts with a deposit or a withdrawal")
    }
}

/// A withdrawal's own hash names no chain, so two L2s can share it.
fn withdrawal_key(l2: u64, withdrawal: B256) -> B256 {
    keccak256([U256::from(l2).into(), withdrawal].map(|word: B256| word.0).concat())
}

pub(super) fn watched(Rollup { l1, l2, contracts }: &Rollup, chain: u64) -> Vec<(Address, B256)> {
    let all = [
        (l1.id, contracts.portal, TransactionDeposited::SIGNATURE_HASH),
        (l1.id, contracts.portal, WithdrawalFinalized::SIGNATURE_HASH),
        (l2.id, MESSAGE_PASSER, MessagePassed::SIGNATURE_HASH),
    ];
    all.into_iter()
        .filter(|(on, ..)| *on == chain)
        .map(|(_, emitter, topic)| (emitter, topic))
        .collect()
}

pub(super) fn decode(
    Rollup { l1, l2, contracts }: &Rollup,
    chain: u64,
    timestamp: u64,
    log: &Log,
) -> Option<Event> {
    let (hash, role) = match Crossing::of(log) {
        Some(Crossing::Deposit(deposit)) => (deposit.hash(), Role::Start { destination: None }),
        Some(Crossing::Withdrawal(withdrawal)) => (
            withdrawal_key(l2.id, withdrawal.hash()),
            Role::Start { destination: Some(U256::from(l1.id)) },
        ),
        None => {
            let finalized = WithdrawalFinalized::decode_log_data(&log.content()).ok()?;
            (withdrawal_key(l2.id, finalized.withdrawalHash), Role::End { claim: None })
        }
    };
    Some(Event {
        key: Key { protocol: contracts.portal, hash },
        role,
        chain,
        timestamp,
        log: log.clone(),
    })
}

pub(super) fn describe(
    Rollup { l1, l2, contracts }: &Rollup,
    history: &History,
) -> Option<Summary> {
    let plain = |kind, destination: u64, from, to, value: U256, data| Summary {
        kind,
        destination: U256::from(destination),
        from,
        to,
        asset: (!value.is_zero()).then_some((None, value)),
        target: to,
        data,
        alias: None,
        details: Vec::new(),
        is_answer: false,
        expires_at: None,
        delivered: None,
    };
    let (mut summary, messenger, bridge) = match Crossing::of(&history.first.log)? {
        Crossing::Deposit(Deposit { from, to, mint, data, .. }) => {
            let aliased =
                U160::from_be_bytes(contracts.messenger.into_array()).wrapping_add(ALIAS.into());
            (
                plain(DEPOSIT, l2.id, from, to.into_to(), U256::from(mint), data),
                aliased.into(),
                contracts.bridge,
            )
        }
        Crossing::Withdrawal(withdrawal) => {
            let (alias, call) = (Some(withdrawal.hash()), withdrawal.0);
            let summary =
                plain(WITHDRAWAL, l1.id, call.sender, Some(call.target), call.value, call.data);
            (Summary { alias, ..summary }, L2_MESSENGER, L2_STANDARD_BRIDGE)
        }
    };
    let Some(inner) =
        relayMessageCall::abi_decode(&summary.data).ok().filter(|_| summary.from == messenger)
    else {
        return Some(summary);
    };
    let target = Some(inner.target);
    summary = Summary { from: inner.sender, to: target, target, data: inner.message, ..summary };
    if inner.sender != bridge {
        return Some(summary);
    }
    if let Ok(finalizeBridgeETHCall { from, to, .. }) = SolCall::abi_decode(&summary.data) {
        (summary.from, summary.to) = (from, Some(to));
    } else if let Ok(call) = finalizeBridgeERC20Call::abi_decode(&summary.data) {
        (summary.from, summary.to) = (call.from, Some(call.to));
        summary.asset = Some((Some(call.remoteToken), call.amount));
    }
    Some(summary)
}
