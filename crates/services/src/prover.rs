//! Vouches for blocks with one key: as Polymer's Prove API for `CrossL2ProverV2`, and as an
//! attester for `HeaderOracle`. It signs only what its providers agree on, once that is deep enough.

mod api;
mod attester;
mod gate;
mod health;
mod jobs;
mod refusal;
mod source;
mod sql;

use std::{collections::BTreeMap, convert::Infallible, sync::Arc, time::Duration};

use alloy_primitives::B256;
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use crosstie_server::{Listener, first_to_end};
use tokio::{
    sync::{Semaphore, watch},
    task::JoinSet,
};

use self::refusal::Refusal;
pub use self::{gate::Access, source::Source};
use crate::{Error, Store};

/// How many histories are read at once.
const HISTORIES: usize = 2;

/// The chains to sign for, and the clients to serve.
#[derive(Debug)]
pub struct Config {
    /// The chains, by id.
    pub sources: BTreeMap<u64, Source>,
    /// The key that signs.
    pub signer: PrivateKeySigner,
    /// Who may ask, and how often.
    pub access: Access,
    /// Set only by the owner of dev nodes, which rewinds them on purpose: events of a block that
    /// replaced a signed one are proven too. Attestations never conflict, even then.
    pub prove_replacements: bool,
    /// How long the providers may stand still before `/health` says so; zero allows a chain to idle.
    /// `None`, for the owner of the nodes, leaves them unwatched.
    pub stall: Option<Duration>,
}

struct Prover {
    config: Config,
    store: Store,
    /// Announces new jobs.
    added: watch::Sender<()>,
    histories: Semaphore,
}

/// Serves the API, `/health` and `/metrics`, and works off the jobs. It ends only if the store fails.
pub async fn run(config: Config, store: Store, listener: Listener) -> Result<Infallible, Error> {
    if !config.prove_replacements {
        store.commit_durably()?;
    }
    store.check_signed()?;
    let (added, histories) = (watch::Sender::new(()), Semaphore::new(HISTORIES));
    let prover = Arc::new(Prover { config, store, added, histories });
    let sources = &prover.config.sources;
    sources.keys().for_each(|chain| refusal::register(prover.store.metrics(), *chain));
    let mut tasks = JoinSet::new();
    for &chain in sources.keys() {
        let (worker, watcher) = (prover.clone(), prover.clone());
        tasks.spawn(async move { worker.work(chain).await });
        if let Some(stall) = prover.config.stall {
            tasks.spawn(async move { watcher.watch(chain, stall).await });
        }
    }
    let routes = api::routes(prover.clone()).merge(prover.store.metrics().routes());
    tokio::select! {
        ended = first_to_end(&mut tasks) => ended,
        Err(error) = listener.serve(routes) => Err(error.into()),
    }
}

impl Prover {
    fn source(&self, chain: u64) -> Result<&Source, Refusal> {
        self.config.sources.get(&chain).ok_or(Refusal::Unsupported(chain))
    }

    /// Records the hashes of the blocks from `first` on before signing, so that no signatures conflict.
    fn commit_to(&self, chain: u64, first: u64, hashes: &[B256]) -> Result<(), Refusal> {
        let conflict = self.store.record_signed(chain, first, hashes);
        self.observe_record(&conflict);
        match conflict? {
            None => Ok(()),
            Some((number, signed)) => Err(Refusal::Conflict { number, signed }),
        }
    }

    /// r, s and v, which is 27 or 28.
    fn sign(&self, digest: B256) -> Result<[u8; 65], Refusal> {
        let signature = self.config.signer.sign_hash_sync(&digest);
        Ok(signature.map_err(|error| Refusal::Internal(error.to_string()))?.as_bytes())
    }
}
