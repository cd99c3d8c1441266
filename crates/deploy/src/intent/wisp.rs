//! The `[wisp]` table: an outbox and an inbox, and the source of block hashes for each chain.

use std::collections::BTreeMap;

use super::{
    model::Value,
    node::Node,
    sources::{Source, by_chain},
    table::{Place, Tables, number, reference},
    values::address,
};
use crate::Error;

const OUTBOX: &str = "CRCOutbox";
const INBOX: &str = "CRCInbox";

pub(super) fn read(
    node: &Node,
    tables: &mut Tables,
    known: &BTreeMap<u64, Source>,
) -> Result<(), Error> {
    let fields = node.fields(&["owner", "sources", "chains"])?;
    let place = tables.place(node.location(), &fields, tables.ids.clone())?;
    tables.entry(&place, OUTBOX, OUTBOX, Vec::new());
    tables.entry(
        &place,
        INBOX,
        INBOX,
        vec![address(&fields.require("owner")?)?.value, reference(OUTBOX)],
    );
    let sources: BTreeMap<u64, Value> =
        match fields.optional("sources", |table| by_chain(table, known))? {
            Some(stated) => stated.into_iter().map(|(id, source)| (id, source.value)).collect(),
            None => known
                .iter()
                .filter(|(id, _)| place.chains.contains(id))
                .map(|(id, source)| (*id, reference(&source.name)))
                .collect(),
        };
    if sources.is_empty() {
        return Err(node.error("would believe no chain; add [light_client] or [settled_chains] for one of its chains, or `sources`"));
    }
    for (id, source) in sources {
        let mut chains = &place.chains - &[id].into();
        if let Some(own) = known
            .get(&id)
            .filter(|own| matches!(&source, Value::Reference(name) if *name == own.name))
        {
            chains.retain(|chain| own.chains.contains(chain));
        }
        let call = ("setBlockHashes(uint256,address)", vec![number(id), source.clone()]);
        let getter = ("blockHashesOf(uint256) returns (address)", vec![number(id)]);
        tables.call(&Place { location: node.location(), chains }, INBOX, call, getter, source);
    }
    Ok(())
}
