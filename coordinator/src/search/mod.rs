//! The search: results in, tasks out. It knows no threads, sockets or clocks.

use ropf_common::executor::TaskError;
use ropf_common::options::Options;
use ropf_common::outcome::{Outcome, Progress, StopReason};
use ropf_common::problem::Instance;
use ropf_common::task::{Task, TaskResult};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TaskId(u64);

pub struct Search {
    instance: Arc<Instance>,
    state: Checkpoint,
}

/// All that a search knows. With the problem, it is enough to resume.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    options: Options,
    seconds: f64,
}

impl Search {
    pub fn new(instance: Arc<Instance>, options: Options) -> Self {
        Self { instance, state: Checkpoint { options, seconds: 0.0 } }
    }

    /// Goes on from `checkpoint`, handing out again the tasks that were in flight.
    pub fn resume(instance: Arc<Instance>, checkpoint: Checkpoint) -> Self {
        Self { instance, state: checkpoint }
    }

    pub fn checkpoint(&self) -> &Checkpoint {
        &self.state
    }

    pub fn instance(&self) -> &Arc<Instance> {
        &self.instance
    }

    /// Counts `seconds` more against the time limit.
    pub fn pass_time(&mut self, seconds: f64) {
        self.state.seconds += seconds;
    }

    /// The most useful task for one of `slots` slots, or none until another result is in.
    pub fn next_task(&mut self, _slots: usize) -> Option<(TaskId, Task)> {
        unimplemented!()
    }

    /// Takes in a result. One that is repeated, unknown or malformed does no harm.
    pub fn on_result(&mut self, _id: TaskId, _result: Result<TaskResult, TaskError>) {
        unimplemented!()
    }

    /// Why the search is over, once it is.
    pub fn stop_reason(&self) -> Option<StopReason> {
        unimplemented!()
    }

    pub fn progress(&self) -> Progress {
        unimplemented!()
    }

    /// The best that is known, were the run to end now for `stop_reason`.
    pub fn outcome(&self, _stop_reason: StopReason) -> Outcome {
        unimplemented!()
    }
}
