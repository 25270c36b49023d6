//! Decides which run starts next.
//!
//! Each batch is a queue, and all single runs together are one. The queues share the slots evenly.

use super::{Active, Runs, holder, lock};
use crate::store::{Claim, Queue};
use ropf_common::executor::CancellationToken;
use std::error::Error;
use std::sync::{Arc, mpsc::Receiver};
use std::time::Duration;

/// How soon a new worker, or a run from another coordinator, is noticed.
const POLL: Duration = Duration::from_millis(100);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);
/// That of a main thread, on which `ropf solve` runs the same search.
const STACK_BYTES: usize = 8 << 20;

pub(super) fn run(runs: &Arc<Runs>, wakes: &Receiver<()>) {
    let mut last = None;
    while !runs.is_stopping() {
        match start_next(runs, &mut last) {
            Ok(true) => {}
            Ok(false) => _ = wakes.recv_timeout(POLL),
            Err(error) => {
                tracing::error!(%error, "cannot start a run");
                std::thread::sleep(PAUSE_AFTER_ERROR);
            }
        }
    }
    while !lock(&runs.active).is_empty() {
        let _ = wakes.recv_timeout(POLL);
    }
}

/// Whether it is worth trying again at once.
fn start_next(runs: &Arc<Runs>, last: &mut Option<Queue>) -> Result<bool, Box<dyn Error>> {
    let waiting = runs.store.queues()?;
    runs.bases.keep_only(&waiting);
    let active: Vec<Queue> = {
        let active = lock(&runs.active);
        active.values().filter(|run| run.wants_slots).map(|run| run.queue.clone()).collect()
    };
    let Some(queue) = choose(&waiting, &active, runs.slots(), last.as_ref()) else {
        return Ok(false);
    };
    *last = Some(queue.clone());
    if let Some(claim) = runs.store.claim(queue)? {
        let lease = claim.lease.clone();
        if let Err(error) = start(runs, queue, claim) {
            lock(&runs.active).remove(&lease.run_id);
            runs.store.release(&lease)?;
            return Err(error.into());
        }
    }
    Ok(true)
}

/// The queue with the fewest active runs, and among equals the first after `last`.
///
/// One run more than there are slots may be active, so that a single run never waits for a
/// scenario to end, nor a batch for a single run. They then take turns.
fn choose<'a>(
    waiting: &'a [Queue],
    active: &[Queue],
    slots: usize,
    last: Option<&Queue>,
) -> Option<&'a Queue> {
    let is_single = |queue: &Queue| *queue == Queue::Singles;
    let has_room = |queue: &&Queue| {
        let is_first_of_kind = active.iter().all(|other| is_single(other) != is_single(queue));
        active.len() < slots || (slots > 0 && is_first_of_kind)
    };
    waiting.iter().filter(has_room).min_by_key(|&queue| {
        (active.iter().filter(|&other| other == queue).count(), Some(queue) <= last)
    })
}

fn start(runs: &Arc<Runs>, queue: &Queue, claim: Claim) -> std::io::Result<()> {
    let cancel = CancellationToken::new();
    let active = Active {
        queue: queue.clone(),
        attempt: claim.lease.attempt,
        cancel: cancel.clone(),
        wants_slots: true,
        progress: None,
        updates: 0,
    };
    lock(&runs.active).insert(claim.lease.run_id.clone(), active);
    let (runs, queue) = (runs.clone(), queue.clone());
    let thread = std::thread::Builder::new().name("ropf-run".into()).stack_size(STACK_BYTES);
    thread.spawn(move || holder::hold(&runs, &queue, claim, &cancel)).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn queues(ids: &[&str]) -> Vec<Queue> {
        ids.iter().map(|&id| Queue::of_batch_id(id.into())).collect()
    }

    fn chosen(waiting: &[&str], active: &[&str], slots: usize, last: &str) -> Option<String> {
        let (waiting, last) = (queues(waiting), Queue::of_batch_id(last.into()));
        choose(&waiting, &queues(active), slots, Some(&last)).map(|queue| queue.batch_id().into())
    }

    #[test]
    fn queues_share_the_slots_and_take_turns() {
        assert_eq!(chosen(&["a", "b"], &["b", "b", "a"], 4, "a").unwrap(), "a");
        assert_eq!(chosen(&["", "a", "b"], &[], 1, "a").unwrap(), "b");
        assert_eq!(chosen(&["", "a", "b"], &[], 1, "b").unwrap(), "");
    }

    #[test]
    fn a_full_house_admits_only_the_first_of_its_kind() {
        assert_eq!(chosen(&["", "a"], &["a", "a"], 2, "").unwrap(), "");
        assert_eq!(chosen(&["", "a"], &["", ""], 2, "a").unwrap(), "a");
        assert_eq!(chosen(&["", "a", "b"], &["a", ""], 2, ""), None);
        assert_eq!(chosen(&["", "a"], &[], 0, ""), None);
    }
}
