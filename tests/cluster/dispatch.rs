//! Which worker gets a task, and when. See `harness::staged`.

use crate::harness::staged::{Coordinator, Stage, instance};
use crate::harness::{PATIENCE, Proxy, Tamper, fresh_address, wait_for, wait_until};
use ropf_coordinator::dispatch::{Resolver, WorkerState};
use ropf_proto::worker::{ExecuteRequest, ExecuteResponse, Heartbeat, execute_response::Answer};
use ropf_tasks::executor::{CancellationToken, Executor};
use ropf_tasks::task::TaskError;
use std::collections::HashSet;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tonic::Status;

#[test]
fn a_problem_goes_to_each_worker_once_and_again_only_when_evicted() {
    let stage = Stage::new();
    let workers = [stage.worker(8), stage.worker(1)];
    let coordinator = Coordinator::over(&[&workers[0].url, &workers[1].url, &workers[0].url], 9);
    // Each round fills every slot at once.
    for (problem, uploads) in [(0, 2.0), (0, 2.0), (1, 4.0), (0, 5.0)] {
        let pending: Vec<_> = (0..9).map(|n| coordinator.spawn_on(instance(problem), n)).collect();
        let started: Vec<_> = (0..9).map(|_| stage.next()).collect();
        for task in started {
            assert_eq!(task.job.instance.problem(), instance(problem).problem());
            task.finish();
        }
        pending.into_iter().for_each(|task| task.assert_done());
        assert_eq!(coordinator.metric("ropf_problem_uploads_total", ""), uploads);
    }
    assert_eq!(coordinator.retries(""), 0.0);
    assert_eq!(coordinator.metric("ropf_task_seconds_count", ""), 36.0);
}

#[test]
fn tasks_pass_a_slow_one_in_the_order_that_they_came() {
    let stage = Stage::new();
    let workers = [stage.worker(1), stage.worker(1)];
    let coordinator = Coordinator::over(&[&workers[0].url, &workers[1].url], 2);
    let slow = coordinator.spawn(100);
    let slow_at = stage.next();
    let quick: Vec<_> = (0..20).map(|number| coordinator.spawn(number)).collect();
    wait_until("a queue", || coordinator.metric("ropf_tasks_queued", "") == 19.0);
    for (number, pending) in (0..).zip(quick) {
        let started = stage.next();
        assert_eq!(started.number(), number);
        assert_ne!(started.worker, slow_at.worker);
        started.finish();
        pending.assert_done();
    }
    slow_at.finish();
    slow.assert_done();
    assert_eq!(coordinator.retries(""), 0.0);
}

#[test]
fn a_task_may_outlast_the_timeout_while_its_worker_lives() {
    let stage = Stage::new();
    let worker = stage.worker(1);
    let coordinator = Coordinator::new(&["--worker", &worker.url, "--worker-timeout", "4"], None);
    let pending = coordinator.spawn(1);
    let started = stage.next();
    std::thread::sleep(Duration::from_secs(5));
    started.finish();
    pending.assert_done();
    assert_eq!(coordinator.metric("ropf_workers_lost_total", ""), 0.0);
}

#[test]
fn a_cancelled_task_keeps_its_slot_until_it_stops() {
    let stage = Stage::new();
    let worker = stage.worker(1);
    let coordinator = Coordinator::over(&[&worker.url], 1);
    let first = coordinator.spawn(1);
    let started = stage.next();
    let second = coordinator.spawn(2);
    first.cancel.cancel();
    assert_eq!(first.error(), TaskError::Cancelled);
    wait_until("the worker to cancel", || started.job.cancel.is_cancelled());
    wait_until("a refusal", || coordinator.retries("busy") > 0.0);
    assert!(stage.is_quiet());

    started.finish();
    stage.next().finish();
    second.assert_done();
    assert_eq!(coordinator.retries(""), 1.0, "a busy worker is not polled");
}

#[test]
fn a_task_does_not_wait_behind_another_coordinators() {
    let stage = Stage::new();
    let (shared, own) = (stage.worker(1), stage.worker(1));
    let other = Coordinator::over(&[&shared.url], 1);
    let _held = other.spawn(100);
    let held = stage.next();

    let coordinator = Coordinator::over(&[&shared.url, &own.url], 2);
    let pending = [coordinator.spawn(1), coordinator.spawn(2)];
    for _ in &pending {
        let started = stage.next();
        assert_eq!(started.worker, own.url);
        started.finish();
    }
    pending.into_iter().for_each(|task| task.assert_done());
    drop(other);
    wait_until("the caller's end to cancel its task", || held.job.cancel.is_cancelled());
}

