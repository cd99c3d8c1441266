//! The SQLite database: opening, versions and change notices. Each submodule owns its tables.

mod alerts;
mod blocks;
mod connections;
mod figures;
mod messages;
mod prover;
mod queue;
mod signed;
mod traces;
mod tracked;
mod trail;
mod verdicts;

use std::{
    fs::{self, File, TryLockError},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Instant,
};

use alloy_primitives::B256;
use rusqlite::{Connection, Transaction, TransactionBehavior};
use tokio::sync::broadcast;

pub(crate) use self::queue::Job;
pub(crate) use self::{
    alerts::Alert,
    blocks::Executing,
    connections::blocking,
    figures::{Percentiles, Route, Tally},
    prover::{MAX_PENDING, ProofJob, Wanted},
    traces::{BridgeLog, Trace},
    tracked::Due,
    verdicts::{Limits, Scope},
};
use self::{connections::Connections, signed::SignedBlocks};
pub use self::{messages::Record, signed::RecordFault, verdicts::Denial};
use crate::{Error, metrics::Metrics};

/// Step `n` takes the database from version `n` to `n + 1`. A released step never changes.
const MIGRATIONS: &[&str] = &[
    concat!(
        include_str!("store/v1/messages.sql"),
        include_str!("store/v1/verifier.sql"),
        include_str!("store/v1/prover.sql"),
        include_str!("store/v1/monitor.sql")
    ),
    include_str!("store/v2/prover.sql"),
];

const FILE: &str = "store.sqlite";
const LOCK: &str = "lock";

/// What the indexer has just stored.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "plain fields")]
pub enum Change {
    /// A message was sent, or sent again.
    Sent(Arc<Record>),
    /// A message was delivered.
    Delivered { message: B256, chain_id: u64, transaction: B256 },
    /// A chain lost its blocks from this number on.
    Rewound { chain_id: u64, from: u64 },
}

/// An index of the chains. Clones share the database.
#[derive(Clone, Debug)]
pub struct Store(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    connections: Connections,
    directory: Option<PathBuf>,
    /// Opened only for a prover.
    signed: Mutex<Option<SignedBlocks>>,
    changes: broadcast::Sender<Change>,
    metrics: Metrics,
    opened: Instant,
    _lock: Option<File>,
}

impl Store {
    /// Opens the store in `directory`, or a temporary one that ends with the process.
    pub fn open(directory: Option<&Path>) -> Result<Self, Error> {
        blocking(|| {
            let lock = directory.map(lock).transpose()?;
            let connections = match directory {
                Some(folder) => {
                    Connections::open(&folder.join(FILE), "NORMAL", |db| migrate(db, directory))?
                }
                None => Connections::temporary(|db| migrate(db, None))?,
            };
            Ok(Self(Arc::new(Inner {
                connections,
                directory: directory.map(Into::into),
                signed: Mutex::default(),
                changes: broadcast::Sender::new(4096),
                metrics: Metrics::default(),
                opened: Instant::now(),
                _lock: lock,
            })))
        })
    }

    /// Notices of changes from now on. A receiver that falls behind misses some, and is told so.
    pub fn changes(&self) -> broadcast::Receiver<Change> {
        self.0.changes.subscribe()
    }

    /// The metrics of the services that share this store.
    pub fn metrics(&self) -> &Metrics {
        &self.0.metrics
    }

    fn announce(&self, change: Change) {
        // An error only says that nobody listens.
        let _ = self.0.changes.send(change);
    }

    /// Runs `work` atomically.
    fn transact<T>(
        &self,
        work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        Ok(blocking(|| atomically(&mut self.0.connections.writer(), work))?)
    }

    /// Runs `work` on a snapshot. It cannot write, and neither waits for a writer nor holds one up.
    fn read<T>(&self, work: impl FnOnce(&Transaction) -> rusqlite::Result<T>) -> Result<T, Error> {
        Ok(blocking(|| self.0.connections.with_reader(|reader| atomically(reader, work)))?)
    }
}

fn atomically<T>(
    connection: &mut Connection,
    work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
) -> rusqlite::Result<T> {
    let transaction = connection.transaction()?;
    let result = work(&transaction)?;
    transaction.commit()?;
    Ok(result)
}

fn version(db: &Connection) -> rusqlite::Result<usize> {
    db.pragma_query_value(None, "user_version", |row| row.get(0))
}

fn lock(directory: &Path) -> Result<File, Error> {
    let name = directory.display().to_string();
    let file = fs::create_dir_all(directory).and_then(|()| File::create(directory.join(LOCK)));
    let file = file.map_err(|cause| Error::DataDir(name.clone(), cause))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::DataDirBusy(name)),
        Err(TryLockError::Error(cause)) => Err(Error::DataDir(name, cause)),
    }
}

fn migrate(connection: &mut Connection, directory: Option<&Path>) -> Result<(), Error> {
    let (found, known) = (version(connection)?, MIGRATIONS.len());
    let steps = MIGRATIONS.get(found..).ok_or(Error::NewerStore { found, known })?;
    // The copy is on disk before the original goes. After a crash between the two, it is made again.
    let signed = match directory {
        Some(directory) if found == 1 => signed::copy_out(connection, directory)?,
        _ => None,
    };
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    steps.iter().try_for_each(|step| transaction.execute_batch(step))?;
    if let Some(blocks) = signed {
        signed::note_count(&transaction, blocks)?;
    }
    transaction.pragma_update(None, "user_version", known)?;
    Ok(transaction.commit()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_store_in_use_or_from_a_newer_release_is_refused() {
        let directory = tempfile::tempdir().unwrap();
        let open = || Store::open(Some(directory.path()));
        let store = open().unwrap();
        assert!(matches!(open(), Err(Error::DataDirBusy(_))));
        store.transact(|db| db.pragma_update(None, "user_version", 99)).unwrap();
        drop(store);
        assert!(matches!(open(), Err(Error::NewerStore { found: 99, .. })));
    }
}
