//! Storage layouts, and whether an upgrade from one to another keeps every variable in its place.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

/// A contract's storage layout as solc gives it, with its ERC-7201 namespaces.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub(crate) storage: Vec<Variable>,
    /// solc gives null for a contract with no variables.
    pub(crate) types: Option<BTreeMap<String, Type>>,
    /// The members of each namespace's struct, with slots that count from the namespace's first.
    #[serde(default)]
    pub(crate) namespaces: BTreeMap<String, Vec<Variable>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Variable {
    pub(crate) label: String,
    pub(crate) slot: String,
    pub(crate) offset: u8,
    #[serde(rename = "type")]
    pub(crate) kind: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Type {
    /// For a user-defined value type, that of the type under it.
    pub(crate) label: String,
    pub(crate) encoding: String,
    pub(crate) number_of_bytes: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) base: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) members: Option<Vec<Variable>>,
    /// An enum's names, in order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) values: Option<Vec<String>>,
}

impl Layout {
    /// What an upgrade from this layout to `new` would break, if anything.
    pub(crate) fn conflict(&self, new: &Self) -> Option<String> {
        let mut comparison = Comparison { old: self, new, seen: BTreeSet::new() };
        comparison.variables(&self.storage, &new.storage).or_else(|| {
            self.namespaces.iter().find_map(|(id, old)| match new.namespaces.get(id) {
                Some(new) => (comparison.variables(old, new))
                    .map(|conflict| format!("in the namespace {id}, {conflict}")),
                None => Some(format!("the namespace {id} is gone")),
            })
        })
    }

    fn kind(&self, id: &str) -> Option<&Type> {
        self.types.as_ref()?.get(id)
    }
}

/// A type's name without what plays no part in storage.
fn plain(label: &str) -> &str {
    match label.split_once(' ') {
        Some(("contract" | "address", _)) => "address",
        _ => label,
    }
}

/// Whether each stored number keeps its meaning: an enum's values may be renamed, or added at the end.
fn keeps_values(old: &[String], new: &[String]) -> bool {
    let is_kept = |(was, is)| was == is || !(new.contains(was) || old.contains(is));
    old.len() <= new.len() && old.iter().zip(new).all(is_kept)
}

struct Comparison<'a> {
    old: &'a Layout,
    new: &'a Layout,
    /// The pairs of types that are being compared or were found alike. A struct may contain itself.
    seen: BTreeSet<(&'a str, &'a str, bool)>,
}

impl<'a> Comparison<'a> {
    /// A variable may be renamed, and a gap may be used up. Nothing else may change.
    fn variables(&mut self, old: &'a [Variable], new: &'a [Variable]) -> Option<String> {
        old.iter().filter(|variable| !variable.label.starts_with("__gap")).find_map(|variable| {
            let Variable { label, slot, offset, kind } = variable;
            let Some(now) = new.iter().find(|other| (&other.slot, other.offset) == (slot, *offset))
            else {
                return Some(format!("`{label}` is no longer at slot {slot}"));
            };
            let has =
                |all: &[Variable], label: &String| all.iter().any(|other| other.label == *label);
            if now.label != *label && (has(new, label) || has(old, &now.label)) {
                return Some(format!("slot {slot} held `{label}` and would hold `{}`", now.label));
            }
            // Anything that it would grow into is a later variable, which is checked itself.
            (!self.alike(kind, &now.kind, true))
                .then(|| format!("`{label}` at slot {slot} has changed its type"))
        })
    }

