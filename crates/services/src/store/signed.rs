//! The one hash that a prover has vouched for at each height. The chains cannot restore this record,
//! so it has a file and a version of its own, and any doubt about it stops the prover from signing.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use alloy_primitives::{B256, keccak256};
use crosstie_messaging::store::{self, blocking, hold, version};
use rusqlite::{Connection, OpenFlags, OptionalExtension, Row, Transaction};
use tempfile::NamedTempFile;

use crate::{Error, Store};

const FILE: &str = "signed-blocks.sqlite";
const VERSION: usize = 1;
const SCHEMA: &str = "
    CREATE TABLE signed_blocks (
        chain INTEGER NOT NULL,
        block INTEGER NOT NULL,
        hash BLOB NOT NULL,
        PRIMARY KEY (chain, block)
    ) WITHOUT ROWID;
    CREATE TABLE summary (blocks INTEGER NOT NULL, checksum BLOB NOT NULL);
    INSERT INTO summary VALUES (0, zeroblob(32))";
const ALL: &str = "SELECT chain, block, hash FROM signed_blocks";

/// What is wrong with a record of signed blocks.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each text says it")]
pub enum RecordFault {
    #[error("is missing, though this directory has been used before")]
    Missing,
    #[error("is damaged")]
    Damaged,
    #[error("holds {found} blocks, though {expected} were signed")]
    Outdated { found: u64, expected: u64 },
    #[error("cannot be read or written ({0})")]
    Sqlite(#[from] rusqlite::Error),
    #[error("cannot be made ({0})")]
    Io(#[from] io::Error),
}

/// A chain, a block's number and its hash.
type Entry = (u64, u64, [u8; 32]);

fn entry(row: &Row) -> rusqlite::Result<Entry> {
    row.try_into()
}

/// Shows a row that was lost or changed, which SQLite does not notice.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Summary {
    blocks: u64,
    checksum: B256,
}

impl Summary {
    fn stored(db: &Connection) -> rusqlite::Result<Self> {
        db.query_row("SELECT blocks, checksum FROM summary", [], |row| {
            Ok(Self { blocks: row.get(0)?, checksum: B256::new(row.get(1)?) })
        })
    }

    fn add(&mut self, (chain, block, hash): Entry) {
        self.blocks += 1;
        self.checksum ^=
            keccak256([&chain.to_be_bytes()[..], &block.to_be_bytes(), &hash].concat());
    }
}

#[derive(Debug)]
pub(super) struct SignedBlocks {
    connection: Connection,
    /// `None` for a record that ends with the process.
    path: Option<PathBuf>,
    summary: Summary,
}

fn failed(path: Option<&Path>, fault: impl Into<RecordFault>) -> Error {
    let path = path.map_or("a temporary file".into(), |path| path.display().to_string());
    Error::SignedBlocks { path, fault: fault.into() }
}

fn initialize(db: &Connection) -> rusqlite::Result<()> {
    db.execute_batch(&format!("BEGIN; {SCHEMA}; PRAGMA user_version = {VERSION}; COMMIT"))
}

/// Makes an empty record. It gets its name only when it is whole, so a blank file is a damaged one.
fn create(directory: &Path) -> Result<(), RecordFault> {
    fs::create_dir_all(directory)?;
    let draft = NamedTempFile::new_in(directory)?;
    initialize(&Connection::open(draft.path())?)?;
    draft.persist_noclobber(directory.join(FILE)).map_err(|failure| failure.error)?;
    Ok(File::open(directory)?.sync_all()?)
}

fn is_sound(db: &Connection) -> rusqlite::Result<bool> {
    let check = "PRAGMA integrity_check(signed_blocks)";
    db.query_row(check, [], |row| Ok(row.get::<_, String>(0)? == "ok"))
}

impl SignedBlocks {
    /// Reads the whole record. `expected` is its least size, if it is known to exist.
    fn open(directory: &Path, expected: Option<u64>) -> Result<Self, Error> {
        let path = directory.join(FILE);
        let connect = || {
            if !path.try_exists()? {
                expected.map_or_else(|| create(directory), |_| Err(RecordFault::Missing))?;
            }
            let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_CREATE;
            let connection = Connection::open_with_flags(&path, flags)?;
            // With no write-ahead log, this one file is the whole record after each commit.
            connection.pragma_update(None, "synchronous", "EXTRA")?;
            Ok::<_, RecordFault>((version(&connection)?, connection))
        };
        let (found, connection) = connect().map_err(|fault| failed(Some(&path), fault))?;
        if found > VERSION {
            return Err(Error::NewerSignedBlocks { found, known: VERSION });
        }
        let verify = || {
            if found != VERSION || !is_sound(&connection)? {
                return Err(RecordFault::Damaged);
            }
            let mut summary = Summary::default();
            for entry in connection.prepare(ALL)?.query_map([], entry)? {
                summary.add(entry?);
            }
            let (found, expected) = (summary.blocks, expected.unwrap_or(0));
            if summary != Summary::stored(&connection)? {
                return Err(RecordFault::Damaged);
            }
            if found < expected {
                return Err(RecordFault::Outdated { found, expected });
            }
            Ok(summary)
        };
        let summary = verify().map_err(|fault| failed(Some(&path), fault))?;
        Ok(Self { connection, path: Some(path), summary })
    }

