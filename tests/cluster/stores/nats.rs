//! What only a shared store must do.

use super::{
    Opened, all_runs, checkpoint, claim, open, open_nats, standing, submission, submit_single,
};
use crate::harness::{Cable, Nats, Store, wait_until};
use ropf_coordinator::store::{Checkpoint, Ending, Heartbeat, Queue, StoreError};
use ropf_proto::v1::{self, RunState};
use std::collections::BTreeSet;
use std::time::Duration;

/// Claims and ends runs until the batch has ended, and gives their ids.
fn work_off(store: &Opened, batch_id: &str) -> Vec<String> {
    let mut ids = Vec::new();
    wait_until("the batch to end", || {
        while let Some(claim) = store.claim(&Queue::Batch(batch_id.into())).unwrap() {
            store.finish(&claim.lease, &Ending::Done(standing("done"))).unwrap();
            ids.push(claim.lease.run_id);
        }
        let v1::Batch { queued, running, .. } = store.batch(batch_id).unwrap();
        queued + running == 0
    });
    ids
}

#[test]
fn each_run_goes_to_one_coordinator_and_a_latecomer_sees_the_same() {
    let kept = Store::nats();
    let stores = [(); 3].map(|()| open(&kept));
    // More than the index reads in one page.
    let ids: Vec<_> = (1000..2100).map(|n| format!("r{n}")).collect();
    stores[0].submit(&submission("b", &ids, None), u64::MAX).unwrap();
    let shares = std::thread::scope(|scope| {
        let threads = stores.each_ref().map(|store| scope.spawn(|| work_off(store, "b")));
        threads.map(|thread| thread.join().unwrap())
    });
    assert!(shares.iter().all(|share| !share.is_empty()));
    let mut claimed = shares.concat();
    claimed.sort();
    assert_eq!(claimed, ids);
    assert_eq!(all_runs(&open(&kept)), all_runs(&stores[1]));
}

#[test]
fn a_cancellation_among_claims_ends_each_run_one_way_for_everyone() {
    let kept = Store::nats();
    let stores = [(); 4].map(|()| open(&kept));
    let (canceller, workers) = stores.split_first().unwrap();
    for round in 0..15 {
        let batch_id = &format!("b{round}");
        let ids: Vec<_> = (100..300).map(|n| format!("{batch_id}-{n}")).collect();
        canceller.submit(&submission(batch_id, &ids, None), u64::MAX).unwrap();
        let ids_in = |state| -> BTreeSet<_> {
            let runs = all_runs(canceller).into_iter();
            runs.filter(|r| r.batch_id == *batch_id && r.state() == state).map(|r| r.id).collect()
        };
        let (cancelled, done) = std::thread::scope(|scope| {
            let spawn = |store| scope.spawn(move || work_off(store, batch_id));
            let threads: Vec<_> = workers.iter().map(spawn).collect();
            while canceller.batch(batch_id).unwrap().done == 0 {}
            canceller.cancel(batch_id).unwrap();
            let cancelled = ids_in(RunState::Cancelled);
            (cancelled, threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect())
        });
        assert_eq!((ids_in(RunState::Cancelled), ids_in(RunState::Done)), (cancelled, done));
    }
    let runs = all_runs(canceller);
    assert!(runs.iter().any(|run| run.state() == RunState::Cancelled));
    assert!(runs.iter().all(|run| run.attempts == u32::from(run.state() == RunState::Done)));
    assert_eq!(all_runs(&open(&kept)), runs);
}

#[test]
fn a_holder_keeps_its_run_while_it_is_heard_and_is_fenced_once_it_was_not() {
    let kept = Store::nats();
    let (first, second) = (open(&kept), open(&kept));
    submit_single(&first, "r1");
    let old = claim(&first, &Queue::Singles).lease;
    first.save(&old, &checkpoint()).unwrap();
    // For longer than the time of a takeover.
    for updates in 1..=70 {
        let progress = Some(v1::Progress { tasks_done: updates.into(), ..Default::default() });
        first.renew(&old, &Heartbeat { progress, updates }).unwrap();
        let run = second.run("r1").unwrap();
        assert_eq!((run.progress, run.revision), (progress, updates.into()));
        assert!(second.claim(&Queue::Singles).unwrap().is_none());
        assert!(second.take_over("r1").unwrap().is_none());
        std::thread::sleep(Duration::from_millis(100));
    }

    wait_until("silence", || second.waiting().unwrap().queues == [Queue::Singles]);
    let new = claim(&second, &Queue::Singles);
    assert_eq!((new.lease.attempt, new.search), (2, Some(vec![7])));
    let late = first.finish(&old, &Ending::Done(standing("old")));
    assert!(matches!(late, Err(StoreError::LeaseLost)));
    second.finish(&new.lease, &Ending::Done(standing("new"))).unwrap();
    assert_eq!(first.result("r1").unwrap().as_deref(), Some("new"));
}

#[test]
fn a_key_that_was_deleted_and_taken_again_names_the_new_run_to_one_that_missed_both() {
    let kept = Store::nats();
    let (first, second) = (open(&kept), open(&kept));
    first.submit(&submission("r1", &["r1"], Some(("k", 1))), 9).unwrap();
    assert_eq!(all_runs(&second)[0].id, "r1");
    first.cancel("r1").unwrap();
    first.delete("r1").unwrap();
    first.submit(&submission("r2", &["r2"], Some(("k", 2))), 9).unwrap();
    assert_eq!(all_runs(&second).into_iter().map(|run| run.id).collect::<Vec<_>>(), ["r2"]);
}