    fn alike(&mut self, old_id: &'a str, new_id: &'a str, may_grow: bool) -> bool {
        let Some((old, new)) = self.old.kind(old_id).zip(self.new.kind(new_id)) else {
            return false;
        };
        if !self.seen.insert((old_id, new_id, may_grow)) {
            return true;
        }
        let mut part = |old: &'a Option<String>, new: &'a Option<String>, may_grow| {
            old.as_ref().zip(new.as_ref()).is_some_and(|(old, new)| self.alike(old, new, may_grow))
        };
        let has_same_size = old.number_of_bytes == new.number_of_bytes;
        old.encoding == new.encoding
            && match (&old.members, &new.members) {
                _ if old.key.is_some() => {
                    part(&old.key, &new.key, false) && part(&old.value, &new.value, true)
                }
                // An array's elements lie side by side, so none may grow.
                _ if old.base.is_some() => has_same_size && part(&old.base, &new.base, false),
                (Some(old), Some(new)) => {
                    (may_grow || has_same_size) && self.variables(old, new).is_none()
                }
                _ => match old.values.as_ref().zip(new.values.as_ref()) {
                    Some((old, new)) => keeps_values(old, new),
                    None => has_same_size && plain(&old.label) == plain(&new.label),
                },
            }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// Variables as `label:type`, one to a slot.
    fn variables(text: &str) -> Value {
        let each = text.split_whitespace().enumerate().map(|(slot, variable)| {
            let (label, kind) = variable.split_once(':').unwrap();
            json!({ "label": label, "slot": slot.to_string(), "offset": 0, "type": kind })
        });
        each.collect()
    }

    /// A layout whose struct `s` has these members, and whose namespace has those.
    fn layout(storage: &str, members: &str, namespace: &str) -> Layout {
        let word =
            |label, bytes| json!({ "label": label, "encoding": "inplace", "numberOfBytes": bytes });
        let size = (32 * members.split_whitespace().count()).to_string();
        let types = json!({
            "u": word("uint256", "32"), "i": word("int256", "32"), "a": word("address", "20"), "c": word("contract C", "20"),
            "s": { "label": "struct S", "encoding": "inplace", "numberOfBytes": size, "members": variables(members) },
            "map": { "label": "mapping", "encoding": "mapping", "numberOfBytes": "32", "key": "a", "value": "s" },
            "list": { "label": "S[]", "encoding": "dynamic_array", "numberOfBytes": "32", "base": "s" },
        });
        let layout = json!({ "storage": variables(storage), "types": types, "namespaces": { "erc7201:n": variables(namespace) } });
        serde_json::from_value(layout).unwrap()
    }

    #[test]
    fn only_changes_that_keep_every_value_in_place_are_allowed() {
        let cases = [
            (["x:u y:a", "x:u y:a z:u"], ["", ""], None),
            (["x:u y:a", "renamed:u y:c"], ["", ""], None),
            (["x:u __gap:u y:a", "x:u new:i y:a"], ["", ""], None),
            (["m:map", "m:map"], ["p:u self:map", "p:u self:map q:u"], None),
            (["x:u y:u", "y:u x:u"], ["", ""], Some("held `x`")),
            (["x:u", "new:u x:u"], ["", ""], Some("held `x`")),
            (["x:u y:u", "x:u"], ["", ""], Some("`y` is no longer")),
            (["x:u", "x:i"], ["", ""], Some("changed its type")),
            (["l:list", "l:list"], ["p:u", "p:u q:u"], Some("`l` at slot 0")),
            (["m:map", "m:map"], ["p:u q:a", "q:a p:u"], Some("`m` at slot 0")),
        ];
        for (storage, members, expected) in cases {
            let conflict =
                layout(storage[0], members[0], "").conflict(&layout(storage[1], members[1], ""));
            assert_eq!(conflict.is_some(), expected.is_some(), "{storage:?} {conflict:?}");
            assert!(
                conflict.unwrap_or_default().contains(expected.unwrap_or_default()),
                "{storage:?}"
            );
        }
        let old = layout("", "", "x:u");
        assert_eq!(old.conflict(&layout("", "", "x:u y:a")), None);
        assert!(old.conflict(&layout("", "", "y:u x:u")).unwrap().contains("in the namespace"));
        assert!(old.conflict(&Layout::default()).unwrap().contains("is gone"));
    }
}
