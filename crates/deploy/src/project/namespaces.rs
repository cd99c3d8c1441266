//! A contract's ERC-7201 namespaces, which solc's storage layout leaves out. They are read from
//! the syntax tree.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

const TAG: &str = "@custom:storage-location";

/// solc's output for one file.
#[derive(Deserialize)]
pub(super) struct SourceFile {
    #[serde(default)]
    ast: Node,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Node {
    id: u64,
    name: String,
    nodes: Vec<Node>,
    linearized_base_contracts: Vec<u64>,
    /// Text in old compilers, and a node with `text` in new ones.
    documentation: Value,
    members: Vec<Node>,
    type_descriptions: Value,
}

/// The name and type of each member, by namespace, for a contract and all that it inherits.
pub(super) fn namespaces(
    files: &BTreeMap<String, SourceFile>,
    source: &str,
    name: &str,
) -> BTreeMap<String, Vec<(String, String)>> {
    let contract =
        files.get(source).and_then(|file| file.ast.nodes.iter().find(|node| node.name == name));
    let bases = contract.map_or(&[][..], |contract| &contract.linearized_base_contracts);
    let contracts =
        files.values().flat_map(|file| &file.ast.nodes).filter(|node| bases.contains(&node.id));
    let tagged = contracts.flat_map(|contract| &contract.nodes).filter_map(|node| {
        let id =
            node.documentation["text"].as_str()?.split_once(TAG)?.1.split_whitespace().next()?;
        let member = |member: &Node| {
            (
                member.name.clone(),
                member.type_descriptions["typeString"].as_str().unwrap_or_default().into(),
            )
        };
        Some((id.to_owned(), node.members.iter().map(member).collect()))
    });
    tagged.collect()
}
