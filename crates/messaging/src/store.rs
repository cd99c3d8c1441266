//! The SQLite database: opening it, its transactions and its change notices. The tables of events
//! are here; each service keeps the SQL of its own.

mod connections;
mod events;
mod position;
mod queue;

use std::{
    fmt,
    fs::{self, File, TryLockError},
    path::Path,
    sync::{Arc, OnceLock},
    time::Instant,
};

use crosstie_server::metrics::Metrics;
use rusqlite::{Connection, Transaction};
use tokio::sync::broadcast;

use self::connections::Connections;
pub(crate) use self::queue::Job;
pub use self::{
    connections::{blocking, hold},
    events::history,
};
use crate::{Error, Event};

/// The database's file in a data directory.
pub const FILE: &str = "store.sqlite";
/// The file that keeps a second process out.
pub const LOCK: &str = "lock";

/// What the indexer has just stored.
#[derive(Clone, Debug)]
pub enum Change {
    /// A new event.
    Event(Arc<Event>),
    /// A chain lost blocks.
    Rewound,
}

/// An index of the chains. Clones share the database.
#[derive(Clone)]
pub struct Store(Arc<Inner>);

type RewindHook = Box<dyn Fn(&Transaction, u64, u64) -> rusqlite::Result<()> + Send + Sync>;

struct Inner {
    connections: Connections,
    changes: broadcast::Sender<Change>,
    metrics: Metrics,
    opened: Instant,
    on_rewind: OnceLock<RewindHook>,
    _lock: Option<File>,
}

impl fmt::Debug for Store {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.connections.fmt(out)
    }
}

impl Store {
    /// Opens the store in `directory`, or a temporary one that ends with the process. `migrate`
    /// brings its tables up to date.
    pub fn open<E: From<Error> + From<rusqlite::Error>>(
        directory: Option<&Path>,
        migrate: impl FnOnce(&mut Connection) -> Result<(), E>,
    ) -> Result<Self, E> {
        blocking(|| {
            let lock = directory.map(lock).transpose()?;
            let connections = match directory {
                Some(folder) => Connections::open(&folder.join(FILE), "NORMAL", migrate)?,
                None => Connections::temporary(migrate)?,
            };
            Ok(Self(Arc::new(Inner {
                connections,
                changes: broadcast::Sender::new(4096),
                metrics: Metrics::default(),
                opened: Instant::now(),
                on_rewind: OnceLock::new(),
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

    /// Milliseconds since the store was opened.
    pub fn now(&self) -> u64 {
        self.0.opened.elapsed().as_millis() as u64
    }

    /// Runs `hook` within each rewind, with the chain and its first lost block. Only the first
    /// hook counts.
    pub fn on_rewind(
        &self,
        hook: impl Fn(&Transaction, u64, u64) -> rusqlite::Result<()> + Send + Sync + 'static,
    ) {
        let _ = self.0.on_rewind.set(Box::new(hook));
    }

    /// Makes every later commit wait for the disk.
    pub fn commit_durably(&self) -> rusqlite::Result<()> {
        blocking(|| self.0.connections.writer().pragma_update(None, "synchronous", "FULL"))
    }

    fn announce(&self, change: Change) {
        // An error only says that nobody listens.
        let _ = self.0.changes.send(change);
    }

    /// Runs `work` atomically.
    pub fn transact<T>(
        &self,
        work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        Ok(blocking(|| atomically(&mut self.0.connections.writer(), work))?)
    }

    /// Runs `work` on a snapshot. It cannot write, and neither waits for a writer nor holds one up.
    pub fn read<T>(
        &self,
        work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        blocking(|| self.look_up(work))
    }

    /// Like [`Self::read`], for a few rows that an index finds. Handing the runtime's other tasks to
    /// another thread would cost more than such a read.
    pub fn look_up<T>(
        &self,
        work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        Ok(self.0.connections.with_reader(|reader| atomically(reader, work))?)
    }

    /// Like [`Self::transact`], for a few rows: it keeps the thread unless it would have to wait.
    fn transact_briefly<T>(
        &self,
        work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        match self.0.connections.free_writer() {
            Some(mut writer) => Ok(atomically(&mut writer, work)?),
            None => self.transact(work),
        }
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

/// The version of a database's format.
pub fn version(db: &Connection) -> rusqlite::Result<usize> {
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
