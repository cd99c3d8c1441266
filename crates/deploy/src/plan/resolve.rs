//! Plans each entry on its chains, in order, and refuses address changes that the user has not allowed.

use std::collections::BTreeSet;

use alloy_primitives::{Address, U256, keccak256};
use alloy_sol_types::SolCall;
use crosstie_artifacts::printable;
use crosstie_chain::Chains;
use crosstie_protocol::addresses::MESSENGER;

use super::{
    bridge::Planner,
    calls,
    code::{CodeSource, contract_name},
    create3,
    dependencies::Dependencies,
    deployment::Deployment,
    lane, libraries,
    model::Options,
    owners,
    pins::{CONSENT, Pins},
    proxy,
    proxy_probe::Upgradeable,
    senders::Actors,
    simulation::{Simulation, Simulations},
    token_routes::TokenRoutes,
};
use crate::{
    Error, Intent, State, arguments,
    expectation::IMPLEMENTATION_SLOT,
    intent::{CREATE3_FACTORY, Entry, Kind, Proxy, TOKEN_BRIDGE, references},
    suggest::suggest,
    wiring::Activation,
};

pub(super) struct Resolver<'a> {
    intent: &'a Intent,
    options: &'a Options,
    pins: Pins<'a>,
    actors: Actors,
    /// The entries whose records are decided.
    pinned: BTreeSet<String>,
    changed: Vec<String>,
    bridges: Vec<Activation>,
}

/// What planning finds beside each chain's part.
pub(super) struct Resolved {
    pub(super) state: State,
    pub(super) notes: Vec<String>,
    pub(super) changed: Vec<String>,
    pub(super) postponed: Vec<String>,
    pub(super) bridges: Vec<Activation>,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(
        intent: &'a Intent,
        chains: &'a Chains,
        options: &'a Options,
        state: State,
        code_source: CodeSource,
    ) -> Result<Self, Error> {
        let known = || {
            intent
                .entries
                .iter()
                .map(|entry| entry.name.as_str())
                .chain([TOKEN_BRIDGE, CREATE3_FACTORY])
        };
        if let Some(unknown) =
            options.allow_address_change.iter().find(|name| known().all(|known| known != *name))
        {
            return Err(Error::Input(format!(
                "{CONSENT}: no entry is named `{}`{}",
                printable(unknown),
                suggest(unknown, known())
            )));
        }
        Ok(Self {
            intent,
            options,
            pins: Pins::new(intent, chains, options, state, code_source),
            actors: Actors { key: options.payer, only_compare: options.only_compare },
            pinned: BTreeSet::new(),
            changed: Vec::new(),
            bridges: Vec::new(),
        })
    }

