//! Sources that a user deploys on a chain of their own, and keeps with a relayer. The devnet's L1 is Ethereum.

use alloy_primitives::{Address, B256, Bytes, U256, bytes, keccak256};
use alloy_sol_types::SolValue;
use crosstie_artifacts::abi::{
    lane::{blockHashesOfCall, ownerCall, setBlockHashesCall, transferOwnershipCall},
    totalSupplyCall,
};
use crosstie_chain::{Call, Sender};
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    addresses::MESSAGE_PASSER,
    roots::{encode_super_root, output_root},
};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{RECEIVER, TAKES, calls, get, install, start};
use crate::support::{A, Anvil, Net, Ran, Running, connect, crosstie, health, run, until};

const FACTORY: Address = Address::repeat_byte(0xfa);
const REGISTRY: Address = Address::repeat_byte(0x4e);

struct Lab {
    net: Net,
    own: Anvil,
    folder: TempDir,
}

impl Lab {
    async fn start() -> Self {
        let (net, own) = tokio::join!(start(), Anvil::start(77, ""));
        let (folder, network) = (
            tempfile::tempdir().unwrap(),
            get(format!("{}/beacon-network.json", net.devnet.admin_url)).await,
        );
        std::fs::write(folder.path().join("net.json"), network.to_string()).unwrap();
        Self { net, own, folder }
    }

    /// Deploys a light client and these tables on chain 77 and `other`.
    async fn deploy(&self, other: (u64, &str), tables: &str) -> Ran {
        let (checkpoint, own) = (self.net.devnet.checkpoint.unwrap(), &self.own.url);
        let text = format!(
            "salt = 's'\nchains = [{{ id = 77, rpc = '{own}' }}, {{ id = {}, rpc = '{}' }}]
            [light_client]\nnetwork = 'net.json'\ncheckpoint = '{checkpoint}'\nchains = [77]\n{tables}",
            other.0, other.1
        );
        std::fs::write(self.folder.path().join("intent.toml"), text).unwrap();
        run(crosstie("deploy --json").current_dir(&self.folder)).await
    }

    fn relayer(&self, addresses: &Value, flags: &str) -> Running {
        let (client, beacon) =
            (addresses["LightClient"].as_str().unwrap(), &self.net.devnet.admin_url);
        Running::start(&mut crosstie(&format!(
            "relayer --json --port 0 --light-client {client} --beacon-url {beacon} {flags}"
        )))
    }
}

#[tokio::test]
async fn a_lane_takes_ethereum_with_no_attester() {
    let (lab, me) = (Lab::start().await, dev_account(0).address());
    let l1 = connect(&lab.net.devnet.l1.url).await;
    let tables = |source: &str| {
        format!(
        "[proven_lane]\nowner = '{me}'\nattesters = ['{me}']\nthreshold = 1\nsources = {{ {source} }}
        [tokens.T]\nname = 'T'\nsymbol = 'T'\ndecimals = 0\nowner = '{me}'\ninitial_supply = 9\ninitial_supply_chain = 900"
    )
    };
    let other = (900, &*lab.net.devnet.l1.url);
    lab.deploy(other, &tables("77 = '@LightClient'")).await.fails("which vouches for chain 900");
    lab.deploy(other, &tables("900 = '@T'"))
        .await
        .fails("has no source of the blocks of chain 900");
    let addresses =
        lab.deploy(other, &tables("900 = '@LightClient'")).await.json()["chains"]["77"].take();
    let [token, messenger] = ["T", "ProvenMessenger"].map(|name| addresses[name].as_str().unwrap());
    let chains = format!("--rpc-url {} --rpc-url {}", other.1, lab.own.url);
    let sent = run(&mut crosstie(&format!("send token {token} 4 --json {chains}"))).await.json();
    crate::support::assert_contains(&sent["messages"][0]["reason"], "waits until the light client");
    // The first finalized block is now more than one call's headers away.
    l1.rpc.call::<Value>("anvil_mine", json!([140])).await.unwrap();
    let _relayer = lab.relayer(&addresses, &format!("--messenger {messenger} {chains}"));
    let supply =
        async || lab.own.chain.rpc.read(token.parse().unwrap(), totalSupplyCall {}).await.unwrap();
    until("the mint", async || (supply().await == U256::from(4)).then_some(())).await;
    run(crosstie("check").current_dir(&lab.folder)).await.ok();
}

