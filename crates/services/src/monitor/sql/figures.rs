//! Counts and latencies. They follow the items, so a reorg corrects them.

use std::{collections::BTreeMap, ops::RangeInclusive};

use rusqlite::Row;
use serde::Serialize;

use crate::{Error, Store};

/// How many of a route's latest deliveries its percentiles cover.
const SAMPLE: usize = 1000;

/// A source and a destination.
pub(crate) type Route = (u64, u64);

/// The messages of some source blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) sent: u64,
    pub(crate) confirmed: u64,
    pub(crate) total_latency: u64,
    /// Deliveries with no send.
    pub(crate) unsent: u64,
}

/// Seconds, by nearest rank.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Percentiles {
    pub(crate) p50: u64,
    pub(crate) p90: u64,
    pub(crate) p99: u64,
}

/// All that was sent in one span of time.
#[derive(Debug, Serialize)]
pub(crate) struct Bucket {
    time: u64,
    sent: u64,
    latency: Option<f64>,
}

impl Store {
    /// A route's first `limit` tallies in a range of source blocks, by the first block of each bin.
    pub(crate) fn tallies(
        &self,
        (source, destination): Route,
        blocks: RangeInclusive<i64>,
        bin: i64,
        limit: usize,
    ) -> Result<BTreeMap<u64, Tally>, Error> {
        let sql = "SELECT block - block % ?5 AS bin, sum(sent), sum(confirmed), sum(latency), sum(unsent) FROM (
            SELECT block, 1 AS sent, stage = 'confirmed' AS confirmed, ifnull(latency, 0) AS latency, 0 AS unsent
            FROM tracked WHERE source = CAST(?1 AS TEXT) AND destination = CAST(?2 AS TEXT)
                AND block BETWEEN ?3 AND ?4 AND stage != 'reorged'
            UNION ALL
            SELECT source_block, 0, 0, 0, 1 FROM events AS claim
            WHERE source = ?1 AND chain = ?2 AND source_block BETWEEN ?3 AND ?4
                AND source_block >= (SELECT block FROM starts WHERE chain = ?1)
                AND NOT EXISTS (SELECT 1 FROM events WHERE key = claim.key AND is_end = 0)
            ) GROUP BY bin ORDER BY bin LIMIT ?6";
        let tally = |row: &Row| {
            let (bin, sent, confirmed, total_latency, unsent) = row.try_into()?;
            Ok((bin, Tally { sent, confirmed, total_latency, unsent }))
        };
        let params = (source, destination, blocks.start(), blocks.end(), bin, limit);
        self.read(|db| db.prepare_cached(sql)?.query_map(params, tally)?.collect())
    }

    /// A route's tally over a range of source blocks.
    pub(crate) fn tally(&self, route: Route, blocks: RangeInclusive<i64>) -> Result<Tally, Error> {
        let blocks = *blocks.start()..=(*blocks.end()).min(i64::MAX - 1);
        Ok(self.tallies(route, blocks, i64::MAX, 1)?.into_values().next().unwrap_or_default())
    }

    /// How many of a route's messages are stored, and how many of those are confirmed.
    pub(crate) fn totals(&self, (source, destination): Route) -> Result<(u64, u64), Error> {
        let sql = "SELECT ifnull(sum(count), 0), ifnull(sum(count * (stage = 'confirmed')), 0) FROM totals
                   WHERE source = ?1 AND destination = ?2 AND stage != 'reorged'";
        let params = (source.to_string(), destination.to_string());
        self.read(|db| db.prepare_cached(sql)?.query_row(params, |row| row.try_into()))
    }

    /// Adds `count` delivered messages of a route, one a second. It is for benchmarks.
    #[doc(hidden)]
    pub fn add_examples(&self, (source, destination): (u64, u64), count: u64) -> Result<(), Error> {
        let sql = "WITH RECURSIVE all_of (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM all_of LIMIT ?3)
            INSERT INTO tracked (key, item) SELECT unhex(printf('%0104x', n)), json_object(
                'id', 0, 'hash', printf('0x%064x', n), 'kind', 'message', 'stage', 'confirmed', 'latency', n % 7,
                'source', ?1, 'destination', ?2, 'from', printf('0x%040x', n), 'call', json_object('data', '0x', 'size', 0),
                'sent', json_object('transaction', printf('0x%064x', n), 'block', n, 'timestamp', n)) FROM all_of";
        self.transact(|db| {
            db.execute(sql, (source.to_string(), destination.to_string(), count)).map(drop)
        })
    }

    pub(crate) fn percentiles(
        &self,
        (source, destination): Route,
    ) -> Result<Option<Percentiles>, Error> {
        let sql = "SELECT latency FROM tracked INDEXED BY tracked_with_latency WHERE source = ?1 AND destination = ?2
                   AND latency IS NOT NULL ORDER BY block DESC LIMIT ?3";
        let params = (source.to_string(), destination.to_string(), SAMPLE);
        let sample =
            self.read(|db| db.prepare_cached(sql)?.query_map(params, |row| row.get(0))?.collect());
        Ok(percentiles(sample?))
    }

    /// How many undelivered messages of a route expire before `time`.
    pub(crate) fn expiring(&self, (source, destination): Route, time: u64) -> Result<u64, Error> {
        let sql = "SELECT count(*) FROM tracked INDEXED BY tracked_by_expiry
                   WHERE source = ?1 AND destination = ?2 AND expires < ?3";
        let params = (source.to_string(), destination.to_string(), time.min(i64::MAX as u64));
        self.read(|db| db.prepare_cached(sql)?.query_row(params, |row| row.get(0)))
    }

    /// The width of a bucket in seconds, and the `count` buckets that end with the latest send.
    pub(crate) fn series(&self, count: u64) -> Result<(u64, Vec<Bucket>), Error> {
        const WIDTHS: [u64; 5] = [5, 60, 600, 3600, 86_400];
        self.read(|db| {
            let ends = "SELECT (SELECT min(timestamp) FROM tracked), (SELECT max(timestamp) FROM tracked)";
            let (Some(first), Some(last)): (Option<u64>, Option<u64>) = db.query_row(ends, [], |row| row.try_into())?
            else {
                return Ok((WIDTHS[0], Vec::new()));
            };
            let width = WIDTHS.into_iter().find(|width| last / width - first / width < count).unwrap_or(WIDTHS[4]);
            let mut query = db.prepare_cached(
                "SELECT ifnull(sum(sent), 0), total(latency) / sum(timed) FROM spans WHERE time >= ?1 AND time < ?2
                 AND width = (SELECT max(width) FROM span_widths WHERE width <= ?2 - ?1)",
            )?;
            let bucket = |index: u64| {
                let time = index * width;
                let (sent, latency) = query.query_row([time, time + width], |row| row.try_into())?;
                Ok(Bucket { time, sent, latency })
            };
            let indices = (last / width).saturating_sub(count - 1)..=last / width;
            Ok((width, indices.map(bucket).collect::<rusqlite::Result<_>>()?))
        })
    }
}

