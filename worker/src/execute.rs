//! One task in, one result out.

use crate::conic::Solver;
use crate::cores::Cores;
use crate::relax::{Extras, account, regions};
use crate::tighten::Tightener;
use crate::{nlp, propose, relax, separate, tighten};
use ropf_grid::screen::Screener;
use ropf_tasks::executor::Job;
use ropf_tasks::task::{Depth, Reach, Task, TaskError, TaskResult, Tightened};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs `job` on this thread. A task that does not fit its problem fails, and nothing else does.
pub fn execute(job: &Job) -> Result<TaskResult, TaskError> {
    execute_on(job, None)
}

/// The same, with the help of any idle `cores`.
pub(crate) fn execute_on(job: &Job, cores: Option<&Cores>) -> Result<TaskResult, TaskError> {
    if job.cancel.is_cancelled() {
        return Err(TaskError::Cancelled);
    }
    let result = catch_unwind(AssertUnwindSafe(|| run(job, cores)))
        .map_err(|_| TaskError::Failed("the solver panicked".into()))?;
    // A solve that was cut short is still valid, but it is not what the task asked for.
    if job.cancel.is_cancelled() { Err(TaskError::Cancelled) } else { Ok(result) }
}

fn run(
    Job { instance, task, conic_solver, cancel, .. }: &Job,
    cores: Option<&Cores>,
) -> TaskResult {
    let solver = &Solver { choice: *conic_solver, cancel: cancel.clone(), cores };
    let problem = instance.problem();
    match task {
        Task::Relax { model, parts, cutoff, best, wants_account } => {
            let effort = relax::effort(model, *cutoff);
            let extras = Extras { best: best.as_deref(), wants_account: *wants_account };
            let bound =
                |part: &Vec<_>| relax::bound_part(instance, model, part, extras, effort, solver);
            TaskResult::Relaxed(parts.iter().map(bound).collect())
        }
        Task::Raise(region) => {
            TaskResult::Raised(regions::raise(instance, region, regions::EFFORT, solver))
        }
        Task::LayOut(basis) => {
            regions::lay_out(instance, basis);
            TaskResult::LaidOut
        }
        Task::Map { model, account, best } => {
            TaskResult::Mapped(account::map(instance, model, account, best))
        }
        Task::Separate { patches } => {
            let cut = |patch| {
                (!cancel.is_cancelled())
                    .then(|| separate::separate(patch, separate::EFFORT, solver))?
            };
            TaskResult::Cuts(patches.iter().map(cut).collect())
        }
        Task::Tighten { model, reach, targets } => {
            let tightener = Tightener { instance, model, effort: tighten::EFFORT, solver };
            TaskResult::Tightened(match *reach {
                Reach::Whole { cutoff } => tightener.on_whole(cutoff, targets),
                Reach::Neighbourhood => Tightened::default(),
            })
        }
        Task::Dispatch { assignment, start } => TaskResult::Dispatched(nlp::dispatch(
            problem,
            assignment.as_ref(),
            start.as_deref(),
            cancel,
        )),
        Task::Dive => TaskResult::Dispatched(nlp::dive(problem, None, Depth::Full, cancel)),
        Task::DiveFrom { start, depth } => {
            TaskResult::Dispatched(nlp::dive(problem, Some(start), *depth, cancel))
        }
        Task::Propose { centre, others } => {
            TaskResult::Proposed(propose::propose(problem, centre, others))
        }
        Task::Diagnose => {
            let violations = nlp::diagnose(problem, cancel);
            let is_held_dispatch_the_cause =
                !violations.is_empty() && nlp::is_held_dispatch_the_cause(problem, cancel);
            TaskResult::Diagnosed { violations, is_held_dispatch_the_cause }
        }
        Task::Exchange { centre, turn } => {
            TaskResult::Dispatched(nlp::exchange(problem, centre, *turn, cancel))
        }
        Task::Screen { state, outages } => {
            let security =
                problem.security.as_ref().expect("only a problem with outages is screened");
            let mut screener = Screener::new(problem, security, state);
            let outages = outages.iter().take_while(|_| !cancel.is_cancelled());
            TaskResult::Screened(outages.map(|&k| screener.screen(k)).collect())
        }
        Task::Review(review) => {
            let (solution, appraisal) = nlp::review(problem, review, cancel);
            TaskResult::Reviewed(solution, appraisal)
        }
    }
}
