//! Runs each chain's planned transactions on its own node, which decides whether they work and
//! what gas they take. A request that starts in the middle of the plan gets revm's state there, as
//! state overrides.

mod diagnosis;
mod requests;

use std::ops::Range;

use alloy_primitives::{Address, U64};
use crosstie_chain::{Call, Error as ChainError, MAX_GAS, Rpc, Sender, Tag};
use crosstie_sim::dry_run::Change;
use futures::{StreamExt, future::join_all, stream};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::OnceCell;

use super::{
    model::{Action, Item},
    simulation::{Simulation, Simulations, wait},
};
use crate::Error;

/// The most gas of one `eth_simulateV1`. By default geth and reth allow a request 50 million.
const GAS_PER_REQUEST: u64 = 45_000_000;
/// The most steps of one chain that are tried alone at the same time.
const AT_ONCE: usize = 8;

/// One planned transaction.
struct Step<'a> {
    /// Its index among the plan's items.
    index: usize,
    /// Its index in the dry run's history.
    position: usize,
    item: &'a Item,
    from: Address,
    call: &'a Call,
    /// The gas that it used on revm.
    gas: u64,
}

/// What a node says of a step.
#[derive(Clone)]
enum Verdict {
    /// It takes this gas, and works with [`Sender::headroom`] of it.
    Confirmed(u64),
    /// It works, but no gas limit is known to be enough.
    Works(Option<u64>),
    Fails(String),
    /// The node cannot run it, for this reason.
    Unshown(String),
}

/// One chain's node, and the dry run that it is to repeat.
struct Node<'a> {
    rpc: &'a Rpc,
    history: &'a [Change],
    block_gas: u64,
    /// The time of the next block, if that is later than the head's, as on an idle dev node.
    clock: Option<U64>,
    /// Whether `eth_estimateGas` and `eth_call` obey state overrides.
    obeys_overrides: OnceCell<[bool; 2]>,
}

/// Asks all the nodes at the same time, and puts their gas into the plans.
pub(super) fn confirm(simulations: &mut Simulations, notes: &mut Vec<String>) -> Result<(), Error> {
    let answers = wait(join_all(simulations.values().map(verdicts)));
    for (simulation, verdicts) in simulations.values_mut().zip(answers) {
        let (mut measured, mut unshown) = (true, Vec::new());
        for (index, verdict) in verdicts? {
            let name = simulation.plan.items[index].name.clone();
            measured &= matches!(verdict, Verdict::Confirmed(_));
            match verdict {
                Verdict::Confirmed(gas) | Verdict::Works(Some(gas)) => {
                    simulation.plan.items[index].action.set_gas(gas);
                }
                Verdict::Works(None) => {}
                Verdict::Fails(cause) => return Err(refusal(simulation, index, &cause)),
                Verdict::Unshown(reason) => unshown.push((name, reason)),
            }
        }
        simulation.plan.measured = measured;
        if let Some((name, reason)) = unshown.first() {
            notes.push(format!(
                "the node of chain {} cannot try {} of the transactions, the first for {name}: {reason}. Only revm has run those, and their gas is revm's",
                simulation.id,
                unshown.len()
            ));
        }
    }
    Ok(())
}

fn refusal(simulation: &Simulation, index: usize, cause: &str) -> Error {
    let Item { name, action, .. } = &simulation.plan.items[index];
    match action {
        Action::Deploy { .. } => simulation.failure(name, &cause),
        _ => Error::Input(format!(
            "a call of {name} cannot be made on chain {}: {cause}. Nothing was sent",
            simulation.id
        )),
    }
}

/// The plan's transactions, each matched with its run on revm.
fn steps(simulation: &Simulation) -> Vec<Step<'_>> {
    let (history, mut next) = (simulation.dry_run.history(), 0);
    let steps = simulation.plan.items.iter().enumerate().filter_map(|(index, item)| {
        // A relay cannot run on a node before its message is sent.
        let is_relay = matches!(item.action, Action::ReceiveIntroduction { .. });
        let (call, gas) = item.action.transaction().filter(|_| !is_relay)?;
        let (position, from) = (next..history.len()).find_map(|position| {
            let (from, run) = history[position].transaction.as_ref()?;
            (run == call).then_some((position, *from))
        })?;
        next = position + 1;
        Some(Step { index, position, item, from, call, gas })
    });
    steps.collect()
}

/// Runs of steps that follow each other in the history, and whose gas fits one request.
fn groups(steps: &[Step]) -> Vec<Range<usize>> {
    let (mut groups, mut gas) = (Vec::<Range<usize>>::new(), 0);
    for (index, step) in steps.iter().enumerate() {
        gas += Sender::headroom(step.gas);
        match groups.last_mut() {
            Some(last)
                if gas <= GAS_PER_REQUEST && steps[index - 1].position + 1 == step.position =>
            {
                last.end += 1;
            }
            _ => {
                groups.push(index..index + 1);
                gas = Sender::headroom(step.gas);
            }
        }
    }
    groups
}

