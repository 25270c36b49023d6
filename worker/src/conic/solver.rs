//! Hands a program to a solver, certifies what comes back, and tries another solver if that is poor.

use super::affine::Affine;
use super::program::{Program, RowIx};
use super::scaled::Scaled;
use crate::cores::Cores;
use rayon::ThreadPool;
use ropf_conic::{Host, Settings, Status};
use ropf_grid::options::ConicSolver;
use ropf_solvers::clarabel;
use ropf_tasks::executor::CancellationToken;
use std::cell::RefCell;

/// A bound further than this share below the solver's own value is worth another attempt.
const POOR_CERTIFICATE: f64 = 3e-4;
/// A solve may leave unproven this share of what it lacks to be enough. On a hard network the last
/// digits take a quarter of the iterations.
const ENOUGH_SHARE: f64 = 2e-3;
/// Clarabel holds a dense block for each cone. With more entries than this in all, it takes minutes.
const MOST_FALL_BACK_ENTRIES: usize = 1_000_000;

thread_local! {
    static OWN: RefCell<ropf_conic::Solver> = RefCell::default();
}

/// What the solves of one task have in common.
#[derive(Clone, Default)]
pub(crate) struct Solver<'a> {
    pub(crate) choice: ConicSolver,
    pub(crate) cancel: CancellationToken,
    pub(crate) cores: Option<&'a Cores>,
}

/// How hard to try.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(crate) tolerance: f64,
    /// A gap below this, in the objective's own units, is enough too.
    pub(crate) allowed_gap: f64,
    /// What the solver is to see as 1, if not the objective's largest coefficient.
    pub(crate) unit: Option<f64>,
    pub(crate) max_iterations: u32,
    /// A bound above this settles the question, and the solve may end there.
    pub(crate) enough: f64,
    /// If so, the last digits of the result depend on what this thread solved before.
    pub(crate) may_start_warm: bool,
    pub(crate) fall_back: FallBack,
}

/// How many attempts Clarabel gets after a poor one of ropf's own solver.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FallBack {
    Never,
    Once,
    /// The second refines each step, which is a quarter slower and fails on other problems.
    Twice,
}

impl Effort {
    pub(crate) const fn new(tolerance: f64, max_iterations: u32) -> Self {
        Self {
            tolerance,
            allowed_gap: 0.0,
            unit: None,
            max_iterations,
            enough: f64::INFINITY,
            may_start_warm: false,
            fall_back: FallBack::Once,
        }
    }
}

pub(crate) struct Minimum {
    /// Proven. Infinite if the program is infeasible.
    pub(crate) bound: f64,
    /// The solver's point, by variable, if it is finite. Nothing is proven of it.
    pub(crate) values: Option<Vec<f64>>,
    dual: Vec<f64>,
    /// Whether `bound` is what `dual` proves.
    rests_on_dual: bool,
}

impl Minimum {
    /// Of a solve whose multipliers were kept, and not its point. Those not given are zero.
    pub(crate) fn recalled(
        program: &Program,
        bound: f64,
        multipliers: impl Iterator<Item = (RowIx, f64)>,
    ) -> Self {
        let (mut values, mut dual) =
            (vec![0.0; program.ranges.len()], vec![0.0; program.rows.len()]);
        values[0] = 1.0;
        multipliers.for_each(|(row, multiplier)| dual[row.0] = multiplier);
        Self { bound, values: Some(values), dual, rests_on_dual: false }
    }

    pub(crate) fn multiplier(&self, row: RowIx) -> f64 {
        self.dual[row.0]
    }

    /// The objective is at least the bound plus this times the row.
    pub(crate) fn proven_multiplier(&self, row: RowIx) -> Option<f64> {
        self.is_proven_by_multipliers().then(|| self.dual[row.0])
    }

    /// Whether the objective is at least the bound plus each row times its multiplier.
    pub(crate) fn is_proven_by_multipliers(&self) -> bool {
        self.rests_on_dual && self.bound.is_finite()
    }
}

fn better(a: Option<Minimum>, b: Option<Minimum>) -> Option<Minimum> {
    a.into_iter().chain(b).max_by(|a, b| a.bound.total_cmp(&b.bound))
}

/// One program and objective, for the solvers to try in turn.
struct Attempts<'a> {
    solver: &'a Solver<'a>,
    program: &'a Program,
    objective: &'a Affine,
    scaled: Scaled,
    effort: Effort,
}

