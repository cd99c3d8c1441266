//! The types of a checked intent.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Display,
    path::PathBuf,
};

use alloy_json_abi::Function;
use alloy_primitives::{Address, B256, U256};

use crate::Error;

/// The name of the entry, and of the contract, of Crosstie's token bridge.
pub(crate) const TOKEN_BRIDGE: &str = "CrosstieTokenBridge";
/// The name of the entry, and of the contract, of the factory for `method = "create3"`.
pub(crate) const CREATE3_FACTORY: &str = "Create3Factory";
/// The entry of the proven lane's oracle.
pub(crate) const ORACLE: &str = "HeaderOracle";
/// The entry of the proven lane's token bridge.
pub(crate) const PROVEN_BRIDGE: &str = "ProvenTokenBridge";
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
    /// The proven lane, if its tokens cross on that, so that the chains need no interop.
    pub(crate) lane: Option<Lane>,
    pub(crate) project: Option<PathBuf>,
    /// The entries, each after the entries that its arguments refer to.
    pub(crate) entries: Vec<Entry>,
    /// The calls that follow the deployments, in order.
    pub(crate) calls: Vec<CallEntry>,
    /// Whether all its entries are of protocols that need no messenger.
    pub(crate) needs_no_interop: bool,
    /// The account that owns the create3 addresses, and that carries out Safe batches.
    pub(crate) deployer: Option<Argument>,
    /// Warnings about the file.
    pub(crate) notes: Vec<String>,
}

/// What `[proven_lane]` says beside its entries.
#[derive(Clone, Debug)]
pub(crate) struct Lane {
    pub(crate) location: Location,
    /// The delay of the owner's changes, in seconds, if the intent sets it.
    pub(crate) delay: Option<u64>,
    /// The chains whose block hashes come from a light client, each with that contract.
    pub(crate) sources: BTreeMap<u64, Argument>,
    /// Whether it has the first release's contracts, which admit every chain.
    pub(crate) is_released: bool,
}

/// A file and a line.
#[derive(Clone, Debug)]
pub struct Location(pub(super) String);

impl Location {
    /// A warning at this location.
    pub(crate) fn note(&self, message: impl Display) -> String {
        format!("{}: {message}", self.0)
    }

    /// An error at this location.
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
    /// The CREATE2 factory to use there.
    pub factory: Address,
    /// Its limit on the size of code, if that is not Ethereum's.
    pub code_size_limit: Option<usize>,
    /// The location of its `rpc` value.
    pub location: Location,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) location: Location,
    pub(crate) salt: B256,
    /// The chains to deploy on; `None` means all.
    pub(crate) chains: Option<BTreeSet<u64>>,
    pub(crate) kind: Kind,
    pub(crate) creation: Creation,
}

impl Entry {
    pub(crate) fn goes_to(&self, chain: u64) -> bool {
        self.chains.as_ref().is_none_or(|only| only.contains(&chain))
    }
}

/// How an entry is created, where that is more than CREATE2 with fixed arguments.
#[derive(Clone, Debug, Default)]
pub(crate) struct Creation {
    pub(crate) is_create3: bool,
    /// Whether the salt is used as it is. Otherwise create3 mixes the entry's name into it.
    pub(crate) has_raw_salt: bool,
    /// The constructor's arguments on the chains where they differ.
    pub(crate) arguments_on: BTreeMap<u64, Vec<Argument>>,
    /// The wei for the constructor.
    pub(crate) value: U256,
    /// Whether the constructor or the initializer may keep `msg.sender`, which is a factory.
    pub(crate) allows_factory_owner: bool,
    pub(crate) proxy: Option<Box<Proxy>>,
}

