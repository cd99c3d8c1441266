//! Takes on the messages that the store holds as waiting, with a worker for each destination.

mod health;

use std::convert::Infallible;

use crosstie_chain::{Chain, Chains};
use crosstie_messaging::{
    Protocols,
    driver::{Policy, Senders, Worker},
    indexer::{Indexer, Start},
};
use crosstie_server::first_to_end;
use futures::TryFutureExt;
use tokio::{sync::watch, task::JoinSet};

use crate::{Error, Store, retention};

/// How many seconds past the backfill window a delivered message is remembered.
const RETENTION: u64 = 24 * 60 * 60;

/// What to relay, and how.
#[derive(Clone, Debug)]
pub struct Config {
    /// The protocols whose messages it takes on.
    pub protocols: Protocols,
    /// The senders of the key that pays.
    pub senders: Senders,
    /// The chains to deliver to; all if empty.
    pub destinations: Vec<u64>,
    /// Which messages it takes, and when.
    pub policy: Policy,
}

impl Config {
    /// The chains of all its protocols.
    pub fn chains(&self) -> Chains {
        crosstie_messaging::chains_of(&self.protocols)
    }

    fn serves(&self, chain: &Chain) -> bool {
        self.destinations.is_empty() || self.destinations.contains(&chain.id)
    }
}

/// Relays for ever, from a store that something else fills. Only a failure of the store ends it.
pub async fn run(config: Config, store: Store) -> Result<Infallible, Error> {
    store.reset_schedule()?;
    let (mut workers, senders) = (JoinSet::new(), &config.senders);
    for destination in config.chains().into_values().filter(|chain| config.serves(chain)) {
        let (protocols, policy) = (config.protocols.clone(), config.policy.clone());
        workers
            .spawn(Worker::among(protocols, policy, (senders, &destination), store.index()).run());
    }
    // A relayer that only keeps light clients has no destination.
    workers.spawn(std::future::pending());
    Ok(first_to_end(&mut workers).await?)
}

/// The whole service: it also indexes the last `window` seconds and all that follows, keeps its
/// health and metrics current, and prunes its store.
pub async fn serve(config: Config, window: u64, store: Store) -> Result<Infallible, Error> {
    let (chains, mut tasks) = (config.chains(), JoinSet::new());
    let protocols = watch::Sender::new(config.protocols.clone());
    for chain in chains.values() {
        let indexer = Indexer {
            chain: chain.clone(),
            store: store.index(),
            protocols: protocols.subscribe(),
            start: Start::Backfill(window),
            backfills: Some(config.policy.backfills.clone()),
        };
        tasks.spawn(indexer.run().err_into());
        let (tag, is_served) = (config.policy.finality.tag(), config.serves(chain));
        tasks.spawn(health::watch(
            chain.clone(),
            config.senders.address(),
            tag,
            is_served,
            store.clone(),
        ));
    }
    let (pruned, ids) = (store.clone(), Vec::from_iter(chains.into_keys()));
    tasks.spawn(retention::enforce(move || {
        Ok(pruned.prune_events(&ids, window.saturating_add(RETENTION))?)
    }));
    tasks.spawn(run(config, store));
    first_to_end(&mut tasks).await
}
