//! The time and memory of an exit certificate, as the holders grow tenfold.

use std::{
    fs,
    process::Stdio,
    time::{Duration, Instant},
};

use anyhow::ensure;
use crosstie_devnet::{Config, Devnet, Extra};
use tokio::process::Command;

use super::{
    holders::Holders,
    nodes::Process,
    row::{Row, Target},
};

pub(super) async fn rows() -> anyhow::Result<Vec<Row>> {
    let (small, large) = (measure(1000).await?, measure(10_000).await?);
    let time = Row::new("Exit certificate: 10,000 holders, beside 1,000", "s", large.0);
    let memory = large.1.zip(small.1).map(|(large, small)| {
        Row::new("  its peak memory", "MB", large).beside(small, Target::None)
    });
    Ok([time.beside(small.0, Target::AtMost(12.0))].into_iter().chain(memory).collect())
}

/// The seconds and the megabytes of all steps up to the signature.
async fn measure(count: u64) -> anyhow::Result<(f64, Option<f64>)> {
    let devnet =
        Devnet::start(Config { with: [Extra::Agglayer].into(), ..Config::default() }).await?;
    let (holders, folder) = (Holders::make(&devnet, count).await?, tempfile::tempdir()?);
    fs::write(folder.path().join("parameters.json"), holders.config(&devnet).to_string())?;
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["agglayer", "exit-certificate"]).current_dir(&folder).env_clear();
    command.stdin(Stdio::null()).stdout(Stdio::null()).kill_on_drop(true);

    let (started, mut process, mut peak) = (Instant::now(), Process(command.spawn()?), None);
    let status = loop {
        peak = process.peak_memory().or(peak);
        match process.0.try_wait()? {
            Some(status) => break status,
            None => tokio::time::sleep(Duration::from_millis(10)).await,
        }
    };
    ensure!(status.success(), "the exit certificate of {count} holders failed");
    Ok((started.elapsed().as_secs_f64(), peak))
}
