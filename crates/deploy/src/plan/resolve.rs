//! Decides each entry's init code, and keeps addresses from moving unasked.

use alloy_dyn_abi::DynSolValue;
use alloy_json_abi::Param;
use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolValue;
use crosstie_artifacts::printable;
use crosstie_chain::Chains;
use crosstie_sim::genesis::PREDEPLOYS;

use super::{
    bridge::Planner,
    code::{Library, contract_name},
    crossings::Crossings,
    lockbox,
    model::Options,
    stage::{Stages, rehearsal_of},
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
    library: Library,
    state: State,
    names: Names,
    notes: Vec<String>,
    unasked_moves: Vec<String>,
    bridges: Vec<Activation>,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(
        intent: &'a Intent,
        chains: &'a Chains,
        options: &'a Options,
        state: State,
        library: Library,
    ) -> Result<Self, Error> {
        let known = || intent.entries.iter().map(|entry| entry.name.as_str()).chain([TOKEN_BRIDGE]);
        if let Some(unknown) =
            options.consent.iter().find(|name| known().all(|known| known != *name))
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
            library,
            state,
            names,
            notes: Vec::new(),
            unasked_moves: Vec::new(),
            bridges: Vec::new(),
        })
    }

    /// Pins and stages every entry. Gives the new state, the notes and the bridges.
    pub(super) fn run(
        mut self,
        stages: &mut Stages,
    ) -> Result<(State, Vec<String>, Vec<Activation>), Error> {
        let outcome = self.intent.entries.iter().try_for_each(|entry| self.stage(entry, stages));
        // First, since a later failure may only be the result of a move.
        if !self.unasked_moves.is_empty() {
            let moves = self.unasked_moves.join("\n");
            return Err(Error::Input(format!(
                "the intent has changed in a way that moves addresses:\n{moves}\nUndo the change, or give {CONSENT} NAME for each. The old contracts stay where they are."
            )));
        }
        outcome?;
        if !self.intent.proven {
            let crossings = Crossings { stages, options: self.options, notes: &mut self.notes };
            let tokens = self.intent.entries.iter().map(|entry| (entry, self.names[&entry.name]));
            crossings.plan(tokens, self.names.get(TOKEN_BRIDGE).copied())?;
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

    fn stage(&mut self, entry: &Entry, stages: &mut Stages) -> Result<(), Error> {
        self.follow_rename(entry, stages);
        let on_bridge = entry.on_token_bridge().filter(|_| !self.stays_on_predeploy(entry));
        if on_bridge.is_some() || references(entry).iter().any(|(name, _)| *name == TOKEN_BRIDGE) {
            self.stage_as_it_is(&entry.token_bridge(self.intent), stages)?;
        }
        on_bridge.iter().for_each(|entry| self.follow_rename(entry, stages));
        self.stage_as_it_is(on_bridge.as_ref().unwrap_or(entry), stages)
    }

    /// Whether a token keeps trusting only the predeploy, because its state or the artifacts are
    /// from before Crosstie's token bridge.
    fn stays_on_predeploy(&self, entry: &Entry) -> bool {
        let pinned = self.state.contracts.get(&entry.name);
        let pinned = pinned.filter(|_| !self.options.consent.contains(&entry.name));
        match pinned {
            Some(old) => old.contract == contract_name(entry),
            None => self.library.lacks_token_bridge(),
        }
    }

    /// Only the token bridge is staged more than once: for each entry that needs it.
    fn stage_as_it_is(&mut self, entry: &Entry, stages: &mut Stages) -> Result<(), Error> {
        let pinned = match self.names.contains_key(&entry.name) {
            true => self.state.contracts[&entry.name].clone(),
            false => self.pin(entry, stages)?,
        };
        let is_twin =
            |(name, at): &(&String, &Address)| **at == pinned.address && **name != entry.name;
        if let Some((twin, _)) = self.names.iter().find(is_twin) {
            return Err(entry.place.error(format_args!(
                "{} would be the same contract as {twin}; give one its own `salt`",
                entry.name
            )));
        }
        self.names.insert(entry.name.clone(), pinned.address);
        if let Kind::Bridge(bridge) = &entry.kind {
            Planner { entry, bridge, options: self.options, stages }.check_surroundings(&pinned)?;
        }
        let values = arguments::decode(&pinned.parameters, &pinned.arguments);
        let public = self
            .options
            .public_accounts
            .iter()
            .find(|account| values.iter().any(|value| holds(value, **account)));
        for (id, stage) in stages
            .iter_mut()
            .filter(|(id, _)| entry.chains.as_ref().is_none_or(|only| only.contains(id)))
        {
            if let Some(account) = public.filter(|_| stage.is_live()) {
                return Err(entry.place.error(format_args!(
                    "{} names {account}, a dev account whose key is public, and chain {id} is not a dev node; use an account of your own",
                    entry.name
                )));
            }
            stage.deploy(&entry.name, &pinned, self.options.payer)?;
        }
        if let Kind::Bridge(bridge) = &entry.kind {
            let mut planner = Planner { entry, bridge, options: self.options, stages };
            self.bridges.push(planner.finish(&pinned, &mut self.names, &mut self.notes)?);
        }
        Ok(())
    }

    /// An entry that was only renamed keeps its record, and so its address.
    fn follow_rename(&mut self, entry: &Entry, stages: &mut Stages) {
        if self.state.contracts.contains_key(&entry.name) {
            return;
        }
        for (name, old) in self.orphans() {
            let unchanged = old.contract == contract_name(entry)
                && self
                    .complete(entry, old.clone(), Some(&old), stages)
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

    fn pin(&mut self, entry: &Entry, stages: &mut Stages) -> Result<Pinned, Error> {
        let (name, consented) = (&entry.name, self.options.consent.contains(&entry.name));
        let (old, current) = (self.state.contracts.get(name).cloned(), self.library.get(entry));
        let kept = old.clone().filter(|old| !consented && old.contract == contract_name(entry));
        let kept = match kept.map(|code| self.complete(entry, code, old.as_ref(), stages)) {
            // Arguments that fit only a changed constructor are for today's code.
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
                    current.map_err(|cause| entry.place.error(cause))?;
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
                self.complete(entry, code, old.as_ref(), stages)?
            }
        };
        if let Some(old) = old.filter(|old| old.address != pinned.address) {
            let movement = format!("{name} moves from {} to {}", old.address, pinned.address);
            if consented { &mut self.notes } else { &mut self.unasked_moves }.push(movement);
            self.state.chains.values_mut().for_each(|seen| seen.retain(|seen, _| seen != name));
            self.state.retired.push((name.clone(), old));
        }
        self.state.contracts.insert(name.clone(), pinned.clone());
        Ok(pinned)
    }

    /// Gives some code the entry's salt and arguments, and so its address.
    fn complete(
        &self,
        entry: &Entry,
        mut pinned: Pinned,
        old: Option<&Pinned>,
        stages: &mut Stages,
    ) -> Result<Pinned, Error> {
        pinned.arguments = self.arguments(entry, &pinned.parameters, old, stages)?;
        pinned.salt = entry.salt;
        pinned.address = pinned.computed_address();
        Ok(pinned)
    }

    fn arguments(
        &self,
        entry: &Entry,
        parameters: &[Param],
        old: Option<&Pinned>,
        stages: &mut Stages,
    ) -> Result<Bytes, Error> {
        let encode =
            |values: &[Argument]| arguments::encode(parameters, values, &self.names, &entry.place);
        match &entry.kind {
            Kind::Suite { arguments, .. }
            | Kind::Own { arguments, .. }
            | Kind::Lane { arguments, .. } => encode(arguments),
            Kind::Token(token) => encode(&token.arguments()),
            Kind::Bridge(bridge) => {
                let mut planner = Planner { entry, bridge, options: self.options, stages };
                Ok(planner.config(old, &self.names)?.abi_encode().into())
            }
            Kind::Lockbox(lockbox) => {
                let original = arguments::address(&lockbox.original, &self.names)?;
                let metadata = self.metadata(entry, lockbox, original, old, stages)?;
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
        stages: &mut Stages,
    ) -> Result<Metadata, Error> {
        let (given, home) = (lockbox.metadata.clone(), lockbox.home);
        if let Some(pinned) = old.and_then(|old| lockbox::pinned(old, original, home)) {
            return Ok(given.or(pinned));
        }
        let outside_genesis = self.options.genesis.is_some()
            && !matches!(lockbox.original.value, Value::Reference(_));
        let read = match (outside_genesis, self.chains.get(&home), stages.get_mut(&home)) {
            (true, None, _) => Ok(given),
            (true, Some(node), _) => lockbox::read(&mut rehearsal_of(node)?, original, given),
            (false, _, Some(stage)) => lockbox::read(&mut stage.rehearsal, original, given),
            (false, _, None) => Err("that chain is not connected".into()),
        };
        read.map_err(|cause| lockbox::error(entry, lockbox, &cause))
    }
}

fn holds(value: &DynSolValue, account: Address) -> bool {
    let items = value.as_array().or(value.as_fixed_seq()).unwrap_or_default();
    value.as_address() == Some(account) || items.iter().any(|item| holds(item, account))
}
