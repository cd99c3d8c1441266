//! The little that the scenarios need of a network. A and B accept each other; C is an outsider.

use alloy_primitives::{Address, Log, U256};
use alloy_sol_types::SolCall;
use crosstie_chain::Call;
use crosstie_devnet::dev_account;
use crosstie_protocol::{Identifier, Rules, Version};
use crosstie_sim::Simulator;

use crate::support::{A, B, Net};

pub(super) const C: u64 = 903;

#[derive(Debug)]
pub(super) struct Mined {
    pub(super) gas_used: u64,
    pub(super) logs: Vec<(Identifier, Log)>,
}

pub(super) fn me() -> Address {
    dev_account(0).address()
}

pub(super) trait Backend {
    async fn start(version: Version) -> Self;
    /// Sends from [`me`]. The error is the refusal or the decoded revert.
    async fn transact(&mut self, chain: u64, call: Call) -> Result<Mined, String>;
    async fn read<F: SolCall>(&self, chain: u64, to: Address, function: F) -> F::Return;
    async fn eth(&self, chain: u64, account: Address) -> U256;
    async fn warp(&mut self, chain: u64, seconds: u64);
}

pub(super) struct Revm(Simulator);

impl Backend for Revm {
    async fn start(version: Version) -> Self {
        let mut rules = Rules::connecting([A, B]).with_version(version);
        rules.dependencies.insert(C, [].into());
        let mut sim = Simulator::with_rules(rules).unwrap();
        sim.set_balance(A, me(), U256::from(u64::MAX)).unwrap();
        Self(sim)
    }

    async fn transact(&mut self, chain: u64, call: Call) -> Result<Mined, String> {
        let receipt = self.0.transact(chain, me(), &call).map_err(|error| error.to_string())?;
        Ok(Mined { gas_used: receipt.gas_used, logs: receipt.logs })
    }

    async fn read<F: SolCall>(&self, chain: u64, to: Address, function: F) -> F::Return {
        self.0.read(chain, to, function).unwrap()
    }

    async fn eth(&self, chain: u64, account: Address) -> U256 {
        self.0.balance(chain, account).unwrap()
    }

    async fn warp(&mut self, chain: u64, seconds: u64) {
        self.0.advance_clock(chain, seconds).unwrap();
    }
}

pub(super) struct Anvil(Net);

impl Backend for Anvil {
    async fn start(version: Version) -> Self {
        Self(
            Net::start(|config| {
                config.version = Some(version);
                (config.l2_count, config.dependency_set) = (3, Some([A, B].into()))
            })
            .await,
        )
    }

    async fn transact(&mut self, chain: u64, call: Call) -> Result<Mined, String> {
        let receipt = self.0.sender(chain).send(call).await.map_err(|error| error.to_string())?;
        let timestamp = self.0.rpc(chain).header_at(receipt.block_number).await.unwrap().timestamp;
        let logs = receipt.logs.iter().map(|log| {
            (log.identifier(chain, timestamp), Log { address: log.address, data: log.content() })
        });
        Ok(Mined { gas_used: receipt.gas_used, logs: logs.collect() })
    }

    async fn read<F: SolCall>(&self, chain: u64, to: Address, function: F) -> F::Return {
        self.0.rpc(chain).read(to, function).await.unwrap()
    }

    async fn eth(&self, chain: u64, account: Address) -> U256 {
        self.0.rpc(chain).balance(account).await.unwrap()
    }

    async fn warp(&mut self, chain: u64, seconds: u64) {
        self.0.warp(chain, seconds).await;
    }
}
