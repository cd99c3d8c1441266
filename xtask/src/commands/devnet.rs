//! `devnet`: a local network. Its flags and variables are supersim's.

mod banner;
mod chains;
mod fork;

use std::{collections::BTreeSet, path::PathBuf};

use clap::{ArgAction, builder::BoolishValueParser};
use crosstie_devnet::{Config, Devnet, Extra, MAX_L2S, Node};
use crosstie_protocol::Version;
use serde_json::json;

pub(crate) use self::{banner::banner, chains::Accounts};
use crate::{
    logging::LogArgs,
    network::parse_set,
    output::Output,
    serve::{stop_requested, with_devnet},
};

/// Run an L1 and several L2s with interop, on anvil
#[derive(clap::Parser)]
#[command(after_help = "Example:\n  cargo xtask devnet --interop.autorelay --l2.count 3")]
#[command(mut_args = |arg| arg.global(true), subcommand_precedence_over_arg = true)]
pub(crate) struct Args {
    #[command(flatten)]
    settings: Settings,

    #[command(subcommand)]
    mode: Option<Mode>,
}

#[derive(clap::Subcommand)]
enum Mode {
    /// Fork live chains, and put the interop predeploys on top
    #[command(
        after_help = "Example:\n  cargo xtask devnet fork --chains op,base --interop.autorelay"
    )]
    Fork(fork::Upstreams),
}

/// Short for `devnet fork`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask fork --chains op,base --interop.autorelay")]
pub(crate) struct ForkArgs {
    #[command(flatten)]
    upstreams: fork::Upstreams,

    #[command(flatten)]
    settings: Settings,
}

impl From<ForkArgs> for Args {
    fn from(ForkArgs { upstreams, settings }: ForkArgs) -> Self {
        Self { settings, mode: Some(Mode::Fork(upstreams)) }
    }
}

