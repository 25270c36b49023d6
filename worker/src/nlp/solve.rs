//! Solves the model with Ipopt, and reads what comes back.

use super::model::Model;
use ropf_grid::controls::Assignment;
use ropf_grid::index::{ControlIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_grid::problem::{Candidate, OperatingPoint, Price};
use ropf_solvers::ipopt::{self, Finish, Limits, Nlp, NlpSettings, NlpSolution, Start};
use ropf_tasks::executor::CancellationToken;
use ropf_tasks::task::Dispatched;

const MAX_ITERATIONS: u32 = 200;

impl Model<'_> {
    pub(super) fn solve(&self, start: Start, cancel: &CancellationToken) -> Option<NlpSolution> {
        let found = self.solve_within(&self.column_limits, start, cancel)?;
        if self.releases.is_empty() || self.finish != Finish::Exact || !found.converged {
            return Some(found);
        }
        let exact =
            self.solve_within(&self.limits_that_obey(&found.x), Start::Warm(&found), cancel);
        exact.filter(|exact| exact.converged).or(Some(found))
    }

    fn solve_within(
        &self,
        columns: &[Interval],
        start: Start,
        cancel: &CancellationToken,
    ) -> Option<NlpSolution> {
        let limits = |ranges: &[Interval]| Limits {
            lower: ranges.iter().map(|range| range.min).collect(),
            upper: ranges.iter().map(|range| range.max).collect(),
        };
        let settings = NlpSettings {
            max_iterations: MAX_ITERATIONS,
            factorisation: self.factorisation,
            finish: self.finish,
            objective_scale: 100.0 / self.price_unit,
        };
        let (columns, rows) = (limits(columns), limits(&self.row_limits));
        let solution =
            ipopt::solve(&self.terms, &columns, &rows, start, settings, &|| cancel.is_cancelled())?;

        solution.x.iter().all(|value| value.is_finite()).then_some(solution)
    }

    pub(super) fn point(&self, solution: &NlpSolution) -> OperatingPoint {
        let x = &solution.x;
        OperatingPoint {
            vm_pu: self.voltages.iter().map(|voltage| x[voltage.vm.0]).collect(),
            va_rad: self.voltages.iter().map(|voltage| x[voltage.va.0]).collect(),
            pg_pu: self.outputs.iter().map(|[active, _]| x[active.0]).collect(),
            qg_pu: self.outputs.iter().map(|[_, reactive]| x[reactive.0]).collect(),
        }
    }

    pub(super) fn settings(&self, solution: &NlpSolution) -> TiVec<ControlIx, f64> {
        self.controls.iter().map(|dial| dial.unit * solution.x[dial.column.0]).collect()
    }

    /// The derivative of the Lagrangian by each control, which is that of the optimal value.
    pub(super) fn slopes(&self, solution: &NlpSolution) -> TiVec<ControlIx, f64> {
        let mut slopes = vec![0.0; solution.x.len()];
        let multipliers = &solution.multipliers.constraints;
        self.terms.jacobian(&solution.x, &mut |row, column, value| {
            slopes[column] += multipliers[row] * value
        });
        self.controls.iter().map(|dial| slopes[dial.column.0] / dial.unit).collect()
    }

    pub(super) fn dispatched(&self, solution: &NlpSolution, assignment: Assignment) -> Dispatched {
        let multipliers = &solution.multipliers.constraints;
        let prices = self
            .balance
            .iter()
            .map(|[p, q]| Price { active: -multipliers[p.0], reactive: -multipliers[q.0] });
        let moves = if assignment.is_empty() { 0.0 } else { self.problem.move_cost(&assignment) };
        Dispatched {
            merit: solution.objective + moves,
            slopes: self.slopes(solution),
            is_hasty: false,
            candidate: Candidate {
                assignment,
                point: self.point(solution),
                prices: prices.collect(),
            },
        }
    }
}
