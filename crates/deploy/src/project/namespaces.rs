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
    contract_kind: String,
    linearized_base_contracts: Vec<u64>,
    /// Text in old compilers, and a node with `text` in new ones.
    documentation: Value,
    members: Vec<Node>,
    type_descriptions: Value,
}

/// The name and type of each member, by namespace, for a contract, all that it inherits, and the
/// libraries and free structs of the files that it `imports`.
pub(super) fn namespaces(
    files: &BTreeMap<String, SourceFile>,
    source: &str,
    name: &str,
    imports: impl Fn(&str) -> bool,
) -> BTreeMap<String, Vec<(String, String)>> {
    let contract =
        files.get(source).and_then(|file| file.ast.nodes.iter().find(|node| node.name == name));
    let bases = contract.map_or(&[][..], |contract| &contract.linearized_base_contracts);
    let contracts =
        files.values().flat_map(|file| &file.ast.nodes).filter(|node| bases.contains(&node.id));
    let imported = files.iter().filter(|(path, _)| imports(path)).map(|(_, file)| &file.ast);
    let libraries = imported
        .clone()
        .flat_map(|file| &file.nodes)
        .filter(|node| node.contract_kind == "library");
    let scopes = contracts.chain(libraries).chain(imported);
    let tagged = scopes.flat_map(|scope| &scope.nodes).filter_map(|node| {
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
