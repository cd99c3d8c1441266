//! Dry runs of transactions on a real chain's state, which is fetched on demand.

mod history;

use std::rc::Rc;

use alloy_genesis::GenesisAccount;
use alloy_primitives::{Address, B256, Bytes, TxKind, U256};
use crosstie_protocol::{Call, addresses::CREATE2_FACTORY};
use revm::{
    Database, DatabaseCommit, DatabaseRef,
    context::TxEnv,
    database::CacheDB,
    database_interface::DBErrorMarker,
    state::{AccountInfo, Bytecode},
};

pub use self::history::Change;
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
    /// Calls an account that may be one of the chain's own precompiles, and gives whether that
    /// succeeded, with the output. `None` leaves the call to revm.
    fn call(
        &self,
        _from: Address,
        _to: Address,
        _input: Bytes,
    ) -> Result<Option<(bool, Bytes)>, String> {
        Ok(None)
    }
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

#[derive(Clone)]
struct Backing(Option<Rc<dyn Remote>>);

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
    history: Vec<Change>,
}

impl DryRun {
    /// Runs in block `number`, on the state that `remote` gives.
    pub fn on(remote: impl Remote + 'static, chain_id: u64, number: u64, timestamp: u64) -> Self {
        Self {
            state: CacheDB::new(Backing(Some(Rc::new(remote)))),
            block: Block { chain_id, number, timestamp },
            code_size_limit: None,
            history: Vec::new(),
        }
    }

    /// Runs in the genesis of a chain that has nothing but the CREATE2 factory.
    pub fn empty(chain_id: u64, timestamp: u64) -> Self {
        Self {
            state: CacheDB { cache: empty_state().cache, db: Backing(None) },
            block: Block { chain_id, number: 0, timestamp },
            code_size_limit: None,
            history: Vec::new(),
        }
    }

    /// A copy whose changes do not reach this one.
    pub fn fork(&self) -> Self {
        Self { state: self.state.clone(), history: Vec::new(), ..*self }
    }

    /// The number and the timestamp of the block in which it runs.
    pub fn block(&self) -> (u64, u64) {
        (self.block.number, self.block.timestamp)
    }

    /// What it has written, in order.
    pub fn history(&self) -> &[Change] {
        &self.history
    }

    fn record(&mut self, address: Address, account: GenesisAccount) {
        self.history.push(Change { writes: [(address, account)].into(), ..Change::default() });
    }

    /// Writes accounts into the state, overriding existing ones.
    pub fn install(&mut self, alloc: Alloc) -> Result<(), Error> {
        self.history.push(Change { writes: alloc.clone(), ..Change::default() });
        Ok(install(&mut self.state, alloc)?)
    }

    /// Allows code up to this size, and init code up to twice that.
    pub fn set_code_size_limit(&mut self, limit: Option<usize>) {
        self.code_size_limit = limit;
    }

    /// Puts a CREATE2 factory at `address`.
    pub fn install_factory(&mut self, address: Address) {
        self.record(address, GenesisAccount::default().with_code(Some(FACTORY_CODE)));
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
        let remote = self.state.db.0.clone();
        execute_with(
            &mut self.state,
            self.block,
            self.code_size_limit,
            remote.as_deref(),
            transaction,
        )
    }

    /// Writes one storage slot.
    pub fn set_storage(&mut self, address: Address, slot: U256, value: U256) -> Result<(), Error> {
        let account = GenesisAccount::default()
            .with_balance(self.state.basic(address)?.unwrap_or_default().balance)
            .with_storage(Some([(slot.into(), value.into())].into()));
        self.record(address, account);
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

    /// Runs a call as if these new contracts existed, and gives its output and what it would write
    /// to other accounts than the one that it calls.
    pub fn call_among(
        &self,
        contracts: impl IntoIterator<Item = (Address, Bytes)>,
        from: Address,
        call: &Call,
    ) -> Result<(Bytes, Alloc), Error> {
        let mut state = CacheDB::new(&self.state);
        state.insert_account_info(from, AccountInfo::from_balance(call.value));
        for (address, code) in contracts {
            let code = Bytecode::new_legacy(code);
            state.insert_account_info(address, AccountInfo::from_bytecode(code).with_nonce(1));
            state.replace_account_storage(address, Default::default())?;
        }
        let (limit, remote) = (self.code_size_limit, self.state.db.0.as_deref());
        let executed =
            execute_with(&mut state, self.block, limit, remote, transaction(from, call))?;
        let mut writes = history::writes(&state, &executed.changes, from)?;
        writes.remove(&call.to);
        Ok((executed.output, writes))
    }

    /// The storage slots that a call reads, each with its account; none if the call fails.
    pub fn slots_read(&mut self, call: &Call) -> Result<Vec<(Address, U256)>, Error> {
        let accounts = match self.execute(transaction(Address::ZERO, call)) {
            Err(error @ Error::Rejected(_)) => return Err(error),
            executed => executed.map(|executed| executed.changes).unwrap_or_default(),
        };
        let slots = accounts
            .iter()
            .flat_map(|(at, account)| account.storage.keys().map(|slot| (*at, *slot)));
        Ok(slots.collect())
    }

    /// Runs a transaction, and gives the gas that it used.
    pub fn transact(&mut self, from: Address, call: &Call) -> Result<u64, Error> {
        let executed = self.execute(transaction(from, call))?;
        self.history.push(Change {
            transaction: Some((from, call.clone())),
            writes: history::writes(&self.state, &executed.changes, from)?,
            loaded: executed.changes.keys().copied().collect(),
        });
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
