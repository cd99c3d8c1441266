//! The `[[calls]]` of an intent.

use std::collections::BTreeSet;

use alloy_json_abi::Param;

use super::{
    model::{Argument, CallEntry, Entry, Read, Value},
    node::Node,
    values::{address, among, at_least_one, ether, invocation},
};
use crate::Error;

/// `all` are the intent's chains, and `l2s` those that are no L1.
pub(super) fn read(
    node: &Node,
    entries: &[Entry],
    all: &BTreeSet<u64>,
    l2s: &BTreeSet<u64>,
) -> Result<CallEntry, Error> {
    let fields =
        node.fields(&["to", "function", "args", "value", "from", "chains", "peers", "done"])?;
    let ids = |list: &Node| {
        at_least_one(list)?.iter().map(|id| among(id, all)).collect::<Result<BTreeSet<_>, _>>()
    };
    let to = address(&fields.require("to")?)?;
    let target = entries
        .iter()
        .find(|entry| matches!(&to.value, Value::Reference(name) if *name == entry.name));
    let usual = target.map_or(l2s, |entry| entry.chains.as_ref().unwrap_or(all));
    let chains = fields.optional("chains", ids)?.unwrap_or_else(|| usual.clone());
    if chains.is_empty() {
        return Err(node.error(
            "has a call that would be made nowhere, since every chain is an L1; add `chains`",
        ));
    }
    let peers = match fields.get("peers").map(|peers| (peers.boolean(), peers)) {
        Some((Ok(is_on), _)) => is_on.then(|| usual.clone()),
        Some((Err(_), list)) => Some(ids(&list)?),
        None => None,
    };
    let invocation = invocation(&fields)?;
    let Some(done) = fields.get("done") else {
        return Err(node.error(
            "needs `done`, a read that shows the call was made, such as { function = \"owner()\", returns = \"0x…\" }",
        ));
    };
    Ok(CallEntry {
        done: read_of(&done, &to)?,
        to,
        invocation,
        value: fields.optional("value", ether)?.unwrap_or_default(),
        from: fields.optional("from", address)?,
        chains,
        peers,
    })
}

fn read_of(node: &Node, target: &Argument) -> Result<Read, Error> {
    let fields = node.fields(&["to", "function", "args", "returns"])?;
    let (mut invocation, returns) = (invocation(&fields)?, fields.require("returns")?);
    let value = returns.argument()?;
    if invocation.function.outputs.is_empty() {
        let kind = type_of(&value.value).ok_or_else(|| {
            returns.error(
                "has no obvious type; end `function` with it, as in \"name() returns (string)\"",
            )
        })?;
        invocation.function.outputs.push(Param::parse(kind).expect("these types are valid"));
    }
    let returns = match value.value {
        Value::List(values) if invocation.function.outputs.len() > 1 => values,
        _ => vec![value],
    };
    Ok(Read {
        to: fields.optional("to", address)?.unwrap_or_else(|| target.clone()),
        invocation,
        returns,
    })
}

/// The type that a value must be meant as, if it is one word.
fn type_of(value: &Value) -> Option<&'static str> {
    let (Value::Text(text) | Value::Literal(text)) = value else {
        return match value {
            Value::Reference(name) if ["chain", "peer"].contains(&&**name) => Some("uint256"),
            Value::Reference(_) => Some("address"),
            _ => None,
        };
    };
    let text = text.trim().to_lowercase();
    match (text.starts_with("0x"), text.len()) {
        (true, 42) => Some("address"),
        (true, 66) => Some("bytes32"),
        (true, _) => None,
        _ if ["true", "false"].contains(&&*text) => Some("bool"),
        _ if text.starts_with('-') => Some("int256"),
        _ => text.starts_with(|first: char| first.is_ascii_digit()).then_some("uint256"),
    }
}
