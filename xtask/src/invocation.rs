//! Command lines that were written for supersim.

use std::{env, ffi::OsString, path::Path};

use clap::{Command, error::ErrorKind};

/// The program's arguments. Under the name `supersim` they are the devnet's, with its preset.
pub(crate) fn arguments(program: &mut Command) -> Vec<OsString> {
    let mut arguments = Vec::from_iter(env::args_os());
    let word =
        |index: usize| arguments.get(index).and_then(|text| text.to_str()).unwrap_or_default();
    let flag =
        word(1).strip_prefix("--").and_then(|flag| flag.split('=').next()).map(str::to_owned);
    if Path::new(word(0)).file_name().is_some_and(|name| name == "supersim") {
        if flag.as_deref() != Some("version") {
            let has_preset =
                arguments.iter().any(|text| text.to_string_lossy().starts_with("--preset"));
            arguments.splice(
                1..1,
                ["devnet"]
                    .into_iter()
                    .chain((!has_preset).then_some("--preset=supersim"))
                    .map(OsString::from),
            );
        }
    } else if let Some(flag) = flag {
        let devnet = program.find_subcommand("devnet").expect("there is such a command");
        if devnet.get_arguments().any(|known| known.get_long() == Some(&flag)) {
            let advice = format!(
                "--{flag} is a flag of `devnet`; run `{} devnet --{flag}`",
                crosstie_artifacts::command_name()
            );
            program.error(ErrorKind::UnknownArgument, advice).exit();
        }
    }
    arguments
}
