//! The search for solutions: which assignments to try, and in what order.

use crate::ledger::Ledger;
use crate::local_search::LocalSearch;
use crate::review::{Reviewer, move_count};
use crate::tuning::{
    DIAGNOSIS_TIME_SHARE, IMPROVING_SHARE, LAST_ROUNDINGS, MOST_ROUNDINGS, SLOTS_PER_IMPROVER,
    SLOW_NLP_SECONDS,
};
use crate::turn::{Ended, TaskId, Turn};
use ropf_grid::check::{check, violations};
use ropf_grid::controls::{Assignment, Settings};
use ropf_grid::options::Method;
use ropf_grid::outcome::{Baseline, Phase};
use ropf_grid::problem::{Candidate, Problem};
use ropf_tasks::task::{Depth, Dispatched, Relaxed, Task, TaskResult};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A run begins with the file's own settings, a first bound and the dive, in that order.
const FIRST_BOUND: TaskId = TaskId(1);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Heuristics {
    baseline: Chore,
    dive: Chore,
    #[serde(default)]
    has_dived_hastily: bool,
    diagnosis: Chore,
    local: LocalSearch,
    /// False for the paper's method, which tries its best few roundings at the end and no steps.
    explores: bool,
    /// By their relaxations' bounds, the least last.
    roundings: Vec<Rounding>,
    /// None until the method has finished.
    last_roundings_left: Option<usize>,
    tried: BTreeSet<Assignment>,
    in_flight: usize,
    seconds: f64,
    bounding_seconds: f64,
    #[serde(default)]
    pub reviewer: Reviewer,
    /// When the file's settings and the dive had both been solved.
    #[serde(default)]
    pub dived_seconds: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Rounding {
    bound: f64,
    assignment: Assignment,
}

/// A task that is done once.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Chore {
    ToDo,
    Started,
    Done,
}

impl Chore {
    fn start(&mut self, task: Task) -> Option<Task> {
        (*self == Self::ToDo).then(|| {
            *self = Self::Started;
            task
        })
    }
}

impl Heuristics {
    pub fn new(problem: &Problem, method: Method) -> Self {
        Self {
            baseline: Chore::ToDo,
            dive: if problem.controls.list.is_empty() { Chore::Done } else { Chore::ToDo },
            has_dived_hastily: false,
            diagnosis: Chore::ToDo,
            local: LocalSearch::default(),
            explores: method == Method::Auto,
            roundings: Vec::new(),
            last_roundings_left: None,
            tried: problem.controls.as_filed(&problem.network).into_iter().collect(),
            in_flight: 0,
            seconds: 0.0,
            bounding_seconds: 0.0,
            reviewer: Reviewer::default(),
            dived_seconds: None,
        }
    }

    /// Whether the next slot should go to the heuristics before the method, which is in `phase`.
    pub fn is_due(&self, turn: Turn, phase: Phase) -> bool {
        let share = if turn.ledger.incumbent.is_some() { IMPROVING_SHARE } else { 1.0 };
        let is_owed = match self.dive {
            // The root may close the gap without a second dive.
            Chore::ToDo if self.has_dived_hastily => phase != Phase::Relaxing,
            Chore::ToDo => turn.id != FIRST_BOUND,
            _ => self.seconds <= share * self.bounding_seconds,
        };
        is_owed && self.in_flight < turn.slots.div_ceil(SLOTS_PER_IMPROVER)
            || self.reviewer.is_urgent(turn.instance.problem(), turn.ledger)
    }

    pub fn next_task(&mut self, turn: Turn) -> Option<Task> {
        let (problem, ledger) = (turn.instance.problem(), turn.ledger);
        let task = self.opening_task(problem, ledger).or_else(|| {
            if self.is_diagnosis_urgent(ledger) {
                (self.dive == Chore::Done).then(|| self.diagnosis_task(ledger))?
            } else if self.reviewer.is_urgent(problem, ledger) {
                // A better solution would now come too late to be reviewed.
                (self.local, self.last_roundings_left) = (LocalSearch::default(), Some(0));
                self.reviewer.next_task(problem, ledger)
            } else {
                self.untried_task(ledger)
            }
        });
        task.inspect(|_| self.in_flight += 1)
    }

