//! One chain's copy on revm, on which its part of the plan is tried out and priced.
//! Everything here blocks, and needs a tokio runtime to be current.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, B256, Bytes, U256, utils::format_ether};
use alloy_sol_types::{SolCall, sol};
use crosstie_artifacts::abi::versionCall;
use crosstie_chain::{Call, Chain, DependencySets, Error as ChainError, Rpc, Sender, Tag};
use crosstie_protocol::{
    Version,
    addresses::{CREATE2_FACTORY, GAS_PRICE_ORACLE, L1_BLOCK, MESSENGER},
};
use crosstie_sim::{
    Error as SimError,
    dry_run::{DryRun, Remote},
    genesis::PREDEPLOYS,
};
use serde_json::json;
use tokio::runtime::Handle;

use super::model::{Action, ChainPlan, Item, Turn};
use crate::{
    ChainEntry, Error,
    clock::now,
    expectation::{Expectation, Read},
    predeploys,
};

/// Ethereum's limit on a contract's code. Init code may be twice as long.
const CODE_SIZE_LIMIT: usize = 24_576;

sol!(function getL1Fee(bytes data) returns (uint256););

pub(super) fn wait<T>(work: impl Future<Output = T>) -> T {
    Handle::current().block_on(work)
}

struct Node(Rpc, Tag);

impl Remote for Node {
    fn account(&self, address: Address) -> Result<(U256, u64, Bytes), String> {
        let (Self(rpc, block), at) = (self, json!([address, self.1]));
        let read = async {
            tokio::try_join!(
                rpc.call("eth_getBalance", at.clone()),
                rpc.nonce(address, *block),
                rpc.call("eth_getCode", at.clone())
            )
        };
        wait(read).map_err(|error| error.to_string())
    }

    fn storage(&self, address: Address, slot: U256) -> Result<U256, String> {
        wait(self.0.call("eth_getStorageAt", json!([address, slot, self.1])))
            .map_err(|error| error.to_string())
    }

    fn block_hash(&self, number: u64) -> Result<B256, String> {
        wait(self.0.header_at(number)).map(|header| header.hash).map_err(|error| error.to_string())
    }

    fn call(
        &self,
        from: Address,
        to: Address,
        input: Bytes,
    ) -> Result<Option<(bool, Bytes)>, String> {
        match wait(self.0.simulate_at(from, &Call::raw(to, input), self.1)) {
            Ok(output) => Ok(Some((true, output))),
            Err(ChainError::Reverted(output)) => Ok(Some((false, output))),
            Err(error) if error.is_transient() => Err(error.to_string()),
            Err(_) => Ok(None),
        }
    }
}

pub(super) fn dry_run_on(chain: &Chain) -> Result<DryRun, Error> {
    let (head, clock) = wait(async { tokio::try_join!(chain.rpc.head(), chain.rpc.clock()) })?;
    Ok(DryRun::on(Node(chain.rpc.clone(), head.number.into()), chain.id, head.number + 1, clock))
}

/// The simulation of each chain, by id.
pub(super) type Simulations = BTreeMap<u64, Simulation>;

pub(super) struct Simulation {
    pub(super) dry_run: DryRun,
    pub(super) id: u64,
    /// The CREATE2 factory that the intent names for it.
    pub(super) factory: Address,
    pub(super) code_size_limit: usize,
    /// The account whose Safe batch all later transactions wait for, if any.
    pub(super) waits_for: Option<Address>,
    /// `None` for a genesis.
    pub(super) chain: Option<Chain>,
    is_live: bool,
    interop: Interop,
    pub(super) plan: ChainPlan,
    notes: Vec<String>,
}

/// What a chain has of interop, once the plan is carried out.
enum Interop {
    /// It is an L1, or on a proven lane.
    Unneeded,
    /// It has no messenger.
    Missing,
    /// It accepts messages from these chains; from any, if that is not known.
    Accepting(Option<BTreeSet<u64>>),
}

impl Simulation {
    fn new(id: u64, dry_run: DryRun, chain: Option<Chain>) -> Self {
        let (interop, plan) = (Interop::Unneeded, ChainPlan::default());
        Self {
            is_live: chain.as_ref().is_some_and(|chain| !chain.is_dev),
            dry_run,
            id,
            factory: CREATE2_FACTORY,
            code_size_limit: CODE_SIZE_LIMIT,
            waits_for: None,
            chain,
            interop,
            plan,
            notes: Vec::new(),
        }
    }

    /// Takes on what the intent says of this chain.
    pub(super) fn configure(&mut self, entry: &ChainEntry) {
        (self.factory, self.code_size_limit) =
            (entry.factory, entry.code_size_limit.unwrap_or(CODE_SIZE_LIMIT));
        self.dry_run.set_code_size_limit(entry.code_size_limit);
        if self.chain.is_none() {
            self.dry_run.install_factory(entry.factory);
        }
    }

