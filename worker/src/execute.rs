//! One task in, one result out.

use ropf_common::executor::{Job, TaskError};
use ropf_common::task::TaskResult;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs `job` on this thread. A task that does not fit its problem fails, and nothing else does.
pub fn execute(job: &Job) -> Result<TaskResult, TaskError> {
    if job.cancel.is_cancelled() {
        return Err(TaskError::Cancelled);
    }
    catch_unwind(AssertUnwindSafe(|| run(job)))
        .unwrap_or_else(|_| Err(TaskError::Failed("the solver panicked".into())))
}

fn run(job: &Job) -> Result<TaskResult, TaskError> {
    match job.task {}
}
