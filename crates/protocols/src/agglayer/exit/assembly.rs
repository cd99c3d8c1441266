//! Steps G, H and I: the certificate's roots and height.

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::SolEvent;
use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    Job, exits,
    journal::Journal,
    node::{Query, decode},
    snapshot::Snapshot,
    step,
};
use crate::agglayer::{
    BridgeExit, Certificate, Leaf, Tree,
    abi::{
        BridgeEvent, VerifyBatchesTrustedAggregator, depositCountCall, getRootCall,
        globalExitRootManagerCall, rollupManagerCall,
    },
};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct NewRoot {
    new_local_exit_root: B256,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Settled {
    previous_local_exit_root: B256,
    height: u64,
}

/// Step G: the root after the bridge's own exits and then the certificate's.
pub(super) async fn new_root(job: &Job<'_>) -> anyhow::Result<String> {
    let certificate: Certificate = job.folder.read(step::CLEARED)?;
    let new_local_exit_root = root_after(history(job).await?.0, &certificate);
    job.folder.write(step::NEW_ROOT, &NewRoot { new_local_exit_root })?;
    Ok(format!("the new exit root is {new_local_exit_root}"))
}

/// Step H: the last root that the L1 has settled. Each settlement was of one certificate, so their count is the height.
pub(super) async fn settled(job: &Job<'_>) -> anyhow::Result<String> {
    let (config, l1) = (job.config, job.l1()?);
    let head = l1.head().await?;
    let manager = match config.rollup_manager {
        Some(manager) => manager,
        None => l1.read(root_manager(job, head).await?, rollupManagerCall {}, head).await?,
    };
    let genesis = l1.block(0.into()).await?.map(|block| block.hash);
    let mut journal = job.folder.journal("settlements", (genesis, manager, config.network))?;
    let topics = json!([
        VerifyBatchesTrustedAggregator::SIGNATURE_HASH,
        B256::from(U256::from(config.network))
    ]);
    let query = Query { what: "settlements", emitters: &[manager], topics, blocks: 0..=head };
    l1.scan(job, &mut journal, query, |log| {
        Ok(decode::<VerifyBatchesTrustedAggregator>(log)?.exitRoot)
    })
    .await?;
    let (mut root, mut count) = (B256::ZERO, 0);
    journal.each(|settled| {
        (root, count) = (settled, count + 1);
        Ok(())
    })?;
    // The L1 holds zero for a tree without leaves.
    let root = if root.is_zero() { Tree::default().root() } else { root };
    let height = config.height.unwrap_or(count);
    job.folder.write(step::SETTLED, &Settled { previous_local_exit_root: root, height })?;
    Ok(format!("the settled root is {root}, and the next height {height}"))
}

/// Step I. The bridge's exits that are not settled yet come first, since they are in the tree already.
pub(super) async fn assemble(job: &Job<'_>) -> anyhow::Result<String> {
    let mut certificate = exits::checked(job)?;
    let NewRoot { new_local_exit_root } = job.folder.read(step::NEW_ROOT)?;
    let Settled { previous_local_exit_root: settled, height } = job.folder.read(step::SETTLED)?;
    let (tree, journal) = history(job).await?;
    let settled_count = (0..=tree.count()).rev().find(|count| tree.root_at(*count) == settled);
    let settled_count = settled_count.with_context(|| {
        format!("the bridge never had the settled root {settled}: the network has exited already, or targetBlock is too early")
    })?;
    let unsettled = tree.count() - settled_count;
    ensure!(
        root_after(tree, &certificate) == new_local_exit_root,
        "the exits have changed since step g; run again from there"
    );
    let (mut exits, mut index) = (Vec::new(), 0);
    journal.each(|exit| {
        exits.extend((index >= settled_count).then_some(exit));
        index += 1;
        Ok(())
    })?;
    certificate.bridge_exits.splice(..0, exits);

    let (l1, head) = (job.l1()?, job.l1()?.head().await?);
    let leaves = l1.read(root_manager(job, head).await?, depositCountCall {}, head).await?;
    let leaves = u32::try_from(leaves)
        .ok()
        .context("the L1 info tree cannot be that large; check l1GlobalExitRootAddress")?;
    let certificate = Certificate {
        height,
        prev_local_exit_root: settled,
        new_local_exit_root,
        l1_info_tree_leaf_count: Some(leaves),
        ..certificate
    };
    job.folder.write(step::FINAL, &certificate)?;
    Ok(format!(
        "{} exits, with the bridge's {unsettled} that were not settled",
        certificate.bridge_exits.len()
    ))
}

async fn root_manager(job: &Job<'_>, block: u64) -> anyhow::Result<Address> {
    match job.config.l1_root_manager {
        Some(manager) => Ok(manager),
        None => job.l1()?.read(job.config.l1_bridge, globalExitRootManagerCall {}, block).await,
    }
}

fn root_after(mut tree: Tree, certificate: &Certificate) -> B256 {
    certificate.bridge_exits.iter().for_each(|exit| tree.push(exit.0.hash()));
    tree.root()
}

/// The bridge's tree and its exits, rebuilt from logs and checked against its root.
async fn history(job: &Job<'_>) -> anyhow::Result<(Tree, Journal<u64, BridgeExit>)> {
    let (node, bridge, block) = (&job.l2, job.config.l2_bridge, Snapshot::load(job).await?.number);
    let topics = json!([BridgeEvent::SIGNATURE_HASH]);
    let query = Query { what: "exits", emitters: &[bridge], topics, blocks: 0..=block };
    let (mut journal, mut tree) = (job.folder.journal("exits", bridge)?, Tree::default());
    node.scan(job, &mut journal, query, |log| {
        Ok(BridgeExit(Leaf::from(&decode::<BridgeEvent>(log)?)))
    })
    .await?;
    journal.each(|exit| {
        tree.push(exit.0.hash());
        Ok(())
    })?;
    let root = node.read(bridge, getRootCall {}, block).await?;
    if tree.root() != root {
        return Err(job.folder.distrust(format!(
            "the bridge's {} logs do not lead to its root {root}; lower options.blockRange or use another node, and run again",
            tree.count()
        )));
    }
    ensure!(
        node.read(bridge, getRootCall {}, node.head().await?).await? == root,
        "the bridge has taken exits since block {block}, which the certificate would displace; stop the sequencer, and run again at the latest block"
    );
    Ok((tree, journal))
}
