//! `deploy` and `send token` where the predeployed token bridge is an empty proxy.

use std::fs;

use alloy_primitives::{Address, U256};
use crosstie_artifacts::abi::{balanceOfCall, introducedCall};
use crosstie_chain::Tag;
use crosstie_devnet::dev_account;
use crosstie_protocol::addresses::{CROSSTIE_TOKEN_BRIDGE, MOCK_TOKEN, TOKEN_BRIDGE};
use serde_json::Value;
use tempfile::TempDir;

use super::lagoon;
use crate::{
    monitor::at_stage,
    support::{A, Act, Anvil, B, Net, Proxy, Ran, assert_contains, crosstie, run},
};

fn me() -> Address {
    dev_account(0).address()
}

fn token() -> String {
    format!(
        "[tokens.T]\nname='T'\nsymbol='T'\nowner='{}'\ninitial_supply='9wei'\ninitial_supply_chain=901",
        me()
    )
}

/// What a state of the first release pins for [`token`].
fn classic_token() -> String {
    let contract = "crosstie:InitialSupplySuperchainERC20";
    format!("[contracts.T]\ncontract='{contract}'\nargs=['{}','T','T',18,9,901]", me())
}

async fn deploy(folder: &TempDir, urls: &[(u64, &str)], entries: &str, flags: &str) -> Ran {
    let chains: String =
        urls.iter().map(|(id, url)| format!("[[chains]]\nid={id}\nrpc='{url}'\n")).collect();
    fs::write(folder.path().join("intent.toml"), format!("salt='s'\n{chains}{entries}")).unwrap();
    run(crosstie(&format!("deploy --json {flags}")).current_dir(folder)).await
}

fn urls(net: &Net) -> Vec<(u64, &str)> {
    net.devnet.l2.iter().map(|node| (node.chain_id, node.url.as_str())).collect()
}

fn address(report: &Value) -> Address {
    report["chains"]["901"]["T"].as_str().unwrap().parse().unwrap()
}

#[tokio::test]
async fn the_sample_goes_there_and_back() {
    let folder = TempDir::new().unwrap();
    let said = run(crosstie("deploy --interop.version lagoon").current_dir(&folder)).await.ok();
    assert_contains(&said, "Moved 100 from 902 to 901");
    assert!(
        said.contains("UndeliveredMessageExporter") && !said.contains(&TOKEN_BRIDGE.to_string())
    );
}

#[tokio::test]
async fn a_new_token_crosses_once_its_bridges_are_introduced_within_their_set() {
    let net =
        lagoon(|config| (config.l2_count, config.dependency_set) = (3, Some([A, B].into()))).await;
    let (folder, send_mock) = (TempDir::new().unwrap(), format!("send token {MOCK_TOKEN} 0"));
    net.cli(&send_mock).await.fails("is not deployed on chain 901");
    deploy(&folder, &urls(&net), &token(), "--interop.version classic")
        .await
        .fails("runs lagoon interop");

    // The second chain's sequencer gives up on the introduction, after its two deployments and its own.
    let (proxy, mut offers) = (Proxy::start(&net.devnet.l2[1].url).await, 0);
    proxy.set(move |method, _| {
        offers += usize::from(method == "eth_sendRawTransaction");
        match (method, offers) {
            ("eth_sendRawTransaction", 4) => Act::Refuse(-321100, "out of scope"),
            ("eth_sendRawTransaction", 5) => Act::Refuse(-320501, "unknown chain"),
            _ => Act::Pass,
        }
    });
    let mut chains = urls(&net);
    chains[1].1 = &proxy.url;
    let refusal =
        deploy(&folder, &chains, &token(), "").await.fails("does not have the source chain");
    assert_contains(refusal, "tokens cannot go from chain 902 to chain 901");
    net.cli(&format!("{send_mock} --from 902 --to 901")).await.fails("has not heard from its twin");

    let plan = deploy(&folder, &chains, &token(), "--deployment-target noop").await.json();
    assert_eq!(
        [A, B].map(|id| plan["plan"][id.to_string()]["transactions"].as_u64()),
        [Some(1); 2]
    );
    let resumed = deploy(&folder, &chains, &token(), "").await;
    assert_contains(&resumed.stderr, "T cannot cross between the chains 901 and 903");
    let report = resumed.json();
    assert_eq!(report["transactions"], 2);
    assert_eq!(deploy(&folder, &chains, &token(), "").await.json()["transactions"], 0);
    let outsider = introducedCall { chainId: U256::from(903) };
    assert!(!net.rpc(A).read(CROSSTIE_TOKEN_BRIDGE, outsider).await.unwrap());

    let sent = net.cli(&format!("send token {} 4wei --json", address(&report))).await.json();
    let transaction = sent["transaction"].as_str().unwrap();
    net.cli(&format!("relay {transaction}")).await.ok();
    assert_eq!(net.rpc(B).read(address(&report), balanceOfCall { owner: me() }).await.unwrap(), 4);
    assert_eq!(at_stage(&net.devnet.admin_url, transaction, "confirmed").await["kind"], "token");
}

#[tokio::test]
async fn a_token_of_an_older_state_keeps_its_address_and_is_named_where_it_cannot_cross() {
    for is_lagoon in [false, true] {
        let net = if is_lagoon { lagoon(|_| ()).await } else { Net::start(|_| ()).await };
        let folder = TempDir::new().unwrap();
        let old = address(&deploy(&folder, &urls(&net), &classic_token(), "").await.json());
        let before = net.rpc(A).nonce(me(), Tag::Pending).await.unwrap();

        let again = deploy(&folder, &urls(&net), &token(), "").await;
        let warning = format!(
            "T cannot leave or reach chain 902: it trusts only the token bridge {TOKEN_BRIDGE}"
        );
        assert_eq!(again.stderr.contains(&warning), is_lagoon, "{}", again.stderr);
        assert_eq!(again.stderr.contains("--allow-address-change T"), is_lagoon);
        assert_eq!(address(&again.json()), old);
        let renamed =
            deploy(&folder, &urls(&net), &token().replace("s.T]", "s.U]"), "").await.json();
        assert_eq!(renamed["chains"]["901"]["U"], old.to_string());
        assert_eq!(net.rpc(A).nonce(me(), Tag::Pending).await.unwrap(), before);

        let sent = net.cli(&format!("send token {old} 1wei")).await;
        if is_lagoon {
            sent.fails("empty proxy")
        } else {
            sent.ok()
        };
        let entry = token().replace("s.T]", "s.U]");
        let moved = deploy(&folder, &urls(&net), &entry, "--allow-address-change U").await;
        assert!(!moved.stderr.contains("cannot leave"));
        assert_ne!(moved.json()["chains"]["901"]["U"], old.to_string());
    }
}

#[tokio::test]
async fn a_chain_that_waits_for_interop_is_named_with_its_day() {
    let (anvil, folder) = (Anvil::start(10, "").await, TempDir::new().unwrap());
    let (live, entry) = (Proxy::live(&anvil.url).await, token().replace("901", "10"));
    let entry = entry.replace(&me().to_string(), &MOCK_TOKEN.to_string());
    let plan = deploy(&folder, &[(10, &live.url)], &entry, "--deployment-target noop").await;
    assert_contains(
        &plan.stderr,
        "T cannot leave or reach chain 10: that chain has no interop yet (scheduled for 11 January 2027)",
    );
    assert_eq!(plan.json()["chains"]["10"]["SuperchainTokenBridge"], Value::Null);
}
