//! forge's record of one run of solc.

use std::{cmp::Reverse, collections::BTreeMap, fs, path::Path, sync::Arc};

use alloy_json_abi::JsonAbi;
use alloy_primitives::{B256, hex};
use crosstie_artifacts::{Artifact, printable};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};

use super::syntax::{self, SourceFile};
use crate::{Error, Sources, layout::Layout};

/// How deep libraries may be linked to libraries. Deeper means that they name each other.
const MAX_LINK_DEPTH: usize = 8;
/// The first version of solc that gives storage layouts.
const FIRST_WITH_LAYOUT: [u64; 3] = [0, 5, 13];

/// A compiled contract, with the sources that reproduce it.
#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    pub(crate) artifact: Artifact,
    pub(crate) sources: Arc<Sources>,
    /// [`Sources::key`], which is slow to compute.
    pub(crate) sources_key: B256,
    /// The libraries whose addresses belong in its code, which has zeros there.
    pub(crate) links: Vec<Link>,
    pub(crate) layout: Option<Layout>,
}

/// A library, and the offsets at which its address goes.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) library: Compiled,
    pub(crate) offsets: Vec<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct BuildInfo {
    /// The name of its compiler profile, which only forge's cache records.
    #[serde(skip)]
    pub(super) profile: String,
    solc_version: String,
    input: Input,
    output: Output,
}

/// The standard-JSON input, without the paths of this machine that forge records beside it.
#[derive(Deserialize)]
struct Input {
    language: String,
    sources: BTreeMap<String, Value>,
    settings: Value,
}

#[derive(Deserialize)]
struct Output {
    #[serde(default)]
    contracts: BTreeMap<String, BTreeMap<String, Value>>,
    #[serde(default)]
    sources: BTreeMap<String, SourceFile>,
}

#[derive(Deserialize)]
struct Contract {
    abi: JsonAbi,
    /// [`Metadata`], as text.
    metadata: String,
    evm: Evm,
    #[serde(rename = "storageLayout")]
    layout: Option<Layout>,
}

#[derive(Deserialize)]
struct Evm {
    bytecode: Bytecode,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Bytecode {
    object: String,
    #[serde(default)]
    link_references: BTreeMap<String, BTreeMap<String, Vec<Placeholder>>>,
}

#[derive(Deserialize)]
struct Placeholder {
    start: usize,
}

#[derive(Deserialize)]
struct Metadata {
    compiler: Compiler,
    /// The contract's file and all that it imports.
    sources: BTreeMap<String, IgnoredAny>,
}

#[derive(Deserialize)]
struct Compiler {
    version: String,
}

impl BuildInfo {
    /// Orders builds as forge prefers them: by newest compiler, and then the default profile first.
    pub(super) fn rank(&self) -> (Reverse<Vec<u64>>, bool, String) {
        (Reverse(self.version()), self.profile != "default", self.profile.clone())
    }

    fn version(&self) -> Vec<u64> {
        self.solc_version.split('.').filter_map(|part| part.parse().ok()).collect()
    }

    /// Whether each of its sources is still as it was in `project`.
    pub(super) fn is_current(&self, project: &Path) -> bool {
        self.input.sources.iter().all(|(path, source)| {
            // forge drops carriage returns.
            let text = fs::read_to_string(project.join(path));
            text.is_ok_and(|text| source["content"] == text.replace('\r', ""))
        })
    }

    /// The file and name of each contract.
    pub(super) fn contracts(&self) -> impl Iterator<Item = (&str, &str)> {
        (self.output.contracts.iter())
            .flat_map(|(source, all)| all.keys().map(move |name| (&source[..], &name[..])))
    }

    /// One of [`BuildInfo::contracts`], with only the sources that it needs.
    pub(super) fn compiled(&self, source: &str, name: &str) -> Result<Compiled, Error> {
        self.linked_at(source, name, 0)
    }

    fn linked_at(&self, source: &str, name: &str, depth: usize) -> Result<Compiled, Error> {
        let refuse = |why: &str| Error::Input(printable(&format!("{source}:{name} {why}")));
        if self.input.language != "Solidity" {
            return Err(refuse("is not Solidity, the only language that can be deployed"));
        }
        let Contract { abi, metadata, evm: Evm { bytecode }, layout } = {
            let output = self.output.contracts.get(source).and_then(|all| all.get(name));
            Contract::deserialize(output.ok_or_else(|| refuse("was not compiled"))?)
                .map_err(unreadable)?
        };
        if depth > MAX_LINK_DEPTH {
            return Err(refuse(
                "is one of some libraries that call each other, so none can have an address first; make one's functions internal",
            ));
        }
        let (mut digits, mut links) =
            (bytecode.object.trim_start_matches("0x").as_bytes().to_vec(), Vec::new());
        for (file, libraries) in &bytecode.link_references {
            for (library, places) in libraries {
                let offsets = Vec::from_iter(places.iter().map(|place| place.start));
                let placeholders = offsets.iter().map(|offset| 2 * offset..2 * offset + 40);
                placeholders.for_each(|range| {
                    digits.get_mut(range).into_iter().for_each(|digits| digits.fill(b'0'))
                });
                links.push(Link { library: self.linked_at(file, library, depth + 1)?, offsets });
            }
        }
        let code = hex::decode(digits)
            .map_err(|_| refuse("has code that cannot be read; try another version of forge"))?;
        if code.is_empty() {
            return Err(refuse("is abstract or an interface; name a contract that implements it"));
        }

        let metadata: Metadata = serde_json::from_str(&metadata).map_err(unreadable)?;
        let Input { language, sources, settings } = &self.input;
        let needed: BTreeMap<_, _> =
            sources.iter().filter(|(path, _)| metadata.sources.contains_key(*path)).collect();
        let mut input = json!({ "language": language, "sources": needed, "settings": settings });
        // forge's selection may name other files. It has no effect on the code.
        input["settings"]["outputSelection"] =
            json!({ "*": { "*": ["abi", "evm.bytecode", "evm.deployedBytecode", "metadata"] } });
        let sources = Sources { compiler: metadata.compiler.version, input: input.to_string() };
        // forge drops a layout without variables, which is that of a contract with only namespaces.
        let layout = layout.or((self.version()[..] >= FIRST_WITH_LAYOUT[..]).then(Layout::default));
        Ok(Compiled {
            artifact: Artifact {
                name: name.into(),
                source: source.into(),
                abi,
                bytecode: code.into(),
            },
            sources_key: sources.key(),
            sources: sources.into(),
            links,
            layout: layout.map(|mut layout| {
                syntax::complete(&mut layout, &self.output.sources, (source, name), |path| {
                    needed.keys().any(|needed| *needed == path)
                });
                layout
            }),
        })
    }
}

pub(super) fn unreadable(cause: serde_json::Error) -> Error {
    let cause = printable(&cause.to_string());
    Error::Input(format!("cannot read forge's build info ({cause}); try another version of forge"))
}
