//! Step 0: how much of each bridged token the network has.

use std::{collections::BTreeSet, fmt, path::Path};

use alloy_primitives::{Address, Bytes, U256};
use alloy_sol_types::{SolEvent, sol};
use anyhow::{Context, ensure};
use crosstie_artifacts::{abi::totalSupplyCall, read_user_file};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    Job,
    node::{MAX_METADATA, Query, decode},
    snapshot::Snapshot,
    step,
};
use crate::agglayer::{
    Token,
    abi::{
        NewWrappedToken, WETHTokenCall, gasTokenAddressCall, gasTokenMetadataCall,
        gasTokenNetworkCall,
    },
    certificate::decimal,
};

const MAX_FILE: u64 = 64 << 20;

sol! {
    event SetSovereignTokenAddress(uint32 originNetwork, address originTokenAddress, address sovereignTokenAddress, bool isNotMintable);
    function getTokenMetadata(address token) returns (bytes);
}

/// A token, as the files name it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Asset {
    /// Zero for the native coin.
    pub(super) wrapped_token_address: Address,
    pub(super) origin_network: u32,
    pub(super) origin_token_address: Address,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Supply {
    #[serde(flatten)]
    pub(super) asset: Asset,
    #[serde(with = "decimal")]
    pub(super) balance: U256,
    /// The bytes that a claim must show. Its exits hold their hash.
    pub(super) metadata: Option<Bytes>,
}

impl Asset {
    pub(super) fn is_native(&self) -> bool {
        self.wrapped_token_address.is_zero()
    }

    pub(super) fn origin(&self) -> Token {
        Token { network: self.origin_network, address: self.origin_token_address }
    }
}

impl fmt::Display for Asset {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.is_native() {
            true if self.origin_token_address.is_zero() => out.write_str("ether"),
            true => out.write_str("the gas token"),
            false => write!(out, "token {}", self.wrapped_token_address),
        }
    }
}

/// Writes the supplies, with the native coin's first.
pub(super) async fn run(job: &Job<'_>) -> anyhow::Result<String> {
    let block = Snapshot::take(job).await?.number;
    let (node, bridge) = (&job.l2, job.config.l2_bridge);
    let listed = job.config.supply_file.as_deref().map(read_file).transpose()?;
    let mut supplies = vec![native(job, block).await?];
    let weth = node.read(bridge, WETHTokenCall {}, block).await?;
    if !weth.is_zero() {
        let asset = Asset { wrapped_token_address: weth, ..Asset::default() };
        supplies.push(Supply { asset, balance: U256::ZERO, metadata: Some(Bytes::new()) });
    }
    match &listed {
        None => supplies.extend(wrapped(job, block).await?),
        Some(listed) => {
            for Supply { asset, metadata, .. } in listed {
                let token = asset.wrapped_token_address;
                if asset.is_native() || token == weth {
                    continue;
                }
                let metadata = match metadata {
                    Some(metadata) => metadata.clone(),
                    None => node.read(bridge, getTokenMetadataCall { token }, block).await?,
                };
                supplies.push(Supply {
                    asset: *asset,
                    balance: U256::ZERO,
                    metadata: Some(metadata),
                });
            }
        }
    }

    let calls = Vec::from_iter(
        supplies[1..].iter().map(|one| (one.asset.wrapped_token_address, totalSupplyCall {})),
    );
    for (supply, balance) in supplies[1..].iter_mut().zip(node.read_all(&calls, block).await?) {
        supply.balance = balance;
    }
    let mut seen = BTreeSet::new();
    for Supply { asset, balance, .. } in &supplies {
        let token = asset.wrapped_token_address;
        ensure!(seen.insert(token), "{asset} is listed twice; check lbtFile and the node");
        if let Some(stated) =
            listed.iter().flatten().find(|one| one.asset.wrapped_token_address == token)
        {
            ensure!(
                stated.balance == *balance,
                "lbtFile gives {asset} a supply of {}, but it is {balance} at block {block}; correct the file or targetBlock",
                stated.balance
            );
        }
    }
    job.folder.write(step::SUPPLIES, &supplies)?;
    Ok(format!(
        "block {block} has {} bridged wei and {} wrapped tokens",
        supplies[0].balance,
        supplies.len() - 1
    ))
}

/// What the bridge has paid out of the coins that it had at genesis.
async fn native(job: &Job<'_>, block: u64) -> anyhow::Result<Supply> {
    let (node, bridge) = (&job.l2, job.config.l2_bridge);
    let (at_genesis, now) =
        (node.balances(&[bridge], 0).await?[0], node.balances(&[bridge], block).await?[0]);
    let balance = at_genesis.checked_sub(now).with_context(|| {
        format!(
            "the bridge holds {} wei more than at genesis, so more has left the network than came in; bridge that much in first",
            now.abs_diff(at_genesis)
        )
    })?;
    let asset = Asset {
        wrapped_token_address: Address::ZERO,
        origin_network: node.read(bridge, gasTokenNetworkCall {}, block).await?,
        origin_token_address: node.read(bridge, gasTokenAddressCall {}, block).await?,
    };
    Ok(Supply {
        asset,
        balance,
        metadata: Some(node.read(bridge, gasTokenMetadataCall {}, block).await?),
    })
}

/// The tokens that the bridge has made, without their supplies.
async fn wrapped(job: &Job<'_>, block: u64) -> anyhow::Result<Vec<Supply>> {
    let bridge = job.config.l2_bridge;
    let topics =
        json!([[NewWrappedToken::SIGNATURE_HASH, SetSovereignTokenAddress::SIGNATURE_HASH]]);
    let query = Query { what: "wrapped tokens", emitters: &[bridge], topics, blocks: 0..=block };
    let mut journal = job.folder.journal("tokens", bridge)?;
    let keep = |log: &crosstie_chain::Log| {
        ensure!(
            log.topics.first() != Some(&SetSovereignTokenAddress::SIGNATURE_HASH),
            "transaction {} gave a token another address; list the tokens in an lbtFile",
            log.transaction_hash
        );
        let event: NewWrappedToken = decode(log)?;
        let asset = Asset {
            wrapped_token_address: event.wrappedTokenAddress,
            origin_network: event.originNetwork,
            origin_token_address: event.originTokenAddress,
        };
        ensure!(
            event.metadata.len() <= MAX_METADATA,
            "{asset} has more than 1 MiB of metadata; list the tokens in an lbtFile, with less"
        );
        Ok(Supply { asset, balance: U256::ZERO, metadata: Some(event.metadata) })
    };
    job.l2.scan(job, &mut journal, query, keep).await?;
    let mut supplies = Vec::new();
    journal.each(|supply| {
        supplies.push(supply);
        Ok(())
    })?;
    Ok(supplies)
}

fn read_file(path: &Path) -> anyhow::Result<Vec<Supply>> {
    serde_json::from_str(&read_user_file(path, MAX_FILE).context("lbtFile")?).with_context(|| {
        format!("lbtFile {} is not in the form of step-0-lbt.json", path.display())
    })
}