#[test]
fn only_the_last_checkpoint_is_kept_and_deletion_frees_the_rest() {
    let kept = Store::nats();
    let (store, nats) = (open(&kept), kept.server());
    store.submit(&submission("b", &["r1", "r2"], None), 9).unwrap();
    let lease = claim(&store, &Queue::Batch("b".into())).lease;
    for _ in 0..5 {
        store.save(&lease, &checkpoint()).unwrap();
    }
    // The job, the list of runs, a result and a search.
    assert_eq!(nats.messages("ropf_files"), 4);
    store.finish(&lease, &Ending::Done(standing("done"))).unwrap();
    assert_eq!(nats.messages("ropf_files"), 3);

    store.cancel("b").unwrap();
    store.delete("b").unwrap();
    // The format, and the mark of the deletion.
    let streams = ["ropf_files", "ropf_queue", "KV_ropf_runs"];
    assert_eq!(streams.map(|stream| nats.messages(stream)), [0, 0, 2]);
}

#[test]
fn lost_tickets_are_issued_again_and_a_lost_file_harms_only_its_own_run() {
    let kept = Store::nats();
    let (store, nats) = (open(&kept), kept.server());
    store.submit(&submission("b", &["r1", "r2"], None), 9).unwrap();
    submit_single(&store, "r3");
    let queue = Queue::Batch("b".into());
    store.save(&claim(&store, &queue).lease, &checkpoint()).unwrap();
    nats.purge("ropf_queue", "ropf.queue.>");
    nats.purge("ropf_files", "ropf.files.b.r1");

    assert!(matches!(store.result("r1"), Err(StoreError::Damaged(what)) if what.contains("r1")));
    let next = || {
        let claim = claim(&store, &queue);
        store.finish(&claim.lease, &Ending::Failed("enough".into())).unwrap();
        claim.lease.run_id
    };
    assert_eq!(BTreeSet::from([next(), next()]), ["r1", "r2"].map(String::from).into());

    nats.purge("ropf_files", "ropf.files.b.job");
    assert_eq!(all_runs(&open(&kept)).into_iter().map(|run| run.id).collect::<Vec<_>>(), ["r3"]);
}

#[test]
fn a_store_that_was_wiped_and_made_again_is_read_afresh() {
    let mut kept = Store::nats();
    let survivor = open(&kept);
    ["r1", "r2", "r3"].into_iter().for_each(|id| submit_single(&survivor, id));
    assert_eq!(all_runs(&survivor).len(), 3);
    let address = kept.server().address.clone();
    drop(kept);
    assert!(matches!(survivor.run("r1"), Err(StoreError::Backend(_))));

    kept = Store::Nats(Nats::at(address, ""));
    submit_single(&open(&kept), "r4");
    wait_until("the survivor to connect", || survivor.run("r4").is_ok());
    assert_eq!(all_runs(&survivor).len(), 1);
}

#[test]
fn a_batch_gives_up_its_consumer_when_it_ends() {
    let kept = Store::nats();
    let (store, queue) = (open(&kept), Queue::Batch("b".into()));
    store.submit(&submission("b", &["r1", "r2"], None), 9).unwrap();
    let consumers = [(); 2].map(|()| {
        store.finish(&claim(&store, &queue).lease, &Ending::Done(standing("done"))).unwrap();
        kept.server().stream("ropf_queue")["state"]["consumer_count"].as_u64().unwrap()
    });
    assert_eq!(consumers, [1, 0]);
}

#[test]
fn a_full_store_keeps_its_checkpoint_and_is_freed_by_a_deletion() {
    let kept = Store::Nats(Nats::configured("jetstream { max_file_store: 2MB }"));
    let store = open(&kept);
    ["r1", "r2"].into_iter().for_each(|id| submit_single(&store, id));
    let [first, second] = [(); 2].map(|()| claim(&store, &Queue::Singles).lease);
    store.finish(&first, &Ending::Done(standing(&"x".repeat(1_500_000)))).unwrap();
    store.save(&second, &checkpoint()).unwrap();

    let large = Checkpoint { search: vec![1; 1_000_000], ..checkpoint() };
    assert!(matches!(store.save(&second, &large), Err(StoreError::Full)));
    store.renew(&second, &Default::default()).unwrap();
    assert_eq!(store.result("r2").unwrap().as_deref(), Some("so far"));

    // Another user of the server takes the last of its room.
    kept.server().publish("ropf.files.other", &[0; 900_000]);
    assert!(matches!(store.renew(&second, &Default::default()), Err(StoreError::Full)));
    assert!(matches!(open(&kept).run("r3"), Err(StoreError::NotFound(_))));
    store.delete("r1").unwrap();
    store.save(&second, &large).unwrap();
}

#[test]
fn a_distant_coordinator_catches_up_with_a_bucket_that_is_never_quiet() {
    let kept = Store::nats();
    let cable = Cable::with_delay(&kept.server().address, Duration::from_millis(50));
    let (near, far) = (open(&kept), open_nats(&format!("nats://{}", cable.address)));
    submit_single(&near, "r1");
    let lease = claim(&near, &Queue::Singles).lease;
    std::thread::scope(|scope| {
        let ask = |()| (near.run("r1").unwrap(), far.run("r1").unwrap());
        let answers = scope.spawn(move || [(); 3].map(ask));
        for updates in (1..100_000).take_while(|_| !answers.is_finished()) {
            near.renew(&lease, &Heartbeat { progress: None, updates }).unwrap();
        }
        assert!(answers.is_finished(), "there was no answer until the writes stopped");
        assert!(answers.join().unwrap().iter().all(|(near, far)| near.revision <= far.revision));
    });
}
