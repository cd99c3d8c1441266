//! Turns a protocol's table into plain entries and calls.

use std::{collections::BTreeSet, path::Path};

use alloy_json_abi::Function;
use alloy_primitives::{B256, U256};

use super::{
    model::{Argument, CallEntry, Entry, Invocation, Kind, Location, Read, Value},
    node::Fields,
    values::{among, at_least_one},
};
use crate::Error;

/// What the protocols' tables are read with, and what they have come to so far.
pub(super) struct Tables<'a> {
    pub(super) folder: &'a Path,
    pub(super) salt: B256,
    /// The intent's chains.
    pub(super) ids: &'a BTreeSet<u64>,
    pub(super) entries: Vec<Entry>,
    pub(super) calls: Vec<CallEntry>,
}

/// Where a table is in the file, and the chains that its contracts go to.
pub(super) struct Place {
    pub(super) location: Location,
    pub(super) chains: BTreeSet<u64>,
}

pub(super) fn number(value: impl ToString) -> Value {
    Value::Literal(value.to_string())
}

pub(super) fn text(value: impl ToString) -> Value {
    Value::Text(value.to_string())
}

pub(super) fn reference(name: &str) -> Value {
    Value::Reference(name.into())
}

impl Place {
    pub(super) fn arguments(&self, values: impl IntoIterator<Item = Value>) -> Vec<Argument> {
        values
            .into_iter()
            .map(|value| Argument { location: self.location.clone(), value })
            .collect()
    }

    pub(super) fn list(&self, values: impl IntoIterator<Item = Value>) -> Value {
        Value::List(self.arguments(values))
    }

    fn invocation(&self, (signature, values): (&str, Vec<Value>)) -> Invocation {
        let function = Function::parse(signature).expect("a table's signatures are valid");
        Invocation { function, arguments: self.arguments(values), location: self.location.clone() }
    }
}

impl Tables<'_> {
    /// A table's place. Its `chains` key narrows `usual`.
    pub(super) fn place(
        &self,
        location: Location,
        fields: &Fields,
        usual: BTreeSet<u64>,
    ) -> Result<Place, Error> {
        let only = fields.optional("chains", |list| {
            at_least_one(list)?.iter().map(|id| among(id, self.ids)).collect()
        })?;
        match only.unwrap_or(usual) {
            chains if chains.is_empty() => Err(location.error(
                "this table would go to no chain; add one under [[chains]], or give it `chains`",
            )),
            chains => Ok(Place { location, chains }),
        }
    }

    pub(super) fn entry(
        &mut self,
        place: &Place,
        name: &str,
        contract: &'static str,
        values: Vec<Value>,
    ) {
        self.entries.push(Entry {
            name: name.into(),
            location: place.location.clone(),
            salt: self.salt,
            chains: Some(place.chains.clone()),
            creation: Default::default(),
            kind: Kind::Part { contract, arguments: place.arguments(values) },
        });
    }

    /// On each chain of `place`, a call of `function` with each other one's id, unless `getter` is true for that.
    pub(super) fn call_for_peers(&mut self, place: &Place, to: &str, function: &str, getter: &str) {
        let (function, getter) =
            (format!("{function}(uint256)"), format!("{getter}(uint256) returns (bool)"));
        for peer in &place.chains {
            let others =
                Place { location: place.location.clone(), chains: &place.chains - &[*peer].into() };
            self.call(
                &others,
                to,
                (&function, vec![number(peer)]),
                (&getter, vec![number(peer)]),
                number(true),
            );
        }
    }

    /// A call of the entry `to` on each chain of `place`, unless `getter` returns `expected` already.
    pub(super) fn call(
        &mut self,
        place: &Place,
        to: &str,
        call: (&str, Vec<Value>),
        getter: (&str, Vec<Value>),
        expected: Value,
    ) {
        let to = place.arguments([reference(to)]).remove(0);
        self.calls.push(CallEntry {
            done: Read {
                to: to.clone(),
                invocation: place.invocation(getter),
                returns: place.arguments([expected]),
            },
            to,
            invocation: place.invocation(call),
            value: U256::ZERO,
            from: None,
            chains: place.chains.clone(),
            peers: None,
        });
    }
}
