//! Deploys the usual CREATE2 factory by its presigned transaction, which has no chain id and whose
//! signer has no known key. The factory's code is read from an anvil, which ships it.

use std::{process::Stdio, time::Duration};

use alloy_consensus::{SignableTransaction, TxLegacy, transaction::RlpEcdsaEncodableTx};
use alloy_primitives::{B256, Bytes, Signature, TxKind, U64, U256};
use crosstie_artifacts::toolchain;
use crosstie_chain::{Call, Cause, Chain, Error as ChainError, Rpc, Sender, Tag};
use crosstie_protocol::addresses::CREATE2_FACTORY;
use serde_json::json;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Command,
    time::timeout,
};

use crate::Action;

const GAS_PRICE: u128 = 100_000_000_000;
const GAS_LIMIT: u64 = 100_000;
const SEND: &str = "eth_sendRawTransaction";
const PATIENCE: Duration = Duration::from_secs(120);

/// The factory's code.
async fn code() -> Result<Bytes, String> {
    let program = toolchain::anvil().map_err(|error| error.to_string())?;
    let mut command = Command::new(program);
    command.args(["--port", "0"]).stdin(Stdio::null()).stdout(Stdio::piped()).kill_on_drop(true);
    let mut anvil = command.spawn().map_err(|error| format!("anvil does not start: {error}"))?;
    let mut lines = BufReader::new(anvil.stdout.take().expect("it is piped")).lines();
    while let Ok(Ok(Some(line))) = timeout(PATIENCE, lines.next_line()).await {
        if let Some(address) = line.strip_prefix("Listening on ") {
            let read = async {
                Rpc::new(format!("http://{address}").parse()?).code(CREATE2_FACTORY).await
            };
            return read.await.map_err(|error: ChainError| error.to_string());
        }
    }
    Err("anvil, which has the factory's code, does not start".into())
}

/// Init code that returns `code`, in the form that the signature covers.
fn init_code(code: &[u8]) -> Bytes {
    const PUSH1: u8 = 0x60;
    const DUP1: u8 = 0x80;
    const CODECOPY: u8 = 0x39;
    const RETURN: u8 = 0xf3;
    const POP: u8 = 0x50;
    const INVALID: u8 = 0xfe;
    let loader = [
        PUSH1,
        code.len() as u8,
        DUP1,
        PUSH1,
        14,
        PUSH1,
        0,
        CODECOPY,
        DUP1,
        PUSH1,
        0,
        RETURN,
        POP,
        INVALID,
    ];
    [&loader, code].concat().into()
}

/// The action that deploys the factory, or why the chain would not take it. Sends nothing that can be mined.
pub(crate) async fn plan(chain: &Chain) -> Result<Action, String> {
    let (rpc, code) = (&chain.rpc, code().await?);
    let input = init_code(&code);
    let transaction = TxLegacy {
        gas_price: GAS_PRICE,
        gas_limit: GAS_LIMIT,
        to: TxKind::Create,
        input: input.clone(),
        ..TxLegacy::default()
    };
    let twos = B256::repeat_byte(0x22).into();
    let signature = Signature::new(twos, twos, false);
    let signer = signature.recover_address_from_prehash(&transaction.signature_hash()).ok();
    let signer = signer
        .filter(|signer| signer.create(0) == CREATE2_FACTORY)
        .ok_or("this anvil has another factory's code")?;
    let mut presigned = Vec::new();
    transaction.rlp_encode_signed(&signature, &mut presigned);
    let presigned = Bytes::from(presigned);

    let estimate = rpc.call::<U64>("eth_estimateGas", json!([{ "from": signer, "data": input }]));
    let reads = tokio::try_join!(
        rpc.nonce(signer, Tag::Latest),
        rpc.balance(signer),
        rpc.gas_price(),
        estimate
    );
    let (nonce, balance, price, gas) = reads.map_err(|error| error.to_string())?;
    let lacking = U256::from(GAS_PRICE * u128::from(GAS_LIMIT)).saturating_sub(balance);
    if nonce > 0 {
        return Err("its presigned transaction has been used up there".into());
    } else if price > U256::from(GAS_PRICE) || gas > U64::from(GAS_LIMIT) {
        return Err(
            "its presigned transaction offers too little gas, or too low a price, for this chain"
                .into(),
        );
    }
    // While its signer cannot pay, a node that would take it objects to nothing else.
    if !lacking.is_zero()
        && let Err(error) = rpc.call::<B256>(SEND, json!([presigned])).await
        && error.cause() != Some(Cause::InsufficientFunds)
    {
        return Err(format!("the node does not take its presigned transaction ({error})"));
    }
    Ok(Action::Factory {
        call: Call { value: lacking, ..Call::raw(signer, []) },
        gas: 21_000,
        presigned,
        code,
    })
}

/// Pays the signer, sends the presigned transaction, and waits for the factory.
pub(crate) async fn deploy(
    sender: &Sender,
    payment: &Call,
    presigned: &Bytes,
) -> Result<(), ChainError> {
    let rpc = &sender.chain().rpc;
    sender.send(payment.clone()).await?;
    match rpc.call::<B256>(SEND, json!([presigned])).await {
        Err(error)
            if !matches!(
                error.cause(),
                Some(Cause::AlreadyKnown | Cause::NonceTaken | Cause::NonceSpent)
            ) =>
        {
            return Err(error);
        }
        _ => {}
    }
    let (mut heads, hash) = (rpc.heads(), alloy_primitives::keccak256(presigned));
    let mined = async {
        while rpc.code(CREATE2_FACTORY).await?.is_empty() {
            heads.changed().await;
        }
        Ok(())
    };
    timeout(PATIENCE, mined).await.unwrap_or(Err(ChainError::Stuck(hash)))
}
