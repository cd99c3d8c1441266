//! Decides each entry's init code, and refuses address changes that the user has not allowed.

use alloy_dyn_abi::DynSolValue;
use alloy_json_abi::Param;
use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolValue;
use crosstie_artifacts::printable;
use crosstie_chain::Chains;
use crosstie_sim::genesis::PREDEPLOYS;

use super::{
    bridge::Planner,
    code::{CodeSource, contract_name},
    lockbox,
    model::Options,
    simulation::{Simulations, dry_run_on},
    token_routes::TokenRoutes,
};
use crate::{
    Error, Intent, Pinned, State,
    arguments::{self, Names},
    intent::{Argument, Entry, Kind, Lockbox, Metadata, TOKEN_BRIDGE, Value, references},
    project::Compiled,
    suggest::suggest,
    wiring::Activation,
};

const CONSENT: &str = "--allow-address-change";

pub(super) struct Resolver<'a> {
    intent: &'a Intent,
    chains: &'a Chains,
    options: &'a Options,
    code_source: CodeSource,
    state: State,
    names: Names,
    notes: Vec<String>,
    unapproved_moves: Vec<String>,
    bridges: Vec<Activation>,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(
        intent: &'a Intent,
        chains: &'a Chains,
        options: &'a Options,
        state: State,
        code_source: CodeSource,
    ) -> Result<Self, Error> {
        let known = || intent.entries.iter().map(|entry| entry.name.as_str()).chain([TOKEN_BRIDGE]);
        if let Some(unknown) =
            options.allow_address_change.iter().find(|name| known().all(|known| known != *name))
        {
            return Err(Error::Input(format!(
                "{CONSENT}: no entry is named `{}`{}",
                printable(unknown),
                suggest(unknown, known())
            )));
        }
        let names = PREDEPLOYS
            .iter()
            .map(|predeploy| (predeploy.name.to_owned(), predeploy.address))
            .collect();
        Ok(Self {
            intent,
            chains,
            options,
            code_source,
            state,
            names,
            notes: Vec::new(),
            unapproved_moves: Vec::new(),
            bridges: Vec::new(),
        })
    }

    /// Pins and simulates every entry. Returns the new state, the warnings and the bridge activations.
    pub(super) fn run(
        mut self,
        simulations: &mut Simulations,
    ) -> Result<(State, Vec<String>, Vec<Activation>), Error> {
        let outcome =
            self.intent.entries.iter().try_for_each(|entry| self.plan_entry(entry, simulations));
        // Report unapproved address changes first: they may be the cause of a later failure.
        if !self.unapproved_moves.is_empty() {
            let moves = self.unapproved_moves.join("\n");
            return Err(Error::Input(format!(
                "the intent has changed in a way that moves addresses:\n{moves}\nUndo the change, or give {CONSENT} NAME for each. The old contracts stay where they are."
            )));
        }
        outcome?;
        if !self.intent.proven {
            let token_routes =
                TokenRoutes { simulations, options: self.options, notes: &mut self.notes };
            let tokens = self.intent.entries.iter().map(|entry| (entry, self.names[&entry.name]));
            token_routes.plan(tokens, self.names.get(TOKEN_BRIDGE).copied())?;
        }
        for (name, _) in self.orphans() {
            self.notes.push(format!(
                "{} is in the state but no longer in the intent; it is left as it is",
                printable(&name)
            ));
        }
        Ok((self.state, self.notes, self.bridges))
    }

    fn orphans(&self) -> Vec<(String, Pinned)> {
        let orphaned = |name: &String| {
            name != TOKEN_BRIDGE && self.intent.entries.iter().all(|entry| entry.name != *name)
        };
        self.state
            .contracts
            .iter()
            .filter(|(name, _)| orphaned(name))
            .map(|(name, old)| (name.clone(), old.clone()))
            .collect()
    }

    fn plan_entry(&mut self, entry: &Entry, simulations: &mut Simulations) -> Result<(), Error> {
        self.follow_rename(entry, simulations);
        let on_bridge = entry.on_token_bridge().filter(|_| !self.stays_on_predeploy(entry));
        if on_bridge.is_some() || references(entry).iter().any(|(name, _)| *name == TOKEN_BRIDGE) {
            self.plan_exact_entry(&entry.token_bridge(self.intent), simulations)?;
        }
        on_bridge.iter().for_each(|entry| self.follow_rename(entry, simulations));
        self.plan_exact_entry(on_bridge.as_ref().unwrap_or(entry), simulations)
    }

    /// Whether a token keeps trusting only the predeploy, because its state or the artifacts are
    /// from before Crosstie's token bridge.
    fn stays_on_predeploy(&self, entry: &Entry) -> bool {
        let pinned = self.state.contracts.get(&entry.name);
        let pinned = pinned.filter(|_| !self.options.allow_address_change.contains(&entry.name));
        match pinned {
            Some(old) => old.contract == contract_name(entry),
            None => self.code_source.lacks_token_bridge(),
        }
    }

    /// Only the token bridge is planned more than once: for each entry that needs it.
    fn plan_exact_entry(
        &mut self,
        entry: &Entry,
        simulations: &mut Simulations,
    ) -> Result<(), Error> {
        let pinned = match self.names.contains_key(&entry.name) {
            true => self.state.contracts[&entry.name].clone(),
            false => self.pin(entry, simulations)?,
        };
        let is_twin =
            |(name, at): &(&String, &Address)| **at == pinned.address && **name != entry.name;
        if let Some((twin, _)) = self.names.iter().find(is_twin) {
            return Err(entry.location.error(format_args!(
                "{} would be the same contract as {twin}; give one its own `salt`",
                entry.name
            )));
        }
        self.names.insert(entry.name.clone(), pinned.address);
        if let Kind::Bridge(bridge) = &entry.kind {
            Planner { entry, bridge, options: self.options, simulations }
                .check_prerequisites(&pinned)?;
        }
        let values = arguments::decode(&pinned.parameters, &pinned.arguments);
        let public = self
            .options
            .public_accounts
            .iter()
            .find(|account| values.iter().any(|value| holds(value, **account)));
        for (id, simulation) in simulations
            .iter_mut()
            .filter(|(id, _)| entry.chains.as_ref().is_none_or(|only| only.contains(id)))
        {
            if let Some(account) = public.filter(|_| simulation.is_live()) {
                return Err(entry.location.error(format_args!(
                    "{} names {account}, a dev account whose key is public, and chain {id} is not a dev node; use an account of your own",
                    entry.name
                )));
            }
            simulation.deploy(&entry.name, &pinned, self.options.payer)?;
        }
        if let Kind::Bridge(bridge) = &entry.kind {
            let mut planner = Planner { entry, bridge, options: self.options, simulations };
            self.bridges.push(planner.finish(&pinned, &mut self.names, &mut self.notes)?);
        }
        Ok(())
    }

    /// An entry that was only renamed keeps its record, and so its address.
    fn follow_rename(&mut self, entry: &Entry, simulations: &mut Simulations) {
        if self.state.contracts.contains_key(&entry.name) {
            return;
        }
        for (name, old) in self.orphans() {
            let unchanged = old.contract == contract_name(entry)
                && self
                    .complete(entry, old.clone(), Some(&old), simulations)
                    .is_ok_and(|new| new == old);
            if unchanged {
                self.state.contracts.remove(&name);
                self.state.contracts.insert(entry.name.clone(), old);
                for seen in self.state.chains.values_mut() {
                    let transaction = seen.remove(&name);
                    seen.extend(transaction.map(|transaction| (entry.name.clone(), transaction)));
                }
                return;
            }
        }
    }

    fn pin(&mut self, entry: &Entry, simulations: &mut Simulations) -> Result<Pinned, Error> {
        let (name, consented) =
            (&entry.name, self.options.allow_address_change.contains(&entry.name));
        let (old, current) = (self.state.contracts.get(name).cloned(), self.code_source.get(entry));
        let kept = old.clone().filter(|old| !consented && old.contract == contract_name(entry));
        let kept = match kept.map(|code| self.complete(entry, code, old.as_ref(), simulations)) {
            // Arguments that fit only the changed constructor must be encoded for the current code.
            Some(Err(_)) if current.is_ok() => None,
            kept => kept.transpose()?,
        };
        let pinned = match (kept, current) {
            (Some(kept), Ok(current)) if current.artifact.bytecode == kept.creation_code => kept,
            (Some(kept), Ok(_)) => {
                self.notes.push(format!(
                    "the code of {name} has changed, which would move its address; the code in the state is used instead. To take the new code, give {CONSENT} {name}"
                ));
                kept
            }
            (Some(kept), Err(cause)) => {
                self.notes.push(format!(
                    "{name} uses the code in the state; today's is not to be had: {cause}"
                ));
                kept
            }
            (None, current) => {
                let Compiled { artifact, sources } =
                    current.map_err(|cause| entry.location.error(cause))?;
                let code = Pinned {
                    address: Default::default(),
                    contract: artifact.name,
                    source: artifact.source,
                    sources: sources.key(),
                    salt: entry.salt,
                    parameters: artifact
                        .abi
                        .constructor
                        .map(|constructor| constructor.inputs)
                        .unwrap_or_default(),
                    arguments: Default::default(),
                    creation_code: artifact.bytecode,
                };
                self.state.sources.insert(code.sources, sources);
                self.complete(entry, code, old.as_ref(), simulations)?
            }
        };
        if let Some(old) = old.filter(|old| old.address != pinned.address) {
            let movement = format!("{name} moves from {} to {}", old.address, pinned.address);
            if consented { &mut self.notes } else { &mut self.unapproved_moves }.push(movement);
            self.state.chains.values_mut().for_each(|seen| seen.retain(|seen, _| seen != name));
            self.state.retired.push((name.clone(), old));
        }
        self.state.contracts.insert(name.clone(), pinned.clone());
        Ok(pinned)
    }

    /// Combines creation code with the entry's salt and arguments, which fixes its address.
    fn complete(
        &self,
        entry: &Entry,
        mut pinned: Pinned,
        old: Option<&Pinned>,
        simulations: &mut Simulations,
    ) -> Result<Pinned, Error> {
        pinned.arguments = self.arguments(entry, &pinned.parameters, old, simulations)?;
        pinned.salt = entry.salt;
        pinned.address = pinned.computed_address();
        Ok(pinned)
    }

    fn arguments(
        &self,
        entry: &Entry,
        parameters: &[Param],
        old: Option<&Pinned>,
        simulations: &mut Simulations,
    ) -> Result<Bytes, Error> {
        let encode = |values: &[Argument]| {
            arguments::encode(parameters, values, &self.names, &entry.location)
        };
        match &entry.kind {
            Kind::Suite { arguments, .. }
            | Kind::Own { arguments, .. }
            | Kind::Lane { arguments, .. } => encode(arguments),
            Kind::Token(token) => encode(&token.arguments()),
            Kind::Bridge(bridge) => {
                let mut planner = Planner { entry, bridge, options: self.options, simulations };
                Ok(planner.config(old, &self.names)?.abi_encode().into())
            }
            Kind::Lockbox(lockbox) => {
                let original = arguments::address(&lockbox.original, &self.names)?;
                let metadata = self.metadata(entry, lockbox, original, old, simulations)?;
                encode(
                    &lockbox::arguments(lockbox, metadata)
                        .map_err(|cause| lockbox::error(entry, lockbox, cause))?,
                )
            }
        }
    }

    /// What a lockbox's entry gives, filled in from its pin or else from the original token.
    fn metadata(
        &self,
        entry: &Entry,
        lockbox: &Lockbox,
        original: Address,
        old: Option<&Pinned>,
        simulations: &mut Simulations,
    ) -> Result<Metadata, Error> {
        let (given, home) = (lockbox.metadata.clone(), lockbox.home);
        if let Some(pinned) = old.and_then(|old| lockbox::pinned(old, original, home)) {
            return Ok(given.or(pinned));
        }
        let outside_genesis = self.options.genesis.is_some()
            && !matches!(lockbox.original.value, Value::Reference(_));
        let read = match (outside_genesis, self.chains.get(&home), simulations.get_mut(&home)) {
            (true, None, _) => Ok(given),
            (true, Some(node), _) => lockbox::read(&mut dry_run_on(node)?, original, given),
            (false, _, Some(simulation)) => lockbox::read(&mut simulation.dry_run, original, given),
            (false, _, None) => Err("that chain is not connected".into()),
        };
        read.map_err(|cause| lockbox::error(entry, lockbox, &cause))
    }
}

fn holds(value: &DynSolValue, account: Address) -> bool {
    let items = value.as_array().or(value.as_fixed_seq()).unwrap_or_default();
    value.as_address() == Some(account) || items.iter().any(|item| holds(item, account))
}
