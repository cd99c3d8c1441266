//! What the pieces of a running devnet share.

use std::{collections::BTreeMap, convert::Infallible, path::PathBuf, sync::Arc};

use crosstie_protocol::Rules;
use crosstie_services::Store;
use tokio::task::JoinSet;

use crate::{Config, Contracts, Node, settings::Settings, states::States};

/// Tasks that end only in failure.
pub(crate) type Tasks = JoinSet<Result<Infallible, crosstie_services::Error>>;

/// What a devnet is made of.
pub(crate) struct Parts {
    pub(crate) config: Config,
    pub(crate) rules: Rules,
    /// The L1, then the L2s.
    pub(crate) nodes: Vec<Node>,
    pub(crate) started: u64,
    pub(crate) contracts: Contracts,
    pub(crate) agglayer_url: Option<String>,
    pub(crate) logs: PathBuf,
    pub(crate) store: Store,
    /// For each forked chain, its first block of its own. Services read none before it.
    pub(crate) first_blocks: BTreeMap<u64, u64>,
    pub(crate) states: Arc<BTreeMap<u64, States>>,
    /// In the order of the nodes.
    pub(crate) settings: Vec<Arc<Settings>>,
}
