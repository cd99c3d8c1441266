//! Which protocols a command works with, and which of their messages a transaction sent.

use std::{collections::BTreeSet, path::Path, sync::Arc};

use alloy_primitives::B256;
use anyhow::{Context, bail, ensure};
use crosstie_chain::{Chain, Receipt, Rpc};
use crosstie_deploy::resolve_rpc;
use crosstie_messaging::{EventReader, History, Protocol, Protocols};
use crosstie_protocol::addresses::MESSENGER;
use crosstie_protocols::{
    agglayer::Agglayer,
    interop::{self, Interop},
    rollup::Rollup,
    wisp::Wisp,
};

use crate::{
    lanes::LaneArgs,
    network::{Network, RuleArgs},
    output::note,
};

#[derive(clap::Args)]
pub(crate) struct L1Args {
    /// The L1's URL or foundry.toml alias [default: the local devnet's]
    #[arg(long, value_name = "URL")]
    l1_rpc_url: Option<String>,
}

impl L1Args {
    pub(crate) async fn find(&self, network: &Network) -> anyhow::Result<Option<Chain>> {
        let Some(url) = &self.l1_rpc_url else { return Ok(network.l1.clone()) };
        Ok(Some(
            Chain::connect(Rpc::new(resolve_rpc(url, Path::new(".")).context("--l1-rpc-url")?))
                .await?,
        ))
    }

    /// The lane with all that its refunds need.
    pub(crate) async fn for_refunds(
        &self,
        network: &Network,
        interop: Interop,
    ) -> anyhow::Result<Interop> {
        ensure!(
            interop.has_refunds(),
            "this lane has no refunds, since its messages can always be delivered; use `relay --resend`"
        );
        let interop = interop.on_l1(self.find(network).await?);
        ensure!(
            interop.l1.is_some() || !interop.lane.is_native(),
            "Lagoon's messages expire through the L1; give --l1-rpc-url"
        );
        Ok(interop)
    }

    /// The bridges of these L2s to their L1.
    async fn rollups<'a>(
        &self,
        network: &Network,
        l2s: impl Iterator<Item = &'a Chain>,
    ) -> anyhow::Result<Vec<Rollup>> {
        let l1 = self.find(network).await?.context("the L1 is not known; give --l1-rpc-url")?;
        let mut rollups = Vec::new();
        for l2 in l2s {
            rollups.push(Rollup::discover(&l1, l2).await.with_context(|| {
                format!("chain {} has no bridge to chain {} (a fork has none; otherwise check --l1-rpc-url)", l2.id, l1.id)
            })?);
        }
        Ok(rollups)
    }

    /// The bridge of the L2 of that id, or of the first.
    pub(crate) async fn rollup(
        &self,
        network: &Network,
        l2: Option<u64>,
    ) -> anyhow::Result<Rollup> {
        let l2 = network.chain(l2.unwrap_or(network.order[0]))?;
        Ok(self.rollups(network, [l2].into_iter()).await?.remove(0))
    }
}

/// The flags that choose protocols.
pub(crate) struct Choice<'a> {
    pub(crate) network: &'a Network,
    pub(crate) lane: &'a LaneArgs,
    pub(crate) rules: &'a RuleArgs,
}

/// What a relayer does besides delivering.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    pub(crate) withdrawals: bool,
    pub(crate) refunds: bool,
    pub(crate) keeps_light_clients: bool,
}

/// Messages, each with its protocol.
pub(crate) type Sent = Vec<(Arc<dyn Protocol>, History)>;

/// What a transaction sent by these protocols.
async fn sent_by(protocols: Protocols, chain: &Chain, receipt: &Receipt) -> anyhow::Result<Sent> {
    let mut sent = Vec::new();
    for protocol in protocols {
        let own = EventReader::new(&*protocol, chain).sent_by(receipt).await?;
        sent.extend(own.into_iter().map(|history| (protocol.clone(), history)));
    }
    Ok(sent)
}

fn shared(protocol: impl Protocol + 'static) -> Arc<dyn Protocol> {
    Arc::new(protocol)
}

/// The chain that has mined a transaction, and its receipt.
pub(crate) async fn locate(
    network: &Network,
    transaction: B256,
) -> anyhow::Result<(&Chain, Receipt)> {
    for chain in network.chains.values() {
        if let Some(receipt) = chain.rpc.receipt(transaction).await? {
            return Ok((chain, receipt));
        }
    }
    bail!(
        "transaction {transaction} is not mined on any of the chains {:?}; check the hash, or add its chain with --rpc-url",
        network.order
    )
}

/// Refuses a transaction that sent nothing.
fn require_sends(chain: &Chain, receipt: &Receipt, count: usize) -> anyhow::Result<()> {
    let (transaction, id) = (receipt.transaction_hash, chain.id);
    ensure!(
        receipt.status == 1,
        "transaction {transaction} failed on chain {id}, so it sent nothing"
    );
    ensure!(
        count > 0,
        "transaction {transaction} on chain {id} sent no message; give the hash of the sending transaction"
    );
    Ok(())
}

