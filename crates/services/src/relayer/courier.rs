//! The deliveries to one destination.

use std::{
    collections::{BTreeMap, BTreeSet},
    convert::Infallible,
    time::Duration,
};

use alloy_primitives::B256;
use crosstie_chain::{BlockId, Chain, Error as ChainError, Header, Patience, Sender, Tag};
use crosstie_protocol::{Execution, Invalid};
use futures::future::{OptionFuture, join_all};
use serde_json::json;
use tokio::time::{Instant, sleep, timeout};

use super::{
    Config, Finality,
    history::History,
    parcels::{self, Holdup, Parcel},
    schedule::{INDEXING, SOON, Schedule},
};
use crate::{Error, Store, indexer::Outage, lane::Lane, stage::REFUND_ADVICE, store::Job};

/// The most messages from one source that are sent together.
const BATCH: usize = 100;
/// How long a simulation that was made ahead of its turn is believed.
const FRESH: Duration = Duration::from_secs(1);
/// How long one source may keep the others waiting.
const SOURCE_TIMEOUT: Duration = Duration::from_secs(5);
/// The pause between looks at a source's finality, or at a purse that is too light.
const POLL: Duration = Duration::from_millis(500);
/// The longest pause between requests to the attesters for one message.
const ATTESTING: Duration = Duration::from_secs(5);
/// How many seconds before its expiry a message is last sent to a live chain.
const EXPIRY_MARGIN: u64 = 300;
/// When an unmined delivery is cancelled: inside the margin, and before the sender stops watching.
const CANCEL_AFTER: Duration = Duration::from_secs(240);
/// A message with more bytes than this is tried alone: it is slow to simulate, and a node may refuse it.
const LARGE: usize = 32 * 1024;
/// A transaction with more gas than this goes after the others, since the key may not afford it.
const HEAVY: u64 = 2_000_000;

pub(super) struct Courier {
    config: Config,
    store: Store,
    schedule: Schedule,
    sender: Sender,
    history: History,
}

impl Courier {
    pub(super) fn new(config: Config, destination: Chain, store: Store) -> Self {
        let patience = Patience { evict: true, ..Patience::on(&destination) };
        let max_backoff = config.max_backoff;
        let schedule = Schedule { store: store.clone(), destination: destination.id, max_backoff };
        let sender = Sender::new(destination, config.signer.clone()).with_patience(patience);
        Self { config, store, schedule, sender, history: History::default() }
    }

    fn destination(&self) -> &Chain {
        self.sender.chain()
    }

    pub(super) async fn run(self) -> Result<Infallible, Error> {
        let (mut changes, mut outage) = (self.store.changes(), Outage::new(self.destination().id));
        // Until a batch has been mined whole, an earlier run may have left deliveries in the pool.
        let mut pool_is_clear = false;
        loop {
            changes = changes.resubscribe();
            let (jobs, idle) = self.gather(&BTreeSet::new()).await?;
            if jobs.is_empty() {
                self.report_funds(None);
                let _ = timeout(idle, changes.recv()).await;
                continue;
            }
            match self.drain(jobs, &mut pool_is_clear).await {
                Ok(shortfall) => {
                    outage.end();
                    self.report_funds(shortfall.as_ref());
                    if shortfall.is_some() {
                        sleep(POLL).await;
                    }
                }
                Err(Error::Chain(error)) => outage.wait(&error).await,
                Err(fatal) => return Err(fatal),
            }
        }
    }

