//! The lane that a command works on.

use alloy_primitives::Address;
use anyhow::Context;
use crosstie_chain::{Chain, Rpc};
use crosstie_deploy::{parse_address, resolve_rpc};
use crosstie_protocol::{Rules, addresses::MESSENGER};
use crosstie_protocols::interop::{Interop, Lane};

use crate::network::{Network, RuleArgs};

#[derive(clap::Args)]
#[command(next_help_heading = "The proven lane")]
pub(crate) struct LaneArgs {
    /// The lane's messenger; a relayer takes one for each lane [default: that of the token or transaction, or else the predeploy]
    #[arg(long = "messenger", value_parser = parse_address, value_name = "ADDRESS")]
    pub(crate) messengers: Vec<Address>,

    /// The URL of a `prover` to ask for signatures, with any API key as its password; repeat it for each
    #[arg(long = "attester", value_name = "URL")]
    attesters: Vec<String>,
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
        let attesters =
            self.attesters.iter().map(|url| resolve_rpc(url, ".".as_ref()).map(Rpc::new));
        let attesters = attesters.collect::<Result<_, _>>().context("--attester")?;
        let lane = Lane::of(messenger, chain, attesters).await?;
        let rules = match lane {
            Lane::Native => network.rules(rules).await?,
            // The oracle decides which chains count. The window only says how far back to look.
            Lane::Proven(_) => {
                RuleArgs::apply(rules, Rules::connecting(network.order.iter().copied()))
            }
        };
        Ok(Interop::new(network.chains.clone(), rules, lane))
    }

    /// Refuses to relay on a proven lane with nobody to ask.
    pub(crate) fn require_attesters(&self, lane: &Lane) -> anyhow::Result<()> {
        anyhow::ensure!(
            lane.is_native() || !self.attesters.is_empty(),
            "a proven lane needs signatures; give --attester for each prover"
        );
        Ok(())
    }
}
