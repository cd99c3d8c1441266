//! One writer and a few readers of a database, and the threads that they run on.

use std::{
    path::Path,
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
};

use rusqlite::Connection;
use tempfile::TempDir;
use tokio::runtime::{Handle, RuntimeFlavor};

use crate::Error;

/// One each for the scans of the API, `/metrics` and the alerts, and one that stays free for look-ups.
const READERS: usize = 4;
/// The size in bytes to which the write-ahead log is cut back after a long read has let it grow.
const MAX_LOG: u64 = 16 << 20;

/// Runs `work` on this thread, after handing the runtime's other tasks to another. Only the outermost
/// call pays for that, so wrap a run of store calls in one. A current-thread runtime just waits.
pub fn blocking<T>(work: impl FnOnce() -> T) -> T {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(work),
        _ => work(),
    }
}

/// A panic rolls its transaction back, so the data behind a poisoned lock is whole.
pub fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Debug)]
pub(super) struct Connections {
    idle: Mutex<Vec<Connection>>,
    returned: Condvar,
    /// Closed last, so that it moves the write-ahead log into the database.
    writer: Mutex<Connection>,
    /// Whether a commit may wait for the disk.
    is_durable: bool,
}

impl Connections {
    pub(super) fn open<E: From<rusqlite::Error>>(
        path: &Path,
        synchronous: &str,
        migrate: impl FnOnce(&mut Connection) -> Result<(), E>,
    ) -> Result<Self, E> {
        let connect = || {
            let connection = Connection::open(path)?;
            connection.set_prepared_statement_cache_capacity(128);
            connection.pragma_update(None, "synchronous", synchronous)?;
            Ok::<_, rusqlite::Error>(connection)
        };
        let mut writer = connect()?;
        migrate(&mut writer)?;
        writer.pragma_update(None, "journal_mode", "WAL")?;
        writer.pragma_update(None, "journal_size_limit", MAX_LOG)?;
        // A connection opens the write-ahead log at its first read.
        super::version(&writer)?;
        let reader = |_| {
            let reader = connect()?;
            reader.pragma_update(None, "query_only", true)?;
            super::version(&reader).map(|_| reader)
        };
        let idle = Mutex::new((0..READERS).map(reader).collect::<Result<_, _>>()?);
        let is_durable = synchronous != "OFF";
        Ok(Self { idle, returned: Condvar::new(), writer: Mutex::new(writer), is_durable })
    }

    /// A database whose files lose their names once they are open, so that they go with the process,
    /// however it ends. It has no crash to survive, and never waits for the disk.
    pub(super) fn temporary<E: From<Error> + From<rusqlite::Error>>(
        migrate: impl FnOnce(&mut Connection) -> Result<(), E>,
    ) -> Result<Self, E> {
        let folder = TempDir::with_prefix("crosstie-store-")
            .map_err(|cause| Error::DataDir(std::env::temp_dir().display().to_string(), cause))?;
        Self::open(&folder.path().join(super::FILE), "OFF", migrate)
    }

    pub(super) fn writer(&self) -> MutexGuard<'_, Connection> {
        hold(&self.writer)
    }

    /// The writer, if a commit would wait neither for another nor for the disk.
    pub(super) fn free_writer(&self) -> Option<MutexGuard<'_, Connection>> {
        (!self.is_durable).then(|| self.writer.try_lock().ok())?
    }

    /// Runs `work` on a reader. Only a wait for one counts as [`blocking`].
    pub(super) fn with_reader<T>(&self, work: impl FnOnce(&mut Connection) -> T) -> T {
        /// Gives the reader back, even after a panic.
        struct Loan<'a>(&'a Connections, Option<Connection>);

        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                hold(&self.0.idle).extend(self.1.take());
                self.0.returned.notify_one();
            }
        }

        let reader = hold(&self.idle).pop();
        let reader = reader.or_else(|| {
            blocking(|| {
                let idle = self.returned.wait_while(hold(&self.idle), |idle| idle.is_empty());
                idle.unwrap_or_else(PoisonError::into_inner).pop()
            })
        });
        let mut loan = Loan(self, reader);
        work(loan.1.as_mut().expect("the wait ends only when a reader is idle"))
    }
}