    /// Tries each job once, and returns the lack of funds that held any back. While batches are full
    /// and are mined quickly, it goes on, and simulates the next as one is mined.
    async fn drain(
        &self,
        jobs: Vec<Job>,
        pool_is_clear: &mut bool,
    ) -> Result<Option<ChainError>, Error> {
        let mut parcels = self.simulate(jobs, pool_is_clear.then_some(0)).await?;
        loop {
            let jobs = parcels.iter().flat_map(|parcel| &parcel.jobs);
            let taken: BTreeSet<_> = jobs.map(|job| job.record.hash).collect();
            let ahead = (*pool_is_clear && taken.len() >= BATCH).then_some(async {
                let (jobs, _) = self.gather(&taken).await?;
                self.simulate(jobs, Some(taken.len())).await
            });
            let ahead = OptionFuture::from(ahead.map(|ahead| timeout(FRESH, ahead)));
            let started = Instant::now();
            let (sent, ahead) = tokio::join!(self.send(parcels, pool_is_clear), ahead);
            match (sent?, ahead) {
                (None, Some(Ok(next))) if *pool_is_clear && started.elapsed() < FRESH => {
                    parcels = next?
                }
                (shortfall, _) => return Ok(shortfall),
            }
        }
    }

    /// The jobs to try now, other than those `taken`, and how long to rest if there are none.
    async fn gather(&self, taken: &BTreeSet<B256>) -> Result<(Vec<Job>, Duration), Error> {
        let (mut jobs, mut idle) = (Vec::new(), Duration::from_secs(60));
        let (destination, targets) = (self.destination().id, &self.config.targets);
        for source in self.config.chains.values() {
            let Some(wait) = self.store.next_due(source.id, destination)? else { continue };
            if !wait.is_zero() {
                idle = idle.min(wait);
                continue;
            }
            let due = match self.last_final_block(source).await? {
                Some(last) => self.store.due(source.id, destination, last, BATCH + taken.len())?,
                None => Vec::new(),
            };
            idle = idle.min(if due.is_empty() { POLL } else { Duration::ZERO });
            let (old, due): (Vec<_>, Vec<_>) =
                (due.into_iter()).filter(|job| !taken.contains(&job.record.hash)).partition(
                    |job| self.config.backfills.may_find_delivery(&job.record.sent, destination),
                );
            if !old.is_empty() {
                self.store.postpone(old.iter().map(|job| job.record.hash), 2 * POLL, None)?;
            }
            for job in due.into_iter().take(BATCH) {
                if targets.is_empty() || targets.contains(&job.record.sent.message.target) {
                    jobs.push(job);
                } else {
                    // Until the next start, which may have other targets.
                    self.schedule.wait(&job, Duration::MAX)?;
                }
            }
        }
        // One large job gets a turn after each batch of the others.
        let is_large = |job: &Job| job.record.sent.message.data.len() > LARGE;
        let (mut large, ordinary): (Vec<_>, Vec<_>) = jobs.into_iter().partition(is_large);
        large.truncate(1);
        let takes_large =
            !large.is_empty() && (ordinary.is_empty() || self.history.is_large_turn());
        self.history.set_large_turn(!takes_large && !large.is_empty());
        Ok((if takes_large { large } else { ordinary }, idle))
    }

    /// The last block of `source` whose messages may go, if one is known.
    async fn last_final_block(&self, source: &Chain) -> Result<Option<u64>, Error> {
        let Some(tag) = self.config.finality.tag() else {
            let depth = if let Finality::Depth(depth) = self.config.finality { depth } else { 0 };
            let last = self.store.last_indexed(source.id)?;
            return Ok(last.and_then(|(number, _)| number.checked_sub(depth)));
        };
        // The health watch reports a source that cannot answer this.
        let header = timeout(SOURCE_TIMEOUT, source.rpc.header(tag)).await;
        Ok(header.ok().and_then(Result::ok).flatten().map(|header| header.number))
    }

    fn report_funds(&self, shortfall: Option<&ChainError>) {
        let subject = format!("funds on chain {}", self.destination().id);
        self.store.metrics().problem(&subject, shortfall.map(ToString::to_string));
    }

