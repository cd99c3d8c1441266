//! The monitor's items: kept in step with the logs, scheduled for probing, and searched.

use std::time::Duration;

use alloy_primitives::{Address, B256};
use crosstie_messaging::{History, Key, Stage, store::history};
use rusqlite::{
    Error::{FromSqlConversionFailure, ToSqlConversionFailure},
    OptionalExtension, Row, Transaction,
    types::Type,
};

use super::Route;
use crate::{
    Error, Store,
    monitor::item::{Item, Selection, name},
};

/// Both name every rank of `tracked_to_probe`, so that they seek in it and never scan a backlog.
const DUE: &str = "SELECT id, item, key, probes FROM tracked
    WHERE min(probes, 8) IN (0, 1, 2, 3, 4, 5, 6, 7, 8) AND due <= ?1 ORDER BY min(probes, 8), due LIMIT ?2";
const NEXT_DUE: &str = "SELECT min(due) FROM tracked
    WHERE min(probes, 8) IN (0, 1, 2, 3, 4, 5, 6, 7, 8) AND due IS NOT NULL";

/// An item that the chains should be asked about.
#[derive(Debug)]
pub(crate) struct Due {
    pub(crate) item: Item,
    pub(crate) history: Option<History>,
    /// How often they have been since its logs last changed.
    pub(crate) probes: u32,
}

/// Reads a row that starts with `id`, `item` and `key`.
fn item(row: &Row) -> rusqlite::Result<Item> {
    let parsed = serde_json::from_str(row.get_ref(1)?.as_str()?);
    let mut parsed: Item =
        parsed.map_err(|error| FromSqlConversionFailure(1, Type::Text, error.into()))?;
    (parsed.id, parsed.protocol) = (row.get(0)?, row.get::<_, Key>(2)?.protocol);
    Ok(parsed)
}

fn find(db: &Transaction, key: Key) -> rusqlite::Result<Option<Item>> {
    db.prepare_cached("SELECT id, item, key FROM tracked WHERE key = ?1")?
        .query_row([key], item)
        .optional()
}

/// The query for a selection, by the index that leaves the fewest rows. Most items are confirmed.
fn search(selection: &Selection) -> String {
    let found = match selection {
        Selection { term: Some(_), .. } => {
            "search_terms CROSS JOIN tracked USING (id) WHERE term = ?1"
        }
        Selection { kind: Some(_), stage: None | Some(Stage::Confirmed), .. } => {
            "tracked WHERE kind = ?2"
        }
        Selection { stage: Some(_), .. } => "tracked WHERE stage = ?3",
        _ => "tracked WHERE true",
    };
    format!(
        "SELECT id, item, key FROM {found} AND id < ?5 AND ifnull(kind = ?2, 1) AND ifnull(stage = ?3, 1)
         AND (?4 IS NULL OR ?4 IN (source, destination)) ORDER BY id DESC LIMIT ?6"
    )
}

/// Writes `item` in the place of `old`.
fn save(
    db: &Transaction,
    item: &mut Item,
    old: Option<&Item>,
    due: Option<u64>,
    probes: u32,
) -> rusqlite::Result<()> {
    let text = serde_json::to_string(item).map_err(|error| ToSqlConversionFailure(error.into()))?;
    let sql = "INSERT INTO tracked (key, item, due, probes) VALUES (?1, ?2, ?3, ?4)
               ON CONFLICT (key) DO UPDATE SET item = ?2, due = ?3, probes = ?4 RETURNING id";
    item.id =
        db.prepare_cached(sql)?.query_row((item.key(), text, due, probes), |row| row.get(0))?;
    let mut insert = db.prepare_cached("INSERT OR IGNORE INTO search_terms VALUES (?1, ?2)")?;
    let is_new = |term: &&[u8]| old.is_none_or(|old| old.terms().all(|known| known != *term));
    item.terms().filter(is_new).try_for_each(|term| insert.execute((term, item.id)).map(drop))
}

