//! The networks of one Agglayer, and their ledger, which is rebuilt from logs and kept in memory.

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use alloy_primitives::{Address, B256};
use alloy_sol_types::{SolEvent, SolValue};
use crosstie_chain::{Block, Call, Chain, Filter, Follower, Receipt, Step};
use crosstie_messaging::Error;
use futures::future::try_join_all;

use super::{
    abi::{self, BridgeEvent, CLAIM_SELECTORS, Claim},
    ledger::Ledger,
};

/// How old a live chain's part of the ledger may be before a question makes it read the chain again.
const FRESH: Duration = Duration::from_millis(500);
/// The most info leaves that a destination is asked about for one claim, from each end.
const MAX_ASKED: usize = 256;

/// A chain with a bridge.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "plain fields")]
pub struct Network {
    pub id: u32,
    pub chain: Chain,
    pub bridge: Address,
    /// Its manager of global exit roots.
    pub roots: Address,
}

struct Reader {
    follower: Follower,
    /// When the last complete reading began.
    read_at: Option<Instant>,
    /// Why the network's tree cannot be rebuilt.
    gap: Option<String>,
}

/// The unified bridge on some networks, among them the L1. Clones share one ledger.
#[derive(Clone)]
pub struct Agglayer {
    pub(super) networks: Arc<BTreeMap<u32, Network>>,
    pub(super) manager: Address,
    readers: Arc<BTreeMap<u32, tokio::sync::Mutex<Reader>>>,
    ledger: Arc<Mutex<Ledger>>,
}

impl fmt::Debug for Agglayer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_list().entries(self.networks.values()).finish()
    }
}

impl Claim {
    /// The call to a bridge that makes this claim.
    pub(super) fn call(&self, bridge: Address, is_message: bool) -> Call {
        Call::raw(
            bridge,
            [&CLAIM_SELECTORS[usize::from(is_message)][..], &self.abi_encode_params()].concat(),
        )
    }
}

impl Agglayer {
    /// On each chain, the first of `bridges` that is one. `starts` has, by chain id, a block before which
    /// that chain has no log of these contracts.
    pub async fn of(
        bridges: &[Address],
        chains: impl IntoIterator<Item = Chain>,
        starts: &BTreeMap<u64, u64>,
    ) -> Result<Self, Error> {
        let mut networks = BTreeMap::<u32, Network>::new();
        for network in
            try_join_all(chains.into_iter().map(|chain| Network::find(bridges, chain))).await?
        {
            let (id, chain) = (network.id, network.chain.id);
            if let Some(twin) = networks.insert(id, network).filter(|twin| twin.chain.id != chain) {
                let twin = twin.chain.id;
                return Err(Error::Unusable(format!(
                    "the chains {twin} and {chain} are both network {id}, so they belong to different Agglayers; name one of them"
                )));
            }
        }
        let no_l1 = || {
            Error::Unusable(
                "none of the chains is network 0, which holds the exit roots; add the L1's URL"
                    .into(),
            )
        };
        let l1 = networks.get(&0).ok_or_else(no_l1)?;
        let manager = l1.chain.rpc.read(l1.roots, abi::rollupManagerCall {}).await?;
        let reader = |network: &Network| {
            let mut filter = Filter {
                addresses: vec![network.bridge],
                events: vec![
                    BridgeEvent::SIGNATURE_HASH,
                    abi::ClaimEvent::SIGNATURE_HASH,
                    abi::NewWrappedToken::SIGNATURE_HASH,
                ],
            };
            if network.id == 0 {
                filter.addresses.extend([network.roots, manager]);
                filter.events.extend([
                    abi::UpdateL1InfoTree::SIGNATURE_HASH,
                    abi::VerifyBatches::SIGNATURE_HASH,
                    abi::VerifyBatchesTrustedAggregator::SIGNATURE_HASH,
                    abi::CertificatePublished::SIGNATURE_HASH,
                ]);
            }
            let start = starts.get(&network.chain.id).copied().unwrap_or(0);
            let follower = Follower::new(network.chain.clone(), filter, start, Vec::new()).sparse();
            (network.id, Reader { follower, read_at: None, gap: None }.into())
        };
        Ok(Self {
            readers: Arc::new(networks.values().map(reader).collect()),
            ledger: Arc::new(Ledger::new(networks.keys().copied()).into()),
            networks: Arc::new(networks),
            manager,
        })
    }

