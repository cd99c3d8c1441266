//! `deploy`, `send`, `relay` and `status`.

use alloy_primitives::{Address, B256};
use crosstie_chain::Tag;
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    EXPIRY_WINDOW,
    addresses::{MESSENGER, MOCK_TOKEN, MULTICALL3},
};
use serde_json::{Value, json};

use crate::support::{
    A, B, HOLDER, Net, Proxy, Running, assert_contains, burn_message, crosstie, mint_message, run,
};

#[tokio::test]
async fn deploy_alone_starts_a_devnet_and_moves_the_token_there_and_back() {
    let text = run(&mut crosstie("deploy")).await.ok();
    assert_contains(&text, "Moved 100 from 901 to 902. Balances: 0 on 901, 100 on 902.");
    assert_contains(&text, "Moved 100 from 902 to 901. Balances: 100 on 901, 0 on 902.");
}

#[tokio::test]
async fn a_second_deploy_on_a_kept_devnet_sends_nothing() {
    let kept = Running::start(&mut crosstie("deploy --keep --json"));
    let first = kept.ready().await;
    // Seven deployments and two introductions, which autorelay may deliver first.
    assert!((9..=11).contains(&first["transactions"].as_u64().unwrap()), "{first}");
    for name in ["L2NativeSuperchainERC20", "LockboxSuperchainERC20", "CrossL2Inbox"] {
        assert_eq!(first["chains"]["901"][name].as_str().unwrap(), first["chains"]["902"][name]);
    }
    let admin = kept.line("Admin ").await;
    let again = run(&mut crosstie(&format!(
        "deploy --json --admin.port {}",
        admin.rsplit(':').next().unwrap()
    )))
    .await;
    assert!(again.stderr.lines().all(|line| line.ends_with("already present")), "{}", again.stderr);
    assert_eq!(again.json(), json!({ "chains": first["chains"], "transactions": 0 }));
    kept.signal("TERM").await;
    kept.finish().await.ok();
}

#[tokio::test]
async fn a_send_that_nobody_relays_says_how_to() {
    let net = Net::start(|_| {}).await;
    let error = net.cli("send eth 1 --wait --timeout 1").await.fails("not delivered");
    let hint = error.split('`').nth(1).unwrap().trim_start_matches("cargo xtask");
    assert_contains(run(&mut crosstie(hint)).await.ok(), "relayed");

    let [a, b] = [0, 1].map(|index| &net.devnet.l2[index].url);
    let said = net.cli(&format!("send eth 1 --rpc-url {a} --rpc-url {b}")).await.ok();
    assert_contains(said, "adding the same --rpc-url");
}

#[tokio::test]
async fn a_token_and_eth_are_sent_shown_and_relayed_by_hand() {
    let net = Net::start(|_| {}).await;
    net.mint(A, dev_account(0).address(), 1000).await;
    net.warp(A, 3600).await;
    for (what, before) in
        [(format!("token {MOCK_TOKEN} 600wei"), "waiting"), ("eth 0.25 --from 902".into(), "ready")]
    {
        let sent = net.cli(&format!("send {what} --recipient {HOLDER} --json")).await.json();
        let transaction = sent["transaction"].as_str().unwrap();
        let status = async || {
            net.cli(&format!("status {transaction} --json")).await.json()["messages"][0].clone()
        };
        assert_eq!(status().await["stage"], before);
        let relayed = net.cli(&format!("relay {transaction} --json")).await.json();
        assert_eq!(relayed["messages"][0]["stage"], "relayed");
        assert_eq!(status().await, relayed["messages"][0]);
        assert_eq!(net.cli(&format!("relay {transaction} --json")).await.json(), relayed);
    }
    assert_eq!(
        (net.balance(A, dev_account(0).address()).await, net.balance(B, HOLDER).await),
        (400, 600)
    );
    assert_eq!(net.rpc(A).balance(HOLDER).await.unwrap().to_string(), "250000000000000000");
}

#[tokio::test]
async fn a_failing_message_shows_its_revert_and_an_expired_one_is_revived() {
    let net = Net::start(|_| {}).await;
    // Or B's clock could be a second behind A's, and the message would still be waiting.
    net.warp(B, 60).await;
    let sent =
        net.cli(&format!("send message {MOCK_TOKEN} {} --json", burn_message(HOLDER))).await.json();
    let transaction = sent["transaction"].as_str().unwrap();
    let status = net.cli(&format!("status {transaction}")).await.ok();
    assert!(
        status.ends_with("from 901 to 902: failing: InsufficientBalance()\n")
            && status.lines().count() == 1,
        "{status}"
    );
    net.cli(&format!("relay {transaction}")).await.fails("InsufficientBalance()");
    net.mint(B, HOLDER, 1).await;
    net.warp(B, EXPIRY_WINDOW + 100).await;
    net.cli(&format!("relay {transaction}")).await.fails("--resend");
    net.cli(&format!("relay {transaction} --resend")).await.ok();
    assert_eq!(net.balance(B, HOLDER).await, 0);

    net.cli(&format!("status {}", B256::ZERO))
        .await
        .fails("is not mined on any of the chains [901, 902]");
    let (lost, _) = net.send(A, 999, mint_message()).await;
    assert_contains(net.cli(&format!("status {lost}")).await.ok(), "chain 999 is not known");
}

