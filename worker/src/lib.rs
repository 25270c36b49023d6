//! Turns tasks into results. The only crate that links a solver.

mod execute;
mod local;
mod service;

pub use execute::execute;
pub use local::LocalExecutor;
pub use service::Service;
