//! The format of `intent.toml`.

use std::{collections::BTreeSet, path::Path};

use alloy_primitives::{B256, keccak256};

use super::{
    Argument, ChainEntry, DEVNET, Entry, Intent, Kind, Lockbox, Metadata, Route, Token, Value,
    bridge, lane,
    node::{Fields, Node, normal},
};
use crate::{Error, parse_address, parse_amount};

const VERSION: u64 = 1;
const SUITE_PREFIX: &str = "crosstie:";
const DEVNET_L1: u64 = 900;
const MAX_NAME: usize = 64;

type Reader = fn(&Fields, &BTreeSet<u64>) -> Result<Kind, Error>;

/// Each table of entries, with its own keys.
const SECTIONS: &[(&str, &[&str], Reader)] = &[
    (
        "tokens",
        &["name", "symbol", "decimals", "owner", "initial_supply", "initial_supply_chain"],
        token,
    ),
    ("lockboxes", &["original", "home_chain", "name", "symbol", "decimals"], lockbox),
    ("contracts", &["contract", "args"], contract),
];

pub(super) fn read(root: &Node, folder: &Path) -> Result<Intent, Error> {
    // First, because a newer version may have keys that this one lacks.
    if let Some(version) =
        root.members()?.into_iter().find(|member| normal(member.key) == "version")
    {
        let found = version.integer(1, u64::MAX)?;
        if found > VERSION {
            return Err(version.error(format_args!(
                "is {found}, and this Crosstie reads up to {VERSION}; upgrade Crosstie"
            )));
        }
    }
    let sections = SECTIONS.iter().map(|(section, ..)| *section);
    let fields = root.fields(
        &["version", "salt", "artifacts", "project", "chains", "bridges", "proven_lane"]
            .into_iter()
            .chain(sections)
            .collect::<Vec<_>>(),
    )?;
    let default_salt = salt(&fields.require("salt")?)?;

    let (mut chains, mut ids) = (Vec::new(), BTreeSet::new());
    for chain in at_least_one(&fields.require("chains")?)? {
        let fields = chain.fields(&["id", "rpc", "l1"])?;
        let (id, rpc) = (fields.require("id")?, fields.require("rpc")?);
        let number = chain_id(&id)?;
        if !ids.insert(number) {
            return Err(id
                .place()
                .error(format_args!("chain {number} is listed twice; remove one")));
        }
        let l1 = fields.optional("l1", Node::boolean)?.unwrap_or_default()
            || (number == DEVNET_L1 && rpc.text()?.eq_ignore_ascii_case(DEVNET));
        chains.push(ChainEntry { rpc: rpc.text()?, id: Some(number), l1, place: rpc.place() });
    }
    let l1s = chains.iter().filter(|chain| chain.l1).filter_map(|chain| chain.id).collect();
    let l2s = &ids - &l1s;

    let mut entries = Vec::new();
    for (section, keys, read_kind) in SECTIONS {
        for node in fields.optional(section, Node::members)?.unwrap_or_default() {
            let fields = node.fields(&[keys, &["salt", "chains"][..]].concat())?;
            let only = fields.optional("chains", |list| {
                at_least_one(list)?.iter().map(|id| among(id, &ids)).collect()
            })?;
            if only.is_none() && l2s.is_empty() {
                return Err(
                    node.error("would go nowhere, since every chain is an L1; add `chains`")
                );
            }
            let only = only.or_else(|| (l2s != ids).then(|| l2s.clone()));
            entries.push(Entry {
                name: entry_name(&node)?,
                place: node.place(),
                salt: fields.optional("salt", salt)?.unwrap_or(default_salt),
                kind: read_kind(&fields, only.as_ref().unwrap_or(&ids))?,
                chains: only,
            });
        }
    }
    for node in fields.optional("bridges", Node::members)?.unwrap_or_default() {
        entries.push(bridge::read(&node, default_salt, &l1s, &l2s)?);
    }
    let lane = fields.get("proven_lane");
    if let Some(node) = &lane {
        entries.iter_mut().for_each(lane::put_on);
        entries.splice(..0, lane::read(node, default_salt)?);
    }
    Ok(Intent {
        proven: lane.is_some(),
        folder: folder.into(),
        chains,
        artifacts: fields.optional("artifacts", Node::text)?.unwrap_or("embedded".into()),
        project: fields.optional("project", Node::text)?.map(|path| folder.join(path)),
        entries,
    })
}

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
        parse_address(&node.text()?).map_err(|error| node.place().error(error))?;
    }
    node.argument()
}

pub(super) fn decimals(node: &Node) -> Result<u8, Error> {
    Ok(node.integer(0, u8::MAX.into())? as u8)
}

fn token(fields: &Fields, chains: &BTreeSet<u64>) -> Result<Kind, Error> {
    let supply = match fields.get("initial_supply").or(fields.get("initial_supply_chain")) {
        Some(_) => Some((
            fields.require("initial_supply")?,
            among(&fields.require("initial_supply_chain")?, chains)?,
        )),
        None => None,
    };
    token_of(fields, &fields.require("owner")?, supply)
}

/// A token from its `name`, `symbol` and `decimals`, with a supply on one chain if given.
pub(super) fn token_of(
    fields: &Fields,
    owner: &Node,
    supply: Option<(Node, u64)>,
) -> Result<Kind, Error> {
    let decimals = fields.optional("decimals", decimals)?.unwrap_or(18);
    let values = [
        Value::Text(fields.require("name")?.text()?),
        Value::Text(fields.require("symbol")?.text()?),
        Value::Literal(decimals.to_string()),
    ];
    let amount = |(supply, chain): (Node, u64)| {
        let amount = parse_amount(&supply.digits()?, decimals);
        Ok::<_, Error>((amount.map_err(|error| supply.place().error(error))?, chain))
    };
    let supply = supply.map(amount).transpose()?.filter(|(amount, _)| !amount.is_zero());
    let rest = values.map(|value| Argument { place: owner.place(), value });
    let details = [address(owner)?].into_iter().chain(rest).collect();
    Ok(Kind::Token(Token { details, supply, route: Route::Predeploy }))
}

fn lockbox(fields: &Fields, chains: &BTreeSet<u64>) -> Result<Kind, Error> {
    Ok(Kind::Lockbox(Lockbox {
        original: address(&fields.require("original")?)?,
        home: among(&fields.require("home_chain")?, chains)?,
        metadata: Metadata {
            name: fields.optional("name", Node::text)?,
            symbol: fields.optional("symbol", Node::text)?,
            decimals: fields.optional("decimals", decimals)?,
        },
        route: Route::Predeploy,
    }))
}

fn contract(fields: &Fields, _: &BTreeSet<u64>) -> Result<Kind, Error> {
    let contract = fields.require("contract")?.text()?;
    let arguments = fields
        .optional("args", |list| list.items()?.iter().map(Node::argument).collect())?
        .unwrap_or_default();
    Ok(match contract.strip_prefix(SUITE_PREFIX) {
        Some(contract) => Kind::Suite { contract: contract.into(), arguments },
        None => Kind::Own { contract, arguments },
    })
}
