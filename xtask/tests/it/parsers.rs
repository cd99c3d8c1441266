//! Seeded fuzzing of what reads files, answers, requests and logs that others write. A parser may accept
//! or refuse a changed sample, and must not panic.

use std::{fs, sync::Arc};

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::SolEvent;
use crosstie_artifacts::Bundle;
use crosstie_chain::{Chains, Log, Trace};
use crosstie_deploy::{Intent, TEMPLATE};
use crosstie_devnet::{AGGLAYER_BRIDGE, Extra};
use crosstie_messaging::{EventReader, History, Next, Protocols, Stage, Status};
use crosstie_proof::beacon::{LightClient, Network, Trust, api, simulated::Committees};
use crosstie_protocol::{Rules, abi::SentMessage, addresses::MESSENGER};
use crosstie_protocols::{
    agglayer::{Agglayer, Certificate, Service, exit},
    interop::{Interop, Lane},
    wisp::Wisp,
};
use rand::{Rng, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use serde_json::{Value, json};

use crate::support::{A, B, HOLDER, Net, connect};

const HOSTILE: [&str; 16] = [
    "",
    "0",
    "-1",
    "1.5",
    "1e400",
    "0x",
    "0xzz",
    "4294967296",
    "18446744073709551615",
    "9223372036854775807",
    "115792089237316195423570985008687907853269984665640564039457584007913129639936",
    "null",
    "[]",
    "@",
    "é\u{202e}",
    "true",
];

/// Runs `parse` on changed copies of a sample, some of which it must accept and some refuse.
fn fuzz(name: &str, sample: &str, cases: usize, parse: impl Fn(&str) -> bool) {
    assert!(parse(sample), "{name}: {sample}");
    let is_word = |c: char| c.is_alphanumeric() || "_@".contains(c);
    let characters = Vec::from_iter(sample.chars());
    let tokens = Vec::from_iter(
        characters.chunk_by(|a, b| is_word(*a) && is_word(*b)).map(String::from_iter),
    );
    let words = Vec::from_iter((0..tokens.len()).filter(|at| tokens[*at].starts_with(is_word)));
    let (mut random, mut accepted) = (StdRng::seed_from_u64(1), 0);
    for _ in 0..cases {
        let mut changed = tokens.clone();
        for _ in 0..random.random_range(1..3) {
            let [at, other] = [(); 2].map(|()| *words.choose(&mut random).unwrap());
            changed[at] = match random.random_range(0..6) {
                0 => tokens[other].clone(),
                1 => tokens[at].repeat(random.random_range(2..40)),
                2 => tokens[at].chars().skip(1).collect(),
                3 => tokens[at].replace('0', "f").replace('1', "7"),
                _ => HOSTILE.choose(&mut random).unwrap().to_string(),
            };
        }
        accepted += usize::from(parse(&changed.concat()));
    }
    assert!((1..cases).contains(&accepted), "{name}: {accepted} of {cases} were accepted");
}

#[test]
fn no_changed_file_panics() {
    let folder = tempfile::tempdir().unwrap();
    let saved = |name: &str, text: &str| {
        fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    let network = json!(Committees::new(900, 0).network).to_string();
    saved("network.json", &network);
    fuzz("a network", &network, 500, |text| {
        Network::from_json(text)
            .inspect(|network| drop((network.fork_at(u64::MAX), network.time_of(u64::MAX))))
            .is_ok()
    });

    let chains = "salt = 'a'\n[[chains]]\nid = 900\nrpc = 'devnet'\nl1 = true\n[[chains]]\nid = 901\nrpc = 'devnet'\n[[chains]]\nid = 902\nrpc = 'devnet'\n";
    let app = "[contracts.App]\ncontract = 'App'\nargs = ['@Other', '2.5 ether', [1, 2], '@Other@902']\nproxy = { function = 'init(address)', args = ['@Other'] }\n[contracts.Other]\ncontract = 'Other'\nmethod = 'create3'\n";
    for tables in [
        app.to_owned(),
        format!("[proven_lane]\nowner = '{HOLDER}'\nattesters = ['{HOLDER}']\nthreshold = 1\nexpiry_period = 604800\n[vibc]\nowner = '{HOLDER}'\n[erc7786]\nowner = '{HOLDER}'\n"),
        format!("[light_client]\nnetwork = 'network.json'\ncheckpoint = '{}'\ntrusting_period = 900000\n[wisp]\nowner = '{HOLDER}'\n[settled_chains.S]\nid = 901\noutput_oracle = '{HOLDER}'\nfinality_delay = 0\n", B256::repeat_byte(1)),
    ]
    .map(|tables| format!("{chains}{tables}"))
    .into_iter()
    .chain([TEMPLATE.to_owned()])
    {
        Intent::read(&saved("intent.toml", &tables)).unwrap();
        fuzz("an intent", &tables, 500, |text| Intent::read(&saved("intent.toml", text)).is_ok());
    }

    let config = json!({
        "l1RpcUrl": "http://127.0.0.1:1", "l2RpcUrl": "http://127.0.0.1:2", "l2BridgeAddress": HOLDER, "exitAddress": HOLDER, "l2NetworkId": 1,
        "targetBlock": "0x10", "options": { "blockRange": 5000, "concurrencyLimit": 20, "rpcBatchSize": 200, "rpcDelayMs": 10, "l1StartBlock": 1 },
    });
    fuzz("an exit config", &config.to_string(), 500, |text| {
        exit::Config::read(&saved("parameters.json", text)).is_ok()
    });
    fuzz("a list of steps", "0,a-c,sign", 200, |text| exit::Step::parse_list(text).is_ok());
}

#[test]
fn no_changed_answer_panics() {
    let exit = json!({
        "leaf_type": "Transfer", "token_info": { "origin_network": 0, "origin_token_address": HOLDER }, "dest_network": 0,
        "dest_address": HOLDER, "amount": "1000", "metadata": null,
    });
    let signatures = json!([{ "index": 0, "signature": "10".repeat(64) + "1b" }]);
    let certificate = json!({
        "network_id": 1, "height": 0, "prev_local_exit_root": B256::ZERO, "new_local_exit_root": B256::ZERO, "bridge_exits": [exit],
        "imported_bridge_exits": null, "aggchain_data": { "aggchain_data_multisig": { "multisig": { "signatures": signatures } } },
    });
    fuzz("a certificate", &certificate.to_string(), 500, |text| {
        serde_json::from_str::<Certificate>(text).map(|one| (one.id(), one.signer())).is_ok()
    });

    let call = json!({ "type": "CALL", "to": HOLDER, "value": "0x1", "input": "0xa9059cbb00", "output": "0x08c379a000", "error": "reverted" });
    let trace = json!({ "type": "CREATE", "error": "reverted", "calls": [call] }).to_string();
    fuzz("a trace", &trace, 500, |text| {
        serde_json::from_str::<Trace>(text).map(|trace| trace.lines()).is_ok()
    });

    let committees = Committees::new(900, 0);
    let (network, bootstrap) = (&committees.network, committees.bootstrap().unwrap());
    let trust = Trust::new(network.clone(), committees.checkpoint().unwrap(), 1000);
    // The committee's 512 keys would take nearly all the changes.
    let without_keys = |mut answer: Value, name: &str| {
        (answer["data"][name]["pubkeys"].take(), answer.to_string())
    };
    let with_keys = |text: &str, name: &str, keys: &Value| {
        let mut answer: Value = serde_json::from_str(text).ok()?;
        *answer.pointer_mut(&format!("/data/{name}/pubkeys"))? = keys.clone();
        Some(answer)
    };
    let (keys, sample) = without_keys(bootstrap, "current_sync_committee");
    fuzz("a bootstrap", &sample, 150, |text| {
        let read = with_keys(text, "current_sync_committee", &keys)
            .and_then(|answer| api::bootstrap(&answer, network).ok());
        read.map(|bootstrap| LightClient::new(&trust, &bootstrap).is_ok()).is_some()
    });
    let (keys, sample) = without_keys(committees.period_update(0).unwrap(), "next_sync_committee");
    fuzz("an update", &sample, 150, |text| {
        with_keys(text, "next_sync_committee", &keys)
            .is_some_and(|answer| api::update(&answer, network).is_ok())
    });
}

/// Words as ABI data has them: mostly offsets and small numbers.
fn words(random: &mut StdRng) -> Vec<u8> {
    let word = |random: &mut StdRng| match random.random_range(0..24) {
        0 => U256::MAX,
        1 => U256::from(random.random::<u64>()),
        2..10 => U256::from(32 * random.random_range(0..24)),
        10..14 => U256::from(random.random_range(0..4)),
        _ => U256::ZERO,
    };
    (0..random.random_range(0..64)).flat_map(|_| word(random).to_be_bytes::<32>()).collect()
}

#[tokio::test]
async fn no_made_up_log_or_query_panics() {
    let net = Net::start(|config| config.with = [Extra::Wisp, Extra::Agglayer].into()).await;
    let (names, mut chains): (_, Chains) = (&net.devnet.contracts[&A], net.chains.clone());
    chains.insert(900, connect(&net.devnet.l1.url).await);
    let agglayer =
        Agglayer::of(&[names[AGGLAYER_BRIDGE]], chains.values().cloned(), &Default::default())
            .await
            .unwrap();
    let protocols: Protocols = vec![
        Arc::new(Interop::new(net.chains.clone(), Rules::connecting([A, B]), Lane::Native)),
        Arc::new(Wisp::of(names["CRCInbox"], chains.clone(), Vec::new()).await.unwrap()),
        Arc::new(agglayer.clone()),
    ];
    let functions = Bundle::embedded().iter().flat_map(|artifact| artifact.abi.functions());
    let relays = Vec::from_iter(
        functions
            .filter(|function| function.name.starts_with("relay"))
            .map(|function| function.selector()),
    );
    let mut random = StdRng::seed_from_u64(1);
    for protocol in protocols {
        let (watched, mut described) = (protocol.watches(A), 0);
        for _ in 0..5000 {
            let (address, topic) = *watched.choose(&mut random).unwrap();
            let (mut topics, mut data) = (vec![topic], Bytes::from(words(&mut random)));
            topics.extend(
                (0..random.random_range(0..4)).map(|_| B256::with_last_byte(random.random())),
            );
            if address == MESSENGER && topic == SentMessage::SIGNATURE_HASH {
                let message = [&relays.choose(&mut random).unwrap()[..], &data].concat().into();
                let sent = SentMessage {
                    destination: U256::from(B),
                    target: Address::ZERO,
                    messageNonce: U256::ZERO,
                    sender: Address::ZERO,
                    message,
                };
                (topics, data) = sent.encode_log_data().split();
            }
            let log = Log {
                address,
                topics,
                data,
                block_number: 1,
                block_hash: B256::ZERO,
                log_index: 0,
                transaction_hash: B256::ZERO,
            };
            let events = EventReader::new(&*protocol, &chains[&A]).events(1, &[log]);
            for history in events.into_iter().filter(|event| event.is_start()).map(History::new) {
                described += usize::from(protocol.describe(&history).is_some());
                protocol.report(&history, &Status::new(Stage::Sent, "waiting", Next::Blocked));
            }
        }
        assert!(described > 10, "{protocol:?} described {described}");
    }

    let (service, mut answered) = (Service::new(agglayer), 0);
    let routes = [
        "bridges",
        "claims",
        "token-mappings",
        "l1-info-tree-index",
        "injected-l1-info-leaf",
        "claim-proof",
        "/merkle-proof",
        "/bridge",
    ];
    let names = [
        "network_id",
        "networkId",
        "net_id",
        "deposit_count",
        "depositCount",
        "deposit_cnt",
        "leaf_index",
        "page_number",
        "page_size",
        "network_ids",
        "global_index",
    ];
    for _ in 0..300 {
        let mut value = || {
            if random.random_bool(0.85) {
                *["1", "2", "4294967295"].choose(&mut random).unwrap()
            } else {
                HOSTILE.choose(&mut random).unwrap()
            }
        };
        let parameters = names.map(|name| (name.to_owned(), value().to_owned())).into();
        answered +=
            usize::from(service.get(routes.choose(&mut random).unwrap(), parameters).await.is_ok());
    }
    assert!((1..300).contains(&answered), "{answered}");
}
