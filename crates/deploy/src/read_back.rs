//! Asks a chain whether a contract is what the plan says.

use alloy_primitives::{Address, keccak256};
use alloy_sol_types::sol;
use crosstie_artifacts::Bundle;
use crosstie_chain::{Call, Chain};

use crate::{Action, Error, Item, Pinned, arguments, state::Observed};

/// Getters whose value an owner may have changed since an earlier run.
const CHANGEABLE: &[&str] = &["owner", "attesters", "threshold"];

sol!(function owner() returns (address););

/// A contract's code hash and owner, as they are now.
pub(crate) async fn observe(chain: &Chain, address: Address) -> Result<Observed, Error> {
    let (code, owner) =
        tokio::join!(chain.rpc.code(address), chain.rpc.read(address, ownerCall {}));
    match owner {
        Err(error) if error.is_transient() => Err(error.into()),
        owner => Ok(Observed { code_hash: keccak256(code?), owner: owner.ok() }),
    }
}

/// Every contract must have code. One of the suite must also have the code that revm gave it, and
/// each getter named after a constructor's parameter must return that argument.
pub(crate) async fn read_back(
    chain: &Chain,
    item: &Item,
    pinned: Option<&Pinned>,
) -> Result<(), Error> {
    let wrong = |what: String| {
        Error::Input(format!(
            "{} at {} on chain {} {what}; do not use it",
            item.name, item.address, chain.id
        ))
    };
    let code = chain.rpc.code(item.address).await?;
    if code.is_empty() {
        return Err(wrong("has no code after its deployment".into()));
    }
    let ours = |pinned: &Pinned| {
        Bundle::embedded().get(&pinned.contract).ok().filter(|ours| ours.source == pinned.source)
    };
    let Some((pinned, artifact)) = pinned.and_then(|pinned| Some((pinned, ours(pinned)?))) else {
        return Ok(());
    };
    let planned = if let Action::Deploy { code, .. } = &item.action { Some(code) } else { None };
    if planned.is_some_and(|planned| *planned != code) {
        return Err(wrong("has other code than the simulation gave it".into()));
    }
    for (parameter, value) in pinned
        .parameters
        .iter()
        .zip(arguments::decode(&pinned.parameters, pinned.arguments_for(chain.id)))
    {
        let name = parameter.name.trim_matches('_');
        let getter = artifact
            .abi
            .function(name)
            .and_then(|overloads| overloads.iter().find(|f| f.inputs.is_empty()));
        let Some(getter) = getter.filter(|_| planned.is_some() || !CHANGEABLE.contains(&name))
        else {
            continue;
        };
        let answer = match chain
            .rpc
            .simulate(Address::ZERO, &Call::raw(item.address, getter.selector()))
            .await
        {
            Err(error) if error.is_transient() => return Err(error.into()),
            answer => answer.unwrap_or_default(),
        };
        if answer != value.abi_encode() {
            return Err(wrong(format!(
                "answers {name}() with something other than its constructor's argument"
            )));
        }
    }
    Ok(())
}
