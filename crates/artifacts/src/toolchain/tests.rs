//! The search for tools, on machines made of shell scripts.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    thread,
};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Checkout, foundry, host::Host, npm};

/// A folder with a `bin` that is the whole of PATH, and a `home`.
struct Machine {
    dir: TempDir,
    host: Host,
    checkout: Option<Checkout>,
}

impl Machine {
    fn bare() -> Self {
        let dir = TempDir::new().unwrap();
        let variables = [("PATH", "bin"), ("HOME", "home"), ("XDG_CACHE_HOME", "home/cache")]
            .map(|(name, folder)| (name.into(), dir.path().join(folder).into()));
        Self { host: Host { variables: variables.into() }, checkout: None, dir }
    }

    /// Has Node, and an npm that logs each run and "installs" anvil as the real one lays it out.
    fn with_node() -> Self {
        let machine = Self::bare();
        machine.script("bin/node", "echo v20.0.0");
        let native = npm::native_package("anvil");
        machine.script(
            "bin/npm",
            &format!(
                r#"echo "$*" >> '{log}'
                rm -rf node_modules
                mkdir -p node_modules/.bin node_modules/{native}/bin
                grep -o 'node_modules/[^"]*' package-lock.json | xargs mkdir -p
                touch node_modules/{native}/bin/anvil
                ln -s ../@foundry-rs/anvil/bin.mjs node_modules/.bin/anvil
                cp package-lock.json node_modules/.package-lock.json"#,
                log = machine.path("npm.log").display()
            ),
        );
        machine
    }

    fn in_checkout(mut self) -> Self {
        self.write("repo/foundry.toml", "");
        self.write("repo/crates/artifacts/bundle/contracts.json", "");
        self.write("repo/package-lock.json", &lockfile("1.0.0").to_string());
        self.checkout = Checkout::around(&self.path("repo/crates/artifacts"));
        self
    }

    fn path(&self, path: &str) -> PathBuf {
        self.dir.path().join(path)
    }

    fn write(&self, path: &str, content: &str) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
    }

    /// `install` makes the copy that is run: a file that this process wrote could still be open in
    /// another thread's fork, and then fail with "text file busy".
    fn script(&self, path: &str, body: &str) -> PathBuf {
        let draft = format!("{path}.draft");
        self.write(&draft, &format!("#!/bin/sh\n{body}\n"));
        let copied = Command::new("install").arg(self.path(&draft)).arg(self.path(path)).status();
        assert!(copied.unwrap().success());
        self.path(path)
    }

    fn set(&mut self, name: &str, value: impl AsRef<Path>) {
        self.host.variables.insert(name.into(), value.as_ref().into());
    }

    fn anvil(&self) -> PathBuf {
        foundry::find(&self.host, self.checkout.as_ref(), "anvil").unwrap()
    }

    fn refusal(&self) -> String {
        foundry::find(&self.host, self.checkout.as_ref(), "anvil").unwrap_err().to_string()
    }

    fn installs(&self) -> usize {
        fs::read_to_string(self.path("npm.log")).unwrap_or_default().lines().count()
    }
}

fn native() -> String {
    format!("node_modules/{}", npm::native_package("anvil"))
}

fn lockfile(solc: &str) -> Value {
    json!({ "packages": {
        "": { "name": "crosstie" },
        "node_modules/solc": { "version": solc, "integrity": "sha512-a" },
        "node_modules/other-platform": { "version": "1.0.0", "optional": true },
        native(): { "version": "1.7.1", "optional": true },
    }})
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "no {part:?} in {message:?}");
    }
}

#[test]
fn the_override_beats_the_checkout() {
    let mut machine = Machine::with_node().in_checkout();
    let own = machine.script("own/anvil", "echo anvil Version: 99.0.0-nightly");
    machine.set("CROSSTIE_ANVIL", &own);
    assert_eq!((machine.anvil(), machine.installs()), (own, 0));

    machine.set("CROSSTIE_ANVIL", "");
    assert!(machine.anvil().starts_with(machine.path("repo")));
}

#[test]
fn an_unsuitable_override_is_refused_with_the_fix() {
    let mut machine = Machine::with_node();
    machine.set("CROSSTIE_ANVIL", machine.path("anvil"));
    assert_mentions(&machine.refusal(), &["CROSSTIE_ANVIL", "cannot be run", "unset it"]);

    machine.script("anvil", "echo 'anvil 0.2.0 (5ac78a9 2024-09-19T00:19:44.1Z)'");
    assert_mentions(&machine.refusal(), &["is version 0.2.0, older than", "or later"]);

    machine.script("anvil", r"printf 'no\033[2J' >&2; exit 1");
    assert_mentions(&machine.refusal(), &["does not report a version", r"no\u{1b}[2J"]);
}

#[test]
fn a_checkout_installs_once_and_ignores_path() {
    let machine = Machine::with_node().in_checkout();
    machine.script("bin/anvil", "echo anvil Version: 99.0.0");
    let expected = machine.path("repo").join(native()).join("bin/anvil");
    assert_eq!(machine.anvil(), expected);
    let log = fs::read_to_string(machine.path("npm.log")).unwrap();
    assert!(log.starts_with("ci --ignore-scripts --include=dev --include=optional"), "{log}");

    // Once installed, anvil is found without Node.
    fs::remove_file(machine.path("bin/node")).unwrap();
    assert_eq!((machine.anvil(), machine.installs()), (expected, 1));
}