    /// `ours` is how many of this courier's deliveries may be in the pool, if that is known.
    async fn simulate(&self, jobs: Vec<Job>, ours: Option<usize>) -> Result<Vec<Parcel>, Error> {
        let (sender, config, destination) = (&self.sender, &self.config, self.destination());
        let jobs = self.undelivered(jobs).await?;
        if jobs.is_empty() {
            return Ok(Vec::new());
        }
        Ok(match &config.lane {
            Lane::Native => {
                // The price is read ahead, for the simulations.
                let ((clock, pooled), _) = tokio::try_join!(
                    destination.rpc.pending(),
                    destination.rpc.simulation_price()
                )?;
                // On a dev node, any other transaction may be somebody else's delivery. A live
                // chain's pool is never empty, and its estimates seldom look there.
                let pool_is_clear = ours.is_some_and(|ours| pooled <= ours || !destination.is_dev);
                let jobs = self.timely(jobs, clock).await?;
                parcels::native(sender, config, jobs, pool_is_clear).await
            }
            Lane::Proven(lane) => parcels::proven(sender, lane, config, &self.history, jobs).await,
        })
    }

    /// Keeps the jobs for which this worker has no receipt that still stands. A node that lags would
    /// let the others pass a simulation again.
    async fn undelivered(&self, jobs: Vec<Job>) -> Result<Vec<Job>, Error> {
        let (mut stands, mut undelivered) = (BTreeMap::new(), Vec::new());
        for job in jobs {
            let Some(block) = self.history.delivery(job.record.hash) else {
                undelivered.push(job);
                continue;
            };
            let is_delivered = match stands.get(&block.hash) {
                Some(known) => *known,
                None => self.destination().still_has(block).await?,
            };
            stands.insert(block.hash, is_delivered);
            match is_delivered {
                true => self.schedule.wait(&job, INDEXING)?,
                false => undelivered.push(job),
            }
        }
        Ok(undelivered)
    }

    /// Sends the parcels that are ready, and puts the others off.
    async fn send(
        &self,
        mut parcels: Vec<Parcel>,
        pool_is_clear: &mut bool,
    ) -> Result<Option<ChainError>, Error> {
        // Last, to leave a reorg of the source the least time.
        let standing = self.standing_blocks(&parcels).await;
        // A refusal at the end of a batch leaves no gap in the nonces.
        parcels.sort_by_key(|Parcel { jobs, ready }| {
            let is_heavy = ready.as_ref().is_ok_and(|(_, gas)| *gas > HEAVY);
            (self.history.is_suspect(jobs[0].record.hash), is_heavy)
        });

        let (schedule, mut going, mut batch) = (&self.schedule, Vec::new(), Vec::new());
        for Parcel { jobs, ready } in parcels {
            let cap = self.config.max_gas;
            match ready {
                Ok((call, gas)) if gas <= cap && standing.contains(&jobs[0].record.block_hash) => {
                    let limit = self.config.gas_limit.unwrap_or(Sender::headroom(gas).min(cap));
                    batch.push((call, limit));
                    going.push(jobs);
                }
                ready => jobs.iter().try_for_each(|job| match &ready {
                    Ok((_, gas)) if *gas > cap => schedule
                        .fail(job, &format!("it needs more than {cap} gas; raise --max-gas")),
                    Ok(_) => schedule.wait(job, SOON),
                    Err(Holdup::Chain(error)) => schedule.settle(job, error),
                    Err(Holdup::Unproven(reason)) => {
                        schedule.hold(job, reason, schedule.backoff(job).min(ATTESTING))
                    }
                })?,
            }
        }
        if batch.is_empty() {
            return Ok(None);
        }
        let started = Instant::now();
        // A store that fails here fails again below, which ends the relayer.
        let wanted = |index: usize| {
            started.elapsed() < CANCEL_AFTER
                && self.store.holds(&going[index][0].record).unwrap_or(false)
        };
        let outcomes = self.sender.submit_while(batch, &wanted).await?;
        *pool_is_clear = outcomes.iter().all(Result::is_ok);
        let (mut delivered, mut gas, mut shortfall) = (Vec::new(), 0, None);
        for (jobs, outcome) in going.iter().zip(outcomes) {
            match outcome {
                Ok(receipt) => {
                    let block = BlockId { number: receipt.block_number, hash: receipt.block_hash };
                    jobs.iter().for_each(|job| self.history.note_delivery(job.record.hash, block));
                    delivered.extend(jobs);
                    gas += receipt.gas_used;
                }
                Err(error) => {
                    jobs.iter().try_for_each(|job| schedule.settle(job, &error))?;
                    if error.is_lack_of_funds() {
                        shortfall = Some(error);
                    } else if matches!(error, ChainError::Failed(_) | ChainError::Refused { .. }) {
                        jobs.iter().for_each(|job| self.history.suspect(job.record.hash));
                    }
                }
            }
        }
        schedule.delivered(&delivered, gas)?;
        Ok(shortfall)
    }