impl Store {
    /// From now on, and for as long as the store is open, a change to an event marks its item stale,
    /// and so does a rewind of the block in which an item of the `unlogged` kinds arrived. What waits
    /// on one of `routes` is probed again, since that route may not have been monitored.
    pub(crate) fn start_tracking(
        &self,
        unlogged: Vec<&'static str>,
        routes: &[Route],
    ) -> Result<(), Error> {
        self.on_rewind(move |db, chain, from| {
            let sql = "INSERT OR IGNORE INTO stale SELECT key FROM tracked
                       WHERE kind = ?1 AND destination = ?2 AND item ->> '$.received.block' >= ?3";
            unlogged
                .iter()
                .try_for_each(|kind| db.execute(sql, (kind, chain.to_string(), from)).map(drop))
        });
        self.transact(|db| {
            for (change, row) in [("INSERT", "new"), ("DELETE", "old")] {
                db.execute_batch(&format!(
                    "CREATE TEMP TRIGGER events_{row} AFTER {change} ON events
                     BEGIN INSERT OR IGNORE INTO stale VALUES ({row}.key); END"
                ))?;
            }
            for (source, destination) in routes {
                let sql = "UPDATE tracked SET due = 0 WHERE source = ?1 AND destination = ?2
                           AND due IS NULL AND stage NOT IN ('confirmed', 'refunded', 'reorged')";
                db.execute(sql, [source.to_string(), destination.to_string()])?;
            }
            db.execute_batch(
                "UPDATE tracked SET due = 0 WHERE due IS NOT NULL;
                 INSERT OR IGNORE INTO stale SELECT key FROM events
                     WHERE is_end = 0 AND key NOT IN (SELECT key FROM tracked) ORDER BY timestamp, rowid",
            )
        })
    }

    /// Has all the items of a protocol made again.
    pub(crate) fn mark_stale(&self, protocol: Address) -> Result<(), Error> {
        let sql = "INSERT OR IGNORE INTO stale SELECT key FROM events WHERE key BETWEEN ?1 AND ?2 AND is_end = 0";
        let keys = [0, u8::MAX].map(|byte| Key { protocol, hash: B256::repeat_byte(byte) });
        self.transact(|db| db.execute(sql, keys).map(drop))
    }

    /// Whether every item agrees with the indexed events.
    pub(crate) fn is_fresh(&self) -> Result<bool, Error> {
        Ok(self.look_up(|db| Ok(!db.prepare_cached("SELECT 1 FROM stale")?.exists([])?))?)
    }

    /// Makes up to `limit` stale items again, and returns those that changed. `make` is given the old
    /// item, and says with the new one when to probe it.
    pub(crate) fn refresh(
        &self,
        limit: usize,
        make: impl Fn(Option<&History>, Option<&Item>) -> Option<(Item, Option<Duration>)>,
    ) -> Result<Vec<Item>, Error> {
        let (now, mut changed) = (self.now(), Vec::new());
        self.transact(|db| {
            let mut stale = db.prepare_cached("SELECT key FROM stale ORDER BY rowid LIMIT ?1")?;
            let stale: Vec<Key> =
                stale.query_map([limit], |row| row.get(0))?.collect::<Result<_, _>>()?;
            let mut made = Vec::new();
            for key in stale {
                db.prepare_cached("DELETE FROM stale WHERE key = ?1")?.execute([key])?;
                let old = find(db, key)?;
                made.extend(make(history(db, key)?.as_ref(), old.as_ref()).map(|new| (new, old)));
            }
            // A delivery may have been indexed before an earlier send.
            made.sort_by_key(|((new, _), _)| (new.sent.timestamp, new.sent.block));
            for ((mut new, wait), old) in made {
                save(
                    db,
                    &mut new,
                    old.as_ref(),
                    wait.map(|wait| now + wait.as_millis() as u64),
                    0,
                )?;
                changed.extend((old.as_ref() != Some(&new)).then_some(new));
            }
            Ok(changed)
        })
    }

    /// The items to probe now, least probed first, so that stuck ones cannot starve new ones.
    pub(crate) fn due_items(&self, limit: usize) -> Result<Vec<Due>, Error> {
        self.read(|db| {
            let mut query = db.prepare_cached(DUE)?;
            let due = query.query_map((self.now(), limit), |row| {
                let item = item(row)?;
                Ok(Due { history: history(db, item.key())?, item, probes: row.get(3)? })
            })?;
            due.collect()
        })
    }

