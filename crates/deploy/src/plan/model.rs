//! The types of a plan.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, Bytes, U256};
use crosstie_chain::{Call, DependencySets};
use crosstie_protocol::{Version, addresses::CREATE2_FACTORY};
use crosstie_sim::genesis::Alloc;

use crate::{State, expectation::Expectation, wiring::Activation};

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
    /// Whether to deploy the usual CREATE2 factory on a chain that lacks it.
    pub deploy_factory: bool,
    /// List the calls and upgrades that are not done, and try none of them.
    pub only_compare: bool,
}

/// What a deployment will do.
#[derive(Debug)]
pub struct Plan {
    /// Each chain's part, by id.
    pub chains: BTreeMap<u64, ChainPlan>,
    /// Warnings that do not stop the deployment.
    pub notes: Vec<String>,
    /// Settings of lanes and token bridges that are no longer those of the intent, and missing libraries.
    pub(crate) changed: Vec<String>,
    /// What a later run must do, because it cannot be done yet.
    pub postponed: Vec<String>,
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
    /// Whether the chain's node has confirmed the gas of its transactions, so that they can be sent together.
    pub(crate) measured: bool,
    /// What the reads of the intent's calls must return, done or not.
    pub(crate) expectations: Vec<Expectation>,
    /// The predeploy accounts to write into a dev node before any transaction.
    pub(crate) predeploys: Alloc,
    /// For a genesis, all its contracts.
    pub(crate) contracts: Alloc,
}

/// One contract or call on one chain.
#[derive(Clone, Debug)]
pub struct Item {
    /// The entry's or the predeploy's name.
    pub name: String,
    /// Its address.
    pub address: Address,
    /// How it gets there.
    pub action: Action,
    /// Who sends its transaction, if it has one.
    pub turn: Turn,
}

/// Who sends a transaction, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// The key, in this run; or whoever carries out the chain's Safe batch.
    Now,
    /// This account, by a Safe batch of its own, since the key may not.
    Owner(Address),
    /// A later run, since it follows a transaction in another account's batch.
    Later,
}

/// What a call is for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It is one of `[[calls]]`, of this function.
    Intent(String),
    /// It gives a proxy this implementation.
    Upgrade(Address),
    /// It activates a token bridge's set-up contract, once both sides have been read back.
    Activation,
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
        /// Its gas by the node, or else on revm.
        gas: u64,
        /// The code that it left there.
        code: Bytes,
    },
    /// A bridge's set-up contract creates the contract.
    CreatedBySetup,
    /// A transaction calls the contract, after all deployments.
    Call {
        /// The call.
        call: Call,
        /// Its gas by the node, or else on revm.
        gas: u64,
        /// What it is for.
        purpose: Purpose,
        /// Whether it can go in one Safe batch with the deployments, because it waits for no read-back.
        ready: bool,
        /// The read that shows it done.
        done: Box<Expectation>,
    },
    /// The CREATE2 factory is deployed by its presigned transaction.
    Factory {
        /// The payment to that transaction's signer.
        call: Call,
        /// The gas of the payment.
        gas: u64,
        /// The presigned transaction.
        presigned: Bytes,
        /// The factory's code.
        code: Bytes,
    },
    /// A transaction introduces Crosstie's token bridge to its twin on another chain.
    Introduce {
        /// The call of `introduce`.
        call: Call,
        /// Its gas by the node, or else on revm.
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
            | Self::Call { call, gas, .. }
            | Self::Factory { call, gas, .. }
            | Self::Introduce { call, gas, .. }
            | Self::ReceiveIntroduction { call, gas, .. } => Some((call, *gas)),
            Self::Present | Self::Predeploy | Self::CreatedBySetup => None,
        }
    }

    /// Replaces the gas of its transaction.
    pub(crate) fn set_gas(&mut self, measured: u64) {
        if let Self::Deploy { gas, .. } | Self::Call { gas, .. } | Self::Introduce { gas, .. } =
            self
        {
            *gas = measured;
        }
    }
}

impl ChainPlan {
    /// For a genesis, the contracts that are not among its predeploys or the CREATE2 factory.
    pub fn own_accounts(mut self) -> Alloc {
        self.contracts.retain(|address, _| {
            !self.predeploys.contains_key(address) && *address != CREATE2_FACTORY
        });
        self.contracts
    }

    /// The items that this run deals with.
    pub(crate) fn now(&self) -> impl Iterator<Item = &Item> {
        self.items.iter().filter(|item| item.turn == Turn::Now)
    }

    /// This run's transactions, in order.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.now().filter_map(|item| Some(item.action.transaction()?.0))
    }

    /// The transactions of one turn that can go in one batch, because none waits for a read-back.
    /// Each comes with its gas.
    pub(crate) fn batch(&self, turn: Turn) -> impl Iterator<Item = (&Call, u64)> {
        self.items.iter().filter(move |item| item.turn == turn).filter_map(|item| {
            match &item.action {
                Action::Deploy { .. }
                | Action::Call { ready: true, .. }
                | Action::Introduce { ready: true, .. } => item.action.transaction(),
                _ => None,
            }
        })
    }
}
