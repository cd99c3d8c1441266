//! Checks that each token has a working bridge on each of its chains, and plans the introductions
//! that Crosstie's token bridge needs.

use std::collections::BTreeSet;

use alloy_primitives::{Address, U256, keccak256};
use alloy_sol_types::{SolCall, SolValue};
use crosstie_artifacts::abi::{
    crosschainMintCall, introduceCall, introducedCall, relayIntroductionCall,
};
use crosstie_chain::{Call, DependencySets};
use crosstie_protocol::{
    Identifier, Message, Sent,
    addresses::{CROSSTIE_TOKEN_BRIDGE, MESSENGER, TOKEN_BRIDGE as PREDEPLOY},
};

use super::{
    model::{Action, Options},
    simulation::{Simulation, Simulations},
};
use crate::{
    Error,
    intent::{Entry, Kind, TOKEN_BRIDGE},
};

pub(super) struct TokenRoutes<'a> {
    pub(super) simulations: &'a mut Simulations,
    pub(super) options: &'a Options,
    pub(super) notes: &'a mut Vec<String>,
}

impl TokenRoutes<'_> {
    /// `entries` are all planned, and so is Crosstie's token bridge if any of them needs it.
    pub(super) fn plan<'e>(
        mut self,
        entries: impl Iterator<Item = (&'e Entry, Address)>,
        planned_bridge: Option<Address>,
    ) -> Result<(), Error> {
        let bridge = planned_bridge.unwrap_or(CROSSTIE_TOKEN_BRIDGE);
        let mut pairs = BTreeSet::new();
        for (entry, token) in entries {
            let chains = self
                .simulations
                .iter()
                .filter(|(_, simulation)| simulation.is_l2() && simulation.lists(token));
            let (chains, mut bridged): (Vec<u64>, _) =
                (chains.map(|(id, _)| *id).collect(), Vec::new());
            for chain in chains {
                bridged.extend(self.check(entry, token, chain, bridge)?.then_some(chain));
            }
            for (from, to) in
                bridged.iter().flat_map(|from| bridged.iter().map(move |to| (*from, *to)))
            {
                let (a, b) = (&self.simulations[&from], &self.simulations[&to]);
                if from != to && a.accepts(to) && b.accepts(from) {
                    pairs.insert((from, to));
                } else if from < to {
                    self.notes.push(format!(
                        "{} cannot cross between the chains {from} and {to}, which are not in one dependency set; if they are, state it with --dependency-set, or else use a [proven_lane]",
                        entry.name
                    ));
                }
            }
        }
        pairs.into_iter().try_for_each(|(from, to)| self.introduce(bridge, from, to))
    }

    fn on(&mut self, chain: u64) -> &mut Simulation {
        self.simulations.get_mut(&chain).expect("every chain of an intent has a simulation")
    }

    /// Warns of a token that cannot cross, and gives whether it crosses by Crosstie's `bridge`.
    /// A contract that lets neither bridge mint is not a cross-chain token, and is skipped.
    fn check(
        &mut self,
        entry: &Entry,
        token: Address,
        chain: u64,
        bridge: Address,
    ) -> Result<bool, Error> {
        let (name, simulation) = (&entry.name, self.on(chain));
        let mint = Call::new(
            token,
            &crosschainMintCall { to: Address::repeat_byte(1), amount: U256::ZERO },
        );
        let mut lets_mint = |account| simulation.succeeds(account, &mint);
        // A fallback function takes the call from anybody.
        let is_guarded = !lets_mint(Address::repeat_byte(1))?;
        let (trusts_ours, trusts_predeploy) = (lets_mint(bridge)?, lets_mint(PREDEPLOY)?);
        if !is_guarded || !(trusts_ours || trusts_predeploy) {
            return Ok(false);
        }
        let problem = if !simulation.has_interop() {
            let scheduled =
                DependencySets::scheduled(chain).map(|day| format!(" (scheduled for {day})"));
            format!(
                "that chain has no interop yet{}, and so no working token bridge; run this again once it has, or use a [proven_lane]",
                scheduled.unwrap_or_default()
            )
        } else if trusts_ours && simulation.works(bridge)? {
            return Ok(true);
        } else if trusts_predeploy && simulation.works(PREDEPLOY)? {
            return Ok(false);
        } else if trusts_ours {
            format!(
                "its bridge {bridge} is not deployed there; give it \"@{TOKEN_BRIDGE}\" as an argument, which deploys that"
            )
        } else {
            let fix = match entry.kind {
                Kind::Token(_) | Kind::Lockbox(_) => format!(
                    "--allow-address-change {name} deploys a new token that trusts {TOKEN_BRIDGE} too, and moves no balance"
                ),
                _ => format!("base it on CrosstieERC20, with \"@{TOKEN_BRIDGE}\" as its bridge"),
            };
            format!(
                "it trusts only the token bridge {PREDEPLOY}, which is an empty proxy there; {fix}"
            )
        };
        self.notes.push(format!("{name} cannot leave or reach chain {chain}: {problem}"));
        Ok(false)
    }

    /// Plans the introduction of the bridge on `from` to its twin on `to`, unless that is done.
    fn introduce(&mut self, bridge: Address, from: u64, to: u64) -> Result<(), Error> {
        let (source, destination) = (U256::from(from), U256::from(to));
        if self.on(to).read(bridge, introducedCall { chainId: source })? == Some(true) {
            return Ok(());
        }
        let failed = |error: crosstie_sim::Error| {
            Error::Input(format!(
                "{TOKEN_BRIDGE} on chain {from} cannot be introduced to chain {to}: {error}. Nothing was sent"
            ))
        };
        if self.options.genesis.is_some() {
            // `introduced` is the mapping at slot 1.
            let slot = keccak256((source, U256::ONE).abi_encode()).into();
            return self.on(to).dry_run.set_storage(bridge, slot, U256::ONE).map_err(failed);
        }
        // Relaying to an address without code consumes the message, so both twins must exist first.
        let ready = [from, to].iter().all(|chain| !self.simulations[chain].deploys(bridge));
        let (payer, call) = (
            self.options.payer.unwrap_or_default(),
            Call::new(bridge, &introduceCall { destination }),
        );
        let gas = self.on(from).dry_run.transact(payer, &call).map_err(failed)?;
        self.on(from).list(TOKEN_BRIDGE, bridge, Action::Introduce { call, gas, to, ready });

        // The real log does not exist yet, and revm takes this one's access list on trust.
        let id = Identifier {
            origin: MESSENGER,
            block_number: 1,
            log_index: 1,
            timestamp: 1,
            chain_id: source,
        };
        let data = relayIntroductionCall {}.abi_encode().into();
        let message =
            Message { destination, source, nonce: U256::MAX, sender: bridge, target: bridge, data };
        let call = Call::relay(&Sent { id, message });
        let gas = self.on(to).dry_run.transact(payer, &call).map_err(failed)?;
        self.on(to).list(TOKEN_BRIDGE, bridge, Action::ReceiveIntroduction { call, gas, from });
        Ok(())
    }
}
