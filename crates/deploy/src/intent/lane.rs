//! The `[proven_lane]` table: the lane's five entries, and making tokens trust its bridge.

use std::collections::BTreeSet;

use alloy_primitives::B256;

use super::{
    model::{Argument, Entry, Kind, PROVEN_BRIDGE, Route, Value},
    node::Node,
    values::{address, at_least_one, chain_id},
};
use crate::{Error, parse_address};

/// The entry and contract names after the oracle. Each constructor takes the previous address.
const PARTS: [(&str, &str); 4] = [
    ("BlockHashProver", "BlockHashProver"),
    ("ProvenInbox", "ProvenInbox"),
    ("ProvenMessenger", "L2ToL2CrossDomainMessenger"),
    (PROVEN_BRIDGE, "SuperchainTokenBridge"),
];

pub(super) fn read(node: &Node, salt: B256) -> Result<Vec<Entry>, Error> {
    let fields = node.fields(&["owner", "attesters", "threshold", "l1_chain", "l1_block_on"])?;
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
        kind: Kind::Lane { contract, arguments },
    };
    // Sorted, so that their order in the file is no part of the addresses.
    let attesters = Value::List(
        seen.iter().map(|attester| argument(Value::Text(attester.to_string()))).collect(),
    );
    let rest = [attesters, number(threshold), number(l1.unwrap_or(0)), readers].map(argument);
    let mut entries = vec![entry(
        "HeaderOracle",
        "HeaderOracle",
        [address(&fields.require("owner")?)?].into_iter().chain(rest).collect(),
    )];
    for (name, contract) in PARTS {
        let previous = Value::Reference(entries[entries.len() - 1].name.clone());
        entries.push(entry(name, contract, vec![argument(previous)]));
    }
    Ok(entries)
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
