//! Runs constructors on revm, and collects the accounts that they leave.

use alloy_primitives::{Address, B256, Bytes, TxKind, b256};
use crosstie_artifacts::Bundle;
use crosstie_protocol::addresses::{CREATE2_FACTORY, DEPOSITOR};
use revm::{
    DatabaseCommit,
    context::TxEnv,
    state::{AccountInfo, Bytecode},
};

use crate::evm::{Alloc, Block, State, contracts_of, empty_state, execute};

/// ERC-1967's slot for a proxy's implementation.
pub(super) const IMPLEMENTATION_SLOT: B256 =
    b256!("0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc");

/// Why a genesis could not be built.
#[derive(Debug, thiserror::Error)]
#[error("cannot build the genesis: {0}")]
pub struct GenesisError(pub(super) String);

fn creation_code(name: &str) -> Result<Bytes, GenesisError> {
    let artifact = Bundle::embedded().get(name).map_err(|error| GenesisError(error.to_string()))?;
    Ok(artifact.bytecode.clone())
}

pub(super) struct Builder {
    pub(super) chain_id: u64,
    pub(super) db: State,
}

impl Builder {
    pub(super) fn new() -> Self {
        Self { chain_id: 1, db: empty_state() }
    }

    pub(super) fn run(
        &mut self,
        what: &str,
        kind: TxKind,
        data: Vec<u8>,
    ) -> Result<Bytes, GenesisError> {
        let block = Block { chain_id: self.chain_id, number: 0, timestamp: 0 };
        let transaction = TxEnv { caller: DEPOSITOR, kind, data: data.into(), ..TxEnv::default() };
        let executed = execute(&mut self.db, block, transaction)
            .map_err(|e| GenesisError(format!("{what}: {e}")))?;
        self.db.commit(executed.changes);
        Ok(executed.output)
    }

    /// Deploys through the factory, with a zero salt.
    pub(super) fn create(
        &mut self,
        name: &str,
        code: &[u8],
        arguments: &[u8],
    ) -> Result<Address, GenesisError> {
        let data = [B256::ZERO.as_slice(), code, arguments].concat();
        Ok(Address::from_slice(&self.run(name, CREATE2_FACTORY.into(), data)?))
    }

    /// Deploys a bundled contract.
    pub(super) fn deploy(&mut self, name: &str, arguments: &[u8]) -> Result<Address, GenesisError> {
        self.create(name, &creation_code(name)?, arguments)
    }

    /// The runtime code that a constructor without arguments or storage writes returns.
    fn runtime_code(&self, name: &str) -> Result<Bytes, GenesisError> {
        Self::new().run(name, TxKind::Create, creation_code(name)?.into())
    }

    pub(super) fn proxy(
        &mut self,
        address: Address,
        implementation: Address,
    ) -> Result<(), GenesisError> {
        self.copy("PredeployProxy", address)?;
        let (slot, value) = (IMPLEMENTATION_SLOT.into(), implementation.into_word().into());
        let Ok(()) = self.db.insert_account_storage(address, slot, value);
        Ok(())
    }

    /// Deploys each contract, and puts a proxy to it at its address.
    pub(super) fn proxied(
        mut self,
        contracts: &[(&str, Address, Vec<u8>)],
    ) -> Result<Alloc, GenesisError> {
        for (name, address, arguments) in contracts {
            let implementation = self.deploy(name, arguments)?;
            self.proxy(*address, implementation)?;
        }
        Ok(self.finish())
    }

    pub(super) fn copy(&mut self, name: &str, address: Address) -> Result<(), GenesisError> {
        self.place(address, self.runtime_code(name)?)
    }

    pub(super) fn place(&mut self, address: Address, code: Bytes) -> Result<(), GenesisError> {
        let code =
            Bytecode::new_raw_checked(code).map_err(|e| GenesisError(format!("{address}: {e}")))?;
        self.db.insert_account_info(address, AccountInfo::from_bytecode(code).with_nonce(1));
        Ok(())
    }

    pub(super) fn finish(self) -> Alloc {
        contracts_of(&self.db.cache)
    }
}
