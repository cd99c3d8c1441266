//! The record of signed blocks: its move out of a released store, and its loss.

use std::{fs, path::Path};

use flate2::read::GzDecoder;
use rusqlite::{Connection, config::DbConfig};
use tempfile::TempDir;

use super::{Api, chain, command, proof, start};
use crate::support::{Anvil, Running, assert_contains, run, until};

const STORE: &str = "store.sqlite";
const RECORD: &str = "signed-blocks.sqlite";
/// Blocks 1 to 3 of chain 5, as the released prover signed them.
const SIGNED: [&str; 3] = [
    "0x3ed183e5d6eb4993c8d815a1f6fc151cf888ea84337b986cc714bd81b361df7b",
    "0xdd3ea13ef4a5b024bc219f69518ef541150ab0c4d4586a156d70fc108f316cb1",
    "0xecff03e40c6cf54ce30322b54e8a61b87c1229c6d874ed107244a1f10985ec6d",
];

/// What the first release left when it was killed after one proof and those attestations.
fn released() -> TempDir {
    let (data, archive) =
        (tempfile::tempdir().unwrap(), include_bytes!("../fixtures/released/prover-data.tar.gz"));
    tar::Archive::new(GzDecoder::new(&archive[..])).unpack(&data).unwrap();
    // A prover forgets a job after a day, so the job is dated today. The log stays unmerged.
    let db = Connection::open(data.path().join(STORE)).unwrap();
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).unwrap();
    assert_eq!(db.execute("UPDATE proof_jobs SET created = unixepoch()", []), Ok(1));
    data
}

fn flags(anvil: &Anvil, data: &TempDir) -> String {
    format!("--rpc-url {} --data-dir {}", anvil.url, data.path().display())
}

fn signed_in(file: &Path) -> Option<u64> {
    let db = file.exists().then(|| Connection::open(file).unwrap())?;
    db.query_row("SELECT count(*) FROM signed_blocks", [], |row| row.get(0)).ok()
}

/// `anvil` has other blocks at the signed heights.
async fn assert_remembers(api: &Api, anvil: &Anvil) {
    anvil.call("anvil_mine", serde_json::json!([4])).await;
    for (number, hash) in (1..).zip(SIGNED) {
        let error = api.sign(number).await["error"].take();
        assert_eq!(error["code"], -32014);
        assert_contains(&error["message"], hash);
    }
    assert!(!proof(&api.finished(&1.into()).await).is_empty());
    assert!(api.sign(5).await["result"].is_object());
}

async fn assert_refused(flags: &str, cause: &str) {
    let error = run(&mut command(flags)).await.fails(cause);
    assert!(
        !["delet", "remov", "eras", "wip"].iter().any(|word| error.contains(&format!(" {word}"))),
        "{error}"
    );
}

#[tokio::test]
async fn a_released_store_keeps_its_jobs_and_hands_over_its_record() {
    let (anvil, data) = (chain().await, released());
    let (api, _process) = start(&flags(&anvil, &data)).await;
    assert_remembers(&api, &anvil).await;
    assert_eq!([STORE, RECORD].map(|file| signed_in(&data.path().join(file))), [None, Some(4)]);
}

#[tokio::test]
async fn a_migration_that_is_killed_halfway_loses_nothing() {
    let (anvil, data) = (chain().await, released());
    let [store, record] = [STORE, RECORD].map(|file| data.path().join(file));
    // This lock stops the migration between its copy and its change to the store.
    let db = Connection::open(&store).unwrap();
    db.execute_batch("BEGIN IMMEDIATE").unwrap();
    let mut process = Running::start(&mut command(&flags(&anvil, &data)));
    until("the copy", async || signed_in(&record).filter(|count| *count == 3)).await;
    process.child.kill().await.unwrap();
    // The store is still the first release's, which may sign more.
    db.execute_batch("INSERT INTO signed_blocks VALUES (5, 4, zeroblob(32)); COMMIT").unwrap();
    drop(db);

    let (api, _process) = start(&flags(&anvil, &data)).await;
    assert_remembers(&api, &anvil).await;
    assert_eq!(api.sign(4).await["error"]["code"], -32014);
}

#[tokio::test]
async fn a_released_store_that_is_damaged_or_gone_is_refused() {
    let anvil = chain().await;
    for (bytes, cause) in [(&[7; 8192][..], "a prover must keep"), (&[], "is missing")] {
        let data = released();
        fs::remove_file(data.path().join("store.sqlite-wal")).unwrap();
        fs::write(data.path().join(STORE), bytes).unwrap();
        assert_refused(&flags(&anvil, &data), cause).await;
    }
}

#[tokio::test]
async fn a_prover_without_its_record_is_unhealthy_signs_nothing_and_does_not_start() {
    let (anvil, data) = (chain().await, tempfile::tempdir().unwrap());
    let (flags, record) = (flags(&anvil, &data), data.path().join(RECORD));
    let (api, mut process) = start(&flags).await;
    assert!(api.sign(1).await["result"].is_object());
    let whole = fs::read(&record).unwrap();
    fs::remove_file(&record).unwrap();
    api.health(503, "is missing").await;
    assert_contains(&api.sign(1).await["error"]["message"], "is missing");
    assert_eq!(api.prove(super::CHAIN, 1, 0).await["status"], "error");
    fs::write(&record, whole).unwrap();
    api.health(200, "").await;
    process.child.kill().await.unwrap();

    fs::write(&record, [7; 8192]).unwrap();
    assert_refused(&flags, "it signs nothing").await;
    fs::remove_file(&record).unwrap();
    assert_refused(&flags, "is missing").await;
}
