//! The forge scripts, against the addresses of `deploy`.

use std::path::Path;

use alloy_primitives::{Address, U256, keccak256};
use alloy_sol_types::SolValue;
use crosstie_artifacts::{
    Bundle,
    abi::balanceOfCall,
    toolchain::{self, Checkout},
};
use crosstie_protocol::addresses::CREATE2_FACTORY;
use serde_json::json;
use tempfile::TempDir;
use tokio::process::Command;

use crate::support::{Anvil, Ran, assert_contains, crosstie, run};

const OWNER: &str = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266";

const SAMPLE: [(&str, &str); 3] =
    [("TOKEN_OWNER", OWNER), ("TOKEN_NAME", "Sample Token"), ("TOKEN_SYMBOL", "SAMPLE")];

type Variables<'a> = &'a [(&'a str, &'a str)];

/// Broadcasts a script. Later variables replace earlier ones.
async fn script(name: &str, anvil: &Anvil, base: Variables<'_>, more: Variables<'_>) -> Ran {
    let (build, broadcast) =
        (Path::new(env!("CARGO_TARGET_TMPDIR")).join("scripts"), TempDir::new().unwrap());
    run(Command::new(toolchain::forge().unwrap())
        .current_dir(Checkout::find().unwrap().root())
        .args(["script", &format!("script/{name}.s.sol"), "--offline", "--broadcast"])
        .args(["--rpc-url", &anvil.url, "--unlocked", "--sender", OWNER])
        .env("FOUNDRY_OUT", build.join("out"))
        .env("FOUNDRY_CACHE_PATH", build.join("cache"))
        .env("FOUNDRY_BROADCAST", broadcast.path())
        .env("CROSSTIE_BRIDGE", "true")
        .envs(base.iter().chain(more).copied()))
    .await
}

async fn nonce(anvil: &Anvil) -> serde_json::Value {
    anvil.call("eth_getTransactionCount", json!([OWNER, "latest"])).await
}

/// One test, so that the scripts are compiled once.
#[tokio::test]
async fn the_scripts_deploy_what_deploy_does() {
    let (a, b) = tokio::join!(Anvil::start(901, ""), Anvil::start(902, ""));
    let deploy = format!("deploy --json --rpc-url {} --rpc-url {}", a.url, b.url);
    let empty = [a.call("evm_snapshot", json!([])).await, b.call("evm_snapshot", json!([])).await];
    let folder = TempDir::new().unwrap();
    let report = run(crosstie(&deploy).current_dir(&folder)).await.json();
    let [token, original, lockbox] =
        ["L2NativeSuperchainERC20", "SampleERC20", "LockboxSuperchainERC20"]
            .map(|name| report["chains"]["901"][name].as_str().unwrap());

    // Only the original token is put back, so the scripts have everything else to do.
    let code = a.call("eth_getCode", json!([original, "latest"])).await;
    for (anvil, snapshot) in [&a, &b].into_iter().zip(empty) {
        assert_eq!(anvil.call("evm_revert", json!([snapshot])).await, true);
    }
    a.call("anvil_setCode", json!([original, code])).await;
    a.call("evm_mine", json!([])).await;

    let around = [("ORIGINAL_TOKEN", original), ("HOME_CHAIN_ID", "901")];
    let explicit = [
        ("ORIGINAL_NAME", "Sample Original"),
        ("ORIGINAL_SYMBOL", "ORIG"),
        ("ORIGINAL_DECIMALS", "18"),
    ];
    let cases: [(_, _, Variables, Variables, _, _); 5] = [
        ("DeployToken", &a, &SAMPLE, &[], token, true),
        ("DeployToken", &a, &SAMPLE, &[], token, false),
        ("DeployLockbox", &a, &around, &[], lockbox, true),
        ("DeployLockbox", &b, &around, &[("HOME_RPC_URL", &a.url)], lockbox, true),
        ("DeployLockbox", &b, &around, &explicit, lockbox, false),
    ];
    for (name, anvil, base, more, address, deploys) in cases {
        let before = nonce(anvil).await;
        let said = script(name, anvil, base, more).await.ok();
        assert_contains(&said, address);
        assert_contains(&said, &format!("deployed: bool {deploys}"));
        assert_eq!(nonce(anvil).await != before, deploys);
        assert_ne!(anvil.call("eth_getCode", json!([address, "latest"])).await, "0x");
    }

    initial_supply_is_exact(&a).await;
    mistakes_send_nothing(&a, &b, &around, &explicit).await;

    let lagoon = Anvil::start(904, "").await;
    let deploy = format!("deploy --interop.version lagoon --rpc-url {}", lagoon.url);
    run(crosstie(&deploy).current_dir(&folder)).await.ok();
    let classic_token = script("DeployToken", &lagoon, &SAMPLE, &[("CROSSTIE_BRIDGE", "false")]);
    classic_token.await.fails("set CROSSTIE_BRIDGE=true");
}

