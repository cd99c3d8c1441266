//! `verify`, with the real forge and a local explorer.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::{Arc, Mutex},
};

use alloy_primitives::{Address, B256, Bytes, hex};
use axum::{
    Json, Router,
    http::{StatusCode, Uri},
};
use crosstie_artifacts::{Bundle, toolchain::Checkout};
use crosstie_deploy::{Pinned, Sources, State, StateFile};
use crosstie_protocol::addresses::CREATE2_FACTORY;
use serde_json::{Value, json};

use crate::support::{Ran, assert_contains, crosstie, run};

const KEY: &str = "SECRETKEY123";
const TOKEN: &str = "SampleERC20";
/// A chain that forge does not know.
const UNKNOWN: u64 = 987_654;

type Answer = (u16, Value);

/// The entries `a` and `b`, on two chains.
fn state(edit: impl FnOnce(&mut Sources)) -> State {
    let bundle = Bundle::embedded();
    let (compiler, input) = (bundle.compiler_version().into(), bundle.standard_json_input().into());
    let (mut sources, mut state) = (Sources { compiler, input }, State::default());
    edit(&mut sources);
    let artifact = bundle.get(TOKEN).unwrap();
    for (name, byte) in [("a", 1), ("b", 2)] {
        let mut pinned = Pinned {
            address: Address::ZERO,
            contract: TOKEN.into(),
            source: artifact.source.clone(),
            sources: sources.key(),
            salt: B256::ZERO,
            parameters: Vec::new(),
            arguments: Bytes::from([byte; 32]),
            creation_code: artifact.bytecode.clone(),
            ..Pinned::default()
        };
        pinned.address = CREATE2_FACTORY.create2_from_code(pinned.salt, pinned.init_code());
        state.contracts.insert(name.into(), pinned);
        for id in [10, UNKNOWN] {
            state.chains.entry(id).or_default().insert(name.into(), None);
        }
    }
    state.sources.insert(sources.key(), sources);
    state
}

/// Runs against an explorer that gives exactly these answers. Returns each request's URI and body.
async fn verify(state: &State, args: &str, answers: &[Answer]) -> (Ran, Vec<(Uri, String)>) {
    let folder = tempfile::tempdir().unwrap();
    StateFile::lock(folder.path()).unwrap().write(state).unwrap();
    let shared = Arc::new(Mutex::new((VecDeque::from(answers.to_vec()), Vec::new())));
    let script = shared.clone();
    let app = Router::new().fallback(async move |uri: Uri, body: String| {
        let mut script = script.lock().unwrap();
        script.1.push((uri, body));
        let (code, answer) = script.0.pop_front().unwrap_or((500, json!("unexpected")));
        (StatusCode::from_u16(code).unwrap(), Json(answer))
    });
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/api", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());
    let mut command = crosstie(&format!("verify --verifier-url {url} --verifier {args}"));
    command.env("ETHERSCAN_API_KEY", KEY).env("FOUNDRY_OPTIMIZER_RUNS", "1");
    let ran = run(command.arg("--workdir").arg(folder.path())).await;
    let requests = shared.lock().unwrap().1.clone();
    assert_eq!(requests.len(), answers.len(), "{ran:?}");
    assert!(!format!("{ran:?}").contains(KEY), "{ran:?}");
    (ran, requests)
}

fn ok(result: &str) -> Answer {
    (200, json!({ "status": "1", "message": "OK", "result": result }))
}

fn not_ok(result: &str) -> Answer {
    (200, json!({ "status": "0", "message": "NOTOK", "result": result }))
}

fn unverified() -> Answer {
    not_ok("Contract source code not verified")
}

#[tokio::test]
async fn etherscan_gets_what_compiles_to_the_creation_code_despite_limits_and_queues() {
    let state = state(|_| ());
    let (limited, pending) = (not_ok("Max rate limit reached"), not_ok("Pending in queue"));
    let answers = [
        limited.clone(),
        unverified(),
        ok("guid"),
        pending.clone(),
        pending,
        limited,
        ok("Pass - Verified"),
    ];
    let (ran, requests) = verify(&state, "etherscan --chain 987654 a --json", &answers).await;
    assert_eq!(ran.json()["contracts"][0]["outcome"], "verified");
    for (uri, body) in &requests {
        let request = format!("{uri}&{body}");
        assert_contains(&request, "chainid=987654");
        assert_eq!(request.matches("chainid=").count(), 1);
        assert_contains(&request, &format!("apikey={KEY}"));
    }
    let form: BTreeMap<String, String> =
        url::form_urlencoded::parse(requests[2].1.as_bytes()).into_owned().collect();
    let pinned = &state.contracts["a"];
    assert_eq!(form["contractaddress"].parse::<Address>().unwrap(), pinned.address);
    assert_eq!(form["contractname"], format!("{}:{TOKEN}", pinned.source));
    assert_eq!(form["compilerversion"], format!("v{}", Bundle::embedded().compiler_version()));
    assert_eq!(form["constructorArguments"], hex::encode(&pinned.arguments));

    let input = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&input, &form["sourceCode"]).unwrap();
    let mut solc = tokio::process::Command::new("node");
    solc.arg(Checkout::find().unwrap().root().join("script/solc.cjs"));
    let compiled = run(solc.stdin(input.reopen().unwrap())).await.json();
    let code = &compiled["contracts"][&pinned.source][TOKEN]["evm"]["bytecode"]["object"];
    assert_eq!(*code, hex::encode(&pinned.creation_code));
}

