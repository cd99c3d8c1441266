//! Running a list of checks on the checkout, for `test` and `lint`.

use std::{
    ffi::OsStr,
    io::{self, BufRead, BufReader},
    path::PathBuf,
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, ensure};
use crosstie_artifacts::toolchain::Checkout;
use crosstie_cli::output::Output;
use serde::Serialize;
use serde_json::{Value, json};

use crate::skipped;

/// Runs checks one after another, carrying on after a failure so that one run shows them all.
pub(crate) struct Checks {
    pub(crate) checkout: Checkout,
    output: Output,
    outcomes: Vec<Outcome>,
}

#[derive(Serialize)]
struct Outcome {
    name: &'static str,
    passed: bool,
    /// How many tests were skipped.
    skipped: usize,
    seconds: f64,
}

impl Outcome {
    fn summary(&self) -> String {
        let Self { name, passed, skipped, seconds } = self;
        let verdict = if *passed { "ok" } else { "FAILED" };
        let skipped = if *skipped > 0 { format!("  {skipped} skipped") } else { String::new() };
        format!("{verdict:<6} {name:<12} {seconds:>6.1} s{skipped}")
    }
}

impl Checks {
    /// Finds the checkout and installs its tools.
    pub(crate) fn start(output: Output) -> anyhow::Result<Self> {
        let checkout = Checkout::find()?;
        checkout.install()?;
        Ok(Self { checkout, output, outcomes: Vec::new() })
    }

    /// A command that runs in the checkout's root, and keeps stdout clear under `--json`.
    pub(crate) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        self.in_root(crosstie_launcher::command(program))
    }

    /// The same for cargo.
    pub(crate) fn cargo(&self) -> Command {
        self.in_root(crosstie_launcher::cargo())
    }

    fn in_root(&self, mut command: Command) -> Command {
        command.current_dir(self.checkout.root()).stdin(Stdio::null());
        if self.output.json {
            command.stdout(io::stderr());
        }
        command
    }

    /// Builds the checkout's `crosstie`, and gives its path.
    pub(crate) fn build_binary(&self, release: bool) -> anyhow::Result<PathBuf> {
        let mut cargo = self.cargo();
        cargo.args(["build", "--locked", "--workspace", "--bin", "crosstie"]);
        cargo.arg("--message-format=json-render-diagnostics").args(release.then_some("--release"));
        (stdout_of(&mut cargo)?.lines())
            .filter_map(|line| serde_json::from_str::<Value>(line).ok())
            .find_map(|message| message["executable"].as_str().map(PathBuf::from))
            .context("cargo built no executable")
    }

    /// Runs one check and records how it went.
    pub(crate) fn check(
        &mut self,
        name: &'static str,
        check: impl FnOnce(&Self) -> anyhow::Result<()>,
    ) {
        self.record(name, |checks, _| check(checks));
    }

    /// Runs a test runner as one check, and counts the tests that it skips.
    pub(crate) fn tests(
        &mut self,
        name: &'static str,
        runner: impl FnOnce(&Self) -> anyhow::Result<Command>,
    ) {
        self.record(name, |checks, skipped| {
            let mut command = runner(checks)?;
            let program = command.get_program().display().to_string();
            let mut child = (command.stdout(Stdio::piped()).spawn())
                .with_context(|| format!("cannot run {program}"))?;
            let stdout = BufReader::new(child.stdout.take().expect("stdout is piped"));
            for line in stdout.split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line);
                *skipped += skipped::count(&line);
                say(checks.output, &line);
            }
            let status = child.wait()?;
            ensure!(status.success(), "{program} ended with {status}");
            Ok(())
        });
    }

    fn record(
        &mut self,
        name: &'static str,
        check: impl FnOnce(&Self, &mut usize) -> anyhow::Result<()>,
    ) {
        note(&format!("==> {name}"));
        let (started, mut skipped) = (Instant::now(), 0);
        let result = check(self, &mut skipped);
        if let Err(error) = &result {
            note(&format!("{name} failed: {error:#}"));
        }
        let seconds = started.elapsed().as_millis() as f64 / 1000.0;
        self.outcomes.push(Outcome { name, passed: result.is_ok(), skipped, seconds });
    }

    /// Prints the summary, and fails if any check did.
    pub(crate) fn finish(self) -> anyhow::Result<()> {
        let failed: Vec<_> = self.outcomes.iter().filter(|o| !o.passed).map(|o| o.name).collect();
        self.output.document(&json!({ "passed": failed.is_empty(), "checks": self.outcomes }));
        say(self.output, "");
        for outcome in &self.outcomes {
            say(self.output, &outcome.summary());
        }
        ensure!(failed.is_empty(), "these checks failed: {}", failed.join(", "));
        Ok(())
    }
}

/// Runs `command` to its end, and fails unless it succeeds.
pub(crate) fn execute(command: &mut Command) -> anyhow::Result<()> {
    let program = command.get_program().display().to_string();
    let status = command.status().with_context(|| format!("cannot run {program}"))?;
    ensure!(status.success(), "{program} ended with {status}");
    Ok(())
}

/// Like [`execute`], and gives what it printed.
pub(crate) fn stdout_of(command: &mut Command) -> anyhow::Result<String> {
    let program = command.get_program().display().to_string();
    let output = (command.stdout(Stdio::piped()).stderr(Stdio::inherit()).output())
        .with_context(|| format!("cannot run {program}"))?;
    ensure!(output.status.success(), "{program} ended with {}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

fn say(output: Output, line: &str) {
    // The test runner captures only the macro, and a passing test must not print "FAILED".
    if cfg!(test) { println!("{line}") } else { output.say(line) }
}

fn note(line: &str) {
    if cfg!(test) { println!("{line}") } else { crosstie_cli::output::note(line) }
}

#[cfg(test)]
mod tests {
    use std::env;

    use super::*;

    fn checks() -> Checks {
        let checkout = Checkout::find().unwrap();
        Checks { checkout, output: Output { json: false }, outcomes: Vec::new() }
    }

    #[test]
    fn a_failed_check_fails_the_run_but_does_not_stop_it() {
        let mut checks = checks();
        checks.check("exits", |checks| execute(&mut checks.command("false")));
        checks.check("passes", |checks| execute(&mut checks.command("true")));
        checks.check("missing", |checks| execute(&mut checks.command("./no-such-program")));
        assert_eq!(checks.finish().unwrap_err().to_string(), "these checks failed: exits, missing");
    }

    #[test]
    fn the_summary_counts_skipped_tests_of_passing_and_failing_runners() {
        let mut checks = checks();
        for (name, code) in [("passes", 0), ("fails", 1)] {
            checks.tests(name, |checks| {
                let total = "echo 'test result: ok. 1 passed; 0 failed; 2 ignored; 0 measured'";
                let mut runner = checks.command("sh");
                runner.arg("-c").arg(format!("{total}; {total}; exit {code}"));
                Ok(runner)
            });
        }
        assert!(checks.outcomes.iter().all(|outcome| outcome.summary().ends_with("  4 skipped")));
        assert_eq!(checks.finish().unwrap_err().to_string(), "these checks failed: fails");
    }

    #[test]
    fn children_inherit_cargo_settings_but_not_this_package() {
        assert!(env::var_os("CARGO_PKG_NAME").is_some(), "run this test through cargo");
        let listed = checks().command("env").output().unwrap().stdout;
        let listed = String::from_utf8_lossy(&listed);
        let has = |prefix| listed.lines().any(|line| line.starts_with(prefix));
        assert!(has("CARGO="));
        assert!(!has("CARGO_PKG_") && !has("CARGO_MANIFEST_"));
    }
}
