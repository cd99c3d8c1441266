//! Decides each entry's record in the state: its code, its arguments and so its address.

use std::collections::{BTreeMap, BTreeSet};

use alloy_json_abi::Param;
use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolValue;
use crosstie_artifacts::printable;
use crosstie_chain::Chains;
use crosstie_protocol::addresses::CREATE2_FACTORY;
use crosstie_sim::genesis::PREDEPLOYS;

use super::{
    bridge::Planner,
    code::{CodeSource, contract_name},
    libraries::{self, Linked},
    lockbox,
    model::Options,
    proxy,
    simulation::{Simulations, dry_run_on},
};
use crate::{
    Error, Intent, Pinned, State,
    arguments::{self, Names},
    intent::{Argument, CREATE3_FACTORY, Entry, Kind, Lockbox, Metadata, TOKEN_BRIDGE, Value},
    state::Create3,
};

pub(super) const CONSENT: &str = "--allow-address-change";

/// The records of an intent's entries, as far as they are decided.
pub(super) struct Pins<'a> {
    intent: &'a Intent,
    chains: &'a Chains,
    options: &'a Options,
    pub(super) code_source: CodeSource,
    pub(super) state: State,
    pub(super) names: Names,
    pub(super) notes: Vec<String>,
    pub(super) unapproved_moves: Vec<String>,
    /// Why `check` cannot tell whether an upgrade is due.
    pub(super) uncompared: Vec<String>,
    /// What decides the address of each create3 entry.
    pub(super) create3: BTreeMap<String, Create3>,
}

impl<'a> Pins<'a> {
    pub(super) fn new(
        intent: &'a Intent,
        chains: &'a Chains,
        options: &'a Options,
        state: State,
        code_source: CodeSource,
    ) -> Self {
        Self {
            intent,
            chains,
            options,
            notes: [&intent.notes[..], &code_source.warnings].concat(),
            code_source,
            state,
            names: PREDEPLOYS
                .iter()
                .map(|predeploy| (predeploy.name.to_owned(), predeploy.address))
                .collect(),
            unapproved_moves: Vec::new(),
            uncompared: Vec::new(),
            create3: BTreeMap::new(),
        }
    }

    pub(super) fn has_consent(&self, entry: &Entry) -> bool {
        self.options.allow_address_change.contains(&entry.name)
    }

    /// The records of entries that the intent no longer has.
    pub(super) fn orphans(&self) -> Vec<(String, Pinned)> {
        let linked =
            BTreeSet::from_iter(self.state.contracts.values().flat_map(|pinned| &pinned.libraries));
        let is_orphan = |(name, pinned): &(&String, &Pinned)| {
            let is_implicit = [TOKEN_BRIDGE, CREATE3_FACTORY].contains(&name.as_str())
                || name.contains('.')
                || linked.contains(&pinned.address);
            !is_implicit && self.intent.entries.iter().all(|entry| entry.name != **name)
        };
        self.state
            .contracts
            .iter()
            .filter(is_orphan)
            .map(|(name, old)| (name.clone(), old.clone()))
            .collect()
    }

    /// An entry that was only renamed keeps its record, and so its address.
    pub(super) fn follow_rename(&mut self, entry: &Entry, simulations: &mut Simulations) {
        if self.state.contracts.contains_key(&entry.name) {
            return;
        }
        // Proxies are all alike, so the contract behind one must be the same too.
        let (behind, proxy) = (contract_name(entry), proxy::entry_of(entry));
        let entry = proxy.as_ref().unwrap_or(entry);
        let mut orphans = self.orphans().into_iter().filter(|(name, old)| {
            let implementation = self.state.contracts.get(&format!("{name}.implementation"));
            old.contract == contract_name(entry)
                && (proxy.is_none() || implementation.is_some_and(|old| old.contract == behind))
        });
        let renamed = orphans.find(|(_, old)| match (entry.creation.is_create3, &old.create3) {
            // Its arguments may name addresses that wait for this answer.
            (true, Some(_)) => old.salt == entry.salt,
            (false, None) => self
                .complete(entry, old.clone(), Some(old), simulations)
                .is_ok_and(|new| new == *old),
            _ => false,
        });
        if let Some((name, old)) = renamed {
            self.notes.push(format!(
                "{} is taken for {} under a new name, and keeps its address {}",
                entry.name,
                printable(&name),
                old.address
            ));
            self.state.contracts.remove(&name);
            self.state.contracts.insert(entry.name.clone(), old);
            for seen in self.state.chains.values_mut() {
                let transaction = seen.remove(&name);
                seen.extend(transaction.map(|transaction| (entry.name.clone(), transaction)));
            }
        }
    }

