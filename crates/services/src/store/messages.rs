//! The messenger's logs: what was sent and what was delivered.

use std::sync::Arc;

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::SolEvent;
use crosstie_chain::Block;
use crosstie_protocol::{Identifier, Message, Sent, abi::RelayedMessage};
use rusqlite::{OptionalExtension, Row, Transaction};

use super::{queue, traces, trail};
use crate::{Change, Error, Store};

/// One `SentMessage` log.
#[derive(Clone, Debug)]
pub struct Record {
    /// The message and the log's position.
    pub sent: Sent,
    /// The message's hash.
    pub hash: B256,
    /// The block that holds the log.
    pub block_hash: B256,
    /// The transaction that emitted it.
    pub transaction: B256,
}

impl Record {
    /// Reads a row that starts with the columns of `sends`.
    pub(super) fn from_row(row: &Row) -> rusqlite::Result<Self> {
        let chain_id = U256::from(row.get::<_, u64>(0)?);
        let (block_number, log_index, timestamp) = (row.get(1)?, row.get(2)?, row.get(3)?);
        let id = Identifier {
            origin: Address::new(row.get(12)?),
            block_number,
            log_index,
            timestamp,
            chain_id,
        };
        let message = Message {
            source: chain_id,
            destination: B256::new(row.get(7)?).into(),
            nonce: B256::new(row.get(8)?).into(),
            sender: Address::new(row.get(9)?),
            target: Address::new(row.get(10)?),
            data: row.get::<_, Vec<u8>>(11)?.into(),
        };
        let word = |column| row.get(column).map(B256::new);
        Ok(Self {
            sent: Sent { id, message },
            block_hash: word(4)?,
            transaction: word(5)?,
            hash: word(6)?,
        })
    }

    fn insert(&self, db: &Transaction, chain: u64) -> rusqlite::Result<usize> {
        let Sent { id, message } = &self.sent;
        db.prepare_cached("INSERT INTO sends VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?
            .execute((
                chain,
                id.block_number,
                id.log_index,
                id.timestamp,
                self.block_hash.0,
                self.transaction.0,
                self.hash.0,
                B256::from(message.destination).0,
                B256::from(message.nonce).0,
                message.sender.as_slice(),
                message.target.as_slice(),
                &message.data[..],
                id.origin.as_slice(),
            ))
    }
}

impl Store {
    /// The latest log that announced a message.
    pub fn latest_send(&self, message: B256) -> Result<Option<Record>, Error> {
        let sql = "SELECT * FROM sends WHERE message = ?1 ORDER BY block DESC, log_index DESC";
        self.transact(|db| db.query_row(sql, [message.0], Record::from_row).optional())
    }

    /// Whether the block that holds this log is still indexed.
    pub(crate) fn holds(&self, record: &Record) -> Result<bool, Error> {
        let sql = "SELECT 1 FROM sends WHERE message = ?1 AND block_hash = ?2";
        self.transact(|db| db.prepare_cached(sql)?.exists((record.hash.0, record.block_hash.0)))
    }

    /// Forgets the delivered messages whose logs are all more than `keep` seconds old, and returns
    /// how many. Age is measured on whichever of `chains` is indexed least far, so that no
    /// delivery goes before its send has been seen. Undelivered messages always stay.
    pub fn prune_messages(&self, chains: &[u64], keep: u64) -> Result<usize, Error> {
        let before = self.reached(chains)?.saturating_sub(keep);
        let sql = "DELETE FROM deliveries WHERE timestamp < ?1 AND NOT EXISTS (
                       SELECT 1 FROM sends WHERE message = deliveries.message AND sends.timestamp >= ?1)
                   RETURNING message";
        self.transact(|db| {
            let gone: Vec<[u8; 32]> = db
                .prepare(sql)?
                .query_map([before], |row| row.get(0))?
                .collect::<Result<_, _>>()?;
            for message in &gone {
                db.prepare_cached("DELETE FROM sends WHERE message = ?1")?.execute([message])?;
            }
            Ok(gone.len())
        })
    }

    /// Takes in a chain's next blocks.
    pub(crate) fn append(
        &self,
        chain: u64,
        messenger: Address,
        blocks: &[Block],
    ) -> Result<(), Error> {
        self.index(chain, messenger, blocks, |db| trail::extend(db, chain, messenger, blocks))
    }