/// An ERC-1967 proxy before an entry's contract.
#[derive(Clone, Debug)]
pub(crate) struct Proxy {
    /// A proxy of the user's project, to use instead of Crosstie's.
    pub(crate) contract: Option<String>,
    pub(crate) initializer: Option<Invocation>,
    /// The initializer's arguments on the chains where they differ.
    pub(crate) arguments_on: BTreeMap<u64, Vec<Argument>>,
    /// A call that each upgrade makes.
    pub(crate) on_upgrade: Option<Invocation>,
    /// The account that must upgrade it, if neither the key nor its owner can.
    pub(crate) upgrader: Option<Argument>,
    pub(crate) skips_layout_check: bool,
}

/// A function with its arguments.
#[derive(Clone, Debug)]
pub(crate) struct Invocation {
    pub(crate) function: Function,
    pub(crate) arguments: Vec<Argument>,
    pub(crate) location: Location,
}

/// One of `[[calls]]`.
#[derive(Clone, Debug)]
pub(crate) struct CallEntry {
    pub(crate) to: Argument,
    pub(crate) invocation: Invocation,
    pub(crate) value: U256,
    /// The account that must make it, if neither the key nor the target's owner can.
    pub(crate) from: Option<Argument>,
    pub(crate) chains: BTreeSet<u64>,
    /// If given, it is made once for each of these but the chain that it is made on.
    pub(crate) peers: Option<BTreeSet<u64>>,
    pub(crate) done: Read,
}

/// A read of a chain, and what it returns once a call is done.
#[derive(Clone, Debug)]
pub(crate) struct Read {
    pub(crate) to: Argument,
    pub(crate) invocation: Invocation,
    pub(crate) returns: Vec<Argument>,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// A contract of the suite.
    Suite { contract: String, arguments: Vec<Argument> },
    /// A token of `[tokens]`.
    Token(Token),
    /// A contract that a protocol's table stands for, or Crosstie's token bridge.
    Part { contract: &'static str, arguments: Vec<Argument> },
    /// A contract of the user's forge project.
    Own { contract: String, arguments: Vec<Argument> },
    /// The proxy of an entry, which the planner makes from its [`Creation`].
    Proxy(Box<Proxy>),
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
            Self::Proven => Some(Value::Reference(PROVEN_BRIDGE.into())),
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
        let rest = rest.map(|value| Argument { location: self.details[0].location.clone(), value });
        self.details.iter().cloned().chain(rest).collect()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Lockbox {
    pub(crate) original: Argument,
    pub(crate) home: u64,
    /// Fields that the intent omits are read from the original token.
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
    /// Takes each missing field from `other`.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            name: self.name.or(other.name),
            symbol: self.symbol.or(other.symbol),
            decimals: self.decimals.or(other.decimals),
        }
    }
}

/// A token bridge between an L1 and one L2.
#[derive(Clone, Debug)]
pub(crate) struct Bridge {
    pub(crate) l1: u64,
    pub(crate) l2: u64,
    pub(crate) governance: Argument,
    pub(crate) deployer: Option<Argument>,
    pub(crate) l1_messenger: Option<Argument>,
    /// An escrow that exists already.
    pub(crate) escrow: Option<Argument>,
    pub(crate) tokens: Vec<BridgedToken>,
}

#[derive(Clone, Debug)]
pub(crate) struct BridgedToken {
    pub(crate) key: String,
    pub(crate) l1: Argument,
    /// `None` asks for a new token with this name and symbol.
    pub(crate) l2: Option<Argument>,
    pub(crate) name: String,
    pub(crate) symbol: String,
    pub(crate) decimals: u8,
    pub(crate) max_withdraw: U256,
}

impl Bridge {
    /// Every address that it was given.
    pub(super) fn addresses(&self) -> impl Iterator<Item = &Argument> {
        let tokens = self.tokens.iter().flat_map(|token| token.l2.iter().chain([&token.l1]));
        let optional = [&self.deployer, &self.l1_messenger, &self.escrow].into_iter().flatten();
        optional.chain([&self.governance]).chain(tokens)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Argument {
    pub(crate) location: Location,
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
