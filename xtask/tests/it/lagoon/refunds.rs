//! ETH and a token that are never delivered come back, by the real steps.

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::SolCall;
use crosstie_artifacts::abi::{
    balanceOfCall, mintCall, refundERC20Call, refundETHCall, sendERC20Call, sendETHCall,
};
use crosstie_chain::Call;
use crosstie_devnet::dev_account;
use crosstie_protocol::{
    Invalid, Message, Rules, Version,
    abi::{expiredMessagesCall, exportUndeliveredMessageCall},
    addresses::{CROSSTIE_TOKEN_BRIDGE, ETH_BRIDGE, ETH_LIQUIDITY, MESSENGER, MOCK_TOKEN},
};
use crosstie_protocols::interop::messages_of;
use crosstie_sim::{Error, Simulator};

use super::{increase_time, lagoon, rollup};
use crate::monitor::at_stage;
use crate::support::{A, B, HOLDER, Net, Running, assert_contains, crosstie, run, until};

const AMOUNT: U256 = U256::from_limbs([7, 0, 0, 0]);

fn me() -> Address {
    dev_account(0).address()
}

/// A transfer of ETH and one of the mock token.
fn transfers() -> [Call; 2] {
    let (to, chain) = (HOLDER, U256::from(B));
    let token = sendERC20Call { token: MOCK_TOKEN, to, amount: AMOUNT, chainId: chain };
    let eth = Call::new(ETH_BRIDGE, &sendETHCall { to, chainId: chain });
    [Call { value: AMOUNT, ..eth }, Call::new(CROSSTIE_TOKEN_BRIDGE, &token)]
}

fn refund(&Message { destination, nonce, sender, .. }: &Message) -> Call {
    let (to, amount) = (HOLDER, AMOUNT);
    if sender == ETH_BRIDGE {
        return Call::new(sender, &refundETHCall { destination, nonce, to, amount });
    }
    Call::new(
        sender,
        &refundERC20Call { destination, nonce, token: MOCK_TOKEN, from: me(), to, amount },
    )
}

#[tokio::test]
async fn on_anvil() {
    let net = lagoon(|config| config.withdrawal_delay = 0).await;
    let folder = tempfile::tempdir().unwrap();
    let port = net.devnet.admin_port;
    run(crosstie(&format!("deploy --admin.port {port}")).current_dir(&folder)).await.ok();
    net.mint(A, me(), 7).await;
    let (liquidity, mut sent) = (net.rpc(A).balance(ETH_LIQUIDITY).await.unwrap(), Vec::new());
    for transfer in transfers() {
        let receipt = net.transact(A, transfer).await;
        sent.extend(messages_of(&net.chains[&A], MESSENGER, &receipt).await.unwrap());
    }
    assert_eq!(net.balance(A, me()).await, 0);

    increase_time(&net, 691_201).await;
    let l1_messenger = rollup(&net, A).await.contracts.messenger;
    for sent in &sent {
        let refusal = net.sender(A).send(refund(&sent.message)).await.unwrap_err();
        assert_contains(refusal, "NotExpired");
        let export = net.transact(B, Call::export(&sent.message, l1_messenger)).await;
        net.cli(&format!("withdraw resume {}", export.transaction_hash)).await.ok();
        let expired = || expiredMessagesCall { messageHash: sent.message.hash() };
        until("the expiry", async || {
            net.rpc(A).read(MESSENGER, expired()).await.unwrap().then_some(())
        })
        .await;

        net.transact(A, refund(&sent.message)).await;
        assert_contains(
            net.sender(A).send(refund(&sent.message)).await.unwrap_err(),
            "AlreadyRefunded",
        );
        assert_contains(net.sender(B).send(Call::relay(sent)).await.unwrap_err(), "has expired");
    }
    assert_eq!(net.rpc(A).balance(ETH_LIQUIDITY).await.unwrap(), liquidity);
    assert_eq!((net.balance(A, me()).await, net.balance(B, HOLDER).await), (7, 0));
    assert_eq!(net.rpc(B).balance(HOLDER).await.unwrap(), 0);
}

