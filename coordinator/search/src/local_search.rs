//! Steps from the best assignment so far, feasible or not, towards a better one.

use crate::tuning::{EXCHANGES, MERIT_NOISE, PROPOSALS, REMEMBERED_SOLVES, SINGLE_STEPS};
use ropf_grid::controls::Assignment;
use ropf_grid::problem::{Candidate, OperatingPoint, Problem};
use ropf_tasks::linearisation::Linearisation;
use ropf_tasks::task::{Dispatched, Task};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::sync::Arc;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LocalSearch {
    centre: Option<Centre>,
    recent: VecDeque<Linearisation>,
    steps: VecDeque<Assignment>,
    proposals_left: u32,
    /// Whether there has been a solve since the MILP was last asked.
    has_news: bool,
    /// The turns not yet taken with the centre's set of moves, the next last.
    #[serde(default)]
    exchanges: Vec<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Centre {
    at: Linearisation,
    point: Arc<OperatingPoint>,
}

impl LocalSearch {
    pub fn best_point(&self) -> Option<Arc<OperatingPoint>> {
        self.centre.as_ref().map(|centre| centre.point.clone())
    }

    pub fn best(&self) -> Option<Candidate> {
        let Centre { at, point } = self.centre.as_ref()?;
        let (assignment, point) = (at.assignment.clone(), OperatingPoint::clone(point));
        Some(Candidate { assignment, point, prices: Default::default() })
    }

    pub fn on_dispatched(&mut self, problem: &Problem, found: Dispatched) {
        let Dispatched { candidate, merit, slopes, .. } = found;
        let at = Linearisation { assignment: candidate.assignment, merit, slopes };
        if self
            .centre
            .as_ref()
            .is_none_or(|centre| merit < centre.at.merit - MERIT_NOISE * merit.abs())
        {
            let Problem { network, controls, .. } = problem;
            let has_same_moves = |centre: &Centre| {
                controls
                    .moved(network, &centre.at.assignment)
                    .eq(controls.moved(network, &at.assignment))
            };
            if controls.counts_moves() && !self.centre.as_ref().is_some_and(has_same_moves) {
                self.exchanges = (0..EXCHANGES).rev().collect();
            }
            self.steps = single_steps(problem, &at);
            self.proposals_left = if self.steps.is_empty() && !problem.controls.counts_moves() {
                0
            } else {
                PROPOSALS
            };
            self.centre = Some(Centre { at: at.clone(), point: Arc::new(candidate.point) });
        }
        self.recent.push_front(at);
        self.recent.truncate(REMEMBERED_SOLVES);
        self.has_news = true;
    }

    pub fn on_proposed(&mut self, proposal: Option<Assignment>) {
        match proposal {
            Some(assignment) => self.steps.push_front(assignment),
            None => self.proposals_left = 0,
        }
    }

    pub fn next_task(&mut self) -> Option<Task> {
        let centre = self.centre.as_ref()?;
        // The first exchange promises more than any step, and the later ones less.
        if let Some(turn) = self.exchanges.pop_if(|&mut turn| turn == 0 || self.steps.is_empty()) {
            return Some(Task::Exchange { centre: Arc::new(self.best()?), turn });
        }
        if self.can_propose() {
            self.proposals_left -= 1;
            self.has_news = false;
            return Some(Task::Propose {
                centre: centre.at.clone(),
                others: self.recent.iter().cloned().collect(),
            });
        }
        Some(Task::Dispatch { assignment: Some(self.steps.pop_front()?), start: self.best_point() })
    }

    fn can_propose(&self) -> bool {
        self.has_news && self.proposals_left > 0
    }

    pub fn is_idle(&self) -> bool {
        self.steps.is_empty() && self.exchanges.is_empty() && !self.can_propose()
    }
}

/// The assignments one step from `centre` that are downhill to first order, the steepest first.
fn single_steps(problem: &Problem, centre: &Linearisation) -> VecDeque<Assignment> {
    let mut steps = centre.steps(problem);
    steps.retain(|step| step.change < -MERIT_NOISE * centre.merit.abs());
    if let Some(spare) = problem.controls.spare_moves(&problem.network, &centre.assignment) {
        steps.retain(|step| i64::from(step.added_moves) <= spare);
    }
    let stepped = steps.into_iter().take(SINGLE_STEPS).map(|step| {
        let mut assignment = centre.assignment.clone();
        assignment[step.control] = step.level;
        assignment
    });
    stepped.collect()
}
