//! Runs recorded tasks. Their time includes building each model and certifying each bound.

use crate::Recording;
use ropf_grid::options::ConicSolver;
use ropf_tasks::executor::{Executor, Job};
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::{CliqueCap, Lifting};
use ropf_tasks::task::{Task, TaskResult};
use ropf_tasks::wire;
use ropf_worker::LocalExecutor;
use serde::Serialize;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Instant;

#[derive(clap::Args)]
pub struct Args {
    recording: PathBuf,
    #[arg(long)]
    clarabel: bool,
    #[arg(long, default_value = "1")]
    threads: NonZeroUsize,
}

#[derive(Default, Serialize)]
struct Report {
    seconds: f64,
    /// Of each relaxation, and at most its task's cutoff. `f64::MAX` stands for infinity.
    bounds: Vec<f64>,
    /// The sum of the shares of their ranges that tightenings removed.
    narrowed: f64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let Recording { problem, has_narrow_cliques, tasks } =
        wire::decode(&std::fs::read(&args.recording)?)?;
    let cap = if has_narrow_cliques { CliqueCap::Narrow } else { CliqueCap::Wide };
    let instance = Arc::new(Instance::new(problem).with_clique_cap(cap));
    // A run lays these out once, before its first task.
    let _ = [Lifting::Buses, Lifting::Chordal].map(|lifting| instance.topology(lifting));
    let solver = if args.clarabel { ConicSolver::Clarabel } else { ConicSolver::Auto };
    let (executor, mut report) = (LocalExecutor::new(args.threads)?, Report::default());
    for task in tasks {
        let (job, (sender, receiver)) =
            (Job::new(instance.clone(), task.clone(), solver), mpsc::channel());
        let start = Instant::now();
        executor.spawn(job, Box::new(move |result| drop(sender.send(result))));
        let result = receiver.recv()??;
        report.seconds += start.elapsed().as_secs_f64();
        report.add(&instance, &task, result);
    }
    println!("{}", serde_json::to_string(&report)?);
    Ok(())
}

impl Report {
    fn add(&mut self, instance: &Instance, task: &Task, result: TaskResult) {
        match (task, result) {
            (Task::Relax { cutoff, .. }, TaskResult::Relaxed(results)) => {
                let most = cutoff.unwrap_or(f64::MAX);
                self.bounds.extend(results.iter().map(|found| found.bound.clamp(f64::MIN, most)));
            }
            (Task::Tighten { model, .. }, TaskResult::Tightened(found)) => {
                for narrowing in found.narrowings {
                    let range = model.domain.range(instance.problem(), narrowing.quantity);
                    let share = 1.0 - range.intersect(narrowing.allowed()).width() / range.width();
                    self.narrowed += if share.is_finite() { share.min(1.0) } else { 0.0 };
                }
            }
            _ => {}
        }
    }
}
