//! Groups the commands in `--help`, and makes its examples name the program as the user runs it.

use std::fmt::Write;

use clap::Command;
use crosstie_artifacts::command_name;

/// These need a checkout, so their examples stand as written.
const IN_CHECKOUT: &[&str] = &["build", "test", "lint", "fuzz", "mutate", "symbolic", "dist"];

/// What each group's commands are for. The last group has all the others.
const GROUPS: [(&str, &[&str]); 7] = [
    ("run local chains", &["devnet", "fork"]),
    ("deploy", &["init", "deploy", "check", "verify"]),
    (
        "send and follow",
        &["send", "status", "relay", "refund", "deposit", "withdraw", "channels", "agglayer"],
    ),
    ("run a service", &["relayer", "monitor", "verifier", "prover", "watcher"]),
    ("prove facts of a chain", &["prove", "check-proof"]),
    ("work on Crosstie, in a checkout", IN_CHECKOUT),
    ("measure and set up", &[]),
];

pub(crate) fn renamed(command: Command) -> Command {
    if IN_CHECKOUT.contains(&command.get_name()) {
        return command;
    }
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    command.after_help(examples.replace("cargo xtask", command_name())).mut_subcommands(renamed)
}

/// clap has one heading for all commands, so the list is written here.
pub(crate) fn grouped(program: Command) -> Command {
    let (styles, mut list) = (program.get_styles(), String::new());
    let (heading, literal) = (styles.get_header(), styles.get_literal());
    let group_of = |name: &str| {
        GROUPS.iter().position(|(_, names)| names.contains(&name)).unwrap_or(GROUPS.len() - 1)
    };
    for (index, (purpose, names)) in GROUPS.iter().enumerate() {
        let mut members = Vec::from_iter(
            program.get_subcommands().filter(|command| group_of(command.get_name()) == index),
        );
        members.sort_by_key(|command| names.iter().position(|name| *name == command.get_name()));
        // Writing to a string cannot fail.
        let _ = writeln!(list, "\n{heading}Commands to {purpose}:{heading:#}");
        for command in members {
            let about = command.get_about().map(ToString::to_string).unwrap_or_default();
            let _ = writeln!(list, "  {literal}{:<12}{literal:#} {about}", command.get_name());
        }
    }
    let template = format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n{list}\n{heading}Options:{heading:#}\n{{options}}{{after-help}}"
    );
    program.help_template(template)
}
