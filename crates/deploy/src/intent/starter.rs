//! The format of the SuperchainERC20 starter kit's `deploy-config.toml`.

use std::path::Path;

use crosstie_protocol::addresses::CREATE2_FACTORY;

use super::{
    model::{ChainEntry, Entry, Intent, SAMPLE_TOKEN},
    node::{Node, normal},
    parse::token_of,
    values::{at_least_one, salt},
};
use crate::Error;

pub(super) fn recognises(root: &Node) -> bool {
    root.members()
        .is_ok_and(|members| members.iter().any(|member| normal(member.key) == "deploy_config"))
}

pub(super) fn read(root: &Node, folder: &Path) -> Result<Intent, Error> {
    // Early versions of the kit have the last two, and keep their chains in them.
    let fields = root.fields(&[
        "deploy_config",
        "token",
        "multi_chain_deploy_config",
        "single_chain_deploy_config",
    ])?;
    let (config, token) =
        (fields.require("deploy_config")?.fields(&["salt", "chains"])?, fields.require("token")?);
    let list =
        match fields.get("multi_chain_deploy_config").filter(|_| config.get("chains").is_none()) {
            Some(section) => section.fields(&["chains"])?.require("chains")?,
            None => config.require("chains")?,
        };
    let mut chains: Vec<ChainEntry> = Vec::new();
    for chain in at_least_one(&list)? {
        let rpc = chain.text()?;
        if chains.iter().any(|earlier| earlier.rpc == rpc) {
            return Err(chain.error("lists a chain twice; remove one"));
        }
        chains.push(ChainEntry {
            rpc,
            id: None,
            l1: false,
            factory: CREATE2_FACTORY,
            code_size_limit: None,
            location: chain.location(),
        });
    }
    let details = token.fields(&["owner_address", "name", "symbol", "decimals"])?;
    let entry = Entry {
        name: SAMPLE_TOKEN.into(),
        location: token.location(),
        salt: salt(&config.require("salt")?)?,
        chains: None,
        creation: Default::default(),
        kind: token_of(&details, &details.require("owner_address")?, None)?,
    };
    Ok(Intent {
        lane: None,
        needs_no_interop: false,
        folder: folder.into(),
        chains,
        artifacts: "embedded".into(),
        project: None,
        entries: vec![entry],
        calls: Vec::new(),
        deployer: None,
        notes: Vec::new(),
    })
}
