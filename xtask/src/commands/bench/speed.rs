//! Start-up, delivery, reads, the simulator and idling. Samples of both sides take turns, so that a
//! change in the machine's load falls on both.

use std::time::{Duration, Instant};

use crosstie_artifacts::abi::balanceOfCall;
use crosstie_chain::Chain;
use crosstie_devnet::dev_account;
use crosstie_protocol::addresses::MOCK_TOKEN;
use crosstie_sim::Simulator;
use futures::future::try_join_all;
use tokio::time::sleep;

use super::{
    nodes::{anvil, anvil_with, devnet, received, sender, sign, submit, until},
    row::{Row, Target},
    transfers::{DESTINATION, RECIPIENT, SOURCE, mint, transfer},
};

const STARTS: usize = 5;
const TRANSFERS: usize = 200;
const READS: usize = 1000;
const SIMULATED: u32 = 2000;
const POLL: Duration = Duration::from_millis(1);
const PAUSE: Duration = Duration::from_millis(20);
/// How many transfers grow the chains before the processor time of more is measured.
const GROWTH: usize = 1500;
const IDLE: Duration = Duration::from_secs(10);

/// Times in milliseconds.
#[derive(Default)]
struct Samples(Vec<f64>);

impl Samples {
    async fn take<T, E>(&mut self, work: impl Future<Output = Result<T, E>>) -> Result<T, E> {
        let started = Instant::now();
        let result = work.await;
        self.0.push(started.elapsed().as_secs_f64() * 1000.0);
        result
    }

    fn percentile(&mut self, percent: usize) -> f64 {
        self.0.sort_by(f64::total_cmp);
        self.0[(self.0.len() * percent).div_ceil(100) - 1]
    }

    fn median_beside(&mut self, baseline: &mut Self, name: &str, target: Target) -> Row {
        Row::new(name, "ms", self.percentile(50)).beside(baseline.percentile(50), target)
    }
}

pub(super) async fn rows() -> anyhow::Result<Vec<Row>> {
    let mut rows = vec![start().await?];
    let (bare, direct) = anvil(SOURCE).await?;
    let (process, chains) = devnet("--interop.autorelay").await?;
    let [mut ours, mut theirs] = deliveries(&chains, &direct, Duration::ZERO).await?;
    rows.push(ours.median_beside(&mut theirs, "Send to delivered, median", Target::AtMost(3.0)));
    rows.push(
        Row::new("Send to delivered, p99", "ms", ours.percentile(99))
            .beside(theirs.percentile(99), Target::None),
    );

    let [mut paused, mut theirs] = deliveries(&chains, &direct, PAUSE).await?;
    rows.push(paused.median_beside(
        &mut theirs,
        "The median with a pause of 20 ms",
        Target::AtMost(2.4),
    ));

    let (mut gateway, mut straight) = <(Samples, Samples)>::default();
    for _ in 0..READS {
        gateway.take(chains[0].rpc.balance(RECIPIENT)).await?;
        straight.take(direct.rpc.balance(RECIPIENT)).await?;
    }
    rows.push(gateway.median_beside(
        &mut straight,
        "A read through the gateway",
        Target::AtMost(1.5),
    ));
    let on_devnet = 1000.0 * TRANSFERS as f64 / ours.0.iter().sum::<f64>();
    rows.push(
        Row::new("Transfers in the simulator", "/s", simulated()?)
            .beside(on_devnet, Target::AtLeast(20.0)),
    );

    if let Some(before) = process.cpu() {
        sleep(IDLE).await;
        let share = |after: Duration| 100.0 * (after - before).div_duration_f64(IDLE);
        rows.extend(process.cpu().map(|after| {
            Row::new("An idle devnet's share of a core, without anvil", "%", share(after))
        }));
    }
    process.stop().await?;

    let (process, chains) = devnet("--interop.autorelay --l2.count 5").await?;
    let [mut five, _] = deliveries(&chains, &direct, Duration::ZERO).await?;
    rows.push(five.median_beside(
        &mut ours,
        "Send to delivered with five L2s, beside two",
        Target::None,
    ));
    tokio::try_join!(process.stop(), bare.stop())?;
    Ok(rows)
}

