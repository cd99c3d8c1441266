//! forge's record of one run of solc.

use std::{cmp::Reverse, collections::BTreeMap};

use alloy_json_abi::JsonAbi;
use crosstie_artifacts::{Artifact, printable};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};

use crate::{Error, Sources};

/// A compiled contract, with the sources that reproduce it.
#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    pub(crate) artifact: Artifact,
    pub(crate) sources: Sources,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct BuildInfo {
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
}

#[derive(Deserialize)]
struct Contract {
    abi: JsonAbi,
    /// [`Metadata`], as text.
    metadata: String,
    evm: Evm,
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
    link_references: BTreeMap<String, BTreeMap<String, IgnoredAny>>,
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
    /// Orders builds by newest compiler, then by settings, so that every run picks the same one.
    pub(super) fn rank(&self) -> (Reverse<Vec<u64>>, String) {
        let version = self.solc_version.split('.').filter_map(|part| part.parse().ok());
        (Reverse(version.collect()), self.input.settings.to_string())
    }

    /// The file and name of each contract.
    pub(super) fn contracts(&self) -> impl Iterator<Item = (&str, &str)> {
        (self.output.contracts.iter())
            .flat_map(|(source, all)| all.keys().map(move |name| (&source[..], &name[..])))
    }

    /// One of [`BuildInfo::contracts`], with only the sources that it needs.
    pub(super) fn compiled(&self, source: &str, name: &str) -> Result<Compiled, Error> {
        let refuse = |why: &str| Error::Input(printable(&format!("{source}:{name} {why}")));
        if self.input.language != "Solidity" {
            return Err(refuse("is not Solidity, the only language that can be deployed"));
        }
        let Contract { abi, metadata, evm: Evm { bytecode } } =
            Contract::deserialize(&self.output.contracts[source][name]).map_err(unreadable)?;
        let Ok(code) = bytecode.object.parse::<alloy_primitives::Bytes>() else {
            let libraries: Vec<_> = (bytecode.link_references.iter())
                .flat_map(|(file, all)| all.keys().map(move |name| format!("{file}:{name}")))
                .collect();
            return Err(refuse(&format!(
                "must be linked to {}; give the address under `libraries` in foundry.toml, or make the library's functions internal",
                libraries.join(" and ")
            )));
        };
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
        Ok(Compiled {
            artifact: Artifact { name: name.into(), source: source.into(), abi, bytecode: code },
            sources: Sources { compiler: metadata.compiler.version, input: input.to_string() },
        })
    }
}

pub(super) fn unreadable(cause: serde_json::Error) -> Error {
    let cause = printable(&cause.to_string());
    Error::Input(format!("cannot read forge's build info ({cause}); try another version of forge"))
}
