//! `fuzz`: the fuzz and invariant tests, for as long as asked, with seeds never tried before.

use std::{process::Command, time::Instant};

use alloy_primitives::U256;
use anyhow::{bail, ensure};
use crosstie_cli::{
    output::{self, Output},
    tools::FuzzArgs,
};
use serde_json::json;

use crate::forge::{Failure, Forge, Report};

/// Matches the signature of every test that depends on the seed.
const RANDOMISED: &str = r"^(test\w*\([^)]|invariant|statefulFuzz)";

pub(crate) fn run(args: FuzzArgs, output: Output) -> anyhow::Result<()> {
    let forge = Forge::find()?;
    let started = Instant::now();
    let mut seeds = Vec::new();
    let failure = loop {
        let seed = args.seed.unwrap_or_else(|| U256::from(rand::random::<u64>()));
        seeds.push(format!("{seed:#x}"));
        output::note(format_args!("round {}, seed {seed:#x}", seeds.len()));
        // Nobody would see this run's call sequence, and shortening it takes minutes.
        let report =
            Report::of(round(&args, &forge, seed).env("FOUNDRY_INVARIANT_SHRINK_RUN_LIMIT", "0"))?;
        if let Some(failure) = report.failures.into_iter().next() {
            break Some((reproduction(seed, &failure), failure));
        }
        ensure!(report.passed > 0, "every test that matches was skipped");
        if args.seed.is_some() || started.elapsed() >= args.minutes {
            break None;
        }
    };

    let (reproduce, failure) = failure.unzip();
    output.document(&json!({
        "passed": failure.is_none(), "seeds": seeds, "failure": failure, "reproduce": reproduce,
    }));
    if let (Some(failure), Some(reproduce)) = (failure, reproduce) {
        if let Some(seed) = args.seed {
            // forge prints counterexamples and traces only when it is not asked for JSON.
            round(&args, &forge, seed).arg("-vvv").stdout(std::io::stderr()).status()?;
        }
        bail!("{failure}\nreproduce it with:\n  {reproduce}");
    }
    output.say(format_args!("no failure in {} s", started.elapsed().as_secs()));
    Ok(())
}

/// One round: more and longer runs than `cargo xtask test` makes. The sizes are fixed, so that
/// the seed alone decides the outcome.
fn round(args: &FuzzArgs, forge: &Forge, seed: U256) -> Command {
    let mut command = forge.test();
    // With more threads, the inputs would depend on their number, and on which is first to fail.
    command.args(["--fuzz-seed", &format!("{seed:#x}"), "--threads", "1", "--fail-fast"]);
    command.arg(format!("--match-test={}", args.match_test.as_deref().unwrap_or(RANDOMISED)));
    command.args(args.match_contract.iter().map(|regex| format!("--match-contract={regex}")));
    command.envs([
        // forge takes these from the files that the filters select, so a reproduction, which
        // selects one, would get other inputs.
        ("FOUNDRY_FUZZ_MAX_FUZZ_DICTIONARY_LITERALS", "0"),
        ("FOUNDRY_FUZZ_RUNS", "2048"),
        ("FOUNDRY_INVARIANT_RUNS", "8"),
        ("FOUNDRY_INVARIANT_DEPTH", "192"),
    ]);
    command
}

fn reproduction(seed: U256, failure: &Failure) -> String {
    let Failure { contract, test, .. } = failure;
    let command = format!("cargo xtask fuzz --seed {seed:#x} --match-contract '^{contract}$'");
    match test.as_str() {
        "setUp" | "constructor" => command,
        test => format!(r"{command} --match-test '^{test}\b'"),
    }
}