#[tokio::test]
async fn libraries_are_named_as_each_explorer_needs_them() {
    let own = json!({ "lib/Known.sol": { "Known": "0xAb5801a7D398351b8bE11C439e05C5B3259aeC9B" } });
    let mut state = state(|sources| {
        let mut input: Value = serde_json::from_str(&sources.input).unwrap();
        input["settings"]["libraries"] = own.clone();
        sources.input = input.to_string();
    });
    let Pinned { address, source, .. } = state.contracts["b"].clone();
    state.contracts.get_mut("a").unwrap().libraries = vec![address];

    let answers = [unverified(), ok("guid"), ok("Pass - Verified")];
    let (ran, requests) = verify(&state, "etherscan --chain 10 a", &answers).await;
    ran.ok();
    let mut form = url::form_urlencoded::parse(requests[1].1.as_bytes());
    let input = form.find(|(key, _)| key == "sourceCode").unwrap().1;
    let mut both = own.clone();
    both[source] = json!({ TOKEN: address.to_string() });
    assert_eq!(serde_json::from_str::<Value>(&input).unwrap()["settings"]["libraries"], both);

    let answers =
        [(404, json!({ "match": null })), (409, json!({ "customCode": "already_verified" }))];
    let (_, requests) = verify(&state, "sourcify --chain 10 a", &answers).await;
    let body: Value = serde_json::from_str(&requests[1].1).unwrap();
    assert_eq!(body["stdJsonInput"]["settings"]["libraries"], own);

    state.contracts.remove("b");
    let (ran, _) = verify(&state, "etherscan --chain 10 a", &[]).await;
    assert_contains(ran.stdout, &format!("no longer records its library at {address}"));
}

#[tokio::test]
async fn sources_above_the_project_keep_their_paths() {
    const ABOVE: &str = "../../node_modules/@dep/Base.sol";
    let own = Bundle::embedded().get(TOKEN).unwrap().source.clone();
    let state = state(|sources| {
        let mut input: Value = serde_json::from_str(&sources.input).unwrap();
        input["settings"]["remappings"] = json!(["@dep/=../../node_modules/@dep/"]);
        input["sources"] = json!({
            &own: { "content": format!("import '@dep/Base.sol'; contract {TOKEN} is Base {{}}") },
            ABOVE: { "content": "contract Base {}" },
        });
        sources.input = input.to_string();
    });
    let answers =
        [(404, json!({ "match": null })), (409, json!({ "customCode": "already_verified" }))];
    let (_, requests) = verify(&state, "sourcify --chain 10 a", &answers).await;
    let body: Value = serde_json::from_str(&requests[1].1).unwrap();
    assert_eq!(body["stdJsonInput"]["sources"][ABOVE]["content"], "contract Base {}");
}

#[tokio::test]
async fn a_failure_is_shown_safely_and_stops_no_other() {
    let failure = not_ok(&format!("Fail - Unable to verify \u{1b}[2J\u{202e} {KEY}"));
    let raced = not_ok("Contract source code already verified");
    let answers = [unverified(), ok("guid"), failure, ok("[]"), unverified(), raced, ok("[]")];
    let (ran, _) = verify(&state(|_| ()), "etherscan", &answers).await;
    assert_contains(&ran.stdout, "chain 10: failed: Fail - Unable to verify");
    assert!(!ran.stdout.contains(['\u{1b}', '\u{202e}']));
    assert_eq!(ran.stdout.matches(": already verified").count(), 3, "{ran:?}");
    ran.fails("1 of 4 verifications failed");
}

#[tokio::test]
async fn a_limited_or_early_submission_is_made_again() {
    let limited = not_ok("Max calls per sec rate limit reached (5/sec)");
    let early = not_ok("Unable to locate ContractCode at 0x01");
    for refusals in [vec![limited], vec![early.clone(), early]] {
        let answers =
            [vec![unverified()], refusals, vec![unverified(), ok("1"), ok("Pass - Verified")]];
        let (ran, _) = verify(&state(|_| ()), "etherscan --chain 10 a", &answers.concat()).await;
        assert_contains(ran.ok(), "chain 10: verified");
    }
}