#[tokio::test]
async fn a_relayer_that_only_keeps_a_light_client_says_when_it_cannot() {
    let lab = Lab::start().await;
    let addresses =
        lab.deploy((A, &lab.net.devnet.l2[0].url), "").await.json()["chains"]["77"].take();
    let flags = format!("--rpc-url {}", lab.own.url);
    lab.relayer(&json!({ "LightClient": RECEIVER }), &flags)
        .finish()
        .await
        .fails("has a LightClient");
    let relayer = lab.relayer(&addresses, &flags);
    let url = relayer.ready().await["url"].as_str().unwrap().to_owned();
    health(&url, 200, "").await;
    lab.net.devnet.stop().await;
    health(&url, 503, "the beacon node").await;
}

#[tokio::test]
async fn a_trusting_period_that_a_rotation_could_outlast_is_refused() {
    let lab = Lab::start().await;
    lab.deploy((A, &lab.net.devnet.l2[0].url), "trusting_period = 196607").await.fails("196608");
}

#[tokio::test]
async fn a_chain_without_the_precompiles_gets_no_light_client() {
    let lab = Lab { own: Anvil::start(77, "--hardfork cancun").await, ..Lab::start().await };
    lab.deploy((A, &lab.net.devnet.l2[0].url), "").await.fails("LightClient");
    assert_eq!(lab.own.chain.rpc.head().await.unwrap().number, 0);
}

