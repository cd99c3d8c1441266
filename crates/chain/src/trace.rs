//! Call traces, from a node's `callTracer`.

use alloy_primitives::{Address, B256, Bytes, U64, U256};
use crosstie_artifacts::{describe_any_call, describe_revert, printable};
use serde::Deserialize;
use serde_json::json;

use crate::{Call, Error, MAX_GAS, Rpc, Tag};

/// The most lines of one trace.
const MAX_LINES: usize = 40;

/// A call, with the calls that it made.
#[derive(Debug, Deserialize)]
pub struct Trace {
    #[serde(rename = "type")]
    kind: String,
    to: Option<Address>,
    value: Option<U256>,
    #[serde(default)]
    input: Bytes,
    /// What it returned or reverted with.
    #[serde(default)]
    pub output: Bytes,
    error: Option<String>,
    #[serde(default)]
    calls: Vec<Trace>,
}

impl Rpc {
    /// Runs a call on the latest state. Many providers do not offer this.
    pub async fn trace(&self, from: Address, call: &Call) -> Result<Trace, Error> {
        let mut request = self.requests(from, std::slice::from_ref(call)).await?.remove(0);
        request["gas"] = json!(U64::from(MAX_GAS));
        self.call_once("debug_traceCall", json!([request, Tag::Latest, { "tracer": "callTracer" }]))
            .await
    }

    /// The trace of a mined transaction.
    pub async fn trace_mined(&self, hash: B256) -> Result<Trace, Error> {
        self.call_once("debug_traceTransaction", json!([hash, { "tracer": "callTracer" }])).await
    }
}

impl Trace {
    /// A line for each failed call and for each call that one made, indented by depth. They are safe to print.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        self.write(0, &mut lines);
        // The cause is at the end.
        let excess = lines.len().saturating_sub(MAX_LINES);
        if excess > 0 {
            lines.splice(1..=excess + 1, [format!("  … {} calls", excess + 1)]);
        }
        lines
    }

    fn write(&self, depth: usize, lines: &mut Vec<String>) {
        let mut line = format!(
            "{:indent$}{}",
            "",
            self.to.map_or("a new contract".into(), |to| to.to_string()),
            indent = depth * 2
        );
        if !self.input.is_empty() && !self.kind.starts_with("CREATE") {
            let call = describe_any_call(&self.input);
            // Only the innermost failure keeps its arguments, which can be long.
            let is_cause = self.error.is_some()
                && self.callees().last().is_none_or(|last| last.error.is_none());
            line += &match call.split_once('(').filter(|(_, rest)| !is_cause && *rest != ")") {
                Some((name, _)) => format!(" {name}(…)"),
                None => format!(" {call}"),
            };
        }
        line.extend(
            self.value.filter(|value| !value.is_zero()).map(|value| format!(" with {value} wei")),
        );
        let Some(error) = &self.error else { return lines.push(line) };
        let why =
            if self.output.is_empty() { printable(error) } else { describe_revert(&self.output) };
        lines.push(format!("{line} fails: {why}"));
        self.callees().iter().for_each(|call| call.write(depth + 1, lines));
    }

    /// A proxy's implementation is left out, since it would only repeat the proxy's line.
    fn callees(&self) -> &[Self] {
        match &self.calls[..] {
            [only] if only.kind == "DELEGATECALL" && only.input == self.input => &only.calls,
            calls => calls,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_trace_keeps_its_first_line_and_its_cause() {
        let mut calls = vec![json!({ "type": "CALL", "to": Address::ZERO }); 99];
        calls.push(json!({ "type": "CALL", "to": Address::ZERO, "error": "out of gas\n" }));
        let trace: Trace =
            serde_json::from_value(json!({ "type": "CALL", "error": "reverted", "calls": calls }))
                .unwrap();
        let lines = trace.lines();
        assert_eq!(
            (lines.len(), &*lines[0], &*lines[1]),
            (40, "a new contract fails: reverted", "  … 62 calls")
        );
        assert!(lines[39].ends_with(r"fails: out of gas\n"));
    }
}
