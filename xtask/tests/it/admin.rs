//! The admin server and the genesis, as supersim's users know them.

use alloy_primitives::{Address, B256, U256};
use base64::{Engine, prelude::BASE64_STANDARD};
use crosstie_artifacts::{Bundle, abi::symbolCall};
use crosstie_chain::{Call, Rpc};
use crosstie_devnet::dev_account;
use crosstie_protocol::addresses::{
    CREATE2_FACTORY, ETH_LIQUIDITY, MESSENGER, MOCK_TOKEN, MULTICALL3,
};
use serde_json::{Value, json};

use crate::support::{A, B, Net, assert_contains, mint_message};

#[tokio::test]
async fn the_genesis_has_accounts_preinstalls_and_dependency_sets() {
    let net =
        Net::start(|config| (config.l2_count, config.dependency_set) = (3, Some([A, B].into())))
            .await;
    let l1 = Rpc::new(net.devnet.l1.url.parse().unwrap());
    for rpc in [&l1, net.rpc(A), net.rpc(903)] {
        let accounts: Vec<Address> = rpc.call("eth_accounts", json!([])).await.unwrap();
        assert_eq!(accounts, (0..10).map(|index| dev_account(index).address()).collect::<Vec<_>>());
        assert_eq!(rpc.balance(accounts[9]).await.unwrap().to_string(), "10000000000000000000000");
        for preinstall in [MULTICALL3, CREATE2_FACTORY] {
            assert!(!rpc.code(preinstall).await.unwrap().is_empty());
        }
    }
    assert_eq!(net.rpc(A).read(MOCK_TOKEN, symbolCall {}).await.unwrap(), "MOCK");
    assert_eq!(net.rpc(A).balance(ETH_LIQUIDITY).await.unwrap(), (U256::ONE << 248) - U256::ONE);
    assert_eq!(net.chains[&A].dependency_set().await.unwrap(), Some([B].into()));
    assert_eq!(net.chains[&903].dependency_set().await.unwrap(), Some([].into()));
}

#[tokio::test]
async fn admin_methods_have_supersims_shapes() {
    let net = Net::start(|_| {}).await;
    let admin = net.admin();
    let call = async |method, params| admin.call_once::<Value>(method, params).await;
    let client = admin.endpoint().http_client().unwrap();
    let ready = client.get(format!("{}/ready", net.devnet.admin_url)).send().await.unwrap();
    assert_eq!(ready.text().await.unwrap(), "OK");

    let config = call("admin_getConfig", json!([])).await.unwrap();
    let second = &config["L2Configs"][1];
    assert_eq!(
        (&config["L1Config"]["ChainID"], &second["Name"]),
        (&json!(900), &json!("OPChainB"))
    );
    assert_eq!(second["L2Config"]["DependencySet"], json!([A]));
    let genesis = BASE64_STANDARD.decode(second["GenesisJSON"].as_str().unwrap()).unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&genesis).unwrap()["config"]["chainId"], B);

    let portal = &call("admin_getL1Addresses", json!([B])).await.unwrap()["OptimismPortalProxy"];
    assert_eq!(
        portal,
        &json!(
            "0x0447b6c313d92ece78b7f4737b14ab7bf0c548ab".parse::<Address>().unwrap().to_string()
        )
    );
    assert_contains(
        call("admin_getL1Addresses", json!([903])).await.unwrap_err(),
        "chain not found (code -32602)",
    );

    let (_, sent) = net.send(A, B, mint_message()).await;
    let by_hash = json!([sent.message.hash()]);
    assert_eq!(
        call("admin_getL2ToL2MessageByMsgHash", by_hash.clone()).await.unwrap(),
        json!({ "Destination": B, "Source": A, "Nonce": 0, "Sender": dev_account(0).address(), "Target": MOCK_TOKEN, "Message": mint_message() })
    );
    let expected = json!({ "accessList": sent.declaration().access_list() });
    assert_eq!(call("admin_getAccessListByMsgHash", by_hash).await.unwrap(), expected);
    let log = json!({
        "origin": MESSENGER, "blockNumber": "2", "logIndex": "0x0", "timestamp": sent.id.timestamp.to_string(),
        "chainId": "901", "payload": sent.message.payload(),
    });
    assert_eq!(call("admin_getAccessListForIdentifier", json!([log])).await.unwrap(), expected);
    let bad = [
        ("origin", json!(Address::ZERO)),
        ("payload", json!("0x")),
        ("logIndex", json!("4294967296")),
        ("chainId", Value::Null),
    ];
    for (field, value) in bad {
        let mut log = log.clone();
        log[field] = value;
        assert_contains(
            call("admin_getAccessListForIdentifier", json!([log])).await.unwrap_err(),
            "-32602",
        );
    }
    assert_contains(
        call("admin_getL2ToL2MessageByMsgHash", json!([B256::ZERO])).await.unwrap_err(),
        "message not found (code -32603)",
    );
    assert_contains(call("admin_nothing", json!([])).await.unwrap_err(), "-32601");
}

#[tokio::test]
async fn the_messenger_can_be_replaced_by_runtime_or_creation_code() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let start = async |artifact: Value| {
        std::fs::write(&file, artifact.to_string()).unwrap();
        Net::start(|config| config.messenger_override = Some(file.path().into())).await
    };
    // Returns the byte 0x2a to every call.
    let net = start(json!({ "deployedBytecode": { "object": "0x602a5f5360015ff3" } })).await;
    assert_eq!(
        net.rpc(A).simulate(Address::ZERO, &Call::raw(MESSENGER, [])).await.unwrap()[..],
        [0x2a]
    );

    let ours = Bundle::embedded().get("L2ToL2CrossDomainMessenger").unwrap();
    let net = start(json!({ "abi": ours.abi, "bytecode": { "object": ours.bytecode } })).await;
    let (_, sent) = net.send(A, B, mint_message()).await;
    net.transact(B, Call::relay(&sent)).await;
    assert!(net.is_relayed(&sent).await);
}
