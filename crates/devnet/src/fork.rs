//! Chains that continue from live ones.

mod forwarder;

use std::{collections::BTreeSet, ffi::OsString};

use alloy_primitives::Address;
use crosstie_chain::{Chain, Endpoint, Header, Rpc, Tag};
use crosstie_protocol::{Version, addresses::MOCK_TOKEN};
use crosstie_sim::genesis::Alloc;
use futures::future::try_join_all;
use serde_json::{Value, json};

use crate::{Error, RELAYER_ACCOUNT, clock::now, config::L1, dev_account, parts::Tasks};

/// What a devnet forks.
#[derive(Clone, Debug)]
pub struct Fork {
    /// The L1. Without one, the devnet has a fresh local L1.
    pub l1: Option<Upstream>,
    /// The L1 block to fork at, instead of the latest.
    pub l1_height: Option<u64>,
    /// The L2s, in the order of their ports.
    pub l2: Vec<Upstream>,
    /// Whether the L2s get the interop predeploys.
    pub interop: bool,
}

/// A chain to fork.
#[derive(Clone, Debug)]
pub struct Upstream {
    /// Its HTTP endpoint.
    pub endpoint: Endpoint,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// The id that it must have, if that is known.
    pub chain_id: Option<u64>,
}

/// The block at which one chain forks from its upstream.
#[derive(Debug)]
pub(crate) struct ForkPoint {
    pub(crate) chain_id: u64,
    pub(crate) name: String,
    /// The last block that the fork shares with its upstream.
    pub(crate) block: Header,
    /// The version of the interop predeploys that it has at that block, if it has any.
    pub(crate) version: Option<Version>,
    endpoint: Endpoint,
}

/// The fork points of all chains.
#[derive(Debug)]
pub(crate) struct ForkPoints {
    pub(crate) l1: Option<ForkPoint>,
    pub(crate) l2: Vec<ForkPoint>,
    /// The time at which all clocks start.
    pub(crate) clock: u64,
}

impl Fork {
    /// Asks the upstreams for their ids, and chooses the blocks.
    pub(crate) async fn locate(&self) -> Result<ForkPoints, Error> {
        let l1 = match (&self.l1, self.l1_height) {
            (Some(upstream), height) => Some(upstream.at_height(height).await?),
            (None, None) => None,
            (None, Some(_)) => {
                return Err(Error::Config(
                    "--l1.fork.height needs an L1 to fork; add --l1-rpc-url".into(),
                ));
            }
        };
        let limit = l1.as_ref().map(|l1| l1.block.timestamp);
        let l2 = try_join_all(self.l2.iter().map(async |upstream| match limit {
            Some(limit) => upstream.at_time(limit).await,
            None => upstream.at_height(None).await,
        }))
        .await?;
        let mut ids = BTreeSet::from([l1.as_ref().map_or(L1, |l1| l1.chain_id)]);
        if let Some(twice) = l2.iter().find(|point| !ids.insert(point.chain_id)) {
            return Err(Error::Config(format!(
                "two chains have the id {}; give each chain once, the L1 included",
                twice.chain_id
            )));
        }
        // A fork of the past stays in the past, where the state's prices and deadlines make sense.
        let earliest = if self.l1_height.is_some() { 0 } else { now() };
        let clock = l1
            .iter()
            .chain(&l2)
            .map(|point| point.block.timestamp.saturating_add(1))
            .fold(earliest, u64::max);
        Ok(ForkPoints { l1, l2, clock })
    }
}

impl Upstream {
    async fn connect(&self) -> Result<Chain, Error> {
        let endpoint = &self.endpoint;
        if !endpoint.secret_url().scheme().starts_with("http") {
            return Err(Error::Config(format!(
                "cannot fork {endpoint}; give its http or https URL"
            )));
        }
        let chain = Chain::connect(Rpc::new(endpoint.clone())).await?;
        match self.chain_id {
            Some(id) if id != chain.id => Err(Error::Config(format!(
                "{endpoint} serves chain {}, but {} is chain {id}; correct its URL",
                chain.id,
                self.name.as_deref().unwrap_or("the one asked for"),
            ))),
            _ => Ok(chain),
        }
    }

