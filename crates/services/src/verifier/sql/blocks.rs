//! The verifier's copy of the chains: every block, the hash of every log, and what each executes.

use alloy_primitives::{B256, U256};
use alloy_sol_types::SolEvent;
use crosstie_chain::{Block, BlockId, Follower, Log};
use crosstie_protocol::{
    Declaration, Evidence, Identifier, abi::ExecutingMessage, addresses::INBOX,
};
use rusqlite::{OptionalExtension, Row, Transaction};

use crate::{Error, Store};

/// The largest integer that SQLite holds.
pub(super) const MAX: u64 = i64::MAX as u64;

/// A stored block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kept {
    pub(crate) number: u64,
    pub(crate) timestamp: u64,
    pub(crate) hash: B256,
    pub(crate) state_root: B256,
}

/// An `ExecutingMessage` log.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Executing {
    /// Its block and its index there.
    pub(crate) position: (u64, u32),
    pub(crate) timestamp: u64,
    pub(crate) declared: Declaration,
}

/// What a log of the inbox declares. One that the real inbox cannot emit names a chain that cannot exist.
fn declaration(log: &Log) -> Option<Declaration> {
    let read = || {
        let ExecutingMessage { msgHash, id } =
            ExecutingMessage::decode_log_data(&log.content()).ok()?;
        let (block_number, log_index, timestamp) = (
            id.blockNumber.try_into().ok()?,
            id.logIndex.try_into().ok()?,
            id.timestamp.try_into().ok()?,
        );
        Some(
            Identifier {
                origin: id.origin,
                block_number,
                log_index,
                timestamp,
                chain_id: id.chainId,
            }
            .declare(msgHash),
        )
    };
    let impossible =
        || Identifier { chain_id: U256::MAX, ..log.identifier(0, 0) }.declare(B256::ZERO);
    (log.address == INBOX && log.topics.first() == Some(&ExecutingMessage::SIGNATURE_HASH))
        .then(|| read().unwrap_or_else(impossible))
}

/// The first block of `chain` that matches `rest`, which is SQL over the parameter `?2`.
pub(super) fn find(
    db: &Transaction,
    chain: u64,
    rest: &str,
    parameter: u64,
) -> rusqlite::Result<Option<Kept>> {
    let kept = |row: &Row| {
        Ok(Kept {
            number: row.get(0)?,
            timestamp: row.get(1)?,
            hash: B256::new(row.get(2)?),
            state_root: B256::new(row.get(3)?),
        })
    };
    let sql = format!(
        "SELECT number, timestamp, hash, state_root FROM blocks WHERE chain = ?1 AND {rest} LIMIT 1"
    );
    db.prepare_cached(&sql)?.query_row([chain, parameter.min(MAX)], kept).optional()
}

pub(super) const LAST_BY_TIME: &str = "timestamp <= ?2 ORDER BY timestamp DESC, number DESC";

impl Store {
    /// Takes in a chain's next blocks. Executions before `judge_from` are left unjudged.
    pub(crate) fn append_blocks(
        &self,
        chain: u64,
        blocks: &[Block],
        judge_from: u64,
    ) -> Result<(), Error> {
        self.transact(|db| {
            for Block { header, logs } in blocks {
                let hashes: Vec<u8> = logs.iter().flat_map(|log| log.hash().0).collect();
                db.prepare_cached("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?)")?.execute((
                    chain,
                    header.number,
                    header.timestamp,
                    header.hash.0,
                    header.state_root.0,
                    hashes,
                ))?;
                let judged = logs.iter().filter(|_| header.timestamp >= judge_from);
                for (index, declared) in
                    judged.filter_map(|log| Some((log.log_index, declaration(log)?)))
                {
                    let keys: Vec<u8> = declared.keys().into_iter().flatten().collect();
                    let source = (
                        declared.chain_id.saturating_to::<u64>().min(MAX),
                        declared.block_number.min(MAX),
                    );
                    db.prepare_cached("INSERT INTO executions VALUES (?, ?, ?, ?, ?, ?, ?)")?
                        .execute((
                            chain,
                            header.number,
                            index,
                            header.timestamp,
                            keys,
                            source.0,
                            source.1,
                        ))?;
                }
            }
            Ok(())
        })
    }

    /// The first kept block from `number` on.
    pub(crate) fn block_from(&self, chain: u64, number: u64) -> Result<Option<Kept>, Error> {
        self.read(|db| find(db, chain, "number >= ?2 ORDER BY number", number))
    }

    /// The last kept block.
    pub(crate) fn tip(&self, chain: u64) -> Result<Option<Kept>, Error> {
        self.read(|db| find(db, chain, "number <= ?2 ORDER BY number DESC", MAX))
    }

    /// The last kept block that is no later than `timestamp`.
    pub(crate) fn block_at(&self, chain: u64, timestamp: u64) -> Result<Option<Kept>, Error> {
        self.read(|db| find(db, chain, LAST_BY_TIME, timestamp))
    }

    /// The last blocks, oldest first, for a follower to resume from.
    pub(crate) fn recent_verifier_blocks(&self, chain: u64) -> Result<Vec<BlockId>, Error> {
        let sql = "SELECT * FROM (SELECT number, hash FROM blocks WHERE chain = ?1 ORDER BY number DESC LIMIT ?2) ORDER BY number";
        let id = |row: &Row| Ok(BlockId { number: row.get(0)?, hash: B256::new(row.get(1)?) });
        self.read(|db| db.prepare(sql)?.query_map((chain, Follower::MEMORY), id)?.collect())
    }

    /// What is known of a declared position.
    pub(crate) fn evidence(&self, chain: u64, declared: &Declaration) -> Result<Evidence, Error> {
        let sql = "SELECT number, timestamp, substr(logs, ?3 * 32 + 1, 32) FROM blocks WHERE chain = ?1 AND number >= ?2 ORDER BY number LIMIT 1";
        let evidence = |row: &Row| {
            if row.get::<_, u64>(0)? != declared.block_number {
                return Ok(Evidence::Forgotten);
            }
            let hash =
                row.get::<_, Option<Vec<u8>>>(2)?.and_then(|hash| B256::try_from(&hash[..]).ok());
            Ok(Evidence::Block { timestamp: row.get(1)?, log_hash: hash })
        };
        let params = (chain, declared.block_number.min(MAX), declared.log_index);
        Ok(self
            .read(|db| db.prepare_cached(sql)?.query_row(params, evidence).optional())?
            .unwrap_or(Evidence::NoBlock))
    }

    /// The executions in the blocks from `first` up to `end`, in order.
    pub(crate) fn executions(
        &self,
        chain: u64,
        first: u64,
        end: u64,
    ) -> Result<Vec<Executing>, Error> {
        let sql = "SELECT block, log_index, timestamp, keys FROM executions WHERE chain = ?1 AND block >= ?2 AND block < ?3 ORDER BY block, log_index";
        let executing = |row: &Row| {
            let keys: Vec<_> =
                row.get::<_, Vec<u8>>(3)?.as_chunks().0.iter().copied().map(B256::new).collect();
            let declared = Declaration::from_keys(&keys).ok().and_then(|mut all| all.pop());
            let declared = declared.ok_or(rusqlite::Error::InvalidColumnIndex(3))?;
            Ok(Executing { position: (row.get(0)?, row.get(1)?), timestamp: row.get(2)?, declared })
        };
        self.read(|db| db.prepare_cached(sql)?.query_map([chain, first, end], executing)?.collect())
    }
}
