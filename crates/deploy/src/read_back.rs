//! Asks a chain whether a contract is what the plan says.

use alloy_primitives::{Address, Bytes, keccak256};
use alloy_sol_types::SolCall;
use crosstie_artifacts::Bundle;
use crosstie_chain::{Call, Chain};

use crate::{
    Action, Error, Item, Pinned, State, arguments, expectation::ownerCall, state::Observed,
};

/// Getters whose value an owner may have changed since an earlier run.
const CHANGEABLE: &[&str] = &["owner", "attesters", "threshold"];

/// Each contract's code hash and owner, as they are now.
pub(crate) async fn observe(chain: &Chain, addresses: &[Address]) -> Result<Vec<Observed>, Error> {
    let calls = Vec::from_iter(addresses.iter().map(|at| Call::new(*at, &ownerCall {})));
    let (codes, owners) = tokio::try_join!(
        chain.rpc.codes(addresses),
        chain.rpc.simulate_each(Address::ZERO, &calls)
    )?;
    let each = codes.into_iter().zip(owners).map(|(code, owner)| Observed {
        code_hash: keccak256(code),
        owner: owner.ok().and_then(|output| ownerCall::abi_decode_returns(&output).ok()),
    });
    Ok(each.collect())
}

/// Every contract must have code. One of the suite must also have the code that revm gave it, and
/// each getter named after a constructor's parameter must return that argument.
pub(crate) async fn read_back(chain: &Chain, items: &[&Item], state: &State) -> Result<(), Error> {
    let wrong = |item: &Item, what: &str| {
        Error::Input(format!(
            "{} at {} on chain {} {what}; do not use it",
            item.name, item.address, chain.id
        ))
    };
    let addresses = Vec::from_iter(items.iter().map(|item| item.address));
    let (mut calls, mut expected) = (Vec::new(), Vec::new());
    for (item, code) in items.iter().zip(chain.rpc.codes(&addresses).await?) {
        if code.is_empty() {
            return Err(wrong(item, "has no code after its deployment"));
        }
        let ours = |pinned: &Pinned| {
            let artifact = Bundle::embedded().get(&pinned.contract).ok();
            artifact.filter(|ours| ours.source == pinned.source)
        };
        let pinned = state.contracts.get(&item.name);
        let Some((pinned, artifact)) = pinned.zip(pinned.and_then(ours)) else { continue };
        let planned =
            if let Action::Deploy { code, .. } = &item.action { Some(code) } else { None };
        if planned.is_some_and(|planned| *planned != code) {
            return Err(wrong(item, "has other code than the simulation gave it"));
        }
        let values = arguments::decode(&pinned.parameters, pinned.arguments_for(chain.id));
        for (parameter, value) in pinned.parameters.iter().zip(values) {
            let name = parameter.name.trim_matches('_');
            let getter = (artifact.abi.function(name))
                .and_then(|overloads| overloads.iter().find(|f| f.inputs.is_empty()));
            if let Some(getter) =
                getter.filter(|_| planned.is_some() || !CHANGEABLE.contains(&name))
            {
                calls.push(Call::raw(item.address, getter.selector()));
                expected.push((item, name, Bytes::from(value.abi_encode())));
            }
        }
    }
    let answers = chain.rpc.simulate_each(Address::ZERO, &calls).await?;
    for ((item, name, value), answer) in expected.into_iter().zip(answers) {
        if answer.unwrap_or_default() != value {
            let what =
                format!("answers {name}() with something other than its constructor's argument");
            return Err(wrong(item, &what));
        }
    }
    Ok(())
}
