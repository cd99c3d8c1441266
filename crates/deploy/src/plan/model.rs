//! The types of a plan.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, Bytes, U256};
use crosstie_chain::{Call, DependencySets};
use crosstie_protocol::Version;
use crosstie_sim::genesis::Alloc;

use crate::{State, wiring::Activation};

/// How to plan.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The account that will pay, if it is known.
    pub payer: Option<Address>,
    /// The entries whose addresses may move.
    pub allow_address_change: BTreeSet<String>,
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
    /// Warnings that do not stop the deployment.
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
    /// The predeploy accounts to write into a dev node before any transaction.
    pub(crate) predeploys: Alloc,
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
    /// The contract is already deployed.
    Present,
    /// The contract is a predeploy, written into a dev node or a genesis.
    Predeploy,
    /// A transaction deploys the contract.
    Deploy {
        /// The call of the factory.
        call: Call,
        /// The gas that it used on revm.
        gas: u64,
        /// The code that it left there.
        code: Bytes,
    },
    /// A bridge's set-up contract creates the contract.
    CreatedBySetup,
    /// A transaction activates a bridge's set-up contract, after all deployments.
    Activate {
        /// The call of `activate`.
        call: Call,
        /// The gas that it used on revm.
        gas: u64,
        /// Whether the activation's prerequisites are already on the chains.
        ready: bool,
    },
    /// A transaction introduces Crosstie's token bridge to its twin on another chain.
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
    /// A relay delivers its twin's introduction to Crosstie's token bridge.
    ReceiveIntroduction {
        /// A relay of the same size as the real one.
        call: Call,
        /// The gas that it used on revm.
        gas: u64,
        /// The twin's chain.
        from: u64,
    },
}

impl Action {
    /// The action's transaction and simulated gas, if it has a transaction.
    pub(crate) fn transaction(&self) -> Option<(&Call, u64)> {
        match self {
            Self::Deploy { call, gas, .. }
            | Self::Activate { call, gas, .. }
            | Self::Introduce { call, gas, .. }
            | Self::ReceiveIntroduction { call, gas, .. } => Some((call, *gas)),
            Self::Present | Self::Predeploy | Self::CreatedBySetup => None,
        }
    }
}

impl ChainPlan {
    /// Its transactions, in order.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.items.iter().filter_map(|item| Some(item.action.transaction()?.0))
    }

    /// The transactions that can go in one batch, because none waits for a read-back.
    pub(crate) fn batch(&self) -> impl Iterator<Item = &Call> {
        self.items.iter().filter_map(|item| match &item.action {
            Action::Deploy { call, .. }
            | Action::Activate { call, ready: true, .. }
            | Action::Introduce { call, ready: true, .. } => Some(call),
            _ => None,
        })
    }
}
