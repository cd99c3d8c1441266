//! A bare anvil.

use alloy_primitives::B256;
use alloy_signer_local::PrivateKeySigner;
use crosstie_artifacts::toolchain;
use crosstie_chain::{Chain, Rpc};
use crosstie_devnet::ANVIL_THREADS;
use serde_json::{Value, json};
use tokio::process::Command;

use super::Running;

/// A key that is not among the publicly known ones, for chains that pose as live.
pub(crate) const OWN_KEY: B256 = B256::repeat_byte(0x7a);

pub(crate) struct Anvil {
    pub(crate) url: String,
    pub(crate) chain: Chain,
    _process: Running,
}

impl Anvil {
    pub(crate) async fn start(chain_id: u64, flags: &str) -> Self {
        let mut command = Command::new(toolchain::anvil().unwrap());
        command
            .args(["--port", "0", "--chain-id", &chain_id.to_string()])
            .args(flags.split_whitespace());
        let process = Running::start(command.envs([ANVIL_THREADS]).kill_on_drop(true));
        let url = process.line("Listening on").await.replace("Listening on ", "http://");
        Self { chain: connect(&url).await, url, _process: process }
    }

    /// Gives the account of [`OWN_KEY`] ETH.
    pub(crate) async fn fund_own_key(&self) {
        let account = PrivateKeySigner::from_bytes(&OWN_KEY).unwrap().address();
        self.call("anvil_setBalance", json!([account, "0xffffffffffffffffff"])).await;
    }

    pub(crate) async fn call(&self, method: &'static str, params: Value) -> Value {
        self.chain.rpc.call(method, params).await.unwrap()
    }
}

pub(crate) async fn connect(url: &str) -> Chain {
    Chain::connect(Rpc::new(url.parse().unwrap())).await.unwrap()
}
