//! When a solve ends, and with which iterate.

use crate::iterate::{Iterate, Measures};

/// A solve has stalled after this many iterations in which nothing got better.
const IDLE_ITERATIONS: u32 = 5;
/// A target further off than this share of the objective will come nearer, so counts as this far.
const LONGEST_WAY: f64 = 0.03;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Of the gap, as a share of the objective or of 1 if that is more.
    pub tolerance: f64,
    /// A gap below this is enough too, however feasible the point is.
    pub allowed_gap: f64,
    pub max_iterations: u32,
    /// The solve ends as soon as its bound is above this.
    pub target: f64,
    /// A gap below this share of the way that is left to the target is enough too.
    pub target_share: f64,
    /// Whether to start from an iterate of an earlier solve of the same shape. Without this, the
    /// solution does not depend on what was solved before.
    pub may_start_warm: bool,
}

impl Settings {
    /// A gap that is not worth closing, however feasible the point is.
    fn idle_gap(&self, now: &Measures) -> f64 {
        let way = self.target - now.objective.max(now.bound);
        let way = if way.is_finite() { way.min(LONGEST_WAY * now.objective.abs()) } else { 0.0 };
        self.allowed_gap.max(self.target_share * way)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-7,
            allowed_gap: 0.0,
            max_iterations: 150,
            target: f64::INFINITY,
            target_share: 0.0,
            may_start_warm: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Solved,
    /// Rounding keeps the gap from closing, though it is within a hundred times the tolerance.
    AlmostSolved,
    /// The bound is above the target.
    TargetPassed,
    /// The dual point shows that no point within the ranges is feasible.
    Infeasible,
    Stalled,
    OutOfIterations,
    /// The host asked for it.
    Stopped,
}

/// The iterate with the best bound. Its status is the solver's opinion, and proves nothing.
#[derive(Clone, Debug)]
pub struct Solution {
    pub status: Status,
    pub primal: Vec<f64>,
    pub dual: Vec<f64>,
    pub iterations: u32,
    /// What the dual point proves, but for rounding.
    pub bound: f64,
}

pub(crate) struct Progress {
    settings: Settings,
    best: Solution,
    allowed_gap: f64,
    is_almost_solved: bool,
    least_gap: f64,
    least_infeasibility: f64,
    idle: u32,
    recorded: u32,
}

impl Progress {
    pub(crate) fn new(settings: Settings) -> Self {
        let (status, bound) = (Status::Stalled, f64::NEG_INFINITY);
        Self {
            settings,
            best: Solution { status, primal: Vec::new(), dual: Vec::new(), iterations: 0, bound },
            allowed_gap: settings.tolerance,
            is_almost_solved: false,
            least_gap: f64::INFINITY,
            least_infeasibility: f64::INFINITY,
            idle: 0,
            recorded: 0,
        }
    }

    pub(crate) fn iterations(&self) -> u32 {
        self.best.iterations
    }

    pub(crate) fn allowed_gap(&self) -> f64 {
        self.allowed_gap
    }

    /// Takes in an iterate that has just been measured, and says whether the solve is over.
    pub(crate) fn record(&mut self, now: &Measures, iterate: &Iterate) -> Option<Status> {
        let Settings { tolerance, max_iterations, target, .. } = self.settings;
        self.best.iterations = self.recorded;
        self.recorded += 1;
        self.allowed_gap = self.settings.allowed_gap.max(tolerance * now.objective.abs().max(1.0));
        self.count_idle(now);

        let is_within = |factor: f64| {
            now.gap <= factor * self.allowed_gap && now.infeasibility <= factor * 10.0 * tolerance
        };
        // The margin leaves room for the rounding that a proof must allow for.
        let is_infeasible = now.contradiction > 1e-6 * now.bound.abs();
        if now.bound > self.best.bound || is_infeasible || self.recorded == 1 {
            self.best.bound = now.bound;
            iterate.write_point(&mut self.best.primal, &mut self.best.dual);
        }
        self.is_almost_solved |= is_within(100.0);
        let is_at_rounding = now.complementarity < 0.1 * now.charge && self.is_almost_solved;

        if is_infeasible {
            Some(Status::Infeasible)
        } else if is_within(1.0) || now.gap < self.settings.idle_gap(now) {
            Some(Status::Solved)
        } else if now.bound > target + self.allowed_gap {
            Some(Status::TargetPassed)
        } else if is_at_rounding || !now.gap.is_finite() || self.idle > IDLE_ITERATIONS {
            Some(if self.is_almost_solved { Status::AlmostSolved } else { Status::Stalled })
        } else {
            (self.best.iterations >= max_iterations).then_some(Status::OutOfIterations)
        }
    }

    fn count_idle(&mut self, now: &Measures) {
        let falls = |least: &mut f64, value: f64| {
            let has_fallen = value < 0.95 * *least;
            if has_fallen {
                *least = value;
            }
            has_fallen
        };
        let is_better = falls(&mut self.least_gap, now.gap)
            | falls(&mut self.least_infeasibility, now.infeasibility.max(self.settings.tolerance))
            | (now.bound > self.best.bound + self.allowed_gap);
        self.idle = if is_better { 0 } else { self.idle + 1 };
    }

    pub(crate) fn into_solution(self, status: Status) -> Solution {
        Solution { status, ..self.best }
    }
}
