//! The lane that a command works on.

use alloy_primitives::Address;
use anyhow::Context;
use crosstie_chain::{Chain, Rpc};
use crosstie_deploy::{parse_address, resolve_rpc};
use crosstie_devnet::AGGLAYER_BRIDGE;
use crosstie_protocol::{Rules, addresses::MESSENGER};
use crosstie_protocols::{
    agglayer::Agglayer,
    interop::{Interop, Lane},
    wisp::Wisp,
};

use crate::network::{Network, RuleArgs};

#[derive(clap::Args)]
#[command(next_help_heading = "Delivery by proofs")]
pub(crate) struct LaneArgs {
    /// The lane's messenger; a relayer takes one for each lane [default: that of the token or transaction, or else the predeploy]
    #[arg(long = "messenger", value_parser = parse_address, value_name = "ADDRESS")]
    pub(crate) messengers: Vec<Address>,

    /// The URL of a `prover` to ask for signatures, with any API key as its password; repeat it for each
    #[arg(long = "attester", value_name = "URL")]
    attesters: Vec<String>,

    /// The address of Wisp's CRCInbox [default: the local devnet's]
    #[arg(long, value_parser = parse_address, value_name = "ADDRESS")]
    pub(crate) wisp: Option<Address>,

    #[command(flatten)]
    pub(crate) agglayer: AgglayerArgs,
}

#[derive(clap::Args)]
pub(crate) struct AgglayerArgs {
    /// The address of the Agglayer's bridge; repeat it if the chains have different ones [default: the local devnet's]
    #[arg(long = "agglayer", value_parser = parse_address, value_name = "ADDRESS")]
    bridges: Vec<Address>,

    /// A block before which a chain has no log of the Agglayer's contracts; repeat it for each chain [default: 0]
    #[arg(long = "agglayer-from-block", value_parser = parse_start, value_name = "CHAIN=BLOCK")]
    starts: Vec<(u64, u64)>,
}

fn parse_start(text: &str) -> Result<(u64, u64), &'static str> {
    let numbers = text
        .split_once('=')
        .and_then(|(chain, block)| chain.trim().parse().ok().zip(block.trim().parse().ok()));
    numbers.ok_or("write a chain id and a block number, like 1=16896718")
}

impl AgglayerArgs {
    /// The given bridges, or else the devnet's.
    pub(crate) fn bridges(&self, network: &Network) -> Vec<Address> {
        let of_devnet = network.contract(AGGLAYER_BRIDGE).filter(|_| self.bridges.is_empty());
        self.bridges.iter().copied().chain(of_devnet).collect()
    }

    /// The Agglayer of those bridges, or else of `found`, on the network's chains and their L1.
    pub(crate) async fn connect(
        &self,
        network: &Network,
        l1: Option<Chain>,
        found: Option<Address>,
    ) -> anyhow::Result<Agglayer> {
        let mut bridges = self.bridges(network);
        bridges.extend(found.filter(|_| bridges.is_empty()));
        anyhow::ensure!(
            !bridges.is_empty(),
            "the Agglayer's bridge is not known; give --agglayer, or start the devnet with `--with agglayer`"
        );
        let chains = network.chains.values().cloned().chain(l1);
        Ok(Agglayer::of(&bridges, chains, &self.starts.iter().copied().collect()).await?)
    }
}

impl LaneArgs {
    /// The lane of the given messenger, or else of `found`, as `chain` has it.
    pub(crate) async fn one(
        &self,
        network: &Network,
        chain: &Chain,
        found: Option<Address>,
        rules: Option<&RuleArgs>,
    ) -> anyhow::Result<Interop> {
        anyhow::ensure!(
            self.messengers.len() <= 1,
            "this command works on one lane; give --messenger once"
        );
        self.lane(
            network,
            chain,
            self.messengers.first().copied().or(found).unwrap_or(MESSENGER),
            rules,
        )
        .await
    }

    /// The lane of `messenger`, as `chain` has it.
    pub(crate) async fn lane(
        &self,
        network: &Network,
        chain: &Chain,
        messenger: Address,
        rules: Option<&RuleArgs>,
    ) -> anyhow::Result<Interop> {
        let lane = Lane::of(messenger, chain, self.attesters()?).await?;
        let rules = match lane {
            Lane::Native => network.rules(rules).await?,
            // The oracle decides which chains count. The window only says how far back to look.
            Lane::Proven(_) => {
                RuleArgs::apply(rules, Rules::connecting(network.order.iter().copied()))
            }
        };
        Ok(Interop::new(network.chains.clone(), rules, lane))
    }

    fn attesters(&self) -> anyhow::Result<Vec<Rpc>> {
        let attesters =
            self.attesters.iter().map(|url| resolve_rpc(url, ".".as_ref()).map(Rpc::new));
        attesters.collect::<Result<_, _>>().context("--attester")
    }

    /// The Wisp of the given inbox, or else the devnet's, on the network's chains and their L1.
    pub(crate) async fn wisp(&self, network: &Network, l1: Option<Chain>) -> anyhow::Result<Wisp> {
        let inbox = self.wisp.or(network.contract("CRCInbox"));
        let inbox = inbox.context(
            "Wisp's inbox is not known; give --wisp, or start the devnet with `--with wisp`",
        )?;
        let mut chains = network.chains.clone();
        chains.extend(l1.map(|l1| (l1.id, l1)));
        Ok(Wisp::of(inbox, chains, self.attesters()?).await?)
    }

    /// Refuses to relay on a proven lane with nobody to ask.
    pub(crate) async fn require_attesters(&self, interop: &Interop) -> anyhow::Result<()> {
        if let (Lane::Proven(lane), []) = (&interop.lane, &self.attesters[..]) {
            anyhow::ensure!(
                !lane.is_all_attested(&interop.chains).await?,
                "a proven lane needs signatures; give --attester for each prover"
            );
        }
        Ok(())
    }
}