    fn temporary() -> Result<Self, Error> {
        // SQLite takes the empty path for a private file that it deletes, which keeps memory bounded.
        let connection = Connection::open("").and_then(|db| initialize(&db).map(|()| db));
        let connection = connection.map_err(|fault| failed(None, fault))?;
        Ok(Self { connection, path: None, summary: Summary::default() })
    }

    /// Runs `work` atomically, if the file is still as this process left it.
    fn transact<T>(
        &mut self,
        work: impl FnOnce(&Transaction, &mut Summary) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        let Self { connection, path, summary } = self;
        let attempt = || {
            if path.as_ref().is_some_and(|path| !path.exists()) {
                return Err(RecordFault::Missing);
            }
            let db = connection.transaction()?;
            let mut next = Summary::stored(&db)?;
            if next != *summary {
                return Err(RecordFault::Damaged);
            }
            let result = work(&db, &mut next)?;
            if next != *summary {
                let sql = "UPDATE summary SET blocks = ?1, checksum = ?2";
                db.execute(sql, (next.blocks, next.checksum.0))?;
            }
            db.commit()?;
            *summary = next;
            Ok(result)
        };
        attempt().map_err(|fault| failed(path.as_deref(), fault))
    }
}

/// Adds an entry, unless its height has one.
fn insert(db: &Transaction, summary: &mut Summary, entry: Entry) -> rusqlite::Result<()> {
    let sql = "INSERT OR IGNORE INTO signed_blocks VALUES (?1, ?2, ?3)";
    if db.prepare_cached(sql)?.execute(entry)? > 0 {
        summary.add(entry);
    }
    Ok(())
}

/// Copies what a version 1 store has signed into the record. Gives the record's size, if it did.
pub(super) fn copy_out(store: &Connection, directory: &Path) -> Result<Option<u64>, Error> {
    if !is_sound(store)? {
        return Err(failed(Some(&directory.join(store::FILE)), RecordFault::Damaged));
    }
    let mut all = store.prepare(ALL)?;
    if !all.exists([])? {
        return Ok(None);
    }
    let mut record = SignedBlocks::open(directory, None)?;
    record.transact(|db, summary| {
        all.query_map([], entry)?.try_for_each(|entry| insert(db, summary, entry?))
    })?;
    Ok(Some(record.summary.blocks))
}

/// Leaves the record's size in the store, by which a lost or outdated record is noticed.
pub(super) fn note_count(store: &Transaction, blocks: u64) -> rusqlite::Result<()> {
    store.prepare_cached("REPLACE INTO signed_count VALUES (0, ?1)")?.execute([blocks]).map(drop)
}

impl Store {
    /// Opens the store with its record of signed blocks, and refuses if that is lost or damaged.
    pub fn open_for_prover(directory: Option<&Path>) -> Result<Self, Error> {
        if let Some(directory) = directory {
            let (record, store) = (directory.join(FILE), directory.join(store::FILE));
            // With no store to say whether there was a record, any trace of earlier use means yes.
            // So in a new directory, the record comes first.
            if !record.exists() && !store.metadata().is_ok_and(|file| file.len() > 0) {
                if store.exists() || directory.join(store::LOCK).exists() {
                    return Err(failed(Some(&record), RecordFault::Missing));
                }
                blocking(|| create(directory)).map_err(|fault| match fault {
                    RecordFault::Io(cause) => {
                        crosstie_messaging::Error::DataDir(directory.display().to_string(), cause)
                            .into()
                    }
                    fault => failed(Some(&record), fault),
                })?;
            }
        }
        let store = Self::open(directory)?;
        store.check_signed()?;
        Ok(store)
    }

    /// Fails unless the record of signed blocks can be relied on.
    pub(crate) fn check_signed(&self) -> Result<(), Error> {
        self.with_signed(|_, _| Ok(()))
    }