    /// Pins and simulates every entry, and then every upgrade and call.
    pub(super) fn run(mut self, simulations: &mut Simulations) -> Result<Resolved, Error> {
        let outcome = self.plan_entries(simulations);
        // Report unapproved address changes first: they may be the cause of a later failure.
        if !self.pins.unapproved_moves.is_empty() {
            let moves = self.pins.unapproved_moves.join("\n");
            return Err(Error::Input(format!(
                "the intent has changed in a way that moves addresses:\n{moves}\nUndo the change, or give {CONSENT} NAME for each. The old contracts stay where they are."
            )));
        }
        outcome?;
        let (intent, options) = (self.intent, self.options);
        let Pins { state, notes, uncompared, .. } = &mut self.pins;
        self.changed.append(uncompared);
        self.changed.extend(Dependencies::new(state).check(
            simulations,
            options.only_compare,
            notes,
        )?);
        let mut postponed = Vec::new();
        if let Some(lane) = &intent.lane {
            let (names, actors) = (&self.pins.names, self.actors);
            let findings =
                lane::plan(intent, lane, names, &mut self.pins.state, simulations, actors)?;
            self.pins.notes.extend(findings.notes);
            self.changed.extend(findings.differences);
            postponed = findings.postponed;
        }
        for simulation in simulations.values_mut() {
            for entry in intent
                .entries
                .iter()
                .filter(|entry| entry.goes_to(simulation.id))
                .collect::<Vec<_>>()
            {
                entry
                    .creation
                    .proxy
                    .iter()
                    .try_for_each(|proxy| self.plan_upgrade(entry, proxy, simulation))?;
            }
            calls::plan(
                simulation,
                &intent.calls,
                &self.pins.names,
                self.actors,
                &options.public_accounts,
            )?;
            if !options.only_compare {
                self.probe_proxies(simulation)?;
            }
        }
        self.changed.extend(owners::plan(intent, &self.pins.names, simulations, self.actors)?);
        if intent.lane.is_some() {
            self.pins.notes.extend(lane::uncapped_routes(intent, &self.pins.names, simulations)?);
        }
        let orphans = self.pins.orphans();
        let Pins { state, names, mut notes, .. } = self.pins;
        if intent.lane.is_none() {
            let tokens = intent.entries.iter().map(|entry| (entry, names[&entry.name]));
            TokenRoutes { simulations, options, notes: &mut notes }
                .plan(tokens, names.get(TOKEN_BRIDGE).copied())?;
        }
        notes.extend(orphans.iter().map(|(name, _)| {
            format!(
                "{} is in the state but no longer in the intent; it is left as it is",
                printable(name)
            )
        }));
        notes.extend(self.changed.iter().cloned());
        Ok(Resolved { state, notes, changed: self.changed, postponed, bridges: self.bridges })
    }

    fn plan_entries(&mut self, simulations: &mut Simulations) -> Result<(), Error> {
        let deployer = self
            .intent
            .deployer
            .as_ref()
            .map(|account| arguments::address(account, &self.pins.names));
        let deployer = deployer.transpose()?;
        self.actors.key = self.actors.key.or(deployer);
        create3::name_all(
            self.intent,
            &mut self.pins,
            [deployer, self.options.payer],
            simulations,
        )?;
        self.pinned
            .extend(self.pins.names.contains_key(CREATE3_FACTORY).then(|| CREATE3_FACTORY.into()));
        self.intent.entries.iter().try_for_each(|entry| self.plan_entry(entry, simulations))
    }

    /// Plans an entry after the implicit entries that it needs.
    fn plan_entry(&mut self, entry: &Entry, simulations: &mut Simulations) -> Result<(), Error> {
        let behind_proxy = proxy::entry_of(entry);
        self.pins.follow_rename(entry, simulations);
        let on_bridge = entry.on_token_bridge().filter(|_| !self.stays_on_predeploy(entry));
        let names = |wanted| references(entry).iter().any(|(name, _)| *name == wanted);
        if on_bridge.is_some() || names(TOKEN_BRIDGE) {
            self.plan_exact_entry(&entry.token_bridge(self.intent), simulations)?;
        }
        if entry.creation.is_create3 || names(CREATE3_FACTORY) {
            self.plan_exact_entry(&create3::factory_for(entry), simulations)?;
        }
        let compiled = matches!(entry.kind, Kind::Own { .. })
            .then(|| self.pins.code_source.get(entry).ok())
            .flatten();
        for library in compiled.iter().flat_map(libraries::needed_by) {
            if let Some(own) = libraries::entry_of(self.intent, &library)
                .filter(|own| !self.pinned.contains(&own.name))
            {
                self.plan_entry(own, simulations)?;
            }
        }
        if let Some(settings) = &entry.creation.proxy {
            let implementation =
                self.pins.pin_implementation(&proxy::implementation_of(entry), simulations)?;
            self.pins.names.insert(proxy::implementation_name(entry), implementation.address);
            let is_new = !self.pins.state.contracts.contains_key(&entry.name)
                || self.pins.has_consent(entry);
            compiled.iter().try_for_each(|code| {
                proxy::check_interface(entry, settings, &code.artifact.abi, is_new)
            })?;
        }
        on_bridge.iter().for_each(|entry| self.pins.follow_rename(entry, simulations));
        self.plan_exact_entry(
            behind_proxy.as_ref().or(on_bridge.as_ref()).unwrap_or(entry),
            simulations,
        )
    }