async fn initial_supply_is_exact(anvil: &Anvil) {
    let (name, supply) = ("Crème, \"Brûlée\" (v2)", "123456789012345678901234567");
    let settings = [
        ("CROSSTIE_BRIDGE", "false"),
        ("SALT", "another salt"),
        ("TOKEN_NAME", name),
        ("TOKEN_DECIMALS", "6"),
        ("INITIAL_SUPPLY", supply),
        ("INITIAL_SUPPLY_CHAIN_ID", "901"),
    ];
    script("DeployToken", anvil, &SAMPLE, &settings).await.ok();

    let (owner, supply): (Address, U256) = (OWNER.parse().unwrap(), supply.parse().unwrap());
    let arguments = (owner, name, "SAMPLE", U256::from(6), supply, 901_u64).abi_encode_params();
    let code = &Bundle::embedded().get("InitialSupplySuperchainERC20").unwrap().bytecode;
    let token = CREATE2_FACTORY
        .create2_from_code(keccak256("another salt"), [&code[..], &arguments].concat());
    assert_eq!(anvil.chain.rpc.read(token, balanceOfCall { owner }).await.unwrap(), supply);
}

async fn mistakes_send_nothing(
    a: &Anvil,
    b: &Anvil,
    around: Variables<'_>,
    explicit: Variables<'_>,
) {
    let before = (nonce(a).await, nonce(b).await);
    let zero = Address::ZERO.to_string();
    for (mistake, reason) in [
        (("TOKEN_DECIMALS", "256"), "at most 255"),
        (("TOKEN_DECIMALS", "six"), "TOKEN_DECIMALS"),
        (("INITIAL_SUPPLY", "1"), "set INITIAL_SUPPLY_CHAIN_ID"),
        (("TOKEN_OWNER", &zero), "the constructor reverted"),
    ] {
        script("DeployToken", b, &SAMPLE, &[mistake]).await.fails(reason);
    }
    let absent = [("ORIGINAL_TOKEN", OWNER), ("HOME_CHAIN_ID", "901")];
    let cases: [(_, Variables, Variables, _); 5] = [
        (b, around, &[], "set HOME_RPC_URL"),
        (b, around, &[("HOME_RPC_URL", &b.url)], "does not serve the chain"),
        (b, around, &explicit[1..], "ORIGINAL_NAME"),
        (a, &absent, &[], "has no code"),
        (a, &absent, explicit, "has no code"),
    ];
    for (anvil, base, more, reason) in cases {
        script("DeployLockbox", anvil, base, more).await.fails(reason);
    }
    assert_eq!((nonce(a).await, nonce(b).await), before);

    let bare = Anvil::start(903, "--disable-default-create2-deployer").await;
    script("DeployToken", &bare, &SAMPLE, &[]).await.fails("no CREATE2 factory");
}
