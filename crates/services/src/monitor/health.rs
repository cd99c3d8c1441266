//! Each chain's head, and whether it still moves.

use std::{
    convert::Infallible,
    sync::Arc,
    time::{Duration, Instant},
};

use crosstie_chain::Chain;
use crosstie_server::metrics::Metric;
use serde::Serialize;
use tokio::time::{sleep, timeout};

use super::{Inner, lock};
use crate::{Error, progress::no_new_block};

const PATIENCE: Duration = Duration::from_secs(5);
const HEAD: Metric = Metric("crosstie_monitor_head_block", "The chain's latest block");
const VERIFIED: Metric = Metric("crosstie_monitor_verified_block", "Its last verified block");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(super) struct Head {
    pub(super) number: u64,
    pub(super) timestamp: u64,
}

/// The signs of life of a chain.
#[derive(Clone, Debug)]
pub(super) struct Pulse {
    pub(super) head: Option<Head>,
    /// Why the last read failed.
    pub(super) problem: Option<String>,
    /// When it last showed life, or else when watching began.
    since: Instant,
    has_lived: bool,
}

impl Pulse {
    fn new(now: Instant) -> Self {
        Self { head: None, problem: None, since: now, has_lived: false }
    }

    /// A dev node mines only on demand, so any answer of its shows life.
    fn take(&mut self, answer: Result<Head, String>, is_dev: bool, now: Instant) {
        self.problem = answer.as_ref().err().cloned();
        let Ok(head) = answer else { return };
        if self.head.replace(head).is_some_and(|old| old != head) || is_dev {
            (self.since, self.has_lived) = (now, true);
        }
    }

    /// Whether it has shown no life for `limit`; `None` while it is too soon to say.
    pub(super) fn is_stalled(&self, limit: Duration, now: Instant) -> Option<bool> {
        let stalled = now.duration_since(self.since) >= limit;
        (stalled || self.has_lived).then_some(stalled)
    }
}

pub(super) async fn watch(monitor: Arc<Inner>, chain: Chain) -> Result<Infallible, Error> {
    let (metrics, id, mut pulse) = (monitor.store.metrics(), chain.id, Pulse::new(Instant::now()));
    loop {
        let answer = match timeout(PATIENCE, chain.rpc.head()).await {
            Ok(Ok(head)) => Ok(Head { number: head.number, timestamp: head.timestamp }),
            Ok(Err(error)) => Err(error.to_string()),
            Err(_) => Err(format!("{} does not answer", chain.rpc.endpoint())),
        };
        pulse.take(answer, chain.is_dev, Instant::now());
        for (metric, block) in
            [(HEAD, pulse.head.map(|head| head.number)), (VERIFIED, monitor.verified(id)?)]
        {
            if let Some(block) = block {
                metrics.set(metric, &[("chain", &id)], block as f64);
            }
        }
        let limit = Duration::from_secs(monitor.config.thresholds.stall);
        let is_stalled = !limit.is_zero() && pulse.is_stalled(limit, Instant::now()) == Some(true);
        let stall = pulse.head.filter(|_| is_stalled).map(|head| no_new_block(head.number, limit));
        metrics.problem(&format!("chain {id}"), pulse.problem.clone().or(stall));
        lock(&monitor.pulses).insert(id, pulse.clone());
        sleep(monitor.config.interval).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_live_chain_must_move_and_a_dev_node_need_only_answer() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let (mut live, mut dev) = (Pulse::new(start), Pulse::new(start));
        for (time, number, verdicts) in [
            (1, Some(5), [None, Some(false)]),
            (10, Some(5), [Some(true), Some(false)]),
            (11, Some(6), [Some(false); 2]),
            (20, None, [Some(false); 2]),
            (21, None, [Some(true); 2]),
        ] {
            let answer = number.map(|number| Head { number, timestamp: 0 }).ok_or_else(String::new);
            live.take(answer.clone(), false, at(time));
            dev.take(answer, true, at(time));
            let stalled =
                [&live, &dev].map(|pulse| pulse.is_stalled(Duration::from_secs(10), at(time)));
            assert_eq!(stalled, verdicts, "at {time}");
        }
    }
}