/// The verdict on each item that has a transaction, by the item's index.
async fn verdicts(simulation: &Simulation) -> Result<Vec<(usize, Verdict)>, Error> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Head {
        gas_limit: U64,
        timestamp: U64,
    }
    let steps = steps(simulation);
    let Some(chain) = simulation.chain.as_ref().filter(|_| !steps.is_empty()) else {
        return Ok(Vec::new());
    };
    let head: Head = chain.rpc.call("eth_getBlockByNumber", json!([Tag::Latest, false])).await?;
    let node = Node {
        rpc: &chain.rpc,
        history: simulation.dry_run.history(),
        block_gas: head.gas_limit.to(),
        clock: Some(U64::from(simulation.dry_run.block().1)).filter(|time| *time > head.timestamp),
        obeys_overrides: OnceCell::new(),
    };
    if let Some((step, cause)) = node.missing_opcode(&steps).await? {
        return Ok(vec![(step.index, Verdict::Fails(cause))]);
    }
    let mut all = Vec::new();
    for group in groups(&steps) {
        let group = &steps[group];
        let together =
            node.together(group).await.into_iter().map(Some).chain(std::iter::repeat(None));
        let each = group.iter().zip(together).map(async |(step, verdict)| {
            Ok::<_, ChainError>((step.index, node.judge(step, verdict).await?))
        });
        let mut each = stream::iter(Vec::from_iter(each)).buffered(AT_ONCE);
        while let Some((index, verdict)) = each.next().await.transpose()? {
            let fails = matches!(verdict, Verdict::Fails(_));
            all.push((index, verdict));
            if fails {
                return Ok(all);
            }
        }
    }
    Ok(all)
}

impl Node<'_> {
    /// The verdicts on as many steps as succeed in a row in `eth_simulateV1`.
    async fn together(&self, steps: &[Step<'_>]) -> Vec<Verdict> {
        let limits = |gas: &[u64]| Vec::from_iter(gas.iter().map(|gas| Sender::headroom(*gas)));
        let on_revm = Vec::from_iter(steps.iter().map(|step| step.gas));
        let Ok(first) = self.simulate(steps, &limits(&on_revm)).await else { return Vec::new() };
        if first == on_revm {
            return first.into_iter().map(Verdict::Confirmed).collect();
        }
        // A step that is short of gas may catch that and succeed, so its gas is measured with plenty.
        let plenty = Vec::from_iter(steps.iter().map(|step| self.plenty(step)));
        let used = self.simulate(steps, &plenty).await.unwrap_or_default();
        let again = self.simulate(&steps[..used.len()], &limits(&used)).await.unwrap_or_default();
        let verdict = |(index, gas): (usize, &u64)| match again.get(index) == Some(gas) {
            true => Verdict::Confirmed(*gas),
            false => Verdict::Works(Some(*gas)),
        };
        used.iter().enumerate().map(verdict).collect()
    }

    /// More than a step needs even under EIP-8037, which makes state up to eight times as dear.
    fn plenty(&self, step: &Step) -> u64 {
        (10 * step.gas + 200_000).min(self.block_gas)
    }

    /// The last word on a step, given what [`Self::together`] found.
    async fn judge(&self, step: &Step<'_>, found: Option<Verdict>) -> Result<Verdict, ChainError> {
        let verdict = match found {
            // Simulations ignore the cap on a transaction's gas, and estimates do not.
            Some(Verdict::Confirmed(gas) | Verdict::Works(Some(gas))) if gas > MAX_GAS => {
                self.alone(step).await?
            }
            Some(verdict) => verdict,
            None => self.alone(step).await?,
        };
        Ok(match verdict {
            Verdict::Confirmed(gas) | Verdict::Works(Some(gas))
                if Sender::headroom(gas) > self.block_gas =>
            {
                Verdict::Fails(format!(
                    "it needs {gas} gas and a margin, and the chain's block gas limit is {}; split it",
                    self.block_gas
                ))
            }
            Verdict::Fails(said) => Verdict::Fails(self.explain(step, said).await),
            verdict => verdict,
        })
    }

    /// Tries one step by the best method that the node has.
    async fn alone(&self, step: &Step<'_>) -> Result<Verdict, ChainError> {
        let loaded = &self.history[step.position].loaded;
        let overrides = self.overrides(step, |account| loaded.contains(account));
        let [estimates, calls] = match overrides.is_empty() {
            true => [true; 2],
            false => *self.obeys_overrides.get_or_try_init(|| self.probe_overrides()).await?,
        };
        let request = crosstie_chain::request(step.from, step.call);
        if estimates {
            let gas = self.ask::<U64>("eth_estimateGas", request, overrides).await?;
            return Ok(gas.map_or_else(Verdict::Fails, |gas| Verdict::Confirmed(gas.to())));
        }
        if let Ok(used) = self.simulate(std::slice::from_ref(step), &[self.plenty(step)]).await {
            let failed = || Verdict::Fails("it does not succeed in eth_simulateV1".into());
            return Ok(used.first().map_or_else(failed, |gas| Verdict::Works(Some(*gas))));
        }
        if calls {
            let output = self.ask::<serde::de::IgnoredAny>("eth_call", request, overrides).await?;
            return Ok(output.map_or_else(Verdict::Fails, |_| Verdict::Works(None)));
        }
        Ok(Verdict::Unshown(
            "it follows from earlier ones, and the node has neither eth_simulateV1 nor state overrides"
                .into(),
        ))
    }
}
