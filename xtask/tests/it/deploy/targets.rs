use crosstie_artifacts::abi::symbolCall;
use serde_json::json;

use super::*;

#[tokio::test]
async fn noop_and_calldata_send_nothing_and_the_batch_does_what_live_would() {
    let anvil = Anvil::start(1, "").await;
    let work = Work::new(
        &[(1, &anvil.url)],
        &(token("T") + "[lockboxes.L]\noriginal = '@T'\nhome_chain = 1"),
    );
    let noop = work.deploy("--deployment-target noop").await.json();
    assert_eq!(
        (&noop["transactions"], &noop["plan"]["1"]["transactions"], work.read("state.json")),
        (&json!(0), &json!(3), None)
    );
    assert_eq!(
        work.deploy("--deployment-target calldata").await.json()["files"],
        json!(["./safe-1.json"])
    );
    assert_eq!(anvil.chain.rpc.head().await.unwrap().number, 0);

    let (batch, mut gas) = (work.read("safe-1.json").unwrap(), 0);
    assert_eq!(
        (&batch["version"], &batch["chainId"], &batch["transactions"][0]["value"]),
        (&json!("1.0"), &json!("1"), &json!("0"))
    );
    for call in batch["transactions"].as_array().unwrap() {
        let request =
            json!([{ "from": dev_account(5).address(), "to": call["to"], "data": call["data"] }]);
        gas += anvil
            .chain
            .rpc
            .call::<crosstie_chain::Receipt>("eth_sendTransactionSync", request)
            .await
            .unwrap()
            .gas_used;
    }
    assert_eq!(noop["plan"]["1"]["gas"], gas);
    assert_eq!(
        work.deploy("").await.json(),
        json!({ "chains": noop["chains"], "transactions": 0 })
    );
    work.deploy("--deployment-target calldata").await.ok();
    assert_eq!(work.read("safe-1.json"), None);
}

#[tokio::test]
async fn anvil_starts_from_the_genesis_with_nothing_left_to_deploy() {
    let entries = token("T") + "[lockboxes.L]\noriginal = '@T'\nhome_chain = 1";
    let work = Work::new(&[(1, "${UNSET}"), (2, "${UNSET}")], &entries);
    let planned = work.deploy("--deployment-target genesis").await.json();
    let start = async |id| {
        Anvil::start(id, &format!("--init {}/genesis-{id}.json", work.0.path().display())).await
    };
    let (a, b) = tokio::join!(start(1), start(2));
    assert_eq!(b.chain.rpc.read(address(&planned, 2, "L"), symbolCall {}).await.unwrap(), "T-L");
    assert_eq!(b.chain.dependency_set().await.unwrap(), Some([1].into()));
    let live = work.deploy(&format!("--rpc-url {} --rpc-url {}", a.url, b.url)).await.json();
    assert_eq!(live, json!({ "chains": planned["chains"], "transactions": 0 }));
}
