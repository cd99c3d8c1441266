//! Chains, transactions and clocks.

use std::collections::BTreeMap;

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::SolCall;
use crosstie_protocol::{Call, Declaration, Execution, Rules};
use revm::DatabaseRef;

use crate::{Error, Receipt, chain::Chain, genesis, queue::Queue, rollup_state::Rollup};

/// Interop chains with the devnet's predeploys.
///
/// Any address can send, gas is free, and a transaction may use up to 2^24 gas. Clocks move only
/// when told to.
#[derive(Clone, Debug)]
pub struct Simulator {
    pub(crate) chains: BTreeMap<u64, Chain>,
    pub(crate) rules: Rules,
    pub(crate) queue: Queue,
    pub(crate) rollup: Option<Rollup>,
}

/// All chains and waiting messages at one moment.
#[derive(Clone, Debug)]
pub struct Snapshot(Simulator);

impl Simulator {
    /// Chains with these ids, which all accept each other's messages.
    pub fn new(chains: impl IntoIterator<Item = u64>) -> Result<Self, Error> {
        Self::with_rules(Rules::connecting(chains))
    }

    /// The chains that `rules` lists, with its version, dependency sets, expiry and delay.
    pub fn with_rules(rules: Rules) -> Result<Self, Error> {
        Self::build(rules, |alloc| alloc)
    }

    /// Like [`Self::with_rules`], with each predeploy's code at its own address. For measuring gas.
    #[doc(hidden)]
    pub fn without_proxies(rules: Rules) -> Result<Self, Error> {
        Self::build(rules, genesis::without_proxies)
    }

    fn build(rules: Rules, adapt: fn(genesis::Alloc) -> genesis::Alloc) -> Result<Self, Error> {
        let mut chains = BTreeMap::new();
        for id in rules.dependencies.keys() {
            let alloc = genesis::l2(*id, &rules, None).map(adapt);
            chains.insert(
                *id,
                Chain::new(*id, alloc.map_err(|error| Error::Genesis(error.to_string()))?),
            );
        }
        Ok(Self { chains, rules, queue: Queue::default(), rollup: None })
    }

    pub(crate) fn chain(&self, id: u64) -> Result<&Chain, Error> {
        self.chains.get(&id).ok_or(Error::NoChain(id))
    }

    pub(crate) fn chain_mut(&mut self, id: u64) -> Result<&mut Chain, Error> {
        self.chains.get_mut(&id).ok_or(Error::NoChain(id))
    }

    /// Mines a transaction in a block of its own. One that is invalid or reverts is not mined.
    pub fn transact(&mut self, chain: u64, from: Address, call: &Call) -> Result<Receipt, Error> {
        let receipt = self.include(chain, from, call)?;
        self.chain_mut(chain)?.close_block();
        Ok(receipt)
    }

    /// Mines one block, even if empty, with those of the transactions that succeed.
    pub fn mine(
        &mut self,
        chain: u64,
        transactions: &[(Address, Call)],
    ) -> Result<Vec<Result<Receipt, Error>>, Error> {
        self.chain_mut(chain)?.open_block();
        let outcomes =
            transactions.iter().map(|(from, call)| self.include(chain, *from, call)).collect();
        self.chain_mut(chain)?.close_block();
        Ok(outcomes)
    }

    fn include(&mut self, id: u64, from: Address, call: &Call) -> Result<Receipt, Error> {
        let at = Execution { chain_id: id, timestamp: self.chain(id)?.clock };
        for declared in Declaration::from_access_list(&call.access_list)? {
            let source = self.chain(self.rules.route(declared.chain_id, id)?)?;
            self.rules.admit(
                &declared,
                at,
                source.evidence(declared.block_number, declared.log_index),
            )?;
        }
        let chain = self.chain_mut(id)?;
        let receipt = chain.include(chain.simulate(from, call)?);
        self.observe(&receipt);
        Ok(receipt)
    }

    pub(crate) fn observe(&mut self, receipt: &Receipt) {
        self.queue.observe(receipt);
        if let Some(rollup) = &mut self.rollup {
            rollup.observe(receipt);
        }
    }

    /// Deploys through the CREATE2 factory, so that the address is the same on every chain.
    pub fn deploy(&mut self, chain: u64, salt: B256, init_code: &[u8]) -> Result<Address, Error> {
        let receipt = self.transact(chain, Address::ZERO, &Call::create2(salt, init_code))?;
        Ok(Address::from_slice(&receipt.output))
    }

    /// Runs a call without mining it. Like `eth_call`, it takes the access list on trust.
    pub fn call(&self, chain: u64, from: Address, call: &Call) -> Result<Bytes, Error> {
        Ok(self.chain(chain)?.simulate(from, call)?.output)
    }

    /// Calls a view function.
    pub fn read<C: SolCall>(
        &self,
        chain: u64,
        to: Address,
        function: C,
    ) -> Result<C::Return, Error> {
        let output = self.call(chain, Address::ZERO, &Call::new(to, &function))?;
        C::abi_decode_returns(&output)
            .map_err(|_| Error::Rejected(format!("{to} does not implement {}", C::SIGNATURE)))
    }

    /// An account's ETH, in wei.
    pub fn balance(&self, chain: u64, account: Address) -> Result<U256, Error> {
        let Ok(info) = self.chain(chain)?.state.basic_ref(account);
        Ok(info.map_or(U256::ZERO, |info| info.balance))
    }

    /// Sets an account's ETH, in wei.
    pub fn set_balance(
        &mut self,
        chain: u64,
        account: Address,
        balance: U256,
    ) -> Result<(), Error> {
        let state = &mut self.chain_mut(chain)?.state;
        let Ok(info) = state.basic_ref(account);
        state.insert_account_info(account, info.unwrap_or_default().with_balance(balance));
        Ok(())
    }

    /// The number of a chain's latest block.
    pub fn block_number(&self, chain: u64) -> Result<u64, Error> {
        Ok(self.chain(chain)?.head())
    }

    /// The timestamp that a chain's next block will have.
    pub fn clock(&self, chain: u64) -> Result<u64, Error> {
        Ok(self.chain(chain)?.clock)
    }

    /// Moves one chain's clock forward.
    pub fn advance_clock(&mut self, chain: u64, seconds: u64) -> Result<(), Error> {
        let chain = self.chain_mut(chain)?;
        chain.clock = chain.clock.saturating_add(seconds);
        Ok(())
    }

    /// Copies the state of all chains and of the message queue.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.clone())
    }

    /// Goes back to a snapshot, which can be used again.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.clone_from(&snapshot.0);
    }
}
