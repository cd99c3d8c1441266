//! How long an Agglayer deposit takes to be claimed, and how a proof's time grows with its tree.

use std::time::{Duration, Instant};

use alloy_primitives::{Address, Bytes, bytes};
use anyhow::{Context, ensure};
use crosstie_chain::{Call, Chain, Endpoint, Rpc, Sender};
use crosstie_devnet::{AGGLAYER_BRIDGE, Config, Devnet, Extra, dev_account};
use crosstie_protocols::agglayer::abi::{bridgeMessageCall, isClaimedCall};
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use super::row::{Row, Target};

/// Passes its calldata to the bridge 1,000 times.
const REPEATER: Address = Address::repeat_byte(0x4e);
const SAMPLES: u32 = 200;
const PATIENCE: Duration = Duration::from_secs(600);

fn message(to: u32) -> bridgeMessageCall {
    bridgeMessageCall {
        destinationNetwork: to,
        destinationAddress: Address::repeat_byte(0x77),
        forceUpdateGlobalExitRoot: false,
        metadata: Bytes::new(),
    }
}

fn median(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64() * 1e3
}

async fn start(auto_claim: bool) -> anyhow::Result<(Devnet, Address, Vec<Sender>)> {
    let devnet =
        Devnet::start(Config { with: [Extra::Agglayer].into(), auto_claim, ..Config::default() })
            .await?;
    let mut senders = Vec::new();
    for node in &devnet.l2 {
        senders
            .push(Sender::new(Chain::connect(Rpc::new(node.url.parse()?)).await?, dev_account(0)));
    }
    let bridge = devnet.contracts[&devnet.l1.chain_id][AGGLAYER_BRIDGE];
    Ok((devnet, bridge, senders))
}

pub(super) async fn rows() -> anyhow::Result<Vec<Row>> {
    Ok(vec![timeout(PATIENCE, claims()).await??, timeout(PATIENCE, proofs()).await??])
}

async fn claims() -> anyhow::Result<Row> {
    let ((devnet, bridge, senders), mut times) = (start(true).await?, Vec::new());
    for index in 0..20 {
        let began = Instant::now();
        senders[0].send(Call::new(bridge, &message(2))).await?;
        while !senders[1]
            .chain()
            .rpc
            .read(bridge, isClaimedCall { leafIndex: index, sourceNetwork: 1 })
            .await?
        {
            sleep(Duration::from_millis(5)).await;
        }
        times.push(began.elapsed());
    }
    devnet.stop().await;
    Ok(Row::new("Agglayer: L2 to L2, sent to claimed", "ms", median(times)))
}

async fn proofs() -> anyhow::Result<Row> {
    let (devnet, bridge, senders) = start(false).await?;
    let url = devnet.agglayer_url.clone().context("the devnet has no bridge service")?;
    let (client, sizes) = (url.parse::<Endpoint>()?.http_client()?, [1_000, 100_000]);
    let proof = async |network: usize, index: u32| {
        client
            .get(format!("{url}/merkle-proof?networkId={network}&depositCount={index}"))
            .send()
            .await
    };
    let code = Bytes::from(
        [
            &bytes!("365f5f376103e85b5f5f365f5f73")[..],
            &bridge[..],
            &bytes!("5af150600190038060075700")[..],
        ]
        .concat(),
    );
    for (network, (sender, size)) in (1..).zip(senders.iter().zip(sizes)) {
        sender.chain().rpc.call::<Value>("anvil_setCode", json!([REPEATER, code])).await?;
        for _ in 0..size / 1_000 {
            sender
                .submit(vec![(Call::new(REPEATER, &message(0)), crosstie_chain::MAX_GAS)])
                .await?
                .remove(0)?;
        }
        while !proof(network, size - 1).await?.status().is_success() {
            sleep(Duration::from_millis(100)).await;
        }
    }
    let mut times = [Vec::new(), Vec::new()];
    for sample in 0..SAMPLES {
        for (tree, size) in sizes.into_iter().enumerate() {
            let began = Instant::now();
            let reply: Value = proof(tree + 1, size / SAMPLES * sample).await?.json().await?;
            times[tree].push(began.elapsed());
            ensure!(reply["proof"].is_object(), "the service gave no proof: {reply}");
        }
    }
    devnet.stop().await;
    let [small, large] = times.map(median);
    Ok(Row::new("Agglayer: a proof of 100,000 leaves, beside 1,000", "ms", large)
        .beside(small, Target::AtMost(3.0)))
}
