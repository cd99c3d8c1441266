//! What `deploy` shows and asks.

use std::{
    io::{IsTerminal, stdin},
    path::PathBuf,
};

use anyhow::ensure;
use crosstie_artifacts::command_name;
use crosstie_chain::Chains;
use crosstie_deploy::{
    Action, Item, Plan, Purpose, Turn, format_amount, introductions::Introduction,
};
use serde_json::{Value, json};

use super::target::Target;
use crate::output::{Output, note};

fn row(chain: u64, item: &Item, status: &str) -> String {
    format!("{chain}  {:<27} {}  {status}", item.name, item.address)
}

/// What is to be done and what it costs. A live run lists the rest afterwards.
pub(super) fn plan(plan: &Plan, target: Target, output: Output) {
    let postponed = plan.postponed.iter().filter(|_| target != Target::Live);
    plan.notes.iter().chain(postponed).for_each(|line| note(format_args!("note: {line}")));
    let mut actions = plan.chains.values().flat_map(|part| &part.items).map(|item| &item.action);
    if target == Target::Calldata
        && actions.any(|action| matches!(action, Action::ReceiveIntroduction { .. }))
    {
        note(
            "note: tokens cross once the token bridges are introduced. A batch does that only when both exist, and `relay` must then deliver its messages; or run `deploy` with any funded key",
        );
    }
    for (id, part) in &plan.chains {
        let count = part.calls().count();
        if count > 0 && target != Target::Genesis {
            let (plural, cost) = (if count == 1 { "" } else { "s" }, format_amount(part.cost, 18));
            output.say(format_args!(
                "Plan for chain {id}: {count} transaction{plural}, {} gas, about {cost} ETH",
                part.gas
            ));
        }
        for item in &part.items {
            let when = |gas: u64| match item.turn {
                Turn::Now => format!("{gas} gas"),
                Turn::Owner(owner) => format!("by {owner}"),
                Turn::Later => "in a later run".into(),
            };
            match &item.action {
                Action::Deploy { gas, .. } | Action::Factory { gas, .. } => {
                    output.say(row(*id, item, &format!("to deploy, {}", when(*gas))))
                }
                Action::Call { gas, purpose, .. } => {
                    let verb = match purpose {
                        Purpose::Intent(function) => format!("call {function}"),
                        Purpose::Upgrade(implementation) => format!("upgrade to {implementation}"),
                        Purpose::Activation => "activate".into(),
                    };
                    output.say(row(*id, item, &format!("to {verb}, {}", when(*gas))))
                }
                Action::Introduce { gas, to, .. } => {
                    output.say(row(*id, item, &format!("to introduce to {to}, {gas} gas")))
                }
                Action::ReceiveIntroduction { gas, from, .. } => {
                    output.say(row(*id, item, &format!("to hear from {from}, {gas} gas")))
                }
                Action::CreatedBySetup => output.say(row(*id, item, "created with it")),
                _ if target == Target::Live => {}
                Action::Predeploy => output.say(row(*id, item, "to place")),
                Action::Present => output.say(row(*id, item, "already present")),
            }
        }
    }
}

/// Asks before anything is sent to a chain that is not a dev node.
pub(super) fn confirm(plan: &Plan, chains: &Chains) -> anyhow::Result<()> {
    let live =
        plan.chains.iter().filter(|(id, part)| !chains[id].is_dev && part.calls().next().is_some());
    let live: Vec<_> = live.map(|(id, _)| id).collect();
    if live.is_empty() {
        return Ok(());
    }
    note(format_args!("The chains {live:?} are not dev nodes. Send these transactions? [y/N]"));
    ensure!(
        stdin().is_terminal(),
        "there is no terminal to ask on; give --yes to send the plan above. Nothing was sent"
    );
    let mut answer = String::new();
    stdin().read_line(&mut answer)?;
    ensure!(
        matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"),
        "not confirmed, so nothing was sent"
    );
    Ok(())
}

/// Says how to deliver the introductions that a devnet's delay holds back.
pub(super) fn undelivered(introductions: &[Introduction], delay: u64) {
    for Introduction { transaction, .. } in introductions {
        note(format_args!(
            "note: tokens cross once the token bridge's introduction is delivered, in {delay} s: by autorelay, or by `{} relay {transaction}`",
            command_name()
        ));
    }
}

/// `heard` says whether the introductions were delivered.
pub(super) fn outcome(plan: &Plan, heard: bool, output: Output) {
    if plan.chains.values().any(|part| part.calls().next().is_some()) {
        output.say("Read back from the chains:");
    }
    for (id, part) in &plan.chains {
        for item in part.items.iter().filter(|item| item.turn == Turn::Now) {
            let status = match &item.action {
                Action::Present => "already present".into(),
                Action::Call { purpose: Purpose::Activation, .. } => "activated".into(),
                Action::Call { purpose: Purpose::Upgrade(_), .. } => "upgraded".into(),
                Action::Call { purpose: Purpose::Intent(function), .. } => {
                    format!("called {function}")
                }
                Action::ReceiveIntroduction { from, .. } if heard => format!("sends to {from}"),
                Action::Introduce { .. } | Action::ReceiveIntroduction { .. } => continue,
                _ => "deployed".into(),
            };
            output.say(row(*id, item, &status));
        }
    }
}

/// Fails if transactions wait for an owner or for a later run. A bridge that waits for its activation has a note instead.
pub(super) fn require_finished(plan: &Plan) -> anyhow::Result<()> {
    let items = plan.chains.values().flat_map(|part| &part.items);
    let waits = |item: &&Item| {
        item.turn != Turn::Now
            && !matches!(item.action, Action::Call { purpose: Purpose::Activation, .. })
    };
    let count = items.filter(waits).count();
    ensure!(
        count == 0,
        "not finished: the key may not send some transactions, and {count} wait. Have each owner carry out its safe-<chain id>-<owner>.json, and run this again"
    );
    ensure!(
        plan.postponed.is_empty(),
        "not finished: {}; run this again",
        plan.postponed.join("; ")
    );
    Ok(())
}

pub(super) fn document(plan: &Plan, target: Target, sent: usize, files: &[PathBuf]) -> Value {
    let mut document = json!({ "chains": {}, "transactions": sent });
    for (id, part) in &plan.chains {
        let id = id.to_string();
        let contracts =
            part.items.iter().filter(|item| !matches!(item.action, Action::Call { .. }));
        document["chains"][&id] =
            contracts.map(|item| (&item.name, item.address.to_string())).collect();
        if target != Target::Live {
            document["plan"][&id] = json!({ "transactions": part.calls().count(), "gas": part.gas, "cost": part.cost.to_string() });
        }
    }
    if matches!(target, Target::Calldata | Target::Genesis) || !files.is_empty() {
        document["files"] = files.iter().map(|file| file.to_string_lossy()).collect();
    }
    document
}

/// Lists the contract that a devnet has for its own prover.
pub(super) async fn add_devnet_prover(document: &mut Value, chains: &Chains) -> anyhow::Result<()> {
    let address = crosstie_devnet::prover_contract()?;
    for chain in chains.values().filter(|chain| chain.is_dev) {
        if let Some(listed) =
            document["chains"].get_mut(chain.id.to_string()).and_then(Value::as_object_mut)
            && !chain.rpc.code(address).await?.is_empty()
        {
            listed.entry("CrossL2ProverV2").or_insert(address.to_string().into());
        }
    }
    Ok(())
}
