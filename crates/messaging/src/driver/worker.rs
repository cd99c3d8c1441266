//! Takes the steps of every waiting message on one destination.
//!
//! A message leaves the queue only when the indexer sees its end, and comes back if that block is
//! rewound. So nothing the worker does, or fails to do, can lose one.

use std::{
    collections::{BTreeMap, BTreeSet},
    convert::Infallible,
    sync::Arc,
    time::Duration,
};

use alloy_primitives::{B256, U256};
use crosstie_chain::{BlockId, Chain, Error as ChainError, Header, Receipt, Sender, Tag, Turn};
use futures::future::{OptionFuture, join_all};
use serde_json::json;
use tokio::{
    sync::broadcast::Receiver,
    time::{Instant, sleep, timeout},
};
use tracing::{info, warn};

use super::{
    assess::{assess, status, steps},
    memory::Memory,
    policy::Policy,
    schedule::{INDEXING, SOON, Schedule},
    selection::{BATCH, POLL, SOURCE_TIMEOUT, Selection},
    senders::Senders,
    trouble::Trouble,
};
use crate::{
    Action, Asker, Audience, Change, Error, Key, Next, Outage, Protocol, Protocols, Role, Stage,
    Store, store::Job,
};

/// How long a simulation that was made ahead of its turn is believed.
const FRESH: Duration = Duration::from_secs(1);
/// When an unmined step is cancelled: before its message can expire, and before the sender stops watching.
const CANCEL_AFTER: Duration = Duration::from_secs(240);
/// A transaction with more gas than this goes after the others, since the key may not afford it.
const HEAVY: u64 = 2_000_000;
/// The most steps before a delivery that one message is paid for. A stranger's contract could ask
/// for the same refund for ever.
const MAX_STEPS: u32 = 12;

/// The worker of one destination.
pub struct Worker {
    protocols: Protocols,
    policy: Policy,
    store: Store,
    schedule: Schedule,
    sender: Arc<Sender>,
    /// For the steps of refunds, which are on other chains.
    elsewhere: Option<Senders>,
    memory: Memory,
    trouble: Trouble,
}

/// A simulated transaction, and the messages that it takes on.
struct Prepared {
    protocol: Arc<dyn Protocol>,
    action: Arc<Action>,
    gas_limit: u64,
    jobs: Vec<Job>,
}

impl Worker {
    /// One for the chain of `sender`.
    pub fn new(
        mut protocols: Protocols,
        policy: Policy,
        sender: Arc<Sender>,
        store: Store,
    ) -> Self {
        let destination = sender.chain().id;
        protocols.retain(|protocol| protocol.chains().iter().any(|chain| chain.id == destination));
        let schedule =
            Schedule { store: store.clone(), destination, max_backoff: policy.max_backoff };
        Self {
            trouble: Trouble::new(store.clone(), destination, policy.max_backoff),
            protocols,
            policy,
            store,
            schedule,
            sender,
            elsewhere: None,
            memory: Memory::default(),
        }
    }

    /// One that can take steps on any chain.
    pub fn among(
        protocols: Protocols,
        policy: Policy,
        (senders, destination): (&Senders, &Chain),
        store: Store,
    ) -> Self {
        let worker = Self::new(protocols, policy, senders.on(destination), store);
        Self { elsewhere: Some(senders.clone()), ..worker }
    }

    fn destination(&self) -> &Chain {
        self.sender.chain()
    }

    /// Works for ever; the indexer of each chain must run too. Only a failure of the store ends it.
    pub async fn run(self) -> Result<Infallible, Error> {
        let (mut changes, mut outage) = (self.store.changes(), Outage::new(self.destination().id));
        // Until a batch has been mined whole, an earlier run may have left deliveries in the pool.
        let mut pool_is_clear = false;
        loop {
            changes = changes.resubscribe();
            let (jobs, idle) = self.gather(&BTreeSet::new()).await?;
            self.trouble.forget_old();
            if jobs.is_empty() {
                self.report_funds(None);
                let _ = timeout(idle, self.new_work(&mut changes)).await;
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
                Err(Error::Chain(error)) => {
                    self.trouble.note(&error);
                    outage.wait(&error).await;
                }
                Err(fatal) => return Err(fatal),
            }
        }
    }

