//! The whole gas of token transfers on the proven lane, with two of three attesters.

use alloy_primitives::{Address, U256};
use alloy_signer::SignerSync;
use anyhow::ensure;
use crosstie_artifacts::abi::{balanceOfCall, lane::admitCall, mintToCall};
use crosstie_chain::{Call, Chain, Receipt};
use crosstie_devnet::dev_account;
use crosstie_proof::{
    build,
    onchain::{HeaderProof, InclusionProof, block_attestation, relayMessagesCall},
};
use crosstie_protocol::addresses::MULTICALL3;
use serde_json::{Value, json};

use super::{
    nodes::{deploy, devnet, sender},
    row::Row,
    transfers::{RECIPIENT, SOURCE, init_code, repeated, transfer_by},
};

const BATCH: u64 = 20;

pub(super) async fn rows() -> anyhow::Result<Vec<Row>> {
    let (process, chains) = devnet("").await?;
    let deploy = |code| deploy(&chains, code);
    let (owner, zero) = (dev_account(0).address(), U256::ZERO);
    let attesters: Vec<_> = (1..=3).map(|index| dev_account(index).address()).collect();
    let oracle = deploy(init_code(
        "LaneOracle",
        &(owner, attesters, U256::from(2), zero, Vec::<U256>::new()),
    )?)
    .await?;
    let prover = deploy(init_code("BlockHashProver", &(oracle,))?).await?;
    let inbox = deploy(init_code("LaneInbox", &(prover,))?).await?;
    let messenger = deploy(init_code("LaneMessenger", &(inbox, U256::from(604_800)))?).await?;
    let bridge = deploy(init_code("LaneTokenBridge", &(messenger,))?).await?;
    let token = deploy(init_code(
        "ProvenSuperchainERC20",
        &(owner, "Token", "TKN", zero, zero, zero, bridge),
    )?)
    .await?;

    let [source, destination] = &chains;
    for (chain, other) in [(source, destination), (destination, source)] {
        let admit = admitCall { chainId: U256::from(other.id), firstBlock: 0 };
        sender(chain).send(Call::new(oracle, &admit)).await?;
    }
    for to in [owner, MULTICALL3] {
        sender(source).send(Call::new(token, &mintToCall { to, amount: U256::from(100) })).await?;
    }
    let (one, mut rows) = (transfer_by(bridge, token), Vec::new());
    // The first transfer only makes the nonce, the supply and the balance non-zero.
    for (name, count, call) in [
        (None, 1, &one),
        (Some("alone"), 1, &one),
        (Some("each of 20"), BATCH, &repeated(&one, BATCH)),
    ] {
        let sent = sender(source).send(call.clone()).await?;
        let relayed =
            sender(destination).send(relay(source, &sent, messenger, inbox).await?).await?;
        for (what, gas) in [("send", sent.gas_used), ("proof and relay", relayed.gas_used)] {
            rows.extend(name.map(|name| {
                Row::new(format!("Proven transfer, {name}: {what}"), "gas", (gas / count) as f64)
            }));
        }
    }
    let arrived = destination.rpc.read(token, balanceOfCall { owner: RECIPIENT }).await?;
    ensure!(arrived == U256::from(2 + BATCH), "only {arrived} transfers arrived");
    process.stop().await?;
    Ok(rows)
}

/// The relay of the messages of a transaction that is alone in its block.
async fn relay(
    source: &Chain,
    receipt: &Receipt,
    messenger: Address,
    inbox: Address,
) -> anyhow::Result<Call> {
    let block: Value =
        source.rpc.call("eth_getBlockByHash", json!([receipt.block_hash, false])).await?;
    let receipts: Value =
        source.rpc.call("eth_getBlockReceipts", json!([receipt.block_hash])).await?;
    let (digest, mut signers) = (
        block_attestation(SOURCE, receipt.block_number, receipt.block_hash),
        [1, 2].map(dev_account),
    );
    signers.sort_by_key(|signer| signer.address());
    let signatures = signers.iter().map(|signer| Ok(signer.sign_hash_sync(&digest)?.as_bytes()));
    let header = HeaderProof {
        chainId: U256::from(SOURCE),
        header: build::header_rlp(&block)?,
        signatures: signatures.collect::<anyhow::Result<Vec<_>>>()?.concat().into(),
        mmr: Default::default(),
    };
    let proof = InclusionProof {
        header,
        transactionIndex: U256::ZERO,
        nodes: build::receipt_proof(&block, &receipts, 0)?,
    };
    let sends = receipt.logs.iter().enumerate().filter(|(_, log)| log.address == messenger);
    Ok(Call::new(
        inbox,
        &relayMessagesCall { proof, positions: sends.map(|(at, _)| U256::from(at)).collect() },
    ))
}
