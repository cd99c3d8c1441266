//! The sources of block hashes without attesters: `[light_client]` and `[settled_chains.NAME]`.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, B256};
use crosstie_artifacts::{printable, read_user_file};
use crosstie_proof::beacon::{Fork, Network, Trust};

use super::{
    model::{Argument, Value},
    node::{Fields, Node},
    table::{Tables, number, reference, text},
    values::{address, chain_id, entry_name},
};
use crate::Error;

const LIGHT_CLIENT: &str = "LightClient";
const MAX_NETWORK_FILE: u64 = 64 << 10;
const YEAR: u64 = 365 * 86_400;
/// Two sync periods. A rotation may be signed as its period begins, and is submitted once it has ended.
const MIN_TRUSTING_PERIOD: u64 = 2 * 8192 * 12;
const CLAIMS: [&str; 3] = ["in-game", "output-root", "super-root"];

/// An entry that vouches for one chain's blocks.
#[derive(Clone)]
pub(super) struct Source {
    pub(super) name: String,
    /// The chains that have it.
    pub(super) chains: BTreeSet<u64>,
}

/// Reads both tables, and gives their entries by the chain that each vouches for.
pub(super) fn read(root: &Fields, tables: &mut Tables) -> Result<BTreeMap<u64, Source>, Error> {
    let mut sources =
        BTreeMap::from_iter(root.optional("light_client", |node| light_client(node, tables))?);
    let ethereum = sources.keys().next().copied();
    for node in root.optional("settled_chains", Node::members)?.unwrap_or_default() {
        let (id, source) = settled_chain(&node, tables, ethereum, &sources)?;
        if sources.insert(id, source).is_some() {
            return Err(node.error(format_args!("is a second source for chain {id}; keep one")));
        }
    }
    Ok(sources)
}

fn light_client(node: &Node, tables: &mut Tables) -> Result<(u64, Source), Error> {
    let fields = node.fields(&["network", "checkpoint", "trusting_period", "chains"])?;
    let (named, checkpoint) = (fields.require("network")?, fields.require("checkpoint")?);
    let name = named.text()?;
    let network = match Network::known().find(|known| known.name.eq_ignore_ascii_case(&name)) {
        Some(known) => known,
        None => read_user_file(&tables.folder.join(&name), MAX_NETWORK_FILE)
            .map_err(|error| error.to_string())
            .and_then(|text| {
                Network::from_json(&text).map_err(|error| printable(&error.to_string()))
            })
            .map_err(|cause| {
                named.error(format_args!(
                    "must be mainnet, sepolia, hoodi or a network's file: {cause}"
                ))
            })?,
    };
    let root =
        checkpoint.text()?.to_lowercase().parse::<B256>().ok().filter(|root| !root.is_zero());
    let root = root.ok_or_else(|| {
        checkpoint.error("must be the root of a finalized beacon block: 0x and 64 digits")
    })?;
    let place = tables.place(node.location(), &fields, tables.ids - &[network.chain_id].into())?;
    let fork = |fork: &Fork| {
        let indices = [
            fork.finalized_root_index,
            fork.current_committee_index,
            fork.next_committee_index,
            fork.block_hash_index,
        ];
        place.list([number(fork.epoch), text(fork.version)].into_iter().chain(indices.map(number)))
    };
    let values = vec![
        number(network.chain_id),
        number(network.genesis_time),
        text(network.genesis_validators_root),
        text(root),
        number(
            fields
                .optional("trusting_period", |period| {
                    period.integer(MIN_TRUSTING_PERIOD, u64::MAX)
                })?
                .unwrap_or(Trust::MAX_AGE),
        ),
        place.list(network.forks.iter().map(fork)),
    ];
    tables.entry(&place, LIGHT_CLIENT, LIGHT_CLIENT, values);
    Ok((network.chain_id, Source { name: LIGHT_CLIENT.into(), chains: place.chains }))
}

fn settled_chain(
    node: &Node,
    tables: &mut Tables,
    ethereum: Option<u64>,
    sources: &BTreeMap<u64, Source>,
) -> Result<(u64, Source), Error> {
    let fields = node.fields(&[
        "id",
        "settles_on",
        "finality_delay",
        "output_oracle",
        "factory",
        "registry",
        "game_type",
        "claim",
        "chains",
    ])?;
    let (name, id) = (entry_name(node)?, chain_id(&fields.require("id")?)?);
    let parent = fields
        .optional("settles_on", chain_id)?
        .or(ethereum)
        .and_then(|id| sources.get_key_value(&id));
    let (parent_id, parent) = parent.ok_or_else(|| {
        node.error("settles on a chain that has no source; add [light_client], or put that chain's table before this one")
    })?;
    let place = tables.place(node.location(), &fields, &parent.chains - &[id].into())?;
    if let Some(lacking) = place.chains.difference(&parent.chains).next() {
        return Err(node.error(format_args!(
            "goes to chain {lacking}, and {}, on which it rests, does not",
            parent.name
        )));
    }
    let delay = fields.require("finality_delay")?.integer(0, YEAR)?;
    let mut values = vec![number(id), reference(&parent.name), number(parent_id), number(delay)];
    let account = |key| Ok::<_, Error>(address(&fields.require(key)?)?.value);
    let of_games =
        ["factory", "registry", "game_type", "claim"].into_iter().find_map(|key| fields.get(key));
    let contract = match (fields.get("output_oracle"), of_games) {
        (Some(_), Some(other)) => {
            return Err(
                other.error("cannot go with `output_oracle`; a chain has games or an oracle")
            );
        }
        (None, None) => return Err(node.error("needs `factory` or `output_oracle`")),
        (Some(_), None) => {
            values.push(account("output_oracle")?);
            "OutputOracleSource"
        }
        (None, Some(_)) => {
            let claim = fields.optional("claim", |claim| {
                let word = claim.text()?.to_lowercase().replace('_', "-");
                CLAIMS
                    .iter()
                    .position(|known| *known == word)
                    .ok_or_else(|| claim.error(format_args!("must be one of {CLAIMS:?}")))
            })?;
            let kind = fields.require("game_type")?.integer(0, u32::MAX.into())?;
            // To go without the guardian is a choice that the file must state.
            let registry = match fields.require("registry")?.text()?.eq_ignore_ascii_case("none") {
                true => text(Address::ZERO),
                false => account("registry")?,
            };
            values.extend([
                account("factory")?,
                registry,
                number(kind),
                number(claim.unwrap_or(1)),
            ]);
            "DisputeGameSource"
        }
    };
    tables.entry(&place, &name, contract, values);
    Ok((id, Source { name, chains: place.chains }))
}

/// A `sources` table: for each chain id, the contract that vouches for its blocks.
pub(super) fn by_chain(
    table: &Node,
    known: &BTreeMap<u64, Source>,
) -> Result<BTreeMap<u64, Argument>, Error> {
    let read = |node: Node| {
        let id = node.key.trim().parse().map_err(|_| node.error("must be a chain id"))?;
        let source = address(&node)?;
        let is_named = |(_, own): &(_, &Source)| matches!(&source.value, Value::Reference(name) if *name == own.name);
        match known.iter().find(is_named) {
            Some((other, own)) if *other != id => {
                Err(node.error(format_args!("names {}, which vouches for chain {other}", own.name)))
            }
            _ => Ok((id, source)),
        }
    };
    table.members()?.into_iter().map(read).collect()
}
