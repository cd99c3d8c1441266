//! What the verifier has concluded. Blocks, verified heads and denials change in one transaction,
//! so a crash never leaves them at odds.

use std::collections::BTreeMap;

use alloy_primitives::B256;
use rusqlite::{OptionalExtension, Row, Transaction};
use serde::Serialize;

use super::blocks::{LAST_BY_TIME, MAX, find};
use crate::{Error, Store};

/// A block number for each chain: the first of those that are unverified, or invalid.
pub(crate) type Limits = BTreeMap<u64, u64>;

/// An invalid block. The later blocks of its chain fall with it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "plain fields")]
pub struct Denial {
    pub chain_id: u64,
    pub number: u64,
    pub hash: B256,
    pub timestamp: u64,
    pub reason: String,
}

/// What the stored verdicts cover. The columns of `scope` say more.
#[derive(Clone, Debug)]
pub(crate) struct Scope {
    pub(crate) rules: String,
    pub(crate) judge_from: u64,
    pub(crate) pruned: bool,
}

fn unverified(db: &Transaction) -> rusqlite::Result<Limits> {
    db.prepare_cached("SELECT chain, next FROM verified")?
        .query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?
        .collect()
}

fn set_unverified(db: &Transaction, limits: &Limits) -> rusqlite::Result<()> {
    let mut replace = db.prepare_cached("REPLACE INTO verified VALUES (?1, ?2)")?;
    limits.iter().try_for_each(|limit| replace.execute(limit).map(drop))
}

/// Lowers each limit to the first block that executes a log at or past a limit, until none does.
/// Gives, for each chain lowered, the source that did it last. With `kept_only`, a log of a block
/// that has not been seen does not count.
fn spread(
    db: &Transaction,
    limits: &mut Limits,
    kept_only: bool,
) -> rusqlite::Result<BTreeMap<u64, u64>> {
    let sql = "SELECT chain, min(block) FROM executions INDEXED BY executions_by_source WHERE source = ?1 AND source_block >= ?2
               AND (NOT ?3 OR source_block <= (SELECT max(number) FROM blocks WHERE chain = ?1)) GROUP BY chain";
    let (mut sources, mut causes) = (limits.keys().copied().collect::<Vec<_>>(), BTreeMap::new());
    while let Some(source) = sources.pop() {
        let mut query = db.prepare_cached(sql)?;
        for row in query.query_map((source, limits[&source].min(MAX), kept_only), |row| {
            Ok((row.get(0)?, row.get(1)?))
        })? {
            let (chain, block): (u64, u64) = row?;
            if limits.get(&chain).is_none_or(|limit| block < *limit) {
                limits.insert(chain, block);
                causes.insert(chain, source);
                sources.push(chain);
            }
        }
    }
    Ok(causes)
}

impl Store {
    pub(crate) fn scope(&self) -> Result<Option<Scope>, Error> {
        let scope = |row: &Row| {
            Ok(Scope { rules: row.get(0)?, judge_from: row.get(1)?, pruned: row.get(2)? })
        };
        self.read(|db| db.prepare_cached("SELECT * FROM scope")?.query_row([], scope).optional())
    }

    /// Forgets all, and begins again at these blocks.
    pub(crate) fn begin_verifying(&self, scope: &Scope, first: &Limits) -> Result<(), Error> {
        self.transact(|db| {
            db.execute_batch("DELETE FROM blocks; DELETE FROM executions; DELETE FROM verified; DELETE FROM denied; DELETE FROM scope")?;
            db.execute("INSERT INTO scope VALUES (?, ?, ?)", (&scope.rules, scope.judge_from.min(MAX), scope.pruned))?;
            set_unverified(db, first)
        })
    }

    /// Each chain's first block that is not verified.
    pub(crate) fn unverified(&self) -> Result<Limits, Error> {
        self.read(unverified)
    }

    /// Verifies the blocks below `passed`, except those that depend on a block that is not. Says
    /// whether that was any.
    pub(crate) fn promote(&self, mut passed: Limits) -> Result<bool, Error> {
        self.transact(|db| {
            spread(db, &mut passed, false)?;
            let changed = passed != unverified(db)?;
            if changed {
                set_unverified(db, &passed)?;
            }
            Ok(changed)
        })
    }