    /// What is owed before a run ends: the cost as filed, one dive, and then what the moves are
    /// worth or why there is no solution.
    pub fn closing_task(&mut self, problem: &Problem, ledger: &Ledger) -> Option<Task> {
        let task = if self.has_opened(problem, ledger) {
            (self.in_flight == usize::from(self.dive == Chore::Started)).then_some(())?;
            self.diagnosis_task(ledger).or_else(|| self.reviewer.next_task(problem, ledger))
        } else {
            self.opening_task(problem, ledger)
        };
        task.inspect(|_| self.in_flight += 1)
    }

    pub fn has_closed(&self, problem: &Problem, ledger: &Ledger) -> bool {
        self.has_opened(problem, ledger)
            && (ledger.incumbent.is_some() || self.diagnosis == Chore::Done)
            && self.reviewer.is_done(problem, ledger)
    }

    /// Moves that close the gap need not wait for a full dive, which may take many minutes.
    fn has_opened(&self, problem: &Problem, ledger: &Ledger) -> bool {
        let is_enough =
            || self.has_dived_hastily && ledger.is_decided() && move_count(problem, ledger) > 0;
        self.baseline == Chore::Done && (self.dive == Chore::Done || is_enough())
    }

    pub fn has_dived(&self) -> bool {
        self.dived_seconds.is_some()
    }

    pub fn is_idle(&self) -> bool {
        self.in_flight == 0
            && (!self.explores || self.local.is_idle())
            && (self.roundings.is_empty() || !self.may_round())
    }

    /// The dive starts from the solution at the file's settings. Where NLPs are slow, a shallow one
    /// comes first, so that most of the saving is had early.
    fn opening_task(&mut self, problem: &Problem, ledger: &Ledger) -> Option<Task> {
        if self.baseline != Chore::Done {
            return self.baseline.start(Task::Dispatch { assignment: None, start: None });
        }
        (self.dive == Chore::ToDo).then_some(())?;
        let is_slow = self.reviewer.solve_seconds > SLOW_NLP_SECONDS;
        let is_first = !self.has_dived_hastily && !problem.controls.counts_moves();
        let depth = if is_slow && is_first { Depth::Shallow } else { Depth::Full };
        let filed = |filed: &Baseline| Candidate {
            assignment: Assignment::new(),
            point: filed.point.clone(),
            prices: Default::default(),
        };
        let start = self.local.best().or_else(|| ledger.baseline.as_ref().map(filed)).map(Arc::new);
        self.dive.start(start.map_or(Task::Dive, |start| Task::DiveFrom { start, depth }))
    }

    fn diagnosis_task(&mut self, ledger: &Ledger) -> Option<Task> {
        ledger.incumbent.is_none().then(|| self.diagnosis.start(Task::Diagnose))?
    }

    /// The diagnosis must not be left until the time has run out.
    fn is_diagnosis_urgent(&self, ledger: &Ledger) -> bool {
        self.diagnosis == Chore::ToDo
            && ledger.incumbent.is_none()
            && ledger.share_of_time_used() > DIAGNOSIS_TIME_SHARE
    }

    fn untried_task(&mut self, ledger: &Ledger) -> Option<Task> {
        loop {
            // The dive will move the centre far.
            let may_step = self.explores && self.dive == Chore::Done;
            let step = may_step.then(|| self.local.next_task()).flatten();
            match step.or_else(|| self.next_rounding(ledger))? {
                Task::Dispatch { assignment: Some(levels), .. }
                    if !self.tried.insert(levels.clone()) => {}
                task => return Some(task),
            }
        }
    }

    fn may_round(&self) -> bool {
        self.last_roundings_left.map_or(self.explores, |left| left > 0)
    }

    fn next_rounding(&mut self, ledger: &Ledger) -> Option<Task> {
        let best = ledger.upper_bound().unwrap_or(f64::INFINITY);
        self.roundings
            .retain(|rounding| rounding.bound < best && !self.tried.contains(&rounding.assignment));
        let rounding = self.may_round().then(|| self.roundings.pop())??;
        self.last_roundings_left = self.last_roundings_left.map(|left| left - 1);
        Some(Task::Dispatch {
            assignment: Some(rounding.assignment),
            start: self.local.best_point(),
        })
    }

