//! The processes that the benchmarks start, and a client that adds as little as it can.

use std::{
    ffi::OsStr,
    fs,
    process::Stdio,
    time::{Duration, Instant},
};

use alloy_consensus::{SignableTransaction, TxEip1559, TxEnvelope};
use alloy_eips::Encodable2718;
use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_signer::SignerSync;
use anyhow::{Context, ensure};
use crosstie_artifacts::{abi::balanceOfCall, toolchain};
use crosstie_chain::{Call, Chain, Rpc, Sender, Tag};
use crosstie_deploy::genesis_file;
use crosstie_devnet::{ANVIL_THREADS, dev_account};
use crosstie_protocol::addresses::{CREATE2_FACTORY, MOCK_TOKEN};
use crosstie_sim::genesis;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
    time::sleep,
};

use super::transfers::{RECIPIENT, SOURCE};

const PATIENCE: Duration = Duration::from_secs(1800);
/// The unit of the times in /proc, on every Linux.
const TICK: Duration = Duration::from_millis(10);

/// A child process, which ends when this is dropped.
pub(super) struct Process(pub(super) Child);

impl Process {
    /// Starts it, and gives the rest of the first line that holds `mark`, from the mark on.
    async fn start(command: &mut Command, mark: &str) -> anyhow::Result<(Self, String)> {
        let command = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.kill_on_drop(true).spawn()?;
        let mut lines = BufReader::new(child.stdout.take().context("no output")?).lines();
        loop {
            let line = lines
                .next_line()
                .await?
                .with_context(|| format!("{:?} ended as it started", command.as_std()))?;
            if let Some(at) = line.find(mark) {
                tokio::spawn(async move {
                    tokio::io::copy(&mut lines.into_inner(), &mut tokio::io::sink()).await
                });
                return Ok((Self(child), line[at..].into()));
            }
        }
    }

    /// This program as a service, with the document that it prints when ready.
    pub(super) async fn crosstie(args: &str) -> anyhow::Result<(Self, Value)> {
        let mut command = Command::new(std::env::current_exe()?);
        // The user's settings must neither change the figures nor lead to the user's chains or key.
        let theirs = |name: &str| name.starts_with("SUPERSIM_") || name == "PRIVATE_KEY";
        command
            .env_clear()
            .envs(std::env::vars_os().filter(|(name, _)| !theirs(&name.to_string_lossy())));
        command.env("CROSSTIE_ANVIL", toolchain::anvil()?);
        let folder = tempfile::tempdir()?;
        command.current_dir(&folder).args(args.split_whitespace()).args([
            "--json",
            "--log.level",
            "error",
        ]);
        let (process, line) = Self::start(&mut command, "{").await?;
        Ok((process, serde_json::from_str(&line)?))
    }

    fn proc(&self, file: &str) -> Option<String> {
        fs::read_to_string(format!("/proc/{}/{file}", self.0.id()?)).ok()
    }

    /// The processor time that it has used, without its children's. Only Linux tells.
    pub(super) fn cpu(&self) -> Option<Duration> {
        Self::cpu_in(&self.proc("stat")?)
    }

    /// The same with its children's.
    pub(super) fn cpu_with_children(&self) -> Option<Duration> {
        let id = self.0.id()?.to_string();
        let all = fs::read_dir("/proc")
            .ok()?
            .flatten()
            .filter_map(|entry| fs::read_to_string(entry.path().join("stat")).ok());
        let children = all.filter(|stat| {
            stat.rsplit_once(") ").and_then(|(_, rest)| rest.split(' ').nth(1)) == Some(&id)
        });
        children.map(|stat| Self::cpu_in(&stat)).chain([self.cpu()]).sum()
    }

    fn cpu_in(stat: &str) -> Option<Duration> {
        let ticks = stat
            .rsplit_once(") ")?
            .1
            .split(' ')
            .skip(11)
            .take(2)
            .map(|ticks| ticks.parse::<u32>().ok());
        Some(TICK * ticks.sum::<Option<u32>>()?)
    }

    /// Its peak resident memory, in megabytes. Only Linux tells.
    pub(super) fn peak_memory(&self) -> Option<f64> {
        let kilobytes: f64 =
            self.proc("status")?.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(kilobytes / 1000.0)
    }