    /// The contract that logged a transaction's first deposit, if it looks as if it made one.
    pub fn emitter(receipt: &Receipt) -> Option<Address> {
        receipt
            .logs
            .iter()
            .find(|log| log.topics.first() == Some(&BridgeEvent::SIGNATURE_HASH))
            .map(|log| log.address)
    }

    /// Its networks, the L1 first.
    pub fn networks(&self) -> impl Iterator<Item = &Network> {
        self.networks.values()
    }

    /// The network of this id.
    pub fn network(&self, id: u32) -> Result<&Network, Error> {
        self.networks.get(&id).ok_or_else(|| {
            let known = Vec::from_iter(
                self.networks()
                    .map(|network| format!("{} (chain {})", network.id, network.chain.id)),
            );
            Error::Unusable(format!(
                "network {id} is not known; the networks are {}",
                known.join(", ")
            ))
        })
    }

    pub(super) fn on_chain(&self, chain: u64) -> Option<&Network> {
        self.networks().find(|network| network.chain.id == chain)
    }

    pub(super) fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Brings these networks' parts of the ledger up to their heads. It may be cut short.
    pub async fn refresh(&self, ids: impl IntoIterator<Item = u32>) -> Result<(), Error> {
        let asked = Instant::now();
        let reads = Vec::from_iter(ids.into_iter().map(|id| self.read(id, asked)));
        try_join_all(reads).await.map(drop)
    }

    pub(super) async fn refresh_all(&self) -> Result<(), Error> {
        self.refresh(Vec::from_iter(self.networks.keys().copied())).await
    }

    async fn read(&self, id: u32, asked: Instant) -> Result<(), Error> {
        let network = self.network(id)?;
        let mut reader = self.readers[&id].lock().await;
        let (slack, began) =
            (if network.chain.is_dev { Duration::ZERO } else { FRESH }, Instant::now());
        while reader.gap.is_none() && reader.read_at.is_none_or(|at| at + slack < asked) {
            match reader.follower.poll().await? {
                Some(Step::Blocks(blocks)) => reader.gap = self.apply(network, &blocks).err(),
                Some(Step::Rewind(block)) => self.ledger().rewind(id, block),
                None => {}
            }
            if reader.follower.is_caught_up() {
                reader.read_at = Some(began);
            }
        }
        reader.gap.clone().map_or(Ok(()), |gap| Err(Error::Unusable(gap)))
    }

    fn apply(&self, network: &Network, blocks: &[Block]) -> Result<(), String> {
        let mut ledger = self.ledger();
        for Block { header, logs } in blocks {
            for log in logs {
                match log.address {
                    address if address == network.bridge => {
                        ledger.apply_bridge(network.id, header, log)?
                    }
                    address if address == network.roots => ledger.apply_roots(header, log),
                    _ => ledger.apply_manager(header, log),
                }
            }
        }
        Ok(())
    }

