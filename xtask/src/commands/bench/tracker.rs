//! How the tracker's answers slow down as its store grows.

use std::time::Instant;

use anyhow::ensure;
use crosstie_chain::Endpoint;
use crosstie_devnet::{Config, Devnet};
use crosstie_services::Store;
use serde_json::Value;

use super::{
    row::{Row, Target},
    transfers::{DESTINATION, SOURCE},
};

const SIZES: [u64; 2] = [30_000, 300_000];
const SAMPLES: usize = 101;

pub(super) async fn rows() -> anyhow::Result<Vec<Row>> {
    let (folders, mut devnets) = ([tempfile::tempdir()?, tempfile::tempdir()?], Vec::new());
    for (folder, size) in folders.iter().zip(SIZES) {
        Store::open(Some(folder.path()))?.add_examples((SOURCE, DESTINATION), size)?;
        devnets.push(
            Devnet::start(Config { data_dir: Some(folder.path().into()), ..Config::default() })
                .await?,
        );
    }
    let (client, mut rows) = (devnets[0].admin_url.parse::<Endpoint>()?.http_client()?, Vec::new());
    for (name, path) in [
        ("/api/stats", "stats"),
        ("A filter that matches nothing", "messages?chain=900&stage=confirmed"),
    ] {
        let mut times = [Vec::new(), Vec::new()];
        for side in (0..2 * SAMPLES).map(|sample| sample % 2) {
            let began = Instant::now();
            let reply: Value = client
                .get(format!("{}/api/{path}", devnets[side].admin_url))
                .send()
                .await?
                .json()
                .await?;
            times[side].push(began.elapsed());
            ensure!(
                reply["routes"][0]["sent"] == SIZES[side]
                    || reply["messages"] == Value::Array(Vec::new()),
                "the tracker answered {reply}"
            );
        }
        let [small, large] =
            times.map(|mut times| times.select_nth_unstable(SAMPLES / 2).1.as_secs_f64() * 1e3);
        rows.push(
            Row::new(format!("{name}, 300,000 beside 30,000"), "ms", large)
                .beside(small, Target::AtMost(2.0)),
        );
    }
    for devnet in devnets {
        devnet.stop().await;
    }
    Ok(rows)
}
