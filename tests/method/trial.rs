//! Runs the search on a problem whose best cost is known from trying every setting.

use crate::random::{Sample, conic_solver, sample};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ropf_grid::check::check;
use ropf_grid::controls::Assignment;
use ropf_grid::options::{ConicSolver, Method, Options};
use ropf_grid::outcome::{Outcome, Status, StopReason};
use ropf_grid::problem::Problem;
use ropf_search::Search;
use ropf_tasks::executor::Job;
use ropf_tasks::instance::Instance;
use ropf_tasks::knot::Knot;
use ropf_tasks::lifted::{CliqueCap, Domain, Narrowing};
use ropf_tasks::patch::Shape;
use ropf_tasks::task::{Dispatched, Task, TaskError, TaskResult};
use ropf_tasks::wire;
use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, OnceLock};

/// Ipopt may pass a limit by 1e-9, and so be a little cheaper than any exact solution.
const NLP_SLACK: f64 = 1e-7;
/// A solution within this share of the best cost counts as the best.
const NEAR_BEST: f64 = 1e-4;
/// What each knot adds to a task on the clock, so that the search does not take them to be free.
const KNOT_SECONDS: f64 = 0.1;

pub struct Trial {
    seed: u64,
    pub instance: Arc<Instance>,
    pub best: f64,
    /// By their tasks' encodings. A task is a pure function, and runs have many in common.
    results: Mutex<HashMap<Vec<u8>, TaskResult>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    pub method: Method,
    pub gap_percent: f64,
    /// Results come in any order, twice or not at all, and the search is often replaced by its
    /// checkpoint.
    pub has_faults: bool,
    /// The search is not told of the best solutions. It claims no bound above its own solution, so
    /// only then can a wrong proof show.
    pub hides_best: bool,
    /// Every task of this kind fails, which leaves more to the others.
    pub failing_kind: Option<&'static str>,
    pub task_seconds: f64,
    pub most_tasks: usize,
}

impl Default for Conditions {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            gap_percent: 0.001,
            has_faults: false,
            hides_best: true,
            failing_kind: None,
            task_seconds: 0.01,
            most_tasks: 150,
        }
    }
}

/// What some runs did, to show that they put a part of the method to the test.
#[derive(Debug, Default)]
pub struct Tally {
    pub kinds: BTreeSet<&'static str>,
    /// Runs whose bound came near the best cost.
    pub sharp_bounds: usize,
    /// Solves of nodes within limits that a tightening gave.
    pub tightened_nodes: usize,
    /// Solves with cuts on clusters.
    pub cluster_solves: usize,
    /// Solves over a domain in which prices have narrowed some excess.
    pub narrowed_solves: usize,
    /// Solves with knots that proved more than the root before them.
    pub raising_knots: usize,
    /// Stars and forks in tasks that the search chose.
    pub stars: usize,
    pub forks: usize,
    /// Regions that added to the bound.
    pub raising_regions: usize,
    last_root_bound: f64,
}

impl Trial {
    pub fn new(seed: u64, sample: Sample) -> Self {
        Self::with_cliques(seed, sample, CliqueCap::Wide)
    }

    pub fn with_cliques(seed: u64, sample: Sample, cap: CliqueCap) -> Self {
        let cap = if conic_solver(seed) == ConicSolver::Clarabel { CliqueCap::Narrow } else { cap };
        let instance = Arc::new(Instance::new(sample.problem.clone()).with_clique_cap(cap));
        Self {
            seed,
            best: enumerated_best(&instance, &sample),
            instance,
            results: Mutex::default(),
        }
    }

