//! `deploy`: an intent, or the sample, on its chains.

mod chains;
pub(crate) mod check;
mod report;
mod round_trip;
mod target;

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::Parser;
use crosstie_deploy::{
    Intent, Options, Plan, SAMPLE_TOKEN, State, StateFile, apply, await_pending, introductions,
};
use crosstie_devnet::{Config, Devnet, dev_account};
use crosstie_protocol::Version;
use futures::future::try_join_all;

use self::target::Target;
use crate::{
    commands::devnet,
    keys::{KeyArgs, public_accounts, refuse_public},
    network::{ChainArgs, Network},
    output::{Output, note},
    serve::{stop_requested, with_devnet},
};

/// The longest `--interop.delay` of a devnet that `deploy` waits out, in seconds.
const MAX_DELAY: u64 = 60;

/// Deploy contracts at the same addresses on every chain
///
/// Deploys what intent.toml or --config says, after simulating all of it. With neither, it deploys a
/// sample token and lockbox. If it needs the devnet and none is running it starts one, and there also
/// moves the sample token from the first L2 to the second and back.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cargo xtask deploy\n  cargo xtask deploy --workdir deployments/testnet --deployment-target noop"
)]
pub(crate) struct Args {
    /// An intent.toml, or the starter kit's deploy-config.toml [default: intent.toml in the workdir]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// Where intent.toml and state.json live [default: beside --config, or else here]
    #[arg(long, value_name = "DIR")]
    workdir: Option<PathBuf>,

    /// What to do with the plan
    #[arg(long = "deployment-target", default_value = "live", ignore_case = true)]
    target: Target,

    /// Where Crosstie's contracts come from: embedded, checkout, file://… or https://…#sha256=…
    #[arg(long, alias = "artifacts-locator", value_name = "LOCATOR")]
    pub(crate) artifacts: Option<String>,

    /// Let this entry take its current code and arguments, though its address moves; repeatable
    #[arg(long, value_name = "NAME")]
    allow_address_change: Vec<String>,

    /// The predeploys of a devnet that this starts, of a bare dev node and of a genesis: classic or
    /// lagoon [default: those of the other chains, or else classic]
    #[arg(long = "interop.version", env = "SUPERSIM_INTEROP_VERSION", value_name = "VERSION")]
    interop_version: Option<Version>,

    /// Deploy the CREATE2 factory on a chain that lacks it, by its presigned transaction
    #[arg(long)]
    deploy_factory: bool,

    /// Do not ask before sending to a chain that is not a dev node
    #[arg(long, short)]
    yes: bool,

    /// Keep a devnet that this command starts running, until Ctrl-C
    #[arg(long)]
    keep: bool,

    #[command(flatten)]
    chains: ChainArgs,

    #[command(flatten)]
    key: KeyArgs,
}

impl Args {
    fn workdir(&self) -> &Path {
        let beside_config =
            self.config.as_deref().and_then(Path::parent).filter(|folder| *folder != Path::new(""));
        self.workdir.as_deref().or(beside_config).unwrap_or(Path::new("."))
    }

    fn intent(&self) -> anyhow::Result<Option<Intent>> {
        let path = self.config.clone().unwrap_or_else(|| self.workdir().join("intent.toml"));
        if self.config.is_none() && !path.exists() {
            ensure!(
                self.workdir.is_none(),
                "there is no {}; write one with `init --workdir`",
                path.display()
            );
            return Ok(None);
        }
        Ok(Some(Intent::read(&path)?))
    }
}

pub(crate) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    ensure!(
        !args.deploy_factory || matches!(args.target, Target::Live | Target::Noop),
        "--deploy-factory needs the live target, since no batch can hold the factory's presigned transaction"
    );
    let intent = args.intent()?;
    let needs_nodes = intent.as_ref().map_or(!args.chains.rpc_urls.is_empty(), Intent::needs_nodes);
    if args.target == Target::Genesis && !needs_nodes {
        return deploy(&args, intent, &Network::default(), false, output).await;
    }
    if let Some(network) =
        chains::connect(intent.as_ref(), &args.chains, args.chains.admin_port).await?
    {
        return deploy(&args, intent, &network, false, output).await;
    }

    let settings = devnet::Args::try_parse_from(["devnet"])?;
    let mut config =
        Config { admin_port: args.chains.admin_port, autorelay: true, ..settings.config() };
    config.version = args.interop_version;
    config.l2_count = config.l2_count.max(intent.as_ref().map_or(0, chains::l2_count));
    if !args.keep || config.admin_port == 0 {
        (config.admin_port, config.l1_port, config.l2_starting_port) = (0, 0, 0);
        config.prover_port = 0;
    }
    output.say("No devnet is running, so this starts one.");
    let devnet = Devnet::start(config).await?;
    let (admin_port, banner) =
        (devnet.admin_port, devnet::banner(&devnet, &devnet::Accounts::default(), true));
    with_devnet(devnet, async {
        let network = chains::connect(intent.as_ref(), &args.chains, admin_port).await?;
        deploy(&args, intent, &network.context("the devnet does not answer")?, true, output)
            .await?;
        if args.keep {
            let stop = stop_requested()?;
            settings.log().init(output);
            output.say(format_args!("\n{banner}"));
            stop.await;
        } else {
            output.say("Stopping the devnet; --keep leaves it running.");
        }
        Ok(())
    })
    .await
}