impl Solver<'_> {
    pub(crate) fn minimise(
        &self,
        program: &Program,
        objective: &Affine,
        effort: Effort,
    ) -> Minimum {
        let scaled = Scaled::new(program, objective, effort.unit);
        let attempts = Attempts { solver: self, program, objective, scaled, effort };
        let mut own = None;
        if self.choice == ConicSolver::Auto {
            let (found, status) = attempts.own();
            if !(attempts.may_fall_back() && attempts.has_failed(&found, status)) {
                return found;
            }
            tracing::info!(?status, rows = program.rows.len(), "falling back on Clarabel");
            own = Some(found);
        }
        let best = better(own, attempts.clarabel(false));
        let is_worth_more = effort.fall_back == FallBack::Twice
            && best.as_ref().is_none_or(|best| attempts.is_poor(best));
        let best = better(best, is_worth_more.then(|| attempts.clarabel(true)).flatten());
        best.unwrap_or(Minimum {
            bound: f64::NEG_INFINITY,
            values: None,
            dual: Vec::new(),
            rests_on_dual: false,
        })
    }
}

impl Host for Solver<'_> {
    fn should_stop(&self) -> bool {
        self.cancel.is_cancelled()
    }

    fn idle_threads(&self) -> Option<&ThreadPool> {
        self.cores?.idle()
    }
}

impl Attempts<'_> {
    fn own(&self) -> (Minimum, Status) {
        let Effort { tolerance, max_iterations, enough, may_start_warm, .. } = self.effort;
        let target = self.scaled.objective_value(enough);
        let allowed_gap = self.scaled.objective_difference(self.effort.allowed_gap);
        let settings = Settings {
            tolerance,
            allowed_gap,
            max_iterations,
            target,
            target_share: ENOUGH_SHARE,
            may_start_warm,
        };
        let found =
            OWN.with_borrow_mut(|own| own.solve(&self.scaled.problem, settings, self.solver));
        (self.certified(found.primal, found.dual, found.iterations), found.status)
    }

    fn may_fall_back(&self) -> bool {
        let entries: usize = self.program.cones.iter().map(|cone| cone.rows().pow(2)).sum();
        self.effort.fall_back != FallBack::Never && entries <= MOST_FALL_BACK_ENTRIES
    }

    /// Whether the solver stopped short, or the certificate does not bear out what it claims.
    fn has_failed(&self, minimum: &Minimum, status: Status) -> bool {
        match status {
            Status::Solved | Status::AlmostSolved | Status::Stopped => false,
            Status::TargetPassed | Status::Infeasible => minimum.bound < self.effort.enough,
            Status::Stalled | Status::OutOfIterations => self.is_poor(minimum),
        }
    }

    fn is_poor(&self, minimum: &Minimum) -> bool {
        let value = minimum.values.as_ref().map_or(f64::MAX, |values| self.objective.at(values));
        let shortfall = (value - minimum.bound).abs();
        minimum.bound < self.effort.enough
            && !self.solver.should_stop()
            && shortfall > POOR_CERTIFICATE * value.abs()
            && self.scaled.objective_difference(shortfall) > 10.0 * self.effort.tolerance
    }

    fn clarabel(&self, refine: bool) -> Option<Minimum> {
        let Effort { tolerance, max_iterations, .. } = self.effort;
        let (settings, cancel) =
            (clarabel::Settings { tolerance, max_iterations, refine }, self.solver.cancel.clone());
        let found = clarabel::solve(&self.scaled.problem, settings, move || cancel.is_cancelled())?;
        Some(self.certified(found.primal, found.dual, found.iterations))
    }

    fn certified(&self, primal: Vec<f64>, dual: Vec<f64>, iterations: u32) -> Minimum {
        let mut dual = self.scaled.multipliers(dual);
        let of_dual = self.program.proven_bound(self.objective, &mut dual);
        let bound = of_dual.max(self.program.plain_bound(self.objective));
        let values: Vec<f64> = std::iter::once(1.0).chain(primal).collect();
        tracing::debug!(iterations, value = self.objective.at(&values), bound, "conic solve");
        let has_point = bound < f64::INFINITY && values.iter().all(|value| value.is_finite());
        Minimum {
            bound,
            values: has_point.then_some(values),
            dual,
            rests_on_dual: bound == of_dual,
        }
    }
}
