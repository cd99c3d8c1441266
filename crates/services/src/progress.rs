//! Tells a service that is stuck from one that has nothing to do.

use std::time::{Duration, Instant};

/// How many seconds a service may be stuck before it is unhealthy, unless the user says otherwise.
pub const STALL_SECONDS: u64 = 60;

/// The pause between two looks at a chain.
pub(crate) fn interval(is_dev: bool) -> Duration {
    Duration::from_secs(if is_dev { 1 } else { 5 })
}

/// The problem of a live chain that stands still.
pub(crate) fn no_new_block(head: u64, limit: Duration) -> String {
    let seconds = limit.as_secs();
    format!(
        "no block has followed block {head} for {seconds} s; the node is stuck, or the chain has halted"
    )
}

/// A number that must reach each goal in time.
#[derive(Debug)]
pub(crate) struct Progress {
    pub(crate) limit: Duration,
    /// The oldest goal that is not reached, and when it was set.
    goal: Option<(u64, Instant)>,
}

impl Progress {
    /// A `stall` of zero says that a chain may stand still. Known work then has the default limit.
    pub(crate) fn new(stall: Duration) -> Self {
        let limit = if stall.is_zero() { Duration::from_secs(STALL_SECONDS) } else { stall };
        Self { limit, goal: None }
    }

    /// Whether `reached` is short of what the goal was a whole limit ago. A reorg may lower the goal.
    pub(crate) fn is_late(&mut self, reached: u64, goal: u64, now: Instant) -> bool {
        let open = |(goal, _): &(u64, Instant)| reached < *goal;
        let earlier = self.goal.map(|(earlier, since)| (earlier.min(goal), since)).filter(open);
        self.goal = earlier.or(Some((goal, now)).filter(open));
        self.goal.is_some_and(|(_, since)| now.duration_since(since) >= self.limit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn standing_still_or_falling_behind_is_late_and_idling_or_keeping_up_is_not() {
        let (start, mut progress) = (Instant::now(), Progress::new(Duration::from_secs(10)));
        for (time, reached, goal, is_late) in [
            (0, 5, 5, false),
            (50, 5, 5, false),
            (51, 5, 6, false),
            (60, 5, 7, false),
            (61, 5, 8, true),
            (62, 7, 20, false),
            (72, 15, 30, true),
            (73, 15, 15, false),
        ] {
            let now = start + Duration::from_secs(time);
            assert_eq!(progress.is_late(reached, goal, now), is_late, "at {time}");
        }
    }
}
