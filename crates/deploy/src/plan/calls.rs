//! Plans the intent's `[[calls]]` on one chain.

use alloy_primitives::Address;
use crosstie_artifacts::printable;
use crosstie_chain::Call;

use super::{
    model::Purpose,
    senders::{Actors, Step},
    simulation::Simulation,
};
use crate::{
    Error,
    arguments::{self, Names},
    expectation::Expectation,
    intent::{Argument, CallEntry, Invocation, Location, Value},
};

/// Plans the calls that are not done, in order.
pub(super) fn plan(
    simulation: &mut Simulation,
    calls: &[CallEntry],
    names: &Names,
    actors: Actors,
    public_accounts: &[Address],
) -> Result<(), Error> {
    let (id, mut all) = (simulation.id, Vec::<(&Location, Expectation, Call)>::new());
    for entry in calls.iter().filter(|entry| entry.chains.contains(&id)) {
        let peers = match &entry.peers {
            Some(peers) => peers.iter().copied().filter(|peer| *peer != id).map(Some).collect(),
            None => vec![None],
        };
        for peer in peers {
            let (call, done) = encode(entry, names, id, peer)?;
            let location = &entry.invocation.location;
            refuse_public(simulation, &call.data, public_accounts, location)?;
            let name = match &entry.to.value {
                Value::Reference(name) => name.clone(),
                _ => call.to.to_string(),
            };
            let function = printable(&entry.invocation.function.name);
            let purpose = Purpose::Intent(
                peer.map_or(function.clone(), |peer| format!("{function} for {peer}")),
            );
            let from =
                entry.from.as_ref().map(|from| arguments::address(from, names)).transpose()?;
            if all.iter().any(|(_, read, other)| *read == done && *other != call) {
                return Err(location.error(
                    "this call has the same `done` as another, so only the first would be made; give it a read of its own, with \"@peer\" if it has peers. Nothing was sent",
                ));
            }
            all.push((location, done.clone(), call.clone()));
            simulation
                .make_call(Step { name: &name, location, call, purpose, done, from }, actors)?;
        }
    }
    for (location, done, _) in all {
        if let Some(objection) = simulation.objection(&done)?.filter(|_| !actors.only_compare) {
            return Err(location.error(format_args!(
                "a later call undoes this one, so both would be made at every run: in the end, {objection}. Remove one; nothing was sent"
            )));
        }
        simulation.plan.expectations.push(done);
    }
    Ok(())
}

/// Refuses calldata that names an account whose key is public, on a live chain.
pub(super) fn refuse_public(
    simulation: &Simulation,
    data: &[u8],
    public_accounts: &[Address],
    location: &Location,
) -> Result<(), Error> {
    match public_accounts.iter().find(|account| simulation.is_live() && arguments::holds(data, **account)) {
        Some(account) => Err(location.error(format_args!(
            "this call names {account}, a dev account whose key is public, and chain {} is not a dev node; use an account of your own",
            simulation.id
        ))),
        None => Ok(()),
    }
}

fn encode(
    entry: &CallEntry,
    names: &Names,
    chain: u64,
    peer: Option<u64>,
) -> Result<(Call, Expectation), Error> {
    let (CallEntry { invocation, done, .. }, filled) =
        (entry, |list| with_ids(list, names, chain, peer));
    let call = |to, invocation: &Invocation| {
        let data = arguments::calldata(
            invocation,
            &with_ids(&invocation.arguments, names, chain, peer)?,
            names,
        )?;
        Ok::<_, Error>(Call::raw(arguments::address(to, names)?, data))
    };
    let expected = arguments::returned(&done.invocation, &filled(&done.returns)?, names)?;
    let getter = printable(&done.invocation.function.signature());
    Ok((
        Call { value: entry.value, ..call(&entry.to, invocation)? },
        Expectation::of_call(call(&done.to, &done.invocation)?, getter, expected),
    ))
}

/// Puts the chains' ids in the place of `@chain` and `@peer`, unless entries have those names.
fn with_ids(
    list: &[Argument],
    names: &Names,
    chain: u64,
    peer: Option<u64>,
) -> Result<Vec<Argument>, Error> {
    let fill = |Argument { location, value }: &Argument| {
        let value = match value {
            Value::Reference(name) if names.contains_key(name) => value.clone(),
            Value::Reference(name) if name == "chain" => Value::Literal(chain.to_string()),
            Value::Reference(name) if name == "peer" => Value::Literal(
                peer.ok_or_else(|| location.error("@peer needs `peers = true` on its call"))?
                    .to_string(),
            ),
            Value::List(items) => Value::List(with_ids(items, names, chain, peer)?),
            value => value.clone(),
        };
        Ok(Argument { location: location.clone(), value })
    };
    list.iter().map(fill).collect()
}
