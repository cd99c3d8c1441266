//! Running forge's tests and reading their results, for `fuzz` and `mutate`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, bail, ensure};
use crosstie_artifacts::{
    printable,
    toolchain::{self, Checkout},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tempfile::TempDir;

/// The checkout's forge.
pub(crate) struct Forge {
    checkout: Checkout,
    program: PathBuf,
    scratch: TempDir,
}

impl Forge {
    /// Finds the checkout and installs its tools.
    pub(crate) fn find() -> anyhow::Result<Self> {
        let checkout = Checkout::find()?;
        checkout.install()?;
        Ok(Self { checkout, program: toolchain::forge()?, scratch: TempDir::new()? })
    }

    pub(crate) fn root(&self) -> &Path {
        self.checkout.root()
    }

    /// The settings in force.
    pub(crate) fn config<T: DeserializeOwned>(&self) -> anyhow::Result<T> {
        let ran = self.command().args(["config", "--json"]).output().context("cannot run forge")?;
        ensure!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr).trim());
        serde_json::from_slice(&ran.stdout).context("cannot read `forge config`")
    }

    /// A `forge test` that neither replays an earlier run's failures nor leaves any to a later one.
    pub(crate) fn test(&self) -> Command {
        let failures = self.scratch.path().join(rand::random::<u64>().to_string());
        let mut command = self.command();
        command.arg("test");
        command.env("FOUNDRY_FUZZ_FAILURE_PERSIST_DIR", failures.join("fuzz"));
        command.env("FOUNDRY_INVARIANT_FAILURE_PERSIST_DIR", failures.join("invariant"));
        command.env("FOUNDRY_TEST_FAILURES_FILE", self.scratch.path().join("test-failures"));
        command
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.current_dir(self.root()).stdin(Stdio::null()).env("FOUNDRY_PROFILE", "check");
        command
    }
}

/// What one `forge test` found.
#[derive(Default)]
pub(crate) struct Report {
    /// The files whose tests passed, in part or in whole.
    pub(crate) files: BTreeSet<String>,
    pub(crate) passed: usize,
    pub(crate) failures: Vec<Failure>,
}

/// A test that failed.
#[derive(Serialize)]
pub(crate) struct Failure {
    pub(crate) file: String,
    pub(crate) contract: String,
    /// The function's name, which is `setUp` if no test got to run.
    pub(crate) test: String,
    pub(crate) reason: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{} in {}: {}", self.contract, self.test, self.file, printable(&self.reason))
    }
}

#[derive(Deserialize)]
struct Suite {
    test_results: BTreeMap<String, Outcome>,
}

#[derive(Deserialize)]
struct Outcome {
    status: Status,
    reason: Option<String>,
}

#[derive(Deserialize)]
enum Status {
    Success,
    Failure,
    Skipped,
}

impl Report {
    /// Runs a [`Forge::test`]. Only a named test counts as a failure: code that does not compile,
    /// or a forge that crashes, is an error.
    pub(crate) fn of(test: &mut Command) -> anyhow::Result<Self> {
        let ran = test.arg("--json").output().context("cannot run forge")?;
        match Self::parse(&ran.stdout) {
            Some(report) if ran.status.success() == report.failures.is_empty() => Ok(report),
            _ => bail!(
                "forge gave no test results ({}):\n{}",
                ran.status,
                String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat()).trim()
            ),
        }
    }

    fn parse(json: &[u8]) -> Option<Self> {
        let mut report = Self::default();
        for (name, suite) in serde_json::from_slice::<BTreeMap<String, Suite>>(json).ok()? {
            let (file, contract) = name.rsplit_once(':')?;
            for (signature, outcome) in suite.test_results {
                match outcome.status {
                    Status::Success => {
                        report.files.insert(file.into());
                        report.passed += 1;
                    }
                    Status::Failure => report.failures.push(Failure {
                        file: file.into(),
                        contract: contract.into(),
                        test: signature.split('(').next()?.into(),
                        reason: outcome.reason.unwrap_or_default(),
                    }),
                    Status::Skipped => {}
                }
            }
        }
        Some(report)
    }
}
