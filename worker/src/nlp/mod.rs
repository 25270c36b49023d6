//! Local solves of the AC problem, which supply the upper bound.

mod dive;
mod jet;
mod model;
mod solve;
mod terms;

pub(crate) use dive::dive;

use model::{Give, Model};
use ropf_common::check::{TOLERANCE, Violation, violations};
use ropf_common::controls::{Assignment, Settings};
use ropf_common::executor::CancellationToken;
use ropf_common::interval::Interval;
use ropf_common::network::Network;
use ropf_common::problem::{OperatingPoint, Problem};
use ropf_common::task::Dispatched;
use ropf_solvers::ipopt::Start;

/// For a problem that is feasible only within the check's tolerance.
const WIDENING: f64 = 0.9 * TOLERANCE;

/// The best point found with the controls at `assignment`, or as the file has them.
pub(crate) fn dispatch(
    problem: &Problem,
    assignment: Option<&Assignment>,
    near: Option<&OperatingPoint>,
    cancel: &CancellationToken,
) -> Option<Dispatched> {
    let network = &problem.network;
    let assignment = assignment.cloned().unwrap_or_default();
    let values = problem
        .controls
        .list
        .iter()
        .zip(&assignment)
        .map(|(control, &level)| Interval::point(control.value(level)));
    let values: Vec<_> = values.collect();
    let attempt = |give, point: &OperatingPoint, is_near: bool| {
        let model = Model::new(problem, &values, point, give);
        let start = if is_near { Start::Near(&model.start) } else { Start::Cold(&model.start) };
        let solution = model.solve(start, cancel).filter(|solution| solution.converged)?;
        Some(model.dispatched(&solution, assignment.clone()))
    };
    let settings = problem.controls.settings(network, &assignment);
    let violated = |found: &Dispatched| violations(network, &settings, &found.candidate.point);

    let cold = cold_start(network);
    if near.is_none()
        && let Some(found) = attempt(Give::Widened(0.0), &cold, false)
    {
        return Some(found);
    }
    // An infeasible assignment is cheap to recognise when imbalance is allowed, and dear if not.
    let elastic = attempt(Give::Imbalance, near.unwrap_or(&cold), near.is_some())
        .or_else(|| attempt(Give::Imbalance, &OperatingPoint::of_file(network), false))?;
    let imbalance: f64 = violated(&elastic).iter().map(Violation::excess).sum();
    if imbalance == 0.0 || imbalance > 1e-2 {
        return Some(elastic);
    }
    let mut exact = [0.0, WIDENING]
        .into_iter()
        .filter_map(|margin| attempt(Give::Widened(margin), &elastic.candidate.point, true));
    exact.find(|found| violated(found).is_empty()).or(Some(elastic))
}

/// The limits that are passed at the point that passes them least, with controls continuous.
pub(crate) fn diagnose(problem: &Problem, cancel: &CancellationToken) -> Vec<Violation> {
    let Problem { network, controls } = problem;
    let ranges = controls.list.iter().map(|control| dive::values(control, control.all_levels()));
    let model =
        Model::new(problem, &ranges.collect::<Vec<_>>(), &cold_start(network), Give::Limits);
    let Some(solution) = model.solve(Start::Cold(&model.start), cancel).filter(|s| s.converged)
    else {
        return Vec::new();
    };
    let mut settings = Settings::of_file(network);
    for (control, value) in controls.list.iter().zip(model.settings(&solution)) {
        settings.set(&control.device, value);
    }
    violations(network, &settings, &model.point(&solution))
}

/// Level voltages, and outputs in the middle of their ranges.
fn cold_start(network: &Network) -> OperatingPoint {
    let mut point = OperatingPoint::of_file(network);
    for island in network.islands() {
        let anchor = island.iter().map(|&bus| &network.buses[bus]).find(|bus| bus.is_anchor);
        for bus in island {
            point.va_rad[bus] = anchor.map_or(0.0, |anchor| anchor.va_start_rad);
            point.vm_pu[bus] = 1.0;
        }
    }
    let middle = |limits: Interval| {
        if limits.width() < 100.0 { limits.middle() } else { limits.nearest(0.0) }
    };
    for (g, unit) in network.generators.iter_enumerated() {
        point.pg_pu[g] = middle(unit.active.limits_pu);
        point.qg_pu[g] = middle(unit.reactive.limits_pu);
    }
    point
}