    /// The first info leaf from `from` on that passes `fits` and that `network` knows; or, if that is far
    /// off, one of the latest.
    pub(super) async fn first_known(
        &self,
        network: &Network,
        from: usize,
        fits: impl Fn(&Ledger, usize) -> bool,
    ) -> Result<Option<usize>, Error> {
        let roots = |newest_first: bool, skipped: usize, count: usize| -> Vec<(usize, B256)> {
            let ledger = self.ledger();
            let (all, last) = (from..ledger.info.len(), ledger.info.len().saturating_sub(1));
            let ordered = all.map(|at| if newest_first { last - (at - from) } else { at });
            let fitting = ordered.filter(|at| fits(&ledger, *at)).skip(skipped).take(count);
            fitting.map(|at| (at, ledger.info[at].1.global_exit_root())).collect()
        };
        // An oracle that was away for long has only the latest roots.
        for newest_first in [false, true] {
            let mut asked = 0;
            while asked < MAX_ASKED {
                let chunk = roots(newest_first, asked, asked.clamp(1, 16));
                if chunk.is_empty() {
                    return Ok(None);
                }
                let known =
                    try_join_all(chunk.iter().map(|(_, root)| network.knows(*root))).await?;
                if let Some(found) = known.iter().position(|known| *known) {
                    return Ok(Some(chunk[found].0));
                }
                asked += chunk.len();
            }
        }
        Ok(None)
    }

    /// A leaf's claim under a root that its destination knows, by the ledger as it is; or what is missing.
    pub(super) async fn ready(
        &self,
        source: u32,
        index: u32,
    ) -> Result<Result<Claim, String>, Error> {
        let (leaf, first) = {
            let ledger = self.ledger();
            (
                ledger.leaf(source, index).map(|(_, leaf)| *leaf),
                ledger.first_covering(source, index),
            )
        };
        let (Some(leaf), Some(first)) = (leaf, first) else {
            return Ok(Err(match leaf {
                None => format!("network {source} has no leaf {index}"),
                Some(_) => {
                    format!("no exit root on the L1 covers leaf {index} of network {source} yet")
                }
            }));
        };
        let destination = self.network(leaf.destination_network)?;
        let info = self
            .first_known(destination, first, |ledger, at| ledger.covers(at, source, index))
            .await?;
        let claim = info.and_then(|info| self.ledger().claim(info, source, index));
        Ok(claim.ok_or_else(|| {
            format!("network {} does not have its global exit root yet", destination.id)
        }))
    }

    /// The call that claims a leaf on its destination. It fails if the leaf is not ready.
    pub async fn claim(&self, source: u32, index: u32) -> Result<Call, Error> {
        let mut ready = self.ready(source, index).await?;
        if ready.is_err() {
            self.refresh([0, source]).await?;
            ready = self.ready(source, index).await?;
        }
        let claim = ready.map_err(Error::Unusable)?;
        let is_message = self.ledger().leaf(source, index).is_some_and(|(_, leaf)| leaf.is_message);
        Ok(claim.call(self.network(claim.destinationNetwork)?.bridge, is_message))
    }
}

impl Network {
    async fn find(bridges: &[Address], chain: Chain) -> Result<Self, Error> {
        for bridge in bridges.iter().copied() {
            let roots = chain.rpc.try_read(bridge, abi::globalExitRootManagerCall {}).await?;
            if let Some(roots) = roots.filter(|roots| !roots.is_zero())
                && let Some(id) = chain.rpc.try_read(bridge, abi::networkIDCall {}).await?
            {
                return Ok(Self { id, chain, bridge, roots });
            }
        }
        Err(Error::Unusable(format!(
            "chain {} has no Agglayer bridge at {bridges:?}; give its address with --agglayer, or leave that chain out",
            chain.id
        )))
    }

    /// Whether its bridge takes claims under a global exit root.
    pub(super) async fn knows(&self, root: B256) -> Result<bool, Error> {
        Ok(!self.chain.rpc.read(self.roots, abi::globalExitRootMapCall { root }).await?.is_zero())
    }

    /// Whether a leaf of the network `source` has been claimed here.
    pub async fn is_claimed(&self, source: u32, index: u32) -> Result<bool, Error> {
        Ok(self
            .chain
            .rpc
            .read(self.bridge, abi::isClaimedCall { leafIndex: index, sourceNetwork: source })
            .await?)
    }
}