    /// Keeps the jobs that the validity rule allows in the destination's next block.
    async fn timely(&self, jobs: Vec<Job>, clock: u64) -> Result<Vec<Job>, Error> {
        let (destination, rules) = (self.destination(), &self.config.rules);
        let mut at = Execution { chain_id: destination.id, timestamp: clock };
        let routed = |job: &&Job| rules.route(job.record.sent.id.chain_id, destination.id).is_ok();
        let newest = jobs.iter().filter(routed).map(|job| job.record.sent.id.timestamp).max();
        if let Some(newest) =
            newest.filter(|newest| self.config.advance_clocks && *newest > at.timestamp)
        {
            destination.rpc.advance_clock_to(newest).await?;
            at.timestamp = newest;
        }
        // A live chain may take a while to include a transaction.
        let margin =
            if destination.is_dev { 0 } else { EXPIRY_MARGIN.min(rules.expiry_window / 10) };
        let late = Execution { timestamp: at.timestamp.saturating_add(margin), ..at };
        let mut timely = Vec::new();
        for job in jobs {
            let sent = &job.record.sent;
            let check = |at| rules.admit(&sent.declaration(), at, sent.evidence());
            match check(at).and_then(|()| check(late)) {
                Ok(()) => timely.push(job),
                // A dev node's clock can jump, so the remaining time is no guide.
                Err(Invalid::TooEarly { .. } | Invalid::FromTheFuture { .. }) => {
                    self.schedule.wait(&job, SOON)?
                }
                Err(Invalid::Expired { .. }) => {
                    let fix = format!(
                        "{} relay --resend {}",
                        crate::command_name(),
                        job.record.transaction
                    );
                    self.schedule.fail(
                        &job,
                        &format!("it has expired, or is about to; revive it with `{fix}`"),
                    )?;
                }
                Err(Invalid::ExpiredForGood { .. }) => {
                    let reason = format!("it has expired, or is about to; {REFUND_ADVICE}");
                    self.schedule.fail(&job, &reason)?;
                }
                Err(invalid) => self.schedule.fail(&job, &invalid.to_string())?,
            }
        }
        Ok(timely)
    }

    /// The hashes of the parcels' source blocks that their chains still have. The indexer may not yet
    /// have seen a reorg.
    async fn standing_blocks(&self, parcels: &[Parcel]) -> BTreeSet<B256> {
        let reads = self.config.chains.values().map(|source| {
            let ids = parcels.iter().map(|parcel| parcel.jobs[0].record.sent.id);
            let numbers: BTreeSet<_> =
                ids.filter(|id| id.chain_id == source.id).map(|id| id.block_number).collect();
            let params =
                numbers.into_iter().map(|number| json!([Tag::Number(number), false])).collect();
            timeout(
                SOURCE_TIMEOUT,
                source.rpc.batch::<Option<Header>>("eth_getBlockByNumber", params),
            )
        });
        let answers = join_all(reads).await.into_iter().flatten().flatten();
        answers.filter_map(|header| Some(header.ok()??.hash)).collect()
    }
}