    /// An entry's current code, linked.
    fn current(&self, entry: &Entry) -> Result<Linked, String> {
        let compiled = self.code_source.get(entry)?;
        let explicit =
            |contract: &str| Some(libraries::entry_of(self.intent, contract)?.name.clone());
        let pinned = |contract: &str| self.state.contracts.get(&explicit(contract)?).cloned();
        Ok(libraries::link(compiled, self.factory_of(entry), &pinned))
    }

    /// The factory of an entry's first chain, if it is not the usual one.
    fn factory_of(&self, entry: &Entry) -> Option<Address> {
        let is_its = |id: Option<u64>| {
            entry.chains.as_ref().zip(id).is_none_or(|(only, id)| only.contains(&id))
        };
        let first = self.intent.chains.iter().find(|chain| is_its(chain.id));
        first.map(|chain| chain.factory).filter(|factory| *factory != CREATE2_FACTORY)
    }

    /// Takes linked code into the state, with its libraries.
    fn adopt(&mut self, entry: &Entry, linked: Linked) -> Result<Pinned, Error> {
        let Linked { code, libraries, sources, outdated } = linked;
        let old = self.state.contracts.get(&entry.name);
        let is_new = old.is_none_or(|old| old.creation_code != code.creation_code);
        let outdated = outdated.and_then(|library| libraries::entry_of(self.intent, &library));
        if let Some(Entry { name, .. }) = outdated.filter(|_| is_new && !self.options.only_compare)
        {
            return Err(entry.location.error(format_args!(
                "{} is compiled for today's {name}, and would be linked to the older one in the state; give {CONSENT} {name}. Nothing was sent",
                entry.name
            )));
        }
        self.state
            .sources
            .extend(sources.into_iter().map(|(key, sources)| (key, (*sources).clone())));
        for library in libraries {
            let is_taken = self.intent.entries.iter().any(|entry| entry.name == library.contract);
            let name = format!("{}{}", library.contract, if is_taken { ".library" } else { "" });
            if !self.state.contracts.values().any(|known| known.address == library.address) {
                self.state.replace(&name, library);
            }
        }
        Ok(code)
    }

    /// Pins an entry to the code in the state, or to today's if it has none or may move.
    pub(super) fn pin(
        &mut self,
        entry: &Entry,
        simulations: &mut Simulations,
    ) -> Result<Pinned, Error> {
        let (name, consented) = (&entry.name, self.has_consent(entry));
        let (old, current) = (self.state.contracts.get(name).cloned(), self.current(entry));
        let kept = old.clone().filter(|old| !consented && old.contract == contract_name(entry));
        let kept = match kept.map(|code| self.complete(entry, code, old.as_ref(), simulations)) {
            // Arguments that fit only the changed constructor must be encoded for the current code.
            Some(Err(_)) if current.is_ok() => None,
            kept => kept.transpose()?,
        };
        let pinned = match (kept, current) {
            (Some(kept), Ok(current)) if current.code.creation_code == kept.creation_code => kept,
            (Some(kept), Ok(_)) => {
                self.notes.push(match kept.create3 {
                    Some(_) => format!("the code of {name} has changed; the code in the state is used instead. To take the new code, give it a new `salt` and {CONSENT} {name}"),
                    None => format!("the code of {name} has changed, which would move its address; the code in the state is used instead. To take the new code, give {CONSENT} {name}"),
                });
                kept
            }
            (Some(kept), Err(cause)) => {
                self.notes.push(format!(
                    "{name} uses the code in the state; today's is not to be had: {cause}"
                ));
                kept
            }
            (None, current) => {
                let code =
                    self.adopt(entry, current.map_err(|cause| entry.location.error(cause))?)?;
                self.complete(entry, Pinned { layout: None, ..code }, old.as_ref(), simulations)?
            }
        };
        match old {
            Some(old) if old.address != pinned.address => {
                let movement = format!("{name} moves from {} to {}", old.address, pinned.address);
                if consented { &mut self.notes } else { &mut self.unapproved_moves }.push(movement);
            }
            Some(old) if old.create3.is_some() => {
                self.refuse_replacement(entry, &old, &pinned, simulations)?
            }
            _ => {}
        }
        self.state.replace(name, pinned.clone());
        Ok(pinned)
    }