#[tokio::test]
async fn blockscout_is_judged_by_its_words_since_its_status_is_always_ok() {
    let limited = (429, json!({ "status": "0", "message": "Too Many Requests", "result": null }));
    let pending = ok("Pending in queue");
    let a = [limited, unverified(), ok("1"), pending.clone(), pending, ok("Pass - Verified")];
    let b = [unverified(), ok("2"), ok("Fail - Unable to verify")];
    let answers = [&a[..], &b].concat();
    let (ran, requests) = verify(&state(|_| ()), "blockscout --chain 10", &answers).await;
    assert_contains(&ran.stdout, "chain 10: verified");
    assert_contains(&ran.stdout, "failed: Fail - Unable to verify");
    assert!(!format!("{requests:?}").contains(KEY));
}

#[tokio::test]
async fn sourcify_jobs_are_followed_to_each_end() {
    let state = state(|_| ());
    let (absent, job) = ((404, json!({ "match": null })), (202, json!({ "verificationId": "j" })));
    let limited = (429, json!({ "customCode": "too_many_requests", "message": "Slow down" }));
    let pending = (200, json!({ "isJobCompleted": false, "contract": { "match": null } }));
    let matched = (200, json!({ "isJobCompleted": true, "contract": { "match": "match" } }));
    let error = json!({ "customCode": "no_match", "message": "Bytecodes differ", "errorId": "e" });
    let failed = json!({ "isJobCompleted": true, "contract": { "match": null }, "error": error });
    let known = json!({ "match": "exact_match", "creationMatch": "exact_match", "runtimeMatch": "exact_match" });
    let answers = [
        &[absent.clone(), limited.clone(), limited][..],
        &[absent.clone(), job.clone(), pending.clone(), pending, matched],
        &[absent.clone(), job, (200, failed)],
        &[absent, (409, json!({ "customCode": "already_verified" }))],
        &[(200, known)],
    ];
    let (ran, requests) = verify(&state, "sourcify", &answers.concat()).await;
    assert_contains(&ran.stdout, "chain 10: verified");
    assert_contains(&ran.stdout, "Bytecodes differ");
    assert_eq!(ran.stdout.matches("987654: already verified").count(), 2, "{ran:?}");
    let (pinned, (uri, body)) = (&state.contracts["a"], &requests[4]);
    assert_eq!(uri.path(), format!("/api/v2/verify/10/{}", pinned.address));
    let body: Value = serde_json::from_str(body).unwrap();
    assert_eq!(body["contractIdentifier"], format!("{}:{TOKEN}", pinned.source));
    assert_eq!(body["compilerVersion"], Bundle::embedded().compiler_version());
    assert!(!format!("{requests:?}").contains(KEY));
}

#[tokio::test]
async fn bad_input_is_refused_before_anything_is_sent() {
    let good = state(|_| ());
    for (args, reason) in [
        ("sourcify --chain 5", "nothing on chain 5"),
        ("sourcify c", "has no c"),
        ("blockscout", "serves one chain"),
        ("etherscan --etherscan-api-key=", "needs a key"),
    ] {
        verify(&good, args, &[]).await.0.fails(reason);
    }
    verify(&State::default(), "sourcify", &[]).await.0.fails("records no deployment");

    let edit = |change: &dyn Fn(&mut Value)| {
        state(|sources| {
            let mut input = serde_json::from_str(&sources.input).unwrap();
            change(&mut input);
            sources.input = input.to_string();
        })
    };
    let file = |path: &str| edit(&|input| input["sources"][path] = json!({ "content": "" }));
    let outside = tempfile::tempdir().unwrap();
    let absolute = outside.path().join("X.sol");
    let private = outside.path().join("Private.sol");
    std::fs::write(&private, "contract Private {}").unwrap();
    let importing = edit(&|input| {
        let content = format!("import {private:?}; contract {TOKEN} {{}}");
        input["sources"][&good.contracts["a"].source] = json!({ "content": content });
    });
    let mut changed = good.clone();
    changed.sources.values_mut().for_each(|sources| sources.input.push(' '));
    for (state, reason) in [
        (file("a/../../X.sol"), "inside the project"),
        (file(&format!("{}X.sol", "../".repeat(9))), "inside the project"),
        (file(absolute.to_str().unwrap()), "inside the project"),
        (file(".env"), "inside the project"),
        (state(|sources| sources.compiler.push('\'')), "stored compiler"),
        (edit(&|input| input["settings"]["novel"] = json!(true)), "setting `novel`"),
        (importing, "not as stored"),
        (changed, "missing or changed"),
    ] {
        assert_contains(verify(&state, "sourcify --chain 10 a", &[]).await.0.stdout, reason);
    }
    assert!(!absolute.exists());
}
