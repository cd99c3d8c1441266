//! Agreement with the Agglayer's published vectors, when `CROSSTIE_VECTORS` names their folder.

use std::{collections::BTreeMap, path::Path};

use alloy_primitives::{B256, Bytes, U256, keccak256};
use crosstie_protocols::agglayer::{
    BridgeExit, Certificate, Leaf, Proof, Token, Tree, global_index, root_of,
};
use crosstie_vectors::needs_vectors;
use serde::de::DeserializeOwned;
use serde_json::Value;

fn file(name: &str) -> Value {
    let path =
        Path::new(&std::env::var_os("CROSSTIE_VECTORS").unwrap()).join("agglayer").join(name);
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

#[track_caller]
fn get<T: DeserializeOwned>(value: &Value, key: &str) -> T {
    serde_json::from_str(&value[key].to_string()).unwrap()
}

fn cases(value: &Value) -> &[Value] {
    let cases = value.as_array().unwrap();
    assert!(!cases.is_empty());
    cases
}

fn leaf(value: &Value) -> B256 {
    let leaf = Leaf {
        is_message: false,
        origin: Token { network: get(value, "originNetwork"), address: get(value, "tokenAddress") },
        destination_network: get(value, "destinationNetwork"),
        destination: get(value, "destinationAddress"),
        amount: get(value, "amount"),
        metadata_hash: keccak256(get::<Bytes>(value, "metadata")),
    };
    leaf.hash()
}

#[needs_vectors]
#[test]
fn agglayer_leaves_roots_and_proofs_agree() {
    let vectors = file("bridge.json");
    for case in cases(&vectors["exitTree"]["leaves"]) {
        assert_eq!(leaf(case), get::<B256>(case, "leafValue"));
    }
    for case in cases(&vectors["exitTree"]["roots"]) {
        let mut tree = Tree::from_iter(get::<Vec<B256>>(case, "previousLeafsValues"));
        assert_eq!(tree.root(), get::<B256>(case, "currentRoot"));
        tree.push(leaf(&case["newLeaf"]));
        assert_eq!(tree.root(), get::<B256>(case, "newRoot"));
    }
    for case in cases(&vectors["exitTree"]["claims"]) {
        let (leaves, index) =
            (Vec::from_iter(cases(&case["leafs"]).iter().map(leaf)), get(case, "index"));
        let (tree, proof) = (Tree::from_iter(leaves.clone()), get::<Proof>(case, "proof"));
        assert_eq!(tree.proof(index, tree.count()), proof);
        assert_eq!(
            [tree.root(), root_of(leaves[index as usize], index, &proof)],
            [get::<B256>(case, "root"); 2]
        );
    }
    let message = &vectors["messageLeaf"];
    assert_eq!(
        get::<BridgeExit>(message, "bridge_exit").0.hash(),
        get::<B256>(message, "leafValue")
    );
}

#[needs_vectors]
#[test]
fn agglayer_claim_from_a_rollup_leads_to_its_global_exit_root() {
    let claim = &file("rollup-claim.json");
    let hash = |key| get::<B256>(claim, key);
    let leaf = Leaf {
        is_message: get::<u8>(claim, "leaf_type") == 1,
        origin: Token {
            network: get(claim, "origin_network"),
            address: get(claim, "origin_token_address"),
        },
        destination_network: get(claim, "destination_network"),
        destination: get(claim, "destination_address"),
        amount: get(claim, "amount"),
        metadata_hash: keccak256(get::<Bytes>(claim, "metadata")),
    };
    assert_eq!((leaf.metadata_hash, leaf.hash()), (hash("metadata_hash"), hash("leaf_value")));
    assert_eq!(global_index(6, 2), get::<U256>(claim, "global_index"));
    let local = root_of(leaf.hash(), 2, &get(claim, "smt_proof_local_exit_root"));
    let rollups = root_of(local, 5, &get(claim, "smt_proof_rollup_exit_root"));
    assert_eq!((local, rollups), (hash("local_exit_root"), hash("rollup_exit_root")));
    assert_eq!(keccak256([hash("mainnet_exit_root"), rollups].concat()), hash("global_exit_root"));
}

/// Checks a certificate's roots and proofs, given the trees that earlier ones left.
fn follow(trees: &mut BTreeMap<u32, Tree>, certificate: &Certificate) {
    let tree = trees.entry(certificate.network_id).or_default();
    assert_eq!(tree.root(), certificate.prev_local_exit_root);
    certificate.leaves().iter().for_each(|leaf| tree.push(leaf.hash()));
    assert_eq!(tree.root(), certificate.new_local_exit_root);
    for imported in certificate.imported() {
        assert!(imported.is_proven());
        let mut forged = imported.clone();
        forged.bridge_exit.0.amount += U256::ONE;
        assert!(!forged.is_proven());
    }
}

#[needs_vectors]
#[test]
fn agglayer_certificates_have_their_roots_proofs_ids_and_signers() {
    let (mut trees, mut imported) = (BTreeMap::new(), 0);
    for case in cases(&file("certificate-hashes.json")) {
        let text = file(&format!("certificates/{}", get::<String>(case, "file"))).to_string();
        let certificate: Certificate = serde_json::from_str(&text).unwrap();
        follow(&mut trees, &certificate);
        imported += certificate.imported_count();
        assert_eq!(certificate.id(), get::<B256>(case, "certificateId"));
        assert_eq!(certificate.legacy_digest(), get::<B256>(case, "legacyDigest"));
        assert_eq!(certificate.legacy_signer(), Some(get(case, "signer")));
        let rewritten: Certificate =
            serde_json::from_str(&serde_json::to_string(&certificate).unwrap()).unwrap();
        assert_eq!(rewritten.id(), certificate.id());
    }
    assert_eq!(imported, 25);

    let mut trees = BTreeMap::new();
    for item in cases(&file("bridge.json")["certificates"]["items"]) {
        follow(&mut trees, &get(item, "certificate"));
    }
}
