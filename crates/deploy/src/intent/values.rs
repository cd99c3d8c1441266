//! Readers of the values that several tables of an intent share.

use std::collections::BTreeSet;

use alloy_primitives::{B256, keccak256};

use super::{model::Argument, node::Node};
use crate::{Error, parse_address};

const MAX_NAME: usize = 64;

/// The hash of the text, as the starter kit makes it.
pub(super) fn salt(node: &Node) -> Result<B256, Error> {
    node.text().map(keccak256)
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
