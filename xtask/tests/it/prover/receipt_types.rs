//! Blocks of Lagoon, Celo and Polygon, which anvil cannot mine, from a provider that makes them up.
//! Their roots come from bytes that are encoded here, apart from the code under test.

use alloy_consensus::{Header, proofs::ordered_trie_root_with_encoder};
use alloy_eips::Encodable2718;
use alloy_primitives::{Address, B256, Bloom, Bytes, Log, U8, U64, U256, bytes, keccak256};
use alloy_rlp::{Encodable, encode_list};
use alloy_sol_types::{SolValue, sol};
use crosstie_artifacts::Bundle;
use crosstie_devnet::dev_account;
use crosstie_proof::{
    build,
    onchain::{HeaderProof, InclusionProof},
};
use op_alloy_consensus::{OpReceiptEnvelope, OpTxType, PostExecPayload, SDMGasEntry, TxPostExec};
use serde_json::{Value, json};

use super::{CHAIN, proof, start};
use crate::support::{Act, Anvil, Proxy, crosstie, run, until};

sol! {
    function validateEvent(bytes proof) returns (uint32 chainId, address emitter, bytes topics, bytes data);
}

/// What viem's Celo serializer makes of the fields in `celo`.
const CELO: Bytes = bytes!(
    "7bf8b782a4ec0702820bb883015f909411111111111111111111111111111111111111110582abcdf838f7942222222222222222222222222222222222222222e1a0333333333333333333333333333333333333333333333333333333333333333394444444444444444444444444444444444444444401a05555555555555555555555555555555555555555555555555555555555555555a06666666666666666666666666666666666666666666666666666666666666666"
);
const GAS: u64 = 50_000;

/// A transaction and its receipt, as the tries hold them and as a node reports them.
#[derive(Clone)]
struct Entry {
    encoded: [Bytes; 2],
    transaction: Value,
    receipt: Value,
}

fn typed(kind: u8, fields: &[&dyn Encodable]) -> Bytes {
    let mut bytes = vec![kind];
    encode_list::<_, dyn Encodable>(fields, &mut bytes);
    bytes.into()
}

fn logs(kind: u8) -> Vec<Log> {
    vec![Log::new_unchecked(Address::repeat_byte(kind), vec![B256::ZERO], [kind].into())]
}

fn entry(kind: u8, encoded: [Bytes; 2], mut transaction: Value, logs: &[Log]) -> Entry {
    transaction["type"] = json!(U8::from(kind));
    transaction["hash"] = json!(keccak256(&encoded[0]));
    let receipt = json!({
        "type": U8::from(kind), "from": transaction["from"], "status": "0x1",
        "cumulativeGasUsed": U64::from(GAS), "logsBloom": Bloom::ZERO, "logs": logs,
    });
    Entry { encoded, transaction, receipt }
}

fn celo(base_fee: Option<u64>) -> Entry {
    let (logs, address) = (logs(0x7b), Address::repeat_byte);
    let mut fields: Vec<&dyn Encodable> = vec![&true, &GAS, &Bloom::ZERO, &logs];
    fields.extend(base_fee.as_ref().map(|fee| fee as &dyn Encodable));
    let transaction = json!({
        "from": address(1), "chainId": "0xa4ec", "nonce": "0x7", "maxPriorityFeePerGas": "0x2",
        "maxFeePerGas": "0xbb8", "gas": "0x15f90", "to": address(0x11), "value": "0x5",
        "input": "0xabcd", "feeCurrency": address(0x44),
        "accessList": [{ "address": address(0x22), "storageKeys": [B256::repeat_byte(0x33)] }],
        "v": "0x1", "r": B256::repeat_byte(0x55), "s": B256::repeat_byte(0x66),
    });
    let mut entry = entry(0x7b, [CELO, typed(0x7b, &fields)], transaction, &logs);
    entry.receipt["baseFee"] = json!(base_fee.map(U64::from));
    entry
}

fn post_exec() -> Entry {
    let gas_refund_entries = vec![SDMGasEntry { index: 0, gas_refund: 2500 }];
    let reference =
        TxPostExec::new(PostExecPayload { version: 1, block_number: 1, gas_refund_entries });
    let receipt = OpReceiptEnvelope::from_parts(true, GAS, &[], OpTxType::PostExec, None, None);
    let fields =
        json!({ "from": Address::ZERO, "gas": "0x0", "value": "0x0", "input": reference.input });
    entry(0x7d, [reference.encoded_2718().into(), receipt.encoded_2718().into()], fields, &[])
}

/// Polygon's nodes report none of a state sync's content, whichever its type.
fn state_sync(kind: u8) -> Entry {
    let event: [&dyn Encodable; 4] =
        [&9u64, &Address::repeat_byte(2), &bytes!("c0de"), &B256::ZERO];
    let (event, logs) = (typed(kind, &event), logs(kind));
    let raw = [&[kind, 0xf8, event.len() as u8 - 1], &event[1..]].concat();
    let fields = json!({
        "from": Address::ZERO, "to": Address::ZERO, "nonce": "0x0", "gas": "0x0", "gasPrice": "0x0",
        "value": "0x0", "input": "0x", "v": "0x0", "r": "0x0", "s": "0x0",
    });
    entry(kind, [raw.into(), typed(kind, &[&true, &GAS, &Bloom::ZERO, &logs])], fields, &logs)
}

