//! Turns waiting messages into simulated transactions.

use std::collections::BTreeMap;

use crosstie_chain::{Call, Error as ChainError, Sender};
use futures::{StreamExt, stream};

use super::Config;
use crate::{
    Error,
    lane::{Attested, ProvenLane},
    stage::estimate,
    store::Job,
};

/// Enough for a transfer of tokens or ETH, with its proxies, to a new holder.
const USUAL_GAS: u64 = 200_000;
/// The most messages behind one proof.
const PER_PROOF: usize = 50;
/// How many blocks are attested at once.
const ATTESTING: usize = 8;

/// Messages of one block that go in one transaction, or are held up together.
pub(super) struct Parcel {
    pub(super) jobs: Vec<Job>,
    /// The call, and the gas that it needs.
    pub(super) ready: Result<(Call, u64), Holdup>,
}

#[derive(Clone)]
pub(super) enum Holdup {
    Chain(ChainError),
    Unproven(String),
}

impl From<Error> for Holdup {
    fn from(error: Error) -> Self {
        match error {
            Error::Chain(error) => Self::Chain(error),
            other => Self::Unproven(other.to_string()),
        }
    }
}

/// A transaction for each message. One run shows whether it passes on the usual gas; the rest are
/// estimated, which also tells why one fails. So is everything unless `pool_is_clear`, because only
/// an estimate may see the deliveries that wait in the node's pool.
pub(super) async fn native(
    sender: &Sender,
    jobs: Vec<Job>,
    max_gas: u64,
    pool_is_clear: bool,
) -> Vec<Parcel> {
    let usual = USUAL_GAS.min(max_gas);
    let calls: Vec<_> = jobs.iter().map(|job| Call::relay(&job.record.sent)).collect();
    let fits =
        if pool_is_clear { sender.fits(&calls, usual).await } else { vec![false; calls.len()] };
    let others = calls.iter().zip(&fits).filter(|(_, fits)| !**fits).map(|(call, _)| call.clone());
    let mut estimates =
        estimate(sender.chain(), sender.address(), &Vec::from_iter(others)).await.into_iter();
    let parcel = |((job, call), fits): ((Job, Call), bool)| {
        let gas = if fits { Ok(usual) } else { estimates.next().expect("one for each other call") };
        Parcel { jobs: vec![job], ready: gas.map(|gas| (call, gas)).map_err(Holdup::Chain) }
    };
    jobs.into_iter().zip(calls).zip(fits).map(parcel).collect()
}

/// A transaction for each receipt, or for each of its messages if they cannot all go together.
pub(super) async fn proven(
    sender: &Sender,
    lane: &ProvenLane,
    config: &Config,
    jobs: Vec<Job>,
) -> Vec<Parcel> {
    let mut blocks: BTreeMap<(u64, u64), Vec<Job>> = BTreeMap::new();
    for job in jobs {
        let id = job.record.sent.id;
        blocks.entry((id.chain_id.to(), id.block_number)).or_default().push(job);
    }
    let each = blocks.into_iter().map(|((source, number), jobs)| async move {
        match lane.attest(&config.chains[&source], sender.chain(), number).await {
            Ok(block) => of_block(sender, &block, jobs, config.max_gas).await,
            Err(error) => vec![Parcel { jobs, ready: Err(error.into()) }],
        }
    });
    stream::iter(each.collect::<Vec<_>>()).buffered(ATTESTING).concat().await
}

async fn of_block(
    sender: &Sender,
    block: &Attested,
    mut jobs: Vec<Job>,
    max_gas: u64,
) -> Vec<Parcel> {
    jobs.sort_by_key(|job| job.record.sent.id.log_index);
    let mut groups: Vec<Vec<Job>> = Vec::new();
    for job in jobs {
        match groups.last_mut().filter(|group| {
            group.len() < PER_PROOF && group[0].record.transaction == job.record.transaction
        }) {
            Some(group) => group.push(job),
            None => groups.push(vec![job]),
        }
    }
    groups.reverse();
    let mut parcels = Vec::new();
    while let Some(mut jobs) = groups.pop() {
        let ready = match block.relay(&jobs.iter().map(|job| &job.record.sent).collect::<Vec<_>>())
        {
            Ok(call) => sender
                .estimate(std::slice::from_ref(&call))
                .await
                .remove(0)
                .map(|gas| (call, gas))
                .map_err(Holdup::Chain),
            Err(error) => Err(error.into()),
        };
        // Halved, so that a message which fails holds up no other. One that once failed in a block
        // despite its simulation travels alone.
        let suspect = jobs.iter().any(|job| {
            job.last_failure.as_ref().is_some_and(|why| why.ends_with("mined and failed"))
        });
        if jobs.len() > 1 && (suspect || !ready.as_ref().is_ok_and(|(_, gas)| *gas <= max_gas)) {
            groups.extend([jobs.split_off(jobs.len() / 2), jobs]);
        } else {
            parcels.push(Parcel { jobs, ready });
        }
    }
    parcels
}
