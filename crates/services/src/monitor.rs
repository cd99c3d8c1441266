//! Follows every message, deposit and withdrawal; serves them, and raises alerts. The indexed logs
//! make each item. What logs cannot say, such as why a relay would fail, a probe asks the chains.

mod alerts;
mod api;
mod channels;
mod describe;
mod figures;
mod flows;
mod health;
mod item;
mod legacy;
mod page;
mod probe;
mod request;

use std::{
    collections::{BTreeMap, HashMap},
    convert::Infallible,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use alloy_primitives::Address;
use alloy_sol_types::SolEvent;
use axum::Router;
use crosstie_chain::{Chain, Chains, Filter};
use crosstie_protocol::{
    abi::ExecutingMessage,
    addresses::MESSAGE_PASSER,
    rollup::abi::{MessagePassed, TransactionDeposited, WithdrawalFinalized},
};
use futures::future::select_all;
use tokio::{
    sync::{Notify, Semaphore, broadcast, watch},
    task::JoinSet,
    time::sleep,
};

use self::item::Kind;
pub(crate) use self::item::{Item, Place, Selection, Stage, name, withdrawal_key};
pub use self::{alerts::Thresholds, channels::Channel};
use crate::{
    Error, Store,
    indexer::{self, Start},
    retention,
    rollup::Rollup,
    server::first_to_end,
    stage::Routes,
    store::Route,
    verifier::Verifier,
};

/// How many items one database transaction makes, so that other users of the store get their turn.
const BATCH: usize = 100;
/// The pause after a change. It lets a relayer act first, and a quick delivery make one item, not two.
const GATHER: Duration = Duration::from_millis(100);
const MAX_STREAMS: usize = 256;

/// What to monitor.
#[derive(Debug)]
pub struct Config {
    /// The chains that exchange messages.
    pub routes: Routes,
    /// The route of `/all` and `/latest`, where a request names none.
    pub main_route: (u64, u64),
    /// The lane's token bridge.
    pub token_bridge: Address,
    /// Those of the chains whose deposits and withdrawals are followed.
    pub rollups: Vec<Rollup>,
    /// A verifier that somebody else runs.
    pub verifier: Option<Verifier>,
    /// Where a new store begins on each chain. Block 0, for one that is left out.
    pub starts: BTreeMap<u64, Start>,
    /// How many seconds to keep what is over; `None` is for ever.
    pub retention: Option<u64>,
    /// How often heads are read and alerts judged.
    pub interval: Duration,
    /// When to alert.
    pub thresholds: Thresholds,
    /// Where to.
    pub channels: Vec<Channel>,
    /// On a devnet, the flags by which a suggested command finds it.
    pub devnet_flags: Option<String>,
}

/// A monitor. Clones share it.
#[derive(Clone, Debug)]
pub struct Monitor(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    config: Config,
    store: Store,
    /// The L2s and their L1.
    chains: Chains,
    changes: broadcast::Sender<Arc<Item>>,
    streams: Arc<Semaphore>,
    tokens: Mutex<HashMap<(u64, Address), item::Metadata>>,
    pulses: Mutex<BTreeMap<u64, health::Pulse>>,
    flows: Mutex<flows::Flows>,
    /// The last figures, and until when they stand.
    figures: Mutex<Option<(Instant, Arc<figures::Figures>)>>,
    /// Held while a request reads the store.
    turn: Arc<tokio::sync::Mutex<()>>,
    /// Says that an item may be due for a probe sooner than any was.
    scheduled: Notify,
    /// Says that a text waits for the channels.
    texts: watch::Sender<()>,
}

/// Nothing that these locks hold can be left half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Monitor {
    /// A monitor that does nothing until it [runs](Self::run). It is the store's only indexer.
    pub fn new(config: Config, store: Store) -> Result<Self, Error> {
        let mut chains = config.routes.chains.clone();
        chains.extend(config.rollups.iter().map(|rollup| (rollup.l1.id, rollup.l1.clone())));
        let monitor = Arc::new(Inner {
            config,
            store,
            chains,
            changes: broadcast::Sender::new(1024),
            streams: Arc::new(Semaphore::new(MAX_STREAMS)),
            tokens: Default::default(),
            pulses: Default::default(),
            flows: Default::default(),
            figures: Default::default(),
            turn: Default::default(),
            scheduled: Default::default(),
            texts: Default::default(),
        });
        monitor.store.start_tracking(&monitor.config.rollups, &monitor.monitored_routes())?;
        monitor.store.metrics().register(Arc::<Inner>::downgrade(&monitor));
        Ok(Self(monitor))
    }

    /// The page and the API.
    pub fn routes(&self) -> Router {
        api::routes().merge(legacy::routes()).with_state(self.0.clone()).merge(page::routes())
    }

    /// Monitors for ever. Only a failure of the store ends it.
    pub async fn run(self) -> Result<Infallible, Error> {
        let (Self(monitor), mut tasks) = (self, JoinSet::new());
        let Inner { config, store, chains, .. } = &*monitor;
        for chain in chains.values() {
            let start = config.starts.get(&chain.id).copied().unwrap_or(Start::Block(0));
            let (messenger, more) = (config.routes.lane.messenger(), monitor.logs_of(chain));
            tasks.spawn(indexer::run_with(chain.clone(), messenger, store.clone(), start, more));
            tasks.spawn(health::watch(monitor.clone(), chain.clone()));
        }
        for channel in &config.channels {
            tasks.spawn(channel.clone().deliver(monitor.clone()));
        }
        if let Some(keep) = config.retention {
            let (store, ids) = (store.clone(), Vec::from_iter(chains.keys().copied()));
            tasks.spawn(retention::enforce(move || store.prune_tracked(&ids, keep)));
        }
        tasks.spawn(monitor.clone().refresh());
        tasks.spawn(probe::run(monitor.clone()));
        tasks.spawn(alerts::run(monitor.clone()));
        first_to_end(&mut tasks).await
    }
}

