//! A large deployment, beside sending the same transactions presigned.

use std::{fs, path::Path, time::Duration};

use alloy_primitives::{Address, B256, Bytes};
use anyhow::{Context, ensure};
use crosstie_chain::{Call, Chain};
use crosstie_devnet::dev_account;
use futures::future::try_join_all;
use serde_json::{Value, json};
use tokio::{process::Command, time::Instant};

use super::{
    nodes::{Process, anvil_with, sign_with, until},
    row::{Row, Target},
};

const CHAINS: u64 = 5;
const CONTRACTS: usize = 50;
const CALLS: usize = 100;
const DEPLOYMENTS_PER_BLOCK: usize = 15;

async fn start_chains() -> anyhow::Result<(Vec<Process>, Vec<Chain>)> {
    let each = (1..=CHAINS).map(|id| anvil_with(["--chain-id".to_owned(), id.to_string()]));
    Ok(try_join_all(each).await?.into_iter().unzip())
}

/// Tokens, and a mint for each call. The chains count as L1s, so that they need no predeploys.
fn intent(chains: &[Chain]) -> String {
    let (owner, ids) = (dev_account(0).address(), Vec::from_iter(1..=CHAINS));
    let mut text = format!("salt = 'bench'\ndeployer = '{owner}'\n");
    for Chain { id, rpc, .. } in chains {
        text += &format!("[[chains]]\nid = {id}\nrpc = '{}'\nl1 = true\n", rpc.endpoint());
    }
    for index in 0..CONTRACTS {
        text += &format!(
            "[contracts.T{index}]\ncontract = 'crosstie:L2NativeSuperchainERC20'\nargs = ['{owner}', 'T{index}', 'T', 18]\nchains = {ids:?}\n"
        );
    }
    for index in 0..CALLS {
        let (token, holder) = (index % CONTRACTS, Address::repeat_byte(index as u8 + 1));
        text += &format!(
            "[[calls]]\nto = '@T{token}'\nfunction = 'mintTo(address,uint256)'\nargs = ['{holder}', 1]
            done = {{ function = 'balanceOf(address)', args = ['{holder}'], returns = 1 }}\n"
        );
    }
    text
}

async fn deploy(folder: &Path, chains: &[Chain], target: &str) -> anyhow::Result<Value> {
    fs::create_dir(folder)?;
    fs::write(folder.join("intent.toml"), intent(chains))?;
    let mut command = Command::new(std::env::current_exe()?);
    command.current_dir(folder).env_clear().args([
        "deploy",
        "--json",
        "--deployment-target",
        target,
    ]);
    let output = command.output().await?;
    ensure!(output.status.success(), "deploy failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// The transactions of a chain's Safe batch, signed.
async fn presigned(folder: &Path, chain: &Chain) -> anyhow::Result<Vec<Value>> {
    let batch: Value =
        serde_json::from_slice(&fs::read(folder.join(format!("safe-{}.json", chain.id)))?)?;
    let mut calls = Vec::new();
    for (index, transaction) in
        batch["transactions"].as_array().context("no transactions")?.iter().enumerate()
    {
        let (to, data): (Address, Bytes) =
            serde_json::from_value(json!([transaction["to"], transaction["data"]]))?;
        calls.push((Call::raw(to, data), if index < CONTRACTS { 2_000_000 } else { 100_000 }));
    }
    Ok(sign_with(chain, calls).await?.into_iter().map(|raw| json!([raw])).collect())
}

pub(super) async fn rows() -> anyhow::Result<Vec<Row>> {
    let (folder, count) = (tempfile::tempdir()?, CONTRACTS + CALLS);
    let (_anvils, chains) = start_chains().await?;
    let batches = folder.path().join("batches");
    deploy(&batches, &chains, "calldata").await?;
    let signed = try_join_all(chains.iter().map(|chain| presigned(&batches, chain))).await?;
    let send = async |(chain, signed): (&Chain, Vec<Value>)| {
        // anvil mines what fits one block, and leaves the rest until another transaction comes.
        let mut last = B256::ZERO;
        for block in signed[..CONTRACTS].chunks(DEPLOYMENTS_PER_BLOCK).chain([&signed[CONTRACTS..]])
        {
            for hash in chain.rpc.batch::<B256>("eth_sendRawTransaction", block.to_vec()).await {
                last = hash?;
            }
            let mined = async || Ok(chain.rpc.receipt(last).await?.is_some());
            until(Duration::from_millis(2), mined).await?;
        }
        ensure!(
            chain.rpc.receipt(last).await?.is_some_and(|receipt| receipt.status == 1),
            "a presigned transaction failed"
        );
        anyhow::Ok(())
    };
    let started = Instant::now();
    try_join_all(chains.iter().zip(signed).map(send)).await?;
    let baseline = started.elapsed();

    let (_anvils, chains) = start_chains().await?;
    let started = Instant::now();
    let report = deploy(&folder.path().join("live"), &chains, "live").await?;
    let ours = started.elapsed();
    ensure!(
        report["transactions"] == count * chains.len(),
        "deploy sent {}",
        report["transactions"]
    );
    let row = Row::new(
        format!("Deploy {CONTRACTS} contracts and {CALLS} calls to {CHAINS} chains"),
        "s",
        ours.as_secs_f64(),
    );
    Ok(vec![row.beside(baseline.as_secs_f64(), Target::AtMost(2.0))])
}