async fn start() -> anyhow::Result<Row> {
    let (mut ours, mut theirs) = <(Samples, Samples)>::default();
    for _ in 0..STARTS {
        ours.take(devnet("")).await?.0.stop().await?;
        for (process, _) in theirs.take(try_join_all([[""; 0]; 3].map(anvil_with))).await? {
            process.stop().await?;
        }
    }
    Ok(ours.median_beside(&mut theirs, "Devnet ready", Target::AtMost(3.0)))
}

/// Transfers from send to delivery, and the same sends on a bare anvil to their receipts.
async fn deliveries(
    [source, destination]: &[Chain; 2],
    bare: &Chain,
    pause: Duration,
) -> anyhow::Result<[Samples; 2]> {
    let prepare = async |chain| {
        sender(chain).send(mint(dev_account(0).address())).await?;
        sign(chain, vec![transfer(); TRANSFERS]).await
    };
    let (signed, [mut ours, mut theirs]) = (prepare(source).await?, <[Samples; 2]>::default());
    let arrived: u64 =
        destination.rpc.read(MOCK_TOKEN, balanceOfCall { owner: RECIPIENT }).await?.to();
    let rest = async || {
        if !pause.is_zero() {
            sleep(pause).await;
        }
    };
    for ((transaction, same), count) in signed.iter().zip(prepare(bare).await?).zip(arrived + 1..) {
        let delivery = async {
            submit(source, transaction).await?;
            received(destination, count, POLL).await
        };
        ours.take(delivery).await?;
        rest().await;
        let mining = async {
            let hash = submit(bare, &same).await?;
            until(POLL, async || Ok(bare.rpc.receipt(hash).await?.is_some())).await
        };
        theirs.take(mining).await?;
        rest().await;
    }
    Ok([ours, theirs])
}

/// A message's processor time, in the devnet and its anvils, beside that of two blocks of a bare anvil
/// which has mined the same sends. Only Linux tells.
pub(super) async fn growth() -> anyhow::Result<Vec<Row>> {
    let (bare, direct) = anvil(SOURCE).await?;
    let (process, [source, destination]) = devnet("--interop.autorelay --history 64").await?;
    let prepare = async |chain| {
        sender(chain).send(mint(dev_account(0).address())).await?;
        sign(chain, vec![transfer(); GROWTH + TRANSFERS]).await
    };
    let (used, mut before) = (|| process.cpu_with_children().zip(bare.cpu()), None);
    for (index, (transaction, same)) in
        prepare(&source).await?.iter().zip(prepare(&direct).await?).enumerate()
    {
        if index == GROWTH {
            before = used();
        }
        // Asking seldom keeps the asking out of the figures.
        let (_, hash) = tokio::try_join!(submit(&source, transaction), submit(&direct, &same))?;
        sleep(if index < GROWTH { POLL } else { PAUSE }).await;
        received(&destination, index as u64 + 1, PAUSE / 4).await?;
        until(POLL, async || Ok(direct.rpc.receipt(hash).await?.is_some())).await?;
    }
    let each = |time: Duration| time.as_secs_f64() * 1e3 / TRANSFERS as f64;
    let row = used().zip(before).map(|(after, before)| {
        let row =
            Row::new("Processor time of a message, after 1,500", "ms", each(after.0 - before.0));
        row.beside(2.0 * each(after.1 - before.1), Target::AtMost(1.4))
    });
    tokio::try_join!(process.stop(), bare.stop())?;
    Ok(row.into_iter().collect())
}

fn simulated() -> anyhow::Result<f64> {
    let (mut sim, account, call) =
        (Simulator::new([SOURCE, DESTINATION])?, dev_account(0).address(), transfer());
    sim.transact(SOURCE, account, &mint(account))?;
    let started = Instant::now();
    for _ in 0..SIMULATED {
        sim.transact(SOURCE, account, &call)?;
        anyhow::ensure!(sim.relay_all()? == 1, "a transfer was not delivered");
    }
    Ok(f64::from(SIMULATED) / started.elapsed().as_secs_f64())
}
