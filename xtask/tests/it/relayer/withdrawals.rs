//! A relayer proves and finalizes withdrawals only when it is asked to.

use super::*;

#[tokio::test]
async fn it_finishes_a_withdrawal_from_before_its_start_and_a_later_one() {
    let net = Net::start(|config| (config.autorelay, config.withdrawal_delay) = (false, 0)).await;
    let (l1, withdraw) = (
        connect(&net.devnet.l1.url).await,
        format!("withdraw eth 1wei --recipient {HOLDER} --timeout 0"),
    );
    let start = async |flags: &str| {
        let urls = format!("--rpc-url {} --rpc-url {}", net.devnet.l2[0].url, net.devnet.l2[1].url);
        let args =
            format!("relayer --json --port 0 {urls} --l1-rpc-url {} {flags}", net.devnet.l1.url);
        Relayer::ready(Running::start(&mut crosstie(&args))).await
    };
    net.cli("deposit eth 1").await.ok();
    let begin =
        Call { value: U256::ONE, ..Call::raw(crosstie_protocol::addresses::MESSAGE_PASSER, []) };
    let first = net.transact(A, begin).await.transaction_hash;

    let unasked = start("").await;
    net.relayed(&net.send(A, B, mint_message()).await.1).await;
    drop(unasked);
    assert_eq!(l1.rpc.nonce(account(), Tag::Pending).await.unwrap(), 0);

    let relayer = start("--withdrawals").await;
    relayer.shows("delivered_total", 900, 1).await;
    let status = net.cli(&format!("status --json {first}")).await.json();
    assert_eq!(status["withdrawals"][0]["stage"], "finalized");
    assert_eq!(l1.rpc.nonce(account(), Tag::Latest).await.unwrap(), 2);
    net.cli(&withdraw).await.ok();
    until("the payment", async || (l1.rpc.balance(HOLDER).await.unwrap() == 1).then_some(())).await;
}
