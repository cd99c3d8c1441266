//! The `[proven_lane]` table: the lane's five entries, and making tokens trust its bridge.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::B256;

use super::{
    model::{Argument, Entry, Intent, Kind, Lane, ORACLE, PROVEN_BRIDGE, Route, Value},
    node::Node,
    sources::{Source, by_chain},
    values::{address, at_least_one, chain_id},
};
use crate::{Error, parse_address};

/// Each entry's name, its contract, and its contract in the first release. Each constructor after
/// the oracle's takes the previous address.
const PARTS: [(&str, &str, &str); 5] = [
    (ORACLE, "LaneOracle", "HeaderOracle"),
    ("BlockHashProver", "BlockHashProver", "BlockHashProver"),
    ("ProvenInbox", "LaneInbox", "ProvenInbox"),
    (MESSENGER, "LaneMessenger", "L2ToL2CrossDomainMessenger"),
    (PROVEN_BRIDGE, "LaneTokenBridge", "SuperchainTokenBridge"),
];
const MESSENGER: &str = "ProvenMessenger";
const DAY: u64 = 86_400;

pub(super) fn read(
    node: &Node,
    salt: B256,
    known: &BTreeMap<u64, Source>,
) -> Result<(Lane, Vec<Entry>), Error> {
    let fields = node.fields(&[
        "owner",
        "attesters",
        "threshold",
        "expiry_period",
        "delay",
        "sources",
        "l1_chain",
        "l1_block_on",
    ])?;
    let expiry_period = fields.optional("expiry_period", |node| node.integer(1, 365 * DAY))?;
    let delay = fields.optional("delay", |node| node.integer(0, 30 * DAY))?;
    let (attesters, mut seen) = (at_least_one(&fields.require("attesters")?)?, BTreeSet::new());
    for attester in &attesters {
        if !seen.insert(
            parse_address(&attester.text()?).map_err(|error| attester.location().error(error))?,
        ) {
            return Err(attester.error("lists an account twice; each must have a key of its own"));
        }
    }
    let threshold = fields.require("threshold")?.integer(1, seen.len() as u64)?;
    let l1 = fields.optional("l1_chain", chain_id)?;
    let readers = fields.optional("l1_block_on", |ids| {
        let ids = at_least_one(ids)?;
        ids.iter().map(chain_id).collect::<Result<BTreeSet<_>, _>>()
    })?;
    if l1.is_some() != readers.is_some() {
        return Err(node.error("needs both `l1_chain` and `l1_block_on`, or neither"));
    }

    let argument = |value| Argument { location: node.location(), value };
    let number = |number: u64| Value::Literal(number.to_string());
    let readers = Value::List(readers.into_iter().flatten().map(number).map(argument).collect());
    let entry = |name: &str, contract, arguments| Entry {
        name: name.into(),
        location: node.location(),
        salt,
        chains: None,
        creation: Default::default(),
        kind: Kind::Part { contract, arguments },
    };
    // Sorted, so that their order in the file is no part of the addresses.
    let attesters = Value::List(
        seen.iter().map(|attester| argument(Value::Text(attester.to_string()))).collect(),
    );
    let rest = [attesters, number(threshold), number(l1.unwrap_or(0)), readers].map(argument);
    let mut entries = vec![entry(
        ORACLE,
        PARTS[0].1,
        [address(&fields.require("owner")?)?].into_iter().chain(rest).collect(),
    )];
    for (name, contract, _) in &PARTS[1..] {
        let previous = Value::Reference(entries[entries.len() - 1].name.clone());
        let period = (*name == MESSENGER).then(|| number(expiry_period.unwrap_or(7 * DAY)));
        entries.push(entry(
            name,
            contract,
            [previous].into_iter().chain(period).map(argument).collect(),
        ));
    }
    let sources = fields.optional("sources", |table| by_chain(table, known))?.unwrap_or_default();
    Ok((Lane { location: node.location(), delay, sources, is_released: false }, entries))
}

impl Intent {
    /// Gives its lane the contracts of the first release, with which it was deployed.
    pub(crate) fn keep_released_lane(&mut self) {
        let Some(lane) = &mut self.lane else { return };
        lane.is_released = true;
        for Entry { name, kind, .. } in &mut self.entries {
            let released = PARTS.iter().find(|(part, ..)| part == name).map(|(.., old)| *old);
            if let (Kind::Part { contract, arguments }, Some(released)) = (kind, released) {
                *contract = released;
                arguments.truncate(if name == ORACLE { usize::MAX } else { 1 });
            }
        }
    }
}

/// Makes a token or a lockbox trust the lane's bridge instead of the predeploy.
pub(super) fn put_on(entry: &mut Entry) {
    match &mut entry.kind {
        Kind::Lockbox(lockbox) => lockbox.route = Route::Proven,
        Kind::Token(token) => token.route = Route::Proven,
        // These two, written under [contracts], cross on the lane as well.
        Kind::Suite { contract, arguments }
            if ["L2NativeSuperchainERC20", "InitialSupplySuperchainERC20"]
                .contains(&contract.as_str()) =>
        {
            let argument = |value| Argument { location: entry.location.clone(), value };
            if contract.starts_with("L2Native") {
                arguments.extend([(); 2].map(|()| argument(Value::Literal("0".into()))));
            }
            arguments.extend(Route::Proven.argument().map(argument));
            *contract = "ProvenSuperchainERC20".into();
        }
        _ => {}
    }
}
