//! What solc's storage layout leaves out, read from the syntax tree: ERC-7201 namespaces, the
//! values of enums, and what lies under user-defined value types.

use std::collections::{BTreeMap, HashMap};

use serde::Deserialize;
use serde_json::Value;

use crate::layout::{Layout, Type, Variable};

const TAG: &str = "@custom:storage-location";
const WORD: u128 = 32;

/// solc's output for one file.
#[derive(Deserialize)]
pub(super) struct SourceFile {
    #[serde(default)]
    ast: Node,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Node {
    id: i64,
    node_type: String,
    name: String,
    nodes: Vec<Node>,
    contract_kind: String,
    linearized_base_contracts: Vec<i64>,
    /// Text in old compilers, and a node with `text` in new ones.
    documentation: Value,
    members: Vec<Node>,
    type_descriptions: Value,
    referenced_declaration: Option<i64>,
    visibility: String,
    type_name: Option<Box<Node>>,
    key_type: Option<Box<Node>>,
    value_type: Option<Box<Node>>,
    base_type: Option<Box<Node>>,
    underlying_type: Option<Box<Node>>,
}

impl Node {
    /// The type that this node names, as Solidity writes it.
    fn label(&self) -> &str {
        self.type_descriptions["typeString"].as_str().unwrap_or_default()
    }

    fn type_id(&self) -> String {
        format!("ast_{}", self.id)
    }
}

/// Completes the layout of a contract. Its namespaces are its own, those that it inherits, and
/// those among the libraries and free structs of the files that it `imports`.
pub(super) fn complete(
    layout: &mut Layout,
    files: &BTreeMap<String, SourceFile>,
    (source, name): (&str, &str),
    imports: impl Fn(&str) -> bool,
) {
    let top_level = files.values().flat_map(|file| &file.ast.nodes);
    let declared = top_level.clone().flat_map(|node| node.nodes.iter().chain([node]));
    let mut types = Types {
        declared: declared.map(|node| (node.id, node)).collect(),
        waiting: Vec::new(),
        described: layout.types.get_or_insert_default(),
    };
    types.explain_leaves();

    let contract =
        files.get(source).and_then(|file| file.ast.nodes.iter().find(|node| node.name == name));
    let bases = contract.map_or(&[][..], |contract| &contract.linearized_base_contracts);
    let contracts = top_level.filter(|node| bases.contains(&node.id));
    let imported = files.iter().filter(|(path, _)| imports(path)).map(|(_, file)| &file.ast);
    let libraries = imported
        .clone()
        .flat_map(|file| &file.nodes)
        .filter(|node| node.contract_kind == "library");
    for node in contracts.chain(libraries).chain(imported).flat_map(|scope| &scope.nodes) {
        let tagged = node.documentation["text"].as_str().and_then(|text| text.split_once(TAG));
        if let Some(id) = tagged.and_then(|(_, rest)| rest.split_whitespace().next()) {
            layout.namespaces.insert(id.into(), types.place(&node.members).0);
        }
    }
    while let Some(node) = types.waiting.pop() {
        types.describe(node);
    }
}

/// Describes types as solc's storage layout would.
struct Types<'a> {
    declared: HashMap<i64, &'a Node>,
    /// Types inside mappings and dynamic arrays, where a struct may contain itself.
    waiting: Vec<&'a Node>,
    described: &'a mut BTreeMap<String, Type>,
}

impl<'a> Types<'a> {
    /// Adds to solc's own enums and value types, whose ids end with that of their declaration.
    fn explain_leaves(&mut self) {
        for (id, kind) in self.described.iter_mut() {
            let is_leaf = id.starts_with("t_enum(") || id.starts_with("t_userDefinedValueType(");
            let number = id.rsplit(')').next().and_then(|number| number.parse().ok());
            if let Some(declared) = number.filter(|_| is_leaf).and_then(|n| self.declared.get(&n)) {
                match &declared.underlying_type {
                    Some(underlying) => kind.label = underlying.label().into(),
                    None => kind.values = Some(names(&declared.members)),
                }
            }
        }
    }