    /// Simulates an empty chain. Here and in `live`, `all` are the chains that take part in interop.
    pub(super) fn genesis(id: u64, all: &BTreeSet<u64>, version: Version) -> Result<Self, Error> {
        let simulation = Self::new(id, DryRun::empty(id, now().as_secs()), None);
        if all.contains(&id) { simulation.place_predeploys(all, version) } else { Ok(simulation) }
    }

    /// Simulates a running chain. `placed` means that an earlier run installed its predeploys, so this
    /// run may extend their dependency set. A dev node without predeploys gets those of `version`.
    pub(super) fn live(
        chain: &Chain,
        all: &BTreeSet<u64>,
        placed: bool,
        version: Version,
        sets: &DependencySets,
    ) -> Result<Self, Error> {
        let id = chain.id;
        let mut simulation = Self::new(id, dry_run_on(chain)?, Some(chain.clone()));
        if !all.contains(&id) {
            return Ok(simulation);
        }
        if !wait(chain.has_interop())? {
            simulation.interop = Interop::Missing;
            return if chain.is_dev {
                simulation.place_predeploys(all, version)
            } else {
                Ok(simulation)
            };
        }
        let mut accepted = wait(sets.of(chain))?;
        match &mut accepted {
            Some(accepted) => {
                let refused: Vec<_> =
                    all.iter().filter(|other| **other != id && !accepted.contains(other)).collect();
                if !refused.is_empty() && placed && chain.is_dev {
                    accepted.extend(all);
                    simulation.plan.predeploys = predeploys::accounts(id, accepted, version)?;
                    simulation.plan.predeploys.retain(|address, _| *address == L1_BLOCK);
                } else if !refused.is_empty() {
                    simulation
                        .notes
                        .push(format!("chain {id} does not accept messages from {refused:?}"));
                }
            }
            None if all.len() > 1 => simulation.notes.push(DependencySets::unknown(id)),
            None => {}
        }
        simulation.interop = Interop::Accepting(accepted);
        simulation.list_predeploys(Action::Present)
    }

    fn place_predeploys(mut self, all: &BTreeSet<u64>, version: Version) -> Result<Self, Error> {
        self.plan.predeploys = predeploys::accounts(self.id, all, version)?;
        self.interop = Interop::Accepting(Some(all.clone()));
        self.list_predeploys(Action::Predeploy)
    }

    fn list_predeploys(mut self, action: Action) -> Result<Self, Error> {
        self.dry_run
            .install(self.plan.predeploys.clone())
            .map_err(|error| self.failure("the predeploys", &error))?;
        for predeploy in PREDEPLOYS {
            if predeploy.address == MESSENGER || self.works(predeploy.address)? {
                self.list(predeploy.name, predeploy.address, action.clone());
            }
        }
        Ok(self)
    }

    /// Whether the intent needs this chain's native interop.
    pub(super) fn is_l2(&self) -> bool {
        !matches!(self.interop, Interop::Unneeded)
    }

    pub(super) fn has_interop(&self) -> bool {
        matches!(self.interop, Interop::Accepting(_))
    }

    /// Whether it accepts messages from `source`, as far as is known.
    pub(super) fn accepts(&self, source: u64) -> bool {
        matches!(&self.interop, Interop::Accepting(set) if set.as_ref().is_none_or(|set| set.contains(&source)))
    }

    /// Whether a predeploy or one of our bridges answers at `address`. An empty proxy has code too.
    pub(super) fn works(&mut self, address: Address) -> Result<bool, Error> {
        Ok(self.read(address, versionCall {})?.is_some())
    }

    /// Whether a call from `from` would succeed.
    pub(super) fn succeeds(&mut self, from: Address, call: &Call) -> Result<bool, Error> {
        match self.dry_run.call_from(from, call) {
            Err(error @ SimError::Rejected(_)) => Err(self.failure("the plan", &error)),
            outcome => Ok(outcome.is_ok()),
        }
    }

    /// Whether this plan deploys a contract at `address`.
    pub(super) fn deploys(&self, address: Address) -> bool {
        let mut items = self.plan.items.iter();
        items.any(|item| item.address == address && matches!(item.action, Action::Deploy { .. }))
    }

    /// Whether this plan deploys or calls the contract at `address`.
    pub(super) fn touches(&self, address: Address) -> bool {
        let mut items = self.plan.items.iter();
        items.any(|item| item.address == address && item.action.transaction().is_some())
    }

    /// Whether a contract is planned here.
    pub(super) fn lists(&self, address: Address) -> bool {
        self.plan.items.iter().any(|item| item.address == address)
    }

    /// Says whether a genesis is for a live chain.
    pub(super) fn for_live_chain(self, is_live: bool) -> Self {
        Self { is_live, ..self }
    }

