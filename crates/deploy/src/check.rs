//! Compares the chains with an intent and its state. It needs no key, and sends nothing.

use alloy_primitives::{Address, keccak256};
use alloy_sol_types::SolCall;
use crosstie_artifacts::Bundle;
use crosstie_chain::{Chain, Chains};
use futures::future::try_join_all;

use crate::{
    Action, ChainPlan, Error, Intent, Item, Options, Pinned, Plan, Purpose, State, arguments,
    expectation::{Expectation, Read, ownerCall},
    read_back::observe,
};

/// One way in which a chain is not as the intent and the state say.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Drift {
    /// The chain, unless the text names it.
    pub chain_id: Option<u64>,
    /// The entry, unless the text names it.
    pub name: Option<String>,
    /// What differs.
    pub problem: String,
}

/// Gives all that has drifted, and the plan that would mend what can be mended.
pub async fn check(
    intent: &Intent,
    chains: &Chains,
    state: State,
    options: Options,
) -> Result<(Vec<Drift>, Plan), Error> {
    let plan = Plan::make(intent, chains, state, Options { only_compare: true, ..options }).await?;
    let each = plan.chains.iter().map(|(id, part)| on_chain(&chains[id], part, &plan.state));
    let mut drift = try_join_all(each).await?.concat();
    drift.extend(plan.changed.iter().map(|problem| Drift {
        chain_id: None,
        name: None,
        problem: problem.clone(),
    }));
    Ok((drift, plan))
}

async fn on_chain(chain: &Chain, part: &ChainPlan, state: &State) -> Result<Vec<Drift>, Error> {
    let mut drift = Vec::new();
    for item in &part.items {
        let problems = match &item.action {
            Action::Present => match state.record_of(item.address) {
                Some((_, pinned)) => of_contract(chain, part, state, item, pinned).await?,
                None => Vec::new(),
            },
            Action::Deploy { .. }
            | Action::Predeploy
            | Action::CreatedBySetup
            | Action::Factory { .. } => {
                vec![format!("{} has no code", item.address)]
            }
            Action::Call { purpose, done, .. } => {
                let what = match purpose {
                    Purpose::Intent(function) => format!("{function} is not done"),
                    Purpose::Upgrade(_) => "its proxy has another implementation".into(),
                    Purpose::Activation => "it is not activated".into(),
                };
                Vec::from_iter(
                    done.objection_on(chain).await?.map(|objection| format!("{what}: {objection}")),
                )
            }
            Action::ReceiveIntroduction { from, .. } => {
                vec![format!("it has not heard from its twin on chain {from}")]
            }
            Action::Introduce { .. } => Vec::new(),
        };
        let located =
            |problem| Drift { chain_id: Some(chain.id), name: Some(item.name.clone()), problem };
        drift.extend(problems.into_iter().map(located));
    }
    Ok(drift)
}

/// How a contract's code and owner differ from those that it was deployed with.
async fn of_contract(
    chain: &Chain,
    part: &ChainPlan,
    state: &State,
    item: &Item,
    pinned: &Pinned,
) -> Result<Vec<String>, Error> {
    let (address, mut problems) = (item.address, Vec::new());
    let recorded = state.observed.get(&chain.id).and_then(|all| all.get(&address));
    let (code, now) = (chain.rpc.code(address).await?, observe(chain, &[address]).await?[0]);
    if !recorded.map_or_else(
        || pinned.may_have_created(&code),
        |recorded| recorded.code_hash == keccak256(&code),
    ) {
        problems.push(format!("{address} has other code than the state says"));
    }
    // A call whose read is the owner has the last word on it.
    let is_settled_by_call = part.expectations.iter().any(|done| {
        matches!(&done.read, Read::Call(call) if call.to == address && call.data[..] == ownerCall::SELECTOR)
            || now.owner.is_some_and(|owner| {
                done.once_accepted() == Some(Expectation::new(address, ownerCall {}, owner))
            })
    });
    let expected =
        recorded.map_or_else(|| first_owner(pinned, chain.id), |recorded| recorded.owner);
    if let Some(owner) = expected.filter(|owner| Some(*owner) != now.owner && !is_settled_by_call) {
        let actual = now.owner.map_or("nobody".into(), |actual| actual.to_string());
        problems.push(format!(
            "its owner is {actual}, not {owner}; if that is meant, add the hand-over to [[calls]]"
        ));
    }
    Ok(problems)
}

/// The owner that a constructor of Crosstie's was given.
fn first_owner(pinned: &Pinned, chain: u64) -> Option<Address> {
    Bundle::embedded().get(&pinned.contract).ok().filter(|ours| ours.source == pinned.source)?;
    let mut values = pinned
        .parameters
        .iter()
        .zip(arguments::decode(&pinned.parameters, pinned.arguments_for(chain)));
    values.find(|(parameter, _)| parameter.name.trim_matches('_') == "owner")?.1.as_address()
}
