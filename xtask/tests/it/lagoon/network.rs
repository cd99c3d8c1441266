//! The devnet's choice of version: saved, forked, and with timed blocks.

use crosstie_artifacts::{Bundle, abi::versionCall};
use crosstie_chain::Call;
use crosstie_protocol::{
    Version,
    addresses::{EXPORTER, MESSENGER, SUPERCHAIN_FACTORY, TOKEN_BRIDGE},
};
use serde_json::{Value, json};

use super::lagoon;
use crate::support::{A, B, Net, Running, assert_contains, connect, crosstie, run, until};

#[tokio::test]
async fn a_saved_network_resumes_only_in_its_own_version() {
    let (new, old) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    lagoon(|config| config.data_dir = Some(new.path().into())).await.devnet.stop().await;
    Net::start(|config| config.data_dir = Some(old.path().into())).await.devnet.stop().await;
    for (folder, flags, reason, format) in [
        (&new, "", "pass --interop.version lagoon", 2),
        (&new, "--interop.version lagoon --withdrawal.finality-delay 9", "finality-delay 2", 2),
        (&old, "--interop.version LAGOON", "is classic", 1),
        (&old, "--withdrawal.finality-delay 9", "add --interop.version lagoon", 1),
    ] {
        run(crosstie(&format!("devnet {flags} --data-dir")).arg(folder.path())).await.fails(reason);
        let manifest = std::fs::read(folder.path().join("devnet.json")).unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&manifest).unwrap()["version"], format);
    }
    let net = lagoon(|config| config.data_dir = Some(new.path().into())).await;
    assert_eq!(net.chains[&A].interop_version().await.unwrap(), Some(Version::Lagoon));
    for absent in [SUPERCHAIN_FACTORY, TOKEN_BRIDGE] {
        let answer = net.rpc(A).simulate(absent, &Call::new(absent, &versionCall {})).await;
        assert_contains(answer.unwrap_err(), "Proxy: implementation not initialized");
    }
}

#[tokio::test]
async fn a_fork_keeps_the_predeploys_that_its_chain_has() {
    let upstream = lagoon(|_| ()).await;
    // Stands for upstream's own code, which differs from ours.
    let marked = Bundle::embedded().get("EmptyProxy").unwrap().bytecode.clone();
    upstream.rpc(A).call::<Value>("anvil_setCode", json!([EXPORTER, marked])).await.unwrap();
    upstream.rpc(A).call::<Value>("evm_mine", json!([])).await.unwrap();
    let bare = crate::support::Anvil::start(B, "").await;
    let flags =
        format!("fork --json --rpc-url {} --rpc-url {}", upstream.devnet.l2[0].url, bare.url);

    let classic = run(&mut crosstie(&format!("{flags} --interop.version classic"))).await;
    classic.fails("chain 901 has the lagoon predeploys, which a fork keeps");
    let fork = Running::start(&mut crosstie(&flags));
    let ready = fork.ready().await;
    for (index, keeps) in [(0, true), (1, false)] {
        let chain = connect(ready["l2"][index]["rpc"].as_str().unwrap()).await;
        assert_eq!(chain.interop_version().await.unwrap(), Some(Version::Lagoon));
        assert_eq!(chain.rpc.code(EXPORTER).await.unwrap() == marked, keeps);
        assert!(chain.has_working(MESSENGER).await.unwrap());
        assert!(!chain.has_working(TOKEN_BRIDGE).await.unwrap());
    }
}

#[tokio::test]
async fn timed_blocks_are_evenly_spaced_and_their_clock_can_still_jump() {
    let net = lagoon(|config| config.block_time = Some(1)).await;
    let (rpc, first) = (net.rpc(A), net.rpc(A).head().await.unwrap().number + 1);
    rpc.call::<Value>("anvil_mine", json!([3])).await.unwrap();
    let blocks = rpc.headers(first..=first + 2).await.unwrap();
    assert!(blocks.windows(2).all(|pair| pair[1].timestamp == pair[0].timestamp + 1));
    net.warp(A, 100_000).await;
    let jumped = async || rpc.head().await.unwrap().timestamp > blocks[2].timestamp + 100_000;
    until("the jump", async || jumped().await.then_some(())).await;
}
