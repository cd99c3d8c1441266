//! Follows every message of every protocol; serves them, and raises alerts. The indexed events make
//! each item. What events cannot say, such as why a relay would fail, a probe asks the protocol.

mod alerts;
mod api;
mod channels;
mod figures;
mod flows;
mod health;
mod item;
mod legacy;
mod page;
mod probe;
mod request;
mod sql;
mod timeline;

use std::{
    collections::{BTreeMap, HashMap},
    convert::Infallible,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use alloy_primitives::Address;
use axum::Router;
use crosstie_chain::Chains;
use crosstie_messaging::{
    History, Kind, Protocol, Protocols, Stage, chains_of,
    indexer::{Indexer, Start},
    store::hold as lock,
};
use crosstie_server::first_to_end;
use futures::TryFutureExt;
use tokio::{
    sync::{Notify, Semaphore, broadcast, watch},
    task::JoinSet,
    time::sleep,
};

pub use self::{alerts::Thresholds, channels::Channel};
use self::{
    item::{Item, Selection},
    sql::Route,
};
use crate::{Error, Store, retention, verifier::Verifier};

/// Most messages are delivered sooner, and so cost no probe.
const FIRST_PROBE: Duration = Duration::from_millis(300);
const REORGED: &str =
    "its block is no longer part of the chain; unless its transaction is mined anew, send it again";
/// How many items one database transaction makes, so that other users of the store get their turn.
const BATCH: usize = 100;
/// The pause after a change. It lets a relayer act first, and a quick delivery make one item, not two.
const GATHER: Duration = Duration::from_millis(100);
const MAX_STREAMS: usize = 256;

/// What to monitor.
#[derive(Debug)]
pub struct Config {
    /// What to follow. A protocol may be added or replaced later, on the same chains.
    pub protocols: watch::Receiver<Protocols>,
    /// The chains that exchange messages; any other is their L1.
    pub l2s: Vec<u64>,
    /// The route of `/all` and `/latest`, where a request names none.
    pub main_route: (u64, u64),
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
    /// The last statistics, and until when they are reused.
    unsent: Mutex<Option<(Instant, figures::Unsent)>>,
    /// Held while a request reads the store.
    turn: Arc<tokio::sync::Mutex<()>>,
    /// Says that an item may be due for a probe sooner than any was.
    scheduled: Notify,
    /// Says that a text waits for the channels.
    texts: watch::Sender<()>,
}

impl Monitor {
    /// A monitor that does nothing until it [runs](Self::run). It is the store's only indexer.
    pub fn new(config: Config, store: Store) -> Result<Self, Error> {
        let chains = chains_of(&config.protocols.borrow());
        let monitor = Arc::new(Inner {
            config,
            store,
            chains,
            changes: broadcast::Sender::new(1024),
            streams: Arc::new(Semaphore::new(MAX_STREAMS)),
            tokens: Default::default(),
            pulses: Default::default(),
            flows: Default::default(),
            unsent: Default::default(),
            turn: Default::default(),
            scheduled: Default::default(),
            texts: Default::default(),
        });
        // A message with no stage between its ends arrives by itself, and leaves no log where it does.
        let unlogged = monitor.kinds().into_iter().filter(|kind| kind.stages.len() == 2);
        monitor.store.start_tracking(
            unlogged.map(|kind| kind.name).collect(),
            &monitor.monitored_routes(),
        )?;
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
            let (store, protocols) = (store.index(), config.protocols.clone());
            let indexer =
                Indexer { chain: chain.clone(), store, protocols, start, backfills: None };
            tasks.spawn(indexer.run().err_into());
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
    fn protocols(&self) -> Protocols {
        self.config.protocols.borrow().clone()
    }

    fn protocol(&self, id: Address) -> Option<Arc<dyn Protocol>> {
        self.config.protocols.borrow().iter().find(|protocol| protocol.id() == id).cloned()
    }

    /// The kinds of all the protocols, each name once.
    fn kinds(&self) -> Vec<Kind> {
        let mut kinds: Vec<Kind> = Vec::new();
        for kind in self.protocols().iter().flat_map(|protocol| protocol.kinds()) {
            kinds.extend(kinds.iter().all(|known| known.name != kind.name).then_some(kind));
        }
        kinds
    }

    /// An item's kind, if its protocol is followed.
    fn kind_of(&self, item: &Item) -> Option<Kind> {
        self.protocol(item.protocol)?.kinds().iter().find(|kind| kind.name == item.kind).copied()
    }

    /// Whether an item is of a kind that goes through the stage `stage`.
    fn passes(&self, item: &Item, stage: Stage) -> bool {
        self.kind_of(item).is_some_and(|kind| kind.stages.contains(&stage))
    }

    /// Every ordered pair of the chains that exchange messages.
    fn pairs(&self) -> Vec<Route> {
        let is_l2 = |id| self.config.l2s.contains(&id);
        self.monitored_routes()
            .into_iter()
            .filter(|(from, to)| is_l2(*from) && is_l2(*to))
            .collect()
    }

    /// Every ordered pair of the chains of one protocol.
    fn monitored_routes(&self) -> Vec<Route> {
        let mut routes = Vec::new();
        for protocol in self.protocols() {
            let ids = Vec::from_iter(protocol.chains().iter().map(|chain| chain.id));
            for route in ids.iter().flat_map(|from| ids.iter().map(move |to| (*from, *to))) {
                routes.extend((route.0 != route.1 && !routes.contains(&route)).then_some(route));
            }
        }
        routes
    }

    /// Why the chains cannot be asked about an item, if they cannot.
    fn unmonitored(&self, item: &Item) -> Option<String> {
        let Some(protocol) = self.protocol(item.protocol) else {
            return Some(format!("{} is not monitored", item.protocol));
        };
        let is_absent =
            |id: &&String| protocol.chains().iter().all(|chain| chain.id.to_string() != **id);
        let absent = [&item.destination, &item.source].into_iter().find(is_absent)?;
        Some(format!("chain {absent} is not monitored"))
    }

    /// The item that a message's events make, and when to probe it.
    fn describe(
        &self,
        history: Option<&History>,
        old: Option<&Item>,
    ) -> Option<(Item, Option<Duration>)> {
        let Some(history) = history else {
            let mut item = Item { received: None, latency: None, ..old?.clone() };
            item.enter(Stage::Reorged, Some(REORGED.into()));
            return Some((item, None));
        };
        let summary = self.protocol(history.key().protocol)?.describe(history);
        let mut item = Item::new(history, summary.filter(|summary| !summary.is_answer)?);
        let mut wait = item.received.is_none().then_some(FIRST_PROBE);
        if let Some(reason) = wait.and_then(|_| self.unmonitored(&item)) {
            item.enter(Stage::Sent, Some(reason));
            wait = None;
        }
        if let Some(asset) = &mut item.asset
            && let Some(token) = asset.address
        {
            match lock(&self.tokens).get(&(history.first.chain, token)) {
                Some(metadata) => asset.label(metadata.clone()),
                None => wait = Some(Duration::ZERO),
            }
        }
        Some((item, wait))
    }

    fn verified(&self, chain: u64) -> Result<Option<u64>, Error> {
        self.config.verifier.as_ref().map_or(Ok(None), |verifier| verifier.verified(chain))
    }

    fn announce(&self, item: Item) {
        // An error only says that nobody listens.
        let _ = self.changes.send(Arc::new(item));
    }

    /// Keeps the items in step with the indexed events.
    async fn refresh(self: Arc<Self>) -> Result<Infallible, Error> {
        let (mut protocols, mut known) = (self.config.protocols.clone(), self.protocols());
        loop {
            let mut changes = self.store.changes();
            let current = protocols.borrow_and_update().clone();
            for new in current.iter().filter(|one| !known.iter().any(|old| Arc::ptr_eq(old, one))) {
                self.store.mark_stale(new.id())?;
            }
            known = current;
            if !self.store.is_fresh()? {
                for item in self.store.refresh(BATCH, |history, old| self.describe(history, old))? {
                    if self.passes(&item, Stage::Relaying) {
                        lock(&self.flows).note(&item, Instant::now());
                    }
                    self.announce(item);
                }
                self.scheduled.notify_one();
            }
            if !self.store.is_fresh()? {
                // The store's lock is not fair.
                sleep(Duration::from_millis(1)).await;
                continue;
            }
            tokio::select! {
                _ = changes.recv() => {}
                Ok(()) = protocols.changed() => {}
            }
            sleep(GATHER).await;
        }
    }
}
