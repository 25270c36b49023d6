//! Runs the search, and keeps the first tasks of each class.

use crate::Recording;
use ropf_files::case::Case;
use ropf_grid::options::{ConicSolver, Method, Options, PaperOptions};
use ropf_grid::study::Study;
use ropf_search::Search;
use ropf_tasks::executor::Job;
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::CliqueCap;
use ropf_tasks::task::{Formulation, Task, TaskResult};
use ropf_tasks::wire;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

/// A class is full once its tasks have taken this long, or are this many.
const CLASS_SECONDS: f64 = 0.25;
const CLASS_TASKS: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    case: PathBuf,
    folder: PathBuf,
    /// How long to run. Without it, only the two relaxations of the root are kept, unsolved
    #[arg(long)]
    seconds: Option<f64>,
    /// Use the paper's method
    #[arg(long)]
    paper: bool,
    /// Use the cliques of `--conic-solver clarabel`
    #[arg(long)]
    narrow: bool,
}

fn class(task: &Task) -> Option<&'static str> {
    Some(match task {
        // Clarabel is never given these.
        Task::Relax { model, .. } if !model.knots.is_empty() => return None,
        Task::Relax { model, parts, .. } => match model.formulation {
            Formulation::Paper { .. } => "paper",
            _ if parts.iter().any(|part| !part.is_empty()) => "nodes",
            Formulation::Pairs => "pairs",
            Formulation::Cliques => "cliques",
        },
        Task::Tighten { .. } => "tightening",
        Task::Separate { .. } => "separation",
        _ => return None,
    })
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let case = Case::read(&args.case.to_string_lossy(), &std::fs::read(&args.case)?)?;
    let problem = case.problem(&Study::default())?.problem;
    let cap = if args.narrow { CliqueCap::Narrow } else { CliqueCap::Wide };
    let instance = Arc::new(Instance::new(problem.clone()).with_clique_cap(cap));
    let method = if args.paper { Method::Paper(PaperOptions::default()) } else { Method::Auto };
    let time_limit_seconds = args.seconds.unwrap_or(f64::MAX);
    let options = Options { method, time_limit_seconds, ..Options::default() };
    let mut search = Search::new(instance.clone(), options);

    let mut classes = BTreeMap::<_, (f64, Vec<Task>)>::new();
    while search.stop_reason().is_none()
        && let Some((id, task)) = search.next_task(1)
    {
        let start = Instant::now();
        if args.seconds.is_some() {
            let job = Job::new(instance.clone(), task.clone(), ConicSolver::Auto);
            let result = ropf_worker::execute(&job);
            search.pass_time(start.elapsed().as_secs_f64());
            search.on_result(id, result);
        } else if class(&task).is_none() {
            search.on_result(id, Ok(TaskResult::Dispatched(None)));
        }
        let Some((seconds, tasks)) = class(&task).map(|name| classes.entry(name).or_default())
        else {
            continue;
        };
        if *seconds < CLASS_SECONDS && tasks.len() < CLASS_TASKS {
            *seconds += start.elapsed().as_secs_f64();
            tasks.push(task);
        }
    }
    for (name, (_, tasks)) in classes {
        let recording =
            Recording { problem: problem.clone(), has_narrow_cliques: args.narrow, tasks };
        std::fs::write(args.folder.join(name), wire::encode(&recording))?;
    }
    Ok(())
}
