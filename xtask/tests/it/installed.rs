//! The archive of `dist`, used with no checkout in sight, and the shell completions.

use std::{
    env, fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
};

use crosstie_artifacts::{Bundle, toolchain};
use sha2::{Digest, Sha256};
use tempfile::TempDir;
use tokio::process::Command;

use crate::support::{assert_contains, crosstie, run};

/// A user's machine: `bin` leads its PATH, and `work` and `cache` start empty.
struct Machine(TempDir);

impl Machine {
    fn new() -> Self {
        let machine = Self(TempDir::new().unwrap());
        for folder in ["bin", "work", "cache"] {
            fs::create_dir(machine.path(folder)).unwrap();
        }
        for tool in ["node", "npm"] {
            let path = env::var_os("PATH").unwrap();
            let found = env::split_paths(&path).map(|dir| dir.join(tool)).find(|p| p.is_file());
            symlink(found.unwrap(), machine.path("bin").join(tool)).unwrap();
        }
        machine
    }

    fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    /// Runs the main job, and returns whether it installed anvil.
    async fn deploy(&self, binary: &Path) -> bool {
        let mut command = Command::new(binary);
        for (name, _) in env::vars() {
            if ["CARGO", "CROSSTIE_", "SUPERSIM_", "PRIVATE_KEY"]
                .iter()
                .any(|p| name.starts_with(p))
            {
                command.env_remove(name);
            }
        }
        let ran = run(command
            .args(["deploy", "--admin.port", "0"])
            .current_dir(self.path("work"))
            .env("PATH", format!("{}:/usr/bin:/bin", self.path("bin").display()))
            .env("XDG_CACHE_HOME", self.path("cache"))
            // Installing the checkout's tools has left anvil in npm's own cache.
            .env("npm_config_prefer_offline", "true"))
        .await;
        let installed = ran.stderr.contains("Installing the pinned anvil");
        assert_contains(ran.ok(), "Moved 100 from 902 to 901");
        installed
    }
}

#[tokio::test]
async fn the_archive_deploys_in_an_empty_folder() {
    let out = TempDir::new().unwrap();
    let report = run(crosstie("dist --debug --json --out-dir").arg(out.path())).await.json();
    let field = |name: &str| report[name].as_str().unwrap();
    let top = format!("crosstie-{}-{}", env!("CARGO_PKG_VERSION"), field("target"));
    assert!(field("target").starts_with(env::consts::ARCH));
    assert_eq!(Path::new(field("archive")), out.path().join(format!("{top}.tar.gz")));
    let sha256 = format!("{:x}", Sha256::digest(fs::read(field("archive")).unwrap()));
    assert_eq!(field("sha256"), sha256);
    let line = fs::read_to_string(field("checksumFile")).unwrap();
    assert_eq!(line, format!("{sha256}  {top}.tar.gz\n"));

    run(Command::new("tar").args(["-xzf", field("archive")]).current_dir(&out)).await.ok();
    let packages = report["npmPackages"].as_array().unwrap();
    assert_eq!(packages.len(), 2);
    assert!(packages.iter().all(|path| Path::new(path.as_str().unwrap()).is_file()));
    assert_eq!(fs::read_dir(&out).unwrap().count(), 5, "the four files and one top folder");
    let top = out.path().join(top);
    for file in ["LICENSE", "README.md", "docs/install.md", "completions/_crosstie"] {
        assert!(top.join(file).is_file(), "{file}");
    }
    assert_eq!(
        Bundle::load(top.join("bundle")).unwrap().iter().len(),
        Bundle::embedded().iter().len()
    );
    let script = fs::read_to_string(top.join("completions/crosstie.bash")).unwrap();
    assert_eq!(complete(&script, "compl").await, "completions");

    let binary = top.join("crosstie");
    let suitable = Machine::new();
    symlink(toolchain::anvil().unwrap(), suitable.path("bin/anvil")).unwrap();
    assert!(!suitable.deploy(&binary).await);
    assert_eq!(fs::read_dir(suitable.path("cache")).unwrap().count(), 0);

    let bare = Machine::new();
    assert!(bare.deploy(&binary).await);
    assert!(bare.path("cache/crosstie").is_dir());

    // An old anvil is asked for its version, and passed over for the one that is now cached.
    let (draft, log) = (bare.path("draft"), bare.path("anvil.log"));
    let old = format!("#!/bin/sh\necho \"$*\" >> '{}'\necho anvil 0.2.0\n", log.display());
    fs::write(&draft, old).unwrap();
    run(Command::new("install").arg(draft).arg(bare.path("bin/anvil"))).await.ok();
    assert!(!bare.deploy(&binary).await);
    assert!(fs::read_to_string(log).unwrap().lines().all(|line| line == "--version"));
}

#[tokio::test]
async fn examples_name_the_installed_binary_unless_they_need_a_checkout() {
    for (command, example) in [
        ("", "  crosstie deploy"),
        ("send eth", "  crosstie send eth"),
        ("lint", "  cargo xtask lint"),
    ] {
        let help = run(crosstie(command).arg("--help").env_remove("CARGO_PKG_NAME")).await.ok();
        assert_contains(help, example);
    }
}

#[tokio::test]
async fn dist_refuses_an_unusable_folder_before_it_builds() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let ran = run(crosstie("dist --debug --out-dir").arg(file.path())).await;
    ran.fails("choose another --out-dir");
}

/// What bash offers for the last of `words`, through the function that `script` registers.
async fn complete(script: &str, words: &str) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, script).unwrap();
    let press_tab = r#"source "$0"
        COMP_WORDS=(crosstie "$@") COMP_CWORD=$#
        registered=$(complete -p crosstie); registered=${registered#*-F }
        ${registered%% *} crosstie "${COMP_WORDS[$#]}" "${COMP_WORDS[$#-1]}"
        echo -n "${COMPREPLY[*]}""#;
    run(Command::new("bash").args(["-c", press_tab]).arg(file.path()).args(words.split(' ')))
        .await
        .ok()
}

#[tokio::test]
async fn bash_completes_commands_flags_and_values() {
    let script = run(&mut crosstie("completions bash")).await.ok();
    for (typed, offered) in
        [("depl", "deploy"), ("deploy --kee", "--keep"), ("completions fi", "fish"), ("nope", "")]
    {
        assert_eq!(complete(&script, typed).await, offered);
    }
}

#[tokio::test]
async fn each_shell_gets_its_own_script() {
    for (shell, mark) in [
        ("zsh", "#compdef crosstie"),
        ("fish", "complete -c crosstie"),
        ("elvish", "arg-completer[crosstie]"),
        ("PowerShell", "Register-ArgumentCompleter"),
    ] {
        let report = run(crosstie("completions --json").arg(shell)).await.json();
        assert_contains(report["script"].as_str().unwrap(), mark);
    }
    assert_eq!(run(&mut crosstie("completions tcsh")).await.code, Some(2));
}
