//! `symbolic`: halmos over the rules in `test/symbolic`.

use std::env;

use crosstie_artifacts::toolchain::Checkout;
use crosstie_cli::{output::Output, tools::SymbolicArgs};

use crate::checks::execute;

pub(crate) fn run(args: SymbolicArgs, output: Output) -> anyhow::Result<()> {
    let checkout = Checkout::find()?;
    checkout.install()?;
    let (root, inherited) = (checkout.root(), env::var_os("PATH").unwrap_or_default());
    let path = env::join_paths(
        [root.join("node_modules/.bin")].into_iter().chain(env::split_paths(&inherited)),
    )?;
    let mut node = crosstie_launcher::command("node");
    node.current_dir(root).env("PATH", path).arg("script/symbolic.mjs");
    execute(node.args(output.json.then_some("--json")).args(args.rules))
}
