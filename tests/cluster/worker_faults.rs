//! Runs that go on while their workers are killed, frozen, drained or poisoned.

use crate::harness::{
    Cluster, Process, Proxy, Signal, Tamper, grid_case, ropf, succeed, wait_until,
};
use ropf_files::result::RunResult;
use ropf_grid::outcome::StopReason;
use ropf_proto::v1::WorkerState;
use ropf_proto::worker::ExecuteRequest;
use ropf_tasks::task::Task;
use ropf_tasks::wire;
use std::sync::{Arc, Mutex};
use tonic::Status;

/// A timeout that no load on the machine reaches, with retries that are still prompt.
const PATIENT: [&str; 2] = ["--worker-timeout", "20"];

/// A run that cannot end by itself, so that every fault strikes while it is under way.
struct LongRun {
    cluster: Cluster,
    case: String,
    id: String,
}

impl LongRun {
    /// Returns once each worker has done some of it.
    fn start(workers: &[&Process], args: &[&str]) -> Self {
        let urls: Vec<_> = workers.iter().map(|worker| worker.url.as_str()).collect();
        let cluster = Cluster::over(&urls, args);
        let case = grid_case(cluster.folder(), 5);
        let id = cluster.submit(&case, &["--gap", "0", "--time-limit", "3600"]);
        let run = Self { cluster, case, id };
        urls.iter().for_each(|url| run.await_result_from(url));
        run
    }

    fn await_result_from(&self, url: &str) {
        let before = self.cluster.worker(url).tasks_done;
        wait_until("a result", || self.cluster.worker(url).tasks_done > before);
    }

    fn await_state(&self, url: &str, state: WorkerState) {
        wait_until(state.as_str_name(), || self.cluster.worker(url).state() == state);
    }

    /// Freezes `worker`, and returns once a task is stuck at it.
    fn freeze(&self, worker: &mut Process) {
        worker.signal(Signal::STOP);
        // Its last result may be on its way, so the same task must be seen there twice.
        let mut before = None;
        wait_until("a task to stick", || {
            let now = self.cluster.worker(&worker.url);
            now.running_tasks == 1 && before.replace(now.tasks_done) == Some(now.tasks_done)
        });
    }

    fn metric(&self, name: &str, label: &str) -> f64 {
        self.cluster.coordinator.metric(name, label)
    }

    fn await_retries(&self, count: f64) {
        self.cluster.coordinator.await_metric("ropf_task_retries_total", "lost", |n| n >= count);
    }

    /// Cancels the run once it has both bounds, and checks what it leaves.
    fn conclude(self) {
        let Self { cluster, case, id } = &self;
        wait_until("both bounds", || cluster.run(id).progress.unwrap().gap_percent.is_some());
        succeed(&mut cluster.command(&["cancel", id]));
        let result = cluster.finish(id, case);
        assert_eq!((result.stop_reason, result.tasks_failed), (StopReason::Cancelled, 0));
        assert_alone_and_consistent(cluster, &result, case);
        for gauge in ["ropf_tasks_running", "ropf_tasks_queued"] {
            cluster.coordinator.await_metric(gauge, "", |tasks| tasks == 0.0);
        }
    }
}

/// There was one run, started once, and its bounds and those of a local solve do not cross.
fn assert_alone_and_consistent(cluster: &Cluster, result: &RunResult, case: &str) {
    assert_eq!(cluster.runs().iter().map(|run| run.attempts).collect::<Vec<_>>(), [1]);
    let args = ["solve", case, "--method", "paper", "--controls", "paper", "--json", "-"];
    let local = RunResult::from_json(&succeed(ropf(&args).args(["--max-nodes", "1"]))).unwrap();
    assert!(result.lower_bound.unwrap() <= local.upper_bound.unwrap());
    assert!(local.lower_bound.unwrap() <= result.upper_bound.unwrap());
}

#[test]
fn a_killed_workers_task_is_retried_on_the_other() {
    let (mut victim, survivor) = (Process::worker(&[]), Process::worker(&[]));
    let run = LongRun::start(&[&victim, &survivor], &PATIENT);
    run.freeze(&mut victim);
    victim.kill();

    run.await_retries(1.0);
    run.await_state(&victim.url, WorkerState::Down);
    assert!(!run.cluster.worker(&victim.url).error.contains("no heartbeat"));
    run.await_result_from(&survivor.url);
    assert_eq!(run.metric("ropf_slots", ""), 1.0);
    run.conclude();
}

#[test]
fn a_frozen_worker_loses_its_task_and_rejoins_when_it_thaws() {
    let (mut frozen, mut other) = (Process::worker(&[]), Process::worker(&[]));
    // The other is away at first, so that the frozen one is sure to have a task within the timeout.
    other.kill();
    let run = LongRun::start(&[&frozen], &["--worker", &other.url, "--worker-timeout", "4"]);
    run.freeze(&mut frozen);
    let other = Process::worker_at(other.address(), &[]);

    run.await_retries(1.0);
    run.await_state(&frozen.url, WorkerState::Down);
    assert_eq!(run.cluster.worker(&frozen.url).error, "no heartbeat for 4 s");
    run.await_result_from(&other.url);
    frozen.signal(Signal::CONT);
    run.await_result_from(&frozen.url);
    run.conclude();
}

