//! A switch of chain in the forge kit, as a test of the checkout times it.

use std::process::Command;

use anyhow::{Context, ensure};
use crosstie_artifacts::toolchain::{self, Checkout};
use serde_json::Value;

use super::row::{Row, Target};
use crate::output::note;

const FILE: &str = "test/testing/Switching.t.sol";

pub(super) fn rows() -> anyhow::Result<Vec<Row>> {
    let Ok(checkout) = Checkout::find() else {
        note("skipped the forge kit: run this in a checkout");
        return Ok(Vec::new());
    };
    checkout.install()?;
    let scratch = tempfile::tempdir()?;
    let mut test = Command::new(toolchain::forge()?);
    test.arg("test").current_dir(checkout.root()).env("FOUNDRY_PROFILE", "check");
    test.env("FOUNDRY_TEST_FAILURES_FILE", scratch.path().join("test-failures"));
    test.args(["--match-path", FILE, "--threads", "1", "-vv", "--json"]);
    let ran = test.env("CROSSTIE_SWITCH_ROUNDS", "100").output().context("cannot run forge")?;
    ensure!(ran.status.success(), "{FILE} fails; run it with `forge test` to see why");
    let report: Value = serde_json::from_slice(&ran.stdout)?;
    let milliseconds = |slots: u32| {
        let test = format!("test_selectChain_keeps{slots}SlotsOnTheirChain()");
        let logs = &report[format!("{FILE}:SwitchingTest")]["test_results"][&test]["decoded_logs"];
        let logged = logs[0].as_str().and_then(|micros| micros.parse::<f64>().ok());
        logged.map(|micros| micros / 1000.0).with_context(|| format!("{test} logged no time"))
    };
    let row = Row::new("A kit switch with 1,000 slots, beside 100", "ms", milliseconds(1000)?);
    Ok(vec![row.beside(milliseconds(100)?, Target::AtMost(10.0))])
}