    /// Whether it is of a live chain, or of a genesis for one.
    pub(super) fn is_live(&self) -> bool {
        self.is_live
    }

    /// Warns the user, without stopping the deployment.
    pub(super) fn note(&mut self, warning: String) {
        self.notes.push(warning);
    }

    pub(super) fn failure(&self, name: &str, cause: &dyn std::fmt::Display) -> Error {
        Error::Input(format!(
            "{name} cannot be deployed on chain {}: {cause}. Nothing was sent",
            self.id
        ))
    }

    /// The return data of a call; empty if the call reverts.
    pub(super) fn call(&mut self, call: &Call) -> Result<Bytes, Error> {
        match self.dry_run.call(call) {
            Err(error @ SimError::Rejected(_)) => Err(self.failure("the plan", &error)),
            answer => Ok(answer.unwrap_or_default()),
        }
    }

    /// Calls a getter; `None` if the contract does not have it.
    pub(super) fn read<C: SolCall>(
        &mut self,
        to: Address,
        getter: C,
    ) -> Result<Option<C::Return>, Error> {
        Ok(C::abi_decode_returns_validate(&self.call(&Call::new(to, &getter))?).ok())
    }

    /// Whether a planned contract was on the chain before this plan.
    pub(super) fn was_present(&self, address: Address) -> bool {
        self.plan
            .items
            .iter()
            .any(|item| item.address == address && matches!(item.action, Action::Present))
    }

    pub(super) fn list(&mut self, name: &str, address: Address, action: Action) {
        self.list_for(Turn::Now, name, address, action);
    }

    pub(super) fn list_for(&mut self, turn: Turn, name: &str, address: Address, action: Action) {
        self.plan.items.push(Item { name: name.into(), address, action, turn });
    }

    /// What is wrong with the answer to a read, if anything.
    pub(super) fn objection(&mut self, expectation: &Expectation) -> Result<Option<String>, Error> {
        let answer = match &expectation.read {
            Read::Call(call) => self.call(call)?,
            Read::Slot(account, slot) => self.storage(*account, *slot)?.into(),
        };
        match (expectation.objection(self.id, &answer), expectation.once_accepted()) {
            (Some(_), Some(accepted)) if self.objection(&accepted)?.is_none() => Ok(None),
            (objection, _) => Ok(objection),
        }
    }

    pub(super) fn storage(&mut self, account: Address, slot: U256) -> Result<B256, Error> {
        self.dry_run
            .storage(account, slot)
            .map(B256::from)
            .map_err(|error| self.failure("the plan", &error))
    }

    pub(super) fn code(&mut self, name: &str, address: Address) -> Result<Bytes, Error> {
        self.dry_run.code(address).map_err(|error| self.failure(name, &error))
    }

    /// Prices the transactions, and checks that the payer can afford each at the fees that the sender offers.
    pub(super) fn finish(
        mut self,
        payer: Option<Address>,
        notes: &mut Vec<String>,
    ) -> Result<ChainPlan, Error> {
        for note in std::mem::take(&mut self.notes) {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        let Some(chain) = self.chain.clone() else {
            return Ok(ChainPlan { contracts: self.dry_run.contracts(), ..self.plan });
        };
        let price = wait(chain.rpc.gas_price())?;
        let balance = payer.map(|payer| wait(chain.rpc.balance(payer))).transpose()?;
        let (mut needed, mut first_unpaid) = (U256::ZERO, None);
        for item in Vec::from_iter(self.plan.now().cloned()) {
            let Some((call, gas)) = item.action.transaction() else { continue };
            // Only OP chains have the oracle, and charge for posting the data to L1.
            let l1_fee = self
                .dry_run
                .call(&Call::new(GAS_PRICE_ORACLE, &getL1FeeCall { data: call.data.clone() }));
            let l1_fee = l1_fee
                .ok()
                .and_then(|fee| getL1FeeCall::abi_decode_returns(&fee).ok())
                .unwrap_or_default();
            let reserve = (price * U256::from(Sender::headroom(gas)) + l1_fee) * U256::from(2);
            needed = needed.max(self.plan.cost + reserve + call.value);
            self.plan.gas += gas;
            self.plan.cost += price * U256::from(gas) + l1_fee + call.value;
            if balance.is_some_and(|balance| balance < needed) {
                first_unpaid.get_or_insert(item.name);
            }
        }
        if let (Some(name), Some(payer), Some(balance)) = (first_unpaid, payer, balance) {
            let (has, needs) = (format_ether(balance), format_ether(needed));
            return Err(self.failure(
                &name,
                &format_args!(
                    "{payer} has {has} ETH there, and the plan needs up to {needs}; fund it"
                ),
            ));
        }
        Ok(self.plan)
    }
}
