//! The chains that a command works on.

use std::{collections::BTreeSet, path::Path};

use alloy_primitives::Address;
use anyhow::{Context, bail};
use crosstie_artifacts::command_name;
use crosstie_chain::{Chain, Chains, DependencySets, Endpoint, Rpc};
use crosstie_deploy::resolve_rpc;
use crosstie_devnet::{Contracts, discover};
use crosstie_protocol::{EXPIRY_WINDOW, Rules};
use crosstie_protocols::interop::read_rules;
use futures::future::try_join_all;

use crate::output::note;

#[derive(clap::Args)]
#[command(next_help_heading = "Chains (the local devnet by default)")]
pub(crate) struct ChainArgs {
    /// A chain's URL or foundry.toml alias; repeat it for each chain
    #[arg(long = "rpc-url", value_name = "URL")]
    pub(crate) rpc_urls: Vec<String>,

    /// The admin port of the local devnet
    #[arg(
        long = "admin.port",
        env = "SUPERSIM_ADMIN_PORT",
        default_value_t = 8420,
        value_name = "PORT"
    )]
    pub(crate) admin_port: u16,

    #[command(flatten)]
    pub(crate) sets: SetArgs,
}

#[derive(clap::Args)]
pub(crate) struct SetArgs {
    /// Chains that accept each other's messages, such as 10,130; repeat it for each set [default: as
    /// the chains or Crosstie's list say]
    #[arg(long = "dependency-set", env = "CROSSTIE_DEPENDENCY_SETS", value_name = "IDS")]
    #[arg(value_parser = parse_set, value_delimiter = ';')]
    sets: Vec<BTreeSet<u64>>,
}

impl SetArgs {
    /// The stated sets, and after them those that are `known`.
    pub(crate) fn before(&self, known: &DependencySets) -> DependencySets {
        DependencySets([&self.sets[..], &known.0].concat())
    }
}

/// Reads a list of chain ids, with or without brackets.
pub(crate) fn parse_set(text: &str) -> Result<BTreeSet<u64>, &'static str> {
    let ids = text.trim().trim_start_matches('[').trim_end_matches(']').split(',').map(str::trim);
    let ids = ids.filter(|id| !id.is_empty()).map(str::parse);
    ids.collect::<Result<_, _>>().map_err(|_| "write chain ids like [901,902], or [] for none")
}

/// How the chains judge messages, where they do not say so themselves.
#[derive(clap::Args)]
pub(crate) struct RuleArgs {
    /// How long a message stays executable
    #[arg(long, default_value_t = EXPIRY_WINDOW, value_name = "SECONDS")]
    pub(crate) expiry_window: u64,
}

impl RuleArgs {
    pub(crate) fn apply(args: Option<&Self>, mut rules: Rules) -> Rules {
        rules.expiry_window = args.map_or(EXPIRY_WINDOW, |args| args.expiry_window);
        rules
    }
}

#[derive(Default)]
pub(crate) struct Network {
    pub(crate) chains: Chains,
    /// The chains' ids, in the order in which they were named.
    pub(crate) order: Vec<u64>,
    /// A devnet's L1, which is not among `chains`.
    pub(crate) l1: Option<Chain>,
    /// Whether a devnet is known to relay by itself.
    pub(crate) autorelay: bool,
    /// A devnet's `--interop.delay`.
    pub(crate) delay: u64,
    /// The dependency sets that the user or a devnet states.
    pub(crate) sets: DependencySets,
    /// What a devnet's `--with` has deployed.
    pub(crate) contracts: Contracts,
    /// The URL of a devnet's bridge service.
    pub(crate) agglayer: Option<String>,
}

impl ChainArgs {
    /// The named chains, or else those of the running devnet; `None` if there are neither.
    pub(crate) async fn find(&self) -> anyhow::Result<Option<Network>> {
        let network = if self.rpc_urls.is_empty() {
            Network::of_devnet(self.admin_port).await?
        } else {
            let endpoints = self.rpc_urls.iter().map(|text| resolve_rpc(text, Path::new(".")));
            Some(Network::connect(endpoints.collect::<Result<_, _>>().context("--rpc-url")?).await?)
        };
        Ok(network.map(|network| Network { sets: self.sets.before(&network.sets), ..network }))
    }

    pub(crate) async fn connect(&self) -> anyhow::Result<Network> {
        self.find().await?.with_context(|| {
            let (port, command) = (self.admin_port, command_name());
            format!("no devnet answers on port {port}; start one with `{command} devnet`, or name chains with --rpc-url")
        })
    }
}

impl Network {
    pub(crate) async fn of_devnet(admin_port: u16) -> anyhow::Result<Option<Self>> {
        let Some(devnet) = discover(admin_port).await? else { return Ok(None) };
        Ok(Some(Self {
            l1: Some(Chain::connect(Rpc::new(devnet.l1)).await?),
            delay: devnet.delay,
            autorelay: devnet.autorelay,
            sets: devnet.dependency_sets,
            contracts: devnet.contracts,
            agglayer: devnet.agglayer,
            ..Self::connect(devnet.l2).await?
        }))
    }

    pub(crate) async fn connect(endpoints: Vec<Endpoint>) -> anyhow::Result<Self> {
        let connected =
            try_join_all(endpoints.into_iter().map(|endpoint| Chain::connect(Rpc::new(endpoint))))
                .await?;
        let (order, mut chains) = (connected.iter().map(|chain| chain.id).collect(), Chains::new());
        for chain in connected {
            if let Some(twin) = chains.insert(chain.id, chain) {
                bail!("two URLs lead to chain {}; name each chain once", twin.id);
            }
        }
        Ok(Self { chains, order, ..Self::default() })
    }

    pub(crate) fn chain(&self, id: u64) -> anyhow::Result<&Chain> {
        self.chains.get(&id).with_context(|| {
            format!("chain {id} is not one of {:?}; add it with --rpc-url", self.order)
        })
    }

    /// The address of one of a devnet's `contracts`.
    pub(crate) fn contract(&self, name: &str) -> Option<Address> {
        self.contracts.values().find_map(|contracts| contracts.get(name)).copied()
    }

    pub(crate) async fn rules(&self, args: Option<&RuleArgs>) -> anyhow::Result<Rules> {
        let (mut rules, unknown) = read_rules(&self.chains, &self.sets).await?;
        for chain in unknown {
            note(format_args!("note: {}", DependencySets::unknown(chain)));
        }
        rules.delay = self.delay;
        Ok(RuleArgs::apply(args, rules))
    }
}