    /// Asks it to stop and waits, so that it leaves no files and does not disturb what is measured next.
    pub(super) async fn stop(mut self) -> anyhow::Result<()> {
        let id = self.0.id().context("a benchmark's process ended early")?.to_string();
        Command::new("/bin/sh").args(["-c", r#"kill -s TERM "$0""#, &id]).status().await?;
        Ok(self.0.wait().await.map(drop)?)
    }
}

async fn connect(url: &str) -> anyhow::Result<Chain> {
    Ok(Chain::connect(Rpc::new(url.parse()?)).await?)
}

/// A devnet, with its first two L2s.
pub(super) async fn devnet(flags: &str) -> anyhow::Result<(Process, [Chain; 2])> {
    let (process, ready) = Process::crosstie(&format!(
        "devnet --admin.port 0 --l1.port 0 --l2.starting.port 0 {flags}"
    ))
    .await?;
    let l2 =
        async |index: usize| connect(ready["l2"][index]["rpc"].as_str().context("no L2")?).await;
    Ok((process, [l2(0).await?, l2(1).await?]))
}

/// A bare anvil, on as many threads as the devnet's.
pub(super) async fn anvil_with(
    args: impl IntoIterator<Item: AsRef<OsStr>>,
) -> anyhow::Result<(Process, Chain)> {
    let mut command = Command::new(toolchain::anvil()?);
    command.args(["--port", "0", "--color", "never"]).args(args).envs([ANVIL_THREADS]);
    let (process, address) = Process::start(&mut command, "127.0.0.1:").await?;
    Ok((process, connect(&format!("http://{address}")).await?))
}

/// A bare anvil as an L2 whose genesis has the predeploys.
pub(super) async fn anvil(id: u64) -> anyhow::Result<(Process, Chain)> {
    let accounts = genesis::l2(id, &crosstie_protocol::Rules::connecting([SOURCE, id]), None)?;
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, genesis_file(id, 0, accounts).to_string())?;
    let id = id.to_string();
    let args = ["--network", "optimism", "--chain-id", &id, "--init"].map(OsStr::new);
    anvil_with(args.into_iter().chain([file.path().as_os_str()])).await
}

pub(super) fn sender(chain: &Chain) -> Sender {
    Sender::new(chain.clone(), dev_account(0))
}

/// Deploys on each chain, and gives the address that they share.
pub(super) async fn deploy(chains: &[Chain], code: Vec<u8>) -> anyhow::Result<Address> {
    for chain in chains {
        sender(chain).send(Call::create2(B256::ZERO, &code)).await?;
    }
    Ok(CREATE2_FACTORY.create2_from_code(B256::ZERO, code))
}

/// The next transactions of the first dev account.
pub(super) async fn sign(
    chain: &Chain,
    calls: impl IntoIterator<Item = Call>,
) -> anyhow::Result<Vec<Bytes>> {
    sign_with(chain, calls.into_iter().map(|call| (call, 200_000))).await
}

/// The same, each with its gas limit.
pub(super) async fn sign_with(
    chain: &Chain,
    calls: impl IntoIterator<Item = (Call, u64)>,
) -> anyhow::Result<Vec<Bytes>> {
    let signer = dev_account(0);
    let first = chain.rpc.nonce(signer.address(), Tag::Pending).await?;
    let sign = |((call, gas_limit), nonce): ((Call, u64), u64)| {
        let transaction = TxEip1559 {
            chain_id: chain.id,
            nonce,
            gas_limit,
            max_fee_per_gas: 1_000_000_000_000,
            max_priority_fee_per_gas: 1,
            to: call.to.into(),
            value: call.value,
            access_list: call.access_list,
            input: call.data,
        };
        let signature = signer.sign_hash_sync(&transaction.signature_hash())?;
        Ok(TxEnvelope::from(transaction.into_signed(signature)).encoded_2718().into())
    };
    calls.into_iter().zip(first..).map(sign).collect()
}

pub(super) async fn submit(chain: &Chain, transaction: &Bytes) -> anyhow::Result<B256> {
    Ok(chain.rpc.call("eth_sendRawTransaction", json!([transaction])).await?)
}

pub(super) async fn until(
    pause: Duration,
    done: impl AsyncFn() -> anyhow::Result<bool>,
) -> anyhow::Result<()> {
    let started = Instant::now();
    while !done().await? {
        ensure!(started.elapsed() < PATIENCE, "the benchmark is stuck");
        sleep(pause).await;
    }
    Ok(())
}

/// Waits until the recipient has `count` units of the mock token.
pub(super) async fn received(chain: &Chain, count: u64, pause: Duration) -> anyhow::Result<()> {
    until(pause, async || {
        Ok(chain.rpc.read(MOCK_TOKEN, balanceOfCall { owner: RECIPIENT }).await?
            >= U256::from(count))
    })
    .await
}