impl Choice<'_> {
    async fn lane_of(&self, chain: &Chain, receipt: &Receipt) -> anyhow::Result<Interop> {
        self.lane.one(self.network, chain, interop::emitter(receipt), Some(self.rules)).await
    }

    /// A transaction's messages through a messenger, with their lane.
    pub(crate) async fn messages(
        &self,
        transaction: B256,
    ) -> anyhow::Result<(Interop, Vec<History>)> {
        let (chain, receipt) = locate(self.network, transaction).await?;
        let lane = self.lane_of(chain, &receipt).await?;
        let messages = EventReader::new(&lane, chain).sent_by(&receipt).await?;
        require_sends(chain, &receipt, messages.len())?;
        Ok((lane, messages))
    }

    /// The chain that has mined a transaction, its receipt, and the L1 if that is known.
    async fn locate(
        &self,
        l1: &L1Args,
        transaction: B256,
    ) -> anyhow::Result<(Chain, Receipt, Option<Chain>)> {
        let l1 = l1.find(self.network).await?;
        if let Some(chain) = &l1
            && let Some(receipt) = chain.rpc.receipt(transaction).await?
        {
            return Ok((chain.clone(), receipt, l1));
        }
        let (chain, receipt) = locate(self.network, transaction).await?;
        Ok((chain.clone(), receipt, l1))
    }

    /// The protocols without a messenger by which a transaction seems to have sent something.
    async fn others(&self, receipt: &Receipt, l1: Option<Chain>) -> anyhow::Result<Protocols> {
        let mut protocols = Protocols::new();
        if Wisp::is_in(receipt) {
            protocols.push(shared(self.lane.wisp(self.network, l1.clone()).await?));
        }
        if let found @ Some(_) = Agglayer::emitter(receipt) {
            match self.lane.agglayer.connect(self.network, l1, found).await {
                Ok(agglayer) => protocols.push(shared(agglayer)),
                // Any contract can log that topic, which must not hold up a real message beside it.
                Err(error) if !protocols.is_empty() || interop::emitter(receipt).is_some() => {
                    note(format_args!(
                        "note: what looks like an Agglayer deposit is left out: {error:#}"
                    ))
                }
                Err(error) => return Err(error),
            }
        }
        Ok(protocols)
    }

    /// What a transaction sent that `relay` can deliver.
    pub(crate) async fn deliverable(&self, l1: &L1Args, transaction: B256) -> anyhow::Result<Sent> {
        let ((chain, receipt, l1), mut protocols) =
            (self.locate(l1, transaction).await?, Protocols::new());
        protocols.extend(self.others(&receipt, l1).await?);
        if interop::emitter(&receipt).is_some() && self.network.chains.contains_key(&chain.id) {
            let lane = self.lane_of(&chain, &receipt).await?;
            self.lane.require_attesters(&lane).await?;
            protocols.push(shared(lane));
        }
        let sent = sent_by(protocols, &chain, &receipt).await?;
        require_sends(&chain, &receipt, sent.len())?;
        Ok(sent)
    }

    /// All that a transaction sent, by any protocol.
    pub(crate) async fn everything(&self, l1: &L1Args, transaction: B256) -> anyhow::Result<Sent> {
        let (network, mut protocols) = (self.network, Protocols::new());
        let (chain, receipt, l1_chain) = self.locate(l1, transaction).await?;
        let is_on_l1 = l1_chain.as_ref().is_some_and(|l1| l1.id == chain.id);
        protocols.extend(self.others(&receipt, l1_chain.clone()).await?);
        if (is_on_l1 && protocols.is_empty()) || !Rollup::withdrawals_of(&receipt).is_empty() {
            let l2s = network.chains.values().filter(|l2| is_on_l1 || l2.id == chain.id);
            protocols.extend(l1.rollups(network, l2s).await?.into_iter().map(shared));
        }
        if !is_on_l1 && interop::emitter(&receipt).is_some() {
            protocols.push(shared(self.lane_of(&chain, &receipt).await?.on_l1(l1_chain)));
        }
        let sent = sent_by(protocols, &chain, &receipt).await?;
        ensure!(
            !is_on_l1 || !sent.is_empty(),
            "transaction {transaction} on the L1 made no deposit to the chains {:?}",
            network.order
        );
        require_sends(&chain, &receipt, sent.len())?;
        Ok(sent)
    }

    /// What a relayer serves: its lanes, and with `withdrawals` each chain's bridge to that L1.
    /// With `refunds`, the lanes know their L1.
    pub(crate) async fn relayed(
        &self,
        l1: &L1Args,
        Work { withdrawals, refunds, keeps_light_clients }: Work,
    ) -> anyhow::Result<Protocols> {
        let (network, mut protocols) = (self.network, Protocols::new());
        let (first, mut messengers) =
            (network.chain(network.order[0])?, BTreeSet::from_iter(self.lane.messengers.clone()));
        let claims = !self.lane.agglayer.bridges(network).is_empty();
        let has_other_work =
            withdrawals || keeps_light_clients || claims || self.lane.wisp.is_some();
        let mut lacks_lane = has_other_work && network.chains.len() == 1;
        for chain in network.chains.values().filter(|_| has_other_work) {
            lacks_lane = lacks_lane || !chain.has_interop().await?;
        }
        if messengers.is_empty() && !lacks_lane {
            messengers.insert(MESSENGER);
        }
        let is_only_lane = messengers.len() == 1;
        for messenger in messengers {
            ensure!(
                network.chains.len() > 1,
                "a relayer needs two chains or more; give --rpc-url for each"
            );
            let mut interop = self.lane.lane(network, first, messenger, Some(self.rules)).await?;
            if refunds && (is_only_lane || interop.has_refunds()) {
                interop = l1.for_refunds(network, interop).await.context("--refunds")?;
            }
            self.lane.require_attesters(&interop).await?;
            for chain in network.chains.values() {
                interop.lane.require(chain).await?;
            }
            protocols.push(shared(interop));
        }
        if self.lane.wisp.is_some() {
            protocols.push(shared(self.lane.wisp(network, l1.find(network).await?).await?));
        }
        if claims {
            protocols.push(shared(
                self.lane.agglayer.connect(network, l1.find(network).await?, None).await?,
            ));
        }
        if withdrawals {
            protocols.extend(
                l1.rollups(network, network.chains.values()).await?.into_iter().map(shared),
            );
        }
        Ok(protocols)
    }
}