#[derive(clap::Args)]
struct Settings {
    /// The admin server's port; 0 picks a free one, as for every port
    #[arg(
        long = "admin.port",
        env = "SUPERSIM_ADMIN_PORT",
        default_value_t = 8420,
        value_name = "PORT"
    )]
    admin_port: u16,

    /// The address that the admin server listens on
    #[arg(
        long = "admin.host",
        env = "SUPERSIM_ADMIN_HOST",
        default_value = "127.0.0.1",
        value_name = "HOST"
    )]
    admin_host: String,

    /// The L1's port
    #[arg(long = "l1.port", env = "SUPERSIM_L1_PORT", default_value_t = 8545, value_name = "PORT")]
    l1_port: u16,

    /// The address that the L1 listens on
    #[arg(
        long = "l1.host",
        env = "SUPERSIM_L1_HOST",
        default_value = "127.0.0.1",
        value_name = "HOST"
    )]
    l1_host: String,

    /// The first L2's port; the others count up from it
    #[arg(
        long = "l2.starting.port",
        env = "SUPERSIM_L2_STARTING_PORT",
        default_value_t = 9545,
        value_name = "PORT"
    )]
    l2_starting_port: u16,

    /// The address that the L2s listen on
    #[arg(
        long = "l2.host",
        env = "SUPERSIM_L2_HOST",
        default_value = "127.0.0.1",
        value_name = "HOST"
    )]
    l2_host: String,

    /// The prover's port, on loopback
    #[arg(
        long = "prover.port",
        env = "SUPERSIM_PROVER_PORT",
        default_value_t = 0,
        value_name = "PORT"
    )]
    prover_port: u16,

    /// Take another tool's defaults: supersim's timed blocks, L1 addresses, Promise and preinstalls
    #[arg(long, env = "SUPERSIM_PRESET", value_parser = ["supersim"], ignore_case = true, value_name = "NAME")]
    preset: Option<String>,

    /// How many L2s to run, 1 to 16
    #[arg(long = "l2.count", env = "SUPERSIM_L2_COUNT", default_value_t = 2, value_name = "COUNT")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=MAX_L2S))]
    l2_count: u64,

    /// More to deploy and run, with commas between: vibc, erc7786, promise, wisp, agglayer
    #[arg(long, env = "SUPERSIM_WITH", value_delimiter = ',', value_name = "LIST")]
    with: Vec<Extra>,

    /// The port of the Agglayer's bridge service, on the admin server's address
    #[arg(
        long = "agglayer.port",
        env = "SUPERSIM_AGGLAYER_PORT",
        default_value_t = 0,
        value_name = "PORT"
    )]
    agglayer_port: u16,

    /// Claim the Agglayer's deposits automatically
    #[arg(
        long = "agglayer.auto-claim",
        visible_alias = "claim-all",
        env = "SUPERSIM_AGGLAYER_AUTO_CLAIM",
        value_name = "BOOL"
    )]
    #[arg(action = ArgAction::Set, num_args = 0..=1, default_value_t = false, default_missing_value = "true")]
    #[arg(value_parser = BoolishValueParser::new())]
    auto_claim: bool,

    /// Mine a block at this interval [default: at once, for each transaction]
    #[arg(long, env = "SUPERSIM_BLOCK_TIME", value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=86_400))]
    block_time: Option<u64>,

    /// Mine at once, and also an empty block after so long without one
    #[arg(long, env = "SUPERSIM_IDLE_BLOCK_TIME", value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=86_400))]
    idle_block_time: Option<u64>,

    /// The predeploys: classic, as supersim has them, or lagoon, as OP Stack chains do [default:
    /// classic, or those that a forked chain has]
    #[arg(long = "interop.version", env = "SUPERSIM_INTEROP_VERSION", value_name = "VERSION")]
    interop_version: Option<Version>,

    /// Deliver messages automatically
    #[arg(long = "interop.autorelay", env = "SUPERSIM_INTEROP_AUTORELAY", value_name = "BOOL")]
    #[arg(action = ArgAction::Set, num_args = 0..=1, default_value_t = false, default_missing_value = "true")]
    #[arg(value_parser = BoolishValueParser::new())]
    autorelay: bool,

    /// How long a message must wait before it may be delivered
    #[arg(
        long = "interop.delay",
        env = "SUPERSIM_INTEROP_DELAY",
        default_value_t = 0,
        value_name = "SECONDS"
    )]
    delay: u64,

    /// Let invalid messages past the gateway, to see the verifier deny and rewind their blocks
    #[arg(
        long = "interop.allow-invalid",
        env = "SUPERSIM_INTEROP_ALLOW_INVALID",
        value_name = "BOOL"
    )]
    #[arg(action = ArgAction::Set, num_args = 0..=1, default_value_t = false, default_missing_value = "true")]
    #[arg(value_parser = BoolishValueParser::new())]
    allow_invalid: bool,

    /// How long a proven withdrawal waits before it may be finalized
    #[arg(
        long = "withdrawal.delay",
        env = "SUPERSIM_WITHDRAWAL_DELAY",
        default_value_t = 5,
        value_name = "SECONDS"
    )]
    #[arg(value_parser = clap::value_parser!(u64).range(..=31_536_000))]
    withdrawal_delay: u64,

    /// On Lagoon, how long a game takes to become final [default: half of --withdrawal.delay]
    #[arg(
        long = "withdrawal.finality-delay",
        env = "SUPERSIM_WITHDRAWAL_FINALITY_DELAY",
        value_name = "SECONDS"
    )]
    #[arg(value_parser = clap::value_parser!(u64).range(..=31_536_000))]
    finality_delay: Option<u64>,

    /// Prove and finalize withdrawals automatically
    #[arg(long = "withdrawal.auto", env = "SUPERSIM_WITHDRAWAL_AUTO", value_name = "BOOL")]
    #[arg(action = ArgAction::Set, num_args = 0..=1, default_value_t = false, default_missing_value = "true")]
    #[arg(value_parser = BoolishValueParser::new())]
    auto_withdraw: bool,

    /// A forge artifact to use as the messenger
    #[arg(
        long = "interop.l2tol2cdm.override",
        env = "SUPERSIM_INTEROP_L2TO2CDM_OVERRIDE",
        value_name = "FILE"
    )]
    messenger_override: Option<String>,

    /// The chains that accept each other's messages, such as [901,902] or [] [default: all]
    #[arg(long = "dependency.set", env = "SUPERSIM_DEPENDENCY_SET", value_parser = parse_set, value_name = "IDS")]
    dependency_set: Option<BTreeSet<u64>>,

    /// Where to write anvil-<chain id>.log [default: a temporary folder]
    #[arg(long = "logs.directory", env = "SUPERSIM_LOGS_DIRECTORY", value_name = "DIR")]
    logs_directory: Option<String>,

    /// How many past blocks keep their state, for reorgs, proofs and calls [default: 1000, or what a
    /// saved network had]
    #[arg(long, env = "SUPERSIM_HISTORY", value_name = "BLOCKS", value_parser = clap::value_parser!(u64).range(1..=100_000))]
    history: Option<u64>,

    /// Save the network in this folder, and resume it from there
    #[arg(long, env = "SUPERSIM_DATA_DIR", value_name = "DIR")]
    data_dir: Option<String>,

    /// Accepted and ignored: anvil has EIP-7702 without it
    #[arg(long = "odyssey.enabled", env = "SUPERSIM_ODYSSEY_ENABLED", num_args = 0..=1, default_missing_value = "true")]
    #[arg(value_parser = BoolishValueParser::new(), value_name = "BOOL")]
    odyssey: Option<bool>,

    #[command(flatten)]
    chains: chains::ChainSettings,

    #[command(flatten)]
    log: LogArgs,
}

