//! A simulation: the real search and its real tasks, on any number of workers with a virtual clock.
//!
//! Tasks run one at a time. Each ends its measured time and two messages after it was handed out,
//! and the search's own time holds up every worker. The workers share one problem, so each is
//! charged the time to lay out what a real one would have to.

use ropf_files::case::Case;
use ropf_grid::options::{ConicSolver, Options};
use ropf_grid::outcome::Phase;
use ropf_grid::study::Study;
use ropf_search::{Search, TaskId};
use ropf_tasks::executor::{Executor, Job};
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::Lifting;
use ropf_tasks::region::Basis;
use ropf_tasks::task::{Task, TaskError, TaskResult};
use ropf_worker::LocalExecutor;
use serde::Serialize;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub struct Args {
    case: PathBuf,
    #[arg(long)]
    workers: NonZeroUsize,
    /// Stop once the gap is this narrow, in percent. The search is not told of it
    #[arg(long, default_value_t = 0.0)]
    gap: f64,
    /// Or this long after the root's end, on the virtual clock
    #[arg(long)]
    seconds: f64,
    /// For a task or a result to travel
    #[arg(long)]
    message_seconds: f64,
}

#[derive(Default, Serialize)]
struct Report {
    /// When the root had been bounded.
    root_seconds: Option<f64>,
    /// Seconds, lower bound and upper bound after each task.
    moments: Vec<(f64, Option<f64>, Option<f64>)>,
    /// The share of the workers' time, from the root's end, in which they had a task.
    busy_share: f64,
}

struct Worker {
    /// A thread of its own, so that it starts warm only from its own solves.
    executor: LocalExecutor,
    has_topology: bool,
    basis: Option<Basis>,
}

struct Running {
    worker: Worker,
    result: Result<TaskResult, TaskError>,
}

/// How long it takes to lay out the topology, and the relaxation that regions are cut from.
struct Layouts {
    topology: Duration,
    regions: Option<(Basis, Duration)>,
}

impl Layouts {
    /// What `worker` must spend on them before it can run `task`.
    fn charge(&mut self, worker: &mut Worker, instance: &Arc<Instance>, task: &Task) -> Duration {
        let basis = match task {
            Task::Raise(region) => Some(&region.basis),
            Task::LayOut(basis) => Some(basis),
            _ => None,
        };
        let is_conic = basis.is_some()
            || matches!(task, Task::Relax { .. } | Task::Tighten { .. } | Task::Map { .. });
        let mut owed = self.topology * u32::from(is_conic && !worker.has_topology);
        worker.has_topology |= is_conic;
        if let Some(basis) = basis {
            if self.regions.as_ref().is_none_or(|(last, _)| last != basis) {
                let (_, taken) =
                    execute(worker, instance, Task::LayOut(basis.clone()), Duration::MAX);
                self.regions = Some((basis.clone(), taken));
            }
            let is_new = worker.basis.replace(basis.clone()).as_ref() != Some(basis);
            owed += self.regions.iter().filter(|_| is_new).map(|(_, taken)| *taken).sum();
        }
        owed
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let case = Case::read(&args.case.to_string_lossy(), &std::fs::read(&args.case)?)?;
    let instance = Arc::new(Instance::new(case.problem(&Study::default())?.problem));
    let options = Options { gap_percent: 0.0, time_limit_seconds: f64::MAX, ..Options::default() };
    let start = Instant::now();
    instance.topology(Lifting::Chordal);
    let mut layouts = Layouts { topology: start.elapsed(), regions: None };
    let (mut search, slots) = (Search::new(instance.clone(), options), args.workers.get());
    let worker = |executor| Worker { executor, has_topology: false, basis: None };
    let idle = (0..slots).map(|_| LocalExecutor::new(NonZeroUsize::MIN).map(worker));
    let mut idle = idle.collect::<Result<Vec<_>, _>>()?;
    let mut running = BTreeMap::<(Duration, TaskId), Running>::new();
    let (mut report, mut busy_seconds) = (Report::default(), 0.0);
    let now = |search: &Search| Duration::from_secs_f64(search.progress().seconds);

    while search.stop_reason().is_none() {
        while !idle.is_empty()
            && let Some((id, task)) = timed(&mut search, |search| search.next_task(slots))
            && let Some(mut worker) = idle.pop()
        {
            let owed = layouts.charge(&mut worker, &instance, &task);
            let end = report.root_seconds.map(|root| Duration::from_secs_f64(root + args.seconds));
            let left = end.map_or(Duration::MAX, |end| end.saturating_sub(now(&search)));
            let (result, taken) = execute(&worker, &instance, task, left);
            let taken = owed + taken + Duration::from_secs_f64(2.0 * args.message_seconds);
            running.insert((now(&search) + taken, id), Running { worker, result });
        }
        let Some(((end, id), Running { worker, result })) = running.pop_first() else { break };
        let wait = end.saturating_sub(now(&search)).as_secs_f64();
        if report.root_seconds.is_some() {
            busy_seconds += wait * (slots - idle.len()) as f64;
        }
        search.pass_time(wait);
        timed(&mut search, |search| search.on_result(id, result));
        idle.push(worker);
        let now = search.progress();
        if now.phase != Phase::Relaxing {
            report.root_seconds.get_or_insert(now.seconds);
        }
        report.moments.push((now.seconds, now.lower_bound, now.upper_bound));
        let is_late = report.root_seconds.is_some_and(|root| now.seconds > root + args.seconds);
        if is_late || now.gap_percent().is_some_and(|gap| gap <= args.gap) {
            break;
        }
    }
    let after_root = search.progress().seconds - report.root_seconds.unwrap_or(0.0);
    report.busy_share = busy_seconds / (slots as f64 * after_root).max(f64::MIN_POSITIVE);
    println!("{}", serde_json::to_string(&report)?);
    Ok(())
}

/// Puts the time of `step` on the clock.
fn timed<T>(search: &mut Search, step: impl FnOnce(&mut Search) -> T) -> T {
    let start = Instant::now();
    let value = step(search);
    search.pass_time(start.elapsed().as_secs_f64());
    value
}

/// A task that outlasts the simulation is not run to its end.
fn execute(
    worker: &Worker,
    instance: &Arc<Instance>,
    task: Task,
    most: Duration,
) -> (Result<TaskResult, TaskError>, Duration) {
    let (start, (sender, receiver)) = (Instant::now(), mpsc::channel());
    let job = Job::new(instance.clone(), task, ConicSolver::Auto);
    let cancel = job.cancel.clone();
    worker.executor.spawn(job, Box::new(move |result| drop(sender.send(result))));
    let result = receiver.recv_timeout(most).or_else(|_| {
        cancel.cancel();
        receiver.recv()
    });
    (result.expect("an executor answers every job"), start.elapsed())
}
