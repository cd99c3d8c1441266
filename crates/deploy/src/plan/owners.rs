//! Compares the protocols' owned contracts with the intent, and between chains.
//!
//! Anyone can run a contract's init code on any chain, and its first owner rules there, even after a rotation.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, U256};
use crosstie_artifacts::abi::lane::{blockHashesOfCall, everBelievedCall, ownerCall};
use crosstie_chain::Call;

use super::{
    lane::hand_over,
    senders::Actors,
    simulation::{Simulation, Simulations},
};
use crate::{
    Error, Intent,
    arguments::{self, Names},
    expectation::Read,
    intent::{Entry, Kind},
};

/// Each contract with the place of its owner among its constructor's arguments.
const OWNED: [(&str, usize); 4] =
    [("CRCInbox", 0), ("FeeVault", 0), ("VibcDispatcher", 1), ("ERC7786Gateway", 1)];

/// Runs after the intent's calls. Gives a new chain's contracts to their present owners, and refuses a Wisp
/// inbox that believes a chain which the intent does not state. When only comparing, it gives those differences.
pub(super) fn plan(
    intent: &Intent,
    names: &Names,
    simulations: &mut Simulations,
    actors: Actors,
) -> Result<Vec<String>, Error> {
    let mut differences = Vec::new();
    for entry in &intent.entries {
        if let Kind::Part { contract, arguments } = &entry.kind
            && let Some((_, place)) = OWNED.iter().find(|(owned, _)| owned == contract)
        {
            let addresses = [names[&entry.name], arguments::address(&arguments[*place], names)?];
            differences.extend(compare(entry, addresses, simulations, actors)?);
        }
    }
    Ok(differences)
}

fn compare(
    entry: &Entry,
    [contract, first_owner]: [Address; 2],
    simulations: &mut Simulations,
    actors: Actors,
) -> Result<Vec<String>, Error> {
    let (name, mut owners, mut differences) = (&entry.name, BTreeMap::new(), Vec::new());
    for (id, simulation) in simulations.iter_mut().filter(|(id, _)| entry.goes_to(**id)) {
        owners.insert(*id, simulation.read(contract, ownerCall {})?.unwrap_or_default());
        differences.extend(unstated(simulation, contract)?.into_iter().map(|(other, source)| {
            format!("{name} on chain {id} believes chain {other} by {source}, which the intent does not state; state it, or have its owner call setBlockHashes({other}, 0)")
        }));
    }
    let later = BTreeSet::from_iter(owners.values().copied().filter(|owner| *owner != first_owner));
    if later.len() > 1 {
        differences.push(format!("{name} has different owners, {owners:?}; make them agree"));
    }
    if let Some(first) = differences.first().filter(|_| !actors.only_compare) {
        return Err(entry.location.error(format_args!("{first}. Nothing was sent")));
    }
    if let [present] = Vec::from_iter(later)[..] {
        for simulation in simulations.values_mut().filter(|simulation| entry.goes_to(simulation.id))
        {
            simulation.make_call(hand_over(name, contract, present, &entry.location), actors)?;
        }
    }
    Ok(differences)
}

/// The chains that an inbox believes, and that no call of the intent is about.
fn unstated(simulation: &mut Simulation, inbox: Address) -> Result<BTreeMap<U256, Address>, Error> {
    let mut found = BTreeMap::new();
    for other in simulation.read(inbox, everBelievedCall {})?.unwrap_or_default() {
        let getter = blockHashesOfCall { chainId: other };
        let own = Call::new(inbox, &getter);
        let is_stated = simulation
            .plan
            .expectations
            .iter()
            .any(|done| matches!(&done.read, Read::Call(call) if *call == own));
        let source =
            simulation.read(inbox, getter)?.filter(|source| !source.is_zero() && !is_stated);
        found.extend(source.map(|source| (other, source)));
    }
    Ok(found)
}
