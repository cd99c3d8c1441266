//! Step E: the L1's deposits that the network has not claimed. No certificate can return them.

use std::collections::BTreeSet;

use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::SolEvent;
use anyhow::ensure;
use crosstie_chain::{Log, Tag};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    Job,
    journal::Journal,
    node::{MAX_METADATA, Query, decode},
    snapshot::Snapshot,
    step,
    supply::Supply,
};
use crate::agglayer::{
    Certificate, Token,
    abi::{BridgeEvent, depositCountCall, isClaimedCall},
    certificate::decimal,
};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Deposit {
    leaf_type: u8,
    origin_network: u32,
    origin_address: Address,
    destination_network: u32,
    destination_address: Address,
    #[serde(with = "decimal")]
    amount: U256,
    /// Left out when it is over the limit, so that no deposit can stop the run by its size.
    metadata: Option<Bytes>,
    deposit_count: u32,
    block_number: u64,
    tx_hash: B256,
}

/// The index of each of the L1's deposits, with the deposit if it is for this network.
type Deposits = Journal<u64, (u32, Option<Deposit>)>;

pub(super) async fn run(job: &Job<'_>) -> anyhow::Result<String> {
    let (config, block) = (job.config, Snapshot::load(job).await?.number);
    let certificate: Certificate = job.folder.read(step::DRAFT)?;
    let supplies: Vec<Supply> = job.folder.read(step::SUPPLIES)?;
    let known = BTreeSet::from_iter(supplies.iter().map(|supply| supply.asset.origin()));

    let (mut assets, mut messages) = (Vec::new(), Vec::new());
    let mut deposits = incoming(job).await?.into_iter().peekable();
    while deposits.peek().is_some() {
        let some = Vec::from_iter(deposits.by_ref().take(job.l2.window()));
        // `ClaimEvent` has had two forms, and the bitmap only one.
        let ask = |one: &Deposit| {
            (config.l2_bridge, isClaimedCall { leafIndex: one.deposit_count, sourceNetwork: 0 })
        };
        let claimed = job.l2.read_all(&Vec::from_iter(some.iter().map(ask)), block).await?;
        for (deposit, is_claimed) in some.into_iter().zip(claimed) {
            let token = Token { network: deposit.origin_network, address: deposit.origin_address };
            job.progress("claims, at deposit", deposit.deposit_count.into(), None);
            match (is_claimed, deposit.leaf_type) {
                (false, 0) => assets.push(deposit),
                (false, _) => messages.push(deposit),
                (true, 0) if token.network != config.network && !known.contains(&token) => {
                    return Err(job.folder.distrust(format!(
                        "deposit {} brought token {} of network {}, which step 0 did not find; complete lbtFile or use another node, and run again",
                        deposit.deposit_count, token.address, token.network
                    )));
                }
                (true, _) => {}
            }
        }
    }
    job.folder.write(step::UNCLAIMED_ASSETS, &assets)?;
    job.folder.write(step::UNCLAIMED_MESSAGES, &messages)?;
    // A message may carry ether, which the L1 has locked as it does an asset.
    let valued = messages.iter().filter(|message| !message.amount.is_zero()).count();
    for (count, file) in
        [(assets.len(), step::UNCLAIMED_ASSETS), (valued, step::UNCLAIMED_MESSAGES)]
    {
        ensure!(
            count == 0 || config.ignore_unclaimed,
            "unclaimed deposits would be lost: {count}, listed in {}. Claim them and run again at a later block, or set options.ignoreUnclaimed to true",
            job.folder.file(file).display()
        );
    }
    job.folder.write(step::CLEARED, &certificate)?;
    Ok(format!(
        "{} assets and {} messages from the L1 are unclaimed, and stay out",
        assets.len(),
        messages.len()
    ))
}

