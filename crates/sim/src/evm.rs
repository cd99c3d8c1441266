//! Runs one transaction on revm.

use std::collections::BTreeMap;

use alloy_genesis::GenesisAccount;
use alloy_primitives::{Address, Bytes, Log, U256, bytes};
use crosstie_protocol::{Call, addresses::CREATE2_FACTORY};
use revm::{
    Context, Database, DatabaseRef, ExecuteEvm, MainBuilder, MainContext,
    context::{TxEnv, result::ExecutionResult},
    database::{Cache, CacheDB, EmptyDB},
    state::{AccountInfo, Bytecode, EvmState},
};

use crate::{Error, dry_run::Remote, precompiles::Precompiles};

/// Behaves as the CREATE2 factory does: creates `calldata[32..]` with the salt `calldata[..32]` and
/// the call's value, and returns the 20-byte address or reverts.
pub(crate) const FACTORY_CODE: Bytes =
    bytes!("602036038060205f375f35905f34f5806016575f5ffd5b5f526014600cf3");

/// The accounts of a genesis block.
pub type Alloc = BTreeMap<Address, GenesisAccount>;

pub(crate) type State = CacheDB<EmptyDB>;

/// A state with nothing but the CREATE2 factory.
pub(crate) fn empty_state() -> State {
    let mut state = State::default();
    state.insert_account_info(
        CREATE2_FACTORY,
        AccountInfo::from_bytecode(Bytecode::new_raw(FACTORY_CODE)),
    );
    state
}

#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) chain_id: u64,
    pub(crate) number: u64,
    pub(crate) timestamp: u64,
}

/// A transaction that succeeded, and has not yet changed the state.
pub(crate) struct Executed {
    pub(crate) output: Bytes,
    pub(crate) logs: Vec<Log>,
    pub(crate) gas_used: u64,
    pub(crate) changes: EvmState,
}

/// Gas is free, the sender needs no key, and its nonce is whatever comes next.
pub(crate) fn execute(
    state: impl Database,
    block: Block,
    transaction: TxEnv,
) -> Result<Executed, Error> {
    execute_with(state, block, None, None, transaction)
}

/// The same on a chain that may have its own limit on code size. Such a chain has no cap on a
/// transaction's gas either, or it could not use that limit. `remote` answers for its precompiles.
pub(crate) fn execute_with(
    state: impl Database,
    block: Block,
    code_size_limit: Option<usize>,
    remote: Option<&dyn Remote>,
    mut transaction: TxEnv,
) -> Result<Executed, Error> {
    transaction.gas_limit = code_size_limit.map_or(transaction.gas_limit, |_| 1 << 30);
    let evm = Context::mainnet()
        .with_db(state)
        .modify_block_chained(|env| {
            env.number = U256::from(block.number);
            env.timestamp = U256::from(block.timestamp);
        })
        .modify_cfg_chained(|cfg| {
            cfg.chain_id = block.chain_id;
            cfg.disable_nonce_check = true;
            cfg.disable_eip3607 = true;
            cfg.limit_contract_code_size = code_size_limit;
            cfg.limit_contract_initcode_size = code_size_limit.map(|limit| 2 * limit);
            cfg.tx_gas_limit_cap = code_size_limit.map(|_| u64::MAX);
        })
        .build_mainnet();
    let ethereum = evm.precompiles.clone();
    let mut evm = evm.with_precompiles(Precompiles { ethereum, remote });
    let transaction = TxEnv {
        tx_type: 2,
        chain_id: Some(block.chain_id),
        gas_priority_fee: Some(0),
        ..transaction
    };
    let outcome = evm.transact(transaction).map_err(|error| Error::Rejected(error.to_string()))?;
    match outcome.result {
        ExecutionResult::Success { gas, logs, output, .. } => Ok(Executed {
            output: output.into_data(),
            logs,
            gas_used: gas.tx_gas_used(),
            changes: outcome.state,
        }),
        ExecutionResult::Revert { output, .. } => Err(Error::Reverted(output)),
        ExecutionResult::Halt { reason, .. } => Err(Error::Halted(format!("{reason:?}"))),
    }
}

pub(crate) fn transaction(from: Address, call: &Call) -> TxEnv {
    let Call { to, data, value, access_list } = call.clone();
    TxEnv { caller: from, kind: to.into(), data, value, access_list, ..TxEnv::default() }
}

/// Puts accounts into a state, over what is there.
pub(crate) fn install<DB: DatabaseRef>(
    state: &mut CacheDB<DB>,
    alloc: Alloc,
) -> Result<(), DB::Error> {
    for (address, account) in alloc {
        let info = AccountInfo::from_bytecode(Bytecode::new_raw(account.code.unwrap_or_default()));
        state.insert_account_info(
            address,
            info.with_balance(account.balance).with_nonce(account.nonce.unwrap_or(0)),
        );
        for (slot, value) in account.storage.into_iter().flatten() {
            state.insert_account_storage(address, slot.into(), value.into())?;
        }
    }
    Ok(())
}

/// Every contract but the CREATE2 factory, which nodes bring themselves.
pub(crate) fn contracts_of(cache: &Cache) -> Alloc {
    let contracts = cache.accounts.iter().filter_map(|(address, account)| {
        let code = cache.contracts.get(&account.info.code_hash)?.original_bytes();
        let storage = account.storage.iter().filter(|(_, value)| !value.is_zero());
        let account = GenesisAccount::default()
            .with_nonce(Some(account.info.nonce))
            .with_balance(account.info.balance)
            .with_storage(Some(
                storage.map(|(slot, value)| ((*slot).into(), (*value).into())).collect(),
            ));
        (!code.is_empty() && *address != CREATE2_FACTORY)
            .then(|| (*address, account.with_code(Some(code))))
    });
    contracts.collect()
}