    /// Waits for a change that may have queued a message for this destination.
    async fn new_work(&self, changes: &mut Receiver<Change>) {
        let own = Some(U256::from(self.destination().id));
        while let Ok(Change::Event(event)) = changes.recv().await {
            if matches!(event.role, Role::Start { destination } if destination == own) {
                return;
            }
        }
    }

    async fn gather(&self, taken: &BTreeSet<Key>) -> Result<(Vec<Job>, Duration), Error> {
        let Self { store, policy, memory, .. } = self;
        let selection = Selection { store, policy, memory, destination: self.destination().id };
        selection.gather(&self.protocols, taken).await
    }

    fn report_funds(&self, shortfall: Option<&ChainError>) {
        let subject = format!("funds on chain {}", self.destination().id);
        self.store.metrics().problem(&subject, shortfall.map(ToString::to_string));
    }

    /// Tries each job once, and returns the lack of funds that held any back. While batches are full
    /// and are mined quickly, it goes on, and simulates the next as one is mined.
    async fn drain(
        &self,
        jobs: Vec<Job>,
        pool_is_clear: &mut bool,
    ) -> Result<Option<ChainError>, Error> {
        let mut batch = self.prepare(jobs, pool_is_clear.then_some(0)).await?;
        loop {
            let taken: BTreeSet<_> = batch.iter().flat_map(|one| &one.jobs).map(Job::key).collect();
            let ahead = (*pool_is_clear && taken.len() >= BATCH).then_some(async {
                let (jobs, _) = self.gather(&taken).await?;
                self.prepare(jobs, Some(taken.len())).await
            });
            let ahead = OptionFuture::from(ahead.map(|ahead| timeout(FRESH, ahead)));
            let started = Instant::now();
            let (sent, ahead) = tokio::join!(self.send(batch, pool_is_clear), ahead);
            match (sent?, ahead) {
                (None, Some(Ok(next))) if *pool_is_clear && started.elapsed() < FRESH => {
                    batch = next?
                }
                (shortfall, _) => return Ok(shortfall),
            }
        }
    }

    /// Gives the transactions that take these jobs on, and puts off the jobs that have none.
    /// `pooled` is how many of this worker's transactions may be in the pool, if that is known.
    async fn prepare(&self, jobs: Vec<Job>, pooled: Option<usize>) -> Result<Vec<Prepared>, Error> {
        let mut jobs = self.undelivered(jobs).await?;
        if jobs.is_empty() {
            return Ok(Vec::new());
        }
        let mut asker = Asker::sending(Audience::Relayer, self.sender.address(), self.policy.gas);
        (asker.moves_clocks, asker.pooled) = (self.policy.moves_clocks, pooled);
        asker.refunds = self.policy.refunds;
        asker.suspects =
            jobs.iter().map(Job::key).filter(|key| self.memory.is_suspect(*key)).collect();
        // These are read ahead for the simulations, and a failure here is the destination's.
        let chain @ Chain { id, rpc, .. } = self.destination();
        let (base, ..) =
            tokio::try_join!(rpc.base_block(), asker.clock(chain), rpc.simulation_price())?;
        asker.base = Some((*id, base));
        let each = self.protocols.iter().map(|protocol| {
            let own = jobs.extract_if(.., |job| job.key().protocol == protocol.id()).collect();
            self.prepare_for(protocol, own, &asker)
        });
        let each =
            join_all(Vec::from_iter(each)).await.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(each.into_iter().flatten().collect())
    }

