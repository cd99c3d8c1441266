//! Readers of the values that several tables of an intent share.

use std::collections::BTreeSet;

use alloy_json_abi::Function;
use alloy_primitives::{B256, U256, keccak256};

use super::{
    model::{Argument, Invocation},
    node::{Fields, Node},
};
use crate::{Error, parse_address, parse_amount};

const MAX_NAME: usize = 64;
/// These bound the work of parsing a signature.
const MAX_SIGNATURE: usize = 1024;
const MAX_BRACKETS: usize = 32;

/// The hash of the text, as the starter kit makes it.
pub(super) fn salt(node: &Node) -> Result<B256, Error> {
    node.text().map(keccak256)
}

/// A table's `salt` or `raw_salt`, and whether it is the raw one.
pub(super) fn salt_of(
    fields: &Fields,
    notes: &mut Vec<String>,
) -> Result<Option<(B256, bool)>, Error> {
    let word = |text: &str| text.to_lowercase().parse::<B256>().ok();
    match (fields.get("salt"), fields.get("raw_salt")) {
        (Some(_), Some(raw)) => Err(raw.error("cannot go with `salt`; keep one")),
        (None, Some(raw)) => {
            let salt = word(&raw.text()?)
                .ok_or_else(|| raw.error("must be 32 bytes in hex: 0x and 64 digits"))?;
            Ok(Some((salt, true)))
        }
        (Some(text), None) => {
            if word(&text.text()?).is_some() {
                notes.push(text.location().note(
                    "this `salt` is hashed as text, though it looks like 32 bytes; write `raw_salt` to use it as it is",
                ));
            }
            Ok(Some((salt(&text)?, false)))
        }
        (None, None) => Ok(None),
    }
}

pub(super) fn arguments(list: &Node) -> Result<Vec<Argument>, Error> {
    list.items()?.iter().map(Node::argument).collect()
}

/// A table's `function` and `args`.
pub(super) fn invocation(fields: &Fields) -> Result<Invocation, Error> {
    let node = fields.require("function")?;
    let text = node.text()?;
    if text.len() > MAX_SIGNATURE || text.matches(['(', '[']).count() > MAX_BRACKETS {
        return Err(node.error(format_args!(
            "has more than {MAX_SIGNATURE} characters or {MAX_BRACKETS} brackets"
        )));
    }
    let function = Function::parse(&text).ok().filter(|function| {
        function
            .inputs
            .iter()
            .chain(&function.outputs)
            .all(|parameter| alloy_dyn_abi::Specifier::resolve(parameter).is_ok())
    });
    let function = function.ok_or_else(|| {
        node.error(
            "must be a signature with Solidity's own types, such as \"setPeer(uint256,address)\"",
        )
    })?;
    Ok(Invocation {
        function,
        arguments: fields.optional("args", arguments)?.unwrap_or_default(),
        location: node.location(),
    })
}

/// An amount of ETH. It must name its unit, since a bare number is wei in `args` and ether elsewhere.
pub(super) fn ether(node: &Node) -> Result<U256, Error> {
    let text = node.digits()?.to_lowercase();
    let units = [("ether", 18), ("eth", 18), ("gwei", 9), ("wei", 0)];
    match units.iter().find_map(|(unit, decimals)| Some((text.strip_suffix(unit)?, *decimals))) {
        Some((number, decimals)) => {
            parse_amount(number.trim(), decimals).map_err(|error| node.location().error(error))
        }
        None if text == "0" => Ok(U256::ZERO),
        None => Err(node.error("needs a unit, as in \"0.5 ether\", \"20 gwei\" or \"1000 wei\"")),
    }
}

pub(super) fn at_least_one<'a>(list: &Node<'a>) -> Result<Vec<Node<'a>>, Error> {
    Some(list.items()?)
        .filter(|items| !items.is_empty())
        .ok_or_else(|| list.error("is empty; name at least one"))
}

pub(super) fn chain_id(node: &Node) -> Result<u64, Error> {
    node.integer(1, i64::MAX as u64)
}

pub(super) fn among(node: &Node, chains: &BTreeSet<u64>) -> Result<u64, Error> {
    let id = chain_id(node)?;
    chains
        .get(&id)
        .copied()
        .ok_or_else(|| node.error(format_args!("has chain {id}, which is not one of {chains:?}")))
}

pub(super) fn entry_name(node: &Node) -> Result<String, Error> {
    let name = node.key.trim();
    if name.is_empty()
        || name.len() > MAX_NAME
        || !name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
    {
        return Err(node.error(format_args!(
            "is no name for an entry: use up to {MAX_NAME} letters, digits, _ and -"
        )));
    }
    Ok(name.into())
}

/// An address, checked now so that the mistake is found before any chain is asked.
pub(super) fn address(node: &Node) -> Result<Argument, Error> {
    if !node.text()?.starts_with('@') {
        parse_address(&node.text()?).map_err(|error| node.location().error(error))?;
    }
    node.argument()
}

pub(super) fn decimals(node: &Node) -> Result<u8, Error> {
    Ok(node.integer(0, u8::MAX.into())? as u8)
}
