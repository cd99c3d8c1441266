//! The keys of a `[contracts]` entry that say how it is created.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    model::{Argument, Creation, Proxy},
    node::{Fields, Node},
    values::{address, arguments, ether, invocation},
};
use crate::Error;

/// `chains` are those that the entry goes to.
pub(super) fn read(fields: &Fields, chains: &BTreeSet<u64>) -> Result<Creation, Error> {
    let is_create3 = fields.optional("method", |method| match &*method.text()?.to_lowercase() {
        "create2" => Ok(false),
        "create3" => Ok(true),
        _ => Err(method.error("must be \"create2\" or \"create3\"")),
    })?;
    let is_create3 = is_create3.unwrap_or_default();
    let proxy = match fields.get("proxy") {
        Some(node) => proxy(&node, is_create3, chains)?,
        None => None,
    };
    if let Some(node) = fields.get("args_on").filter(|_| proxy.is_some()) {
        return Err(node.error(
            "would give the implementation several addresses; give the initializer its arguments by chain, with `proxy.args_on`",
        ));
    }
    Ok(Creation {
        is_create3,
        has_raw_salt: false,
        arguments_on: arguments_on(fields, is_create3, chains)?,
        value: fields.optional("value", ether)?.unwrap_or_default(),
        allows_factory_owner: fields
            .optional("allow_factory_owner", Node::boolean)?
            .unwrap_or_default(),
        proxy,
    })
}

fn arguments_on(
    fields: &Fields,
    is_create3: bool,
    chains: &BTreeSet<u64>,
) -> Result<BTreeMap<u64, Vec<Argument>>, Error> {
    let Some(table) = fields.get("args_on") else { return Ok(BTreeMap::new()) };
    if !is_create3 {
        return Err(table.error(
            "needs `method = \"create3\"`, since a CREATE2 address depends on the arguments",
        ));
    }
    let mut all = BTreeMap::new();
    for member in table.members()? {
        let id = member.key.trim().replace('_', "").parse().ok().filter(|id| chains.contains(id));
        let id = id.ok_or_else(|| {
            member.error(format_args!("is not one of this entry's chains, {chains:?}"))
        })?;
        if all.insert(id, arguments(&member)?).is_some() {
            return Err(member.error("is given twice"));
        }
    }
    Ok(all)
}

/// A table, or `true` for a proxy with no initializer.
fn proxy(
    node: &Node,
    is_create3: bool,
    chains: &BTreeSet<u64>,
) -> Result<Option<Box<Proxy>>, Error> {
    let mut proxy = Proxy {
        contract: None,
        initializer: None,
        arguments_on: BTreeMap::new(),
        on_upgrade: None,
        upgrader: None,
        skips_layout_check: false,
    };
    if let Ok(wanted) = node.boolean() {
        return Ok(wanted.then(|| proxy.into()));
    }
    let fields = node.fields(&[
        "function",
        "args",
        "args_on",
        "contract",
        "on_upgrade",
        "from",
        "skip_layout_check",
    ])?;
    if ["function", "args", "args_on"].iter().any(|key| fields.get(key).is_some()) {
        proxy.initializer = Some(invocation(&fields)?);
    }
    proxy.arguments_on = arguments_on(&fields, is_create3, chains)?;
    proxy.contract = fields.optional("contract", Node::text)?;
    proxy.on_upgrade =
        fields.optional("on_upgrade", |call| invocation(&call.fields(&["function", "args"])?))?;
    proxy.upgrader = fields.optional("from", address)?;
    proxy.skips_layout_check =
        fields.optional("skip_layout_check", Node::boolean)?.unwrap_or_default();
    Ok(Some(proxy.into()))
}
