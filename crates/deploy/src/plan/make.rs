//! Makes a plan: simulates each chain, resolves the entries on them, and prices the result.

use std::collections::{BTreeMap, BTreeSet};

use crosstie_chain::Chains;
use crosstie_protocol::Version;

use super::{
    code,
    model::{Options, Plan},
    node,
    resolve::{Resolved, Resolver},
    simulation::Simulation,
};
use crate::{Error, Intent, State, intent::ORACLE, locator::load_bundle};

impl Plan {
    /// Plans `intent` on `chains`, keeping the addresses that `state` pins.
    pub async fn make(
        intent: &Intent,
        chains: &Chains,
        state: State,
        options: Options,
    ) -> Result<Self, Error> {
        let bundle = load_bundle(&intent.artifacts, &intent.folder).await;
        let version = version_of(chains, &options).await?;
        let live = match options.genesis {
            Some(_) => intent.live_genesis_chains(chains).await,
            None => BTreeSet::new(),
        };
        let (mut intent, chains) = (intent.clone(), chains.clone());
        let is_released = match state.contracts.get(ORACLE) {
            Some(old) if !options.allow_address_change.contains(ORACLE) => old.contract == ORACLE,
            _ => bundle.as_ref().is_ok_and(|bundle| bundle.get("LaneOracle").is_err()),
        };
        if is_released {
            intent.keep_released_lane();
        }
        // revm asks for state synchronously, so it gets a thread on which it may wait.
        let work = tokio::task::spawn_blocking(move || {
            let ids: BTreeSet<u64> = match &options.genesis {
                Some(ids) => ids.iter().copied().collect(),
                None => chains.keys().copied().collect(),
            };
            let l1s = intent.chains.iter().filter(|chain| chain.l1).filter_map(|chain| chain.id);
            // The chains that need interop.
            let l2s = if intent.lane.is_some() || intent.needs_no_interop {
                BTreeSet::new()
            } else {
                &ids - &l1s.collect()
            };
            let simulation = |id: &u64| match options.genesis {
                Some(_) => Simulation::genesis(*id, &l2s, version)
                    .map(|genesis| genesis.for_live_chain(live.contains(id))),
                None => Simulation::live(
                    &chains[id],
                    &l2s,
                    state.placed.contains(id),
                    version,
                    &options.dependency_sets,
                ),
            };
            let mut simulations = ids
                .iter()
                .map(|id| Ok((*id, simulation(id)?)))
                .collect::<Result<BTreeMap<_, _>, Error>>()?;
            for entry in &intent.chains {
                entry
                    .id
                    .and_then(|id| simulations.get_mut(&id))
                    .into_iter()
                    .for_each(|simulation| simulation.configure(entry));
            }
            let resolver = Resolver::new(
                &intent,
                &chains,
                &options,
                state,
                code::CodeSource::new(&intent, bundle),
            )?;
            let Resolved { mut state, mut notes, changed, postponed, bridges } =
                resolver.run(&mut simulations)?;
            if !options.only_compare {
                node::confirm(&mut simulations, &mut notes)?;
            }
            let mut chains = BTreeMap::new();
            for (id, simulation) in simulations {
                let plan = simulation.finish(options.payer, &mut notes)?;
                if options.genesis.is_none() && !plan.predeploys.is_empty() {
                    state.placed.insert(id);
                }
                chains.insert(id, plan);
            }
            Ok(Self { chains, notes, changed, postponed, state, bridges })
        });
        work.await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    }
}

/// The version of the predeploys that `deploy` installs: the requested one, or else the one that
/// the other chains run.
async fn version_of(chains: &Chains, options: &Options) -> Result<Version, Error> {
    let mut found = None;
    for chain in chains.values().filter(|_| options.genesis.is_none()) {
        let runs = chain.interop_version().await?;
        if let Some((runs, asked)) = runs.zip(options.version).filter(|(runs, asked)| runs != asked)
        {
            return Err(Error::Input(format!(
                "chain {} runs {runs} interop, not {asked}; leave --interop.version out, or stop that devnet. Nothing was sent",
                chain.id
            )));
        }
        found = found.max(runs);
    }
    Ok(options.version.or(found).unwrap_or_default())
}
