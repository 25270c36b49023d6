//! From the best solution to orders: what each move is worth, and which can be left out.

use crate::ledger::Ledger;
use crate::tuning::{
    LEAST_REVIEW_SOLVES, REVIEW_COST_SHARE, REVIEW_SAVING_SHARE, REVIEW_SIZE_BUDGET, REVIEW_SLACK,
    REVIEW_TIME_SHARE,
};
use crate::turn::Ended;
use ropf_grid::check::{Solution, check};
use ropf_grid::index::{ControlIx, TiVec};
use ropf_grid::outcome::{Appraisal, Worth};
use ropf_grid::problem::Problem;
use ropf_tasks::task::{Review, Task, TaskResult};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Reviewer {
    /// Of the objective by each control: at the file's settings, and at the best solution.
    pub filed_slopes: TiVec<ControlIx, f64>,
    pub best_slopes: TiVec<ControlIx, f64>,
    /// How long the last NLP took, and the last task of the bound.
    pub solve_seconds: f64,
    pub bounding_seconds: f64,
    is_running: bool,
    last: Option<Verdict>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Verdict {
    /// Of the best solution that it is about.
    cost: f64,
    /// Whether the gap was closed when it began, so that it kept the gap closed.
    was_decided: bool,
    /// None if the task failed.
    orders: Option<(Solution, Appraisal)>,
}

impl Reviewer {
    /// Whether it must start now, to end within the time limit.
    pub fn is_urgent(&self, problem: &Problem, ledger: &Ledger) -> bool {
        let work = f64::from(self.solves(problem, ledger)) * self.solve_seconds * REVIEW_SLACK;
        let reserve = (work + self.bounding_seconds).min(2.0 * REVIEW_TIME_SHARE * ledger.seconds);
        work > 0.0 && ledger.seconds_left() < reserve
    }

    pub fn is_done(&self, problem: &Problem, ledger: &Ledger) -> bool {
        let is_of_best = |last: &Verdict| {
            let has_failed = Some(last.cost) == ledger.upper_bound() && last.orders.is_none();
            has_failed || self.reviewed(ledger).is_some()
        };
        move_count(problem, ledger) == 0 || self.last.as_ref().is_some_and(is_of_best)
    }

    pub fn next_task(&mut self, problem: &Problem, ledger: &Ledger) -> Option<Task> {
        if self.is_running || self.is_done(problem, ledger) {
            return None;
        }
        let best = ledger.incumbent.as_ref()?;
        let cost = best.cost();
        let saving = ledger.baseline.as_ref().map_or(f64::INFINITY, |filed| filed.cost - cost);
        let room = (REVIEW_COST_SHARE * cost.abs()).min(REVIEW_SAVING_SHARE * saving);
        let room = room.max(REVIEW_COST_SHARE * cost.abs() / 20.0).max(problem.absolute_gap());
        let in_time = ledger.seconds_left() / (REVIEW_SLACK * self.solve_seconds);
        self.is_running = true;
        self.last =
            Some(Verdict { cost: f64::NAN, was_decided: ledger.is_decided(), orders: None });
        Some(Task::Review(Arc::new(Review {
            solution: best.candidate().clone(),
            estimates: self.estimates(problem, best),
            most_cost: (cost + room).min(ledger.dearest_within_gap().unwrap_or(f64::INFINITY)),
            solves: self.solves(problem, ledger).min(in_time as u32),
        })))
    }

    pub fn on_ended(&mut self, problem: &Problem, ledger: &mut Ledger, ended: Ended) {
        self.is_running = false;
        let (Task::Review(review), Some(last)) = (ended.task, &mut self.last) else { return };
        last.cost = check(problem, review.solution.clone()).map_or(f64::NAN, |best| best.cost());
        let Some(TaskResult::Reviewed(found, appraisal)) = ended.result else { return };
        let found = check(problem, found)
            .ok()
            .filter(|found| found.cost() <= review.most_cost.max(last.cost));
        if let Some(found) = found {
            last.cost = last.cost.min(found.cost());
            ledger.offer(found.clone());
            last.orders = Some((found, appraisal));
        }
    }

    /// The solution to report, and what its moves are worth.
    pub fn orders(&self, problem: &Problem, ledger: &Ledger) -> Option<(Solution, Appraisal)> {
        let best = ledger.incumbent.as_ref()?;
        Some(self.reviewed(ledger).cloned().unwrap_or_else(|| {
            let estimates = self.estimates(problem, best).into_iter();
            let worths = estimates.map(|(c, amount)| (c, Worth::Estimated(amount))).collect();
            (best.clone(), Appraisal { worths, ladder: Vec::new() })
        }))
    }

    /// Unless there has since been a better solution, or the gap has closed without this one.
    pub fn reviewed(&self, ledger: &Ledger) -> Option<&(Solution, Appraisal)> {
        let last = self.last.as_ref().filter(|last| Some(last.cost) == ledger.upper_bound())?;
        let is_within = |most| last.was_decided || last.orders.iter().all(|o| o.0.cost() <= most);
        last.orders.as_ref().filter(|_| ledger.dearest_within_gap().is_none_or(is_within))
    }

    /// Twice for each move is nearly always enough, and the rest is for the ladder.
    fn solves(&self, problem: &Problem, ledger: &Ledger) -> u32 {
        let by_size = (REVIEW_SIZE_BUDGET / (problem.network.buses.len() as f64).powi(2))
            .max(LEAST_REVIEW_SOLVES);
        let by_time = REVIEW_TIME_SHARE * ledger.seconds / self.solve_seconds;
        match move_count(problem, ledger) as u32 {
            0 => 0,
            moves => (3 * moves + 14).min(by_size.max(by_time) as u32),
        }
    }

    /// The mean of the slopes at both ends of each move, times its length.
    fn estimates(&self, problem: &Problem, best: &Solution) -> BTreeMap<ControlIx, f64> {
        let (Problem { network, controls, .. }, assignment) =
            (problem, &best.candidate().assignment);
        let estimate = |c: ControlIx| {
            let (control, at_best) = (&controls.list[c], self.best_slopes.get(c).unwrap_or(&0.0));
            let slope = at_best.midpoint(*self.filed_slopes.get(c).unwrap_or(at_best));
            let back = control.file_value(network) - control.value(assignment[c]);
            (c, slope * back - control.move_cost)
        };
        controls.moved(network, assignment).map(estimate).collect()
    }
}

pub(crate) fn move_count(Problem { network, controls, .. }: &Problem, ledger: &Ledger) -> usize {
    let count = |best: &Solution| controls.moved(network, &best.candidate().assignment).count();
    ledger.incumbent.as_ref().map_or(0, count)
}
