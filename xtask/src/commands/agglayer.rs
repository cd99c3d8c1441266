//! `agglayer`: the unified bridge, with aggsandbox's commands and flags.

mod bridge;
mod exit_certificate;
mod info;
mod service;
mod show;

use crosstie_protocols::agglayer::Agglayer;

use crate::{
    lanes::AgglayerArgs,
    network::{ChainArgs, Network},
    output::Output,
    protocols::L1Args,
};

/// Bridge, claim and look things up on the Agglayer's unified bridge
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask agglayer bridge asset -n 0 -d 1 --amount 1000")]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Bridge(Box<bridge::Args>),
    Show(show::Args),
    Info(info::Args),
    Service(service::Args),
    ExitCertificate(exit_certificate::Args),
}

/// The flags that find the networks.
#[derive(clap::Args)]
struct Networks {
    #[command(flatten)]
    chains: ChainArgs,

    #[command(flatten)]
    l1: L1Args,

    #[command(flatten)]
    agglayer: AgglayerArgs,
}

impl Networks {
    async fn connect(&self) -> anyhow::Result<(Agglayer, Network)> {
        let network = self.chains.connect().await?;
        Ok((self.agglayer.connect(&network, self.l1.find(&network).await?, None).await?, network))
    }
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    match args.command {
        Command::Bridge(args) => bridge::run(*args, output).await,
        Command::Show(args) => show::run(args, output).await,
        Command::Info(args) => info::run(args, output).await,
        Command::Service(args) => service::run(args, output).await,
        Command::ExitCertificate(args) => exit_certificate::run(args, output).await,
    }
}