#[tokio::test]
async fn wisp_crosses_by_a_settled_game_of_each_kind() {
    let (lab, me) = (Lab::start().await, dev_account(0).address());
    let (l1, source) = (connect(&lab.net.devnet.l1.url).await.rpc, lab.net.rpc(A));
    install(&lab.own.chain.rpc, TAKES).await;
    let store = async |account: Address, slot: U256, value: U256| {
        l1.call::<Value>(
            "anvil_setStorageAt",
            json!([account, B256::from(slot), B256::from(value)]),
        )
        .await
        .unwrap();
    };
    let hashed = |data: Vec<u8>| U256::from_be_bytes(keccak256(data).0);
    for account in [FACTORY, REGISTRY] {
        l1.call::<Value>("anvil_setCode", json!([account, "0x00"])).await.unwrap();
    }
    store(REGISTRY, U256::from(6), U256::from(5)).await;
    for (index, claim) in [(0u64, "in-game"), (1, "output-root"), (2, "super-root")] {
        let _ = std::fs::remove_file(lab.folder.path().join("state.json"));
        let tables = format!(
            "[settled_chains.Op]\nid = {A}\nfactory = '{FACTORY}'\nregistry = '{REGISTRY}'\ngame_type = 5\nclaim = '{claim}'\nfinality_delay = 100
            [wisp]\nowner = '{me}'"
        );
        let addresses =
            lab.deploy((A, &lab.net.devnet.l2[0].url), &tables).await.json()["chains"]["77"].take();
        let flags = format!(
            "--wisp {} --rpc-url {} --rpc-url {}",
            addresses["CRCInbox"].as_str().unwrap(),
            lab.net.devnet.l2[0].url,
            lab.own.url
        );
        let sent = run(&mut crosstie(&format!("send wisp {RECEIVER} --json {flags}"))).await.json();
        let flags = format!("{flags} --l1-rpc-url {}", lab.net.devnet.l1.url);

        let time = source.clock().await.unwrap() + 5;
        lab.net.warp(A, 10).await;
        let head = source.last_block_until(time).await.unwrap().unwrap();
        let root = output_root(
            head.state_root,
            source.storage_proof(MESSAGE_PASSER, None, head.hash).await.unwrap().0,
            head.hash,
        );
        let extra = match claim {
            "super-root" => encode_super_root(time, &[(A, root)].into()),
            _ => head.number.abi_encode(),
        };
        let (game, claimed) = (
            Address::repeat_byte(0x60 + index as u8),
            if index == 2 { keccak256(&extra) } else { root },
        );
        // It answers every call with its extra data.
        let code =
            [&bytes!("600c380380600c5f395ff300")[..], &Bytes::from(extra.clone()).abi_encode()]
                .concat();
        l1.call::<Value>("anvil_setCode", json!([game, Bytes::from(code)])).await.unwrap();
        let resolved = U256::from(l1.clock().await.unwrap());
        let id = (U256::from(5) << 224) | (U256::ONE << 160) | U256::from_be_slice(&game[..]);
        let uuid = keccak256((5u64, claimed, Bytes::from(extra)).abi_encode_params());
        store(FACTORY, U256::from(104), U256::from(index + 1)).await;
        store(FACTORY, hashed(104u64.abi_encode()) + U256::from(index), id).await;
        store(FACTORY, hashed((uuid, 103u64).abi_encode()), id).await;
        store(REGISTRY, U256::from(2), game.into_word().into()).await;
        store(game, U256::ZERO, (U256::from(2) << 128) | (resolved << 64)).await;
        store(game, hashed(2u64.abi_encode()) + U256::from(3), root.into()).await;
        l1.call::<Value>("evm_mine", json!([])).await.unwrap();

        let relayer = lab.relayer(&addresses, &flags);
        relayer.ready().await;
        let status = format!("status {} {flags}", sent["transaction"].as_str().unwrap());
        let is_early =
            async || run(&mut crosstie(&status)).await.ok().contains("has settled on chain 900");
        until("the light client's first block", async || is_early().await.then_some(())).await;
        l1.call::<Value>("evm_increaseTime", json!([200])).await.unwrap();
        l1.call::<Value>("evm_mine", json!([])).await.unwrap();
        until(claim, async || (calls(&lab.own.chain.rpc).await == index + 1).then_some(())).await;
    }
}

#[tokio::test]
async fn what_a_first_owner_left_behind_is_refused_or_removed() {
    let (lab, me) = (Lab::start().await, dev_account(0).address());
    let (other, sender) =
        ((900, &*lab.net.devnet.l1.url), Sender::new(lab.own.chain.clone(), dev_account(0)));
    let tables = format!(
        "[wisp]\nowner = '{me}'\n[proven_lane]\nowner = '{me}'\nattesters = ['{me}']\nthreshold = 1"
    );
    let addresses = lab.deploy(other, &tables).await.json()["chains"]["77"].take();
    let [inbox, oracle] =
        ["CRCInbox", "HeaderOracle"].map(|name| addresses[name].as_str().unwrap().parse().unwrap());
    let plant = async |contract, source| {
        sender
            .send(Call::new(contract, &setBlockHashesCall { chainId: U256::from(78), source }))
            .await
            .unwrap()
    };
    plant(inbox, RECEIVER).await;
    lab.deploy(other, &tables).await.fails("believes chain 78");
    plant(inbox, Address::ZERO).await;

    plant(oracle, addresses["LightClient"].as_str().unwrap().parse().unwrap()).await;
    sender.send(Call::new(inbox, &transferOwnershipCall { newOwner: RECEIVER })).await.unwrap();
    let new = Anvil::start(78, "").await;
    let three = format!("{}' }}, {{ id = 78, rpc = '{}", other.1, new.url);
    lab.deploy((900, &three), &tables).await.ok();
    assert_eq!(new.chain.rpc.read(inbox, ownerCall {}).await.unwrap(), RECEIVER);
    let source =
        lab.own.chain.rpc.read(oracle, blockHashesOfCall { chainId: U256::from(78) }).await;
    assert_eq!(source.unwrap(), Address::ZERO);
}
