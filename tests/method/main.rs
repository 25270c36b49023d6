//! The search with real tasks, on random problems whose every setting can be tried.

mod random;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use random::{Sample, sample};
use ropf_common::check::check;
use ropf_common::controls::Assignment;
use ropf_common::executor::{CancellationToken, Job, TaskError};
use ropf_common::options::{Method, Options, PaperOptions};
use ropf_common::outcome::{Outcome, Status, StopReason};
use ropf_common::problem::Instance;
use ropf_common::task::{Task, TaskResult};
use ropf_coordinator::search::Search;
use std::collections::BTreeSet;
use std::sync::Arc;

const MOST_TASKS: usize = 150;
/// Ipopt may pass a limit by 1e-9, and so be a little cheaper than any exact solution.
const NLP_SLACK: f64 = 1e-7;

fn methods() -> [Method; 3] {
    let misocp = PaperOptions { envelopes: false, rounds: 0, ..PaperOptions::default() };
    [Method::Auto, Method::Paper(PaperOptions::default()), Method::Paper(misocp)]
}

fn execute(instance: &Arc<Instance>, task: Task) -> Result<TaskResult, TaskError> {
    ropf_worker::execute(&Job {
        instance: instance.clone(),
        task,
        cancel: CancellationToken::new(),
    })
}

/// The least cost over every assignment, each solved from the sample's own point.
fn enumerated_best(instance: &Arc<Instance>, sample: &Sample) -> f64 {
    let mut assignments = vec![Assignment::new()];
    for control in &sample.problem.controls.list {
        let extended = |head: &Assignment| -> Vec<Assignment> {
            control
                .all_levels()
                .iter()
                .map(|level| head.iter().copied().chain([level]).collect())
                .collect()
        };
        assignments = assignments.iter().flat_map(extended).collect();
    }
    let start = Some(Arc::new(sample.solution.candidate().point.clone()));
    let cost = |assignment| match execute(
        instance,
        Task::Dispatch { assignment: Some(assignment), start: start.clone() },
    ) {
        Ok(TaskResult::Dispatched(Some(found))) => {
            check(&sample.problem, found.candidate).ok().map(|solution| solution.cost())
        }
        _ => None,
    };
    assignments.into_iter().filter_map(cost).fold(sample.solution.cost(), f64::min)
}

/// With `faults`, results come in any order, twice or not at all, and the search is often replaced
/// by its checkpoint. Adds the kind of each task to `kinds`.
fn run(
    instance: &Arc<Instance>,
    method: Method,
    mut faults: Option<StdRng>,
    kinds: &mut BTreeSet<&str>,
) -> Outcome {
    let options = Options { method, gap_percent: 0.001, ..Options::default() };
    let mut search = Search::new(instance.clone(), options);
    let slots = if faults.is_some() { 4 } else { 1 };
    let mut started = Vec::new();
    for _ in 0..MOST_TASKS {
        let free = slots - started.len();
        started.extend(std::iter::from_fn(|| search.next_task(slots)).take(free));
        if let Some(reason) = search.stop_reason() {
            return search.outcome(reason);
        }
        assert!(!started.is_empty(), "the search is not over and has nothing to do");
        let next = faults.as_mut().map_or(0, |rng| rng.random_range(0..started.len()));
        let (id, task) = started.swap_remove(next);
        kinds.insert(task.kind());
        let result = execute(instance, task);
        search.pass_time(0.01);
        match faults.as_mut().map(|rng| rng.random_range(0..12)) {
            Some(0) => search.on_result(id, Err(TaskError::Failed("lost".into()))),
            Some(1) => search.on_result(id, Ok(TaskResult::Relaxed(Vec::new()))),
            Some(2) => (0..2).for_each(|_| search.on_result(id, result.clone())),
            Some(3) => {
                let mut bytes = Vec::new();
                ciborium::into_writer(search.checkpoint(), &mut bytes).unwrap();
                search =
                    Search::resume(instance.clone(), ciborium::from_reader(&bytes[..]).unwrap());
                started.clear();
            }
            _ => search.on_result(id, result),
        }
    }
    search.outcome(StopReason::Cancelled)
}

fn assert_valid(outcome: &Outcome, best: f64, label: &str) {
    assert_ne!(outcome.status, Status::Infeasible, "{label}");
    let bounds: Vec<_> = outcome.history.iter().filter_map(|moment| moment.lower_bound).collect();
    assert!(bounds.is_sorted(), "{label}: the bound fell in {bounds:?}");
    assert!(
        bounds.iter().all(|&bound| bound <= best + NLP_SLACK * best.abs()),
        "{label}: {bounds:?} passes {best}"
    );
}

#[test]
fn no_bound_passes_the_best_of_all_settings() {
    let (mut kinds, mut closed) = (BTreeSet::new(), 0);
    for seed in 0..60 {
        let sample = sample(seed);
        let instance = Arc::new(Instance::new(sample.problem.clone()));
        let best = enumerated_best(&instance, &sample);
        for method in methods() {
            let outcome = run(&instance, method, None, &mut kinds);
            assert_valid(&outcome, best, &format!("seed {seed}, {method:?}"));
            closed += usize::from(method == Method::Auto && outcome.status == Status::Optimal);
        }
    }
    assert!(closed >= 45, "only {closed} gaps closed, so the bounds were not put to the test");
    let expected = ["dive", "milp", "nlp", "nodes", "relaxation", "separation", "tightening"];
    assert!(expected.iter().all(|kind| kinds.contains(kind)), "only {kinds:?} ran");
}

#[test]
fn lost_repeated_and_reordered_results_leave_the_bound_valid() {
    let mut failed = 0;
    for seed in 100..130 {
        let sample = sample(seed);
        let instance = Arc::new(Instance::new(sample.problem.clone()));
        let best = enumerated_best(&instance, &sample);
        for method in methods() {
            let outcome =
                run(&instance, method, Some(StdRng::seed_from_u64(seed)), &mut BTreeSet::new());
            assert_valid(&outcome, best, &format!("seed {seed}, {method:?}"));
            failed += outcome.tasks_failed;
        }
    }
    assert!(failed > 100, "only {failed} tasks failed");
}

#[test]
fn a_solution_that_fails_the_check_is_not_taken() {
    let instance = Arc::new(Instance::new(sample(0).problem));
    let mut search = Search::new(instance.clone(), Options::default());
    let (id, task) = search.next_task(1).unwrap();
    let Ok(TaskResult::Dispatched(Some(mut found))) = execute(&instance, task) else {
        panic!("the first task is an NLP")
    };
    found.candidate.point.pg_pu.iter_mut().for_each(|output| *output -= 0.01);
    search.on_result(id, Ok(TaskResult::Dispatched(Some(found))));
    assert_eq!(search.progress().upper_bound, None);
    assert_eq!(search.progress().tasks_done, 1);
}
