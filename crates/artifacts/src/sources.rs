//! A checkout's compiler settings, and how its sources differ from those of a [`Bundle`].

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Bundle, Error, user_file};

/// Folders under the source folder whose contracts are not part of the deployed suite.
const NOT_BUNDLED: [&str; 1] = ["testing"];

/// The default profile of `foundry.toml`. Its settings decide every address, so each must be
/// written in the file: neither forge's defaults nor `FOUNDRY_*` variables apply.
#[derive(Deserialize)]
#[allow(missing_docs, reason = "the fields are Foundry's")]
pub struct Profile {
    pub src: String,
    pub remappings: Vec<String>,
    pub solc: String,
    pub evm_version: String,
    pub optimizer: bool,
    pub optimizer_runs: usize,
    pub bytecode_hash: String,
    pub cbor_metadata: bool,
}

impl Profile {
    /// Reads the profile of the project at `root`.
    pub fn read(root: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct FoundryToml {
            profile: Profiles,
        }
        #[derive(Deserialize)]
        struct Profiles {
            default: Profile,
        }

        let path = root.join("foundry.toml");
        let config: FoundryToml =
            toml::from_str(&user_file::read(&path)?).map_err(|e| Error::malformed(&path, e))?;
        Ok(config.profile.default)
    }

    /// Whether the contracts in `source`, a path from the root, belong in the bundle.
    pub fn bundles(&self, source: &Path) -> bool {
        source
            .strip_prefix(&self.src)
            .is_ok_and(|inner| !NOT_BUNDLED.iter().any(|folder| inner.starts_with(folder)))
    }

    fn matches(&self, settings: &Value) -> bool {
        settings["remappings"] == json!(self.remappings)
            && settings["evmVersion"] == self.evm_version
            && settings["optimizer"]
                == json!({ "enabled": self.optimizer, "runs": self.optimizer_runs })
            && settings["metadata"]
                == json!({ "bytecodeHash": self.bytecode_hash, "appendCBOR": self.cbor_metadata })
    }

    /// Every bundled Solidity file, by its path from `root`.
    fn bundled_files(&self, root: &Path) -> Result<Vec<PathBuf>, Error> {
        let (mut folders, mut files) = (vec![PathBuf::from(&self.src)], Vec::new());
        while let Some(folder) = folders.pop() {
            let full = root.join(&folder);
            for entry in fs::read_dir(&full).map_err(Error::io(&full))? {
                let entry = entry.map_err(Error::io(&full))?;
                let path = folder.join(entry.file_name());
                if !self.bundles(&path) {
                    continue;
                }
                if entry.path().is_dir() {
                    folders.push(path);
                } else if path.extension().is_some_and(|e| e == "sol") && entry.path().is_file() {
                    files.push(path);
                }
            }
        }
        Ok(files)
    }
}

/// What differs between a checkout and the input of a bundle. Paths are from the checkout's root.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Changes {
    /// The files that now choose another compiler or other settings, which affect every contract.
    pub settings: Vec<PathBuf>,
    /// The sources that were edited, added or removed.
    pub sources: BTreeSet<PathBuf>,
}

impl Changes {
    /// Compares the checkout at `root` with `bundle`. It reads the sources, and compiles nothing.
    pub fn between(bundle: &Bundle, root: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Input {
            sources: BTreeMap<PathBuf, Source>,
            settings: Value,
        }
        #[derive(Deserialize)]
        struct Source {
            content: String,
        }

        let profile = Profile::read(root)?;
        let input: Input = serde_json::from_str(bundle.standard_json_input())
            .map_err(|e| Error::malformed(Path::new("the bundle's input.json"), e))?;
        let mut changes = Self::default();
        if !profile.matches(&input.settings) {
            changes.settings.push("foundry.toml".into());
        }
        if bundle.compiler_version().split('+').next() != pinned_solc(root)?.as_deref() {
            changes.settings.push("package-lock.json".into());
        }
        for (path, Source { content }) in &input.sources {
            let same = match fs::read_to_string(root.join(path)) {
                Ok(found) => found == *content || found.replace("\r\n", "\n") == *content,
                // A fresh clone has not installed its libraries yet.
                Err(_) => path.starts_with("node_modules"),
            };
            if !same {
                changes.sources.insert(path.clone());
            }
        }
        let files = profile.bundled_files(root)?;
        changes.sources.extend(files.into_iter().filter(|path| !input.sources.contains_key(path)));
        Ok(changes)
    }

    /// Every changed file.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.settings.iter().chain(&self.sources)
    }

    /// Whether the bundle is current.
    pub fn is_empty(&self) -> bool {
        self.files().next().is_none()
    }
}

fn pinned_solc(root: &Path) -> Result<Option<String>, Error> {
    let path = root.join("package-lock.json");
    let lockfile: Value =
        serde_json::from_str(&user_file::read(&path)?).map_err(|e| Error::malformed(&path, e))?;
    Ok(lockfile["packages"]["node_modules/solc"]["version"].as_str().map(str::to_owned))
}
