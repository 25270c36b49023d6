//! What the parts of the search are told when a task starts, and when it ends.

use crate::ledger::Ledger;
use ropf_tasks::instance::Instance;
use ropf_tasks::task::{Task, TaskResult};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TaskId(pub(crate) u64);

/// The phases of raising the lower bound. Those of one round overlap, so each task has its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Step {
    BoundRoot,
    Separate,
    Tighten,
    Branch,
    Knot,
}

/// What a strand sees when it chooses a task.
#[derive(Clone, Copy)]
pub(crate) struct Turn<'a> {
    pub instance: &'a Instance,
    pub ledger: &'a Ledger,
    /// The id that the task will have.
    pub id: TaskId,
    pub slots: usize,
    /// How many of them have a task.
    pub busy: usize,
}

/// A task that has ended.
pub(crate) struct Ended {
    pub id: TaskId,
    pub task: Task,
    /// None if it failed. Otherwise it has the shape that the task asked for.
    pub result: Option<TaskResult>,
    pub seconds: f64,
    /// How many there were when it started.
    pub slots: usize,
}
