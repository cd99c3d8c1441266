//! One module for each command.

mod build;
mod dist;
mod fuzz;
mod lint;
mod mutate;
mod symbolic;
mod test;

use crosstie_cli::{output::Output, tools::Tool};

/// Runs one command.
pub fn run(tool: Tool, output: Output) -> anyhow::Result<()> {
    match tool {
        Tool::Build(args) => build::run(args, output),
        Tool::Test(args) => test::run(args, output),
        Tool::Lint(args) => lint::run(args, output),
        Tool::Fuzz(args) => fuzz::run(args, output),
        Tool::Mutate(args) => mutate::run(args, output),
        Tool::Symbolic(args) => symbolic::run(args, output),
        Tool::Dist(args) => dist::run(args, output),
    }
}
