//! One chain's copy on revm, on which its part of the plan is tried out and priced.
//! Everything here blocks, and needs a tokio runtime to be current.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, B256, Bytes, U256, utils::format_ether};
use alloy_sol_types::{SolCall, sol};
use crosstie_artifacts::abi::versionCall;
use crosstie_chain::{Call, Chain, DependencySets, Rpc, Sender, Tag};
use crosstie_protocol::{
    Version,
    addresses::{CREATE2_FACTORY, GAS_PRICE_ORACLE, L1_BLOCK, MESSENGER},
};
use crosstie_sim::{
    Error as SimError,
    genesis::PREDEPLOYS,
    rehearsal::{Rehearsal, Remote},
};
use serde_json::json;
use tokio::runtime::Handle;

use super::model::{Action, ChainPlan, Item};
use crate::{Error, Pinned, clock::now, suite};

const MAX_INIT_CODE: usize = 49_152;

sol!(function getL1Fee(bytes data) returns (uint256););

fn wait<T>(work: impl Future<Output = T>) -> T {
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
}

pub(super) fn rehearsal_of(chain: &Chain) -> Result<Rehearsal, Error> {
    let (head, clock) = wait(async { tokio::try_join!(chain.rpc.head(), chain.rpc.clock()) })?;
    Ok(Rehearsal::on(Node(chain.rpc.clone(), head.number.into()), chain.id, head.number + 1, clock))
}

/// The simulation of each chain, by id.
pub(super) type Stages = BTreeMap<u64, Stage>;

pub(super) struct Stage {
    pub(super) rehearsal: Rehearsal,
    id: u64,
    /// `None` for a genesis.
    chain: Option<Chain>,
    interop: Interop,
    plan: ChainPlan,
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

impl Stage {
    fn new(id: u64, rehearsal: Rehearsal, chain: Option<Chain>) -> Self {
        let (interop, plan) = (Interop::Unneeded, ChainPlan::default());
        Self { rehearsal, id, chain, interop, plan, notes: Vec::new() }
    }

    /// Here and in `live`, `all` are the chains that take part in interop. Any other is an L1.
    pub(super) fn genesis(id: u64, all: &BTreeSet<u64>, version: Version) -> Result<Self, Error> {
        let stage = Self::new(id, Rehearsal::empty(id, now().as_secs()), None);
        if all.contains(&id) { stage.place_predeploys(all, version) } else { Ok(stage) }
    }

    /// `placed` says that an earlier run put the predeploys there, and so answers for their dependency
    /// set. A dev node without any gets those of `version`.
    pub(super) fn live(
        chain: &Chain,
        all: &BTreeSet<u64>,
        placed: bool,
        version: Version,
        sets: &DependencySets,
    ) -> Result<Self, Error> {
        let id = chain.id;
        let mut stage = Self::new(id, rehearsal_of(chain)?, Some(chain.clone()));
        if !all.contains(&id) {
            return Ok(stage);
        }
        if !wait(chain.has_interop())? {
            stage.interop = Interop::Missing;
            return if chain.is_dev { stage.place_predeploys(all, version) } else { Ok(stage) };
        }
        let mut accepted = wait(sets.of(chain))?;
        match &mut accepted {
            Some(accepted) => {
                let refused: Vec<_> =
                    all.iter().filter(|other| **other != id && !accepted.contains(other)).collect();
                if !refused.is_empty() && placed && chain.is_dev {
                    accepted.extend(all);
                    stage.plan.placement = suite::accounts(id, accepted, version)?;
                    stage.plan.placement.retain(|address, _| *address == L1_BLOCK);
                } else if !refused.is_empty() {
                    stage
                        .notes
                        .push(format!("chain {id} does not accept messages from {refused:?}"));
                }
            }
            None if all.len() > 1 => stage.notes.push(DependencySets::unknown(id)),
            None => {}
        }
        stage.interop = Interop::Accepting(accepted);
        stage.list_predeploys(Action::Present)
    }

    fn place_predeploys(mut self, all: &BTreeSet<u64>, version: Version) -> Result<Self, Error> {
        self.plan.placement = suite::accounts(self.id, all, version)?;
        self.interop = Interop::Accepting(Some(all.clone()));
        self.list_predeploys(Action::Place)
    }

    fn list_predeploys(mut self, action: Action) -> Result<Self, Error> {
        self.rehearsal
            .install(self.plan.placement.clone())
            .map_err(|error| self.failure("the predeploys", &error))?;
        for predeploy in PREDEPLOYS {
            if predeploy.address == MESSENGER || self.works(predeploy.address)? {
                self.list(predeploy.name, predeploy.address, action.clone());
            }
        }
        Ok(self)
    }

    /// Whether the intent counts on its native interop.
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
        Ok(self.ask(address, versionCall {})?.is_some())
    }

    /// Whether a call from `from` would succeed.
    pub(super) fn succeeds(&mut self, from: Address, call: &Call) -> Result<bool, Error> {
        match self.rehearsal.call_from(from, call) {
            Err(error @ SimError::Rejected(_)) => Err(self.failure("the plan", &error)),
            outcome => Ok(outcome.is_ok()),
        }
    }

