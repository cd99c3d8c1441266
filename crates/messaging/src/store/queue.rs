//! The messages that wait for a relayer, and when each is next worth a try.

use std::time::Duration;

use alloy_primitives::{Address, U256};
use rusqlite::Transaction;

use super::events::{event, resends};
use crate::{Error, History, Key, Store};

/// A waiting message. Its history holds only the starts that are settled enough.
#[derive(Debug)]
pub(crate) struct Job {
    pub(crate) history: History,
    pub(crate) failures: u32,
    pub(crate) last_failure: Option<String>,
}

impl Job {
    pub(crate) fn key(&self) -> Key {
        self.history.key()
    }
}

/// The largest integer that SQLite holds.
pub(super) const NEVER: u64 = i64::MAX as u64;

fn word(chain: u64) -> [u8; 32] {
    U256::from(chain).to_be_bytes()
}

/// Makes the queue agree with a message's events. A message that stays in the queue keeps its
/// back-off, so that resending, which anyone may do, cannot make the relayer spin.
pub(super) fn refresh(db: &Transaction, key: Key, now: u64) -> rusqlite::Result<()> {
    const WAITING: &str = "FROM events WHERE key = ?1 AND destination IS NOT NULL
        AND NOT EXISTS (SELECT 1 FROM events WHERE key = ?1 AND is_end = 1)";
    db.prepare_cached(&format!(
        "DELETE FROM queue WHERE key = ?1 AND NOT EXISTS (SELECT 1 {WAITING})"
    ))?
    .execute([key])?;
    db.prepare_cached(&format!(
        "INSERT OR IGNORE INTO queue (key, protocol, source, destination, due)
         SELECT key, ?2, chain, destination, ?3 {WAITING} LIMIT 1"
    ))?
    .execute((key, key.protocol.as_slice(), now))?;
    Ok(())
}

impl Store {
    /// Makes every waiting message due.
    pub fn reset_schedule(&self) -> Result<(), Error> {
        self.transact(|db| db.execute("UPDATE queue SET due = 0", []).map(drop))
    }

    /// A protocol's messages on one route that are due and were sent by `last_block`, longest due first.
    pub(crate) fn due(
        &self,
        protocol: Address,
        (source, destination): (u64, u64),
        last_block: u64,
        limit: usize,
    ) -> Result<Vec<Job>, Error> {
        let sql = "SELECT events.*, failures, last_failure,
                       EXISTS (SELECT 1 FROM events AS other WHERE key = queue.key AND rowid != events.rowid) AS is_resent
                   FROM queue CROSS JOIN events ON events.rowid = (
                       SELECT rowid FROM events WHERE key = queue.key AND is_end = 0 AND block <= ?4
                       ORDER BY block, log_index LIMIT 1)
                   WHERE protocol = ?1 AND queue.source = ?2 AND queue.destination = ?3 AND due <= ?5
                   ORDER BY due, queue.rowid LIMIT ?6";
        let params = (
            protocol.as_slice(),
            source,
            word(destination),
            last_block.min(NEVER),
            self.now(),
            limit,
        );
        self.look_up(|db| {
            let mut query = db.prepare_cached(sql)?;
            let jobs = query.query_map(params, |row| {
                let mut history = History::new(event(row)?);
                if row.get("is_resent")? {
                    history.resends = resends(db, &history.first, last_block.min(NEVER))?;
                }
                Ok(Job {
                    history,
                    failures: row.get("failures")?,
                    last_failure: row.get("last_failure")?,
                })
            })?;
            jobs.collect()
        })
    }

    /// How long until a protocol's next message on one route is due, if any waits.
    pub(crate) fn next_due(
        &self,
        protocol: Address,
        (source, destination): (u64, u64),
    ) -> Result<Option<Duration>, Error> {
        let sql =
            "SELECT min(due) FROM queue WHERE protocol = ?1 AND source = ?2 AND destination = ?3";
        let params = (protocol.as_slice(), source, word(destination));
        let due: Option<u64> =
            self.look_up(|db| db.prepare_cached(sql)?.query_row(params, |row| row.get(0)))?;
        Ok(due.map(|due| Duration::from_millis(due.saturating_sub(self.now()))))
    }

    /// How many messages of the followed protocols wait for `destination`, and how many of those have failed.
    pub fn backlog(&self, destination: u64) -> Result<(u64, u64), Error> {
        let sql = "SELECT count(*), count(last_failure) FROM queue
                   WHERE destination = ?1 AND +protocol IN (SELECT protocol FROM followed)";
        self.read(|db| db.query_row(sql, [word(destination)], |row| row.try_into()))
    }

    /// Takes a message off the queue that has ended with no delivery.
    pub(crate) fn dequeue(&self, key: Key) -> Result<(), Error> {
        self.transact(|db| db.execute("DELETE FROM queue WHERE key = ?1", [key]).map(drop))
    }

    /// Puts messages off, counting a failure if one is given.
    pub(crate) fn postpone(
        &self,
        keys: impl IntoIterator<Item = Key>,
        wait: Duration,
        failure: Option<&str>,
    ) -> Result<(), Error> {
        let sql = "UPDATE queue SET due = ?2, failures = failures + (?3 IS NOT NULL),
                   last_failure = coalesce(?3, last_failure) WHERE key = ?1";
        let due = (u128::from(self.now()) + wait.as_millis()).min(NEVER.into()) as u64;
        self.transact_briefly(|db| {
            let mut update = db.prepare_cached(sql)?;
            keys.into_iter().try_for_each(|key| update.execute((key, due, failure)).map(drop))
        })
    }
}
