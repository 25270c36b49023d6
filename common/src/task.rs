//! The units of numerical work. A task is a pure function of its message and its problem.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Task {}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TaskResult {}

impl Task {
    /// A short name for logs and metrics.
    pub fn kind(&self) -> &'static str {
        match *self {}
    }
}
