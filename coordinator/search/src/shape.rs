//! Checks that a result has the shape that its task asked for, so that the search may index by it.

use ropf_grid::check::Constraint;
use ropf_grid::controls::Assignment;
use ropf_grid::gap_map::GapMap;
use ropf_grid::problem::Problem;
use ropf_grid::screen::Screened;
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::{Lifting, Quantity};
use ropf_tasks::patch::{Cut, Patch};
use ropf_tasks::point::RelaxedPoint;
use ropf_tasks::region::{Account, Raised, Region};
use ropf_tasks::task::{Dispatched, Model, Rise, Task, TaskError, TaskResult};

pub(crate) fn checked(
    instance: &Instance,
    task: &Task,
    result: TaskResult,
) -> Result<TaskResult, TaskError> {
    let problem = instance.problem();
    let fits = match (task, &result) {
        (Task::Relax { model, parts, .. }, TaskResult::Relaxed(results)) => {
            results.len() == parts.len()
                && results.iter().all(|r| {
                    let is_sound = |rise: &Rise| {
                        rise.rate > 0.0 && model.domain.has(Quantity::Excess(rise.soft))
                    };
                    !r.bound.is_nan()
                        && r.point.iter().all(|p| point_fits(problem, model, p))
                        && r.gap_map.iter().all(|map| map_fits(problem, map))
                        && r.account.iter().all(|account| account_fits(problem, model, account))
                        && r.rises.iter().all(is_sound)
                })
        }
        (Task::Raise(region), TaskResult::Raised(found)) => {
            found.iter().all(|found| raised_fits(instance, region, found))
        }
        (Task::LayOut(_), TaskResult::LaidOut) => true,
        (Task::Map { .. }, TaskResult::Mapped(map)) => map.iter().all(|map| map_fits(problem, map)),
        (Task::Separate { patches }, TaskResult::Cuts(cuts)) => {
            cuts.len() == patches.len()
                && patches
                    .iter()
                    .zip(cuts)
                    .all(|(patch, cut)| cut.iter().all(|cut| cut_fits(patch, cut)))
        }
        (Task::Tighten { model, .. }, TaskResult::Tightened(found)) => {
            found.narrowings.iter().all(|n| model.domain.has(n.quantity) && !n.limit.is_nan())
                && found.points.iter().all(|point| point_fits(problem, model, point))
        }
        (Task::Dispatch { assignment, .. }, TaskResult::Dispatched(found)) => {
            found.iter().all(|found| {
                found.candidate.assignment
                    == assignment
                        .clone()
                        .or_else(|| problem.controls.as_filed(&problem.network))
                        .unwrap_or_default()
                    && dispatched_fits(problem, found)
            })
        }
        (
            Task::Dive | Task::DiveFrom { .. } | Task::Exchange { .. },
            TaskResult::Dispatched(found),
        ) => found.iter().all(|found| {
            is_on_offer(problem, &found.candidate.assignment) && dispatched_fits(problem, found)
        }),
        (Task::Propose { .. }, TaskResult::Proposed(found)) => {
            found.iter().all(|found| is_on_offer(problem, found))
        }
        (Task::Diagnose, TaskResult::Diagnosed { violations, .. }) => {
            violations.iter().all(|v| exists(problem, v.constraint))
        }
        (Task::Review(_), TaskResult::Reviewed(found, appraisal)) => {
            let moved = || problem.controls.moved(&problem.network, &found.assignment);
            is_on_offer(problem, &found.assignment) && moved().eq(appraisal.worths.keys().copied())
        }
        (Task::Screen { outages, .. }, TaskResult::Screened(found)) => {
            found.iter().map(|one| &one.outage).eq(outages)
                && found
                    .iter()
                    .flat_map(Screened::violations)
                    .all(|v| exists(problem, v.constraint))
        }
        _ => false,
    };
    if fits {
        Ok(result)
    } else {
        Err(TaskError::Failed("the result does not fit the task".into()))
    }
}

fn point_fits(problem: &Problem, model: &Model, point: &RelaxedPoint) -> bool {
    point.w.len() == model.domain.vm_pu.len()
        && point.products.len() == model.domain.ratio.len()
        && point.settings.len() == problem.controls.list.len()
        && point.generation.len() == problem.network.buses.len()
        && point.gains.keys().all(|&quantity| model.domain.has(quantity))
        && point.prices.len() == problem.network.buses.len()
}

fn map_fits(problem: &Problem, map: &GapMap) -> bool {
    map.buses.iter().all(|part| problem.network.buses.get(part.bus).is_some())
}

fn account_fits(problem: &Problem, model: &Model, account: &Account) -> bool {
    let mut buses = account.cells.iter().flat_map(|cell| &cell.buses);
    account.bound.is_finite()
        && account.knots.len() == model.knots.len()
        && buses.all(|&bus| problem.network.buses.get(bus).is_some())
}

fn raised_fits(instance: &Instance, region: &Region, raised: &Raised) -> bool {
    let (pairs, controls) =
        (&instance.topology(Lifting::Chordal).pairs, &instance.problem().controls);
    raised.gain.is_finite()
        && raised.terms.len() == region.terms.len()
        && raised.spread.variances.iter().all(|&(pair, _)| pairs.get(pair).is_some())
        && raised.spread.shunts.iter().all(|&(control, _)| controls.list.get(control).is_some())
}

fn cut_fits(patch: &Patch, Cut(cut): &Cut) -> bool {
    cut.is_like(patch) && cut.shape == patch.shape && cut.inner_product(cut).is_finite()
}

fn dispatched_fits(problem: &Problem, found: &Dispatched) -> bool {
    found.merit.is_finite()
        && found.candidate.point.fits(&problem.network)
        && found.slopes.len() == found.candidate.assignment.len()
}

fn is_on_offer(problem: &Problem, assignment: &Assignment) -> bool {
    let controls = &problem.controls.list;
    assignment.len() == controls.len()
        && controls.iter().zip(assignment).all(|(c, &level)| c.all_levels().contains(level))
}

fn exists(Problem { network, .. }: &Problem, constraint: Constraint) -> bool {
    match constraint {
        Constraint::Balance(bus, _) | Constraint::Voltage(bus) => network.buses.get(bus).is_some(),
        Constraint::Output(generator, _) => network.generators.get(generator).is_some(),
        Constraint::Coupling(position) => position < network.couplings.len(),
        Constraint::Rating(branch, _) | Constraint::AngleDifference(branch) => {
            network.branches.get(branch).is_some()
        }
    }
}
