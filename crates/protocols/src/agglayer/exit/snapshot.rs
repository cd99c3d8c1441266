//! The one block at which everything is read, and the check that the config fits the chains.

use alloy_primitives::{Address, B256};
use anyhow::{Context, ensure};
use crosstie_chain::Tag;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Job, node::Node, step};
use crate::agglayer::abi::networkIDCall;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Snapshot {
    pub(super) number: u64,
    pub(super) hash: B256,
    pub(super) fee_recipient: Address,
    bridge: Address,
    network: u32,
}

/// Step `check`.
pub(super) async fn check(job: &Job<'_>) -> anyhow::Result<String> {
    let (config, l1) = (job.config, job.l1()?);
    check_bridge(&job.l2, "l2", config.l2_bridge, config.network).await?;
    check_bridge(l1, "l1", config.l1_bridge, 0).await?;
    job.folder
        .write(step::CHECKED, &json!({ "l2NetworkId": config.network, "bridgesMatch": true }))?;
    Ok(format!("the bridges are those of networks 0 and {}", config.network))
}

async fn check_bridge(
    node: &Node,
    side: &str,
    bridge: Address,
    network: u32,
) -> anyhow::Result<()> {
    let keys = format!("{side}RpcUrl and {side}BridgeAddress");
    let found = async { node.read(bridge, networkIDCall {}, node.head().await?).await };
    let found = found.await.with_context(|| format!("{keys} lead to no bridge"))?;
    ensure!(
        found == network,
        "{keys} lead to network {found}, not {network}; correct them, or l2NetworkId"
    );
    Ok(())
}

impl Snapshot {
    /// Fixes the block that the config names.
    pub(super) async fn take(job: &Job<'_>) -> anyhow::Result<Self> {
        let (config, (tag, offset)) = (job.config, job.config.target);
        check_bridge(&job.l2, "l2", config.l2_bridge, config.network).await?;
        let find = async |tag: Tag| {
            let name = tag.as_number().map_or(tag.to_string(), |number| number.to_string());
            job.l2
                .block(tag)
                .await?
                .with_context(|| format!("the node has no block {name}; correct targetBlock"))
        };
        let number = find(tag).await?.number.to::<u64>().checked_sub(offset);
        let number =
            number.context("the offset of targetBlock leads to before genesis; make it smaller")?;
        let block = find(Tag::Number(number)).await?;
        let snapshot = Self {
            number,
            hash: block.hash,
            fee_recipient: block.miner,
            bridge: config.l2_bridge,
            network: config.network,
        };

        // What was read of the history still holds if it led up to this block.
        let mut marks = job.folder.journal::<Self, ()>("blocks", ())?;
        if let Some(earlier) = marks.next
            && (earlier.number > number || !earlier.is_canonical(job).await?)
        {
            job.folder.forget()?;
            marks = job.folder.journal("blocks", ())?;
        }
        marks.append(snapshot, &[])?;
        job.folder.write(step::TARGET, &number)?;
        job.folder.write(step::SNAPSHOT, &snapshot)?;
        Ok(snapshot)
    }

    /// The block that step 0 fixed, which must still fit the config and the chain.
    pub(super) async fn load(job: &Job<'_>) -> anyhow::Result<Self> {
        let (config, snapshot) = (job.config, job.folder.read::<Self>(step::SNAPSHOT)?);
        ensure!(
            (snapshot.bridge, snapshot.network) == (config.l2_bridge, config.network)
                && config.target.0.as_number().is_none_or(|number| number == snapshot.number),
            "the config names another bridge, network or block than at step 0; run again from that step"
        );
        snapshot.confirm(job).await?;
        // A journal must never be without the mark of its block.
        job.folder.journal::<Self, ()>("blocks", ())?.append(snapshot, &[])?;
        Ok(snapshot)
    }

    /// Fails if a reorg has replaced the block.
    pub(super) async fn confirm(&self, job: &Job<'_>) -> anyhow::Result<()> {
        if self.is_canonical(job).await? {
            return Ok(());
        }
        Err(job.folder.distrust(format!(
            "block {} is no longer {}; stop the sequencer, and run again from step 0",
            self.number, self.hash
        )))
    }

    async fn is_canonical(&self, job: &Job<'_>) -> anyhow::Result<bool> {
        Ok(job
            .l2
            .block(Tag::Number(self.number))
            .await?
            .is_some_and(|block| block.hash == self.hash))
    }
}
