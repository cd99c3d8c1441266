//! What the light client costs: gas for a real update, and time for a bundle.

use std::time::Instant;

use alloy_primitives::U256;
use anyhow::{Context, ensure};
use crosstie_chain::Call;
use crosstie_proof::{
    Bundle, Consensus,
    beacon::{
        Network, Trust, api,
        onchain::{Fork, bootstrapCall, update_call},
        simulated::{Committees, Draft, committee, verify_plainly},
    },
    mmr::Hasher,
};
use serde_json::Value;

use super::{
    nodes::{anvil_with, deploy, sender},
    row::{Row, Target},
    transfers::init_code,
};

/// What published SNARK light clients pay for an update.
const SNARK_CLIENTS: f64 = 300_000.0;
const PERIODS: u64 = 8;

/// The whole gas of mainnet's finality update, from the bootstrap before it.
pub(super) async fn gas(bootstrap: &Value, finality: &Value) -> anyhow::Result<Row> {
    let network = Network::known().next().context("mainnet is known")?;
    let (start, update) = (api::bootstrap(bootstrap, &network)?, api::update(finality, &network)?);
    let (process, chain) = anvil_with(["--hardfork", "prague"]).await?;
    let arguments = (
        U256::from(network.chain_id),
        U256::from(network.genesis_time),
        network.genesis_validators_root,
        start.header.beacon.root(),
        U256::MAX,
        Vec::from_iter(network.forks.iter().map(Fork::from)),
    );
    let (sender, client) =
        (sender(&chain), deploy(&[chain], init_code("LightClient", &arguments)?).await?);
    sender.send(Call::new(client, &bootstrapCall::from(&start))).await?;
    let gas =
        sender.send(Call::new(client, &update_call(&update, &start.committee)?)).await?.gas_used;
    process.stop().await?;
    Ok(Row::new("LightClient, a whole Fulu finality update", "gas", gas as f64)
        .beside(SNARK_CLIENTS, Target::AtMost(0.9)))
}

/// Reading and checking a bundle, beside blst alone on its signers' keys and its signatures.
pub(super) fn time() -> anyhow::Result<Row> {
    let made_up = Committees::new(1, 0);
    let (network, absent) = (&made_up.network, [3, 77, 200, 301, 499]);
    let update = |period: u64| {
        let draft = Draft {
            next: Some(period + 1),
            absent: &absent,
            ..Draft::new(period * 8192 + 64, &Value::Null)
        };
        api::update(&made_up.update(draft)?, network)
    };
    let updates = (0..PERIODS).map(update).collect::<Result<Vec<_>, _>>()?;
    let (mut bundle, start) = (Bundle::default(), api::bootstrap(&made_up.bootstrap()?, network)?);
    bundle.set_consensus(Consensus::new(network, start, updates.clone(), Hasher::Keccak));
    let (text, committees) =
        (serde_json::to_string(&bundle)?, Vec::from_iter((0..PERIODS).map(committee)));
    let trust = Trust::new(network.clone(), made_up.checkpoint()?, Trust::MAX_AGE);

    let started = Instant::now();
    Bundle::from_json(&text)?.verify_from(&trust)?;
    let (ours, started) = (started.elapsed(), Instant::now());
    for (update, committee) in updates.iter().zip(&committees) {
        ensure!(verify_plainly(update, committee, network)?, "blst refuses a signature");
    }
    let row = Row::new(
        format!("Checking a bundle of {PERIODS} committees"),
        "ms",
        ours.as_secs_f64() * 1e3,
    );
    Ok(row.beside(started.elapsed().as_secs_f64() * 1e3, Target::AtMost(2.0)))
}
