//! What the user wants deployed, and where.

mod bridge;
mod lane;
mod node;
mod order;
mod parse;
mod starter;
mod token_bridge;

use std::{
    collections::BTreeSet,
    fmt::Display,
    path::{Path, PathBuf},
};

use alloy_primitives::{Address, B256, U256};
use crosstie_artifacts::{printable, read_user_file};

pub(crate) use self::bridge::Bridge;
use self::node::Document;
pub(crate) use self::{order::references, token_bridge::TOKEN_BRIDGE};
use crate::{Error, toml_file::MAX_FILE};

/// The commented file that `init` writes.
pub const TEMPLATE: &str = include_str!("intent/template.toml");
/// The entry of the token in the [sample](Intent::sample).
pub const SAMPLE_TOKEN: &str = "L2NativeSuperchainERC20";
/// The `rpc` that stands for the local devnet's chain of the same id.
pub const DEVNET: &str = "devnet";

/// A checked intent.
#[derive(Clone, Debug)]
pub struct Intent {
    /// Where relative paths and aliases start.
    pub folder: PathBuf,
    /// The chains, as written.
    pub chains: Vec<ChainEntry>,
    /// The locator of the suite's compiled contracts.
    pub artifacts: String,
    /// Whether its tokens cross on the proven lane, so that the chains need no interop.
    pub(crate) proven: bool,
    pub(crate) project: Option<PathBuf>,
    /// Each after those that it names.
    pub(crate) entries: Vec<Entry>,
}

/// A file and a line.
#[derive(Clone, Debug)]
pub struct Place(String);

impl Place {
    /// An error at this place.
    pub fn error(&self, message: impl Display) -> Error {
        Error::Input(format!("{}: {message}", self.0))
    }
}

/// One chain of an intent.
#[derive(Clone, Debug)]
pub struct ChainEntry {
    /// A URL, an alias or [`DEVNET`]. It may hold a credential.
    pub rpc: String,
    /// The id that it must have. The starter kit's file gives none.
    pub id: Option<u64>,
    /// Whether it is an L1, which takes no part in interop.
    pub l1: bool,
    /// Where it is written.
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) place: Place,
    pub(crate) salt: B256,
    /// All chains, if `None`.
    pub(crate) chains: Option<BTreeSet<u64>>,
    pub(crate) kind: Kind,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// A contract of the suite.
    Suite { contract: String, arguments: Vec<Argument> },
    /// A token of `[tokens]`.
    Token(Token),
    /// A part of the proven lane, or Crosstie's token bridge.
    Lane { contract: &'static str, arguments: Vec<Argument> },
    /// A contract of the user's forge project.
    Own { contract: String, arguments: Vec<Argument> },
    /// Both sides of a token bridge.
    Bridge(Box<Bridge>),
    /// A wrapper that takes an existing token across chains.
    Lockbox(Lockbox),
}

/// The bridges that a token or a lockbox trusts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// Only the predeploy, as the tokens of older states do.
    Predeploy,
    /// Crosstie's token bridge, and the predeploy.
    Crosstie,
    /// Only the proven lane's.
    Proven,
}

