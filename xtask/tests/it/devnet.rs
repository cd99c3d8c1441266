//! The `devnet` command as a process.

use crosstie_chain::Rpc;
use serde_json::{Value, json};
use tokio::{net::TcpListener, process::Command};

use crate::support::{Running, assert_contains, crosstie, run, until};

/// The process ids of the anvils that a devnet started.
async fn anvils(devnet: &Running) -> Vec<String> {
    let parent = devnet.child.id().unwrap().to_string();
    let table = run(Command::new("ps").args(["-A", "-o", "ppid=,pid="])).await.ok();
    let rows = table.lines().filter_map(|row| row.trim().split_once(' '));
    rows.filter(|(ppid, _)| *ppid == parent).map(|(_, pid)| pid.trim().to_owned()).collect()
}

async fn all_gone(pids: &[String]) -> Option<()> {
    let states = run(Command::new("ps").args(["-o", "stat=", "-p", &pids.join(",")])).await.stdout;
    states.lines().all(|state| state.starts_with('Z')).then_some(())
}

async fn config(ready: &Value) -> Value {
    Rpc::new(ready["admin"].as_str().unwrap().parse().unwrap())
        .call("admin_getConfig", json!([]))
        .await
        .unwrap()
}

#[tokio::test]
async fn a_clean_start_prints_one_json_line_and_a_stop_leaves_nothing() {
    let logs = tempfile::tempdir().unwrap();
    let devnet =
        Running::start(crosstie("devnet --json --l2.count 5 --logs.directory").arg(logs.path()));
    let (ready, pids) = (devnet.ready().await, anvils(&devnet).await);
    assert_eq!(
        (&ready["l1"]["chainId"], &ready["l2"][4]["chainId"], pids.len()),
        (&json!(900), &json!(905), 6)
    );
    assert!(logs.path().join("anvil-901.log").is_file());
    devnet.signal("INT").await;
    let ran = devnet.finish().await;
    assert_eq!(ran.stderr, "");
    assert_eq!(ran.json(), ready);
    assert!(all_gone(&pids).await.is_some());
}

#[tokio::test]
async fn no_anvil_survives_a_killed_devnet() {
    let devnet = Running::start(&mut crosstie("devnet --json"));
    devnet.ready().await;
    let pids = anvils(&devnet).await;
    assert!(all_gone(&pids).await.is_none());
    devnet.signal("KILL").await;
    until("the anvils' end", async || all_gone(&pids).await).await;
}

#[tokio::test]
async fn a_temporary_folder_too_deep_for_a_socket_will_do() {
    let folder = tempfile::TempDir::with_prefix("x".repeat(120)).unwrap();
    let devnet = Running::start(crosstie("devnet --json").env("TMPDIR", folder.path()));
    let chain = crate::support::connect(devnet.ready().await["l1"]["rpc"].as_str().unwrap()).await;
    assert_eq!(chain.id, 900);
}

#[tokio::test]
async fn a_dying_anvil_ends_the_devnet_with_the_cause() {
    let devnet = Running::start(&mut crosstie("devnet --json"));
    devnet.ready().await;
    let pids = anvils(&devnet).await;
    run(Command::new("sh").args(["-c", r#"kill -9 "$0""#, &pids[1]])).await.ok();
    assert_contains(devnet.finish().await.fails("anvil for chain 90"), "SIGKILL");
    assert!(all_gone(&pids).await.is_some());
}

#[tokio::test]
async fn bad_settings_fail_with_cause_and_fix() {
    let taken = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = taken.local_addr().unwrap().port();
    for flag in ["--admin.port", "--l1.port", "--l2.starting.port"] {
        let error = run(&mut crosstie(&format!("devnet {flag} {port}")))
            .await
            .fails(&format!("127.0.0.1:{port}"));
        assert_contains(error, flag);
    }
    let cases = [
        ("--dependency.set [901]", "at least two"),
        ("--dependency.set [901,903]", "names chain 903"),
        ("--interop.delay 604800", "expiry window"),
        ("--interop.l2tol2cdm.override Cargo.toml", "give a forge artifact"),
    ];
    for (flags, reason) in cases {
        run(&mut crosstie(&format!("devnet {flags}"))).await.fails(reason);
    }
    for flags in ["--l2.count 17", "--dependency.set a", "--block-time 0"] {
        assert_eq!(run(&mut crosstie(&format!("devnet {flags}"))).await.code, Some(2));
    }
}

#[tokio::test]
async fn autorelay_is_set_by_each_form_of_the_flag_and_by_a_dot_env() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join(".env"),
        "\u{feff}SUPERSIM_INTEROP_AUTORELAY=True\r\nSUPERSIM_L2_COUNT = 1\r\n",
    )
    .unwrap();
    let cases = [
        ("", true),
        ("--interop.autorelay=false", false),
        ("--interop.autorelay true", true),
        ("--interop.autorelay", true),
    ];
    for (flag, expected) in cases {
        let devnet =
            Running::start(crosstie(&format!("devnet {flag} --json")).current_dir(&folder));
        let config = config(&devnet.ready().await).await;
        assert_eq!(
            (&config["InteropAutoRelay"], config["L2Configs"].as_array().unwrap().len()),
            (&json!(expected), 1)
        );
    }
    std::fs::write(folder.path().join(".env"), "A=1\nPRIVATE_KEY=secret words\n").unwrap();
    assert!(!run(crosstie("devnet").current_dir(&folder)).await.fails(".env:2").contains("secret"));
}

#[tokio::test]
async fn without_autorelay_the_log_gives_a_command_that_relays() {
    let devnet = Running::start(&mut crosstie("devnet --log.pid"));
    devnet.line("supersim is ready").await;
    assert_contains(devnet.line("Autorelay is off").await, "relay --admin.port");
    let admin = devnet.line("Admin ").await;
    run(&mut crosstie(&format!("send eth 1 --admin.port {}", admin.rsplit(':').next().unwrap())))
        .await
        .ok();
    let hint = devnet.line("is waiting").await;
    assert_contains(&hint, &format!("pid={}", devnet.child.id().unwrap()));
    run(&mut crosstie(hint.split('`').nth(1).unwrap().trim_start_matches("cargo xtask")))
        .await
        .ok();
    devnet.line("relayed on 902").await;
    assert_eq!(devnet.stderr(), "");
}