    /// Adds to `invalid` the blocks that depend on those, and gives the source that dooms each.
    pub(crate) fn add_dependants(&self, invalid: &mut Limits) -> Result<BTreeMap<u64, u64>, Error> {
        self.read(|db| spread(db, invalid, true))
    }

    /// Forgets a chain's blocks from `from` on, and that anything which depended on them was verified.
    pub(crate) fn rewind_blocks(&self, chain: u64, from: u64) -> Result<(), Error> {
        self.transact(|db| {
            db.execute("DELETE FROM blocks WHERE chain = ?1 AND number >= ?2", [chain, from])?;
            db.execute("DELETE FROM executions WHERE chain = ?1 AND block >= ?2", [chain, from])?;
            // A denial at `from` itself is the record of why that block went.
            db.execute("DELETE FROM denied WHERE chain = ?1 AND number > ?2", [chain, from])?;
            let mut limits = unverified(db)?;
            limits.entry(chain).and_modify(|next| *next = from.min(*next));
            spread(db, &mut limits, false)?;
            set_unverified(db, &limits)
        })
    }

    /// Records `confirmed`, and gives those that are new. Withdraws the denial of any standing block
    /// that is not among `suspects`, since a reorg elsewhere has changed the evidence.
    pub(crate) fn deny(
        &self,
        suspects: &[Denial],
        confirmed: &[Denial],
    ) -> Result<Vec<Denial>, Error> {
        self.transact(|db| {
            let mut standing = db.prepare_cached(
                "SELECT chain, hash FROM denied CROSS JOIN blocks USING (chain, number, hash)",
            )?;
            for row in
                standing.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?.collect::<Vec<_>>()
            {
                let (chain, hash): (u64, [u8; 32]) = row?;
                if !suspects.iter().any(|suspect| suspect.chain_id == chain && suspect.hash == hash)
                {
                    db.execute("DELETE FROM denied WHERE chain = ?1 AND hash = ?2", (chain, hash))?;
                }
            }
            let mut new = Vec::new();
            for denial @ Denial { chain_id, number, hash, timestamp, reason } in confirmed {
                if db.execute(
                    "INSERT OR IGNORE INTO denied VALUES (?, ?, ?, ?, ?)",
                    (chain_id, number, hash.0, timestamp, reason),
                )? > 0
                {
                    new.push(denial.clone());
                }
            }
            Ok(new)
        })
    }

    /// The latest `limit` entries of the deny list, newest first.
    pub(crate) fn denials(&self, limit: usize) -> Result<Vec<Denial>, Error> {
        let denial = |row: &Row| {
            Ok(Denial {
                chain_id: row.get(0)?,
                number: row.get(1)?,
                hash: B256::new(row.get(2)?),
                timestamp: row.get(3)?,
                reason: row.get(4)?,
            })
        };
        self.read(|db| {
            db.prepare_cached("SELECT * FROM denied ORDER BY rowid DESC LIMIT ?1")?
                .query_map([limit], denial)?
                .collect()
        })
    }

    /// Forgets what is older than `horizon`, but for each chain's last such block, which is still its
    /// state at that time.
    pub(crate) fn prune_blocks(&self, horizon: u64, judge_from: u64) -> Result<(), Error> {
        self.transact(|db| {
            for chain in unverified(db)?.into_keys() {
                let Some(anchor) = find(db, chain, LAST_BY_TIME, horizon.saturating_sub(1))? else {
                    continue;
                };
                db.execute(
                    "DELETE FROM blocks WHERE chain = ?1 AND number < ?2",
                    [chain, anchor.number],
                )?;
                db.execute(
                    "DELETE FROM executions WHERE chain = ?1 AND block <= ?2",
                    [chain, anchor.number],
                )?;
            }
            db.execute("DELETE FROM denied WHERE timestamp < ?1", [horizon])?;
            db.execute("UPDATE scope SET judge_from = ?1, pruned = 1", [judge_from]).map(drop)
        })
    }
}
