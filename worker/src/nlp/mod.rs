//! Local solves of the AC problem, which supply the upper bound.

mod copies;
mod diagnosis;
mod dive;
mod give;
mod jet;
mod model;
mod penalties;
mod review;
mod selection;
mod solve;
mod split;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use diagnosis::{diagnose, is_held_dispatch_the_cause};
pub(crate) use review::review;
pub(crate) use selection::{dive, exchange};

use give::Give;
use model::Model;
use ropf_grid::check::{TOLERANCE, Violation, violations};
use ropf_grid::controls::{Assignment, Settings};
use ropf_grid::interval::Interval;
use ropf_grid::problem::{Candidate, OperatingPoint, Problem};
use ropf_grid::start::cold_start;
use ropf_solvers::ipopt::{Factorisation, Start};
use ropf_tasks::executor::CancellationToken;
use ropf_tasks::task::Dispatched;
use split::cheaper_split;

/// For a problem that is feasible only within the check's tolerance.
const WIDENING: f64 = 0.9 * TOLERANCE;

/// An imbalance below this in all may be an artefact of its finite price.
const SMALL_IMBALANCE_PU: f64 = 1e-3;

/// The best point found with the controls at `assignment`, or as the file has them.
pub(crate) fn dispatch(
    problem: &Problem,
    assignment: Option<&Assignment>,
    near: Option<&OperatingPoint>,
    cancel: &CancellationToken,
) -> Option<Dispatched> {
    let mut found = local_optimum(problem, assignment, near, cancel);
    if assignment.is_none() && !problem.penalties.soft.is_empty() && problem.copies.list.is_empty()
    {
        found = no_worse_than_filed(problem, found, cancel);
    }
    let found = found?;
    let split = cheaper_split(&problem.network, &found.candidate.point);
    let again = split.and_then(|point| local_optimum(problem, assignment, Some(&point), cancel));
    Some(again.filter(|again| again.merit < found.merit).unwrap_or(found))
}

/// Under soft limits the file's own state is often a solution, which a local solver may miss.
fn no_worse_than_filed(
    problem: &Problem,
    found: Option<Dispatched>,
    cancel: &CancellationToken,
) -> Option<Dispatched> {
    let (network, settings) = (&problem.network, Settings::of_file(&problem.network));
    let cost = |point: &OperatingPoint| match violations(network, &settings, point).is_empty() {
        true => problem.running_cost(&settings, point),
        false => f64::INFINITY,
    };
    let Some(filed) = problem.power_flow() else { return found };
    let (most, is_better) =
        (cost(&filed), |found: &Dispatched, most| cost(&found.candidate.point) < most);
    if found.as_ref().is_some_and(|found| is_better(found, most)) {
        return found;
    }
    let again = local_optimum(problem, None, Some(&filed), cancel);
    let assignment = problem.controls.as_filed(network).unwrap_or_default();
    let slopes = assignment.iter().map(|_| 0.0).collect();
    let candidate = Candidate { assignment, point: filed, prices: Default::default() };
    let unchanged =
        most.is_finite().then_some(Dispatched { candidate, merit: most, slopes, is_hasty: false });
    again.filter(|again| is_better(again, most)).or(unchanged).or(found)
}

fn local_optimum(
    problem: &Problem,
    assignment: Option<&Assignment>,
    near: Option<&OperatingPoint>,
    cancel: &CancellationToken,
) -> Option<Dispatched> {
    let as_filed = || problem.controls.as_filed(&problem.network);
    let fixed = Fixed {
        problem,
        assignment: assignment.cloned().or_else(as_filed).unwrap_or_default(),
        cancel,
    };
    // Ipopt is slow to give up on an infeasible problem, and quick to find its least imbalance.
    let elastic = near.and_then(|point| fixed.solve(Give::Imbalance, Origin::Near(point)));
    if let Some(elastic) = elastic {
        return Some(made_exact(problem, elastic, cancel));
    }
    let cold = cold_start(&problem.network);
    if assignment.is_none()
        && let Some(exact) = fixed.solve(Give::Widened(0.0), Origin::Cold(&cold))
    {
        return Some(exact);
    }
    let elastic = fixed.solve(Give::Imbalance, Origin::Cold(&cold));
    let elastic = elastic.or_else(|| {
        if !cancel.is_cancelled() {
            tracing::info!("Ipopt did not converge: falling back on MUMPS");
        }
        fixed.solve(Give::Imbalance, Origin::LastResort(&OperatingPoint::of_file(&problem.network)))
    })?;
    Some(made_exact(problem, elastic, cancel))
}

/// A point without imbalance near one that has a little, if there is one.
fn made_exact(problem: &Problem, elastic: Dispatched, cancel: &CancellationToken) -> Dispatched {
    let Candidate { assignment, point, .. } = &elastic.candidate;
    let settings = problem.controls.settings(&problem.network, assignment);
    let excess = |point: &OperatingPoint| {
        violations(&problem.network, &settings, point).iter().map(Violation::excess).sum::<f64>()
    };
    if !(f64::MIN_POSITIVE..SMALL_IMBALANCE_PU).contains(&excess(point)) {
        return elastic;
    }
    let fixed = Fixed { problem, assignment: assignment.clone(), cancel };
    let mut exact = [0.0, WIDENING]
        .into_iter()
        .filter_map(|margin| fixed.solve(Give::Widened(margin), Origin::Near(point)));
    exact.find(|found| excess(&found.candidate.point) == 0.0).unwrap_or(elastic)
}

/// The AC problem for one assignment.
struct Fixed<'a> {
    problem: &'a Problem,
    assignment: Assignment,
    cancel: &'a CancellationToken,
}

#[derive(Clone, Copy)]
enum Origin<'a> {
    Near(&'a OperatingPoint),
    Cold(&'a OperatingPoint),
    /// With the slower and surer factorisation.
    LastResort(&'a OperatingPoint),
}

impl Fixed<'_> {
    fn solve(&self, give: Give, origin: Origin) -> Option<Dispatched> {
        let controls = self.problem.controls.list.iter().zip(&self.assignment);
        let values: Vec<_> =
            controls.map(|(control, &level)| Interval::point(control.value(level))).collect();
        let (Origin::Near(point) | Origin::Cold(point) | Origin::LastResort(point)) = origin;
        let mut model = Model::new(self.problem, &values, point, give);
        if let Origin::LastResort(_) = origin {
            model.factorisation = Factorisation::Pivoting;
        }
        let start = if let Origin::Near(_) = origin {
            Start::Near(&model.start)
        } else {
            Start::Cold(&model.start)
        };
        let solution = model.solve(start, self.cancel).filter(|solution| solution.converged)?;
        Some(model.dispatched(&solution, self.assignment.clone()))
    }
}
