//! What a dry run has written, in order, so that a node can be brought to the same state.

use std::collections::{BTreeMap, BTreeSet};

use alloy_genesis::GenesisAccount;
use alloy_primitives::Address;
use crosstie_protocol::Call;
use revm::{DatabaseRef, state::EvmState};

use crate::evm::Alloc;

/// One change to a dry run's state.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Change {
    /// The sender and the call, unless the state was written directly.
    pub transaction: Option<(Address, Call)>,
    /// The accounts that changed, with only the code, nonce and slots that did. A transaction's
    /// sender is left out, unless its storage changed.
    pub writes: Alloc,
    /// Every account that the transaction loaded.
    pub loaded: BTreeSet<Address>,
}

/// How the accounts in `after` differ from `before`.
pub(super) fn writes<DB: DatabaseRef>(
    before: &DB,
    after: &EvmState,
    sender: Address,
) -> Result<Alloc, DB::Error> {
    let mut writes = Alloc::new();
    for (address, account) in after.iter().filter(|(_, account)| !account.is_selfdestructed()) {
        let (old, new) = (before.basic_ref(*address)?.unwrap_or_default(), &account.info);
        let slots = account.changed_storage_slots();
        let storage = slots.map(|(slot, value)| ((*slot).into(), value.present_value.into()));
        let code = new.code.as_ref().filter(|_| new.code_hash != old.code_hash);
        let written = GenesisAccount::default()
            .with_balance(new.balance)
            .with_nonce(Some(new.nonce).filter(|nonce| *nonce != old.nonce && *address != sender))
            .with_code(code.map(|code| code.original_bytes()))
            .with_storage(Some(storage.collect()).filter(|all: &BTreeMap<_, _>| !all.is_empty()));
        let is_paid = new.balance != old.balance && *address != sender;
        if is_paid || written.nonce.is_some() || written.code.is_some() || written.storage.is_some()
        {
            writes.insert(*address, written);
        }
    }
    Ok(writes)
}
