//! The relayer's metrics and health.

use std::{convert::Infallible, time::Duration};

use crosstie_chain::{Chain, Tag};
use tokio::{
    task::JoinSet,
    time::{sleep, timeout},
};

use super::Config;
use crate::{Error, Store, metrics::Metric};

pub(super) const RELAYED: Metric =
    Metric("crosstie_relayer_delivered_total", "Messages that this relayer delivered");
pub(super) const FAILURES: Metric =
    Metric("crosstie_relayer_failures_total", "Tries that failed and were put off");
pub(super) const GAS: Metric =
    Metric("crosstie_relayer_gas_used_total", "Gas used by successful deliveries");
const WAITING: Metric = Metric("crosstie_relayer_waiting", "Messages not yet delivered by anyone");
const FAILING: Metric =
    Metric("crosstie_relayer_failing", "Waiting messages that have failed a try");
const BALANCE: Metric =
    Metric("crosstie_relayer_balance_wei", "The balance of the relayer's account");
const HEAD: Metric =
    Metric("crosstie_relayer_head_block", "The last block at the chosen safety level");
const INDEXED: Metric = Metric("crosstie_relayer_indexed_block", "The last block indexed");

const PATIENCE: Duration = Duration::from_secs(10);

/// Keeps the store's metrics and health current, for ever. Only a failure of the store ends it.
pub async fn watch(config: Config, store: Store) -> Result<Infallible, Error> {
    let mut watches = JoinSet::new();
    for chain in config.chains.values() {
        watches.spawn(watch_chain(config.clone(), chain.clone(), store.clone()));
    }
    crate::server::first_to_end(&mut watches).await
}

async fn watch_chain(config: Config, chain: Chain, store: Store) -> Result<Infallible, Error> {
    let (metrics, id, account) = (store.metrics(), chain.id, config.signer.address());
    let set = |metric, value: f64| metrics.set(metric, &[("chain", &id)], value);
    let tag = config.finality.tag().unwrap_or(Tag::Latest);
    for counter in [RELAYED, FAILURES, GAS] {
        metrics.add(counter, &[("chain", &id)], 0);
    }
    loop {
        let reads = async { tokio::try_join!(chain.rpc.header(tag), chain.rpc.balance(account)) };
        let problem = match timeout(PATIENCE, reads).await {
            Ok(Ok((Some(head), balance))) => {
                set(HEAD, head.number as f64);
                set(BALANCE, balance.into());
                (config.serves(&chain) && balance.is_zero())
                    .then(|| format!("{account} has no ETH; fund it"))
            }
            Ok(Ok((None, _))) => Some(format!("the node has no {tag} block")),
            Ok(Err(error)) => Some(error.to_string()),
            Err(_) => Some(chain.rpc.silence().to_string()),
        };
        metrics.problem(&format!("chain {id}"), problem);
        let (waiting, failing) = store.backlog(id)?;
        set(WAITING, waiting as f64);
        set(FAILING, failing as f64);
        if let Some((number, _)) = store.last_indexed(id)? {
            set(INDEXED, number as f64);
        }
        sleep(Duration::from_millis(if chain.is_dev { 500 } else { 5000 })).await;
    }
}