impl Args {
    pub(crate) fn log(&self) -> &LogArgs {
        &self.settings.log
    }

    /// The settings of a network that is neither saved nor forked.
    pub(crate) fn config(&self) -> Config {
        Config { data_dir: None, ..self.settings.config() }
    }
}

impl Settings {
    fn config(&self) -> Config {
        // supersim's defaults for these are empty strings, and scripts pass them on.
        let path = |text: &Option<String>| {
            text.as_ref().filter(|text| !text.is_empty()).map(PathBuf::from)
        };
        let is_supersim = self.preset.is_some();
        let is_timed = is_supersim && self.block_time.is_none() && self.idle_block_time.is_none();
        Config {
            admin_host: self.admin_host.clone(),
            admin_port: self.admin_port,
            l1_host: self.l1_host.clone(),
            l1_port: self.l1_port,
            l2_host: self.l2_host.clone(),
            l2_starting_port: self.l2_starting_port,
            l2_count: self.l2_count,
            prover_port: self.prover_port,
            block_time: self.block_time.or(is_timed.then_some(2)),
            l1_block_time: is_timed.then_some(12),
            idle_block_time: self.idle_block_time,
            version: self.interop_version,
            autorelay: self.autorelay,
            delay: self.delay,
            allow_invalid: self.allow_invalid,
            withdrawal_delay: self.withdrawal_delay,
            finality_delay: self.finality_delay,
            auto_withdraw: self.auto_withdraw,
            messenger_override: path(&self.messenger_override),
            dependency_set: self.dependency_set.clone(),
            logs_directory: path(&self.logs_directory),
            history: self.history,
            data_dir: path(&self.data_dir),
            fork: None,
            with: self.with.iter().copied().chain(is_supersim.then_some(Extra::Promise)).collect(),
            agglayer_port: self.agglayer_port,
            auto_claim: self.auto_claim,
            ..self.chains.config(is_supersim)
        }
    }
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let Args { settings, mode } = args;
    settings.log.init(output);
    let fork = mode.map(|Mode::Fork(upstreams)| upstreams.fork()).transpose()?;
    let (mut config, accounts) =
        (Config { fork, ..settings.config() }, settings.chains.accounts()?);
    // A fork without interop has no place for the preset's Promise.
    if config.fork.as_ref().is_some_and(|fork| !fork.interop) {
        config.with = settings.with.iter().copied().collect();
    }
    let devnet = Devnet::start(config).await?;
    let stop = stop_requested()?;
    if !output.json {
        output.say(banner(&devnet, &accounts, settings.autorelay));
    }
    let chain = |node: &Node| json!({ "chainId": node.chain_id, "rpc": node.url });
    let l2: Vec<_> = devnet.l2.iter().map(chain).collect();
    let (admin, prover) = (&devnet.admin_url, &devnet.prover_url);
    let mut ready = json!({ "admin": admin, "l1": chain(&devnet.l1), "l2": l2, "prover": prover, "contracts": devnet.contracts });
    if let Some(checkpoint) = devnet.checkpoint {
        ready["beacon"] = json!({ "url": admin, "checkpoint": checkpoint });
    }
    if let Some(url) = &devnet.agglayer_url {
        ready["agglayer"] = json!(url);
    }
    output.document(&ready);
    with_devnet(devnet, async {
        stop.await;
        Ok(())
    })
    .await
}
