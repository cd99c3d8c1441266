//! How far the indexer has come on each chain.

use alloy_primitives::{Address, B256};
use crosstie_chain::{Block, BlockId, Follower};
use rusqlite::{OptionalExtension, Transaction};

use crate::{Error, Store};

impl Store {
    /// The number and timestamp of the last block indexed.
    pub fn last_indexed(&self, chain: u64) -> Result<Option<(u64, u64)>, Error> {
        let sql = "SELECT block, timestamp FROM recent_blocks WHERE chain = ?1 ORDER BY block DESC LIMIT 1";
        self.look_up(|db| {
            db.prepare_cached(sql)?.query_row([chain], |row| row.try_into()).optional()
        })
    }

    /// The number of the first block indexed.
    pub(crate) fn first_indexed(&self, chain: u64) -> Result<Option<u64>, Error> {
        let sql = "SELECT block FROM starts WHERE chain = ?1";
        self.read(|db| db.query_row(sql, [chain], |row| row.get(0)).optional())
    }

    /// The time up to which all of these chains are indexed.
    pub fn reached(&self, chains: &[u64]) -> Result<u64, Error> {
        let reached =
            chains.iter().map(|chain| Ok(self.last_indexed(*chain)?.map_or(0, |at| at.1)));
        Ok(reached.collect::<Result<Vec<_>, Error>>()?.into_iter().min().unwrap_or(0))
    }

    /// The latest blocks indexed, oldest first.
    pub(crate) fn recent_blocks(&self, chain: u64) -> Result<Vec<BlockId>, Error> {
        let sql = "SELECT block, hash FROM recent_blocks WHERE chain = ?1 ORDER BY block";
        let id =
            |row: &rusqlite::Row| Ok(BlockId { number: row.get(0)?, hash: B256::new(row.get(1)?) });
        self.read(|db| db.prepare(sql)?.query_map([chain], id)?.collect())
    }

    /// Follows exactly these protocols on a chain, from block `next` on for one that is new. Gives
    /// the block from which all of them are indexed.
    pub(crate) fn follow(
        &self,
        chain: u64,
        protocols: &[Address],
        next: u64,
    ) -> Result<u64, Error> {
        let sql = "SELECT protocol FROM followed WHERE chain = ?1";
        let before: Vec<Address> = self.read(|db| {
            db.prepare(sql)?.query_map([chain], |row| row.get(0).map(Address::new))?.collect()
        })?;
        if let Some(other) =
            before.first().filter(|_| !before.iter().any(|id| protocols.contains(id)))
        {
            return Err(Error::OtherProtocol(*other));
        }
        self.transact(|db| {
            db.execute("INSERT OR IGNORE INTO starts VALUES (?1, ?2)", [chain, next])?;
            for dropped in before.iter().filter(|id| !protocols.contains(id)) {
                let sql = "DELETE FROM followed WHERE chain = ?1 AND protocol = ?2";
                db.execute(sql, (chain, dropped.as_slice()))?;
            }
            for id in protocols {
                db.execute(
                    "INSERT OR IGNORE INTO followed VALUES (?1, ?2, ?3)",
                    (chain, id.as_slice(), next),
                )?;
            }
            let sql = "SELECT ifnull(max(block), 0) FROM followed WHERE chain = ?1";
            db.query_row(sql, [chain], |row| row.get(0))
        })
    }
}

pub(super) fn extend(db: &Transaction, chain: u64, blocks: &[Block]) -> rusqlite::Result<()> {
    let Some(last) = blocks.last() else { return Ok(()) };
    let mut insert = db.prepare_cached("INSERT INTO recent_blocks VALUES (?1, ?2, ?3, ?4)")?;
    for Block { header, .. } in blocks {
        insert.execute((chain, header.number, header.hash.0, header.timestamp))?;
    }
    let oldest = last.header.number.saturating_sub(Follower::MEMORY as u64);
    db.prepare_cached("DELETE FROM recent_blocks WHERE chain = ?1 AND block < ?2")?
        .execute([chain, oldest])?;
    Ok(())
}

pub(super) fn rewind(db: &Transaction, chain: u64, from: u64) -> rusqlite::Result<()> {
    db.execute("DELETE FROM recent_blocks WHERE chain = ?1 AND block >= ?2", [chain, from])?;
    begin_at(db, chain, from)
}

/// Moves the first block indexed back to `block`, unless it is earlier already.
pub(super) fn begin_at(db: &Transaction, chain: u64, block: u64) -> rusqlite::Result<()> {
    db.execute("UPDATE starts SET block = min(block, ?2) WHERE chain = ?1", [chain, block])?;
    db.execute("UPDATE followed SET block = min(block, ?2) WHERE chain = ?1", [chain, block])?;
    Ok(())
}
