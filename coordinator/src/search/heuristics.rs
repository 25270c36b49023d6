//! The search for solutions: which assignments to try, and in what order.

use super::ledger::Ledger;
use super::{Ended, Turn};
use ropf_common::check::{check, violations};
use ropf_common::controls::{Assignment, Level, LevelRange, Settings};
use ropf_common::index::{ControlIx, TiVec};
use ropf_common::knob;
use ropf_common::options::Method;
use ropf_common::outcome::Baseline;
use ropf_common::problem::{Candidate, Problem};
use ropf_common::task::{Dispatched, Relaxed, Task, TaskResult};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

/// How many roundings of relaxations are tried once the method has finished.
const BEST_FEW: usize = 4;
const MOST_WAITING: usize = 32;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Heuristics {
    /// False for the paper's method, which tries roundings and nothing else.
    explores: bool,
    /// Done before anything else, and before the run may end.
    first: VecDeque<Task>,
    is_baseline_done: bool,
    /// Roundings of relaxations, by their bounds, the least last.
    roundings: Vec<Rounding>,
    /// The paper's method waits for its last nodes, and then tries only a few.
    roundings_left: usize,
    has_method_finished: bool,
    /// The best point so far by merit, feasible or not, and the steps from it still to try.
    centre: Option<Arc<Dispatched>>,
    steps: VecDeque<Task>,
    tried: BTreeSet<Assignment>,
    diagnosis: Chore,
    in_flight: usize,
    seconds: f64,
    bounding_seconds: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Rounding {
    bound: f64,
    assignment: Assignment,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Chore {
    ToDo,
    Started,
    Done,
}

impl Heuristics {
    pub(super) fn new(problem: &Problem, method: Method) -> Self {
        let explores = method == Method::Auto;
        let mut first = VecDeque::from([Task::Dispatch { assignment: None, start: None }]);
        if !problem.controls.list.is_empty() {
            first.push_back(Task::Dive {
                levels: all_levels(problem),
                rounds: knob("X_DN", 20.0) as u32,
                start: None,
            });
        }
        Self {
            explores,
            first,
            is_baseline_done: false,
            roundings: Vec::new(),
            roundings_left: if explores { usize::MAX } else { 0 },
            has_method_finished: false,
            centre: None,
            steps: VecDeque::new(),
            tried: as_filed(problem).into_iter().collect(),
            diagnosis: Chore::ToDo,
            in_flight: 0,
            seconds: 0.0,
            bounding_seconds: 0.0,
        }
    }

    /// Whether the next slot should go to the heuristics before the method.
    pub(super) fn is_due(&self, turn: Turn) -> bool {
        let has_room = self.in_flight < turn.slots.div_ceil(4);
        let share = if turn.ledger.incumbent.is_some() { knob("X_HS", 0.2) } else { 1.0 };
        has_room && (!self.first.is_empty() || self.seconds <= share * self.bounding_seconds)
    }

    pub(super) fn next_task(&mut self, turn: Turn) -> Option<Task> {
        let task = loop {
            let task = self
                .first
                .pop_front()
                .or_else(|| self.steps.pop_front())
                .or_else(|| self.next_rounding(turn));
            match task {
                Some(Task::Dispatch { assignment: Some(ref levels), .. })
                    if !self.tried.insert(levels.clone()) => {}
                Some(task) => break task,
                // The diagnosis must not be left until the time has run out.
                None if turn.ledger.share_of_time_used() > 0.5 => return self.closing_task(turn),
                None => return None,
            }
        };
        self.in_flight += 1;
        Some(task)
    }

    fn next_rounding(&mut self, turn: Turn) -> Option<Task> {
        let best = turn.ledger.upper_bound().unwrap_or(f64::INFINITY);
        self.roundings
            .retain(|rounding| rounding.bound < best && !self.tried.contains(&rounding.assignment));
        let rounding = self.roundings.pop_if(|_| self.roundings_left > 0)?;
        self.roundings_left -= 1;
        Some(self.dispatch(rounding.assignment))
    }

    fn dispatch(&self, assignment: Assignment) -> Task {
        let start = self.centre.as_ref().map(|centre| Arc::new(centre.candidate.point.clone()));
        Task::Dispatch { assignment: Some(assignment), start }
    }

    /// What is owed before the run ends: the cost as filed, and the reason if there is no solution.
    pub(super) fn closing_task(&mut self, turn: Turn) -> Option<Task> {
        let task = if !self.is_baseline_done {
            self.first.pop_front_if(|task| matches!(task, Task::Dispatch { .. }))?
        } else if turn.ledger.incumbent.is_none() && self.diagnosis == Chore::ToDo {
            self.diagnosis = Chore::Started;
            Task::Diagnose
        } else {
            return None;
        };
        self.in_flight += 1;
        Some(task)
    }

    pub(super) fn has_closed(&self, ledger: &Ledger) -> bool {
        self.is_baseline_done && (ledger.incumbent.is_some() || self.diagnosis == Chore::Done)
    }

    pub(super) fn is_idle(&self) -> bool {
        self.in_flight == 0
            && self.first.is_empty()
            && self.steps.is_empty()
            && (self.roundings.is_empty() || self.roundings_left == 0)
    }

    pub(super) fn on_method_finished(&mut self) {
        if !std::mem::replace(&mut self.has_method_finished, true) {
            self.roundings_left = BEST_FEW;
        }
    }

    pub(super) fn on_bounding(&mut self, problem: &Problem, ledger: &Ledger, ended: &Ended) {
        self.bounding_seconds += ended.seconds;
        let Some(TaskResult::Relaxed(results)) = &ended.result else { return };
        // A relaxation below the bound has since been split or tightened.
        self.roundings
            .retain(|rounding| ledger.lower_bound().is_none_or(|bound| rounding.bound >= bound));
        for Relaxed { bound, point } in results {
            let Some(point) = point else { continue };
            let nearest = problem
                .controls
                .list
                .iter()
                .zip(&point.settings)
                .map(|(control, setting)| control.nearest_level(setting.mean));
            let assignment: Assignment = nearest.collect();
            let is_new = !self.tried.contains(&assignment)
                && self.roundings.iter().all(|r| r.assignment != assignment);
            if is_new && is_within_cap(problem, &assignment) {
                self.roundings.push(Rounding { bound: *bound, assignment });
            }
        }
        self.roundings.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        self.roundings.drain(..self.roundings.len().saturating_sub(MOST_WAITING));
    }

    pub(super) fn on_ended(&mut self, problem: &Problem, ledger: &mut Ledger, ended: Ended) {
        self.in_flight -= 1;
        self.seconds += ended.seconds;
        let is_baseline = matches!(ended.task, Task::Dispatch { assignment: None, .. });
        self.is_baseline_done |= is_baseline;
        if ended.task == Task::Diagnose {
            self.diagnosis = Chore::Done;
        }
        match ended.result {
            Some(TaskResult::Dispatched(Some(found))) if is_baseline => {
                self.on_baseline(problem, ledger, found)
            }
            Some(TaskResult::Dispatched(Some(found))) => self.on_dispatched(problem, ledger, found),
            Some(TaskResult::Proposed(Some(assignment))) => {
                self.steps.push_front(self.dispatch(assignment))
            }
            Some(TaskResult::Diagnosed(violations)) => ledger.least_violations = violations,
            _ => {}
        }
    }

    fn on_baseline(&mut self, problem: &Problem, ledger: &mut Ledger, found: Dispatched) {
        let (network, point) = (&problem.network, &found.candidate.point);
        if violations(network, &Settings::of_file(network), point).is_empty() {
            ledger.baseline =
                Some(Baseline { cost: point.dispatch_cost(network), point: point.clone() });
        }
        if let Some(assignment) = as_filed(problem) {
            let slopes = assignment.iter().map(|_| 0.0).collect();
            self.on_dispatched(
                problem,
                ledger,
                Dispatched {
                    candidate: Candidate { assignment, ..found.candidate },
                    slopes,
                    ..found
                },
            );
        }
    }

    fn on_dispatched(&mut self, problem: &Problem, ledger: &mut Ledger, found: Dispatched) {
        self.tried.insert(found.candidate.assignment.clone());
        let checked = check(problem, found.candidate.clone());
        if knob("X_HLOG", 0.0) > 0.0 {
            eprintln!(
                "{:.2}s merit {:.4} ok={} {:?}",
                ledger.seconds,
                found.merit,
                checked.is_ok(),
                if found.slopes.len() < 40 { &found.candidate.assignment.raw[..] } else { &[] }
            );
        }
        if let Ok(solution) = checked {
            ledger.offer(solution);
        }
        let is_better = self
            .centre
            .as_ref()
            .is_none_or(|centre| found.merit < centre.merit - 1e-7 * centre.merit.abs());
        if is_better {
            self.centre = Some(Arc::new(found));
        }
        if let Some(centre) = self.centre.clone().filter(|_| is_better && self.explores) {
            self.steps = single_steps(problem, &centre)
                .into_iter()
                .map(|assignment| self.dispatch(assignment))
                .collect();
        }
    }
}

fn all_levels(problem: &Problem) -> TiVec<ControlIx, LevelRange> {
    problem.controls.list.iter().map(|control| control.all_levels()).collect()
}

/// The assignment that moves nothing, if it is on offer.
fn as_filed(problem: &Problem) -> Option<Assignment> {
    problem.controls.list.iter().map(|control| control.present_level(&problem.network)).collect()
}

fn is_within_cap(Problem { network, controls }: &Problem, assignment: &Assignment) -> bool {
    controls.max_moves.is_none_or(|cap| controls.moved(network, assignment).count() <= cap as usize)
}

/// The assignments one step from `centre` that are downhill to first order, the steepest first.
fn single_steps(problem: &Problem, centre: &Dispatched) -> Vec<Assignment> {
    let assignment = &centre.candidate.assignment;
    let mut steps: Vec<(f64, ControlIx, Level)> = Vec::new();
    for (c, control) in problem.controls.list.iter_enumerated() {
        let (level, present) = (assignment[c], control.present_level(&problem.network));
        let move_cost = |level| if Some(level) == present { 0.0 } else { control.move_cost };
        let options = [
            level.checked_sub(1),
            level.checked_add(1),
            present.filter(|_| control.move_cost > 0.0),
        ];
        for next in
            options.into_iter().flatten().filter(|&next| control.all_levels().contains(next))
        {
            let change = centre.slopes[c] * (control.value(next) - control.value(level))
                + move_cost(next)
                - move_cost(level);
            if change < -1e-6 * centre.merit.abs() {
                steps.push((change, c, next));
            }
        }
    }
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));
    let stepped = steps.into_iter().map(|(_, c, level)| {
        let mut stepped = assignment.clone();
        stepped[c] = level;
        stepped
    });
    stepped.filter(|stepped| is_within_cap(problem, stepped)).take(32).collect()
}
