//! The relayer's metrics and health.

use std::{convert::Infallible, time::Duration};

use alloy_primitives::Address;
use crosstie_chain::{Chain, Tag};
use crosstie_messaging::driver::COUNTERS;
use crosstie_server::metrics::Metric;
use tokio::time::{sleep, timeout};

use crate::{Error, Store};

const WAITING: Metric = Metric("crosstie_relayer_waiting", "Messages not yet delivered by anyone");
const FAILING: Metric =
    Metric("crosstie_relayer_failing", "Waiting messages that have failed a try");
const BALANCE: Metric =
    Metric("crosstie_relayer_balance_wei", "The balance of the relayer's account");
const HEAD: Metric =
    Metric("crosstie_relayer_head_block", "The last block at the chosen safety level");
const INDEXED: Metric = Metric("crosstie_relayer_indexed_block", "The last block indexed");

const PATIENCE: Duration = Duration::from_secs(10);

/// Keeps one chain's metrics and health current, for ever. `tag` is its safety level, and
/// `is_served` says whether `account` pays there.
pub(super) async fn watch(
    chain: Chain,
    account: Address,
    tag: Option<Tag>,
    is_served: bool,
    store: Store,
) -> Result<Infallible, Error> {
    let (metrics, id) = (store.metrics(), chain.id);
    let set = |metric, value: f64| metrics.set(metric, &[("chain", &id)], value);
    let tag = tag.unwrap_or(Tag::Latest);
    for counter in COUNTERS {
        metrics.add(counter, &[("chain", &id)], 0);
    }
    loop {
        let reads = async { tokio::try_join!(chain.rpc.header(tag), chain.rpc.balance(account)) };
        let problem = match timeout(PATIENCE, reads).await {
            Ok(Ok((Some(head), balance))) => {
                set(HEAD, head.number as f64);
                set(BALANCE, balance.into());
                (is_served && balance.is_zero()).then(|| format!("{account} has no ETH; fund it"))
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