    async fn prepare_for(
        &self,
        protocol: &Arc<dyn Protocol>,
        jobs: Vec<Job>,
        asker: &Asker,
    ) -> Result<Vec<Prepared>, Error> {
        let histories = Vec::from_iter(jobs.iter().map(|job| &job.history));
        let statuses = assess(&**protocol, &histories, asker).await;
        for (job, status) in jobs.iter().zip(&statuses) {
            match status {
                Ok(status) if matches!(status.next, Next::Send(_)) => {}
                Ok(status) => {
                    if let Some(reason) = status.reason.as_ref().filter(|_| status.is_outage) {
                        self.trouble.note(reason);
                    }
                    self.schedule.defer(job, status)?;
                }
                Err(Error::Chain(error)) => self.schedule.settle(job, error)?,
                Err(error) => self.schedule.fail(job, &error.to_string())?,
            }
        }
        if let Some(Err(Error::Chain(error))) = statuses.iter().find(|status| status.is_err()) {
            self.trouble.note_simulation(error, &self.sender).await;
        }
        let mut jobs = Vec::from_iter(jobs.into_iter().map(Some));
        let prepared = steps(&statuses).into_iter().map(|(action, members)| Prepared {
            protocol: protocol.clone(),
            gas_limit: *action.gas_limit.get().expect("an assessed step has a gas limit"),
            action,
            jobs: members.into_iter().filter_map(|index| jobs[index].take()).collect(),
        });
        Ok(prepared.collect())
    }