    /// How long it is until an item is due, if any will be.
    pub(crate) fn next_probe(&self) -> Result<Option<Duration>, Error> {
        let due: Option<u64> =
            self.look_up(|db| db.prepare_cached(NEXT_DUE)?.query_row([], |row| row.get(0)))?;
        Ok(due.map(|due| Duration::from_millis(due.saturating_sub(self.now()))))
    }

    /// Saves what a probe found, unless the item has changed since. Says whether it did.
    pub(crate) fn probed(
        &self,
        due: &Due,
        new: &mut Item,
        again: Option<Duration>,
    ) -> Result<bool, Error> {
        let at = again.map(|wait| self.now() + wait.as_millis() as u64);
        self.transact(|db| {
            let current = find(db, new.key())?.as_ref() == Some(&due.item);
            if current {
                save(db, new, Some(&due.item), at, due.probes.saturating_add(1))?;
            }
            Ok(current)
        })
    }

    /// The item with this hash, or else the first that has it on its chain.
    pub(crate) fn item(&self, hash: B256) -> Result<Option<Item>, Error> {
        let sql = "SELECT id, item, key FROM search_terms CROSS JOIN tracked USING (id)
                   WHERE term = ?1 AND ?2 IN (item ->> '$.hash', item ->> '$.withdrawalHash', item ->> '$.alias') ORDER BY id";
        let params = (hash.0, hash.to_string());
        self.read(|db| db.prepare_cached(sql)?.query_row(params, item).optional())
    }

    /// The newest items of a selection whose ids are below `before`.
    pub(crate) fn items(
        &self,
        selection: &Selection,
        before: i64,
        limit: usize,
    ) -> Result<Vec<Item>, Error> {
        let Selection { term, kind, stage, chain } = selection;
        let stage = stage.map(name);
        self.read(|db| {
            let any = "SELECT 1 FROM totals WHERE count > 0 AND ifnull(kind = ?1, 1) AND ifnull(stage = ?2, 1)
                       AND (?3 IS NULL OR ?3 IN (source, destination))";
            if !db.prepare_cached(any)?.exists((kind, &stage, chain))? {
                return Ok(Vec::new());
            }
            db.prepare_cached(&search(selection))?
                .query_map((term, kind, stage, chain, before, limit), item)?
                .collect()
        })
    }

    /// Forgets what was over more than `keep` seconds before the chain that is indexed least far.
    /// An item is over once it is no longer probed, as is one on a route that is not monitored.
    pub(crate) fn prune_tracked(&self, chains: &[u64], keep: u64) -> Result<(), Error> {
        let before = self.reached(chains)?.saturating_sub(keep);
        self.transact(|db| {
            let over = "FROM tracked WHERE timestamp < ?1 AND due IS NULL
                        AND ifnull(item ->> '$.received.timestamp', 0) < ?1";
            // A delivery from an unmonitored chain has no send, and so no item. One from a monitored
            // chain that has no send stays, as the evidence of an alert.
            let monitored = chains.iter().map(u64::to_string).collect::<Vec<_>>().join(",");
            let foreign = format!(
                "DELETE FROM events AS delivery WHERE timestamp < ?1 AND is_end = 1
                 AND ifnull(source NOT IN ({monitored}), 1)
                 AND NOT EXISTS (SELECT 1 FROM events WHERE key = delivery.key AND is_end = 0)"
            );
            // A delivered answer has no item either.
            let answers = "DELETE FROM events WHERE key IN (SELECT key FROM events AS delivery
                 WHERE timestamp < ?1 AND is_end = 1 AND key NOT IN (SELECT key FROM tracked) AND key NOT IN stale
                 AND EXISTS (SELECT 1 FROM events WHERE key = delivery.key AND is_end = 0))";
            for sql in [
                foreign,
                answers.into(),
                format!("DELETE FROM queue WHERE key IN (SELECT key {over})"),
                format!("DELETE FROM search_terms WHERE id IN (SELECT id {over})"),
                format!("DELETE FROM events WHERE key IN (SELECT key {over})"),
                format!("DELETE {over}"),
            ] {
                db.execute(&sql, [before])?;
            }
            db.execute_batch("DELETE FROM totals WHERE count = 0; DELETE FROM spans WHERE sent = 0")
        })
    }
}

