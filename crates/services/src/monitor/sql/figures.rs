//! Counts and latencies. They are worked out from the items, so a reorg corrects them.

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

    pub(crate) fn percentiles(
        &self,
        (source, destination): Route,
    ) -> Result<Option<Percentiles>, Error> {
        let sql = "SELECT latency FROM tracked WHERE source = ?1 AND destination = ?2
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
                "SELECT count(*), avg(latency) FROM tracked WHERE timestamp >= ?1 AND timestamp < ?2 AND stage != 'reorged'",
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
    fn percentiles_are_by_nearest_rank() {
        let of = |sample| percentiles(sample).map(|all| [all.p50, all.p90, all.p99]);
        assert_eq!(of((1..=200).rev().collect()), Some([100, 180, 198]));
        assert_eq!(of(vec![7, 1]), Some([1, 7, 7]));
        assert_eq!(of(Vec::new()), None);
    }
}
