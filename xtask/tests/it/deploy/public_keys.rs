//! A key that everybody has gets no power on a live chain.

use alloy_primitives::{B256, keccak256};
use alloy_signer_local::PrivateKeySigner;

use super::*;
use crate::support::{OWN_KEY, Proxy};

const GENESIS: &str = "--deployment-target genesis";

fn owned_by(account: Address) -> String {
    token("T").replace(&HOLDER.to_string(), &account.to_string())
}

#[tokio::test]
async fn a_public_key_neither_pays_nor_owns_nor_attests() {
    let (a, b) = tokio::join!(Anvil::start(1, ""), Anvil::start(2, ""));
    let live = Proxy::live(&b.url).await;
    let chains = [(1, a.url.as_str()), (2, &live.url)];
    tokio::join!(a.fund_own_key(), b.fund_own_key());
    for key in
        [dev_account(0).to_bytes(), keccak256("crosstie devnet prover"), B256::with_last_byte(1)]
    {
        let account = PrivateKeySigner::from_bytes(&key).unwrap().address();
        let paying =
            Work::new(&chains, &token("T")).deploy(&format!("--yes --private-key {key}")).await;
        paying.fails(&format!("the key of {account} is public, and chain 2 is not a dev node"));
        let lane = format!(
            "[proven_lane]\nowner = '{HOLDER}'\nattesters = ['{account}']\nthreshold = 1\n"
        );
        for entries in [owned_by(account), lane + &token("T")] {
            let named = Work::new(&chains, &entries)
                .deploy(&format!("--yes --private-key {OWN_KEY}"))
                .await;
            named.fails(&format!("names {account}"));
        }
    }
    for anvil in [a, b] {
        assert_eq!(anvil.chain.rpc.head().await.unwrap().number, 0);
    }
}

#[tokio::test]
async fn only_a_genesis_for_a_dev_chain_may_name_a_public_key() {
    let anvil = Anvil::start(7, "").await;
    let (live, down) = tokio::join!(Proxy::live(&anvil.url), Proxy::start(&anvil.url));
    down.set(|_, _| crate::support::Act::Status(502));
    let dotted = anvil.url.replace("127.0.0.1", "node.localhost");
    let owner = dev_account(0).address();
    for (id, rpc, is_dev) in [
        (7, "devnet", true),
        (7, &anvil.url, true),
        (7, &down.url, true),
        (31337, "${UNSET}", true),
        (7, "${UNSET}", false),
        (7, &live.url, false),
        (31337, &dotted, false),
    ] {
        let work = Work::new(&[(id, rpc)], &owned_by(owner));
        let ran = work.deploy(GENESIS).await;
        assert_eq!(work.read(&format!("genesis-{id}.json")).is_some(), is_dev, "{rpc}: {ran:?}");
        if !is_dev {
            ran.fails(&format!("names {owner}"));
        }
    }
    let sample = Work(tempfile::tempdir().unwrap());
    sample.deploy(&format!("{GENESIS} --rpc-url {}", live.url)).await.fails("whose key is public");
}

#[tokio::test]
async fn an_anvil_on_a_host_with_dots_is_live_unless_the_user_names_the_host() {
    let anvil = Anvil::start(7, "").await;
    // The name is never looked up: requests for it go through an HTTP proxy on loopback.
    let proxy = Proxy::start(&anvil.url).await;
    let work = Work::new(&[(7, &proxy.url.replace("127.0.0.1", "node.localhost"))], &token("T"));
    let deploy = async |flags: &str| {
        let mut command = work.command(&format!("deploy {flags}"));
        command.env_remove("NO_PROXY").env_remove("no_proxy");
        run(command.env("HTTP_PROXY", &proxy.url).env("http_proxy", &proxy.url)).await
    };
    deploy("").await.fails("name its host with --dev-host");
    deploy("--dev-host other.localhost").await.fails("is not a dev node");
    assert_eq!(sent_by_deployer(&anvil).await, 0);
    deploy("--dev-host Node.localhost").await.ok();
    assert!(anvil.chain.has_interop().await.unwrap());
}
