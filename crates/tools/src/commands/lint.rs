//! `lint`: every formatter, linter and type checker of the checkout.

use std::process::Command;

use crosstie_artifacts::toolchain;
use crosstie_cli::{
    output::Output,
    tools::{Language, LintArgs},
};

use crate::checks::{Checks, execute};

pub(crate) fn run(args: LintArgs, output: Output) -> anyhow::Result<()> {
    let mut checks = Checks::start(output)?;
    let chosen = |language| args.languages.is_empty() || args.languages.contains(&language);
    let check_only = (!args.fix).then_some("--check");

    if chosen(Language::Rust) {
        checks.check("rustfmt", |c| execute(c.cargo().args(["fmt", "--all"]).args(check_only)));
        let clippy = ["clippy", "--workspace", "--all-targets", "--", "--deny", "warnings"];
        checks.check("clippy", |c| execute(c.cargo().args(clippy)));
        let verifier = ["check", "--package", "crosstie-proof", "--no-default-features"];
        checks.check("no_std", |c| execute(c.cargo().args(verifier)));
    }
    if chosen(Language::Solidity) {
        let forge = toolchain::forge()?;
        checks.check("forge fmt", |c| execute(c.command(&forge).arg("fmt").args(check_only)));
        checks.check("forge lint", |c| {
            execute(
                c.command(&forge).env("FOUNDRY_PROFILE", "lint").args(["lint", "--deny", "notes"]),
            )
        });
    }
    if chosen(Language::Js) {
        let biome =
            ["check", "--error-on-warnings"].into_iter().chain(args.fix.then_some("--write"));
        checks.check("biome", |c| execute(npm_tool(c, "biome").args(biome)));
        checks.check("tsc", |c| execute(&mut npm_tool(c, "tsc")));
    }
    checks.finish()
}

fn npm_tool(checks: &Checks, name: &str) -> Command {
    checks.command(checks.checkout.root().join("node_modules/.bin").join(name))
}
