//! The adapters' tables: `[vibc]`, `[erc7786]` and `[promise]`.

use std::collections::BTreeSet;

use super::{
    model::Value,
    node::{Fields, Node},
    table::{Place, Tables, number, reference},
    values::address,
};
use crate::Error;

const DISPATCHER: &str = "VibcDispatcher";
const HANDLER: &str = "UniversalChannelHandler";
const VAULT: &str = "FeeVault";
const GATEWAY: &str = "ERC7786Gateway";
const CALLBACK_GAS: u64 = 3_000_000;
/// A delivery may make three callbacks, and a transaction has at most 2^24 gas.
const MAX_CALLBACK_GAS: u64 = 5_000_000;

/// The lanes that an intent has.
pub(super) struct Lanes<'a> {
    pub(super) l2s: &'a BTreeSet<u64>,
    pub(super) has_proven: bool,
}

/// One adapter's table.
struct Table<'a> {
    fields: Fields<'a>,
    place: Place,
    messenger: Value,
    inbox: Value,
}

impl Lanes<'_> {
    fn table<'a>(
        &self,
        node: &Node<'a>,
        keys: &[&str],
        tables: &Tables,
    ) -> Result<Table<'a>, Error> {
        let fields = node.fields(&[keys, &["lane", "chains"]].concat())?;
        let is_proven = fields.optional("lane", |lane| match &*lane.text()?.to_lowercase() {
            "native" => Ok(false),
            "proven" if self.has_proven => Ok(true),
            _ => Err(lane.error("must be native, or proven in an intent that has [proven_lane]")),
        })?;
        let (usual, names) = match is_proven.unwrap_or(self.has_proven) {
            true => (tables.ids, ["ProvenMessenger", "ProvenInbox"]),
            false => (self.l2s, ["L2ToL2CrossDomainMessenger", "CrossL2Inbox"]),
        };
        let ([messenger, inbox], place) =
            (names.map(reference), tables.place(node.location(), &fields, usual.clone())?);
        Ok(Table { fields, place, messenger, inbox })
    }

    pub(super) fn read(&self, root: &Fields, tables: &mut Tables) -> Result<(), Error> {
        if let Some(node) = root.get("vibc") {
            vibc(self.table(&node, &["owner", "callback_gas"], tables)?, tables)?;
        }
        if let Some(node) = root.get("erc7786") {
            let Table { fields, place, messenger, .. } = self.table(&node, &["owner"], tables)?;
            tables.entry(
                &place,
                GATEWAY,
                GATEWAY,
                vec![messenger, address(&fields.require("owner")?)?.value],
            );
            tables.call_for_peers(&place, GATEWAY, "addPeer", "isPeer");
        }
        if let Some(node) = root.get("promise") {
            let Table { place, messenger, inbox, .. } = self.table(&node, &[], tables)?;
            tables.entry(&place, "Promise", "Promise", vec![messenger, inbox]);
        }
        Ok(())
    }
}

fn vibc(Table { fields, place, messenger, .. }: Table, tables: &mut Tables) -> Result<(), Error> {
    let owner = address(&fields.require("owner")?)?.value;
    let gas = fields
        .optional("callback_gas", |gas| gas.integer(100_000, MAX_CALLBACK_GAS))?
        .unwrap_or(CALLBACK_GAS);
    tables.entry(&place, VAULT, VAULT, vec![owner.clone()]);
    tables.entry(
        &place,
        DISPATCHER,
        DISPATCHER,
        vec![messenger, owner, reference(VAULT), number(gas)],
    );
    tables.entry(&place, HANDLER, HANDLER, vec![reference(DISPATCHER)]);
    tables.entry(
        &place,
        "VibcRegistry",
        "VibcRegistry",
        vec![reference(DISPATCHER), reference(HANDLER)],
    );
    tables.call_for_peers(&place, DISPATCHER, "addPeer", "isPeer");
    tables.call_for_peers(&place, HANDLER, "openChannelTo", "isOpenTo");
    Ok(())
}
