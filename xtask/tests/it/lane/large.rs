//! Receipts that are larger than a transaction may be.

use alloy_primitives::{Bytes, hex, keccak256};
use crosstie_artifacts::abi::{mintToCall, sendERC20Call};
use crosstie_protocols::interop::messages_of;

use super::*;
use crate::support::{Act, OWN_KEY, Proxy};

const PADDER: Address = Address::repeat_byte(0xad);

impl Lab {
    /// Chain 2 as a live node with the usual limit on a transaction, and the flags that name both chains.
    async fn with_pool_limit(&self) -> (Proxy, String) {
        let proxy = Proxy::start(&self.b.url).await;
        proxy.set(|method, params| match method {
            "web3_clientVersion" => Act::Answer(json!("Geth/v1")),
            "eth_sendRawTransaction" if params[0].as_str().unwrap().len() / 2 > 128 * 1024 => {
                Act::Refuse(-32000, "oversized data")
            }
            _ => Act::Pass,
        });
        tokio::join!(self.a.fund_own_key(), self.b.fund_own_key());
        let flags = format!("--json --rpc-url {} --rpc-url {}", self.a.url, proxy.url);
        (proxy, flags)
    }

    /// Makes a call through a contract that then logs 140,000 bytes which cannot be compressed.
    async fn padded(&self, call: Call) -> crosstie_chain::Receipt {
        // It passes its calldata on, fills memory with a chain of hashes, and logs that.
        let tail = hex!("5af15060205b602080820320815260200180620222e0116023575fa000");
        let code = [&hex!("365f5f375f5f365f5f73")[..], &call.to[..], &tail].concat();
        self.a.call("anvil_setCode", json!([PADDER, Bytes::from(code)])).await;
        let sender = Sender::new(self.a.chain.clone(), dev_account(0));
        let sent = sender.submit(vec![(Call { to: PADDER, ..call }, 5_000_000)]).await;
        let receipt = sent.unwrap().remove(0).unwrap();
        let padding = &receipt.logs.last().unwrap().data;
        assert_eq!(padding[64..96], keccak256(&padding[32..64]));
        receipt
    }

    async fn transfer_from(&self, holder: Address, count: u64) -> Call {
        let token = self.address("T");
        self.transact(&self.a, "T", &mintToCall { to: holder, amount: U256::from(count) }).await;
        let send = sendERC20Call { token, to: HOLDER, amount: U256::ONE, chainId: U256::from(2) };
        Call::new(self.address("ProvenTokenBridge"), &send)
    }

    async fn relayer_on(&self, flags: &str) -> Running {
        let messenger = self.address("ProvenMessenger");
        let args =
            format!("relayer --port 0 --messenger {messenger} --private-key {OWN_KEY} {flags}");
        Running::start(&mut crosstie(&args))
    }
}

#[tokio::test]
async fn a_hundred_and_forty_transfers_of_one_transaction_arrive() {
    let lab = Lab::start().await;
    crosstie_deploy::place(&lab.a.chain, crosstie_sim::genesis::l1().unwrap()).await.unwrap();
    let Call { to, data, .. } = lab.transfer_from(MULTICALL3, 140).await;
    let steps = vec![Step { target: to, data }; 140];
    let sender = Sender::new(lab.a.chain.clone(), dev_account(0));
    sender.send(Call::new(MULTICALL3, &aggregateCall { steps })).await.unwrap();

    let ((_attesters, attesters), (_proxy, chains)) =
        tokio::join!(lab.quorum(""), lab.with_pool_limit());
    let _relayer = lab.relayer_on(&format!("{attesters} {chains}")).await;
    until("all deliveries", async || (lab.supply_on_b().await == 140).then_some(())).await;
}

#[tokio::test]
async fn a_receipt_that_cannot_be_compressed_is_named_and_refunded() {
    let lab = Lab::start().await;
    let transaction = lab.padded(lab.transfer_from(PADDER, 1).await).await.transaction_hash;
    let ((_attesters, attesters), (_proxy, chains)) =
        tokio::join!(lab.quorum(""), lab.with_pool_limit());
    let status =
        run(&mut crosstie(&format!("status {transaction} {attesters} {chains}"))).await.json();
    assert_contains(&status["messages"][0]["reason"], "at most 128 KiB; `refund` can return");

    lab.b.call("evm_increaseTime", json!([604_801])).await;
    lab.cli(&lab.a, &format!("refund {transaction} {attesters}")).await.ok();
    let balance = lab.a.chain.rpc.read(lab.address("T"), balanceOfCall { owner: PADDER }).await;
    assert_eq!(balance.unwrap(), 1);
}

#[tokio::test]
async fn on_a_released_lane_whichever_send_is_provable_is_used() {
    let lab = Lab::released().await;
    let messenger = lab.address("ProvenMessenger");
    let ((_attesters, attesters), (_proxy, chains)) =
        tokio::join!(lab.quorum(""), lab.with_pool_limit());
    let ordinary = lab.send(&lab.a, "5").await.parse().unwrap();
    let receipt = lab.a.chain.rpc.receipt(ordinary).await.unwrap().unwrap();
    let message = messages_of(&lab.a.chain, messenger, &receipt).await.unwrap().remove(0).message;
    assert_eq!(lab.padded(Call::raw(messenger, message.resend_calldata())).await.logs.len(), 2);
    let oversized = lab.padded(lab.transfer_from(PADDER, 1).await).await.transaction_hash;

    let relayer = lab.relayer_on(&format!("{attesters} {chains}")).await;
    until("the resent transfer", async || (lab.supply_on_b().await == 5).then_some(())).await;
    relayer.line("send it again by itself").await;
    drop(relayer);
    let relay = format!("relay {oversized} --resend --private-key {OWN_KEY} {attesters} {chains}");
    run(&mut crosstie(&relay)).await.ok();
    assert_eq!(lab.supply_on_b().await, 6);
}
