//! The database that the services share: its versions, and the prover's record beside it. Each
//! service keeps the SQL of its own tables.

mod signed;
#[cfg(test)]
mod tests;

use std::{
    ops::Deref,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use crosstie_messaging::store::version;
use rusqlite::{Connection, Transaction, TransactionBehavior};

pub use self::signed::RecordFault;
use self::signed::SignedBlocks;
use crate::Error;

/// Step `n` takes the database from version `n` to `n + 1`. A released step never changes.
const MIGRATIONS: &[&str] = &[
    concat!(
        include_str!("store/v1/messages.sql"),
        include_str!("store/v1/verifier.sql"),
        include_str!("store/v1/prover.sql"),
        include_str!("store/v1/monitor.sql")
    ),
    include_str!("store/v2/prover.sql"),
    concat!(include_str!("store/v3/events.sql"), include_str!("store/v3/totals.sql")),
];

/// An index of the chains, with the services' tables. Clones share the database.
#[derive(Clone, Debug)]
pub struct Store {
    index: crosstie_messaging::Store,
    directory: Option<PathBuf>,
    /// Opened only for a prover.
    signed: Arc<Mutex<Option<SignedBlocks>>>,
}

impl Deref for Store {
    type Target = crosstie_messaging::Store;

    fn deref(&self) -> &Self::Target {
        &self.index
    }
}

impl Store {
    /// Opens the store in `directory`, or a temporary one that ends with the process.
    pub fn open(directory: Option<&Path>) -> Result<Self, Error> {
        let index = crosstie_messaging::Store::open(directory, |db| migrate(db, directory))?;
        Ok(Self { index, directory: directory.map(Into::into), signed: Arc::default() })
    }

    /// The part that indexers and workers use.
    pub fn index(&self) -> crosstie_messaging::Store {
        self.index.clone()
    }

    pub(crate) fn transact<T>(
        &self,
        work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        Ok(self.index.transact(work)?)
    }

    pub(crate) fn read<T>(
        &self,
        work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        Ok(self.index.read(work)?)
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
