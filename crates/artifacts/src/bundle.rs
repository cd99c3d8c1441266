//! The compiled contracts, in memory and as a folder of generated files.

use std::{
    borrow::Cow,
    fs, io,
    path::{Path, PathBuf},
    slice,
    sync::{LazyLock, OnceLock},
};

use alloy_json_abi::JsonAbi;
use alloy_primitives::{B256, Bytes, keccak256};
use serde::{Deserialize, Serialize};

use crate::{Error, printable, user_file};

/// The version of the folder's layout, recorded in [`CONTRACTS`].
const FORMAT: u64 = 1;
const CONTRACTS: &str = "contracts.json";
const INPUT: &str = "input.json";
const HASHES: &str = "init-code-hashes.txt";

static REPLACEMENT: OnceLock<Bundle> = OnceLock::new();

/// One deployable contract.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Artifact {
    /// The contract's name, which is unique in its bundle.
    pub name: String,
    /// The path of its source file in the standard-JSON input.
    pub source: String,
    /// Its interface.
    pub abi: JsonAbi,
    /// Its creation code, without constructor arguments.
    pub bytecode: Bytes,
}

impl Artifact {
    /// The keccak256 hash of the creation code, without constructor arguments.
    pub fn init_code_hash(&self) -> B256 {
        keccak256(&self.bytecode)
    }
}

/// Every deployable contract of the suite, with what is needed to compile them again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bundle {
    index: Index,
    input: Cow<'static, str>,
}

/// The content of [`CONTRACTS`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Index {
    format: u64,
    compiler: String,
    contracts: Vec<Artifact>,
}

impl Index {
    fn parse(json: &str, path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }

        // The version is read alone first: a later format may change everything else.
        let Header { format } =
            serde_json::from_str(json).map_err(|e| Error::malformed(path, e))?;
        if format > FORMAT {
            return Err(Error::NewerFormat { found: format, supported: FORMAT });
        }
        serde_json::from_str(json).map_err(|e| Error::malformed(path, e))
    }
}

impl Bundle {
    /// The `contracts` that `compiler` made of the standard-JSON `input`.
    pub fn new(compiler: String, mut contracts: Vec<Artifact>, input: &impl Serialize) -> Self {
        contracts.sort_by(|a, b| a.name.cmp(&b.name));
        Self {
            index: Index { format: FORMAT, compiler, contracts },
            input: pretty_json(input).into(),
        }
    }

    /// The bundle that this binary was built with, unless [`Bundle::replace_embedded`] was called.
    pub fn embedded() -> &'static Self {
        static EMBEDDED: LazyLock<Bundle> = LazyLock::new(|| Bundle {
            index: serde_json::from_str(include_str!("../bundle/contracts.json"))
                .expect("the embedded bundle is damaged; run `cargo xtask build`"),
            input: include_str!("../bundle/input.json").into(),
        });
        if let Some(replacement) = REPLACEMENT.get() {
            return replacement;
        }
        &EMBEDDED
    }

    /// Makes [`Bundle::embedded`] give this bundle. Call it at most once, before any code is used.
    pub fn replace_embedded(self) {
        assert!(REPLACEMENT.set(self).is_ok(), "the embedded bundle is already replaced");
    }

    /// Reads a folder that [`Bundle::write`] filled. A later format is refused.
    pub fn load(dir: impl AsRef<Path>) -> Result<Self, Error> {
        let path = dir.as_ref().join(CONTRACTS);
        let index = Index::parse(&user_file::read(&path)?, &path)?;
        Ok(Self { index, input: user_file::read(&dir.as_ref().join(INPUT))?.into() })
    }

    /// The contract called `name`.
    pub fn get(&self, name: &str) -> Result<&Artifact, Error> {
        self.iter().find(|artifact| artifact.name == name).ok_or_else(|| Error::UnknownContract {
            name: printable(name),
            known: self.iter().map(|artifact| printable(&artifact.name)).collect(),
        })
    }

    /// Every contract, in order of name.
    pub fn iter(&self) -> slice::Iter<'_, Artifact> {
        self.index.contracts.iter()
    }

    /// The compiler's full version, such as `0.8.30+commit.73712a01`.
    pub fn compiler_version(&self) -> &str {
        &self.index.compiler
    }

    /// The standard-JSON input that produced every contract, as the text that explorers take.
    pub fn standard_json_input(&self) -> &str {
        &self.input
    }

    /// The files in `dir` that are missing, or differ from what [`Bundle::write`] would put there.
    pub fn stale_files(&self, dir: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        Ok(self.differences(dir.as_ref())?.into_iter().map(|(path, _)| path).collect())
    }

    /// Writes the bundle to `dir`, and returns the files that changed. The others are left
    /// untouched, so that nothing that embeds them is rebuilt.
    pub fn write(&self, dir: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        let dir = dir.as_ref();
        fs::create_dir_all(dir).map_err(Error::io(dir))?;
        let mut written = Vec::new();
        for (path, content) in self.differences(dir)? {
            fs::write(&path, content).map_err(Error::io(&path))?;
            written.push(path);
        }
        Ok(written)
    }

    fn differences(&self, dir: &Path) -> Result<Vec<(PathBuf, String)>, Error> {
        let files = [
            (CONTRACTS, pretty_json(&self.index)),
            (HASHES, self.hashes()),
            (INPUT, self.input.to_string()),
        ];
        let mut differences = Vec::new();
        for (name, content) in files {
            let path = dir.join(name);
            match user_file::read(&path) {
                Ok(found) if found == content => {}
                Ok(_) => differences.push((path, content)),
                Err(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::NotFound => {
                    differences.push((path, content));
                }
                Err(error) => return Err(error),
            }
        }
        Ok(differences)
    }

    fn hashes(&self) -> String {
        let header = "# Generated by `cargo xtask build`: keccak256 of each contract's creation code, without\n\
                      # constructor arguments. When a line changes, that contract's CREATE2 address moves.\n";
        let lines = self.iter().map(|a| format!("{}  {}\n", a.init_code_hash(), a.name));
        std::iter::once(header.to_owned()).chain(lines).collect()
    }
}

impl<'a> IntoIterator for &'a Bundle {
    type Item = &'a Artifact;
    type IntoIter = slice::Iter<'a, Artifact>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// JSON as the bundle's files hold it.
fn pretty_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("every map in a bundle has string keys") + "\n"
}
