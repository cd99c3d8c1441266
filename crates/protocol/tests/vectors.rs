//! Agreement with the vectors that upstream publishes, when `CROSSTIE_VECTORS` names their folder.

use std::{fmt::Debug, path::Path, str::FromStr};

use alloy_primitives::{B256, Bytes, U256, keccak256};
use crosstie_protocol::{Declaration, Identifier, Message, log_hash, roots};
use crosstie_vectors::needs_vectors;
use serde_json::Value;

fn get<T: FromStr<Err: Debug>>(value: &Value, key: &str) -> T {
    value[key].as_str().unwrap_or_else(|| panic!("no {key}")).parse().unwrap()
}

fn number(value: &Value, key: &str) -> u64 {
    get::<U256>(value, key).to()
}

fn keys(value: &Value) -> Vec<B256> {
    serde_json::from_value(value.clone()).unwrap()
}

fn cases(value: &Value) -> &[Value] {
    let cases = value.as_array().unwrap();
    assert!(!cases.is_empty());
    cases
}

fn identifier(value: &Value) -> Identifier {
    Identifier {
        origin: get(value, "origin"),
        block_number: number(value, "blockNumber"),
        log_index: number(value, "logIndex").try_into().unwrap(),
        timestamp: number(value, "timestamp"),
        chain_id: get(value, "chainId"),
    }
}

#[needs_vectors]
#[test]
fn published_vectors_agree() {
    let folder = std::env::var_os("CROSSTIE_VECTORS").unwrap();
    let file = std::fs::read(Path::new(&folder).join("op-vectors.json")).unwrap();
    let all: Value = serde_json::from_slice(&file).unwrap();

    for case in cases(&all["accessLists"]) {
        let (id, hash) =
            (identifier(&case["identifier"]), keccak256(get::<Bytes>(case, "payload")));
        let expected = keys(&case["storageKeys"]);
        assert_eq!(id.declare(hash).keys(), expected);
        assert_eq!(Declaration::from_keys(&expected), Ok(vec![id.declare(hash)]));
        if case.get("logHash").is_some() {
            assert_eq!(log_hash(id.origin, hash), get::<B256>(case, "logHash"));
        }
    }
    for case in cases(&all["checksums"]) {
        let declared = identifier(&case["identifier"]).declare(get(case, "msgHash"));
        assert_eq!(declared.checksum, get::<B256>(case, "checksum"));
    }
    for case in cases(&all["accessListParsing"]["cases"]) {
        let entries = keys(&case["entries"]);
        match (Declaration::from_keys(&entries), case["error"].as_str()) {
            // Upstream's cases read one declaration; a whole list may also hold none.
            (Ok(found), Some("expected entry")) => assert!(entries.is_empty() && found.is_empty()),
            (Ok(found), None) => assert_eq!(found.len(), 1),
            (Err(error), Some(expected)) => assert!(error.to_string().starts_with(expected)),
            (got, expected) => panic!("{entries:?}: {got:?}, expected {expected:?}"),
        }
    }
    for case in cases(&all["messageHashes"]) {
        let message = Message {
            destination: get(case, "destination"),
            source: get(case, "source"),
            nonce: get(case, "nonce"),
            sender: get(case, "sender"),
            target: get(case, "target"),
            data: get(case, "message"),
        };
        assert_eq!(message.hash(), get::<B256>(case, "messageHash"));
        assert_eq!(message.payload(), get::<Bytes>(&all["accessLists"][0], "payload"));
    }
    for case in cases(&all["superRoots"]) {
        let outputs = cases(&case["outputRoots"]).iter();
        let outputs = outputs.map(|output| (number(output, "chainId"), get(output, "root")));
        let root = roots::super_root(number(case, "timestamp"), &outputs.collect());
        assert_eq!(root, get::<B256>(case, "superRoot"));
    }
    for case in cases(&all["outputRoots"]) {
        let passer = get(case, "messagePasserStorageRoot");
        let root = roots::output_root(get(case, "stateRoot"), passer, get(case, "blockHash"));
        assert_eq!(root, get::<B256>(case, "outputRoot"));
    }
    for case in cases(&all["depositSourceHashes"]) {
        let hash = roots::deposit_source_hash(get(case, "l1BlockHash"), number(case, "logIndex"));
        assert_eq!(hash, get::<B256>(case, "sourceHash"));
    }
}