#[test]
fn with_every_worker_killed_a_run_waits_for_a_new_one() {
    let mut workers = [Process::worker(&[]), Process::worker(&[])];
    let run = LongRun::start(&workers.each_ref(), &PATIENT);
    run.freeze(&mut workers[0]);
    workers.iter_mut().for_each(Process::kill);

    run.await_retries(1.0);
    wait_until("the run to say so", || run.cluster.run(&run.id).is_waiting_for_workers);
    assert_eq!(run.metric("ropf_workers", "down"), 2.0);
    assert!(run.metric("ropf_tasks_queued", "") >= 1.0);

    let successor = Process::worker_at(workers[1].address(), &[]);
    run.await_result_from(&successor.url);
    assert_eq!(successor.metric("ropf_worker_problems_received_total", ""), 1.0);
    wait_until("the run to go on", || !run.cluster.run(&run.id).is_waiting_for_workers);
    run.conclude();
}

#[test]
fn sigterm_lets_a_worker_finish_its_task() {
    let args = ["--drain-timeout", "600"];
    let (mut leaving, other) = (Process::worker(&args), Process::worker(&[]));
    let run = LongRun::start(&[&leaving, &other], &PATIENT);
    // The signal may land between two tasks, and then a new worker takes its turn.
    wait_until("SIGTERM to meet a running task", || {
        run.await_result_from(&leaving.url);
        run.freeze(&mut leaving);
        let done_before = run.cluster.worker(&leaving.url).tasks_done;
        leaving.signal(Signal::TERM);
        leaving.signal(Signal::CONT);
        assert_eq!(leaving.wait().code(), Some(0));
        assert_eq!(leaving.await_record("drained")["unfinished"], 0);
        run.await_state(&leaving.url, WorkerState::Down);
        if leaving.await_record("draining")["running"] == 0 {
            leaving = Process::worker_at(leaving.address(), &args);
            return false;
        }
        assert!(run.cluster.worker(&leaving.url).tasks_done > done_before);
        true
    });
    run.await_result_from(&other.url);
    assert_eq!(run.metric("ropf_task_retries_total", "lost"), 0.0);
    run.conclude();
}

/// Kills the worker whenever it is sent the run's first separation, and starts another.
struct Poison(Mutex<Victim>);

struct Victim {
    worker: Process,
    task: Option<Task>,
    deaths: u32,
}

impl Tamper for Poison {
    fn request(&self, request: &ExecuteRequest) -> Result<(), Status> {
        let task: Task = wire::decode(&request.task).unwrap();
        let mut victim = self.0.lock().unwrap();
        if task.kind() != "separation" || *victim.task.get_or_insert(task.clone()) != task {
            return Ok(());
        }
        victim.worker.kill();
        victim.worker = Process::worker_at(victim.worker.address(), &[]);
        victim.deaths += 1;
        Err(Status::unavailable("the worker died"))
    }
}

#[test]
fn a_task_that_kills_its_workers_is_given_up_and_the_run_goes_on() {
    let worker = Process::worker(&[]);
    let url = worker.url.clone();
    let poison = Arc::new(Poison(Mutex::new(Victim { worker, task: None, deaths: 0 })));
    let proxy = Proxy::start(&url, poison.clone());
    let cluster = Cluster::over(&[&proxy.url], &[]);
    let case = grid_case(cluster.folder(), 3);
    let id = cluster.submit(&case, &["--method", "paper", "--gap", "0", "--rounds", "1"]);

    let result = cluster.finish(&id, &case);
    assert_eq!((poison.0.lock().unwrap().deaths, result.tasks_failed), (3, 1));
    assert_eq!(result.stop_reason, StopReason::MethodFinished);
    assert_eq!(cluster.coordinator.metric("ropf_tasks_total", "failed"), 1.0);
    assert_alone_and_consistent(&cluster, &result, &case);
}

#[test]
fn a_screening_that_loses_a_worker_has_each_outage_once() {
    let [mut doomed, other] = [(); 2].map(|()| Process::worker(&[]));
    let cluster = Cluster::over(&[&doomed.url, &other.url], &PATIENT);
    let args =
        ["screen", &grid_case(cluster.folder(), 12), "--contingencies", "all", "--json", "-"];
    let outages = |json: &[u8]| {
        serde_json::from_slice::<serde_json::Value>(json).unwrap()["contingencies"].clone()
    };
    wait_until("both workers", || {
        cluster.workers().iter().all(|one| one.state() == WorkerState::Ready)
    });

    // Frozen, it takes a batch and never answers.
    doomed.signal(Signal::STOP);
    let screening = cluster.command(&args).stdout(std::process::Stdio::piped()).spawn().unwrap();
    wait_until("a stuck batch", || cluster.worker(&doomed.url).running_tasks == 1);
    doomed.kill();
    let there = screening.wait_with_output().unwrap();
    assert!(there.status.success());
    assert_eq!(outages(&there.stdout), outages(succeed(&mut ropf(&args)).as_bytes()));
    cluster.coordinator.await_metric("ropf_task_retries_total", "lost", |retries| retries >= 1.0);
}