    /// Whether a token keeps trusting only the predeploy, because its state or the artifacts are
    /// from before Crosstie's token bridge.
    fn stays_on_predeploy(&self, entry: &Entry) -> bool {
        match self.pins.state.contracts.get(&entry.name).filter(|_| !self.pins.has_consent(entry)) {
            Some(old) => old.contract == contract_name(entry),
            None => self.pins.code_source.lacks_token_bridge(),
        }
    }

    /// An entry that others need is planned for each of them, and pinned once.
    fn plan_exact_entry(
        &mut self,
        entry: &Entry,
        simulations: &mut Simulations,
    ) -> Result<(), Error> {
        let pinned = match self.pinned.insert(entry.name.clone()) {
            true => self.pins.pin(entry, simulations)?,
            false => self.pins.state.contracts[&entry.name].clone(),
        };
        let is_twin =
            |(name, at): &(&String, &Address)| **at == pinned.address && **name != entry.name;
        if let Some((twin, _)) = self.pins.names.iter().find(is_twin) {
            return Err(entry.location.error(format_args!(
                "{} would be the same contract as {twin}; give one its own `salt`",
                entry.name
            )));
        }
        self.pins.names.insert(entry.name.clone(), pinned.address);
        if let Kind::Bridge(bridge) = &entry.kind {
            Planner { entry, bridge, options: self.options, simulations }
                .check_prerequisites(&pinned)?;
        }
        for simulation in simulations.values_mut().filter(|simulation| entry.goes_to(simulation.id))
        {
            let is_native_adapter = matches!(entry.kind, Kind::Part { .. })
                && entry.name != TOKEN_BRIDGE
                && references(entry).iter().any(|(name, _)| *name == "L2ToL2CrossDomainMessenger");
            if is_native_adapter && !simulation.works(MESSENGER)? {
                return Err(simulation.failure(
                    &entry.name,
                    &"the chain has no native interop; add [proven_lane], or leave the chain out",
                ));
            }
            if let Kind::Proxy(_) = entry.kind {
                // A new chain repeats the proxy's history: its first implementation, and then an upgrade.
                if simulation.code(&entry.name, pinned.address)?.is_empty() {
                    self.deploy_recorded(entry, proxy::first_implementation(&pinned), simulation)?;
                }
                self.deploy_recorded(
                    entry,
                    self.pins.names[&proxy::implementation_name(entry)],
                    simulation,
                )?;
            }
            let deployment = Deployment::of(entry, &entry.name, &pinned, entry.creation.value);
            self.deploy(entry, deployment, simulation)?;
        }
        if let Kind::Bridge(bridge) = &entry.kind {
            let (mut planner, pins) =
                (Planner { entry, bridge, options: self.options, simulations }, &mut self.pins);
            self.bridges.push(planner.finish(
                &pinned,
                &mut pins.names,
                &mut pins.notes,
                &mut self.changed,
            )?);
        }
        Ok(())
    }

    /// Plans a contract that `entry` needs, by its record in the state.
    fn deploy_recorded(
        &self,
        entry: &Entry,
        address: Address,
        simulation: &mut Simulation,
    ) -> Result<(), Error> {
        let state = &self.pins.state;
        let (name, pinned) = state.record_of(address).ok_or_else(|| {
            entry.location.error(format_args!(
                "{} needs the contract {address}, which state.json no longer has; restore that from version control",
                entry.name
            ))
        })?;
        let is_current =
            state.contracts.get(name).is_some_and(|current| current.address == address);
        let name =
            if is_current { name.clone() } else { format!("{name}.{}", &address.to_string()[..8]) };
        self.deploy(entry, Deployment::of(entry, &name, pinned, U256::ZERO), simulation)
    }