/// The L1's deposits for this network. Their indices show whether the node has left one out.
async fn incoming(job: &Job<'_>) -> anyhow::Result<Vec<Deposit>> {
    let (config, l1) = (job.config, job.l1()?);
    let head = l1.head().await?;
    let last = config.l1_end.unwrap_or(head);
    ensure!(
        config.l1_start <= last && last <= head,
        "the L1 has no blocks {} to {last}, since its head is {head}; correct options.l1StartBlock and l1EndBlock",
        config.l1_start
    );
    // Only an archive node could count at an earlier block.
    let count = match config.l1_end {
        None => Some(l1.read(config.l1_bridge, depositCountCall {}, head).await?),
        Some(_) => None,
    };
    let first = l1.block(Tag::Number(config.l1_start)).await?.map(|block| block.hash);
    let mut journal: Deposits =
        job.folder.journal("deposits", (first, config.l1_bridge, config.network, config.l1_end))?;
    let (emitters, topics) = (&[config.l1_bridge], json!([BridgeEvent::SIGNATURE_HASH]));
    let query = Query { what: "L1 deposits", emitters, topics, blocks: config.l1_start..=last };
    l1.scan(job, &mut journal, query, |log| keep(log, config.network)).await?;

    let (mut deposits, mut next) = (Vec::new(), (config.l1_start == 0).then_some(U256::ZERO));
    let gap = |index: U256| {
        job.folder.distrust(format!("the L1's node left out deposit {index}; lower options.blockRange or use another node, and run again"))
    };
    journal.each(|(index, deposit)| match next.replace(U256::from(index) + U256::ONE) {
        Some(expected) if expected != U256::from(index) => Err(gap(expected)),
        _ => {
            deposits.extend(deposit);
            Ok(())
        }
    })?;
    match next.zip(count) {
        Some((next, count)) if next != count => Err(gap(next)),
        _ => Ok(deposits),
    }
}

fn keep(log: &Log, network: u32) -> anyhow::Result<(u32, Option<Deposit>)> {
    let event: BridgeEvent = decode(log)?;
    let deposit = Deposit {
        leaf_type: event.leafType,
        origin_network: event.originNetwork,
        origin_address: event.originAddress,
        destination_network: event.destinationNetwork,
        destination_address: event.destinationAddress,
        amount: event.amount,
        metadata: Some(event.metadata).filter(|metadata| metadata.len() <= MAX_METADATA),
        deposit_count: event.depositCount,
        block_number: log.block_number,
        tx_hash: log.transaction_hash,
    };
    Ok((
        deposit.deposit_count,
        Some(deposit).filter(|deposit| deposit.destination_network == network),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log(metadata: usize, edit: impl FnOnce(&mut [u8])) -> Log {
        let event = BridgeEvent {
            leafType: 0,
            originNetwork: 0,
            originAddress: Address::ZERO,
            destinationNetwork: 1,
            destinationAddress: Address::ZERO,
            amount: U256::ONE,
            metadata: vec![1; metadata].into(),
            depositCount: 7,
        };
        let mut data = event.encode_data();
        edit(&mut data);
        Log {
            address: Address::ZERO,
            topics: vec![BridgeEvent::SIGNATURE_HASH],
            data: data.into(),
            block_number: 1,
            block_hash: B256::ZERO,
            log_index: 0,
            transaction_hash: B256::ZERO,
        }
    }

    #[test]
    fn a_word_too_wide_for_its_field_or_a_length_past_the_end_is_refused() {
        assert_eq!(keep(&log(4, |_| {}), 1).unwrap().0, 7);
        for word in [0, 1, 3, 7, 8] {
            assert!(keep(&log(4, |data| data[word * 32 + 27] = 1), 1).is_err(), "word {word}");
        }
    }

    #[test]
    fn metadata_over_the_limit_is_not_kept() {
        let metadata = |size| keep(&log(size, |_| {}), 1).unwrap().1.unwrap().metadata;
        assert_eq!(metadata(MAX_METADATA).unwrap().len(), MAX_METADATA);
        assert_eq!(metadata(MAX_METADATA + 1), None);
    }
}
