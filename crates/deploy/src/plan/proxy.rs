//! An entry behind an ERC-1967 proxy: its two contracts, and its upgrades.

use alloy_json_abi::{JsonAbi, Param};
use alloy_primitives::{Address, Bytes};
use alloy_sol_types::{SolValue, sol};
use crosstie_artifacts::printable;
use crosstie_chain::Call;

use super::{model::Purpose, senders::Step};
use crate::{
    Error, Pinned, State,
    arguments::{self, Names},
    expectation::Expectation,
    intent::{Argument, Creation, Entry, Kind, Proxy},
};

sol! {
    function upgradeToAndCall(address implementation, bytes data);
    function upgradeTo(address implementation);
}

pub(super) fn implementation_name(entry: &Entry) -> String {
    format!("{}.implementation", entry.name)
}

/// The entry of an entry's implementation.
pub(super) fn implementation_of(entry: &Entry) -> Entry {
    Entry { name: implementation_name(entry), creation: Creation::default(), ..entry.clone() }
}

/// The entry of an entry's proxy, if it has one.
pub(super) fn entry_of(entry: &Entry) -> Option<Entry> {
    let mut proxy = entry.clone();
    proxy.kind = Kind::Proxy(proxy.creation.proxy.take()?);
    Some(proxy)
}

/// The implementation with which a proxy is created.
pub(super) fn first_implementation(proxy: &Pinned) -> Address {
    proxy.arguments.get(12..32).map(Address::from_slice).unwrap_or_default()
}

/// `given` are the initializer's arguments on one chain, if they differ there.
pub(super) fn constructor_arguments(
    entry: &Entry,
    proxy: &Proxy,
    parameters: &[Param],
    implementation: Address,
    given: Option<&Vec<Argument>>,
    names: &Names,
) -> Result<Bytes, Error> {
    if !parameters.iter().map(|parameter| &parameter.ty).eq(["address", "bytes"]) {
        return Err(entry.location.error(
            "the constructor of `proxy.contract` must take (address implementation, bytes data)",
        ));
    }
    let initializer = proxy
        .initializer
        .as_ref()
        .map(|call| arguments::calldata(call, given.unwrap_or(&call.arguments), names));
    Ok((implementation, initializer.transpose()?.unwrap_or_default()).abi_encode_params().into())
}

/// Refuses a proxy that a stranger could initialize, and an implementation that would end its upgrades.
pub(super) fn check_interface(
    entry: &Entry,
    proxy: &Proxy,
    abi: &JsonAbi,
    is_new: bool,
) -> Result<(), Error> {
    let name = &entry.name;
    if let Some(initializer) =
        abi.function("initialize").filter(|_| is_new && proxy.initializer.is_none())
    {
        return Err(entry.location.error(format_args!(
            "anyone could initialize {name} first; give its proxy `function = \"{}\"` and `args`. Nothing was sent",
            printable(&initializer[0].signature())
        )));
    }
    if abi.function("upgradeToAndCall").is_none() {
        return Err(entry.location.error(format_args!(
            "{name} has no upgradeToAndCall, so its proxy could never be upgraded; inherit a UUPS base, or remove `proxy`. Nothing was sent"
        )));
    }
    Ok(())
}

/// Refuses an upgrade from the implementation at `old` whose storage would conflict.
pub(super) fn check_layout(
    entry: &Entry,
    state: &State,
    chain: u64,
    old: Address,
    new: &Pinned,
) -> Result<(), Error> {
    let layouts =
        state.record_of(old).and_then(|(_, old)| old.layout.as_ref()).zip(new.layout.as_ref());
    let problem = match layouts {
        Some((old, new)) => old
            .conflict(new)
            .map(|conflict| format!("its storage layout conflicts: {}", printable(&conflict))),
        None => Some(format!(
            "the state does not have the storage layout of its implementation there, {old}"
        )),
    };
    problem.map_or(Ok(()), |problem| {
        Err(entry.location.error(format_args!(
            "{} cannot be upgraded on chain {chain}, since {problem}. Keep each variable in its place and add new ones at the end; or, having checked it yourself, set `proxy.skip_layout_check`. Nothing was sent",
            entry.name
        )))
    })
}

/// The step that gives a proxy an implementation. `has_upgrade_to` says that its present one is
/// OpenZeppelin's version 4, whose `upgradeToAndCall` fails without a call.
pub(super) fn upgrade<'a>(
    entry: &'a Entry,
    proxy: &Proxy,
    [address, implementation]: [Address; 2],
    has_upgrade_to: bool,
    names: &Names,
) -> Result<Step<'a>, Error> {
    let data = proxy
        .on_upgrade
        .as_ref()
        .map(|call| arguments::calldata(call, &call.arguments, names))
        .transpose()?;
    let call = match data {
        None if has_upgrade_to => Call::new(address, &upgradeToCall { implementation }),
        data => Call::new(
            address,
            &upgradeToAndCallCall { implementation, data: data.unwrap_or_default() },
        ),
    };
    let from = proxy.upgrader.as_ref().map(|from| arguments::address(from, names)).transpose()?;
    let (done, purpose) =
        (Expectation::of_implementation(address, implementation), Purpose::Upgrade(implementation));
    Ok(Step { name: &entry.name, location: &entry.location, call, purpose, done, from })
}