impl Route {
    /// The constructor's last argument, where it has one for a bridge.
    pub(crate) fn argument(self) -> Option<Value> {
        match self {
            Self::Predeploy => None,
            Self::Crosstie => Some(Value::Reference(TOKEN_BRIDGE.into())),
            Self::Proven => Some(Value::Reference(lane::BRIDGE.into())),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    /// The owner, the name, the symbol and the decimals.
    pub(crate) details: Vec<Argument>,
    /// The initial supply and its chain, unless the supply is zero.
    pub(crate) supply: Option<(U256, u64)>,
    pub(crate) route: Route,
}

impl Token {
    pub(crate) fn contract(&self) -> &'static str {
        match (self.route, self.supply) {
            (Route::Predeploy, None) => "L2NativeSuperchainERC20",
            (Route::Predeploy, Some(_)) => "InitialSupplySuperchainERC20",
            (Route::Crosstie, _) => "InitialSupplyCrosstieERC20",
            (Route::Proven, _) => "ProvenSuperchainERC20",
        }
    }

    /// The constructor's arguments.
    pub(crate) fn arguments(&self) -> Vec<Argument> {
        let supply = self.supply.or((self.route != Route::Predeploy).then(Default::default));
        let supply = supply.map(|(amount, chain)| [amount.to_string(), chain.to_string()]);
        let rest = supply.into_iter().flatten().map(Value::Literal).chain(self.route.argument());
        let rest = rest.map(|value| Argument { place: self.details[0].place.clone(), value });
        self.details.iter().cloned().chain(rest).collect()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Lockbox {
    pub(crate) original: Argument,
    pub(crate) home: u64,
    /// What is left out is read from the original token.
    pub(crate) metadata: Metadata,
    pub(crate) route: Route,
}

/// A lockbox's own name, symbol and decimals, as far as they are known.
#[derive(Clone, Debug)]
pub(crate) struct Metadata {
    pub(crate) name: Option<String>,
    pub(crate) symbol: Option<String>,
    pub(crate) decimals: Option<u8>,
}

impl Metadata {
    /// Fills in what it lacks from `other`.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            name: self.name.or(other.name),
            symbol: self.symbol.or(other.symbol),
            decimals: self.decimals.or(other.decimals),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Argument {
    pub(crate) place: Place,
    pub(crate) value: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Text(String),
    /// A number or a boolean, as written.
    Literal(String),
    /// The address of another entry or of a predeploy.
    Reference(String),
    List(Vec<Argument>),
}

impl Intent {
    /// Reads an `intent.toml`, or the starter kit's `deploy-config.toml`.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text =
            read_user_file(path, MAX_FILE).map_err(|error| Error::Input(error.to_string()))?;
        Self::parse(path, &text)
    }

    /// A token that `owner` mints, and a lockbox around a plain ERC-20 on the first of `chains`.
    pub fn sample(owner: Address, chains: &[u64]) -> Result<Self, Error> {
        let mut text = include_str!("intent/sample.toml").replace("OWNER", &owner.to_string());
        text = text.replace("HOME", &chains.first().copied().unwrap_or_default().to_string());
        text.extend(chains.iter().map(|id| format!("[[chains]]\nid = {id}\nrpc = '{DEVNET}'\n")));
        Self::parse(Path::new("the sample"), &text)
    }

    fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        // Text pasted from a page brings no-break spaces and code fences, and the first would change addresses unseen.
        let lines = text.lines().map(|line| if line.starts_with("```") { "" } else { line });
        let text = lines.collect::<Vec<_>>().join("\n").replace('\u{a0}', " ");
        let document = Document::parse(&printable(&path.display().to_string()), &text)?;
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let read = if starter::recognises(&document.root()) { starter::read } else { parse::read };
        let mut intent = read(&document.root(), folder)?;
        intent.entries = order::sort(intent.entries)?;
        Ok(intent)
    }

    /// Whether even a genesis needs the chains' nodes: for their ids, or to read an original token.
    pub fn needs_nodes(&self) -> bool {
        let reads_original = |entry: &Entry| match &entry.kind {
            Kind::Lockbox(Lockbox { original, metadata, .. }) => {
                let Metadata { name, symbol, decimals } = metadata;
                !matches!(original.value, Value::Reference(_))
                    && (name.is_none() || symbol.is_none() || decimals.is_none())
            }
            _ => false,
        };
        self.chains.iter().any(|chain| chain.id.is_none())
            || self.entries.iter().any(reads_original)
    }
}

/// Advice on a name that is not among `known`.
pub(crate) fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let distance =
        |known: &&str| strsim::damerau_levenshtein(&name.to_lowercase(), &known.to_lowercase());
    // A long name is far from all, and slow to measure.
    let nearest = known.into_iter().filter(|_| name.len() <= 100).min_by_key(distance);
    nearest.map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default()
}

#[cfg(test)]
mod tests;
