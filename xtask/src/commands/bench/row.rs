//! One measurement, with its baseline and its target.

use serde_json::{Value, json};

use crate::output::Output;

#[derive(Clone, Copy)]
pub(super) enum Target {
    AtMost(f64),
    AtLeast(f64),
    None,
}

pub(super) struct Row {
    name: String,
    unit: &'static str,
    ours: f64,
    baseline: Option<f64>,
    target: Target,
}

impl Row {
    pub(super) fn new(name: impl Into<String>, unit: &'static str, ours: f64) -> Self {
        Self { name: name.into(), unit, ours, baseline: None, target: Target::None }
    }

    pub(super) fn beside(self, baseline: f64, target: Target) -> Self {
        Self { baseline: Some(baseline), target, ..self }
    }

    pub(super) fn report(&self, output: Output) -> Value {
        let Self { name, unit, ours, baseline, target } = self;
        let ratio = baseline.map(|baseline| ours / baseline);
        let verdict = ratio.and_then(|ratio| match *target {
            Target::AtMost(limit) => Some((format!("at most {limit}"), ratio <= limit)),
            Target::AtLeast(limit) => Some((format!("at least {limit}"), ratio >= limit)),
            Target::None => None,
        });
        let shown = |value: f64| format!("{value:>9.*}", if value < 100.0 { 2 } else { 0 });
        let mut line = format!("{name:<52}{} {unit:<4}", shown(*ours));
        line.extend(
            baseline
                .zip(ratio)
                .map(|(baseline, ratio)| format!("{}  ratio {ratio:>7.3}", shown(baseline))),
        );
        line.extend(
            verdict.iter().map(|(target, met)| {
                format!("  {target}: {}", if *met { "met" } else { "MISSED" })
            }),
        );
        output.say(line.trim_end());
        let (target, met) = verdict.unzip();
        json!({ "name": name, "unit": unit, "crosstie": ours, "baseline": baseline, "ratio": ratio, "target": target, "met": met })
    }
}
