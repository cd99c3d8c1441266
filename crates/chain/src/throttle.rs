//! Keeps the requests to one provider within its limits, which it learns from refusals.

use std::{
    collections::VecDeque,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::time::{Instant, sleep_until};

/// Requests in one JSON-RPC batch; the most that common providers take.
const BATCH: usize = 100;
const FIRST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);
/// Refusals that end sooner than this are chance, and say nothing about the rate.
const LASTING: Duration = Duration::from_millis(300);
/// A learnt rate grows by its own size in this time, to find a limit that has been raised.
const GROWTH: Duration = Duration::from_secs(120);
/// How long a learnt rate or batch size is kept.
const MEMORY: Duration = Duration::from_secs(600);
/// Served requests are counted in buckets of this length, of which `BUCKETS` are kept.
const BUCKET: Duration = Duration::from_millis(100);
const BUCKETS: usize = 1200;

#[derive(Debug, Default)]
pub(crate) struct Throttle(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    blocked: Option<Blocked>,
    /// Requests a second, and when that was measured.
    rate: Option<(f64, Instant)>,
    /// When the requests that have been admitted at that rate are used up.
    booked_until: Option<Instant>,
    /// The largest batch that may be taken, and when a larger one was refused.
    batch: Option<(usize, Instant)>,
    served: VecDeque<(Instant, usize)>,
}

/// A run of refusals.
#[derive(Debug)]
struct Blocked {
    since: Instant,
    until: Instant,
    pauses: u32,
}

impl State {
    fn rate(&self, now: Instant) -> Option<f64> {
        let (rate, at) = self.rate.filter(|(_, at)| now - *at < MEMORY)?;
        Some(rate * (1.0 + (now - at).div_duration_f64(GROWTH)))
    }

    /// When `count` requests may go. A time within a pause is no booking, and must be asked again.
    fn book(&mut self, count: usize, now: Instant) -> Result<Instant, Instant> {
        if let Some(blocked) = self.blocked.as_ref().filter(|blocked| blocked.until > now) {
            return Err(blocked.until);
        }
        let Some(rate) = self.rate(now) else { return Ok(now) };
        let start = self.booked_until.map_or(now, |booked| booked.max(now));
        self.booked_until = Some(start + Duration::from_secs_f64(count as f64 / rate));
        Ok(start)
    }

    fn refused(&mut self, retry_after: Option<Duration>, now: Instant) {
        let blocked = self.blocked.get_or_insert(Blocked { since: now, until: now, pauses: 0 });
        // Requests that were sent together count once.
        if blocked.until <= now {
            blocked.until = now + (FIRST_PAUSE * (1 << blocked.pauses.min(8))).min(LONGEST_PAUSE);
            blocked.pauses += 1;
        }
        let asked = now + retry_after.unwrap_or_default().min(LONGEST_RETRY_AFTER);
        blocked.until = blocked.until.max(asked);
    }

    fn served(&mut self, count: usize, now: Instant) {
        if let Some(Blocked { since, until, .. }) = self.blocked.take_if(|it| it.until <= now)
            && until - since >= LASTING
        {
            // The provider served its allowance, and then made us wait for the rest of its window.
            let window = (until - since).max(Duration::from_secs(1));
            let recent = self.served.iter().filter(|(at, _)| *at + window + BUCKET >= since);
            let allowance: usize = recent.map(|(_, count)| count).sum();
            self.rate = Some(((allowance as f64 / window.as_secs_f64()).max(2.0), now));
        }
        match self.served.back_mut() {
            Some((at, sum)) if now - *at < BUCKET => *sum += count,
            _ => self.served.push_back((now, count)),
        }
        self.served.drain(..self.served.len().saturating_sub(BUCKETS));
    }
}

impl Throttle {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until `count` requests may go. False, at once, if the provider refuses them until
    /// after `deadline`.
    pub(crate) async fn admit(&self, count: usize, deadline: Instant) -> bool {
        loop {
            let now = Instant::now();
            let booking = self.state().book(count, now);
            match booking {
                Ok(start) if start <= now => return true,
                Ok(start) => {
                    sleep_until(start).await;
                    if self.state().blocked.as_ref().is_none_or(|it| it.until <= Instant::now()) {
                        return true;
                    }
                }
                Err(until) if until > deadline => return false,
                Err(until) => sleep_until(until).await,
            }
        }
    }

    /// Notes a refusal for the rate.
    pub(crate) fn refused(&self, retry_after: Option<Duration>) {
        self.state().refused(retry_after, Instant::now());
    }

    /// Notes requests that the provider let through.
    pub(crate) fn served(&self, count: usize) {
        self.state().served(count, Instant::now());
    }

    /// Notes that a batch of this size was refused as a whole.
    pub(crate) fn refused_batch(&self, size: usize) {
        self.state().batch = Some(((size / 2).max(1), Instant::now()));
    }

    /// How many requests go in one batch.
    pub(crate) fn batch_size(&self) -> usize {
        let learnt = self.state().batch.filter(|(_, at)| at.elapsed() < MEMORY);
        learnt.map_or(BATCH, |(size, _)| size).min(self.allowance(Duration::from_millis(250)))
    }

    /// How many requests may go in this much time; one at least.
    pub(crate) fn allowance(&self, time: Duration) -> usize {
        let rate = self.state().rate(Instant::now());
        rate.map_or(usize::MAX, |rate| ((rate * time.as_secs_f64()) as usize).max(1))
    }

    /// Whether the provider is refusing requests for their rate.
    pub(crate) fn is_blocked(&self) -> bool {
        self.state().blocked.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn a_lasting_refusal_sets_the_pace_to_what_was_served() {
        let (mut state, start) = (State::default(), Instant::now());
        state.served(200, start);
        state.refused(Some(5 * SECOND), start);
        assert_eq!(state.book(1, start + SECOND), Err(start + 5 * SECOND));
        let resumed = start + 5 * SECOND;
        state.served(1, resumed);
        assert_eq!(state.book(40, resumed), Ok(resumed));
        assert_eq!(state.book(1, resumed), Ok(resumed + SECOND));
        assert_eq!(state.rate(resumed + GROWTH), Some(80.0));
        assert_eq!(state.rate(resumed + MEMORY), None);
    }

    #[test]
    fn chance_refusals_pause_once_and_set_no_pace() {
        let (mut state, start) = (State::default(), Instant::now());
        (0..16).for_each(|_| state.refused(None, start));
        assert_eq!(state.book(1, start), Err(start + FIRST_PAUSE));
        state.refused(None, start + FIRST_PAUSE);
        assert_eq!(state.book(1, start + FIRST_PAUSE), Err(start + 3 * FIRST_PAUSE));
        state.served(1, start + SECOND);
        assert_eq!(state.rate(start + SECOND), None);
    }
}
