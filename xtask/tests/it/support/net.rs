//! A devnet inside the test's process.

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::{SolCall, sol};
use crosstie_artifacts::abi::{balanceOfCall, mintCall};
use crosstie_chain::{Call, Chains, Receipt, Rpc, Sender};
use crosstie_devnet::{Config, Devnet, dev_account};
use crosstie_protocol::{
    Sent,
    abi::{sendMessageCall, successfulMessagesCall},
    addresses::{MESSENGER, MOCK_TOKEN},
};
use crosstie_protocols::interop::messages_of;
use serde_json::{Value, json};

use super::{Ran, connect, crosstie, run, until};

pub(crate) const A: u64 = 901;
pub(crate) const B: u64 = 902;
pub(crate) const HOLDER: Address = Address::repeat_byte(0x77);

sol!(function burn(address from, uint256 amount););

/// For the mock token: each run adds one to the holder's balance.
pub(crate) fn mint_message() -> Bytes {
    mintCall { to: HOLDER, amount: U256::ONE }.abi_encode().into()
}

/// For the mock token: reverts until `from` has a balance.
pub(crate) fn burn_message(from: Address) -> Bytes {
    burnCall { from, amount: U256::ONE }.abi_encode().into()
}

pub(crate) struct Net {
    pub(crate) devnet: Devnet,
    /// The L2s, through their gateways.
    pub(crate) chains: Chains,
}

impl Net {
    pub(crate) async fn start(configure: impl FnOnce(&mut Config)) -> Self {
        let mut config = Config::default();
        configure(&mut config);
        let (devnet, mut chains) = (Devnet::start(config).await.unwrap(), Chains::new());
        for node in &devnet.l2 {
            chains.insert(node.chain_id, connect(&node.url).await);
        }
        Self { devnet, chains }
    }

    pub(crate) fn rpc(&self, chain: u64) -> &Rpc {
        &self.chains[&chain].rpc
    }

    pub(crate) fn admin(&self) -> Rpc {
        Rpc::new(self.devnet.admin_url.parse().unwrap())
    }

    /// Runs the binary against this devnet.
    pub(crate) async fn cli(&self, args: &str) -> Ran {
        run(crosstie(args).env("SUPERSIM_ADMIN_PORT", self.devnet.admin_port.to_string())).await
    }

    pub(crate) fn sender(&self, chain: u64) -> Sender {
        Sender::new(self.chains[&chain].clone(), dev_account(0))
    }

    pub(crate) async fn transact(&self, chain: u64, call: Call) -> Receipt {
        self.sender(chain).send(call).await.unwrap()
    }

    /// Sends a message to the mock token.
    pub(crate) async fn send(&self, from: u64, to: u64, message: Bytes) -> (B256, Sent) {
        let call = sendMessageCall { destination: U256::from(to), target: MOCK_TOKEN, message };
        let receipt = self.transact(from, Call::new(MESSENGER, &call)).await;
        (
            receipt.transaction_hash,
            messages_of(&self.chains[&from], MESSENGER, &receipt).await.unwrap().remove(0),
        )
    }

    pub(crate) async fn mint(&self, chain: u64, to: Address, amount: u64) {
        self.transact(chain, Call::new(MOCK_TOKEN, &mintCall { to, amount: U256::from(amount) }))
            .await;
    }

    pub(crate) async fn balance(&self, chain: u64, owner: Address) -> u64 {
        self.rpc(chain).read(MOCK_TOKEN, balanceOfCall { owner }).await.unwrap().to()
    }

    pub(crate) async fn is_relayed(&self, sent: &Sent) -> bool {
        let call = successfulMessagesCall { messageHash: sent.message.hash() };
        self.rpc(sent.message.destination.to()).read(MESSENGER, call).await.unwrap()
    }

    pub(crate) async fn relayed(&self, sent: &Sent) {
        until("the delivery", async || self.is_relayed(sent).await.then_some(())).await;
    }

    pub(crate) async fn warp(&self, chain: u64, seconds: u64) {
        self.rpc(chain).call::<Value>("evm_increaseTime", json!([seconds])).await.unwrap();
    }
}
