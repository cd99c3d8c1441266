//! Dry runs of transactions on a real chain's state, which is fetched on demand.

use alloy_primitives::{Address, B256, Bytes, TxKind, U256};
use crosstie_protocol::{Call, addresses::CREATE2_FACTORY};
use revm::{
    Database, DatabaseCommit, DatabaseRef,
    context::TxEnv,
    database::CacheDB,
    database_interface::DBErrorMarker,
    state::{AccountInfo, Bytecode},
};

use crate::{
    Error,
    evm::{
        Alloc, Block, Executed, FACTORY_CODE, contracts_of, empty_state, execute_with, install,
        transaction,
    },
};

/// A chain's state at one block.
pub trait Remote {
    /// An account's balance, nonce and code.
    fn account(&self, address: Address) -> Result<(U256, u64, Bytes), String>;
    /// One storage slot.
    fn storage(&self, address: Address, slot: U256) -> Result<U256, String>;
    /// A block's hash.
    fn block_hash(&self, number: u64) -> Result<B256, String>;
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Unreadable(String);

impl DBErrorMarker for Unreadable {}

impl From<Unreadable> for Error {
    fn from(error: Unreadable) -> Self {
        Self::Rejected(error.0)
    }
}

struct Backing(Option<Box<dyn Remote>>);

impl Backing {
    fn read<T: Default>(
        &self,
        read: impl FnOnce(&dyn Remote) -> Result<T, String>,
    ) -> Result<T, Unreadable> {
        self.0.as_deref().map_or(Ok(T::default()), |remote| read(remote).map_err(Unreadable))
    }
}

impl DatabaseRef for Backing {
    type Error = Unreadable;

    fn basic_ref(&self, address: Address) -> Result<Option<AccountInfo>, Unreadable> {
        let (balance, nonce, code) = self.read(|remote| remote.account(address))?;
        let code =
            Bytecode::new_raw_checked(code).map_err(|error| Unreadable(error.to_string()))?;
        let info = AccountInfo::from_bytecode(code).with_balance(balance).with_nonce(nonce);
        Ok(Some(info).filter(|info| !info.is_empty()))
    }

    fn code_by_hash_ref(&self, hash: B256) -> Result<Bytecode, Unreadable> {
        Err(Unreadable(format!("code {hash} did not come with its account")))
    }

    fn storage_ref(&self, address: Address, slot: U256) -> Result<U256, Unreadable> {
        self.read(|remote| remote.storage(address, slot))
    }

    fn block_hash_ref(&self, number: u64) -> Result<B256, Unreadable> {
        self.read(|remote| remote.block_hash(number))
    }
}

/// A private copy of one chain. Gas is free on it.
pub struct DryRun {
    state: CacheDB<Backing>,
    block: Block,
    code_size_limit: Option<usize>,
}

impl DryRun {
    /// Runs in block `number`, on the state that `remote` gives.
    pub fn on(remote: impl Remote + 'static, chain_id: u64, number: u64, timestamp: u64) -> Self {
        Self {
            state: CacheDB::new(Backing(Some(Box::new(remote)))),
            block: Block { chain_id, number, timestamp },
            code_size_limit: None,
        }
    }

    /// Runs in the genesis of a chain that has nothing but the CREATE2 factory.
    pub fn empty(chain_id: u64, timestamp: u64) -> Self {
        Self {
            state: CacheDB { cache: empty_state().cache, db: Backing(None) },
            block: Block { chain_id, number: 0, timestamp },
            code_size_limit: None,
        }
    }

    /// Writes accounts into the state, overriding existing ones.
    pub fn install(&mut self, alloc: Alloc) -> Result<(), Error> {
        Ok(install(&mut self.state, alloc)?)
    }

    /// Allows code up to this size, and init code up to twice that.
    pub fn set_code_size_limit(&mut self, limit: Option<usize>) {
        self.code_size_limit = limit;
    }

    /// Puts a CREATE2 factory at `address`.
    pub fn install_factory(&mut self, address: Address) {
        self.state.insert_account_info(
            address,
            AccountInfo::from_bytecode(Bytecode::new_raw(FACTORY_CODE)),
        );
    }

    /// Reads one storage slot.
    pub fn storage(&mut self, address: Address, slot: U256) -> Result<U256, Error> {
        Ok(self.state.storage(address, slot)?)
    }

    /// Runs a transaction whose sender is given its value, if need be.
    fn execute(&mut self, transaction: TxEnv) -> Result<Executed, Error> {
        if !transaction.value.is_zero() {
            let sender = self.state.basic(transaction.caller)?.unwrap_or_default();
            let balance = sender.balance.max(transaction.value);
            self.state.insert_account_info(transaction.caller, sender.with_balance(balance));
        }
        execute_with(&mut self.state, self.block, self.code_size_limit, transaction)
    }

    /// Writes one storage slot.
    pub fn set_storage(&mut self, address: Address, slot: U256, value: U256) -> Result<(), Error> {
        Ok(self.state.insert_account_storage(address, slot, value)?)
    }

    /// An account's code.
    pub fn code(&mut self, address: Address) -> Result<Bytes, Error> {
        let code = self.state.basic(address)?.and_then(|info| info.code);
        Ok(code.map(|code| code.original_bytes()).unwrap_or_default())
    }

    /// Runs a call and discards its state changes.
    pub fn call(&mut self, call: &Call) -> Result<Bytes, Error> {
        self.call_from(Address::ZERO, call)
    }

    /// Like [`Self::call`], from a given account.
    pub fn call_from(&mut self, from: Address, call: &Call) -> Result<Bytes, Error> {
        Ok(self.execute(transaction(from, call))?.output)
    }

    /// Runs a transaction, and gives the gas that it used.
    pub fn transact(&mut self, from: Address, call: &Call) -> Result<u64, Error> {
        let executed = self.execute(transaction(from, call))?;
        self.state.commit(executed.changes);
        Ok(executed.gas_used)
    }

    /// The constructor's own error, which the factory does not pass on.
    pub fn creation_error(&mut self, init_code: &[u8], value: U256) -> Option<Error> {
        let creation = transaction(
            CREATE2_FACTORY,
            &Call { value, ..Call::raw(Address::ZERO, init_code.to_vec()) },
        );
        self.execute(TxEnv { kind: TxKind::Create, ..creation }).err()
    }

    /// Every contract that the dry run has loaded or created.
    pub fn contracts(&self) -> Alloc {
        contracts_of(&self.state.cache)
    }
}