    /// Lays out a struct's members, and gives their size in bytes.
    fn place(&mut self, members: &'a [Node]) -> (Vec<Variable>, u128) {
        let (mut placed, mut end) = (Vec::new(), 0);
        for (member, kind) in members.iter().filter_map(|m| Some((m, m.type_name.as_deref()?))) {
            let size = self.describe(kind);
            let start = if (end % WORD).saturating_add(size) > WORD { whole(end) } else { end };
            placed.push(Variable {
                label: member.name.clone(),
                slot: (start / WORD).to_string(),
                offset: (start % WORD) as u8,
                kind: kind.type_id(),
            });
            end = start.saturating_add(size);
        }
        (placed, whole(end))
    }

    fn later(&mut self, node: &'a Node) -> String {
        self.waiting.push(node);
        node.type_id()
    }

    /// Records the type that `node` names, and gives its size in bytes.
    fn describe(&mut self, node: &'a Node) -> u128 {
        if let Some(known) = self.described.get(&node.type_id()) {
            return known.number_of_bytes.parse().unwrap_or(WORD);
        }
        let mut kind =
            Type { label: node.label().into(), encoding: "inplace".into(), ..Type::default() };
        let declared = node.referenced_declaration.and_then(|id| self.declared.get(&id).copied());
        let size = if let Some((key, value)) = node.key_type.as_ref().zip(node.value_type.as_ref())
        {
            kind.encoding = "mapping".into();
            (kind.key, kind.value) = (Some(self.later(key)), Some(self.later(value)));
            WORD
        } else if let Some(base) = &node.base_type {
            kind.base = Some(self.later(base));
            match array_length(node.label()) {
                Some(length) => array_size(self.describe(base), length),
                None => {
                    kind.encoding = "dynamic_array".into();
                    WORD
                }
            }
        } else if let Some(underlying) = declared.and_then(|one| one.underlying_type.as_ref()) {
            kind.label = underlying.label().into();
            elementary_size(&kind.label)
        } else {
            match (declared.unwrap_or(node).node_type.as_str(), declared) {
                ("StructDefinition", Some(declared)) => {
                    let (members, size) = self.place(&declared.members);
                    kind.members = Some(members);
                    size
                }
                ("EnumDefinition", Some(declared)) => {
                    kind.values = Some(names(&declared.members));
                    1
                }
                ("ContractDefinition", _) => 20,
                ("FunctionTypeName", _) if node.visibility == "external" => 24,
                ("FunctionTypeName", _) => 8,
                _ => elementary_size(&kind.label),
            }
        };
        kind.number_of_bytes = size.to_string();
        self.described.insert(node.type_id(), kind);
        size
    }
}

fn names(members: &[Node]) -> Vec<String> {
    members.iter().map(|member| member.name.clone()).collect()
}

/// Rounds up to whole slots.
fn whole(bytes: u128) -> u128 {
    bytes.div_ceil(WORD).saturating_mul(WORD)
}

/// The outer length in a label such as `uint8[2][5]`; `None` for a dynamic array.
fn array_length(label: &str) -> Option<u128> {
    let length = label.rsplit_once('[')?.1.split_once(']')?.0;
    (!length.is_empty()).then(|| length.parse().unwrap_or(u128::MAX))
}

/// Elements share a slot where several fit, and none straddles two.
fn array_size(element: u128, length: u128) -> u128 {
    match WORD.checked_div(element) {
        Some(per_slot @ 2..) => length.div_ceil(per_slot).saturating_mul(WORD),
        _ => length.saturating_mul(whole(element)),
    }
}

fn elementary_size(label: &str) -> u128 {
    let number = |prefix: &str| label.strip_prefix(prefix)?.parse::<u128>().ok();
    match label {
        "bool" => 1,
        "address" | "address payable" => 20,
        _ => (number("uint").or(number("int")).map(|bits| bits / 8))
            .or(number("bytes"))
            .unwrap_or(WORD),
    }
}