#[test]
fn coordinators_with_work_take_turns_at_a_worker() {
    let stage = Stage::new();
    let worker = stage.worker(1);
    let [first, second] = [(); 2].map(|()| Coordinator::over(&[&worker.url], 1));
    let mut pending: Vec<_> = (0..100).map(|number| first.spawn(number)).collect();
    let mut started = stage.next();
    pending.extend((100..200).map(|number| second.spawn(number)));
    wait_until("a refusal", || second.retries("busy") > 0.0);

    let mut turns_of_second = 0;
    for _ in 0..100 {
        started.finish();
        started = stage.next();
        turns_of_second += u32::from(started.number() >= 100);
    }
    assert!((20..=80).contains(&turns_of_second), "{turns_of_second}");
}

#[test]
fn with_no_worker_tasks_wait_and_can_be_cancelled() {
    let stage = Stage::new();
    let worker = stage.worker(1);
    let (coordinator, address) = (Coordinator::over(&[&worker.url], 1), worker.address);
    drop(worker);
    coordinator.await_slots(0);
    assert_eq!(coordinator.pool.workers()[0].state, WorkerState::Down);

    let (unwanted, wanted) = (coordinator.spawn(1), coordinator.spawn(2));
    unwanted.cancel.cancel();
    assert_eq!(unwanted.error(), TaskError::Cancelled);
    assert_eq!(coordinator.pool.queued(), 1);
    let _worker = stage.worker_at(&address.to_string(), 3, PATIENCE);
    stage.next().finish();
    wanted.assert_done();
    coordinator.await_slots(3);
    assert!(stage.is_quiet());
}

#[test]
fn a_task_that_fails_is_not_retried() {
    let stage = Stage::new();
    let worker = stage.worker(1);
    let coordinator = Coordinator::over(&[&worker.url], 1);
    let pending = coordinator.spawn(1);
    (stage.next().done)(Err(TaskError::Failed("singular".into())));
    assert_eq!(pending.error(), TaskError::Failed("singular".into()));
    assert_eq!((coordinator.retries(""), coordinator.pool.slots()), (0.0, 1));
}

#[test]
fn a_draining_worker_finishes_its_task_and_takes_no_more() {
    let stage = Stage::new();
    let worker = stage.worker(2);
    let coordinator = Coordinator::over(&[&worker.url], 2);
    let pending = coordinator.spawn(1);
    let started = stage.next();
    worker.stop.cancel();
    coordinator.await_slots(0);
    assert_eq!(coordinator.pool.workers()[0].state, WorkerState::Draining);

    let _later = coordinator.spawn(2);
    started.finish();
    pending.assert_done();
    wait_until("the worker to go", || coordinator.pool.workers()[0].state == WorkerState::Down);
    assert!(stage.is_quiet());
    assert_eq!(coordinator.metric("ropf_workers_lost_total", ""), 0.0);
}

#[test]
fn a_task_that_outlasts_any_number_of_drains_is_not_given_up() {
    let stage = Stage::new();
    let workers = [(); 5].map(|()| stage.worker_at(&fresh_address(), 1, Duration::ZERO));
    let coordinator = Coordinator::over(&workers.each_ref().map(|worker| worker.url.as_str()), 5);
    let pending = coordinator.spawn(1);
    for _ in 0..4 {
        let started = stage.next();
        workers.iter().find(|worker| worker.url == started.worker).unwrap().stop.cancel();
        wait_until("the drain to end", || started.job.cancel.is_cancelled());
    }
    stage.next().finish();
    pending.assert_done();
    assert_eq!((coordinator.retries("draining"), coordinator.retries("lost")), (4.0, 0.0));
}

