//! What every store must do.

use super::*;
use v1::RunState;

fn submission(id: &str, runs: &[&str], key: Option<(&str, u8)>) -> Submission {
    let run =
        |id: &&str| NewRun { id: (*id).into(), name: "n".into(), scenario: None, error: None };
    let key = key.map(|(text, n)| IdempotencyKey { text: text.into(), request_digest: [n; 32] });
    Submission {
        id: id.into(),
        is_batch: runs != [id],
        name: "n".into(),
        key,
        job: v1::Job { name: id.into(), ..Default::default() },
        runs: runs.iter().map(run).collect(),
    }
}

fn standing(json: &str) -> Standing {
    Standing { progress: Default::default(), summary: Default::default(), result_json: json.into() }
}

fn checkpoint() -> Checkpoint {
    Checkpoint { standing: standing("so far"), search: vec![7] }
}

fn claim(store: &dyn RunStore) -> Claim {
    store.claim(&Queue::Singles).unwrap().expect("a run is queued")
}

#[test]
fn a_key_is_answered_when_the_queue_is_full_and_freed_by_deletion() {
    let store = SqliteStore::temporary().unwrap();
    let submit = |id, key| store.submit(&submission(id, &[id], Some(key)), 1);
    assert!(!submit("r1", ("k", 1)).unwrap().is_repeat);
    assert_eq!(submit("r2", ("k", 1)).unwrap(), Receipt { id: "r1".into(), is_repeat: true });
    assert!(matches!(submit("r2", ("k", 2)), Err(StoreError::KeyTaken(id)) if id == "r1"));
    assert!(matches!(submit("r2", ("other", 1)), Err(StoreError::QueueFull { .. })));

    assert!(matches!(store.delete("r1"), Err(StoreError::NotEnded(_))));
    store.cancel("r1").unwrap();
    store.delete("r1").unwrap();
    assert_eq!(submit("r2", ("k", 2)).unwrap(), Receipt { id: "r2".into(), is_repeat: false });
}

#[test]
fn an_old_lease_can_write_nothing() {
    let store = SqliteStore::temporary().unwrap();
    store.submit(&submission("r1", &["r1"], None), 9).unwrap();
    let old = claim(&store).lease;
    store.release(&old).unwrap();
    let new = claim(&store).lease;
    assert!(matches!(store.save(&old, &checkpoint()), Err(StoreError::LeaseLost)));
    store.finish(&new, &Ending::Done(standing("new"))).unwrap();
    for lease in [old, new] {
        let again = store.finish(&lease, &Ending::Done(standing("again")));
        assert!(matches!(again, Err(StoreError::LeaseLost)));
    }
    assert_eq!(store.result("r1").unwrap().as_deref(), Some("new"));
}

#[test]
fn a_batch_is_queued_cancelled_and_deleted_apart_from_the_rest() {
    let store = SqliteStore::temporary().unwrap();
    for (id, runs) in [("b1", &["r1", "r2"][..]), ("b2", &["r3"]), ("r4", &["r4"])] {
        store.submit(&submission(id, runs, None), 9).unwrap();
    }
    let [first, second] = ["b1", "b2"].map(|id| Queue::Batch(id.into()));
    assert_eq!(store.queues().unwrap(), [Queue::Singles, first.clone(), second.clone()]);

    let lease = store.claim(&first).unwrap().unwrap().lease;
    assert_eq!((&*lease.run_id, store.renew(&lease).unwrap()), ("r1", Order::Continue));
    store.cancel("b1").unwrap();
    assert_eq!(store.renew(&lease).unwrap(), Order::Cancel);
    assert_eq!(store.run("r2").unwrap().state(), RunState::Cancelled);
    store.finish(&lease, &Ending::Cancelled(standing("best"))).unwrap();

    assert!(matches!(store.delete("r2"), Err(StoreError::PartOfBatch { .. })));
    assert!(matches!(store.cancel(""), Err(StoreError::NotFound(_))));
    store.delete("b1").unwrap();
    assert!(matches!(store.result("r1"), Err(StoreError::NotFound(_))));
    assert_eq!(store.queues().unwrap(), [Queue::Singles, second]);
}

#[test]
fn reopening_queues_a_running_run_with_its_checkpoint_unless_it_was_cancelled() {
    let folder = tempfile::tempdir().unwrap();
    let store = SqliteStore::open(folder.path()).unwrap();
    store.submit(&submission("r1", &["r1"], None), 9).unwrap();
    store.save(&claim(&store).lease, &checkpoint()).unwrap();
    assert!(matches!(SqliteStore::open(folder.path()), Err(StoreError::InUse)));
    drop(store);

    let store = SqliteStore::open(folder.path()).unwrap();
    let Claim { lease, search, crashes } = claim(&store);
    assert_eq!((lease.attempt, search, crashes), (2, Some(vec![7]), 1));
    store.cancel("r1").unwrap();
    drop(store);

    let store = SqliteStore::open(folder.path()).unwrap();
    assert_eq!(store.run("r1").unwrap().state(), RunState::Cancelled);
    assert_eq!(store.result("r1").unwrap().as_deref(), Some("so far"));
    assert_eq!(store.job("r1").unwrap().name, "r1");
}

#[test]
fn a_store_from_a_later_release_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let database = rusqlite::Connection::open(folder.path().join("runs.sqlite")).unwrap();
    database.pragma_update(None, "user_version", 99).unwrap();
    assert!(matches!(SqliteStore::open(folder.path()), Err(StoreError::TooNew { found: 99, .. })));
}
