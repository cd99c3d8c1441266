//! From an intent to the transactions that are missing, each tried out on revm. Nothing is sent.

mod bridge;
mod code;
mod crossings;
mod lockbox;
mod resolve;
mod stage;

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, Bytes, U256};
use crosstie_chain::{Call, Chains, DependencySets};
use crosstie_protocol::Version;
use crosstie_sim::genesis::Alloc;

use self::{resolve::Resolver, stage::Stage};
use crate::{Error, Intent, State, locator::load_bundle, wiring::Activation};

/// How to plan.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The account that will pay, if it is known.
    pub payer: Option<Address>,
    /// The entries whose addresses may move.
    pub consent: BTreeSet<String>,
    /// Accounts whose keys are public, which may hold no power on a live chain.
    pub public_accounts: Vec<Address>,
    /// Plan for new, empty chains of these ids instead of the connected ones.
    pub genesis: Option<Vec<u64>>,
    /// The version that the chains must run, and that dev nodes without predeploys are given.
    pub version: Option<Version>,
    /// The dependency sets that the user states.
    pub dependency_sets: DependencySets,
}

/// What a deployment will do.
#[derive(Debug)]
pub struct Plan {
    /// Each chain's part, by id.
    pub chains: BTreeMap<u64, ChainPlan>,
    /// What the user should know, though it stops nothing.
    pub notes: Vec<String>,
    /// The state with every entry pinned.
    pub state: State,
    pub(crate) bridges: Vec<Activation>,
}

/// One chain's part of a plan.
#[derive(Debug, Default)]
pub struct ChainPlan {
    /// Every contract that belongs on the chain, in order of deployment.
    pub items: Vec<Item>,
    /// The gas of all its transactions.
    pub gas: u64,
    /// Their cost in wei at today's fees.
    pub cost: U256,
    /// What to write into a dev node first.
    pub(crate) placement: Alloc,
    /// For a genesis, all its contracts.
    pub(crate) contracts: Alloc,
}

/// One contract on one chain.
#[derive(Clone, Debug)]
pub struct Item {
    /// The entry's or the predeploy's name.
    pub name: String,
    /// Its address.
    pub address: Address,
    /// How it gets there.
    pub action: Action,
}

/// How a contract gets onto a chain.
#[derive(Clone, Debug)]
pub enum Action {
    /// It is there.
    Present,
    /// It is a predeploy, written into a dev node or a genesis.
    Place,
    /// By this transaction.
    Deploy {
        /// The call of the factory.
        call: Call,
        /// The gas that it used on revm.
        gas: u64,
        /// The code that it left there.
        code: Bytes,
    },
    /// A bridge's set-up contract creates it.
    Part,
    /// It is a bridge's set-up contract, which this transaction activates after all deployments.
    Activate {
        /// The call of `activate`.
        call: Call,
        /// The gas that it used on revm.
        gas: u64,
        /// Whether all that must come before it is on the chains already.
        ready: bool,
    },
    /// It is Crosstie's token bridge, which this transaction introduces to its twin.
    Introduce {
        /// The call of `introduce`.
        call: Call,
        /// The gas that it used on revm.
        gas: u64,
        /// The twin's chain.
        to: u64,
        /// Whether both twins are on their chains already.
        ready: bool,
    },
    /// It is Crosstie's token bridge, which hears from its twin by a relay.
    Hear {
        /// A relay of the same size as the real one.
        call: Call,
        /// The gas that it used on revm.
        gas: u64,
        /// The twin's chain.
        from: u64,
    },
}

impl Action {
    /// Its transaction and the gas of that, if it has one.
    pub(crate) fn transaction(&self) -> Option<(&Call, u64)> {
        match self {
            Self::Deploy { call, gas, .. }
            | Self::Activate { call, gas, .. }
            | Self::Introduce { call, gas, .. }
            | Self::Hear { call, gas, .. } => Some((call, *gas)),
            Self::Present | Self::Place | Self::Part => None,
        }
    }
}

impl ChainPlan {
    /// Its transactions, in order.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.items.iter().filter_map(|item| Some(item.action.transaction()?.0))
    }

    /// Those of its transactions that need no reading back in between.
    pub(crate) fn batch(&self) -> impl Iterator<Item = &Call> {
        self.items.iter().filter_map(|item| match &item.action {
            Action::Deploy { call, .. }
            | Action::Activate { call, ready: true, .. }
            | Action::Introduce { call, ready: true, .. } => Some(call),
            _ => None,
        })
    }
}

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
        let (intent, chains) = (intent.clone(), chains.clone());
        // revm asks for state synchronously, so it gets a thread on which it may wait.
        let work = tokio::task::spawn_blocking(move || {
            let ids: BTreeSet<u64> = match &options.genesis {
                Some(ids) => ids.iter().copied().collect(),
                None => chains.keys().copied().collect(),
            };
            let l1s = intent.chains.iter().filter(|chain| chain.l1).filter_map(|chain| chain.id);
            // The chains that need interop.
            let l2s = if intent.proven { BTreeSet::new() } else { &ids - &l1s.collect() };
            let stage = |id: &u64| match options.genesis {
                Some(_) => Stage::genesis(*id, &l2s, version),
                None => Stage::live(
                    &chains[id],
                    &l2s,
                    state.placed.contains(id),
                    version,
                    &options.dependency_sets,
                ),
            };
            let mut stages = ids
                .iter()
                .map(|id| Ok((*id, stage(id)?)))
                .collect::<Result<BTreeMap<_, _>, Error>>()?;
            let resolver = Resolver::new(
                &intent,
                &chains,
                &options,
                state,
                code::Library::new(&intent, bundle),
            )?;
            let (mut state, mut notes, bridges) = resolver.run(&mut stages)?;
            let mut chains = BTreeMap::new();
            for (id, stage) in stages {
                let plan = stage.finish(options.payer, &mut notes)?;
                if options.genesis.is_none() && !plan.placement.is_empty() {
                    state.placed.insert(id);
                }
                chains.insert(id, plan);
            }
            Ok(Self { chains, notes, state, bridges })
        });
        work.await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    }
}

/// The version for chains that get their predeploys from us: the one asked for, or else that of the others.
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
