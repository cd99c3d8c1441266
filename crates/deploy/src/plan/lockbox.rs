//! What a lockbox takes from its original token.

use alloy_primitives::Address;
use alloy_sol_types::{SolCall, SolValue};
use crosstie_artifacts::abi::{decimalsCall, nameCall, symbolCall};
use crosstie_chain::Call;
use crosstie_sim::dry_run::DryRun;

use crate::{
    Error, Pinned, arguments,
    intent::{Argument, Entry, Lockbox, Metadata, Value},
};

pub(super) fn error(entry: &Entry, lockbox: &Lockbox, cause: &str) -> Error {
    lockbox
        .original
        .location
        .error(format_args!("{} on chain {}: {cause}", entry.name, lockbox.home))
}

/// The constructor's arguments.
pub(super) fn arguments(
    lockbox: &Lockbox,
    metadata: Metadata,
) -> Result<Vec<Argument>, &'static str> {
    let Metadata { name: Some(name), symbol: Some(symbol), decimals: Some(decimals) } = metadata
    else {
        return Err(
            "the original does not give its name, symbol and decimals; add what it lacks to the entry",
        );
    };
    let Argument { location, value: original } = lockbox.original.clone();
    let [decimals, home] = [decimals.into(), lockbox.home].map(|n| Value::Literal(n.to_string()));
    let bridge = lockbox.route.argument();
    let values = [Value::Text(name), Value::Text(symbol), decimals, original, home];
    Ok(values
        .into_iter()
        .chain(bridge)
        .map(|value| Argument { location: location.clone(), value })
        .collect())
}

/// What the entry was deployed with. It stays, even if the original has since been renamed.
pub(super) fn pinned(old: &Pinned, original: Address, home: u64) -> Option<Metadata> {
    let [name, symbol, decimals, token, chain, ..] =
        &arguments::decode(&old.parameters, &old.arguments)[..]
    else {
        return None;
    };
    let same = old.contract.contains("Lockbox")
        && token.as_address()? == original
        && chain.as_uint()?.0 == home;
    same.then(|| Metadata {
        name: name.as_str().map(Into::into),
        symbol: symbol.as_str().map(Into::into),
        decimals: decimals.as_uint().map(|(n, _)| n.saturating_to()),
    })
}

/// Fills in what `given` lacks from the original, and checks given decimals against it.
pub(super) fn read(
    chain: &mut DryRun,
    original: Address,
    given: Metadata,
) -> Result<Metadata, String> {
    if chain.code(original).map_err(|error| error.to_string())?.is_empty() {
        return Err(format!(
            "the original token {original} has no code there; check `original` and `home_chain`"
        ));
    }
    let mut ask = |calldata: Vec<u8>| match chain.call(&Call::raw(original, calldata)) {
        Err(error @ crosstie_sim::Error::Rejected(_)) => Err(error.to_string()),
        answer => Ok(answer.unwrap_or_default()),
    };
    let name = text(&ask(nameCall {}.abi_encode())?).map(|name| format!("{name} Lockbox"));
    let symbol = text(&ask(symbolCall {}.abi_encode())?).map(|symbol| format!("{symbol}-L"));
    let decimals =
        decimalsCall::abi_decode_returns_validate(&ask(decimalsCall {}.abi_encode())?).ok();
    if let Some((given, actual)) =
        given.decimals.zip(decimals).filter(|(given, actual)| given != actual)
    {
        return Err(format!(
            "decimals is {given}, but the original has {actual}, and amounts convert unit for unit; remove it"
        ));
    }
    Ok(given.or(Metadata { name, symbol, decimals }))
}

/// A string, or the padded `bytes32` that some old tokens return.
fn text(answer: &[u8]) -> Option<String> {
    let text = match answer.len() {
        32 => String::from_utf8(answer.to_vec()).ok()?.trim_end_matches('\0').to_owned(),
        _ => String::abi_decode(answer).ok()?,
    };
    Some(text).filter(|text| !text.is_empty())
}
