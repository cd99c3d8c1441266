//! `test`: every test suite of the checkout.

use std::{
    env, fs,
    io::{self, IsTerminal},
    process::Command,
};

use anyhow::{Context, ensure};
use clap::ValueEnum;
use crosstie_artifacts::toolchain;
use crosstie_cli::{
    output::Output,
    tools::{Suite, TestArgs},
};

use super::build::Build;
use crate::checks::Checks;

pub(crate) fn run(args: TestArgs, output: Output) -> anyhow::Result<()> {
    let mut checks = Checks::start(output)?;
    // The runners write to a pipe, so they cannot see the terminal.
    let coloured = !output.json && io::stdout().is_terminal() && env::var_os("NO_COLOR").is_none();
    let colour = coloured.then_some("--color=always");
    let chosen = |suite: &&Suite| args.suites.is_empty() || args.suites.contains(suite);
    for suite in Suite::value_variants().iter().filter(chosen) {
        match suite {
            Suite::Bundle => checks.check("bundle", |checks| {
                Build::compile(&checks.checkout)?.require_current(&checks.checkout)
            }),
            Suite::Forge => checks.tests("forge", |checks| {
                let mut forge = checks.command(toolchain::forge()?);
                forge.env("FOUNDRY_PROFILE", "check").arg("test").args(colour);
                Ok(forge)
            }),
            Suite::Rust => checks.tests("rust", |checks| {
                let mut cargo = checks.cargo();
                cargo.args(["test", "--workspace", "--no-fail-fast", "--"]).args(colour);
                Ok(cargo)
            }),
            Suite::Clients => checks.tests("clients", clients),
        }
    }
    checks.finish()
}

fn clients(checks: &Checks) -> anyhow::Result<Command> {
    checks.checkout.install_clients()?;
    // The files are listed here because Node versions disagree on folders and patterns.
    let folder = checks.checkout.root().join("test/clients");
    let mut files = Vec::new();
    for entry in
        fs::read_dir(&folder).with_context(|| format!("cannot read {}", folder.display()))?
    {
        files.push(entry?.path());
    }
    files.retain(|path| path.to_string_lossy().ends_with(".test.js"));
    files.sort();
    ensure!(!files.is_empty(), "{} holds no *.test.js file", folder.display());

    let mut node = checks.command("node");
    node.args(["--test", "--test-reporter=spec"]).args(files);
    node.env("CROSSTIE_BIN", checks.build_binary(false)?);
    Ok(node)
}
