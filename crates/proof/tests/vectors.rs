//! Real blocks and Bankai's vectors, when `CROSSTIE_VECTORS` names their folder.

use std::path::Path;

use alloy_primitives::{B256, Bytes, U256, keccak256};
use crosstie_proof::{
    Bundle, Error, HeaderProof, build,
    mmr::{Hasher, Mmr, Proof},
};
use crosstie_vectors::needs_vectors;
use serde::de::DeserializeOwned;
use serde_json::Value;

fn load(name: &str) -> Value {
    let folder = std::env::var_os("CROSSTIE_VECTORS").unwrap();
    serde_json::from_slice(&std::fs::read(Path::new(&folder).join(name)).unwrap()).unwrap()
}

fn get<T: DeserializeOwned>(value: &Value) -> T {
    T::deserialize(value).unwrap()
}

fn cases(value: &Value) -> &[Value] {
    value.as_array().filter(|cases| !cases.is_empty()).unwrap()
}

fn bundle_of(header: Bytes) -> (B256, Bundle) {
    let (mut range, mut bundle) = (Mmr::new(Hasher::Keccak), Bundle::default());
    range.push(keccak256(&header));
    bundle.headers.push(HeaderProof { header, mmr_proof: range.proof(0).unwrap() });
    (range.root(), bundle)
}

#[needs_vectors]
#[test]
fn mountain_ranges_agree() {
    let all = load("bankai-vectors.json");
    let (published, hasher) =
        (&all["published"], |case: &Value| get::<Hasher>(&case["hashing_function"]));
    for case in cases(&published["leafHash"]["vectors"]) {
        assert_eq!(hasher(case).leaf(get(&case["header_hash"])), get::<B256>(&case["leaf"]));
    }
    for case in cases(&published["hashers"]["pair"]) {
        let hash = hasher(case).pair(get(&case["left"]), get(&case["right"]));
        assert_eq!(hash, get::<B256>(&case["hash"]));
    }
    for case in cases(&published["hashers"]["root"]) {
        let root = hasher(case).root(get(&case["elements_count"]), &[get(&case["bag"])]);
        assert_eq!(root, get::<B256>(&case["root"]));
    }
    let beacon = &published["beaconMmr"];
    let grown = |hasher, leaves| {
        let hashes = cases(&beacon["headers"]).iter().map(|header| get(&header["header_hash"]));
        let mut range = Mmr::new(hasher);
        [B256::ZERO].into_iter().chain(hashes).take(leaves).for_each(|hash| range.push(hash));
        range
    };
    for case in cases(&all["derived"]["threePeak"]) {
        assert_eq!(grown(hasher(case), 7).root(), get::<B256>(&case["root"]));
    }
    for (function, root) in [(Hasher::Keccak, "keccak_root"), (Hasher::Poseidon, "poseidon_root")] {
        let range = grown(function, 33);
        assert_eq!(range.root(), get::<B256>(&beacon["end"][root]));
        let ours: Vec<_> = (0..33).filter_map(|leaf| range.proof(leaf)).collect();
        for case in cases(&all["derived"]["proofs"]).iter().filter(|case| hasher(case) == function)
        {
            let proof: Proof = get(case);
            assert_eq!(proof.verify(range.root()), Ok(()));
            assert!(ours.contains(&proof));
        }
    }
}

#[needs_vectors]
#[test]
fn headers_and_receipts_of_real_blocks_prove() {
    for name in ["header-ethereum-22432103", "block-ethereum-21925176", "block-optimism-154497277"]
    {
        let file = load(&format!("mpt/{name}.json"));
        let header = build::header_rlp(&file["header"]).unwrap();
        assert_eq!(header, get::<Bytes>(&file["headerRlp"]));
        let Some(receipts) = file["receipts"].as_array() else { continue };
        for case in cases(&file["derivedReceiptProofs"]) {
            let index = get(&case["index"]);
            let built = build::receipt(&file["header"], &file["receipts"], index);
            let Some(receipt) = receipts.get(index as usize) else {
                assert_eq!(built, Err(Error::NoSuchTransaction(index)));
                continue;
            };
            let (root, mut bundle) = bundle_of(header.clone());
            bundle.receipts.push(built.unwrap());
            assert_eq!(bundle.receipts[0].mpt_proof, get::<Vec<Bytes>>(&case["proof"]));
            let fact = bundle.verify(root).unwrap().receipts.remove(0);
            assert_eq!(fact.logs, get::<Vec<_>>(&receipt["logs"]));
            assert_eq!(fact.success, Some(receipt["status"] == "0x1"));
            assert_eq!(U256::from(fact.tx_type), get::<U256>(&receipt["type"]));
        }
    }
}

#[needs_vectors]
#[test]
fn real_accounts_and_absences_prove() {
    let all = load("mpt/account-proofs.json");
    for case in cases(&all["cases"]) {
        // Some cases come with a state root and no header.
        let header =
            alloy_consensus::Header { state_root: get(&case["stateRoot"]), ..Default::default() };
        let (header, answer) = (Bytes::from(alloy_rlp::encode(header)), &case["response"]);
        let storage = answer["storageProof"].as_array().unwrap();
        let slots: Vec<B256> =
            storage.iter().map(|slot| get::<U256>(&slot["key"]).into()).collect();
        let (root, mut bundle) = bundle_of(header.clone());
        bundle
            .accounts
            .push(build::account(&header, get(&answer["address"]), &slots, answer).unwrap());
        let fact = bundle.verify(root).unwrap().accounts.remove(0);
        let balance = (case["expected"]["account"] == "present").then(|| get(&answer["balance"]));
        assert_eq!(fact.account.map(|account| account.balance), balance);
        for (slot, expected) in slots.iter().zip(case["expected"]["storage"].as_array().unwrap()) {
            assert_eq!(!fact.storage[slot].is_zero(), expected == "present");
        }
        // A proof that stops short must not pass for one of absence.
        let proof = &mut bundle.accounts[0];
        (proof.account, proof.slots) = (None, Vec::new());
        proof.mpt_proof.pop();
        assert_eq!(bundle.verify(root), Err(Error::InvalidAccountProof(fact.address)));
    }
}
