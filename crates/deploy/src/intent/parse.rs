//! The format of `intent.toml`.

use std::{collections::BTreeSet, path::Path};

use crosstie_protocol::addresses::CREATE2_FACTORY;

use super::{
    adapters::Lanes,
    bridge, calls, creation, lane,
    model::{
        Argument, ChainEntry, Creation, DEVNET, Entry, Intent, Kind, Lockbox, Metadata, Route,
        Token, Value,
    },
    node::{Fields, Node, normal},
    sources,
    table::Tables,
    values::{address, among, arguments, at_least_one, chain_id, decimals, entry_name, salt_of},
    wisp,
};
use crate::{Error, parse_address, parse_amount};

const VERSION: u64 = 1;
const SUITE_PREFIX: &str = "crosstie:";
const MAX_CODE_SIZE: u64 = 1 << 20;
const DEVNET_L1: u64 = 900;

type Reader = fn(&Fields, &BTreeSet<u64>) -> Result<Kind, Error>;

/// Each table of entries, with its own keys.
const SECTIONS: &[(&str, &[&str], Reader)] = &[
    (
        "tokens",
        &["name", "symbol", "decimals", "owner", "initial_supply", "initial_supply_chain"],
        token,
    ),
    ("lockboxes", &["original", "home_chain", "name", "symbol", "decimals"], lockbox),
    (
        "contracts",
        &["contract", "args", "method", "args_on", "value", "proxy", "allow_factory_owner"],
        contract,
    ),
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
        &[
            "version",
            "salt",
            "raw_salt",
            "deployer",
            "calls",
            "artifacts",
            "project",
            "chains",
            "bridges",
            "proven_lane",
            "light_client",
            "settled_chains",
            "wisp",
            "vibc",
            "erc7786",
            "promise",
        ]
        .into_iter()
        .chain(sections)
        .collect::<Vec<_>>(),
    )?;
    let mut notes = Vec::new();
    let (default_salt, _) =
        salt_of(&fields, &mut notes)?.ok_or_else(|| root.error("needs `salt`"))?;

    let (mut chains, mut ids) = (Vec::new(), BTreeSet::new());
    for chain in at_least_one(&fields.require("chains")?)? {
        let fields = chain.fields(&["id", "rpc", "l1", "factory", "code_size_limit"])?;
        let (id, rpc) = (fields.require("id")?, fields.require("rpc")?);
        let number = chain_id(&id)?;
        if !ids.insert(number) {
            return Err(id
                .location()
                .error(format_args!("chain {number} is listed twice; remove one")));
        }
        let l1 = fields.optional("l1", Node::boolean)?.unwrap_or_default()
            || (number == DEVNET_L1 && rpc.text()?.eq_ignore_ascii_case(DEVNET));
        chains.push(ChainEntry {
            rpc: rpc.text()?,
            id: Some(number),
            l1,
            factory: fields
                .optional("factory", |node| {
                    parse_address(&node.text()?).map_err(|error| node.location().error(error))
                })?
                .unwrap_or(CREATE2_FACTORY),
            code_size_limit: fields.optional("code_size_limit", |limit| {
                Ok(limit.integer(1, MAX_CODE_SIZE)? as usize)
            })?,
            location: rpc.location(),
        });
    }
    let l1s = chains.iter().filter(|chain| chain.l1).filter_map(|chain| chain.id).collect();
    let l2s = &ids - &l1s;

    let mut entries = Vec::new();
    for (section, keys, read_kind) in SECTIONS {
        for node in fields.optional(section, Node::members)?.unwrap_or_default() {
            let fields = node.fields(&[keys, &["salt", "raw_salt", "chains"][..]].concat())?;
            let only = fields.optional("chains", |list| {
                at_least_one(list)?.iter().map(|id| among(id, &ids)).collect()
            })?;
            if only.is_none() && l2s.is_empty() {
                return Err(
                    node.error("would go nowhere, since every chain is an L1; add `chains`")
                );
            }
            let only = only.or_else(|| (l2s != ids).then(|| l2s.clone()));
            let (salt, has_raw_salt) =
                salt_of(&fields, &mut notes)?.unwrap_or((default_salt, false));
            let creation = creation::read(&fields, only.as_ref().unwrap_or(&ids))?;
            entries.push(Entry {
                creation: Creation { has_raw_salt, ..creation },
                name: entry_name(&node)?,
                location: node.location(),
                salt,
                kind: read_kind(&fields, only.as_ref().unwrap_or(&ids))?,
                chains: only,
            });
        }
    }
    for node in fields.optional("bridges", Node::members)?.unwrap_or_default() {
        entries.push(bridge::read(&node, default_salt, &l1s, &l2s, &mut notes)?);
    }
    let mut tables =
        Tables { folder, salt: default_salt, ids: &ids, entries: Vec::new(), calls: Vec::new() };
    let sources = sources::read(&fields, &mut tables)?;
    fields.optional("wisp", |node| wisp::read(node, &mut tables, &sources))?;
    let count = tables.entries.len();
    Lanes { l2s: &l2s, has_proven: fields.get("proven_lane").is_some() }
        .read(&fields, &mut tables)?;
    let needs_no_interop = entries.is_empty() && count > 0 && count == tables.entries.len();
    let lane = fields.optional("proven_lane", |node| lane::read(node, default_salt, &sources))?;
    entries.splice(..0, tables.entries);
    let lane = lane.map(|(lane, parts)| {
        entries.iter_mut().for_each(lane::put_on);
        entries.splice(..0, parts);
        lane
    });
    let calls = fields.optional("calls", Node::items)?.unwrap_or_default();
    Ok(Intent {
        calls: (tables.calls.into_iter().map(Ok))
            .chain(calls.iter().map(|call| calls::read(call, &entries, &ids, &l2s)))
            .collect::<Result<_, _>>()?,
        needs_no_interop,
        deployer: fields.optional("deployer", address)?,
        notes,
        lane,
        folder: folder.into(),
        chains,
        artifacts: fields.optional("artifacts", Node::text)?.unwrap_or("embedded".into()),
        project: fields.optional("project", Node::text)?.map(|path| folder.join(path)),
        entries,
    })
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
        Ok::<_, Error>((amount.map_err(|error| supply.location().error(error))?, chain))
    };
    let supply = supply.map(amount).transpose()?.filter(|(amount, _)| !amount.is_zero());
    let rest = values.map(|value| Argument { location: owner.location(), value });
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
    let arguments = fields.optional("args", arguments)?.unwrap_or_default();
    Ok(match contract.strip_prefix(SUITE_PREFIX) {
        Some(_) if let Some(proxy) = fields.get("proxy") => {
            return Err(proxy.error("is for a contract of your own"));
        }
        Some(contract) => Kind::Suite { contract: contract.into(), arguments },
        None => Kind::Own { contract, arguments },
    })
}
