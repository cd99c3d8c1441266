//! Chooses the waiting messages that a worker tries next.

use std::{collections::BTreeSet, time::Duration};

use crosstie_chain::Chain;
use tokio::time::timeout;

use super::{
    memory::Memory,
    policy::{Finality, Policy},
};
use crate::{Error, Key, Protocol, Protocols, Store, store::Job};

/// The most messages of one protocol from one source that are sent together.
pub(super) const BATCH: usize = 100;
/// How long one source may keep the others waiting.
pub(super) const SOURCE_TIMEOUT: Duration = Duration::from_secs(5);
/// The pause between looks at a source's finality, or at a balance that is too low.
pub(super) const POLL: Duration = Duration::from_millis(500);
/// A message with more bytes than this is tried alone: it is slow to simulate, and a node may refuse it.
const LARGE: usize = 32 * 1024;

pub(super) struct Selection<'a> {
    pub(super) store: &'a Store,
    pub(super) policy: &'a Policy,
    pub(super) memory: &'a Memory,
    pub(super) destination: u64,
}

impl Selection<'_> {
    /// The jobs to try now, other than those `taken`, and how long to rest if there are none.
    pub(super) async fn gather(
        &self,
        protocols: &Protocols,
        taken: &BTreeSet<Key>,
    ) -> Result<(Vec<Job>, Duration), Error> {
        let (mut jobs, mut idle) = (Vec::new(), Duration::from_secs(60));
        for protocol in protocols {
            for source in protocol.chains() {
                let route = (source.id, self.destination);
                let Some(wait) = self.store.next_due(protocol.id(), route)? else { continue };
                if !wait.is_zero() {
                    idle = idle.min(wait);
                    continue;
                }
                let mut due = match self.last_final_block(source).await? {
                    Some(last) => {
                        self.store.due(protocol.id(), route, last, BATCH + taken.len())?
                    }
                    None => Vec::new(),
                };
                idle = idle.min(if due.is_empty() { POLL } else { Duration::ZERO });
                due.retain(|job| !taken.contains(&job.key()));
                jobs.extend(self.wanted(&**protocol, due)?.into_iter().take(BATCH));
            }
        }
        // One large job gets a turn after each batch of the others.
        let is_large = |job: &Job| job.history.latest().log.data.len() > LARGE;
        let (mut large, ordinary): (Vec<_>, Vec<_>) = jobs.into_iter().partition(is_large);
        large.truncate(1);
        let takes_large = !large.is_empty() && (ordinary.is_empty() || self.memory.is_large_turn());
        self.memory.set_large_turn(!takes_large && !large.is_empty());
        Ok((if takes_large { large } else { ordinary }, idle))
    }

    /// Puts off the jobs for other targets, and those that a backfill may yet find delivered.
    fn wanted(&self, protocol: &dyn Protocol, mut jobs: Vec<Job>) -> Result<Vec<Job>, Error> {
        let Policy { targets, backfills, .. } = self.policy;
        let mut put_off = |wait, is_unwanted: &dyn Fn(&Job) -> bool| {
            let keys =
                Vec::from_iter(jobs.extract_if(.., |job| is_unwanted(job)).map(|job| job.key()));
            if keys.is_empty() { Ok(()) } else { self.store.postpone(keys, wait, None) }
        };
        // Until the next start, which may have other targets.
        put_off(Duration::MAX, &|job| {
            let target = || protocol.describe(&job.history)?.target;
            !targets.is_empty() && target().is_none_or(|target| !targets.contains(&target))
        })?;
        put_off(2 * POLL, &|job| {
            backfills.may_find_delivery(job.history.latest(), self.destination)
        })?;
        Ok(jobs)
    }

    /// The last block of `source` whose messages may go, if one is known.
    async fn last_final_block(&self, source: &Chain) -> Result<Option<u64>, Error> {
        let Some(tag) = self.policy.finality.tag() else {
            let depth = if let Finality::Depth(depth) = self.policy.finality { depth } else { 0 };
            let last = self.store.last_indexed(source.id)?;
            return Ok(last.and_then(|(number, _)| number.checked_sub(depth)));
        };
        // The health watch reports a source that cannot answer this.
        let header = timeout(SOURCE_TIMEOUT, source.rpc.header(tag)).await;
        Ok(header.ok().and_then(Result::ok).flatten().map(|header| header.number))
    }
}
