//! The arguments of the commands that `crosstie-tools` runs. `crosstie` parses them too, so that
//! help, completions and usage errors need no checkout.

use std::{path::PathBuf, time::Duration};

use alloy_primitives::U256;
use clap::{Subcommand, ValueEnum};

#[derive(Subcommand)]
#[allow(missing_docs, reason = "clap would show these in place of each command's own text")]
pub enum Tool {
    Build(BuildArgs),
    Test(TestArgs),
    Lint(LintArgs),
    Fuzz(FuzzArgs),
    Mutate(MutateArgs),
    Symbolic(SymbolicArgs),
    Dist(DistArgs),
}

/// Compile the contracts into the bundle that the binary embeds
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask build --check")]
pub struct BuildArgs {
    /// Write nothing, and fail if the committed bundle or init-code hashes are out of date
    #[arg(long)]
    pub check: bool,
}

/// Install the pinned tools and run the tests
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo xtask test\n  cargo xtask test forge clients")]
pub struct TestArgs {
    /// The suites to run [default: all]
    #[arg(value_enum, ignore_case = true, value_name = "SUITE")]
    pub suites: Vec<Suite>,
}

/// A group of tests.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Suite {
    /// The committed bundle and init-code hashes match the sources
    Bundle,
    /// The Solidity tests
    Forge,
    /// The Rust tests
    Rust,
    /// viem and cast against a devnet
    Clients,
}

/// Check formatting, lints and types in Rust, Solidity and JavaScript
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo xtask lint\n  cargo xtask lint --fix solidity")]
pub struct LintArgs {
    /// The languages to check [default: all]
    #[arg(value_enum, ignore_case = true, value_name = "LANGUAGE")]
    pub languages: Vec<Language>,

    /// Format the files instead of checking their format; other findings are still reported
    #[arg(long)]
    pub fix: bool,
}

/// A group of linters.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Language {
    /// rustfmt, clippy, and that proof verification builds without `std`
    Rust,
    /// forge fmt and forge lint
    Solidity,
    /// biome and tsc
    Js,
}

/// Run the fuzz and invariant tests with new seeds until the time is up
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo xtask fuzz --minutes 30\n  \
                        cargo xtask fuzz --seed 0x5eed --match-test invariant_")]
pub struct FuzzArgs {
    /// Start no new round after this long; the first always runs
    #[arg(long, default_value = "10", value_name = "N", value_parser = minutes)]
    pub minutes: Duration,

    /// Run the one round that has this seed, and show forge's own report
    #[arg(long, conflicts_with = "minutes")]
    pub seed: Option<U256>,

    /// Only test contracts whose name matches
    #[arg(long, value_name = "REGEX")]
    pub match_contract: Option<String>,

    /// Only tests whose name matches [default: those that take arguments, and invariants]
    #[arg(long, value_name = "REGEX")]
    pub match_test: Option<String>,
}

/// Remove each guard in the contracts in turn, and fail unless a forge test notices
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo xtask mutate\n  cargo xtask mutate contracts/token")]
pub struct MutateArgs {
    /// Files or folders whose guards to remove [default: all production contracts]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

/// Prove the rules that guard money with halmos, which is installed on first use
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask symbolic")]
pub struct SymbolicArgs {
    /// Only rules whose name matches [default: all]
    #[arg(value_name = "REGEX")]
    pub rules: Option<String>,
}

/// Build the binary, and pack it with the manual, completions and compiled contracts, and for npm
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask dist")]
pub struct DistArgs {
    /// Pack the debug build, uncompressed, to try the archive quickly
    #[arg(long)]
    pub debug: bool,

    /// Where to write the archive and its checksum [default: dist in the checkout]
    #[arg(long, value_name = "FOLDER")]
    pub out_dir: Option<PathBuf>,
}

fn minutes(text: &str) -> Result<Duration, &'static str> {
    let minutes = text.trim().parse::<f64>().ok();
    (minutes.and_then(|minutes| Duration::try_from_secs_f64(minutes * 60.0).ok()))
        .ok_or("give a number of minutes, such as 30 or 0.5")
}
