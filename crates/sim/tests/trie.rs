//! The Solidity trie verifier against tries that alloy-trie builds, and against its gas budget.

use std::{collections::BTreeMap, path::Path};

use alloy_primitives::{Address, B256, Bytes, TxKind, keccak256};
use alloy_sol_types::{SolCall, sol};
use alloy_trie::{HashBuilder, Nibbles, proof::ProofRetainer};
use crosstie_artifacts::Bundle;
use crosstie_sim::{Error, Simulator};
use crosstie_vectors::needs_vectors;
use rand::{Rng, SeedableRng, rngs::StdRng};
use revm::{
    Context, ExecuteCommitEvm, MainBuilder, MainContext, context::TxEnv, database::InMemoryDB,
    primitives::hardfork::SpecId,
};
use serde_json::{Value, from_value};

sol!(function get(bytes32 root, bytes key, bytes[] proof) returns (bytes););

const CHAIN: u64 = 901;
const GAS_BUDGET: u64 = 44_000;

type Trie = BTreeMap<Bytes, Bytes>;

struct Verifier {
    sim: Simulator,
    address: Address,
}

impl Verifier {
    fn deploy() -> Self {
        let mut sim = Simulator::new([CHAIN]).unwrap();
        let address = sim.deploy(CHAIN, B256::ZERO, init_code()).unwrap();
        Self { sim, address }
    }

    fn get(&self, root: B256, key: &Bytes, proof: &[Bytes]) -> Result<Bytes, Error> {
        self.sim.read(CHAIN, self.address, getCall { root, key: key.clone(), proof: proof.into() })
    }
}

/// What `get` costs beyond the transaction's intrinsic gas. This runs under Cancun's rules: under
/// the simulator's, the calldata floor is all that a receipt would show.
fn execution_gas(get: &getCall) -> u64 {
    let mut evm = Context::mainnet()
        .with_db(InMemoryDB::default())
        .modify_cfg_chained(|cfg| cfg.set_spec_and_mainnet_gas_params(SpecId::CANCUN))
        .build_mainnet();
    let create = TxEnv { kind: TxKind::Create, data: init_code().clone(), ..TxEnv::default() };
    let address = evm.transact_commit(create).unwrap().created_address().unwrap();

    let data = Bytes::from(get.abi_encode());
    let calldata: u64 = data.iter().map(|byte| if *byte == 0 { 4 } else { 16 }).sum();
    let call = TxEnv { kind: address.into(), data, nonce: 1, ..TxEnv::default() };
    let result = evm.transact_commit(call).unwrap();
    assert!(result.is_success(), "{result:?}");
    result.tx_gas_used() - 21_000 - calldata
}

fn init_code() -> &'static Bytes {
    &Bundle::embedded().get("TrieVerifier").unwrap().bytecode
}

/// The root, and every node on the path of `key`, embedded ones too.
fn prove(trie: &Trie, key: &[u8]) -> (B256, Vec<Bytes>) {
    let target = Nibbles::unpack(key);
    let mut builder = HashBuilder::default().with_proof_retainer(ProofRetainer::new(vec![target]));
    for (key, value) in trie {
        builder.add_leaf(Nibbles::unpack(key), value);
    }
    let root = builder.root();
    let nodes = builder.take_proof_nodes().matching_nodes_sorted(&target);
    (root, nodes.into_iter().map(|(_, node)| node).collect())
}

/// A key that shares a start of any length with `base`, so that extensions occur at every depth.
fn key_near(rng: &mut StdRng, base: &[u8]) -> Bytes {
    let mut key = base.to_vec();
    for _ in 0..rng.random_range(1..=2) {
        key[rng.random_range(0..base.len())] ^=
            rng.random_range(1..16u8) << (4 * rng.random_range(0..2));
    }
    key.into()
}

fn random_bytes(rng: &mut StdRng, length: usize) -> Bytes {
    (0..length).map(|_| rng.random::<u8>()).collect()
}

#[test]
fn random_tries_agree_with_alloy_trie() {
    let verifier = Verifier::deploy();
    let (mut present, mut absent, mut embedded) = (0, 0, 0);
    for seed in 0..60 {
        let rng = &mut StdRng::seed_from_u64(seed as u64);
        let base = random_bytes(rng, [1, 2, 3, 8, 32][seed % 5]);
        let longest_value = [2, 40, 300][seed % 3];
        let mut trie = Trie::new();
        for _ in 0..[0, 1, 2, 5, 12, 40, 90][seed % 7] {
            let length = rng.random_range(1..=longest_value);
            trie.insert(key_near(rng, &base), random_bytes(rng, length));
        }

        let mut keys: Vec<_> = trie.keys().step_by(trie.len() / 3 + 1).cloned().collect();
        keys.extend([key_near(rng, &base), key_near(rng, &base), base.slice(1..), base]);
        for key in keys {
            let context = format!("seed {seed}, key {key}");
            let expected = trie.get(&key).cloned().unwrap_or_default();
            *if expected.is_empty() { &mut absent } else { &mut present } += 1;

            let (root, repeated) = prove(&trie, &key);
            let mut proof = repeated.clone();
            proof.retain(|node| node.len() >= 32 || keccak256(node) == root);
            assert_eq!(verifier.get(root, &key, &proof).expect(&context), expected, "{context}");
            if proof != repeated {
                embedded += 1;
                let value = verifier.get(root, &key, &repeated).expect(&context);
                assert_eq!(value, expected, "{context}");
            }

            let index = rng.random_range(0..proof.len());
            let mut node = proof[index].to_vec();
            node[rng.random_range(0..proof[index].len())] ^= rng.random_range(1..=255u8);
            proof[index] = node.into();
            assert!(verifier.get(root, &key, &proof).is_err(), "{context}: changed byte accepted");
        }
    }
    assert!(present > 50 && absent > 50 && embedded > 50, "{present}, {absent}, {embedded}");
}

#[needs_vectors]
#[test]
fn a_mainnet_account_proof_fits_the_gas_budget() {
    let folder = std::env::var_os("CROSSTIE_VECTORS").unwrap();
    let file = std::fs::read(Path::new(&folder).join("mpt/account-proofs.json")).unwrap();
    let all: Value = serde_json::from_slice(&file).unwrap();
    let mut cases = all["cases"].as_array().unwrap().iter();
    let case = cases.find(|case| case["name"] == "deposit-contract").unwrap();
    let account: Address = from_value(case["response"]["address"].clone()).unwrap();
    let get = getCall {
        root: from_value(case["stateRoot"].clone()).unwrap(),
        key: keccak256(account).into(),
        proof: from_value(case["response"]["accountProof"].clone()).unwrap(),
    };

    let verifier = Verifier::deploy();
    let storage_root: B256 = from_value(case["response"]["storageHash"].clone()).unwrap();
    let value = verifier.get(get.root, &get.key, &get.proof).unwrap();
    assert!(value.windows(32).any(|word| word == storage_root));

    let gas = execution_gas(&get);
    println!("deposit-contract: {gas} execution gas");
    assert!(gas <= GAS_BUDGET, "{gas} execution gas");
}
