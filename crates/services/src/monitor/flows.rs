//! Tells a message that only waits its turn from one that is stuck.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use super::Item;

/// How long a route counts as moving after a delivery.
const MOVING: Duration = Duration::from_secs(5);

/// For each route of messages, when it last delivered, and from which source block.
#[derive(Debug, Default)]
pub(super) struct Flows(HashMap<[String; 2], (Instant, u64)>);

fn route(item: &Item) -> [String; 2] {
    [item.source.clone(), item.destination.clone()]
}

impl Flows {
    /// Takes in a changed item of a kind that relayers deliver.
    pub(super) fn note(&mut self, item: &Item, now: Instant) {
        if item.latency.is_some() {
            self.0.insert(route(item), (now, item.sent.block));
        }
    }

    /// Whether its route is delivering, and has not passed it.
    pub(super) fn is_queued(&self, item: &Item, now: Instant) -> bool {
        let last = self.0.get(&route(item));
        last.is_some_and(|(at, block)| now - *at < MOVING && *block <= item.sent.block)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_queued_until_its_route_passes_it_or_stops() {
        let (mut flows, start) = (Flows::default(), Instant::now());
        flows.note(&Item::example(5), start);
        assert!(!flows.is_queued(&Item::example(5), start));

        flows.note(&Item { latency: Some(1), ..Item::example(5) }, start);
        let queued = [4, 5, 6].map(|block| flows.is_queued(&Item::example(block), start));
        assert_eq!(queued, [false, true, true]);
        assert!(!flows.is_queued(&Item::example(6), start + MOVING));
        assert!(!flows.is_queued(&Item { source: "3".into(), ..Item::example(6) }, start));
    }
}
