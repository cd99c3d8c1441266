//! Brings the anvils up: fresh, saved or forked.

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

use crosstie_chain::{Chain, Rpc};
use futures::future::{join_all, try_join_all};

use crate::{
    Error, Node,
    anvil::Anvil,
    clock::{self, now},
    fork::ForkPoints,
    parts::Tasks,
    saved::{Manifest, Saved},
    scratch::Scratch,
    states,
};

/// The settings that fresh, saved and forked starts share.
pub(crate) struct Launch<'a> {
    pub(crate) program: &'a Path,
    pub(crate) scratch: &'a Scratch,
    pub(crate) logs: &'a Path,
    /// The L1's, and the L2s'.
    pub(crate) block_times: [Option<u64>; 2],
    /// What the user asks of every anvil.
    pub(crate) flags: &'a [String],
    /// How many old states each chain keeps.
    pub(crate) history: u64,
    /// The L1, then the L2s.
    pub(crate) nodes: &'a [Node],
}

/// The processes and their chains, in the order of the nodes.
type Running = (Vec<Anvil>, Vec<Chain>);

impl Launch<'_> {
    /// Starts each chain from its genesis.
    pub(crate) async fn fresh(&self) -> Result<Running, Error> {
        let sources = self.nodes.iter().map(|node| self.genesis(node));
        let running = self.start(sources.collect::<Result<_, _>>()?, None).await?;
        set_clocks(&running.1, |_| 0).await?;
        Ok(running)
    }

    /// Fills a new data directory with each chain's genesis state.
    pub(crate) async fn seed(&self, saved: &Saved, manifest: &Manifest) -> Result<(), Error> {
        let (anvils, chains) = Launch { block_times: [None; 2], ..*self }.fresh().await?;
        try_join_all(chains.iter().map(|chain| saved.seed(chain))).await?;
        join_all(anvils.into_iter().map(Anvil::stop)).await;
        saved.write(manifest)
    }

    /// Starts each chain from its saved state, with no mining until its settings are restored.
    pub(crate) async fn resume(
        &self,
        saved: &Saved,
        manifest: &Manifest,
    ) -> Result<Running, Error> {
        let input = |node: &Node| self.scratch.path.join(format!("state-{}.json", node.chain_id));
        let sources = self.nodes.iter().map(|node| {
            saved.resume(node.chain_id, manifest.started, states::kept(self.history), &input(node))
        });
        let running = self.start(sources.collect::<Result<_, _>>()?, Some(saved)).await?;
        for node in self.nodes {
            fs::remove_file(input(node)).map_err(Error::io("remove a temporary file"))?;
        }
        Ok(running)
    }

    /// Where a chain's anvil writes old states.
    pub(crate) fn states_folder(&self, chain_id: u64) -> PathBuf {
        self.scratch.path.join(format!("states-{chain_id}"))
    }

    /// Starts each chain from its upstream, or from its genesis if it has none.
    pub(crate) async fn fork(
        &self,
        points: &ForkPoints,
        forwarders: &mut Tasks,
    ) -> Result<Running, Error> {
        let mut sources = Vec::new();
        for node in self.nodes {
            sources.push(match points.all().find(|point| point.chain_id == node.chain_id) {
                Some(point) => point.arguments(forwarders).await?,
                None => self.genesis(node)?,
            });
        }
        let running = self.start(sources, None).await?;
        let lead = points.clock.wrapping_sub(now()).cast_signed();
        set_clocks(&running.1, |_| lead).await?;
        Ok(running)
    }

    fn genesis(&self, node: &Node) -> Result<Vec<OsString>, Error> {
        let file = self.scratch.path.join(format!("genesis-{}.json", node.chain_id));
        fs::write(&file, &node.genesis).map_err(Error::io("write a genesis file"))?;
        Ok(vec!["--init".into(), file.into()])
    }

    async fn start(
        &self,
        sources: Vec<Vec<OsString>>,
        saved: Option<&Saved>,
    ) -> Result<Running, Error> {
        let mut anvils = Vec::new();
        for (index, (node, mut args)) in self.nodes.iter().zip(sources).enumerate() {
            let block_time = self.block_times[index.min(1)];
            args.extend(self.flags.iter().map(OsString::from));
            args.extend(["--chain-id".into(), node.chain_id.to_string().into()]);
            if index > 0 {
                args.extend(["--network".into(), "optimism".into()]);
            }
            if let Some(socket) = &node.socket {
                args.extend(["--ipc".into(), socket.into()]);
            }
            let folder = self.states_folder(node.chain_id);
            fs::create_dir_all(&folder).map_err(Error::io("make a temporary folder"))?;
            args.extend(states::arguments(self.history, &folder, block_time));
            if let Some(seconds) = block_time.filter(|_| saved.is_none()) {
                args.extend(["--block-time".into(), seconds.to_string().into()]);
            }
            let lock = saved.map(|saved| &saved.lock);
            anvils.push(Anvil::spawn(
                self.program,
                node.chain_id,
                &args,
                self.logs,
                self.scratch,
                lock,
            )?);
        }
        let chains = try_join_all(anvils.iter_mut().zip(self.nodes).map(connect)).await?;
        Ok((anvils, chains))
    }
}

async fn connect((anvil, node): (&mut Anvil, &Node)) -> Result<Chain, Error> {
    let port = anvil.port().await?;
    let endpoint = |scheme: &str| format!("{scheme}://127.0.0.1:{port}").parse();
    let rpc = Rpc::to_own_node(endpoint("http")?, endpoint("ws")?, node.socket.clone());
    Ok(Chain::connect(rpc).await?)
}

/// Each anvil counts from its head's time since its own start, so their clocks would differ.
async fn set_clocks(chains: &[Chain], lead: impl Fn(u64) -> i64) -> Result<(), Error> {
    try_join_all(chains.iter().map(|chain| clock::set_lead(chain, lead(chain.id)))).await?;
    Ok(())
}
