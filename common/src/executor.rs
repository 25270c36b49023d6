//! The seam between the search and wherever its tasks run.

use crate::problem::Instance;
use crate::task::{Task, TaskResult};
use std::sync::Arc;
pub use tokio_util::sync::CancellationToken;

/// Runs tasks, in any order and on any thread or machine.
pub trait Executor: Send + Sync {
    /// How many tasks one run should keep in flight just now. Zero means that it must wait.
    fn slots(&self) -> usize;

    /// Starts `job` without blocking, and calls `done` exactly once when it ends.
    fn spawn(&self, job: Job, done: Done);
}

#[derive(Clone)]
pub struct Job {
    pub instance: Arc<Instance>,
    pub task: Task,
    /// Cancelled when the result is no longer wanted.
    pub cancel: CancellationToken,
}

pub type Done = Box<dyn FnOnce(Result<TaskResult, TaskError>) + Send>;

/// Why a task has no result. The search goes on without it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TaskError {
    #[error("the task was cancelled")]
    Cancelled,
    #[error("the task failed: {0}")]
    Failed(String),
}