    /// Keeps the jobs for which this worker has no receipt that still stands. A node that lags would
    /// let the others pass a simulation again.
    async fn undelivered(&self, jobs: Vec<Job>) -> Result<Vec<Job>, Error> {
        let (mut stands, mut undelivered) = (BTreeMap::new(), Vec::new());
        for job in jobs {
            let Some(block) = self.memory.delivery(job.key()) else {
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

    /// Sends the transactions whose messages still stand, and gives the lack of funds that held any back.
    async fn send(
        &self,
        mut batch: Vec<Prepared>,
        pool_is_clear: &mut bool,
    ) -> Result<Option<ChainError>, Error> {
        // Last, to leave a reorg of the source the least time.
        let is_here = |one: &Prepared| one.action.chain.id == self.destination().id;
        let turn = OptionFuture::from(batch.iter().any(is_here).then(|| self.sender.turn()));
        let (standing, turn) = tokio::join!(standing_blocks(&batch), turn);
        let is_orphan =
            |one: &mut Prepared| !standing.contains(&one.jobs[0].history.latest().log.block_hash);
        for job in batch.extract_if(.., is_orphan).flat_map(|one| one.jobs) {
            self.schedule.wait(&job, SOON)?;
        }
        let mut shortfall = None;
        let here = Vec::from_iter(batch.extract_if(.., |one| is_here(one)));
        if let Some(turn) = turn.filter(|_| !here.is_empty()) {
            shortfall = self.submit(turn?, here, pool_is_clear).await?;
        }
        while let Some(chain) = batch.first().map(|one| one.action.chain.clone()) {
            let own = batch.extract_if(.., |one| one.action.chain.id == chain.id).collect();
            let senders = self.elsewhere.as_ref().expect("only a worker with these takes refunds");
            let lack = self.submit(senders.on(&chain).turn().await?, own, &mut false).await?;
            shortfall = shortfall.or(lack);
        }
        Ok(shortfall)
    }

    /// Sends steps of one chain, and gives the lack of funds that held any back.
    async fn submit(
        &self,
        turn: Turn<'_>,
        mut batch: Vec<Prepared>,
        pool_is_clear: &mut bool,
    ) -> Result<Option<ChainError>, Error> {
        // A refusal at the end of a batch leaves no gap in the nonces.
        batch.sort_by_key(|one| (self.memory.is_suspect(one.jobs[0].key()), one.gas_limit > HEAVY));
        let started = Instant::now();
        // A store that fails here fails again below, which ends the relayer.
        let wanted = |index: usize| {
            started.elapsed() < CANCEL_AFTER
                && self.store.holds(batch[index].jobs[0].history.latest()).unwrap_or(false)
        };
        let calls = batch.iter().map(|one| (one.action.call.clone(), one.gas_limit)).collect();
        // A dev node may be meant to mine seldom.
        let outcomes = match batch[0].action.chain.is_dev {
            true => turn.submit_while(calls, &wanted).await,
            false => self.trouble.mining(turn.submit_while(calls, &wanted)).await,
        };
        *pool_is_clear = outcomes.iter().all(Result::is_ok);
        let (mut delivered, mut gas, mut shortfall) = (Vec::new(), 0, None);
        for (one @ Prepared { action, jobs, .. }, outcome) in batch.iter().zip(outcomes) {
            match outcome {
                Ok(receipt) => {
                    self.trouble.end();
                    if action.delivers {
                        let block =
                            BlockId { number: receipt.block_number, hash: receipt.block_hash };
                        jobs.iter().for_each(|job| self.memory.note_delivery(job.key(), block));
                        delivered.extend(jobs);
                    } else if self.memory.count_step(jobs[0].key()) >= MAX_STEPS {
                        let reason = "its steps lead nowhere, so no more are paid for";
                        self.schedule.hold(&jobs[0], reason, Duration::MAX)?;
                    }
                    gas += receipt.gas_used;
                    log_outcome(one, &receipt).await;
                }
                Err(error) => {
                    self.trouble.note_step(&error);
                    jobs.iter().try_for_each(|job| self.schedule.settle(job, &error))?;
                    if error.is_lack_of_funds() {
                        shortfall = Some(error);
                    } else if matches!(error, ChainError::Failed(_) | ChainError::Refused { .. }) {
                        jobs.iter().for_each(|job| self.memory.suspect(job.key()));
                    }
                }
            }
        }
        self.schedule.delivered(&delivered, gas)?;
        Ok(shortfall)
    }
}

/// Logs a step that asks for it, and warns if it delivered a message whose call then failed.
async fn log_outcome(Prepared { protocol, action, jobs, .. }: &Prepared, receipt: &Receipt) {
    let Some(outcome) = action.outcome else { return };
    for Job { history, .. } in jobs {
        let Some(summary) = protocol.describe(history) else { continue };
        let hash = summary.alias.unwrap_or(history.key().hash);
        info!("{} {hash} {outcome} in {}", summary.kind.name, receipt.transaction_hash);
        if action.delivers
            && let Ok(status) = status(&**protocol, history, &Asker::new(Audience::Relayer)).await
            && status.stage == Stage::Failed
        {
            warn!("{}", protocol.report(history, &status).line);
        }
    }
}

/// The hashes of the source blocks that their chains still have. The indexer may not yet have seen a reorg.
async fn standing_blocks(batch: &[Prepared]) -> BTreeSet<B256> {
    let mut sources: BTreeMap<u64, (&Chain, BTreeSet<u64>)> = BTreeMap::new();
    for one in batch {
        let start = one.jobs[0].history.latest();
        if let Some(source) =
            one.protocol.chains().into_iter().find(|chain| chain.id == start.chain)
        {
            sources
                .entry(source.id)
                .or_insert((source, BTreeSet::new()))
                .1
                .insert(start.log.block_number);
        }
    }
    let reads = sources.into_values().map(|(source, numbers)| {
        let params =
            numbers.into_iter().map(|number| json!([Tag::Number(number), false])).collect();
        timeout(SOURCE_TIMEOUT, source.rpc.batch::<Option<Header>>("eth_getBlockByNumber", params))
    });
    let answers = join_all(Vec::from_iter(reads)).await.into_iter().flatten().flatten();
    answers.filter_map(|header| Some(header.ok()??.hash)).collect()
}