fn percentiles(mut sample: Vec<u64>) -> Option<Percentiles> {
    sample.sort_unstable();
    let rank = |percent: usize| {
        sample.get((sample.len() * percent).div_ceil(100).checked_sub(1)?).copied()
    };
    Some(Percentiles { p50: rank(50)?, p90: rank(90)?, p99: rank(99)? })
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Store {
        /// A store with one delivery that was never sent for each of a source's first `blocks` blocks.
        pub(crate) fn with_unsent((source, destination): Route, blocks: usize) -> Self {
            let (store, sql) = (Self::open(None).unwrap(), format!(
                "INSERT INTO starts VALUES ({source}, 0);
                 WITH RECURSIVE blocks (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM blocks LIMIT {blocks})
                 INSERT INTO events SELECT n, 1, {destination}, 0, 0, 0, 0, 0, 0, 0, 0, NULL, {source}, n FROM blocks"
            ));
            store.transact(|db| db.execute_batch(&sql)).unwrap();
            store
        }
    }

    #[test]
    fn totals_and_spans_follow_every_change_of_the_items() {
        let store = Store::open(None).unwrap();
        store.add_examples((1, 2), 1300).unwrap();
        let changes = "UPDATE tracked SET item = json_set(item, '$.stage', 'reorged') WHERE block % 10 = 0;
            UPDATE tracked SET item = json_set(item, '$.stage', 'sent', '$.latency', NULL) WHERE block % 10 = 1;
            DELETE FROM tracked WHERE block <= 100";
        store.transact(|db| db.execute_batch(changes)).unwrap();
        assert_eq!(store.totals((1, 2)).unwrap(), (1080, 960));
        for (count, expected) in [(300, 5), (60, 60), (3, 600), (1, 3600)] {
            let (width, buckets) = store.series(count).unwrap();
            assert_eq!(width, expected);
            for Bucket { time, sent, latency } in buckets {
                let sql = "SELECT count(*), avg(latency) FROM tracked WHERE timestamp / ?1 * ?1 = ?2 AND stage != 'reorged'";
                let scanned =
                    store.read(|db| db.query_row(sql, [width, time], |row| row.try_into()));
                assert_eq!((sent, latency), scanned.unwrap());
            }
        }
    }

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let of = |sample| percentiles(sample).map(|all| [all.p50, all.p90, all.p99]);
        assert_eq!(of((1..=200).rev().collect()), Some([100, 180, 198]));
        assert_eq!(of(vec![7, 1]), Some([1, 7, 7]));
        assert_eq!(of(Vec::new()), None);
    }
}