impl Inner {
    /// The logs to index besides the messenger's.
    fn logs_of(&self, chain: &Chain) -> Filter {
        if self.config.routes.chains.contains_key(&chain.id) {
            let addresses = vec![self.config.routes.lane.inbox(), MESSAGE_PASSER];
            let withdrawals = self.rollup(chain.id).map(|_| MessagePassed::SIGNATURE_HASH);
            let events =
                [ExecutingMessage::SIGNATURE_HASH].into_iter().chain(withdrawals).collect();
            return Filter { addresses, events };
        }
        Filter {
            addresses: self.config.rollups.iter().map(|rollup| rollup.contracts.portal).collect(),
            events: vec![TransactionDeposited::SIGNATURE_HASH, WithdrawalFinalized::SIGNATURE_HASH],
        }
    }

    fn rollup(&self, l2: u64) -> Option<&Rollup> {
        self.config.rollups.iter().find(|rollup| rollup.l2.id == l2)
    }

    /// Every ordered pair of the chains that exchange messages.
    fn pairs(&self) -> Vec<Route> {
        let ids = || self.config.routes.chains.keys().copied();
        ids()
            .flat_map(|from| ids().map(move |to| (from, to)))
            .filter(|(from, to)| from != to)
            .collect()
    }

    /// Those pairs, and each rollup's deposits and withdrawals.
    fn monitored_routes(&self) -> Vec<Route> {
        let both_ways = |Rollup { l1, l2, .. }: &Rollup| [(l1.id, l2.id), (l2.id, l1.id)];
        self.pairs().into_iter().chain(self.config.rollups.iter().flat_map(both_ways)).collect()
    }

    /// Why the chains cannot be asked about an item, if one of its two is not monitored.
    fn unmonitored(&self, item: &Item) -> Option<String> {
        let is_bridged = matches!(item.kind, Kind::Deposit | Kind::Withdrawal);
        let chains = if is_bridged { &self.chains } else { &self.config.routes.chains };
        let is_absent = |id: &&String| !id.parse().is_ok_and(|id| chains.contains_key(&id));
        let absent = [&item.destination, &item.source].into_iter().find(is_absent)?;
        Some(format!("chain {absent} is not monitored"))
    }

    fn verified(&self, chain: u64) -> Result<Option<u64>, Error> {
        self.config.verifier.as_ref().map_or(Ok(None), |verifier| verifier.verified(chain))
    }

    fn announce(&self, item: Item) {
        // An error only says that nobody listens.
        let _ = self.changes.send(Arc::new(item));
    }

    /// Keeps the items in step with the indexed logs.
    async fn refresh(self: Arc<Self>) -> Result<Infallible, Error> {
        let mut heads: Vec<_> = self.chains.values().map(|chain| chain.rpc.heads()).collect();
        loop {
            let mut changes = self.store.changes();
            if !self.store.is_fresh()? {
                for item in self.store.refresh(BATCH, |trace, old| self.describe(trace, old))? {
                    lock(&self.flows).note(&item, Instant::now());
                    self.announce(item);
                }
                self.scheduled.notify_one();
            }
            if !self.store.is_fresh()? {
                // The store's lock is not fair.
                sleep(Duration::from_millis(1)).await;
                continue;
            }
            // The store announces messages only. Deposits and withdrawals come with the heads.
            tokio::select! {
                _ = changes.recv() => {}
                _ = select_all(heads.iter_mut().map(|heads| Box::pin(heads.changed()))) => {}
            }
            sleep(GATHER).await;
        }
    }
}