#[cfg(test)]
mod tests {
    use rusqlite::StatementStatus::VmStep;

    use super::*;

    #[test]
    fn pruning_leaves_no_row_of_what_went_to_or_came_from_an_unmonitored_chain() {
        let store = Store::open(None).unwrap();
        let fill = |db: &Transaction| {
            // Sent long ago and not probed, sent long ago and probed, and sent lately.
            for (time, due) in [(1, None), (2, Some(0)), (950, None)] {
                let mut item = Item::example(time);
                save(db, &mut item, None, due, 0)?;
                let sql =
                    "INSERT INTO events VALUES (?2, 0, 1, ?1, 0, ?1, 0, 0, 0, 0, 0, 0, NULL, NULL)";
                db.execute(sql, (time, item.key()))?;
                db.execute(
                    "INSERT INTO queue VALUES (?1, 0, ?2, 0, 0, 0, NULL)",
                    (item.key(), time),
                )?;
            }
            for (time, source) in [(3, 7), (4, 1), (960, 7)] {
                let sql =
                    "INSERT INTO events VALUES (?1, 1, 2, ?1, 0, ?1, 0, 0, 0, 0, 0, NULL, ?2, 0)";
                db.execute(sql, [time, source])?;
            }
            db.execute_batch("INSERT INTO recent_blocks VALUES (1, 9, 0, 1000), (2, 9, 0, 1000)")
        };
        store.transact(fill).unwrap();
        store.prune_tracked(&[1, 2], 100).unwrap();
        for (table, column, left) in [
            ("tracked", "block", "2,950"),
            ("events WHERE NOT is_end", "block", "2,950"),
            ("queue", "source", "2,950"),
            ("events WHERE is_end", "block", "4,960"),
        ] {
            let sql = format!("SELECT group_concat({column} ORDER BY {column}) FROM {table}");
            let found: String = store.read(|db| db.query_row(&sql, [], |row| row.get(0))).unwrap();
            assert_eq!(found, left, "{table}");
        }
    }

    #[test]
    fn the_least_probed_come_first_and_neither_probes_nor_filters_scan() {
        let store = Store::open(None).unwrap();
        let fill = |db: &Transaction| {
            (0..2000).try_for_each(|block| {
                save(db, &mut Item::example(block), None, Some(0), if block == 7 { 0 } else { 20 })
            })
        };
        assert_eq!(store.next_probe().unwrap(), None);
        store.transact(fill).unwrap();
        assert_eq!(store.next_probe().unwrap(), Some(Duration::ZERO));
        let due = store.due_items(2).unwrap();
        assert_eq!(due.iter().map(|due| due.item.sent.block).collect::<Vec<_>>(), [7, 0]);
        let filters = [
            (Some("eth".into()), None, 0),
            (None, Some(Stage::Failed), 0),
            (None, Some(Stage::Sent), 2),
        ];
        let searches = filters.map(|(kind, stage, found)| {
            let selection = Selection { term: None, kind, stage, chain: None };
            assert_eq!(store.items(&selection, i64::MAX, 2).unwrap().len(), found);
            (search(&selection), found)
        });
        let elsewhere = Selection { term: None, kind: None, stage: None, chain: Some("3".into()) };
        assert_eq!(store.items(&elsewhere, i64::MAX, 2).unwrap(), []);
        let others = [(search(&elsewhere), 0), (DUE.into(), 1), (NEXT_DUE.into(), 1)];
        for (sql, found) in searches.iter().chain(&others) {
            let steps = store.read(|db| Ok(db.prepare_cached(sql)?.get_status(VmStep))).unwrap();
            assert!(steps < 500 && (steps > 0 || *found == 0), "{steps} steps for {sql}");
        }
    }
}