    pub fn on_method_finished(&mut self) {
        self.last_roundings_left.get_or_insert(LAST_ROUNDINGS);
    }

    pub fn on_bounding(&mut self, problem: &Problem, stale_bound: f64, ended: &Ended) {
        self.bounding_seconds += ended.seconds;
        self.reviewer.bounding_seconds = ended.seconds;
        let Some(TaskResult::Relaxed(results)) = &ended.result else { return };
        self.roundings.retain(|rounding| rounding.bound >= stale_bound);
        let Problem { network, controls, .. } = problem;
        for Relaxed { bound, point, .. } in results {
            let Some(point) = point else { continue };
            let nearest = controls
                .list
                .iter()
                .zip(&point.settings)
                .map(|(control, setting)| control.nearest_level(setting.mean));
            let assignment: Assignment = nearest.collect();
            let is_new = !self.tried.contains(&assignment)
                && self.roundings.iter().all(|r| r.assignment != assignment);
            if is_new && controls.spare_moves(network, &assignment).is_none_or(|spare| spare >= 0) {
                self.roundings.push(Rounding { bound: *bound, assignment });
            }
        }
        self.roundings.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        self.roundings.drain(..self.roundings.len().saturating_sub(MOST_ROUNDINGS));
    }

    pub fn on_ended(&mut self, problem: &Problem, ledger: &mut Ledger, ended: Ended) {
        self.in_flight -= 1;
        if let Task::Dispatch { .. } = ended.task {
            self.reviewer.solve_seconds = ended.seconds;
        }
        match ended.task {
            Task::Review(_) => return self.reviewer.on_ended(problem, ledger, ended),
            Task::Dispatch { assignment: None, .. } => self.baseline = Chore::Done,
            Task::DiveFrom { depth: Depth::Shallow, .. } => {
                let is_enough = matches!(&ended.result, Some(TaskResult::Dispatched(Some(found))) if !found.is_hasty);
                self.has_dived_hastily = true;
                self.dive = if is_enough { Chore::Done } else { Chore::ToDo };
            }
            Task::Dive | Task::DiveFrom { .. } => self.dive = Chore::Done,
            Task::Diagnose => self.diagnosis = Chore::Done,
            _ => self.seconds += ended.seconds,
        }
        if [self.baseline, self.dive] == [Chore::Done; 2] {
            self.dived_seconds.get_or_insert(ledger.seconds);
        }
        match ended.result {
            Some(TaskResult::Dispatched(Some(found))) => {
                if let Task::Dispatch { assignment: None, .. } = ended.task {
                    ledger.baseline = baseline(problem, &found);
                    // Without a solution, the slopes are those of a penalty on imbalance.
                    if ledger.baseline.is_some() {
                        self.reviewer.filed_slopes = found.slopes.clone();
                    }
                }
                self.on_dispatched(problem, ledger, found);
            }
            Some(TaskResult::Proposed(proposal)) => self.local.on_proposed(proposal),
            Some(TaskResult::Diagnosed { violations, is_held_dispatch_the_cause }) => {
                ledger.least_violations = Some(violations);
                ledger.is_held_dispatch_the_cause = is_held_dispatch_the_cause;
            }
            _ => {}
        }
    }

    fn on_dispatched(&mut self, problem: &Problem, ledger: &mut Ledger, found: Dispatched) {
        // The file's own settings need not be on offer.
        if found.candidate.assignment.len() != problem.controls.list.len() {
            return;
        }
        self.tried.insert(found.candidate.assignment.clone());
        if check(problem, found.candidate.clone()).is_ok_and(|solution| ledger.offer(solution)) {
            self.reviewer.best_slopes = found.slopes.clone();
        }
        self.local.on_dispatched(problem, found);
    }
}

fn baseline(problem: &Problem, found: &Dispatched) -> Option<Baseline> {
    let (point, settings) = (&found.candidate.point, Settings::of_file(&problem.network));
    let is_feasible = violations(&problem.network, &settings, point).is_empty();
    is_feasible
        .then(|| Baseline { cost: problem.running_cost(&settings, point), point: point.clone() })
}
