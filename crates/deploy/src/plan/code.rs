//! The current creation code of each entry. A pinned entry does not need it, so an error in loading
//! or compiling is reported only when the code is used.

use std::{
    borrow::Cow,
    cell::OnceCell,
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use alloy_primitives::B256;
use crosstie_artifacts::Bundle;

use crate::{
    Error, Intent, Sources,
    intent::{Entry, Kind, Route, TOKEN_BRIDGE},
    project::{self, Compiled},
};

const PROXY: &str = "UpgradeableProxy";

pub(super) struct CodeSource {
    bundle: Result<Cow<'static, Bundle>, String>,
    /// The bundle's sources, with their key.
    sources: OnceCell<(B256, Arc<Sources>)>,
    own: BTreeMap<String, Result<Compiled, String>>,
    /// What forge warns of.
    pub(super) warnings: Vec<String>,
}

/// The Solidity name of an entry's contract.
pub(super) fn contract_name(entry: &Entry) -> &str {
    match &entry.kind {
        Kind::Suite { contract, .. } | Kind::Own { contract, .. } => {
            contract.rsplit(':').next().unwrap_or(contract)
        }
        Kind::Proxy(proxy) => {
            proxy.contract.as_ref().and_then(|own| own.rsplit(':').next()).unwrap_or(PROXY)
        }
        Kind::Part { contract, .. } => contract,
        Kind::Token(token) => token.contract(),
        Kind::Lockbox(lockbox) => match lockbox.route {
            Route::Predeploy => "LockboxSuperchainERC20",
            Route::Crosstie => "LockboxCrosstieERC20",
            Route::Proven => "ProvenLockboxSuperchainERC20",
        },
        Kind::Bridge(_) => super::bridge::SETUP,
    }
}

impl CodeSource {
    pub(super) fn new(intent: &Intent, bundle: Result<Cow<'static, Bundle>, Error>) -> Self {
        let own = intent.entries.iter().filter_map(|entry| match &entry.kind {
            Kind::Own { contract, .. } => Some(contract.as_str()),
            _ => None,
        });
        let proxies = intent
            .entries
            .iter()
            .filter_map(|entry| entry.creation.proxy.as_ref()?.contract.as_deref());
        let names = Vec::from_iter(BTreeSet::from_iter(own.chain(proxies)));
        let folder = std::path::absolute(&intent.folder).unwrap_or_else(|_| intent.folder.clone());
        let nearest = folder.ancestors().find(|folder| folder.join("foundry.toml").is_file());
        let root = intent.project.as_deref().or(nearest).unwrap_or(&folder);
        let mut warnings = Vec::new();
        let compiled: Vec<_> = match (!names.is_empty()).then(|| project::compile(root, &names)) {
            None => Vec::new(),
            Some(Ok(built)) => {
                warnings = built.warnings;
                built
                    .contracts
                    .into_iter()
                    .map(|one| one.map_err(|error| error.to_string()))
                    .collect()
            }
            Some(Err(error)) => names.iter().map(|_| Err(error.to_string())).collect(),
        };
        let own = names.into_iter().map(str::to_owned).zip(compiled).collect();
        let bundle = bundle.map_err(|error| error.to_string());
        Self { bundle, sources: OnceCell::new(), own, warnings }
    }

    /// Whether the artifacts are those of a release from before Crosstie's token bridge.
    pub(super) fn lacks_token_bridge(&self) -> bool {
        self.bundle.as_ref().is_ok_and(|bundle| bundle.get(TOKEN_BRIDGE).is_err())
    }

    pub(super) fn get(&self, entry: &Entry) -> Result<Compiled, String> {
        match &entry.kind {
            Kind::Own { contract, .. } => return self.own[contract].clone(),
            Kind::Proxy(proxy) if let Some(contract) = &proxy.contract => {
                return self.own[contract].clone();
            }
            _ => {}
        }
        let bundle = self.bundle.as_ref()?;
        let artifact = bundle.get(contract_name(entry)).map_err(|error| error.to_string())?.clone();
        // Other contracts are safe only as predeploys or on dev chains: a bare inbox accepts any message.
        let is_token =
            artifact.source.starts_with("contracts/token/") || artifact.name == "SampleERC20";
        if !is_token && !matches!(entry.kind, Kind::Bridge(_) | Kind::Part { .. } | Kind::Proxy(_))
        {
            return Err(format!(
                "{} cannot be deployed as an entry; only Crosstie's tokens can",
                artifact.name
            ));
        }
        let (key, sources) = self.sources.get_or_init(|| {
            let sources = Sources {
                compiler: bundle.compiler_version().into(),
                input: bundle.standard_json_input().into(),
            };
            (sources.key(), sources.into())
        });
        Ok(Compiled {
            artifact,
            sources: sources.clone(),
            sources_key: *key,
            links: Vec::new(),
            layout: None,
        })
    }
}
