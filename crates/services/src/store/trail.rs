//! How far the indexer has come on each chain.

use alloy_primitives::{Address, B256};
use crosstie_chain::{Block, BlockId, Follower};
use rusqlite::{OptionalExtension, Transaction};

use crate::{Error, Store};

impl Store {
    /// The number and timestamp of the last block indexed.
    pub(crate) fn last_indexed(&self, chain: u64) -> Result<Option<(u64, u64)>, Error> {
        let sql = "SELECT block, timestamp FROM trail WHERE chain = ?1 ORDER BY block DESC LIMIT 1";
        self.transact(|db| {
            db.prepare_cached(sql)?.query_row([chain], |row| row.try_into()).optional()
        })
    }

    /// The number of the first block indexed.
    pub(crate) fn first_indexed(&self, chain: u64) -> Result<Option<u64>, Error> {
        let sql = "SELECT block FROM starts WHERE chain = ?1";
        self.transact(|db| db.query_row(sql, [chain], |row| row.get(0)).optional())
    }

    /// The time up to which all of these chains are indexed.
    pub(super) fn reached(&self, chains: &[u64]) -> Result<u64, Error> {
        let reached =
            chains.iter().map(|chain| Ok(self.last_indexed(*chain)?.map_or(0, |at| at.1)));
        Ok(reached.collect::<Result<Vec<_>, Error>>()?.into_iter().min().unwrap_or(0))
    }

    /// Refuses a store that holds another lane's messages.
    pub(crate) fn require_lane(&self, messenger: Address) -> Result<(), Error> {
        let sql = "SELECT messenger FROM starts WHERE messenger != ?1";
        let other = self.transact(|db| {
            db.query_row(sql, [messenger.as_slice()], |row| row.get(0)).optional()
        })?;
        other.map_or(Ok(()), |other| Err(Error::OtherLane(Address::new(other))))
    }

    /// The first block indexed and the latest ones, if the chain was indexed before.
    pub(crate) fn position(&self, chain: u64) -> Result<Option<(u64, Vec<BlockId>)>, Error> {
        self.transact(|db| {
            let start = db
                .query_row("SELECT block FROM starts WHERE chain = ?1", [chain], |row| row.get(0));
            let mut trail =
                db.prepare("SELECT block, hash FROM trail WHERE chain = ?1 ORDER BY block")?;
            let trail = trail.query_map([chain], |row| {
                Ok(BlockId { number: row.get(0)?, hash: B256::new(row.get(1)?) })
            })?;
            Ok(start.optional()?.zip(Some(trail.collect::<Result<_, _>>()?)))
        })
    }
}

pub(super) fn extend(
    db: &Transaction,
    chain: u64,
    messenger: Address,
    blocks: &[Block],
) -> rusqlite::Result<()> {
    let (Some(first), Some(last)) = (blocks.first(), blocks.last()) else { return Ok(()) };
    db.prepare_cached("INSERT OR IGNORE INTO starts VALUES (?1, ?2, ?3)")?.execute((
        chain,
        first.header.number,
        messenger.as_slice(),
    ))?;
    let mut insert = db.prepare_cached("INSERT INTO trail VALUES (?1, ?2, ?3, ?4)")?;
    for Block { header, .. } in blocks {
        insert.execute((chain, header.number, header.hash.0, header.timestamp))?;
    }
    let oldest = last.header.number.saturating_sub(Follower::TRAIL as u64);
    db.prepare_cached("DELETE FROM trail WHERE chain = ?1 AND block < ?2")?
        .execute([chain, oldest])?;
    Ok(())
}

pub(super) fn rewind(db: &Transaction, chain: u64, from: u64) -> rusqlite::Result<()> {
    db.execute("DELETE FROM trail WHERE chain = ?1 AND block >= ?2", [chain, from])?;
    begin_at(db, chain, from)
}

/// Moves the first block indexed back to `block`, unless it is earlier already.
pub(super) fn begin_at(db: &Transaction, chain: u64, block: u64) -> rusqlite::Result<()> {
    db.execute("UPDATE starts SET block = min(block, ?2) WHERE chain = ?1", [chain, block])?;
    Ok(())
}