    /// Plans a contract of `entry` on one chain, after its libraries.
    fn deploy(
        &self,
        entry: &Entry,
        deployment: Deployment,
        simulation: &mut Simulation,
    ) -> Result<(), Error> {
        let (pinned, id) = (deployment.pinned, simulation.id);
        let has_power = |account: &&Address| {
            arguments::holds(pinned.arguments_for(id), **account)
                || pinned.create3.as_ref().is_some_and(|create3| create3.deployer == **account)
        };
        if let Some(account) =
            self.options.public_accounts.iter().filter(|_| simulation.is_live()).find(has_power)
        {
            return Err(entry.location.error(format_args!(
                "{} names {account}, a dev account whose key is public, and chain {id} is not a dev node; use an account of your own",
                entry.name
            )));
        }
        // Upstream's manager has the same name, and not this function.
        let selector = &keccak256("publishCertificate(uint32,bytes)")[..4];
        let is_dev_manager = pinned.contract == "AgglayerManager"
            && pinned.creation_code.windows(4).any(|bytes| bytes == selector);
        if is_dev_manager && simulation.is_live() {
            return Err(entry.location.error(format_args!(
                "{} is the AgglayerManager, which checks no proofs, and chain {id} is not a dev node; leave it off that chain",
                entry.name
            )));
        }
        pinned
            .libraries
            .iter()
            .try_for_each(|library| self.deploy_recorded(entry, *library, simulation))?;
        simulation.deploy(deployment, self.actors, self.options).or_else(|error| {
            // A constructor that calls a missing library reverts with no reason.
            let missing =
                Dependencies::new(&self.pins.state).missing_library(pinned, simulation)?;
            Err(missing.map_or(error, |cause| simulation.failure(deployment.name, &cause)))
        })
    }

    /// Warns of what strangers could do to the proxies that this plan creates or changes.
    fn probe_proxies(&self, simulation: &mut Simulation) -> Result<(), Error> {
        let Pins { names, code_source, .. } = &self.pins;
        for entry in &self.intent.entries {
            let (Some(settings), address) = (&entry.creation.proxy, names[&entry.name]) else {
                continue;
            };
            let Some(code) = code_source.get(entry).ok().filter(|_| simulation.touches(address))
            else {
                continue;
            };
            let from = settings.upgrader.as_ref().map(|from| arguments::address(from, names));
            let proxy = Upgradeable {
                name: &entry.name,
                address,
                implementation: names[&proxy::implementation_name(entry)],
                abi: &code.artifact.abi,
                layout: code.layout.as_ref(),
                upgraders: [from.transpose()?, self.actors.key],
            };
            simulation.probe(&proxy)?;
        }
        Ok(())
    }

    fn plan_upgrade(
        &self,
        entry: &Entry,
        settings: &Proxy,
        simulation: &mut Simulation,
    ) -> Result<(), Error> {
        let Pins { state, names, .. } = &self.pins;
        let (address, new) =
            (names[&entry.name], &state.contracts[&proxy::implementation_name(entry)]);
        let old = Address::from_word(simulation.storage(address, IMPLEMENTATION_SLOT)?);
        if old == new.address {
            return Ok(());
        }
        if !settings.skips_layout_check && !self.options.only_compare {
            proxy::check_layout(entry, state, simulation.id, old, new)?;
        }
        let has_upgrade_to = simulation
            .code(&entry.name, old)?
            .windows(4)
            .any(|bytes| bytes == proxy::upgradeToCall::SELECTOR);
        let step = proxy::upgrade(entry, settings, [address, new.address], has_upgrade_to, names)?;
        calls::refuse_public(
            simulation,
            &step.call.data,
            &self.options.public_accounts,
            &entry.location,
        )?;
        simulation.make_call(step, self.actors)
    }
}