    /// Takes in the blocks before a chain's first.
    pub(crate) fn prepend(
        &self,
        chain: u64,
        messenger: Address,
        blocks: &[Block],
    ) -> Result<(), Error> {
        let Some(first) = blocks.first() else { return Ok(()) };
        self.index(chain, messenger, blocks, |db| trail::begin_at(db, chain, first.header.number))
    }

    fn index(
        &self,
        chain: u64,
        messenger: Address,
        blocks: &[Block],
        record_extent: impl FnOnce(&Transaction) -> rusqlite::Result<()>,
    ) -> Result<(), Error> {
        let (mut changes, now) = (Vec::new(), self.now());
        self.transact(|db| {
            for block @ Block { header, logs } in blocks {
                traces::append(db, chain, messenger, block)?;
                for log in logs {
                    let transaction = log.transaction_hash;
                    if let Some(sent) = log.sent(messenger, chain, header.timestamp) {
                        let record = Record {
                            hash: sent.message.hash(),
                            sent,
                            block_hash: header.hash,
                            transaction,
                        };
                        record.insert(db, chain)?;
                        queue::refresh(db, record.hash, now)?;
                        changes.push(Change::Sent(Arc::new(record)));
                    } else if let Ok(relayed) = RelayedMessage::decode_log_data(&log.content()) {
                        let message = relayed.messageHash;
                        db.prepare_cached("INSERT INTO deliveries VALUES (?, ?, ?, ?, ?, ?)")?
                            .execute((
                                chain,
                                header.number,
                                log.log_index,
                                header.timestamp,
                                transaction.0,
                                message.0,
                            ))?;
                        queue::refresh(db, message, now)?;
                        changes.push(Change::Delivered { message, chain_id: chain, transaction });
                    }
                }
            }
            record_extent(db)
        })?;
        changes.into_iter().for_each(|change| self.announce(change));
        Ok(())
    }

    /// Forgets a chain's blocks from number `from` on.
    pub(crate) fn rewind(&self, chain: u64, from: u64) -> Result<(), Error> {
        let now = self.now();
        self.transact(|db| {
            for table in ["sends", "deliveries"] {
                let sql = format!(
                    "DELETE FROM {table} WHERE chain = ?1 AND block >= ?2 RETURNING message"
                );
                let mut delete = db.prepare(&sql)?;
                let gone: Vec<_> =
                    delete.query_map([chain, from], |row| row.get(0))?.collect::<Result<_, _>>()?;
                gone.into_iter()
                    .try_for_each(|message| queue::refresh(db, B256::new(message), now))?;
            }
            traces::rewind(db, chain, from)?;
            trail::rewind(db, chain, from)
        })?;
        self.announce(Change::Rewound { chain_id: chain, from });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pruning_takes_only_old_delivered_messages_that_every_index_has_passed() {
        let store = Store::open(None).unwrap();
        let run = |sql: &str| store.transact(|db| db.execute_batch(sql)).unwrap();
        // Old, undelivered, delivered lately, and resent lately.
        for (index, (message, time)) in
            [(1, 10), (2, 10), (3, 10), (4, 10), (4, 900)].iter().enumerate()
        {
            let hash = B256::with_last_byte(*message);
            run(&format!(
                "INSERT INTO sends VALUES (1, 1, {index}, {time}, 0, 0, x'{hash:x}', 0, 0, 0, 0, 0, 0)"
            ));
        }
        for (message, time) in [(1, 20), (3, 900), (4, 20)] {
            let hash = B256::with_last_byte(message);
            run(&format!(
                "INSERT INTO deliveries VALUES (2, 1, {message}, {time}, 0, x'{hash:x}')"
            ));
        }
        run("INSERT INTO trail VALUES (2, 9, 0, 1000)");
        assert_eq!(store.prune_messages(&[1, 2], 100).unwrap(), 0);
        run("INSERT INTO trail VALUES (1, 9, 0, 1000)");
        assert_eq!(store.prune_messages(&[1, 2], 100).unwrap(), 1);
        let sql = "SELECT group_concat(log_index ORDER BY log_index) FROM sends";
        let left: String = store.transact(|db| db.query_row(sql, [], |row| row.get(0))).unwrap();
        assert_eq!(left, "1,2,3,4");
    }
}
