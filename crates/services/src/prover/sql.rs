//! The prover's jobs.

use rusqlite::{OptionalExtension, Row};

use crate::{Error, Store};

/// The most jobs that may wait at once.
pub(crate) const MAX_PENDING: u64 = 1_000;
/// A finished job is kept until this many newer ones were made.
const MAX_JOBS: u64 = 10_000;
/// No job is kept for more seconds than this.
const RETENTION: u64 = 24 * 60 * 60;

const COLUMNS: &str =
    "id, chain, block, receipt, log, status, proof, cause, reason, failures, created, updated";

/// The log that a client wants proven.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wanted {
    pub(crate) chain: u64,
    pub(crate) block: u64,
    /// Without it, `log` counts through the whole block.
    pub(crate) receipt: Option<u32>,
    pub(crate) log: u32,
}

/// A row of `proof_jobs`.
#[derive(Clone, Debug)]
pub(crate) struct ProofJob {
    pub(crate) id: u64,
    pub(crate) wanted: Wanted,
    pub(crate) status: String,
    pub(crate) proof: Option<Vec<u8>>,
    pub(crate) cause: Option<String>,
    pub(crate) reason: Option<String>,
    pub(crate) failures: u32,
    pub(crate) created: u64,
    pub(crate) updated: u64,
}

fn job(row: &Row) -> rusqlite::Result<ProofJob> {
    let (id, chain, block, receipt, log, status, proof, cause, reason, failures, created, updated) =
        row.try_into()?;
    let wanted = Wanted { chain, block, receipt, log };
    Ok(ProofJob { id, wanted, status, proof, cause, reason, failures, created, updated })
}

impl Store {
    /// Stores a job and drops those past the limits. Gives its id, or `None` if too many wait.
    pub(crate) fn add_proof_job(&self, wanted: Wanted) -> Result<Option<u64>, Error> {
        self.transact(|db| {
            db.execute("DELETE FROM proof_jobs WHERE created < unixepoch() - ?1", [RETENTION])?;
            let count = "SELECT count(*) FROM proof_jobs WHERE status = 'pending'";
            if db.query_row(count, [], |row| row.get::<_, u64>(0))? >= MAX_PENDING {
                return Ok(None);
            }
            let id: u64 = db.query_row(
                "INSERT INTO proof_jobs (chain, block, receipt, log) VALUES (?1, ?2, ?3, ?4) RETURNING id",
                (wanted.chain, wanted.block, wanted.receipt, wanted.log),
                |row| row.get(0),
            )?;
            let evict = "DELETE FROM proof_jobs WHERE id <= ?1 AND status != 'pending'";
            db.execute(evict, [id.saturating_sub(MAX_JOBS)])?;
            Ok(Some(id))
        })
    }

    pub(crate) fn proof_job(&self, id: i64) -> Result<Option<ProofJob>, Error> {
        let sql = format!(
            "SELECT {COLUMNS} FROM proof_jobs WHERE id = ?1 AND created >= unixepoch() - {RETENTION}"
        );
        self.read(|db| db.prepare_cached(&sql)?.query_row([id], job).optional())
    }

    /// A chain's waiting jobs, by block.
    pub(crate) fn pending_proof_jobs(&self, chain: u64) -> Result<Vec<ProofJob>, Error> {
        let sql = format!(
            "SELECT {COLUMNS} FROM proof_jobs WHERE chain = ?1 AND status = 'pending' ORDER BY block"
        );
        self.read(|db| db.prepare_cached(&sql)?.query_map([chain], job)?.collect())
    }

    pub(crate) fn update_proof_job(&self, job: &ProofJob) -> Result<(), Error> {
        let sql = "UPDATE proof_jobs SET status = ?2, proof = ?3, cause = ?4, reason = ?5,
            failures = ?6, updated = unixepoch() WHERE id = ?1";
        let values = (job.id, &job.status, &job.proof, &job.cause, &job.reason, job.failures);
        self.transact(|db| db.prepare_cached(sql)?.execute(values).map(drop))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WANTED: Wanted = Wanted { chain: 1, block: 2, receipt: None, log: 3 };

    #[test]
    fn jobs_are_bounded_in_number_and_age() {
        let store = Store::open(None).unwrap();
        let run = |sql: &str| store.transact(|db| db.execute_batch(sql)).unwrap();
        let add = || store.add_proof_job(WANTED).unwrap();
        let kept = |id| store.proof_job(id).unwrap().is_some();
        (1..=MAX_PENDING).for_each(|id| assert_eq!(add(), Some(id)));
        assert_eq!(add(), None);

        run("UPDATE proof_jobs SET status = 'error' WHERE id > 1");
        run(&format!("UPDATE sqlite_sequence SET seq = {MAX_JOBS} + 1 WHERE name = 'proof_jobs'"));
        assert_eq!(add(), Some(MAX_JOBS + 2));
        assert_eq!([1, 2, 3].map(kept), [true, false, true]);

        run(&format!("UPDATE proof_jobs SET created = created - {RETENTION} - 1 WHERE id = 4"));
        assert_eq!([4, 5].map(kept), [false, true]);
        add();
        let stored =
            store.transact(|db| db.prepare("SELECT 1 FROM proof_jobs WHERE id = 4")?.exists([]));
        assert!(!stored.unwrap());
    }
}
