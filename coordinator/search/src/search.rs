//! The search of one problem: a strand that raises the bound, and one that improves the settings.

use crate::bounding::Bounding;
use crate::heuristics::Heuristics;
use crate::ledger::Ledger;
use crate::turn::{Ended, Step, TaskId, Turn};
use ropf_grid::check::Solution;
use ropf_grid::options::{ConicSolver, Options};
use ropf_grid::outcome::{Appraisal, Outcome, Phase, Progress, StopReason};
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::CliqueCap;
use ropf_tasks::task::{Task, TaskError, TaskResult};
use serde::{Deserialize, Serialize, Serializer};
use std::collections::BTreeMap;
use std::sync::Arc;

/// So that the log filter `ropf_coordinator` takes in the search.
pub(crate) const LOG: &str = "ropf_coordinator::search";

pub struct Search {
    pub(crate) instance: Arc<Instance>,
    pub(crate) state: Checkpoint,
    /// Tasks that were in flight when the checkpoint was taken.
    pub(crate) to_repeat: Vec<TaskId>,
}

/// All that a search knows. With the problem, it is enough to resume.
///
/// Stores hold it by the names of its fields and variants, at every depth, so those cannot change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    pub(crate) ledger: Ledger,
    pub(crate) method: Bounding,
    pub(crate) heuristics: Heuristics,
    #[serde(serialize_with = "lasting_tasks")]
    pub(crate) in_flight: BTreeMap<TaskId, InFlight>,
    tasks_started: u64,
    topology: [u8; 32],
}

impl Checkpoint {
    /// False if this release numbers nodes and pairs otherwise, so that the ranges would be misread.
    pub fn fits(&self, instance: &Instance) -> bool {
        self.own_instance(instance).is_some()
    }

    /// `instance` with the cliques that the search began with. Release 0.1.0 had narrow ones only.
    fn own_instance(&self, instance: &Instance) -> Option<Instance> {
        let caps = [instance.clique_cap(), CliqueCap::Narrow].into_iter();
        let mut instances = caps.map(|cap| instance.with_clique_cap(cap));
        instances.find(|instance| self.topology == self.method.topology(instance).fingerprint())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct InFlight {
    pub(crate) task: Task,
    started_seconds: f64,
    slots: usize,
    /// None in the checkpoints of release 0.1.0.
    pub(crate) purpose: Option<Purpose>,
}

/// A checkpoint has no account of the root, so a task that works on one would be of no use.
fn lasting_tasks<S: Serializer>(
    all: &BTreeMap<TaskId, InFlight>,
    to: S,
) -> Result<S::Ok, S::Error> {
    let lasts = |(_, flight): &(_, &InFlight)| !flight.task.needs_account();
    all.iter().filter(lasts).collect::<BTreeMap<_, _>>().serialize(to)
}

/// Which part of the search a task is for, and so gets its result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Purpose {
    Bound(Step),
    Improve,
}

impl Purpose {
    /// For a task whose purpose was not stored.
    pub(crate) fn infer(method: &Bounding, id: TaskId, task: &Task) -> Self {
        Self::Bound(match (task, method) {
            (_, Bounding::Auto(auto)) if auto.is_in_tree(id) => Step::Branch,
            (Task::Relax { .. }, _) => Step::BoundRoot,
            (Task::Separate { .. }, _) => Step::Separate,
            (Task::Tighten { .. }, _) => Step::Tighten,
            _ => return Self::Improve,
        })
    }
}

impl Search {
    pub fn new(instance: Arc<Instance>, options: Options) -> Self {
        let instance = match options.conic_solver {
            ConicSolver::Auto => instance,
            ConicSolver::Clarabel => Arc::new(instance.with_clique_cap(CliqueCap::Narrow)),
        };
        let method = Bounding::new(&instance, options.method);
        let heuristics = Heuristics::new(instance.problem(), options.method);
        let ledger = Ledger::new(instance.problem(), options);
        let topology = method.topology(&instance).fingerprint();
        let state = Checkpoint {
            topology,
            ledger,
            method,
            heuristics,
            in_flight: BTreeMap::new(),
            tasks_started: 0,
        };
        let mut search = Self { instance, state, to_repeat: Vec::new() };
        search.update_bounds();
        search
    }

    /// Goes on from `checkpoint`, handing out again the tasks that were in flight.
    pub fn resume(instance: Arc<Instance>, checkpoint: Checkpoint) -> Self {
        let instance = checkpoint.own_instance(&instance).map_or(instance, Arc::new);
        let to_repeat = checkpoint.in_flight.keys().rev().copied().collect();
        Self { instance, state: checkpoint, to_repeat }
    }

    pub fn checkpoint(&self) -> &Checkpoint {
        &self.state
    }

    pub fn instance(&self) -> &Arc<Instance> {
        &self.instance
    }

    /// What its tasks are to be solved with.
    pub fn conic_solver(&self) -> ConicSolver {
        self.state.ledger.conic_solver()
    }

    /// Counts `seconds` more against the time limit.
    pub fn pass_time(&mut self, seconds: f64) {
        self.state.ledger.seconds += seconds;
    }