    /// A create3 address stays when its code or arguments change, but a deployed contract does not follow.
    fn refuse_replacement(
        &self,
        entry: &Entry,
        old: &Pinned,
        new: &Pinned,
        simulations: &mut Simulations,
    ) -> Result<(), Error> {
        let name = &entry.name;
        for (id, simulation) in simulations.iter_mut().filter(|(id, _)| entry.goes_to(**id)) {
            let differs = old.creation_code != new.creation_code
                || old.arguments_for(*id) != new.arguments_for(*id);
            if differs && !simulation.code(name, old.address)?.is_empty() {
                return Err(entry.location.error(format_args!(
                    "{name} is on chain {id} with other code or arguments, which cannot be changed; undo the change, or give it a new `salt` and {CONSENT} {name}. Nothing was sent"
                )));
            }
        }
        Ok(())
    }

    /// Pins a proxy's implementation, which always follows today's code.
    pub(super) fn pin_implementation(
        &mut self,
        entry: &Entry,
        simulations: &mut Simulations,
    ) -> Result<Pinned, Error> {
        let (name, old) = (&entry.name, self.state.contracts.get(&entry.name).cloned());
        let code = match (self.current(entry), &old) {
            (Ok(current), _) => self.adopt(entry, current)?,
            (Err(cause), Some(old)) if self.options.only_compare => {
                self.uncompared
                    .push(format!("{name} cannot be compared with today's source: {cause}"));
                old.clone()
            }
            // Going on with the old code would report an upgrade as done.
            (Err(cause), _) => return Err(entry.location.error(cause)),
        };
        let pinned = self.complete(entry, code, old.as_ref(), simulations)?;
        if old.is_some_and(|old| old.address != pinned.address)
            && self.state.record_of(pinned.address).is_some()
        {
            self.notes.push(format!("{name} goes back to an earlier version, {}", pinned.address));
        }
        self.state.replace(name, pinned.clone());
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
        let by_chain = match &entry.kind {
            Kind::Proxy(proxy) => &proxy.arguments_on,
            _ => &entry.creation.arguments_on,
        };
        let mut encode = |given| self.arguments(entry, given, &pinned.parameters, old, simulations);
        let each = by_chain.iter().map(|(id, given)| Ok((*id, encode(Some(given))?)));
        let mut arguments_on = each.collect::<Result<BTreeMap<_, _>, Error>>()?;
        let has_all = self
            .intent
            .chains
            .iter()
            .filter_map(|chain| chain.id)
            .all(|id| !entry.goes_to(id) || by_chain.contains_key(&id));
        pinned.arguments = match arguments_on.values().next().filter(|_| has_all) {
            Some(first) => first.clone(),
            None => encode(None)?,
        };
        // A chain that has left the intent keeps the arguments with which it was deployed.
        for (id, _) in
            self.state.chains.iter().filter(|(id, seen)| {
                !simulations.contains_key(id) && seen.contains_key(&entry.name)
            })
        {
            arguments_on.extend(
                old.filter(|old| old.create3.is_some())
                    .map(|old| (*id, old.arguments_for(*id).clone())),
            );
        }
        pinned.arguments_on = arguments_on;
        (pinned.salt, pinned.factory) = (entry.salt, self.factory_of(entry));
        pinned.create3 = self.create3.get(&entry.name).cloned();
        pinned.address = pinned.computed_address();
        Ok(pinned)
    }

    /// The constructor's arguments, from those `given` for one chain or else from the entry's own.
    fn arguments(
        &self,
        entry: &Entry,
        given: Option<&Vec<Argument>>,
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
            | Kind::Part { arguments, .. } => encode(given.unwrap_or(arguments)),
            Kind::Token(token) => encode(&token.arguments()),
            Kind::Proxy(settings) => {
                // Its address may depend on its first implementation, so that stays in its record.
                let kept = old
                    .filter(|old| old.contract == contract_name(entry) && !self.has_consent(entry));
                let current = || self.names.get(&proxy::implementation_name(entry)).copied();
                let first =
                    kept.map(proxy::first_implementation).or_else(current).unwrap_or_default();
                proxy::constructor_arguments(entry, settings, parameters, first, given, &self.names)
            }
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