    async fn at_height(&self, height: Option<u64>) -> Result<ForkPoint, Error> {
        let chain = self.connect().await?;
        let head = chain.rpc.head().await?;
        match height {
            None => self.point(&chain, head).await,
            Some(height) if height > head.number => Err(Error::Config(format!(
                "--l1.fork.height is {height}, but the L1 ends at block {}",
                head.number
            ))),
            Some(height) => self.point(&chain, chain.rpc.header_at(height).await?).await,
        }
    }

    /// The fork point at the upstream's last block with a timestamp up to `limit`.
    async fn at_time(&self, limit: u64) -> Result<ForkPoint, Error> {
        let chain = self.connect().await?;
        let block = chain.rpc.last_block_until(limit).await?.ok_or(Error::Config(format!(
            "chain {} began after the chosen L1 block; raise --l1.fork.height",
            chain.id
        )))?;
        self.point(&chain, block).await
    }

    async fn point(&self, chain: &Chain, block: Header) -> Result<ForkPoint, Error> {
        let name = self.name.clone().unwrap_or_else(|| "Fork".into());
        let read = |block| chain.rpc.nonce(Address::ZERO, block);
        if let Err(error) = read(block.number.into()).await
            && read(Tag::Latest).await.is_ok()
        {
            let (endpoint, number) = (&self.endpoint, block.number);
            return Err(Error::Config(format!(
                "{endpoint} refuses the state of block {number} ({error}), as a provider that keeps only recent state does; give the URL of an archive node, or fork at a later block, with a higher --l1.fork.height or without an L1 to fork"
            )));
        }
        let version = chain.interop_version_at(block.number.into()).await?;
        Ok(ForkPoint { chain_id: chain.id, name, block, version, endpoint: self.endpoint.clone() })
    }
}

impl ForkPoints {
    pub(crate) fn all(&self) -> impl Iterator<Item = &ForkPoint> {
        self.l1.iter().chain(&self.l2)
    }

    /// The version to run: the one `asked` for, or else that of the L2s which have predeploys.
    pub(crate) fn version(&self, asked: Option<Version>) -> Result<Option<Version>, Error> {
        let version = asked.or(self.l2.iter().find_map(|point| point.version));
        for ForkPoint { chain_id, version: found, .. } in &self.l2 {
            if let Some((found, wanted)) =
                found.zip(version).filter(|(found, wanted)| found != wanted)
            {
                return Err(Error::Config(format!(
                    "chain {chain_id} has the {found} predeploys, which a fork keeps, so it cannot run {wanted}; fork chains of one version, and leave --interop.version out"
                )));
            }
        }
        Ok(version)
    }
}

impl ForkPoint {
    /// Starts a forwarder to the upstream, and gives the arguments with which anvil forks it.
    pub(crate) async fn arguments(&self, forwarders: &mut Tasks) -> Result<Vec<OsString>, Error> {
        let url = forwarder::start(self.endpoint.clone(), forwarders).await?;
        let number = self.block.number.to_string();
        // anvil keys its cache by chain id and height, which a restarted or reorganised chain reuses.
        let args = ["--fork-url", &url, "--fork-block-number", &number, "--no-storage-caching"];
        Ok(args.map(OsString::from).into())
    }
}

/// Writes `alloc` over a fork, less the mock token, adds what it lacks of `common`, and mines the fork's first block of its own.
pub(crate) async fn prepare(
    chain: &Chain,
    (mut alloc, common): (Alloc, Alloc),
) -> Result<(), Error> {
    // These keys are public, so on live chains they delegate to code that sweeps their ETH.
    try_join_all((0..=RELAYER_ACCOUNT).map(|index| {
        chain.rpc.call::<Value>("anvil_setCode", json!([dev_account(index).address(), "0x"]))
    }))
    .await?;
    alloc.remove(&MOCK_TOKEN);
    let codes = try_join_all(common.keys().map(|address| chain.rpc.code(*address))).await?;
    alloc.extend(
        common
            .into_iter()
            .zip(codes)
            .filter(|(_, code)| code.is_empty())
            .map(|(account, _)| account),
    );
    Ok(crosstie_deploy::place(chain, alloc).await?)
}
