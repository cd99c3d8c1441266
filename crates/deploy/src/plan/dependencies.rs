//! Checks that the libraries and bridges that a contract calls are on its chain.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256};
use crosstie_artifacts::{Bundle, printable};
use crosstie_protocol::addresses::{CROSSTIE_TOKEN_BRIDGE, TOKEN_BRIDGE};
use crosstie_sim::genesis::PREDEPLOYS;
use serde::Deserialize;

use super::{
    model::Action,
    simulation::{Simulation, Simulations},
};
use crate::{Error, Pinned, State, arguments};

const PUSH20: u8 = 0x73;
/// The names of constructor parameters that stand for a bridge on the contract's own chain.
const BRIDGE_PARAMETERS: [&str; 3] = ["bridge", "tokenbridge", "messenger"];

/// The libraries that foundry.toml links, for each of the state's sources.
pub(super) struct Dependencies<'a> {
    state: &'a State,
    linked: BTreeMap<B256, Vec<(String, Address)>>,
}

fn linked_in(input: &str) -> Vec<(String, Address)> {
    #[derive(Deserialize)]
    struct Input {
        settings: Settings,
    }
    #[derive(Deserialize)]
    struct Settings {
        libraries: BTreeMap<String, BTreeMap<String, Address>>,
    }
    let files = serde_json::from_str::<Input>(input).map(|input| input.settings.libraries);
    files.unwrap_or_default().into_values().flatten().collect()
}

fn contains(code: &[u8], part: &[u8]) -> bool {
    code.windows(part.len()).any(|bytes| bytes == part)
}

fn pushes(code: &[u8], address: Address) -> bool {
    contains(code, &[&[PUSH20], &address[..]].concat())
}

/// solc's optimizer computes 0x42…00NN as NN + (0x21 << 153).
fn pushes_predeploy(code: &[u8], address: Address) -> bool {
    pushes(code, address)
        || contains(code, &[0x60, address[19], 0x60, 0x21, 0x60, 0x99, 0x1b, 0x01])
}

impl<'a> Dependencies<'a> {
    pub(super) fn new(state: &'a State) -> Self {
        Self { state, linked: BTreeMap::new() }
    }

    /// Refuses a new contract that lacks a library, and warns of a missing bridge. Gives a line for
    /// each contract that lacks a library and is not to be deployed.
    pub(super) fn check(
        mut self,
        simulations: &mut Simulations,
        only_compare: bool,
        notes: &mut Vec<String>,
    ) -> Result<Vec<String>, Error> {
        let (mut broken, bundle) = (Vec::new(), Bundle::embedded());
        for (id, simulation) in simulations {
            let contracts = simulation.plan.items.iter().filter_map(|item| match item.action {
                Action::Deploy { .. } => Some((item.name.clone(), item.address, !only_compare)),
                Action::Present => Some((item.name.clone(), item.address, false)),
                _ => None,
            });
            for (name, address, is_new) in Vec::from_iter(contracts) {
                let Some((_, pinned)) = self.state.record_of(address) else { continue };
                if bundle.get(&pinned.contract).is_ok_and(|ours| ours.source == pinned.source) {
                    notes.extend(missing_bridges(&name, pinned, &[], simulation)?);
                    continue;
                }
                match self.missing_library(pinned, simulation)? {
                    Some(cause) if is_new => return Err(simulation.failure(&name, &cause)),
                    Some(cause) => broken.push(format!("{name} is broken on chain {id}: {cause}")),
                    None => {}
                }
                notes.extend(missing_bridges(&name, pinned, &pinned.creation_code, simulation)?);
            }
        }
        Ok(broken)
    }

    /// Describes a library that the contract or one of its libraries calls, and that has no code.
    pub(super) fn missing_library(
        &mut self,
        pinned: &Pinned,
        simulation: &mut Simulation,
    ) -> Result<Option<String>, Error> {
        let linked = self.linked.entry(pinned.sources).or_insert_with(|| {
            let sources = self.state.sources.get(&pinned.sources);
            sources.map(|sources| linked_in(&sources.input)).unwrap_or_default()
        });
        let (mut unseen, mut callers) = (linked.clone(), vec![pinned.creation_code.clone()]);
        while let Some(caller) = callers.pop() {
            // A library's code holds its own address.
            let is_called =
                |(_, at): &mut (_, Address)| *at != pinned.address && pushes(&caller, *at);
            for (name, address) in Vec::from_iter(unseen.extract_if(.., is_called)) {
                let (name, code) = (printable(&name), simulation.code(&pinned.contract, address)?);
                if code.is_empty() {
                    return Ok(Some(format!(
                        "foundry.toml links it to the library {name} at {address}, which has no code there; deploy the library there, or remove it from `libraries`, so that it is deployed and linked for you"
                    )));
                }
                callers.push(code);
            }
        }
        Ok(None)
    }
}

/// A warning for each interop predeploy that `code` or the arguments name and that the chain lacks,
/// and for a bridge among the arguments that has no code. Tokens' routes are checked apart.
fn missing_bridges(
    name: &str,
    pinned: &Pinned,
    code: &[u8],
    simulation: &mut Simulation,
) -> Result<Vec<String>, Error> {
    let (id, mut missing) = (simulation.id, BTreeMap::new());
    let encoded = pinned.arguments_for(id);
    for (parameter, value) in
        pinned.parameters.iter().zip(arguments::decode(&pinned.parameters, encoded))
    {
        let key = parameter.name.replace('_', "").to_lowercase();
        if let Some(address) = value.as_address().filter(|_| BRIDGE_PARAMETERS.contains(&&*key))
            && ![Address::ZERO, CROSSTIE_TOKEN_BRIDGE].contains(&address)
            && simulation.code(name, address)?.is_empty()
        {
            missing.insert(address, format!("its `{}`", printable(&parameter.name)));
        }
    }
    for predeploy in PREDEPLOYS.iter().filter(|_| !code.is_empty()) {
        let address = predeploy.address;
        let is_bridge = address != TOKEN_BRIDGE
            && ["Messenger", "Inbox", "Bridge"].iter().any(|kind| predeploy.name.ends_with(kind));
        if is_bridge
            && (pushes_predeploy(code, address) || arguments::holds(encoded, address))
            && !simulation.lists(address)
            && !simulation.works(address)?
        {
            missing.insert(address, predeploy.name.into());
        }
    }
    let warn = |(address, what)| {
        format!(
            "{name} depends on {what}, {address}, which chain {id} does not have; calls that need it will fail there"
        )
    };
    Ok(missing.into_iter().map(warn).collect())
}
