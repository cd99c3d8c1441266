//! `deploy` and the devnet, in a checkout whose contracts were edited.

use std::{fs, os::unix::fs::symlink, path::PathBuf};

use crosstie_artifacts::{Bundle, Changes, toolchain::Checkout};
use tempfile::TempDir;
use tokio::process::Command;

use crate::support::{Running, assert_contains, crosstie, run};

/// A text that the edit puts into a contract's code.
const MARK: &str = "an edited contract";

/// A copy of the checkout's contracts and settings, with its tools.
async fn checkout() -> TempDir {
    let (real, copy) = (Checkout::find().unwrap(), TempDir::new().unwrap());
    real.install().unwrap();
    fs::create_dir_all(copy.path().join("crates/artifacts")).unwrap();
    for name in ["crates/artifacts/bundle", "node_modules", "script"] {
        symlink(real.root().join(name), copy.path().join(name)).unwrap();
    }
    let mut cp = Command::new("cp");
    cp.args(["-R", "contracts", "foundry.toml", "package-lock.json"]).arg(copy.path());
    run(cp.current_dir(real.root())).await.ok();
    copy
}

fn edit(checkout: &TempDir, file: &str, change: impl FnOnce(String) -> String) {
    let path = checkout.path().join(file);
    fs::write(&path, change(fs::read_to_string(&path).unwrap())).unwrap();
}

fn source_of(contract: &str) -> &'static str {
    &Bundle::embedded().get(contract).unwrap().source
}

/// Adds a function at the end of the contract's file.
fn mark(checkout: &TempDir, contract: &str) {
    edit(checkout, source_of(contract), |text| {
        let body = text.trim_end().strip_suffix('}').unwrap();
        format!(
            "{body} function mark() external pure returns (string memory) {{ return '{MARK}'; }} }}"
        )
    });
}

fn genesis(checkout: &TempDir) -> Command {
    let mut command = crosstie("deploy --deployment-target genesis");
    command.current_dir(checkout);
    command
}

/// Whether any file that `deploy` wrote holds the edited code.
fn wrote_the_edit(checkout: &TempDir) -> bool {
    let files = fs::read_dir(checkout).unwrap().flat_map(|entry| {
        let path = entry.unwrap().path();
        match fs::read_dir(&path) {
            Ok(inner) => inner.map(|entry| entry.unwrap().path()).collect(),
            Err(_) => vec![path],
        }
    });
    let mark = alloy_primitives::hex::encode(MARK);
    files.filter_map(|path| fs::read_to_string(path).ok()).any(|text| text.contains(&mark))
}

#[tokio::test]
async fn deploy_and_the_devnet_use_the_edited_code_or_say_why_not() {
    let checkout = checkout().await;
    assert!(!run(&mut genesis(&checkout)).await.ok().contains("embedded bundle"));
    assert!(!checkout.path().join("target/crosstie").exists());

    mark(&checkout, "CrossL2Inbox");
    let installed = run(genesis(&checkout).env_remove("CARGO_PKG_NAME")).await.ok();
    assert_contains(installed, "not compiled: this binary keeps");
    let pinned = run(genesis(&checkout).args(["--artifacts", "embedded"])).await.ok();
    assert_contains(pinned, "not compiled: --artifacts");
    assert!(!wrote_the_edit(&checkout));

    assert_contains(run(&mut genesis(&checkout)).await.ok(), "CrossL2Inbox.sol differs");
    assert!(wrote_the_edit(&checkout));

    // The result is kept, so the devnet needs no cargo.
    let devnet =
        Running::start(crosstie("devnet --json").current_dir(&checkout).env("CARGO", "false"));
    let url = devnet.ready().await["l2"][0]["rpc"].as_str().unwrap().to_owned();
    let cast = Checkout::find().unwrap().root().join("node_modules/.bin/cast");
    let call = ["call", "0x4200000000000000000000000000000000000022", "mark()(string)"];
    assert_contains(run(Command::new(cast).args(call).args(["--rpc-url", &url])).await.ok(), MARK);

    edit(&checkout, source_of("CrossL2Inbox"), |text| text.replace("return 'an", "return x'an"));
    assert_contains(
        run(&mut genesis(&checkout)).await.fails("cannot compile"),
        "CrossL2Inbox.sol:",
    );
}

#[tokio::test]
async fn every_input_of_the_compiler_is_compared() {
    let checkout = checkout().await;
    let changed = || {
        let changes = Changes::between(Bundle::embedded(), checkout.path()).unwrap();
        changes.files().cloned().collect::<Vec<_>>()
    };
    let (inbox, new) = (source_of("CrossL2Inbox"), "contracts/New.sol");
    edit(&checkout, inbox, |text| text.replace('\n', "\r\n"));
    fs::remove_file(checkout.path().join("node_modules")).unwrap();
    for ignored in ["contracts/testing/New.sol", "contracts/notes.txt"] {
        fs::write(checkout.path().join(ignored), "").unwrap();
    }
    assert_eq!(changed(), [] as [PathBuf; 0]);

    let solc = Bundle::embedded().compiler_version().split('+').next().unwrap();
    for (file, from, to) in [
        ("foundry.toml", "optimizer_runs = ", "optimizer_runs = 1"),
        ("foundry.toml", "evm_version = \"", "evm_version = \"x"),
        ("foundry.toml", "cbor_metadata = false", "cbor_metadata = true"),
        ("foundry.toml", "\"solady/=", "\"other/="),
        ("package-lock.json", solc, "0.0.999"),
        (inbox, "pragma", "pragma  "),
    ] {
        edit(&checkout, file, |text| text.replace(from, to));
        assert_eq!(changed(), [PathBuf::from(file)], "{to}");
        edit(&checkout, file, |text| text.replace(to, from));
    }
    fs::rename(checkout.path().join(inbox), checkout.path().join(new)).unwrap();
    assert_eq!(changed(), [new, inbox].map(PathBuf::from));
}

#[tokio::test]
async fn the_checkouts_commands_are_refused_outside_one() {
    let empty = TempDir::new().unwrap();
    for tool in ["build", "test", "lint", "fuzz", "mutate", "dist"] {
        let ran = run(crosstie(tool).current_dir(&empty).env_remove("CARGO_MANIFEST_DIR")).await;
        ran.fails("run it inside a clone");
    }
}
