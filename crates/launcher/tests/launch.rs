//! The launcher, on a workspace whose `crosstie` is slow to build.
#![cfg(target_os = "linux")]

use std::{
    fs,
    path::Path,
    process::{Command, Output},
};

const LAUNCHER: &str = env!("CARGO_BIN_EXE_crosstie-launcher");

/// Runs `command` where `crosstie` is not yet built.
fn first_run(name: &str, command: &mut Command) -> Output {
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&root);
    fs::create_dir_all(root.join("src")).unwrap();
    for (file, text) in [
        ("Cargo.toml", "[workspace]\n[package]\nname = 'crosstie'\nedition = '2024'"),
        // Cargo draws no bar in its first half second.
        ("build.rs", "fn main() { std::thread::sleep(std::time::Duration::from_secs(1)) }"),
        (
            "src/main.rs",
            r#"fn main() {
                print!("{:?}", std::env::args().skip(1).collect::<Vec<_>>());
                std::process::exit(7)
            }"#,
        ),
    ] {
        fs::write(root.join(file), text).unwrap();
    }
    command.env("CARGO_MANIFEST_DIR", root.join("crates/launcher"));
    command.env("CARGO_TARGET_DIR", root.join("target")).output().unwrap()
}

#[test]
fn a_pipe_gets_only_the_programs_output_and_exit_code() {
    let ran = first_run("pipe", Command::new(LAUNCHER).args(["--help", "a b", "--"]));
    assert_eq!(String::from_utf8_lossy(&ran.stderr), "");
    assert_eq!(String::from_utf8_lossy(&ran.stdout), r#"["--help", "a b", "--"]"#);
    assert_eq!(ran.status.code(), Some(7));
}

#[test]
fn a_terminal_gets_a_progress_bar() {
    let mut script = Command::new("script");
    script.args(["-qec", r#""$LAUNCHER""#, "/dev/null"]).env("LAUNCHER", LAUNCHER);
    let ran = first_run("terminal", &mut script);
    let shown = String::from_utf8_lossy(&ran.stdout);
    assert!(shown.contains("/3: crosstie"), "{shown}");
    assert_eq!(ran.status.code(), Some(7));
}
