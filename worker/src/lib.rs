//! Turns tasks into results. The only crate that links a solver.

mod execute;
mod local;

pub use execute::execute;
pub use local::LocalExecutor;
