//! An item with what the page needs in order to draw it, whatever its protocol.

use crosstie_messaging::Stage;
use serde::Serialize;

use super::{Inner, Item};

/// An item as the API gives it.
#[derive(Serialize)]
pub(super) struct Shown<'a> {
    #[serde(flatten)]
    item: &'a Item,
    title: &'a str,
    timeline: Vec<Step>,
}

#[derive(Debug, PartialEq, Eq, Serialize)]
struct Step {
    stage: Stage,
    /// `done`, `current`, `stopped` or `ahead`.
    state: &'static str,
}

impl Inner {
    pub(super) fn show<'a>(&self, item: &'a Item) -> Shown<'a> {
        let kind = self.kind_of(item);
        let stages = kind.map_or(&[Stage::Sent, Stage::Confirmed][..], |kind| kind.stages);
        Shown {
            item,
            title: kind.map_or(&item.kind, |kind| kind.title),
            timeline: timeline(stages, item.stage, kind.is_some_and(|kind| kind.has_refunds)),
        }
    }
}

/// The stages of a kind, marked up to the one that an item has reached.
fn timeline(usual: &[Stage], reached: Stage, has_refunds: bool) -> Vec<Step> {
    use Stage::{Confirmed, Expired, Failed, Refunded, Relaying, Reorged, Sent};
    let before_the_end =
        usual.iter().copied().filter(|stage| ![Relaying, Confirmed].contains(stage));
    let path = match reached {
        _ if usual.contains(&reached) => usual.to_vec(),
        Reorged => vec![Sent, Reorged],
        Expired if !has_refunds => vec![Sent, Expired, Confirmed],
        Expired | Refunded => vec![Sent, Expired, Refunded],
        _ => before_the_end.chain([reached, Confirmed]).collect(),
    };
    let now = match reached {
        Failed | Expired | Reorged => "stopped",
        Confirmed | Refunded => "done",
        _ => "current",
    };
    let at = path.iter().position(|stage| *stage == reached).unwrap_or(0);
    let state = |index: usize| {
        if index == at {
            now
        } else if index < at {
            "done"
        } else {
            "ahead"
        }
    };
    path.into_iter().enumerate().map(|(index, stage)| Step { stage, state: state(index) }).collect()
}

#[cfg(test)]
mod tests {
    use Stage::*;

    use super::*;

    #[test]
    fn a_timeline_shows_where_an_item_is_or_where_it_stopped() {
        let of = |stage| {
            let steps = timeline(&[Sent, Proven, Relaying, Confirmed], stage, false);
            Vec::from_iter(steps.into_iter().map(|step| (step.stage, step.state)))
        };
        assert_eq!(
            of(Proven),
            [(Sent, "done"), (Proven, "current"), (Relaying, "ahead"), (Confirmed, "ahead")]
        );
        assert_eq!(
            of(Failed),
            [(Sent, "done"), (Proven, "done"), (Failed, "stopped"), (Confirmed, "ahead")]
        );
        assert_eq!(of(Expired), [(Sent, "done"), (Expired, "stopped"), (Confirmed, "ahead")]);
        assert_eq!(of(Refunded), [(Sent, "done"), (Expired, "done"), (Refunded, "done")]);
        assert_eq!(timeline(&[Sent], Expired, true)[2], Step { stage: Refunded, state: "ahead" });
        assert_eq!(of(Reorged), [(Sent, "done"), (Reorged, "stopped")]);
        assert!(of(Confirmed).iter().all(|(_, state)| *state == "done"));
    }
}