#[tokio::test]
async fn send_refuses_before_anything_is_burned() {
    let net =
        Net::start(|config| (config.l2_count, config.dependency_set) = (3, Some([A, B].into())))
            .await;
    let (me, token) = (dev_account(0).address(), format!("send token {MOCK_TOKEN}"));
    net.mint(A, me, 10).await;
    let set_code = async |address: Address, code| {
        net.rpc(B).call::<Value>("anvil_setCode", json!([address, code])).await.unwrap()
    };
    net.cli(&format!("{token} 1wei --to 903"))
        .await
        .fails("chain 903 does not accept messages from chain 901");
    net.cli(&format!("{token} 1wei --to 904")).await.fails("chain 904 is not one of");
    net.cli(&format!("{token} 1wei --from 901 --to 901")).await.fails("both chain 901");
    net.cli(&format!("{token} 11wei")).await.fails("has 10 of the token's smallest unit");
    net.cli(&format!("{token} 1wei --recipient {}", Address::ZERO)).await.fails("ZeroAddress");
    net.cli(&format!("send token {HOLDER} 1")).await.fails("no code on chain 901");
    net.cli(&format!("send eth 1 --recipient {MESSENGER}")).await.fails("is a predeploy");
    net.cli("send eth 10001").await.fails("fund it");
    assert!(
        !net.cli("send eth 1 --private-key 0xsecret")
            .await
            .fails("64 hex digits")
            .contains("secret")
    );
    set_code(MOCK_TOKEN, net.rpc(B).code(MULTICALL3).await.unwrap()).await;
    net.cli(&format!("{token} 1wei")).await.fails("could not mint");
    set_code(MOCK_TOKEN, Default::default()).await;
    net.cli(&format!("{token} 1wei")).await.fails("no code on chain 902");
    set_code(MESSENGER, Default::default()).await;
    net.cli("send eth 1").await.fails("chain 902 has no interop messenger");
    assert_eq!(net.rpc(A).nonce(me, Tag::Pending).await.unwrap(), 1);
}

#[tokio::test]
async fn chains_can_be_named_by_url_and_credentials_stay_secret() {
    let net = Net::start(|config| config.autorelay = true).await;
    let (a, b) = (&net.devnet.l2[0].url, net.devnet.l2[1].url.replace("http", "ws"));
    let sent = run(&mut crosstie(&format!("send eth 1 --wait --json --rpc-url {b} --rpc-url {a}")))
        .await
        .json();
    assert_eq!(
        (&sent["messages"][0]["source"], &sent["messages"][0]["stage"]),
        (&json!(B), &json!("relayed"))
    );
    run(&mut crosstie(&format!("send eth 1 --rpc-url {a} --rpc-url {a}")))
        .await
        .fails("name each chain once");
    run(&mut crosstie("send eth 1")).await.fails("no devnet answers");
    let error =
        run(&mut crosstie(&format!("send eth 1 --rpc-url {a}/v2/my-api-key"))).await.fails("404");
    assert!(!error.contains("my-api-key"));
}

#[tokio::test]
async fn a_live_chain_needs_the_users_own_key() {
    let net = Net::start(|_| {}).await;
    let live = Proxy::live(&net.devnet.l2[0].url).await;
    let send =
        format!("send eth 1 --json --rpc-url {} --rpc-url {}", live.url, net.devnet.l2[1].url);
    run(&mut crosstie(&send)).await.fails("chain 901 is not a dev node, so it needs your key");

    let (folder, owner) = (tempfile::tempdir().unwrap(), dev_account(3));
    let cast =
        crosstie_artifacts::toolchain::anvil().unwrap().to_string_lossy().replace("anvil", "cast");
    let import = format!(
        "wallet import key --keystore-dir . --unsafe-password sesame --private-key {}",
        owner.to_bytes()
    );
    run(tokio::process::Command::new(cast).args(import.split(' ')).current_dir(&folder)).await.ok();
    let with_keystore = |flags: &str| {
        let mut command = crosstie(&format!("{send} --keystore key {flags}"));
        command.current_dir(&folder).env_remove("KEYSTORE_PASSWORD");
        command
    };
    run(&mut with_keystore("")).await.fails("needs its password");
    run(with_keystore("").env("KEYSTORE_PASSWORD", "wrong"))
        .await
        .fails("check the path and the password");
    std::fs::write(folder.path().join("password"), "sesame\r\n").unwrap();
    run(&mut with_keystore("--password-file password")).await.ok();
    run(crosstie(&send).env("PRIVATE_KEY", format!(" {} ", owner.to_bytes()))).await.ok();
    assert_eq!(net.rpc(A).nonce(owner.address(), Tag::Latest).await.unwrap(), 2);
}
