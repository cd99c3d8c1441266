//! `prove` and `check-proof`.

mod providers;
mod tampering;

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_rlp::{Encodable, encode_list};
use serde_json::{Value, json};

use crate::support::{Anvil, Ran, assert_contains, crosstie, run, until};

const SENDER: &str = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266";
const CONTRACT: &str = "0x5fbdb2315678afecb367f032d93f642f64180aa3";
const NOBODY: &str = "0x00000000000000000000000000000000000dead1";
/// Init code that stores 42 in slot 1, emits a log and leaves one byte of code.
const INIT_CODE: &str = "0x602a60015560076000600fa160016000f3";

/// A chain whose block 1 creates `CONTRACT` with 5 wei, and whose block 2 has one transaction of
/// each plain type.
struct Fixture {
    anvil: Anvil,
    hashes: Vec<String>,
}

impl Fixture {
    async fn start() -> Self {
        let (anvil, mut hashes) = (Anvil::start(77, "--no-mining").await, Vec::new());
        let blocks = [
            vec![json!({ "data": INIT_CODE, "value": "0x5" })],
            vec![
                json!({ "to": SENDER, "type": "0x0", "gasPrice": "0xffffffff" }),
                json!({ "to": SENDER, "type": "0x1", "gasPrice": "0xffffffff", "accessList": [] }),
                json!({ "data": "0xfe", "gas": "0x20000" }),
            ],
        ];
        for block in blocks {
            for mut request in block {
                request["from"] = json!(SENDER);
                let hash = anvil.call("eth_sendTransaction", json!([request])).await;
                hashes.push(hash.as_str().unwrap().to_owned());
            }
            anvil.call("evm_mine", json!([])).await;
        }
        Self { anvil, hashes }
    }

    fn everything(&self) -> String {
        format!(
            "balance {SENDER} storage {CONTRACT} 1 0x2 storage {NOBODY} 0 receipt {}",
            self.hashes.join(" ")
        )
    }
}

async fn prove(args: &str, urls: &[&str]) -> Ran {
    let urls = urls.iter().flat_map(|url| ["--rpc-url", url]);
    run(crosstie(&format!("prove --json {args}")).args(urls)).await
}

async fn check(bytes: impl AsRef<[u8]>, root: &Value) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    run(crosstie("check-proof --json --root").arg(root.as_str().unwrap()).arg(file.path())).await
}

#[tokio::test]
async fn a_batch_is_proven_saved_and_checked() {
    let (chain, folder) = (Fixture::start().await, tempfile::tempdir().unwrap());
    let (file, mut roots) = (folder.path().join("proof.json"), Vec::new());
    for hash in ["keccak", "Poseidon"] {
        let args = format!("{} --hash {hash} --out {}", chain.everything(), file.display());
        let proven = prove(&args, &[&chain.anvil.url]).await.json();
        let (facts, root) = (&proven["facts"], &proven["root"]);
        let [nobody, contract, sender] = [0, 1, 2].map(|index| &facts["accounts"][index]);
        assert_eq!((&nobody["address"], &nobody["account"]), (&json!(NOBODY), &Value::Null));
        let slot = |number| B256::with_last_byte(number).to_string();
        assert_eq!(contract["storage"], json!({ slot(1): "0x2a", slot(2): "0x0" }));
        let balance = chain.anvil.call("eth_getBalance", json!([SENDER, "latest"])).await;
        assert_eq!(sender["account"]["balance"], balance);
        for (index, expected) in
            [(2, true, 1), (0, true, 0), (1, true, 0), (2, false, 0)].iter().enumerate()
        {
            let mut transactions = facts["transactions"].as_array().unwrap().iter();
            let at = transactions.position(|fact| fact["tx_hash"] == chain.hashes[index]).unwrap();
            let receipt = &facts["receipts"][at];
            let logs = receipt["logs"].as_array().unwrap().len();
            assert_eq!(json!([receipt["tx_type"], receipt["success"], logs]), json!(expected));
        }
        let text = std::fs::read_to_string(&file).unwrap();
        assert_eq!(&check(&text, root).await.json()["facts"], facts);
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(&check(utf16, root).await.json()["facts"], facts);
        check(&text, &json!(B256::ZERO)).await.fails("InvalidMmrRoot");
        roots.push(root.clone());
    }
    assert_ne!(roots[0], roots[1]);
    let earlier = prove(&format!("balance {CONTRACT} --block 1"), &[&chain.anvil.url]).await;
    assert_contains(earlier.stderr, "at block 1: 0.000000000000000005 ETH");
}

#[tokio::test]
async fn a_deposit_is_proven() {
    let anvil = Anvil::start(901, "--optimism").await;
    let (source, from, mint) = (B256::repeat_byte(1), Address::repeat_byte(2), U256::from(9));
    let fields: [&dyn Encodable; 8] =
        [&source, &from, &from, &mint, &1u8, &50_000u64, &false, &Bytes::new()];
    let mut raw = vec![0x7e];
    encode_list::<_, dyn Encodable>(&fields, &mut raw);
    let hash = anvil.call("eth_sendRawTransaction", json!([Bytes::from(raw.clone())])).await;
    let hash: B256 = serde_json::from_value(hash).unwrap();
    until("the deposit is mined", async || anvil.chain.rpc.receipt(hash).await.unwrap()).await;
    let proven = prove(&format!("receipt {hash}"), &[&anvil.url]).await.json();
    assert_eq!(proven["facts"]["transactions"][0]["encoded"], json!(Bytes::from(raw)));
    assert_eq!(proven["facts"]["receipts"][0]["tx_type"], 0x7e);
}

#[tokio::test]
async fn bad_input_is_refused_with_its_cause() {
    let anvil = Anvil::start(77, "").await;
    for (args, cause) in [
        (format!("balances {SENDER}"), "write balance ADDRESS"),
        (format!("storage {SENDER}"), "storage ADDRESS SLOT"),
        (format!("storage {SENDER} 0x"), "is not a slot number"),
        (format!("storage {SENDER} {}", "1 ".repeat(256)), "at most 256"),
        ("balance 0x12".into(), "is not an address"),
        (format!("balance {SENDER} --quorum 2"), "from 1 to 1"),
        (format!("balance {SENDER} --quorum 0"), "from 1 to 1"),
        (format!("balance {SENDER} --block 0"), "mine a block"),
        (format!("balance {SENDER} --block 9"), "does not have block 9"),
        (format!("balance {SENDER} --rpc-url {}", anvil.url), "named twice"),
        (format!("receipt {} --block 0", B256::ZERO), "in its own block"),
        (format!("receipt {}", B256::ZERO), "no such mined transaction"),
    ] {
        prove(&args, &[&anvil.url]).await.fails(cause);
    }
    let root = json!(B256::ZERO);
    check(r#"{"version":3,"other":[]}"#, &root).await.fails("version 3");
    check("[".repeat(100_000), &root).await.fails("malformed bundle");
    check(vec![b' '; (32 << 20) + 1], &root).await.fails("larger than the limit");
    check(r#"{"version":1,"\u001b[2J":0}"#, &root).await.fails(r"\u{1b}[2J");
}
