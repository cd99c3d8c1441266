//! Sorts entries topologically by the references in their arguments.

use std::collections::BTreeSet;

use crosstie_artifacts::printable;
use crosstie_sim::genesis::PREDEPLOYS;

use super::model::{
    Argument, CREATE3_FACTORY, Creation, Entry, Kind, Location, TOKEN_BRIDGE, Value,
};
use crate::{Error, suggest::suggest};

pub(super) fn sort(mut entries: Vec<Entry>) -> Result<Vec<Entry>, Error> {
    let mut ready: BTreeSet<String> =
        PREDEPLOYS.iter().map(|predeploy| predeploy.name.to_owned()).collect();
    ready.extend([TOKEN_BRIDGE, CREATE3_FACTORY].map(String::from));
    let mut names = ready.clone();
    if let Some(twin) = entries.iter().find(|entry| !names.insert(entry.name.clone())) {
        return Err(twin.location.error(format_args!(
            "the name {} is taken by another entry or a predeploy",
            twin.name
        )));
    }
    if let Some((name, location)) =
        entries.iter().flat_map(references).find(|(name, _)| !names.contains(*name))
    {
        let advice = suggest(name, names.iter().map(String::as_str));
        return Err(location.error(format_args!("no entry is named `{}`{advice}", printable(name))));
    }
    let mut sorted = Vec::new();
    while let Some(first) = entries.first() {
        let needs_only = |known: &dyn Fn(&str) -> bool| {
            entries.iter().position(|entry| {
                references(entry).iter().all(|(name, _)| ready.contains(*name) || known(name))
            })
        };
        // A create3 address is known beforehand, but a constructor may call what it names.
        let is_create3 = |name: &str| {
            entries.iter().any(|entry| entry.name == name && entry.creation.is_create3)
        };
        let Some(next) = needs_only(&|_| false).or_else(|| needs_only(&is_create3)) else {
            let stuck = printable(
                &entries.iter().map(|entry| entry.name.as_str()).collect::<Vec<_>>().join(", "),
            );
            return Err(first.location.error(format_args!(
                "the arguments of [{stuck}] name each other in a circle, and an address depends on its arguments; give one `method = \"create3\"`, or set one with a call"
            )));
        };
        ready.insert(entries[next].name.clone());
        sorted.push(entries.remove(next));
    }
    Ok(sorted)
}

/// The names that an entry's arguments hold, each with its location.
pub(crate) fn references(entry: &Entry) -> Vec<(&str, &Location)> {
    fn within(arguments: &[Argument]) -> Vec<(&str, &Location)> {
        let each = arguments.iter().flat_map(|argument| match &argument.value {
            // `Bridge.escrow` is a part of the entry `Bridge`, and `Token@10` is `Token` on chain 10.
            Value::Reference(name) => {
                vec![(name.split(['.', '@']).next().unwrap_or(name), &argument.location)]
            }
            Value::List(items) => within(items),
            _ => Vec::new(),
        });
        each.collect()
    }
    let Creation { arguments_on, proxy, .. } = &entry.creation;
    let of_proxy = proxy.iter().flat_map(|proxy| {
        proxy.initializer.iter().map(|call| &call.arguments).chain(proxy.arguments_on.values())
    });
    let mut names =
        Vec::from_iter(arguments_on.values().chain(of_proxy).flat_map(|list| within(list)));
    names.extend(match &entry.kind {
        Kind::Proxy(_) => Vec::new(),
        Kind::Suite { arguments, .. }
        | Kind::Own { arguments, .. }
        | Kind::Part { arguments, .. } => within(arguments),
        Kind::Token(token) => within(&token.details),
        Kind::Bridge(bridge) => {
            bridge.addresses().map(std::slice::from_ref).flat_map(within).collect()
        }
        Kind::Lockbox(lockbox) => within(std::slice::from_ref(&lockbox.original)),
    });
    names
}