    /// Records the hashes of the blocks from `first` on. If one has another hash on record, it
    /// records nothing, and gives that block's number and recorded hash.
    pub(crate) fn record_signed(
        &self,
        chain: u64,
        first: u64,
        hashes: &[B256],
    ) -> Result<Option<(u64, B256)>, Error> {
        self.with_signed(|db, summary| {
            let mut recorded = db
                .prepare_cached("SELECT hash FROM signed_blocks WHERE chain = ?1 AND block = ?2")?;
            for (number, hash) in (first..).zip(hashes) {
                let earlier = recorded.query_row([chain, number], |row| row.get(0).map(B256::new));
                if let Some(other) = earlier.optional()?.filter(|earlier| earlier != hash) {
                    return Ok(Some((number, other)));
                }
            }
            for (number, hash) in (first..).zip(hashes) {
                insert(db, summary, (chain, number, hash.0))?;
            }
            Ok(None)
        })
    }

    fn with_signed<T>(
        &self,
        work: impl FnOnce(&Transaction, &mut Summary) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        blocking(|| {
            let mut signed = hold(&self.signed);
            let noted = self.read(|db| {
                db.query_row("SELECT blocks FROM signed_count", [], |row| row.get(0)).optional()
            })?;
            let mut record = match (signed.take(), &self.directory) {
                (Some(record), _) => record,
                (None, Some(directory)) => SignedBlocks::open(directory, noted)?,
                (None, None) => SignedBlocks::temporary()?,
            };
            let (result, blocks) = (record.transact(work), record.summary.blocks);
            // After a fault a file is opened and checked afresh, which takes up a restored copy.
            *signed = (result.is_ok() || record.path.is_none()).then_some(record);
            if result.is_ok() && noted != Some(blocks) {
                self.transact(|db| note_count(db, blocks))?;
            }
            result
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: B256 = B256::repeat_byte(0xaa);
    const B: B256 = B256::repeat_byte(0xbb);

    #[test]
    fn a_range_with_one_conflict_records_nothing() {
        let store = Store::open(None).unwrap();
        let record = |chain, first, hashes: &[B256]| store.record_signed(chain, first, hashes);
        assert_eq!(record(1, 5, &[A]).unwrap(), None);
        assert_eq!(record(1, 4, &[B, B]).unwrap(), Some((5, A)));
        assert_eq!(record(1, 4, &[A, A]).unwrap(), None);
        assert_eq!(record(2, 5, &[B]).unwrap(), None);
    }

    #[test]
    fn a_record_that_is_lost_damaged_or_outdated_signs_nothing_until_it_is_restored() {
        let directory = tempfile::tempdir().unwrap();
        let (path, open) =
            (directory.path().join(FILE), || Store::open_for_prover(Some(directory.path())));
        let [outdated, whole] = [5, 6].map(|number| {
            open().unwrap().record_signed(1, number, &[A]).unwrap();
            fs::read(&path).unwrap()
        });
        // The byte before a hash is its block's number.
        let mut renumbered = whole.clone();
        renumbered[whole.windows(32).position(|bytes| bytes == A).unwrap() - 1] += 1;
        let put = |bytes: Option<&[u8]>| match bytes {
            Some(bytes) => fs::write(&path, bytes).unwrap(),
            None => fs::remove_file(&path).unwrap(),
        };
        let is_refused = |error| matches!(error, Error::SignedBlocks { .. });
        let faults: [Option<&[u8]>; 5] =
            [None, Some(&[]), Some(&[7; 8192]), Some(&whole[..4096]), Some(&outdated)];
        for bytes in faults {
            let running = open().unwrap();
            put(bytes);
            assert!(running.record_signed(1, 6, &[B]).is_err_and(is_refused));
            drop(running);
            assert!(open().is_err_and(is_refused));
            put(Some(&whole));
        }
        let running = open().unwrap();
        put(None);
        assert!(running.check_signed().is_err_and(is_refused));
        put(Some(&renumbered));
        assert!(running.check_signed().is_err_and(is_refused));
        put(Some(&whole));
        assert_eq!(running.record_signed(1, 6, &[B]).unwrap(), Some((6, A)));
    }

    #[test]
    fn the_record_outlives_its_store_and_the_loss_of_both_is_noticed() {
        let directory = tempfile::tempdir().unwrap();
        let (path, open) =
            (directory.path().join(FILE), || Store::open_for_prover(Some(directory.path())));
        let lose_store = || fs::remove_file(directory.path().join(store::FILE)).unwrap();
        open().unwrap().record_signed(1, 5, &[A]).unwrap();
        lose_store();
        assert_eq!(open().unwrap().record_signed(1, 5, &[B]).unwrap(), Some((5, A)));

        Connection::open(&path).unwrap().pragma_update(None, "user_version", 2).unwrap();
        assert!(matches!(open(), Err(Error::NewerSignedBlocks { found: 2, known: 1 })));
        lose_store();
        fs::remove_file(&path).unwrap();
        for _ in 0..2 {
            assert!(matches!(open(), Err(Error::SignedBlocks { fault: RecordFault::Missing, .. })));
        }
    }
}
