//! The `[bridges.NAME]` entries of `intent.toml`.

use std::collections::BTreeSet;

use alloy_primitives::U256;

use super::{
    model::{Bridge, BridgedToken, Entry, Kind},
    node::Node,
    values::{address, among, decimals, entry_name, salt_of},
};
use crate::{Error, parse_amount};

/// So that each side is created within a transaction's gas limit.
const MAX_TOKENS: usize = 10;

pub(super) fn read(
    node: &Node,
    default_salt: alloy_primitives::B256,
    l1s: &BTreeSet<u64>,
    l2s: &BTreeSet<u64>,
    notes: &mut Vec<String>,
) -> Result<Entry, Error> {
    let keys = [
        "l1",
        "l2",
        "governance",
        "deployer",
        "l1_messenger",
        "escrow",
        "tokens",
        "salt",
        "raw_salt",
    ];
    let fields = node.fields(&keys)?;
    let l1 = among(&fields.require("l1")?, l1s).map_err(|error| {
        Error::Input(format!("{error}, the L1s; mark it with `l1 = true` under [[chains]]"))
    })?;
    let l2 = among(&fields.require("l2")?, l2s)?;
    let tokens = fields.optional("tokens", Node::members)?.unwrap_or_default();
    if tokens.len() > MAX_TOKENS {
        return Err(node.error(format_args!(
            "has more than {MAX_TOKENS} tokens; let governance register the rest"
        )));
    }
    let bridge = Bridge {
        l1,
        l2,
        governance: address(&fields.require("governance")?)?,
        deployer: fields.optional("deployer", address)?,
        l1_messenger: fields.optional("l1_messenger", address)?,
        escrow: fields.optional("escrow", address)?,
        tokens: tokens.iter().map(token).collect::<Result<_, _>>()?,
    };
    Ok(Entry {
        name: entry_name(node)?,
        location: node.location(),
        salt: salt_of(&fields, notes)?.map_or(default_salt, |(salt, _)| salt),
        creation: Default::default(),
        chains: Some([l1, l2].into()),
        kind: Kind::Bridge(Box::new(bridge)),
    })
}

fn token(node: &Node) -> Result<BridgedToken, Error> {
    let fields =
        node.fields(&["l1_token", "l2_token", "name", "symbol", "decimals", "max_withdraw"])?;
    let l2 = fields.optional("l2_token", address)?;
    let text = |key| match (&l2, fields.get(key)) {
        (None, _) => fields.require(key)?.text(),
        (Some(_), None) => Ok(String::new()),
        (Some(_), Some(unused)) => Err(unused.error("is for a new token; remove it or `l2_token`")),
    };
    let (name, symbol) = (text("name")?, text("symbol")?);
    let decimals = fields.optional("decimals", decimals)?.unwrap_or(18);
    let cap = fields.require("max_withdraw")?;
    let max_withdraw = match cap.digits()? {
        text if text.eq_ignore_ascii_case("unlimited") => U256::MAX,
        text => parse_amount(&text, decimals).map_err(|error| cap.location().error(error))?,
    };
    let l1 = address(&fields.require("l1_token")?)?;
    Ok(BridgedToken { key: entry_name(node)?, l1, l2, name, symbol, decimals, max_withdraw })
}