    /// The most useful task for one of `slots` slots, or none until another result is in.
    pub fn next_task(&mut self, slots: usize) -> Option<(TaskId, Task)> {
        let Checkpoint { ledger, method, heuristics, in_flight, tasks_started, .. } =
            &mut self.state;
        while let Some(id) = self.to_repeat.pop() {
            if let Some(InFlight { task, .. }) = in_flight.get(&id) {
                return Some((id, task.clone()));
            }
        }
        let (id, busy) = (TaskId(*tasks_started), in_flight.len());
        let turn = Turn { instance: &self.instance, ledger, id, slots, busy };
        let phase = method.phase();
        let improve = |task: Option<Task>| Some((Purpose::Improve, task?));
        let mut bound = || method.next_task(turn).map(|(step, task)| (Purpose::Bound(step), task));
        let next = if ledger.is_decided() {
            improve(heuristics.closing_task(self.instance.problem(), ledger))
        } else if heuristics.is_due(turn, phase) {
            improve(heuristics.next_task(turn)).or_else(bound)
        } else {
            bound().or_else(|| improve(heuristics.next_task(turn)))
        };
        let (purpose, task) = match next {
            None if in_flight.is_empty() => {
                improve(heuristics.closing_task(self.instance.problem(), ledger))?
            }
            next => next?,
        };
        *tasks_started += 1;
        let (purpose, started_seconds) = (Some(purpose), ledger.seconds);
        in_flight.insert(turn.id, InFlight { task: task.clone(), started_seconds, slots, purpose });
        Some((turn.id, task))
    }

    /// Takes in a result. One that is repeated, unknown or malformed does no harm.
    pub fn on_result(&mut self, id: TaskId, result: Result<TaskResult, TaskError>) {
        let Checkpoint { ledger, method, heuristics, in_flight, .. } = &mut self.state;
        let Some(InFlight { task, started_seconds, slots, purpose }) = in_flight.remove(&id) else {
            return;
        };
        let purpose = purpose.unwrap_or_else(|| Purpose::infer(method, id, &task));
        let instance = &self.instance;
        let result = result.and_then(|result| crate::shape::checked(instance, &task, result));
        let result = result
            .inspect_err(
                |error| tracing::warn!(target: LOG, kind = task.kind(), %error, "giving up a task"),
            )
            .ok();
        ledger.count_task(result.is_some());

        let ended = Ended { id, task, result, seconds: ledger.seconds - started_seconds, slots };
        tracing::debug!(
            target: LOG,
            kind = ended.task.kind(),
            size = ended.task.size(),
            start = started_seconds,
            seconds = ended.seconds,
            "task ended"
        );
        match purpose {
            Purpose::Bound(step) => {
                ledger.note_gap_map(&ended);
                heuristics.on_bounding(instance.problem(), method.stale_bound(), &ended);
                method.on_ended(instance, ledger, step, ended);
            }
            Purpose::Improve => {
                heuristics.on_ended(instance.problem(), ledger, ended);
                method.on_improved(instance, ledger);
            }
        }
        if method.is_finished() {
            heuristics.on_method_finished();
        }
        self.update_bounds();
    }

    fn update_bounds(&mut self) {
        let (bound, phase) = (self.state.method.lower_bound(), self.phase());
        self.state.ledger.record(bound, phase);
    }

    /// Why the search is over, once it is.
    pub fn stop_reason(&self) -> Option<StopReason> {
        let Checkpoint { ledger, method, heuristics, .. } = &self.state;
        let is_exhausted = method.is_finished() && heuristics.is_idle();
        if (ledger.is_decided() || is_exhausted)
            && heuristics.has_closed(self.instance.problem(), ledger)
        {
            Some(ledger.verdict().unwrap_or(StopReason::MethodFinished))
        } else {
            ledger.is_out_of_time().then(|| ledger.verdict().unwrap_or(StopReason::TimeLimit))
        }
    }

    fn phase(&self) -> Phase {
        let Checkpoint { method, in_flight, .. } = &self.state;
        if in_flight.values().any(|flight| flight.task == Task::Diagnose) {
            Phase::Diagnosing
        } else if method.is_finished() {
            Phase::Polishing
        } else {
            method.phase()
        }
    }

    pub fn progress(&self) -> Progress {
        self.state.ledger.progress(self.phase())
    }

    /// The solution to report, and what its moves are worth.
    pub(crate) fn orders(&self) -> Option<(Solution, Appraisal)> {
        self.state.heuristics.reviewer.orders(self.instance.problem(), &self.state.ledger)
    }

    pub(crate) fn reported_cost(&self) -> Option<f64> {
        let Checkpoint { ledger, heuristics, .. } = &self.state;
        heuristics
            .reviewer
            .reviewed(ledger)
            .map(|(solution, _)| solution.cost())
            .or(ledger.upper_bound())
    }

    /// How long the first solutions took, or have taken so far.
    pub(crate) fn seconds_to_dive(&self) -> f64 {
        self.state.heuristics.dived_seconds.unwrap_or(self.state.ledger.seconds)
    }

    /// The best that is known, were the run to end now for `stop_reason`.
    pub fn outcome(&self, stop_reason: StopReason) -> Outcome {
        self.state.ledger.outcome(
            &self.instance.problem().network,
            self.orders(),
            stop_reason,
            self.phase(),
        )
    }
}