/// Serves a chain whose head lists `entries`, and holds the first `held` in its tries. Gives that
/// block and its receipts.
fn serve(proxy: &Proxy, entries: &[Entry], held: usize) -> (Value, Value) {
    let root = |which: usize| {
        ordered_trie_root_with_encoder(&entries[..held], |entry, out| {
            out.extend(&entry.encoded[which])
        })
    };
    let header = Header {
        number: 1,
        transactions_root: root(0),
        receipts_root: root(1),
        ..Default::default()
    };
    let mut block = json!(header);
    block["hash"] = json!(header.hash_slow());
    block["transactions"] = entries.iter().map(|entry| entry.transaction.clone()).collect();
    let receipts: Value = entries.iter().map(|entry| entry.receipt.clone()).collect();
    let (served, entries) = ((block.clone(), receipts.clone()), entries.to_vec());
    proxy.set(move |method, params| {
        let index =
            || entries.iter().position(|entry| entry.transaction["hash"] == params[0]).unwrap();
        Act::Answer(match method {
            "eth_getBlockByNumber" | "eth_getBlockByHash" => block.clone(),
            "eth_getBlockReceipts" => receipts.clone(),
            "eth_getRawTransactionByHash" => json!(entries[index()].encoded[0]),
            "eth_getTransactionByHash" => {
                json!({ "blockNumber": "0x1", "transactionIndex": U64::from(index()) })
            }
            _ => return Act::Pass,
        })
    });
    served
}

async fn deploy(anvil: &Anvil, name: &str, arguments: Vec<u8>) -> Address {
    let code = [&Bundle::embedded().get(name).unwrap().bytecode[..], &arguments].concat();
    let creation = json!({ "from": dev_account(0).address(), "data": Bytes::from(code) });
    let hash = anvil.call("eth_sendTransaction", json!([creation])).await;
    let receipt = async || anvil.call("eth_getTransactionReceipt", json!([hash])).await;
    until(name, async || receipt().await["contractAddress"].as_str()?.parse().ok()).await
}

#[tokio::test]
async fn each_type_is_proven_by_the_command_the_prover_and_the_contract() {
    let anvil = Anvil::start(CHAIN, "").await;
    let (proxy, attester) = (Proxy::start(&anvil.url).await, dev_account(7).address());
    let oracle = (attester, vec![attester], U256::ONE, U256::ZERO, Vec::<U256>::new());
    let oracle = deploy(&anvil, "HeaderOracle", oracle.abi_encode_params()).await;
    let contract = deploy(&anvil, "BlockHashProver", oracle.abi_encode()).await;
    for (entries, held) in [
        (vec![celo(Some(25_000_000_000)), post_exec()], 2),
        (vec![celo(None), state_sync(0x7f)], 2),
        (vec![celo(Some(0)), state_sync(0)], 1),
        (vec![state_sync(0)], 0),
    ] {
        let (block, receipts) = serve(&proxy, &entries, held);
        let (api, _process) = start(&format!("--rpc-url {}", proxy.url)).await;
        let signatures: Bytes =
            api.sign(1).await["result"]["signature"].as_str().unwrap().parse().unwrap();
        for (index, Entry { encoded, transaction, receipt }) in entries.iter().enumerate() {
            let hash = transaction["hash"].as_str().unwrap();
            let command = format!("prove --json receipt {hash} --rpc-url {}", proxy.url);
            let (ran, job) =
                (run(&mut crosstie(&command)).await, api.prove(CHAIN, 1, index as u32).await);
            if index >= held {
                ran.fails("the block has no transaction");
                assert_eq!(job["cause"], "no_such_log");
                continue;
            }
            let (proven, kind) = (ran.json(), encoded[0][0]);
            assert_eq!(proven["facts"]["transactions"][0]["encoded"], json!(encoded[0]));
            let fact = &proven["facts"]["receipts"][0];
            assert_eq!((&fact["tx_type"], &fact["logs"]), (&json!(kind), &receipt["logs"]));
            if kind == 0x7d {
                continue;
            }
            assert!(proof(&job).windows(20).any(|bytes| bytes == [kind; 20]));

            // As the proven lane builds it.
            let header = HeaderProof {
                chainId: U256::from(CHAIN),
                header: build::header_rlp(&block).unwrap(),
                signatures: signatures.clone(),
                mmr: Default::default(),
            };
            let nodes = build::receipt_proof(&block, &receipts, index as u64).unwrap();
            let inclusion = InclusionProof { header, transactionIndex: U256::from(index), nodes };
            let proof = (inclusion, U256::ZERO).abi_encode_params().into();
            let event = anvil.chain.rpc.read(contract, validateEventCall { proof }).await.unwrap();
            assert_eq!((event.emitter, &event.data[..]), (Address::repeat_byte(kind), &[kind][..]));
        }
    }
}
