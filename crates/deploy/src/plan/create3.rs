//! Finds the addresses of the create3 entries, before any entry's arguments are needed.

use alloy_primitives::{Address, B256};

use super::{pins::Pins, simulation::Simulations};
use crate::{
    Error, Intent,
    intent::{CREATE3_FACTORY, Entry, Kind},
    state::Create3,
};

/// The implicit entry of the factory, on the chains of `entry`.
pub(super) fn factory_for(entry: &Entry) -> Entry {
    Entry {
        name: CREATE3_FACTORY.into(),
        location: entry.location.clone(),
        salt: B256::ZERO,
        chains: entry.chains.clone(),
        kind: Kind::Part { contract: CREATE3_FACTORY, arguments: Vec::new() },
        creation: Default::default(),
    }
}

/// Names each create3 entry. `deployer` is the intent's; without one an entry keeps the one in its
/// record, and a new entry takes the payer.
pub(super) fn name_all(
    intent: &Intent,
    pins: &mut Pins,
    [deployer, payer]: [Option<Address>; 2],
    simulations: &mut Simulations,
) -> Result<(), Error> {
    for entry in intent.entries.iter().filter(|entry| entry.creation.is_create3) {
        if !pins.names.contains_key(CREATE3_FACTORY) {
            let factory = pins.pin(&factory_for(entry), simulations)?.address;
            pins.names.insert(CREATE3_FACTORY.into(), factory);
        }
        pins.follow_rename(entry, simulations);
        let old = pins.state.contracts.get(&entry.name).and_then(|old| old.create3.clone());
        let deployer = deployer.or(old.as_ref().map(|old| old.deployer)).or(payer).ok_or_else(|| {
            entry.location.error(format_args!(
                "the create3 address of {} depends on who deploys it, and there is no key; add `deployer` at the top of the intent",
                entry.name
            ))
        })?;
        let name = old.and_then(|old| old.name).unwrap_or_else(|| entry.name.clone());
        let name = (!entry.creation.has_raw_salt).then_some(name);
        let create3 = Create3 { factory: pins.names[CREATE3_FACTORY], deployer, name };
        pins.names.insert(entry.name.clone(), create3.address(entry.salt));
        pins.create3.insert(entry.name.clone(), create3);
    }
    Ok(())
}