#[test]
fn a_call_that_fails_just_before_a_workers_notice_is_no_loss() {
    struct ShutDown(CancellationToken);
    impl Tamper for ShutDown {
        fn request(&self, _: &ExecuteRequest) -> Result<(), Status> {
            let stop = self.0.clone();
            tokio::spawn(async move {
                tokio::time::sleep(Duration::from_millis(200)).await;
                stop.cancel();
            });
            Err(Status::cancelled("connection closed"))
        }
    }
    let stage = Stage::new();
    let worker = stage.worker(1);
    let proxy = Proxy::start(&worker.url, Arc::new(ShutDown(worker.stop.clone())));
    let coordinator = Coordinator::new(&["--worker", &proxy.url, "--worker-timeout", "300"], None);
    let _pending = coordinator.spawn(1);
    wait_until("a retry", || coordinator.retries("") > 0.0);
    wait_until("the worker to go", || coordinator.pool.workers()[0].state == WorkerState::Down);
    assert_eq!((coordinator.retries("draining"), coordinator.retries("lost")), (1.0, 0.0));
    assert_eq!(coordinator.metric("ropf_workers_lost_total", ""), 0.0);
}

#[test]
fn workers_join_and_leave_with_their_name() {
    let stage = Stage::new();
    let (old, new) = (stage.worker(1), stage.worker(2));
    let records = Arc::new(Mutex::new(Some(HashSet::from([old.address]))));
    let look_ups = Arc::new(Mutex::new(0));
    let resolver: Resolver = {
        let (records, look_ups) = (records.clone(), look_ups.clone());
        Arc::new(move |_| {
            *look_ups.lock().unwrap() += 1;
            let found = records.lock().unwrap().clone().ok_or(io::ErrorKind::TimedOut.into());
            Box::pin(async { found })
        })
    };
    let args = ["--worker-dns", "http://workers.invalid:7071", "--worker-timeout", "5"];
    let coordinator = Coordinator::new(&args, Some(resolver));
    let first = coordinator.spawn(1);
    let started = stage.next();

    *records.lock().unwrap() = None;
    let before = *look_ups.lock().unwrap();
    wait_until("a look-up to fail", || *look_ups.lock().unwrap() >= before + 2);
    assert_eq!(coordinator.pool.slots(), 1);

    *records.lock().unwrap() = Some(HashSet::from([new.address]));
    coordinator.await_slots(2);
    started.finish();
    first.assert_done();
    wait_until("the old worker to go", || coordinator.pool.workers().len() == 1);
    let second = coordinator.spawn(2);
    let started = stage.next();
    assert_eq!(started.worker, new.url);
    started.finish();
    second.assert_done();
}

#[test]
fn a_worker_of_another_build_gets_no_tasks() {
    struct OtherBuild;
    impl Tamper for OtherBuild {
        fn heartbeat(&self, heartbeat: &mut Heartbeat) {
            heartbeat.task_protocol = "0123".into();
        }
    }
    let worker = Stage::new().worker(1);
    let proxy = Proxy::start(&worker.url, Arc::new(OtherBuild));
    let coordinator = Coordinator::new(&["--worker", &proxy.url], None);
    let error = wait_for("a verdict", || coordinator.pool.workers().remove(0).error);
    assert!(error.contains("another build") && error.contains("0123"), "{error}");
    assert_eq!(coordinator.pool.slots(), 0);
}

#[test]
fn a_task_is_given_up_after_three_malformed_answers() {
    struct Garble(Mutex<Vec<Option<Answer>>>);
    impl Tamper for Garble {
        fn response(&self, response: &mut ExecuteResponse) {
            if let Some(Answer::Result(_)) = response.answer
                && let Some(answer) = self.0.lock().unwrap().pop()
            {
                response.answer = answer;
            }
        }
    }
    // The last to be sent claims a list of 2^56 items.
    let endless = [&[0][..], &[0x80; 8], &[1]].concat();
    let answers = vec![Some(Answer::Result(endless.into())), Some(Answer::Refusal(-7)), None];
    let stage = Stage::new();
    let worker = stage.worker(1);
    let proxy = Proxy::start(&worker.url, Arc::new(Garble(Mutex::new(answers))));
    let coordinator = Coordinator::over(&[&proxy.url], 1);

    let pending = coordinator.spawn(1);
    (0..3).for_each(|_| stage.next().finish());
    let error = pending.error().to_string();
    assert!(error.contains("3 workers were lost") && error.contains("malformed"), "{error}");
    let pending = coordinator.spawn(2);
    stage.next().finish();
    pending.assert_done();
}
