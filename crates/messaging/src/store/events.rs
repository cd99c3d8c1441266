//! The events of every protocol, as the logs that they came from.

use std::sync::Arc;

use alloy_primitives::{Address, B256};
use crosstie_chain::{Block, Log};
use rusqlite::{
    OptionalExtension, Row, ToSql, Transaction,
    types::{Assign, FromSql, FromSqlResult, ValueRef},
};

use super::{position, queue};
use crate::{Change, Error, Event, History, Key, Role, Store};

/// How many of a message's resends are read. Anyone can make more.
const MAX_RESENDS: u32 = 16;
/// So many events are stored without leaving the runtime's thread.
const FEW: usize = 16;

impl ToSql for Key {
    fn to_sql(&self, target: Assign) -> rusqlite::Result<()> {
        [&self.protocol[..], &self.hash[..]].concat().to_sql(target)
    }
}

impl FromSql for Key {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        let bytes = <[u8; 52]>::column_result(value)?;
        Ok(Self {
            protocol: Address::from_slice(&bytes[..20]),
            hash: B256::from_slice(&bytes[20..]),
        })
    }
}

/// Reads a row that starts with the columns of `events`.
pub(super) fn event(row: &Row) -> rusqlite::Result<Event> {
    let role = match row.get(1)? {
        false => Role::Start {
            destination: row.get::<_, Option<_>>(11)?.map(|word| B256::new(word).into()),
        },
        true => Role::End { claim: row.get::<_, Option<_>>(12)?.zip(row.get(13)?) },
    };
    let log = Log {
        block_number: row.get(3)?,
        log_index: row.get(4)?,
        block_hash: B256::new(row.get(6)?),
        transaction_hash: B256::new(row.get(7)?),
        address: Address::new(row.get(8)?),
        topics: row.get_ref(9)?.as_blob()?.as_chunks().0.iter().copied().map(B256::new).collect(),
        data: row.get::<_, Vec<u8>>(10)?.into(),
    };
    Ok(Event { key: row.get(0)?, role, chain: row.get(2)?, timestamp: row.get(5)?, log })
}

/// False if the event was there already, as when a backfill reads blocks again for a new protocol.
fn insert(db: &Transaction, event: &Event) -> rusqlite::Result<bool> {
    let Event { key, chain, timestamp, log, .. } = event;
    let (destination, claim) = match event.role {
        Role::Start { destination } => (destination.map(|id| B256::from(id).0), None),
        Role::End { claim } => (None, claim),
    };
    let sql = "INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let inserted = db.prepare_cached(sql)?.execute((
        key,
        !event.is_start(),
        chain,
        log.block_number,
        log.log_index,
        timestamp,
        log.block_hash.0,
        log.transaction_hash.0,
        log.address.as_slice(),
        Vec::from_iter(log.topics.iter().flat_map(|topic| topic.0)),
        &log.data[..],
        destination,
        claim.map(|(source, _)| source.min(queue::NEVER)),
        claim.map(|(_, block)| block.min(queue::NEVER)),
    ))?;
    Ok(inserted > 0)
}

/// What the index knows of a message; `None` if no block holds its start.
pub fn history(db: &Transaction, key: Key) -> rusqlite::Result<Option<History>> {
    let find = |is_end: bool| {
        let sql = "SELECT * FROM events WHERE key = ?1 AND is_end = ?2 ORDER BY block, log_index";
        db.prepare_cached(sql)?.query_row((key, is_end), event).optional()
    };
    let Some(first) = find(false)? else { return Ok(None) };
    let resends = resends(db, &first, queue::NEVER)?;
    Ok(Some(History { first, resends, end: find(true)? }))
}

/// The latest starts after `first`, up to `last_block`, oldest first.
pub(super) fn resends(
    db: &Transaction,
    first: &Event,
    last_block: u64,
) -> rusqlite::Result<Vec<Event>> {
    let sql = "SELECT * FROM events WHERE key = ?1 AND is_end = 0 AND (block, log_index) > (?2, ?3)
               AND block <= ?4 ORDER BY block DESC, log_index DESC LIMIT ?5";
    let params = (first.key, first.log.block_number, first.log.log_index, last_block, MAX_RESENDS);
    let mut latest: Vec<_> =
        db.prepare_cached(sql)?.query_map(params, event)?.collect::<Result<_, _>>()?;
    latest.reverse();
    Ok(latest)
}

impl Store {
    /// What the index knows of a message.
    pub fn history(&self, key: Key) -> Result<Option<History>, Error> {
        self.read(|db| history(db, key))
    }

    /// Whether the block that holds this event is still indexed.
    pub(crate) fn holds(&self, event: &Event) -> Result<bool, Error> {
        let sql = "SELECT 1 FROM events WHERE key = ?1 AND block_hash = ?2";
        self.look_up(|db| db.prepare_cached(sql)?.exists((event.key, event.log.block_hash.0)))
    }

    /// Forgets the messages that wait for no relayer and whose events are all more than `keep`
    /// seconds old, and returns how many events went. Age is measured on whichever of `chains` is
    /// indexed least far, so that no end goes before its start has been seen.
    pub fn prune_events(&self, chains: &[u64], keep: u64) -> Result<usize, Error> {
        let before = self.reached(chains)?.saturating_sub(keep);
        let sql = "DELETE FROM events AS old WHERE timestamp < ?1
                   AND NOT EXISTS (SELECT 1 FROM queue WHERE key = old.key)
                   AND NOT EXISTS (SELECT 1 FROM events WHERE key = old.key AND +timestamp >= ?1)";
        self.transact(|db| db.execute(sql, [before]))
    }

    /// Takes in a chain's next blocks, with their events.
    pub(crate) fn append(
        &self,
        chain: u64,
        blocks: &[Block],
        events: Vec<Event>,
    ) -> Result<(), Error> {
        self.index(events, |db| position::extend(db, chain, blocks))
    }

    /// Takes in the events of earlier blocks, from number `first` on.
    pub(crate) fn prepend(&self, chain: u64, first: u64, events: Vec<Event>) -> Result<(), Error> {
        self.index(events, |db| position::begin_at(db, chain, first))
    }

    fn index(
        &self,
        events: Vec<Event>,
        note_position: impl FnOnce(&Transaction) -> rusqlite::Result<()>,
    ) -> Result<(), Error> {
        let (mut new, now, is_brief) = (Vec::new(), self.now(), events.len() <= FEW);
        let write = |db: &Transaction| {
            for event in events {
                if insert(db, &event)? {
                    queue::refresh(db, event.key, now)?;
                    new.push(event);
                }
            }
            note_position(db)
        };
        if is_brief { self.transact_briefly(write) } else { self.transact(write) }?;
        new.into_iter().for_each(|event| self.announce(Change::Event(Arc::new(event))));
        Ok(())
    }

    /// Forgets a chain's blocks from number `from` on.
    pub(crate) fn rewind(&self, chain: u64, from: u64) -> Result<(), Error> {
        let now = self.now();
        self.transact(|db| {
            let mut delete =
                db.prepare("DELETE FROM events WHERE chain = ?1 AND block >= ?2 RETURNING key")?;
            let gone: Vec<Key> =
                delete.query_map([chain, from], |row| row.get(0))?.collect::<Result<_, _>>()?;
            gone.into_iter().try_for_each(|key| queue::refresh(db, key, now))?;
            self.0.on_rewind.get().map_or(Ok(()), |hook| hook(db, chain, from))?;
            position::rewind(db, chain, from)
        })?;
        self.announce(Change::Rewound);
        Ok(())
    }
}
