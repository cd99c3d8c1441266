//! Makes the examples in `--help` name the program as the user runs it.

use clap::Command;
use crosstie_artifacts::command_name;

/// These need a checkout, so their examples stand as written.
const IN_CHECKOUT: &[&str] = &["build", "test", "lint", "fuzz", "mutate", "dist"];

pub(crate) fn renamed(command: Command) -> Command {
    if IN_CHECKOUT.contains(&command.get_name()) {
        return command;
    }
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    command.after_help(examples.replace("cargo xtask", command_name())).mut_subcommands(renamed)
}
