//! Turns waiting messages into simulated transactions.

use std::collections::BTreeMap;

use crosstie_chain::{Call, Error as ChainError, MAX_GAS, Sender};
use futures::{StreamExt, stream};

use super::{Config, history::History};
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
    config: &Config,
    jobs: Vec<Job>,
    pool_is_clear: bool,
) -> Vec<Parcel> {
    let usual = config.gas_limit.unwrap_or(USUAL_GAS).min(config.max_gas);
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
    let mut parcels = Vec::from_iter(jobs.into_iter().zip(calls).zip(fits).map(parcel));
    raise_gas(sender, config, &mut parcels).await;
    parcels
}

/// Replaces the gas with which each parcel does not revert by the gas with which its targets do
/// all their work.
async fn raise_gas(sender: &Sender, config: &Config, parcels: &mut [Parcel]) {
    let ready = parcels.iter().filter_map(|parcel| parcel.ready.as_ref().ok());
    let calls = Vec::from_iter(ready.map(|(call, gas)| (call, *gas)));
    let within = |limit, needed| match needed <= limit {
        true => Ok(needed),
        false => Err(ChainError::GasLimitTooLow { limit, needed }),
    };
    let raised = match config.gas_limit {
        Some(limit) => calls.iter().map(|(_, needed)| within(limit, *needed)).collect(),
        None => sender.chain().rpc.sufficient_gas(sender.address(), &calls, config.max_gas).await,
    };
    for (parcel, raised) in parcels.iter_mut().filter(|parcel| parcel.ready.is_ok()).zip(raised) {
        match raised {
            Ok(raised) => parcel.ready.iter_mut().for_each(|(_, gas)| *gas = raised),
            Err(error) => parcel.ready = Err(Holdup::Chain(error)),
        }
    }
}

/// A transaction for each receipt, or for each of its messages if they cannot all go together.
pub(super) async fn proven(
    sender: &Sender,
    lane: &ProvenLane,
    config: &Config,
    history: &History,
    jobs: Vec<Job>,
) -> Vec<Parcel> {
    let mut blocks: BTreeMap<(u64, u64), Vec<Job>> = BTreeMap::new();
    for job in jobs {
        let id = job.record.sent.id;
        blocks.entry((id.chain_id.to(), id.block_number)).or_default().push(job);
    }
    let each = blocks.into_iter().map(|((source, number), jobs)| async move {
        match lane.attest(&config.chains[&source], sender.chain(), number).await {
            Ok(block) => of_block(sender, config, history, &block, jobs).await,
            Err(error) => vec![Parcel { jobs, ready: Err(error.into()) }],
        }
    });
    stream::iter(each.collect::<Vec<_>>()).buffered(ATTESTING).concat().await
}

async fn of_block(
    sender: &Sender,
    config: &Config,
    history: &History,
    block: &Attested,
    mut jobs: Vec<Job>,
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
    while let Some(jobs) = groups.pop() {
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
        let mut parcel = [Parcel { jobs, ready }];
        raise_gas(sender, config, &mut parcel).await;
        let [Parcel { mut jobs, ready }] = parcel;
        // Halved, so that a message which fails holds up no other. One that once failed despite
        // its simulation travels alone.
        let suspect = jobs.iter().any(|job| history.is_suspect(job.record.hash));
        // At the cap on one transaction, a later message may be starved by the earlier ones.
        let most = config.max_gas.min(MAX_GAS / 2);
        if jobs.len() > 1 && (suspect || !ready.as_ref().is_ok_and(|(_, gas)| *gas <= most)) {
            groups.extend([jobs.split_off(jobs.len() / 2), jobs]);
        } else {
            parcels.push(Parcel { jobs, ready });
        }
    }
    parcels
}