#[cfg(test)]
mod tests {
    use std::{sync::mpsc, thread, time::Duration};

    use rusqlite::Transaction;

    use crate::{Error, Store};

    /// Only turns a hang into a failure.
    const HANG: Duration = Duration::from_secs(60);

    fn open(directory: Option<&std::path::Path>) -> Store {
        Store::open::<Error>(directory, |db| Ok(db.execute_batch("CREATE TABLE stale (key)")?))
            .unwrap()
    }

    fn count(db: &Transaction) -> rusqlite::Result<u64> {
        db.query_row("SELECT count(*) FROM stale", [], |row| row.get(0))
    }

    fn add(db: &Transaction) -> rusqlite::Result<usize> {
        db.execute("INSERT INTO stale VALUES (randomblob(100000))", [])
    }

    fn elsewhere<T: Send + 'static>(store: &Store, work: fn(&Store) -> T) -> T {
        let (store, (done, result)) = (store.clone(), mpsc::channel());
        thread::spawn(move || done.send(work(&store)).ok());
        result.recv_timeout(HANG).unwrap()
    }

    #[test]
    fn readers_and_the_writer_do_not_wait_for_each_other() {
        let directory = tempfile::tempdir().unwrap();
        for directory in [None, Some(directory.path())] {
            let store = open(directory);
            let seen = store.read(|db| {
                let before = count(db)?;
                elsewhere(&store, |store| store.transact(add).unwrap());
                Ok([before, count(db)?])
            });
            assert_eq!(seen.unwrap(), [0, 0]);
            let seen = store.transact(|db| {
                add(db).map(|_| elsewhere(&store, |store| store.read(count).unwrap()))
            });
            assert_eq!(seen.unwrap(), 1);
            assert!(store.read(add).is_err());
            // Enough for several checkpoints.
            for expected in 3..60 {
                store.transact(add).unwrap();
                assert_eq!(store.read(count).unwrap(), expected);
            }
        }
    }

    #[tokio::test(flavor = "multi_thread", worker_threads = 1)]
    async fn other_tasks_run_while_a_brief_write_waits_for_the_writer() {
        let store = open(None);
        let ((held, is_held), (ran, has_run)) = (mpsc::channel(), mpsc::channel());
        let other = store.clone();
        let holder = thread::spawn(move || {
            other.transact(|_| Ok(held.send(()).is_ok() && has_run.recv_timeout(HANG).is_ok()))
        });
        is_held.recv().unwrap();
        let write = tokio::spawn(async move {
            tokio::spawn(async move { ran.send(()) });
            store.transact_briefly(add).unwrap()
        });
        assert_eq!(write.await.unwrap(), 1);
        assert!(holder.join().unwrap().unwrap());
    }

    #[test]
    fn a_temporary_store_has_no_file_to_leave_behind() {
        let store = open(None);
        let path = store.read(|db| Ok(std::path::PathBuf::from(db.path().unwrap()))).unwrap();
        assert!(!path.parent().unwrap().exists());
    }

    #[tokio::test(flavor = "multi_thread", worker_threads = 1)]
    async fn other_tasks_run_while_the_only_worker_is_in_the_store() {
        let store = open(None);
        let wait_for_a_task = |_: &Transaction| {
            let (ran, has_run) = mpsc::channel();
            tokio::spawn(async move { ran.send(()) });
            Ok(has_run.recv_timeout(HANG).is_ok())
        };
        let task = tokio::spawn(async move {
            [store.transact(wait_for_a_task).unwrap(), store.read(wait_for_a_task).unwrap()]
        });
        assert_eq!(task.await.unwrap(), [true; 2]);
    }
}