#[test]
fn npx_runs_the_native_tool() {
    let machine = Machine::with_node().in_checkout();
    let anvil = machine.anvil().canonicalize().unwrap();
    assert_eq!(machine.path("repo/node_modules/.bin/anvil").canonicalize().unwrap(), anvil);
}

#[test]
fn packages_that_differ_from_the_lockfile_are_installed_again() {
    let machine = Machine::with_node().in_checkout();
    let installs_after = |edit: &dyn Fn(&mut Value)| {
        machine.anvil();
        let before = machine.installs();
        let mut installed = lockfile("1.0.0");
        edit(&mut installed["packages"]);
        machine.write("repo/node_modules/.package-lock.json", &installed.to_string());
        machine.anvil();
        machine.installs() - before
    };
    let forget = |packages: &mut Value, path: &str| {
        packages.as_object_mut().unwrap().remove(path).unwrap();
    };
    assert_eq!(installs_after(&|p| forget(p, "node_modules/other-platform")), 0);
    assert_eq!(installs_after(&|p| forget(p, "node_modules/solc")), 1);
    assert_eq!(installs_after(&|p| forget(p, &native())), 1);
    assert_eq!(installs_after(&|p| p["node_modules/solc"]["version"] = json!("0.9.0")), 1);
    assert_eq!(installs_after(&|p| p["node_modules/solc"]["integrity"] = json!("sha512-b")), 1);
    assert_eq!(
        installs_after(&|_| fs::remove_dir(machine.path("repo/node_modules/solc")).unwrap()),
        1
    );
}

#[test]
fn concurrent_callers_share_one_installation() {
    let machine = Machine::with_node().in_checkout();
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| assert!(machine.anvil().is_file()));
        }
    });
    assert_eq!(machine.installs(), 1);
}

#[test]
fn each_missing_prerequisite_is_named_with_its_fix() {
    let machine = Machine::bare().in_checkout();
    assert_mentions(&machine.refusal(), &["Node.js is not on PATH", "install Node.js 20 or later"]);

    machine.script("bin/node", "echo v18.19.1");
    assert_mentions(&machine.refusal(), &["is version 18.19.1", "install Node.js 20 or later"]);

    machine.script("bin/node", "echo v22.1.0");
    assert_mentions(&machine.refusal(), &["npm is not on PATH", "install it"]);

    machine.script("bin/npm", "exit 7");
    assert_mentions(&machine.refusal(), &["`npm ci` failed", "7", "try again"]);

    machine.script("bin/npm", "exit 0");
    assert_mentions(&machine.refusal(), &["npm installed no anvil", "set CROSSTIE_ANVIL"]);
}

#[test]
fn outside_a_checkout_the_first_suitable_anvil_on_path_is_used() {
    let mut machine = Machine::bare();
    machine.script("old/anvil", "echo anvil Version: 1.3.5-stable");
    let pinned = npm::pinned_version("anvil");
    let good = machine.script("new/anvil", &format!("echo anvil Version: {pinned}-stable"));
    let path = std::env::join_paths(["none", "old", "new"].map(|dir| machine.path(dir))).unwrap();
    machine.set("PATH", path);
    assert_eq!(machine.anvil(), good);
}

#[test]
fn outside_a_checkout_only_the_pinned_anvil_is_cached() {
    let machine = Machine::with_node();
    machine.script("bin/anvil", "echo anvil Version: 1.3.5-stable");
    let cache =
        machine.path(&format!("home/cache/crosstie/anvil-{}", npm::pinned_version("anvil")));
    assert!(machine.anvil().starts_with(&cache));
    assert!(machine.anvil().is_file());
    assert_eq!(machine.installs(), 1);

    let lock: Value =
        serde_json::from_slice(&fs::read(cache.join("package-lock.json")).unwrap()).unwrap();
    assert!(lock["packages"][native()]["integrity"].as_str().unwrap().starts_with("sha512-"));
    assert!(lock["packages"]["node_modules/solc"].is_null());
}

#[test]
fn the_cache_falls_back_to_the_home_folder() {
    let mut machine = Machine::with_node();
    machine.set("XDG_CACHE_HOME", "");
    assert!(machine.anvil().starts_with(machine.path("home")));

    machine.set("HOME", "");
    assert_mentions(&machine.refusal(), &["no cache folder", "set HOME"]);
}

#[test]
fn an_old_anvil_without_node_gets_both_fixes() {
    let machine = Machine::bare();
    machine.script("bin/anvil", "echo anvil Version: 1.3.5-stable");
    assert_mentions(&machine.refusal(), &["is version 1.3.5", "install Node.js", "foundryup"]);
}

#[test]
fn another_foundry_project_is_not_a_checkout() {
    let machine = Machine::bare();
    machine.write("theirs/foundry.toml", "");
    machine.write("theirs/package-lock.json", "{}");
    assert!(Checkout::around(&machine.path("theirs")).is_none());
}
