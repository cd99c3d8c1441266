//! The `crosstie` command, which a checkout runs as `cargo xtask`. It only parses and dispatches.

mod checkout;
mod commands;
mod env_file;
mod gas;
mod help;
mod invocation;
mod keys;
mod lanes;
mod logging;
mod network;
mod proofs;
mod protocols;
mod scanning;
mod serve;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use crosstie_cli::{
    output::{self, Output},
    tools::Tool,
};
use url::Host;

/// Deploy, run and check cross-chain contracts
#[derive(Parser)]
#[command(name = "crosstie", version, after_help = "Example:\n  cargo xtask deploy")]
struct Cli {
    /// Print one JSON document on stdout; progress goes to stderr
    #[arg(long, global = true)]
    json: bool,

    /// Believe a node on this host that calls itself anvil or Hardhat, as on a private address;
    /// repeatable
    #[arg(long, global = true, env = "CROSSTIE_DEV_HOSTS", value_name = "HOST")]
    #[arg(value_delimiter = ',', value_parser = parse_host)]
    dev_host: Vec<Host>,

    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(commands::init::Args),
    Deploy(commands::deploy::Args),
    Check(commands::deploy::check::Args),
    Verify(commands::verify::Args),
    Devnet(commands::devnet::Args),
    Verifier(commands::verifier::Args),
    Fork(commands::devnet::ForkArgs),
    Send(commands::send::Args),
    Deposit(commands::deposit::Args),
    Withdraw(commands::withdraw::Args),
    Relay(commands::relay::Args),
    Refund(commands::refund::Args),
    Relayer(commands::relayer::Args),
    Prover(commands::prover::Args),
    Watcher(commands::watcher::Args),
    Monitor(commands::monitor::Args),
    Status(commands::status::Args),
    Channels(commands::channels::Args),
    Agglayer(commands::agglayer::Args),
    Prove(commands::prove::Args),
    CheckProof(commands::check_proof::Args),
    #[command(flatten)]
    Tool(Tool),
    Bench(commands::bench::Args),
    Completions(commands::completions::Args),
}

fn parse_host(text: &str) -> Result<Host, &'static str> {
    Host::parse(text.trim()).map_err(|_| "write a host alone, with no scheme or port")
}

/// Exits with 0 when done, 1 on failure, and (through clap) 2 on bad usage.
fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::note(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

fn run() -> anyhow::Result<()> {
    env_file::load()?;
    let mut program = help::grouped(help::renamed(Cli::command()));
    let arguments = invocation::arguments(&mut program);
    let cli = Cli::from_arg_matches(&program.get_matches_from(arguments))?;
    crosstie_artifacts::use_project_abis(&std::env::current_dir().unwrap_or_default());
    let output = Output { json: cli.json };
    crosstie_chain::allow_dev_hosts(cli.dev_host);
    match &cli.command {
        Command::Deploy(args) => checkout::use_edited_contracts(args.artifacts.as_deref(), output)?,
        Command::Devnet(_) | Command::Fork(_) => checkout::use_edited_contracts(None, output)?,
        _ => {}
    }
    match cli.command {
        Command::Init(args) => commands::init::run(args, output),
        Command::Deploy(args) => block_on(commands::deploy::run(args, output)),
        Command::Check(args) => block_on(commands::deploy::check::run(args, output)),
        Command::Verify(args) => block_on(commands::verify::run(args, output)),
        Command::Devnet(args) => block_on(commands::devnet::run(args, output)),
        Command::Verifier(args) => block_on(commands::verifier::run(args, output)),
        Command::Fork(args) => block_on(commands::devnet::run(args.into(), output)),
        Command::Send(args) => block_on(commands::send::run(args, output)),
        Command::Deposit(args) => block_on(commands::deposit::run(args, output)),
        Command::Withdraw(args) => block_on(commands::withdraw::run(args, output)),
        Command::Relay(args) => block_on(commands::relay::run(args, output)),
        Command::Refund(args) => block_on(commands::refund::run(args, output)),
        Command::Relayer(args) => block_on(commands::relayer::run(args, output)),
        Command::Prover(args) => block_on(commands::prover::run(args, output)),
        Command::Watcher(args) => block_on(commands::watcher::run(args, output)),
        Command::Monitor(args) => block_on(commands::monitor::run(args, output)),
        Command::Status(args) => block_on(commands::status::run(args, output)),
        Command::Channels(args) => block_on(commands::channels::run(args, output)),
        Command::Agglayer(args) => block_on(commands::agglayer::run(args, output)),
        Command::Prove(args) => block_on(commands::prove::run(args, output)),
        Command::CheckProof(args) => commands::check_proof::run(args, output),
        Command::Tool(_) => checkout::run_tool(),
        Command::Bench(args) => block_on(commands::bench::run(args, output)),
        Command::Completions(args) => commands::completions::run(args, Cli::command(), output),
    }
}

fn block_on(command: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(command);
    // A task that is in the store outlives the runtime's timers, and ends in a panic at the next one
    // that it sets. The command is over by then, so that is no fault to report.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    drop(runtime);
    std::panic::set_hook(hook);
    logging::flush();
    result
}
