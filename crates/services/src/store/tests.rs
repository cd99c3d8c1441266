use crosstie_messaging::Error::DataDirBusy;

use super::*;

#[test]
fn a_store_in_use_or_from_a_newer_release_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let open = || Store::open(Some(directory.path()));
    let store = open().unwrap();
    assert!(matches!(open(), Err(Error::Messaging(DataDirBusy(_)))));
    store.transact(|db| db.pragma_update(None, "user_version", 99)).unwrap();
    drop(store);
    assert!(matches!(open(), Err(Error::NewerStore { found: 99, .. })));
}

#[test]
fn pruning_takes_only_old_delivered_messages_that_every_index_has_passed() {
    let store = Store::open(None).unwrap();
    let run = |sql: &str| store.transact(|db| db.execute_batch(sql)).unwrap();
    // Old, undelivered, delivered lately, and resent lately.
    for (index, (key, time)) in [(1, 10), (2, 10), (3, 10), (4, 10), (4, 900)].iter().enumerate() {
        run(&format!(
            "INSERT INTO events VALUES ({key}, 0, 1, 1, {index}, {time}, 0, 0, 0, 0, 0, 0, NULL, NULL)"
        ));
    }
    for (key, time) in [(1, 20), (3, 900), (4, 20)] {
        run(&format!(
            "INSERT INTO events VALUES ({key}, 1, 2, 1, {key}, {time}, 0, 0, 0, 0, 0, NULL, NULL, NULL)"
        ));
    }
    run(
        "INSERT INTO queue VALUES (2, 0, 1, 0, 0, 0, NULL); INSERT INTO recent_blocks VALUES (2, 9, 0, 1000)",
    );
    assert_eq!(store.prune_events(&[1, 2], 100).unwrap(), 0);
    run("INSERT INTO recent_blocks VALUES (1, 9, 0, 1000)");
    assert_eq!(store.prune_events(&[1, 2], 100).unwrap(), 2);
    let sql = "SELECT group_concat(log_index ORDER BY log_index) FROM events WHERE NOT is_end";
    let left: String = store.read(|db| db.query_row(sql, [], |row| row.get(0))).unwrap();
    assert_eq!(left, "1,2,3,4");
}
