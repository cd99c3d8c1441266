//! Tries what a stranger and the owner could do to a proxy once the plan has run.

use alloy_json_abi::{Function, JsonAbi, StateMutability};
use alloy_primitives::{Address, B256, Bytes, U256, b256};
use crosstie_artifacts::printable;
use crosstie_chain::Call;

use super::{
    proxy::{upgradeToAndCallCall, upgradeToCall},
    senders::STRANGER,
    simulation::Simulation,
};
use crate::{Error, expectation::ownerCall, layout::Layout};

/// Where OpenZeppelin 5 notes an initialization, which an implementation's constructor disables.
const INITIALIZED_SLOT: B256 =
    b256!("0xf0c57e16840df040f15088dc2f81fe391c3923bec73e23a9662efc9c229c6a00");

/// A proxy, with its latest implementation.
pub(super) struct Upgradeable<'a> {
    pub(super) name: &'a str,
    pub(super) address: Address,
    pub(super) implementation: Address,
    pub(super) abi: &'a JsonAbi,
    pub(super) layout: Option<&'a Layout>,
    /// The accounts that may be meant to upgrade it, besides its owner.
    pub(super) upgraders: [Option<Address>; 2],
}

/// A call of an initializer, with the stranger for each address and zeros for the rest.
fn initialization(function: &Function) -> Option<Vec<u8>> {
    let is_initializer = ["init", "reinit"].iter().any(|start| function.name.starts_with(start))
        && !function.name.starts_with("initiate")
        && !matches!(function.state_mutability, StateMutability::Pure | StateMutability::View);
    let words = function.inputs.iter().flat_map(|input| match &*input.ty {
        "address" => STRANGER.into_word().0,
        _ => [0; 32],
    });
    is_initializer.then(|| function.selector().into_iter().chain(words).collect())
}

impl Simulation {
    /// Warns if anyone could upgrade or initialize the proxy, or if nobody could upgrade it.
    pub(super) fn probe(&mut self, proxy: &Upgradeable) -> Result<(), Error> {
        let (name, address, id) = (proxy.name, proxy.address, self.id);
        if self.can_upgrade(STRANGER, proxy)? {
            self.note(format!(
                "anyone can upgrade {name} on chain {id}, and so take it; restrict _authorizeUpgrade"
            ));
        } else if self.read(address, ownerCall {})? == Some(Address::ZERO) {
            let mut is_upgradeable = false;
            for account in proxy.upgraders.into_iter().flatten() {
                is_upgradeable |= self.can_upgrade(account, proxy)?;
            }
            if !is_upgradeable {
                self.note(format!(
                    "{name} has no owner on chain {id}, so nobody can upgrade it; set the owner in its initializer, since a constructor does not reach the proxy"
                ));
            }
        }
        for function in proxy.abi.functions() {
            if let Some(data) = initialization(function)
                && self.succeeds(STRANGER, &Call::raw(address, data))?
            {
                self.note(format!(
                    "anyone can call {} of {name} on chain {id}; call it in `proxy.function` or `proxy.on_upgrade`, or restrict it",
                    printable(&function.signature())
                ));
            }
        }
        self.note_lost_values(proxy)
    }

    /// Warns of what the implementation's constructor stores, and the proxy does not have.
    fn note_lost_values(&mut self, proxy: &Upgradeable) -> Result<(), Error> {
        let mut writes =
            self.dry_run.history().iter().filter_map(|one| one.writes.get(&proxy.implementation));
        let created = writes.find(|account| account.code.is_some());
        let (slots, mut lost) = (created.and_then(|account| account.storage.clone()), Vec::new());
        for slot in slots.into_iter().flatten().map(|(slot, _)| slot) {
            if slot != INITIALIZED_SLOT && self.storage(proxy.address, slot.into())?.is_zero() {
                let number = U256::from_be_bytes(slot.0).to_string();
                let mut variables = proxy.layout.iter().flat_map(|layout| &layout.storage);
                let variable = variables.find(|variable| variable.slot == number);
                lost.push(variable.map_or(format!("slot {slot}"), |one| printable(&one.label)));
            }
        }
        if let Some(first) = lost.first() {
            self.note(format!(
                "{} of the values that the constructor or a declaration of {} sets, the first {first}, stay zero in its proxy; set them in the initializer",
                lost.len(),
                proxy.name
            ));
        }
        Ok(())
    }

    fn can_upgrade(&mut self, account: Address, proxy: &Upgradeable) -> Result<bool, Error> {
        let Upgradeable { address, implementation, .. } = *proxy;
        let with_call = upgradeToAndCallCall { implementation, data: Bytes::new() };
        Ok(self.succeeds(account, &Call::new(address, &with_call))?
            || proxy.abi.function("upgradeTo").is_some()
                && self
                    .succeeds(account, &Call::new(address, &upgradeToCall { implementation }))?)
    }
}