async fn deploy(
    args: &Args,
    intent: Option<Intent>,
    network: &Network,
    own_devnet: bool,
    output: Output,
) -> anyhow::Result<()> {
    let (target, workdir, chains) = (args.target, args.workdir(), &network.chains);
    let signer = match target {
        Target::Live => Some(args.key.given_or_dev(chains.values(), 0)?),
        Target::Noop => args.key.given()?,
        Target::Calldata | Target::Genesis => None,
    };
    let payer = signer.as_ref().map(|signer| signer.address());
    payer.map(|payer| refuse_public(payer, chains.values())).transpose()?;
    let ids = match &intent {
        _ if !network.order.is_empty() => network.order.clone(),
        Some(intent) => intent.chains.iter().filter_map(|chain| chain.id).collect(),
        None => vec![901, 902],
    };
    // The sample is for trying things out, and keeps no state.
    let is_sample = intent.is_none();
    let file =
        (!is_sample && target != Target::Noop).then(|| StateFile::lock(workdir)).transpose()?;
    let state = if is_sample { State::default() } else { State::read(workdir)? };
    let mut intent = intent
        .map_or_else(|| Intent::sample(payer.unwrap_or(dev_account(0).address()), &ids), Ok)?;
    if let Some(locator) = &args.artifacts {
        // A relative path on the command line starts here, not at the intent.
        let relative = locator.strip_prefix("file://").filter(|path| !path.starts_with('/'));
        let here = std::env::current_dir()?;
        intent.artifacts =
            relative.map_or(locator.clone(), |path| format!("file://{}/{path}", here.display()));
    }

    let progress = |line: String| note(line);
    if let Some(payer) = payer.filter(|_| target == Target::Live) {
        try_join_all(chains.values().map(|chain| await_pending(chain, payer, &progress))).await?;
    }
    let options = Options {
        payer,
        allow_address_change: args.allow_address_change.iter().cloned().collect(),
        public_accounts: public_accounts().to_vec(),
        genesis: (target == Target::Genesis).then_some(ids),
        version: args.interop_version,
        dependency_sets: args.chains.sets.before(&network.sets),
        deploy_factory: args.deploy_factory,
        only_compare: false,
    };
    let plan = Plan::make(&intent, chains, state, options).await?;
    report::plan(&plan, target, output);

    let (mut sent, mut files) = (0, Vec::new());
    match (target, &signer) {
        (Target::Live, Some(signer)) => {
            if !args.yes {
                report::confirm(&plan, chains)?;
            }
            sent = apply(&plan, chains, signer, file.as_ref(), &progress).await?;
            let introductions = introductions::introduce(&plan, chains, signer, &progress).await?;
            sent += introductions.len();
            let waits = network.delay <= MAX_DELAY;
            if waits {
                sent +=
                    introductions::deliver(&introductions, chains, signer, network.delay).await?;
            } else {
                report::undelivered(&introductions, network.delay);
            }
            report::outcome(&plan, waits, output);
            if !is_sample {
                files = plan.write_owner_batches(workdir)?;
                files.iter().for_each(|file| output.say(format_args!("Wrote {}", file.display())));
            }
            if own_devnet && is_sample {
                round_trip::run(
                    network,
                    plan.state.contracts[SAMPLE_TOKEN].address,
                    signer,
                    output,
                )
                .await?;
            }
        }
        (Target::Calldata | Target::Genesis, _) => {
            file.map(|file| file.write(&plan.state)).transpose()?;
            let write = if target == Target::Genesis {
                Plan::write_genesis_files
            } else {
                Plan::write_safe_batches
            };
            files = write(&plan, workdir)?;
            files.iter().for_each(|file| output.say(format_args!("Wrote {}", file.display())));
        }
        _ => output.say("Nothing was sent or written."),
    }
    if target != Target::Genesis && !files.is_empty() {
        for warning in plan.oversized_batches(target == Target::Calldata) {
            note(format_args!("warning: {warning}"));
        }
    }
    let mut document = report::document(&plan, target, sent, &files);
    if target != Target::Genesis {
        report::add_devnet_prover(&mut document, chains).await?;
    }
    output.document(&document);
    if target == Target::Live { report::require_finished(&plan) } else { Ok(()) }
}