#[test]
fn on_revm() {
    let mut sim =
        Simulator::with_rules(Rules::connecting([A, B]).with_version(Version::Lagoon)).unwrap();
    assert_eq!(sim.add_token_bridge(), Ok(CROSSTIE_TOKEN_BRIDGE));
    assert_eq!(sim.pending().len(), 0);
    sim.add_l1(900, 604_800).unwrap();
    sim.set_balance(A, me(), AMOUNT).unwrap();
    sim.transact(A, me(), &Call::new(MOCK_TOKEN, &mintCall { to: me(), amount: AMOUNT })).unwrap();
    for transfer in transfers() {
        let message = sim.transact(A, me(), &transfer).unwrap().sent().next().unwrap().message;
        let (hash, before) = (message.hash(), sim.snapshot());
        assert_eq!(sim.resend(hash).unwrap_err(), Error::NoResend);
        sim.relay(hash).unwrap();
        assert_contains(sim.prove_expiry(hash).unwrap_err(), "MessageRelayed");

        sim.restore(&before);
        sim.refund(hash).unwrap();
        assert!(matches!(sim.relay(hash), Err(Error::Invalid(Invalid::ExpiredForGood { .. }))));
    }
    assert_eq!(sim.balance(A, me()), Ok(AMOUNT));
    assert_eq!(sim.read(A, MOCK_TOKEN, balanceOfCall { owner: me() }), Ok(AMOUNT));
    assert_eq!(Simulator::new([A, B]).unwrap().prove_expiry(B256::ZERO), Err(Error::NoRefunds));
}

/// A devnet on which ETH and a token were sent by dev account 0, and were not delivered.
async fn with_two_transfers(withdrawal_delay: u64) -> (Net, [B256; 2]) {
    let net = lagoon(|config| config.withdrawal_delay = withdrawal_delay).await;
    let (folder, port) = (tempfile::tempdir().unwrap(), net.devnet.admin_port);
    run(crosstie(&format!("deploy --admin.port {port}")).current_dir(&folder)).await.ok();
    net.mint(A, me(), 7).await;
    let [eth, token] = transfers();
    let sent = [net.transact(A, eth).await, net.transact(A, token).await];
    (net, sent.map(|receipt| receipt.transaction_hash))
}

#[tokio::test]
async fn refund_says_what_it_waits_for_and_resumes() {
    let (net, [eth, token]) = with_two_transfers(3600).await;
    let refund = async |transaction| net.cli(&format!("refund {transaction} --timeout 0")).await;
    refund(token).await.fails("it has not expired");
    increase_time(&net, 600_000).await;
    refund(token).await.fails("is export: it waits until the clock of chain 902 has passed");

    // A stranger's exports: too early, to another messenger, and with too much gas.
    let receipt = net.rpc(A).receipt(token).await.unwrap().unwrap();
    let message =
        messages_of(&net.chains[&A], MESSENGER, &receipt).await.unwrap().remove(0).message;
    let export = Call::export(&message, rollup(&net, A).await.contracts.messenger);
    net.transact(B, export.clone()).await;
    increase_time(&net, 91_201).await;
    net.transact(B, Call::export(&message, HOLDER)).await;
    let mut greedy = exportUndeliveredMessageCall::abi_decode(&export.data).unwrap();
    greedy.minGasLimit = u32::MAX;
    net.transact(B, Call::new(export.to, &greedy)).await;
    let status = net.cli(&format!("status {token} --json")).await.json()["messages"][0].take();
    assert_eq!([&status["stage"], &status["refundStep"]], ["expired", "ready-to-export"]);

    for transaction in [eth, token] {
        until("the proof", async || {
            refund(transaction).await.stderr.contains("is finalize").then_some(())
        })
        .await;
    }
    increase_time(&net, 3601).await;
    net.cli(&format!("refund {token}")).await.ok();
    assert_eq!(net.balance(A, me()).await, 7);
    let stranger = format!("refund {eth} --private-key {}", dev_account(1).to_bytes());
    net.cli(&stranger).await.fails(&format!("only {} can take its ETH back", me()));
    let liquidity = net.rpc(A).balance(ETH_LIQUIDITY).await.unwrap();
    assert_eq!(
        net.cli(&format!("refund {eth} --json")).await.json()["messages"][0]["stage"],
        "refunded"
    );
    assert_eq!(net.rpc(A).balance(ETH_LIQUIDITY).await.unwrap(), liquidity - AMOUNT);
}

#[tokio::test]
async fn a_relayer_refunds_through_the_l1() {
    let (net, [eth, token]) = with_two_transfers(0).await;
    increase_time(&net, 691_201).await;
    let args = format!("relayer --refunds --port 0 --admin.port {}", net.devnet.admin_port);
    let relayer = Running::start(&mut crosstie(&args));
    relayer.line("can take its ETH back").await;
    let admin = format!("http://127.0.0.1:{}", net.devnet.admin_port);
    at_stage(&admin, &token.to_string(), "refunded").await;
    assert_eq!(net.balance(A, me()).await, 7);
    assert_contains(&at_stage(&admin, &eth.to_string(), "expired").await["fix"], "refund");
}
