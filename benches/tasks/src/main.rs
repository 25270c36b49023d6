//! The benchmarks that need single tasks. `make bench` drives it, in `conic` and `simulate`.

mod record;
mod replay;
mod simulate;

use clap::Parser;
use ropf_grid::problem::Problem;
use ropf_tasks::task::Task;
use serde::{Deserialize, Serialize};

#[derive(Parser)]
enum Command {
    /// Writes a file for each class of task that a run on one thread has
    Record(record::Args),
    /// Runs the tasks of such a file in their order, and prints what they took and proved as JSON
    Replay(replay::Args),
    /// Simulates a run on more workers, and prints its times as JSON
    Simulate(simulate::Args),
}

/// The first tasks of one class.
#[derive(Serialize, Deserialize)]
struct Recording {
    problem: Problem,
    has_narrow_cliques: bool,
    tasks: Vec<Task>,
}

/// The log, on standard error, has a line for each task, solve and fall-back.
fn main() -> anyhow::Result<()> {
    let log = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG);
    log.with_writer(std::io::stderr).init();
    match Command::parse() {
        Command::Record(args) => record::run(&args),
        Command::Replay(args) => replay::run(&args),
        Command::Simulate(args) => simulate::run(&args),
    }
}
