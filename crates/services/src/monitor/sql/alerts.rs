//! The alerts that are active, and the texts that wait for a channel.

use std::collections::BTreeMap;

use rusqlite::OptionalExtension;

use crate::{Error, Store};

/// How many texts wait for one channel. Past that, the oldest are dropped.
const MAX_WAITING: usize = 1000;

/// An active alert.
#[derive(Clone, Debug)]
pub(crate) struct Alert {
    pub(crate) title: String,
    /// The first source block that it counts.
    pub(crate) since: i64,
}

impl Store {
    /// The active alerts, by subject.
    pub(crate) fn alerts(&self) -> Result<BTreeMap<String, Alert>, Error> {
        self.read(|db| {
            let mut query = db.prepare_cached("SELECT * FROM alerts")?;
            let alerts = query.query_map([], |row| {
                Ok((row.get(0)?, Alert { title: row.get(1)?, since: row.get(2)? }))
            })?;
            alerts.collect()
        })
    }

    /// Raises or clears an alert and queues its text, both or neither.
    pub(crate) fn set_alert(
        &self,
        subject: &str,
        alert: Option<&Alert>,
        channels: &[&str],
        text: &str,
    ) -> Result<(), Error> {
        self.transact(|db| {
            match alert {
                Some(alert) => db.execute(
                    "INSERT INTO alerts VALUES (?, ?, ?)",
                    (subject, &alert.title, alert.since),
                )?,
                None => db.execute("DELETE FROM alerts WHERE subject = ?1", [subject])?,
            };
            for channel in channels {
                db.execute("INSERT INTO outbox (channel, text) VALUES (?1, ?2)", (channel, text))?;
                let oldest = "DELETE FROM outbox WHERE id IN (
                    SELECT id FROM outbox WHERE channel = ?1 ORDER BY id DESC LIMIT -1 OFFSET ?2)";
                db.execute(oldest, (channel, MAX_WAITING))?;
            }
            Ok(())
        })
    }

    /// A channel's oldest text, with its id.
    pub(crate) fn next_text(&self, channel: &str) -> Result<Option<(u64, String)>, Error> {
        let sql = "SELECT id, text FROM outbox WHERE channel = ?1 ORDER BY id";
        self.read(|db| {
            db.prepare_cached(sql)?.query_row([channel], |row| row.try_into()).optional()
        })
    }

    pub(crate) fn drop_text(&self, id: u64) -> Result<(), Error> {
        self.transact(|db| db.execute("DELETE FROM outbox WHERE id = ?1", [id]).map(drop))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_channel_that_is_down_keeps_only_its_latest_texts() {
        let store = Store::open(None).unwrap();
        store.set_alert("", None, &["other"], "kept").unwrap();
        for text in 0..=MAX_WAITING {
            store.set_alert("", None, &["down"], &text.to_string()).unwrap();
        }
        assert_eq!(store.next_text("down").unwrap().unwrap().1, "1");
        assert_eq!(store.next_text("other").unwrap().unwrap().1, "kept");
    }
}
