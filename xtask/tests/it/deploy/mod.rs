//! `init` and `deploy` with an intent, on bare anvils.

mod addresses;
mod bridge;
mod calls;
mod chains;
mod factories;
mod project;
mod public_keys;
mod refusals;
mod resuming;
mod safety;
mod targets;

use std::fs;

use alloy_primitives::{Address, U256};
use crosstie_artifacts::toolchain::Checkout;
use crosstie_chain::Tag;
use crosstie_devnet::dev_account;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::process::Command;

use crate::support::{Anvil, HOLDER, Ran, crosstie, run};

/// A user's folder.
struct Work(TempDir);

impl Work {
    fn new(chains: &[(u64, &str)], entries: &str) -> Self {
        let work = Self(tempfile::tempdir().unwrap());
        work.intend(chains, entries);
        work
    }

    fn intend(&self, chains: &[(u64, &str)], entries: &str) {
        let chains: String = chains
            .iter()
            .map(|(id, url)| format!("[[chains]]\nid = {id}\nrpc = '{url}'\n"))
            .collect();
        self.write("intent.toml", &format!("version = 1\nsalt = 'test'\n{chains}{entries}"));
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn read(&self, name: &str) -> Option<Value> {
        Some(serde_json::from_slice(&fs::read(self.0.path().join(name)).ok()?).unwrap())
    }

    /// Makes the folder a forge project with one source file.
    fn solidity(&self, source: &str) {
        let solc = Checkout::find().unwrap().root().join("script/solc.cjs");
        self.write(
            "foundry.toml",
            &format!("[profile.default]\nsolc = {solc:?}\nevm_version = 'cancun'"),
        );
        self.write(
            "src/App.sol",
            &format!("// SPDX-License-Identifier: MIT\npragma solidity ^0.8.0;\n{source}"),
        );
    }

    fn command(&self, args: &str) -> Command {
        let mut command = crosstie(args);
        command.current_dir(&self.0);
        command
    }

    async fn check(&self) -> Ran {
        run(&mut self.command("check --json")).await
    }

    async fn deploy(&self, flags: &str) -> Ran {
        run(&mut self.command(&format!("deploy --json {flags}"))).await
    }
}

fn token(name: &str) -> String {
    format!("[tokens.{name}]\nname = '{name}'\nsymbol = 'T'\nowner = '{HOLDER}'\n")
}

fn address(report: &Value, chain: u64, name: &str) -> Address {
    report["chains"][chain.to_string()][name]
        .as_str()
        .unwrap_or_else(|| panic!("no {name} in {report}"))
        .parse()
        .unwrap()
}

/// Sends the transactions of a Safe batch from an account, as its Safe would.
async fn carry_out(batch: &Value, anvil: &Anvil, from: Address) {
    anvil.call("anvil_impersonateAccount", json!([from])).await;
    anvil.call("anvil_setBalance", json!([from, "0xffffffffffffffff"])).await;
    for step in batch["transactions"].as_array().unwrap() {
        let value: U256 = step["value"].as_str().unwrap().parse().unwrap();
        let transaction =
            json!({ "from": from, "to": step["to"], "data": step["data"], "value": value });
        let receipt = anvil.call("eth_sendTransactionSync", json!([transaction])).await;
        assert_eq!(receipt["status"], "0x1");
    }
}

async fn sent_by_deployer(anvil: &Anvil) -> u64 {
    anvil.chain.rpc.nonce(dev_account(0).address(), Tag::Pending).await.unwrap()
}