    /// That of `sample(seed)`, which all tests share.
    pub fn shared(seed: u64) -> &'static Self {
        static TRIALS: [OnceLock<Trial>; 130] = [const { OnceLock::new() }; _];
        TRIALS[seed as usize].get_or_init(|| Self::new(seed, sample(seed)))
    }

    pub fn problem(&self) -> &Problem {
        self.instance.problem()
    }

    fn result_of(&self, task: &Task) -> TaskResult {
        let key = wire::encode(task);
        if let Some(result) = self.results.lock().unwrap().get(&key) {
            return result.clone();
        }
        let job = Job::new(self.instance.clone(), task.clone(), conic_solver(self.seed));
        let result = ropf_worker::execute(&job).unwrap();
        self.results.lock().unwrap().insert(key, result.clone());
        result
    }

    /// Asserts that no bound on the way passes the best cost.
    pub fn run(&self, conditions: Conditions, tally: &mut Tally) -> Outcome {
        let outcome = self.search(conditions, tally);
        let label = format!("seed {}, {conditions:?}", self.seed);
        assert_ne!(outcome.status, Status::Infeasible, "{label}");
        assert!(!outcome.do_bounds_cross, "{label}");
        let bounds: Vec<_> =
            outcome.history.iter().filter_map(|moment| moment.lower_bound).collect();
        assert!(bounds.is_sorted(), "{label}: the bound fell in {bounds:?}");
        bounds.iter().for_each(|&bound| self.assert_holds(bound));
        tally.sharp_bounds += usize::from(bounds.iter().any(|&bound| self.is_near_best(bound)));
        outcome
    }

    #[track_caller]
    pub fn assert_holds(&self, bound: f64) {
        let Self { seed, best, .. } = self;
        assert!(bound <= best + NLP_SLACK * best.abs(), "seed {seed}: {bound} passes {best}");
    }

    fn is_near_best(&self, cost: f64) -> bool {
        (cost - self.best).abs() < NEAR_BEST * self.best.abs()
    }

    fn search(&self, conditions: Conditions, tally: &mut Tally) -> Outcome {
        let Conditions { method, gap_percent, .. } = conditions;
        let options = Options { method, gap_percent, ..Options::default() };
        let mut search = Search::new(self.instance.clone(), options);
        let mut faults = conditions.has_faults.then(|| StdRng::seed_from_u64(self.seed));
        let slots = if faults.is_some() { 4 } else { 1 };
        let (mut started, mut tightened) = (Vec::new(), Vec::new());
        for _ in 0..conditions.most_tasks {
            let free = slots - started.len();
            started.extend(std::iter::from_fn(|| search.next_task(slots)).take(free));
            if let Some(reason) = search.stop_reason() {
                return search.outcome(reason);
            }
            assert!(!started.is_empty(), "the search is not over and has nothing to do");
            let next = faults.as_mut().map_or(0, |rng| rng.random_range(0..started.len()));
            let (id, task) = started.swap_remove(next);
            if conditions.failing_kind == Some(task.kind()) {
                search.on_result(id, Err(TaskError::Failed("lost".into())));
                continue;
            }
            let mut result = self.result_of(&task);
            tally.count(&self.instance, &task, &result, &mut tightened);
            if conditions.hides_best
                && cost(&self.instance, &result).is_some_and(|cost| self.is_near_best(cost))
            {
                result = TaskResult::Dispatched(None);
            }
            let knots = knots(&task).len();
            search.pass_time(conditions.task_seconds + KNOT_SECONDS * knots as f64);
            match faults.as_mut().map(|rng| rng.random_range(0..12)) {
                Some(0) => search.on_result(id, Err(TaskError::Failed("lost".into()))),
                Some(1) => search.on_result(id, Ok(TaskResult::Relaxed(Vec::new()))),
                Some(2) => (0..2).for_each(|_| search.on_result(id, Ok(result.clone()))),
                Some(3) => {
                    let mut bytes = Vec::new();
                    ciborium::into_writer(search.checkpoint(), &mut bytes).unwrap();
                    let checkpoint = ciborium::from_reader(&bytes[..]).unwrap();
                    search = Search::resume(self.instance.clone(), checkpoint);
                    started.clear();
                }
                _ => search.on_result(id, Ok(result)),
            }
        }
        search.outcome(StopReason::Cancelled)
    }
}

impl Tally {
    /// `tightened` gathers the limits that the run's tightenings have moved.
    fn count(
        &mut self,
        instance: &Instance,
        task: &Task,
        result: &TaskResult,
        tightened: &mut Vec<Narrowing>,
    ) {
        self.kinds.insert(task.kind());
        for knot in knots(task) {
            *if let Knot::Fork(_) = knot { &mut self.forks } else { &mut self.stars } += 1;
        }
        match (task, result) {
            (Task::Tighten { model, .. }, TaskResult::Tightened(found)) => {
                let moved = found.narrowings.iter().filter(|new| {
                    let range = model.domain.range(instance.problem(), new.quantity);
                    range.intersect(new.allowed()) != range
                });
                tightened.extend(moved);
            }
            (Task::Raise(_), TaskResult::Raised(Some(raised))) => {
                self.raising_regions +=
                    usize::from(raised.gain > 1e-5 * self.last_root_bound.abs());
            }
            (Task::Relax { model, parts, .. }, TaskResult::Relaxed(results)) => {
                let (bound, root) = (results[0].bound, self.last_root_bound);
                match task.kind() {
                    "relaxation" => self.last_root_bound = bound,
                    "knots" => self.raising_knots += usize::from(bound > root + 1e-5 * root.abs()),
                    _ => {}
                }
                // What is proven at the root goes into the model, and never into a part.
                let is_tightened =
                    |part: &&Vec<_>| part.iter().any(|limit| tightened.contains(limit));
                self.tightened_nodes += parts.iter().filter(is_tightened).count();
                let topology = instance.topology(model.formulation.lifting());
                let whole = Domain::of(instance.problem(), topology).map(|whole| whole.excess_pu);
                self.narrowed_solves +=
                    usize::from(whole.as_ref() != Some(&model.domain.excess_pu));
                if model.cuts.iter().any(|cut| cut.0.shape == Shape::Cluster) {
                    self.cluster_solves += parts.len();
                }
            }
            _ => {}
        }
    }
}

fn knots(task: &Task) -> &[Knot] {
    match task {
        Task::Relax { model, .. } => &model.knots,
        Task::Raise(region) => &region.knots,
        _ => &[],
    }
}

pub fn execute(instance: &Arc<Instance>, task: Task) -> TaskResult {
    ropf_worker::execute(&Job::new(instance.clone(), task, ConicSolver::Auto)).unwrap()
}

/// Of the solution in `result`, if it has one that passes the check.
fn cost(instance: &Instance, result: &TaskResult) -> Option<f64> {
    let (TaskResult::Dispatched(Some(Dispatched { candidate, .. }))
    | TaskResult::Reviewed(candidate, _)) = result
    else {
        return None;
    };
    check(instance.problem(), candidate.clone()).ok().map(|solution| solution.cost())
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
    let solved = |assignment| {
        let task = Task::Dispatch { assignment: Some(assignment), start: start.clone() };
        cost(instance, &execute(instance, task))
    };
    assignments.into_iter().filter_map(solved).fold(sample.solution.cost(), f64::min)
}