    /// Whether this plan deploys a contract at `address`.
    pub(super) fn deploys(&self, address: Address) -> bool {
        let mut items = self.plan.items.iter();
        items.any(|item| item.address == address && matches!(item.action, Action::Deploy { .. }))
    }

    /// Whether a contract is staged here.
    pub(super) fn lists(&self, address: Address) -> bool {
        self.plan.items.iter().any(|item| item.address == address)
    }

    pub(super) fn is_live(&self) -> bool {
        self.chain.as_ref().is_some_and(|chain| !chain.is_dev)
    }

    fn failure(&self, name: &str, cause: &dyn std::fmt::Display) -> Error {
        Error::Input(format!(
            "{name} cannot be deployed on chain {}: {cause}. Nothing was sent",
            self.id
        ))
    }

    /// A view's answer, which is empty if it reverts.
    pub(super) fn answer(&mut self, call: &Call) -> Result<Bytes, Error> {
        match self.rehearsal.call(call) {
            Err(error @ SimError::Rejected(_)) => Err(self.failure("the plan", &error)),
            answer => Ok(answer.unwrap_or_default()),
        }
    }

    /// `None` if the contract has no such getter.
    pub(super) fn ask<C: SolCall>(
        &mut self,
        to: Address,
        getter: C,
    ) -> Result<Option<C::Return>, Error> {
        Ok(C::abi_decode_returns_validate(&self.answer(&Call::new(to, &getter))?).ok())
    }

    /// Whether a staged contract was on the chain before this plan.
    pub(super) fn had(&self, address: Address) -> bool {
        self.plan
            .items
            .iter()
            .any(|item| item.address == address && matches!(item.action, Action::Present))
    }

    pub(super) fn list(&mut self, name: &str, address: Address, action: Action) {
        self.plan.items.push(Item { name: name.into(), address, action });
    }

    pub(super) fn code(&mut self, name: &str, address: Address) -> Result<Bytes, Error> {
        self.rehearsal.code(address).map_err(|error| self.failure(name, &error))
    }

    pub(super) fn deploy(
        &mut self,
        name: &str,
        pinned: &Pinned,
        payer: Option<Address>,
    ) -> Result<(), Error> {
        if self.lists(pinned.address) {
            return Ok(());
        }
        let action = if self.code(name, pinned.address)?.is_empty() {
            self.rehearse(name, pinned, payer)?
        } else {
            Action::Present
        };
        self.list(name, pinned.address, action);
        Ok(())
    }

    fn rehearse(
        &mut self,
        name: &str,
        pinned: &Pinned,
        payer: Option<Address>,
    ) -> Result<Action, Error> {
        if self.code(name, CREATE2_FACTORY)?.is_empty() {
            return Err(self.failure(
                name,
                &format_args!(
                    "the chain has no CREATE2 factory at {CREATE2_FACTORY}; deploy that first"
                ),
            ));
        }
        let init_code = pinned.init_code();
        if init_code.len() > MAX_INIT_CODE {
            let size = init_code.len();
            return Err(self.failure(
                name,
                &format_args!(
                    "its init code has {size} bytes, and the limit is {MAX_INIT_CODE}; split it"
                ),
            ));
        }
        let call = Call::create2(pinned.salt, &init_code);
        let gas = self.rehearsal.transact(payer.unwrap_or_default(), &call).map_err(|error| {
            let cause = match self.rehearsal.creation_error(&init_code).unwrap_or(error) {
                SimError::Halted(why) if why == "CreateContractSizeLimit" => {
                    "its code is over the size limit of 24576 bytes; split it or optimise it".into()
                }
                revert @ SimError::Reverted(_) => format!("its constructor reverts: {revert}"),
                other => other.to_string(),
            };
            self.failure(name, &cause)
        })?;
        let code = self.code(name, pinned.address)?;
        if code.is_empty() {
            return Err(self.failure(name, &"its constructor leaves no code"));
        }
        Ok(Action::Deploy { call, gas, code })
    }

    /// Prices the transactions, and checks that the payer can afford each at the fees that the sender offers.
    pub(super) fn finish(
        mut self,
        payer: Option<Address>,
        notes: &mut Vec<String>,
    ) -> Result<ChainPlan, Error> {
        notes.append(&mut self.notes);
        let Some(chain) = self.chain.clone() else {
            return Ok(ChainPlan { contracts: self.rehearsal.contracts(), ..self.plan });
        };
        let price = wait(chain.rpc.gas_price())?;
        let balance = payer.map(|payer| wait(chain.rpc.balance(payer))).transpose()?;
        let (mut needed, mut first_unpaid) = (U256::ZERO, None);
        for item in self.plan.items.clone() {
            let Some((call, gas)) = item.action.transaction() else { continue };
            // Only OP chains have the oracle, and charge for posting the data to L1.
            let l1_fee = self
                .rehearsal
                .call(&Call::new(GAS_PRICE_ORACLE, &getL1FeeCall { data: call.data.clone() }));
            let l1_fee = l1_fee
                .ok()
                .and_then(|fee| getL1FeeCall::abi_decode_returns(&fee).ok())
                .unwrap_or_default();
            let reserve = (price * U256::from(Sender::headroom(gas)) + l1_fee) * U256::from(2);
            needed = needed.max(self.plan.cost + reserve);
            self.plan.gas += gas;
            self.plan.cost += price * U256::from(gas) + l1_fee;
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
