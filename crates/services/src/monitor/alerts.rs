//! Decides when an alert fires and when it clears. While the facts are in doubt, as when the index
//! lags, an alert stays as it is.

use std::{
    collections::BTreeMap,
    convert::Infallible,
    sync::Arc,
    time::{Duration, Instant},
};

use crosstie_messaging::store::blocking;
use crosstie_server::metrics::Metric;
use tokio::time::sleep;
use tracing::{info, warn};

use super::{Channel, Inner, health::Pulse, legacy, lock};
use crate::{
    Error,
    monitor::sql::{Alert, Route},
};

/// How many blocks an index may be behind its chain and still be judged.
const MAX_LAG: u64 = 10;
const ACTIVE: Metric = Metric("crosstie_monitor_alerts", "Alerts that have fired and not cleared");

/// When to alert. Zero turns an alert off.
#[derive(Clone, Debug, Default)]
pub struct Thresholds {
    /// How many of a source's latest blocks the next three, and `/latest`, look at.
    pub blocks: u64,
    /// The mean latency, in seconds.
    pub latency: f64,
    /// Messages sent and not received.
    pub missing_reception: u64,
    /// Messages received and never sent.
    pub missing_relay: u64,
    /// Seconds left before a message expires.
    pub expiry: u64,
    /// Seconds for which a chain shows no life.
    pub stall: u64,
    /// Whether to alert on an invalid block.
    pub invalid_block: bool,
}

impl Thresholds {
    /// Whether any alert about a route is on.
    fn concern_routes(&self) -> bool {
        self.latency > 0.0 || [self.missing_reception, self.missing_relay, self.expiry] != [0; 3]
    }
}

/// One look at everything.
struct Round<'a> {
    monitor: &'a Inner,
    active: BTreeMap<String, Alert>,
    pulses: BTreeMap<u64, Pulse>,
}

pub(super) async fn run(monitor: Arc<Inner>) -> Result<Infallible, Error> {
    loop {
        sleep(monitor.config.interval).await;
        blocking(|| judge(&monitor))?;
    }
}

fn judge(monitor: &Inner) -> Result<(), Error> {
    let pulses = lock(&monitor.pulses).clone();
    let round = Round { monitor, active: monitor.store.alerts()?, pulses };
    round.chains()?;
    let idle = !monitor.config.thresholds.concern_routes() && round.active.is_empty();
    if !idle && monitor.store.is_fresh()? {
        monitor.pairs().into_iter().try_for_each(|route| round.route(route))?;
    }
    monitor.store.metrics().set(ACTIVE, &[], monitor.store.alerts()?.len() as f64);
    Ok(())
}

impl Round<'_> {
    /// Acts on a change. `value` is what was measured, if that is cause for alarm.
    fn report(
        &self,
        kind: &str,
        place: &str,
        value: Option<String>,
        since: i64,
        details: &str,
    ) -> Result<(), Error> {
        let subject = format!("{kind} {place}");
        let (alert, text) = match (value, self.active.get(&subject)) {
            (Some(value), None) => {
                let title = format!("{kind} at {value} ({place})");
                warn!("alert: {title}");
                let text = format!("Alert: {kind} at {value}\n\n{details}\n\n{place}");
                (Some(Alert { title, since }), text)
            }
            (None, Some(Alert { title, .. })) => {
                info!("cleared: {title}");
                (None, format!("Cleared: {title}"))
            }
            _ => return Ok(()),
        };
        let channels: Vec<_> = self.monitor.config.channels.iter().map(Channel::name).collect();
        self.monitor.store.set_alert(&subject, alert.as_ref(), &channels, &text)?;
        self.monitor.texts.send_replace(());
        Ok(())
    }

    fn chains(&self) -> Result<(), Error> {
        let (config, limits) = (&self.monitor.config, &self.monitor.config.thresholds);
        let verdicts =
            config.verifier.as_ref().map(|verifier| verifier.verdicts().borrow().clone());
        for (id, pulse) in &self.pulses {
            let place = format!("chain {id}");
            if let Some(stalled) =
                pulse.is_stalled(Duration::from_secs(limits.stall), Instant::now())
            {
                let block =
                    pulse.head.map_or("its start".into(), |head| format!("block {}", head.number));
                let why = pulse
                    .problem
                    .clone()
                    .unwrap_or_else(|| format!("No new block for {} s", limits.stall));
                self.report(
                    "Stalled Chain",
                    &place,
                    (stalled && limits.stall > 0).then_some(block),
                    0,
                    &why,
                )?;
            }
            if let Some(verdicts) = verdicts.as_ref().filter(|verdicts| verdicts.are_final) {
                let denial = verdicts
                    .denials
                    .iter()
                    .find(|denial| limits.invalid_block && denial.chain_id == *id);
                let why = denial.map(|denial| format!("{}: {}", denial.hash, denial.reason));
                let block = denial.map(|denial| format!("block {}", denial.number));
                self.report("Invalid Block", &place, block, 0, &why.unwrap_or_default())?;
            }
        }
        Ok(())
    }

    /// The number and timestamp of a chain's last indexed block, if that is near its head.
    fn tip(&self, chain: u64) -> Result<Option<(u64, u64)>, Error> {
        let head = self
            .pulses
            .get(&chain)
            .filter(|pulse| pulse.problem.is_none())
            .and_then(|pulse| pulse.head);
        let tip = self.monitor.store.last_indexed(chain)?;
        Ok(tip.filter(|(block, _)| head.is_some_and(|head| block + MAX_LAG >= head.number)))
    }

    fn route(&self, route @ (source, destination): Route) -> Result<(), Error> {
        let Some(((last, _), (_, clock))) = self.tip(source)?.zip(self.tip(destination)?) else {
            return Ok(());
        };
        let (store, limits) = (&self.monitor.store, &self.monitor.config.thresholds);
        let (first, last) = (legacy::window_start(last, limits.blocks), last as i64);
        let latest = store.tally(route, first..=last)?;
        let (place, details) =
            (format!("{source} to {destination}"), legacy::latest_json(latest).to_string());

        // With no delivery in the window, nothing says that latency is back to normal.
        if latest.confirmed > 0 || limits.latency == 0.0 {
            let mean = legacy::mean_latency(latest);
            let high =
                (limits.latency > 0.0 && mean >= limits.latency).then(|| format!("{mean:.1}"));
            self.report("High Latency", &place, high, 0, &details)?;
        }
        for (kind, limit, unsent) in [
            ("Missing Reception", limits.missing_reception, false),
            ("Missing Relay", limits.missing_relay, true),
        ] {
            // A message is not found by leaving the window, so an alert keeps its first block.
            let since = self
                .active
                .get(&format!("{kind} {place}"))
                .map_or(first, |alert| alert.since.min(first));
            let tally = if since == first { latest } else { store.tally(route, since..=last)? };
            let missing = if unsent { tally.unsent } else { tally.sent - tally.confirmed };
            self.report(
                kind,
                &place,
                (limit > 0 && missing >= limit).then(|| missing.to_string()),
                since,
                &details,
            )?;
        }
        let expiring = match limits.expiry {
            0 => 0,
            margin => store.expiring(route, clock.saturating_add(margin))?,
        };
        let details = format!("Expired, or within {} s of it", limits.expiry);
        self.report(
            "Near Expiry",
            &place,
            (expiring > 0).then(|| format!("{expiring} undelivered")),
            0,
            &details,
        )
    }
}
