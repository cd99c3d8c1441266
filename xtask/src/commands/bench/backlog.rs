//! The relayer and the verifier, each started long after its work piled up.

use std::time::{Duration, Instant};

use alloy_primitives::{Address, B256, bytes};
use anyhow::ensure;
use crosstie_chain::{Call, Log, Tag};
use crosstie_protocol::{
    Rules,
    addresses::{MESSENGER, MULTICALL3},
};
use crosstie_protocols::interop::messages_of;
use crosstie_services::{
    Store,
    verifier::{Config, Verifier},
};
use serde_json::{Value, json};

use super::{
    nodes::{Process, anvil, devnet, received, sender, sign, until},
    row::{Row, Target},
    transfers::{DESTINATION, SOURCE, mint, repeated, transfer},
};

/// How many transfers one transaction sends, and how many relays one request carries.
const BATCH: u64 = 100;
const POLL: Duration = Duration::from_millis(20);
const LOGS_IN_BLOCK: u64 = 500;

/// What draining a backlog took.
struct Drain {
    rate: f64,
    /// The milliseconds of processor time for each message, and the peak megabytes.
    usage: Option<[f64; 2]>,
}

impl Drain {
    fn of(
        count: u64,
        started: Instant,
        processes: &[&Process],
        cpu_before: Option<Duration>,
    ) -> Self {
        let cpu: Option<Duration> = processes.iter().map(|process| process.cpu()).sum();
        let each = cpu
            .zip(cpu_before)
            .map(|(cpu, before)| (cpu - before).as_secs_f64() * 1000.0 / count as f64);
        let memory: Option<f64> = processes.iter().map(|process| process.peak_memory()).sum();
        Self {
            rate: count as f64 / started.elapsed().as_secs_f64(),
            usage: each.zip(memory).map(Into::into),
        }
    }
}

pub(super) async fn relayer(count: u64) -> anyhow::Result<Vec<Row>> {
    let ((small, _), (ours, relays)) = (drain(count / 10).await?, drain(count).await?);
    let (process, chain) = anvil(DESTINATION).await?;
    let signed = sign(&chain, relays).await?;
    let (before, started) = (process.cpu(), Instant::now());
    for (index, batch) in (1..).zip(signed.chunks(BATCH as usize)) {
        // As the relayer does: with the lowest nonce last, a batch shares one block. anvil copies its
        // state for each block, and would take minutes and gigabytes over thousands of them.
        for part in [&batch[1..], &batch[..1]].into_iter().filter(|part| !part.is_empty()) {
            let params = part.iter().map(|transaction| json!([transaction])).collect();
            let hashes = chain.rpc.batch::<B256>("eth_sendRawTransaction", params).await;
            hashes.into_iter().try_for_each(|hash| hash.map(drop))?;
        }
        received(&chain, count.min(index * BATCH), Duration::from_millis(2)).await?;
    }
    let bare = Drain::of(count, started, &[&process], before);
    process.stop().await?;

    let name = format!("Drain {count} transfers");
    let mut rows = vec![Row::new(name, "/s", ours.rate).beside(bare.rate, Target::AtLeast(0.7))];
    if let (Some(small), Some(ours), Some(bare)) = (small.usage, ours.usage, bare.usage) {
        for (index, (what, unit)) in
            [("time per message", "ms"), ("peak memory", "MB")].into_iter().enumerate()
        {
            let name = format!("Our {what}, beside a tenth as many");
            rows.push(Row::new(name, unit, ours[index]).beside(small[index], Target::AtMost(1.5)));
            rows.push(Row::new(format!("Bare anvil's {what}"), unit, bare[index]));
        }
    }
    Ok(rows)
}

/// Has a `relayer` deliver to a devnet, and gives the relays that it had to make.
async fn drain(count: u64) -> anyhow::Result<(Drain, Vec<Call>)> {
    let (network, [source, destination]) = devnet("").await?;
    let (sender, mut relays) = (sender(&source), Vec::new());
    sender.send(mint(MULTICALL3)).await?;
    for done in (0..count).step_by(BATCH as usize) {
        let receipt = sender.send(repeated(&transfer(), BATCH.min(count - done))).await?;
        relays.extend(messages_of(&source, MESSENGER, &receipt).await?.iter().map(Call::relay));
    }
    destination.rpc.advance_clock_to(source.rpc.head().await?.timestamp).await?;

    let urls = [&source, &destination].map(|chain| format!(" --rpc-url {}", chain.rpc.endpoint()));
    let (before, started) = (network.cpu(), Instant::now());
    let (relayer, _) = Process::crosstie(&format!("relayer --port 0{}", urls.concat())).await?;
    received(&destination, count, POLL).await?;
    let drain = Drain::of(count, started, &[&network, &relayer], before);
    relayer.stop().await?;
    network.stop().await?;
    Ok((drain, relays))
}

pub(super) async fn verifier(count: u64) -> anyhow::Result<Vec<Row>> {
    let (process, chain) = anvil(SOURCE).await?;
    // Counts down from 500, and logs a word under the count each time.
    let (emitter, code) =
        (Address::repeat_byte(0x10), bytes!("6101f45b8060205fa1600190038060035700"));
    chain.rpc.call::<Value>("anvil_setCode", json!([emitter, code])).await?;
    let (sender, blocks) = (sender(&chain), count.div_ceil(LOGS_IN_BLOCK));
    for _ in 0..blocks {
        sender.send(Call::raw(emitter, [])).await?;
    }

    let (started, mut fetched) = (Instant::now(), 0);
    for first in (1..=blocks).step_by(20) {
        let range = json!([{ "fromBlock": Tag::Number(first), "toBlock": Tag::Number(blocks.min(first + 19)) }]);
        fetched += chain.rpc.call::<Vec<Log>>("eth_getLogs", range).await?.len() as u64;
    }
    let fetching = started.elapsed();
    ensure!(fetched == blocks * LOGS_IN_BLOCK, "the node gave only {fetched} logs");

    let started = Instant::now();
    let config = Config {
        chains: [(SOURCE, chain)].into(),
        rules: Rules::connecting([SOURCE]),
        owned: Some([].into()),
    };
    let verifier = Verifier::new(config, Store::open(None)?);
    tokio::select! {
        Err(error) = verifier.clone().run() => return Err(error.into()),
        done = until(Duration::from_millis(2), async || Ok(verifier.verified(SOURCE)? >= Some(blocks))) => done?,
    }
    let row = Row::new(
        format!("Verifier catching up on {fetched} logs"),
        "s",
        started.elapsed().as_secs_f64(),
    );
    process.stop().await?;
    Ok(vec![row.beside(fetching.as_secs_f64(), Target::AtMost(1.5))])
}
