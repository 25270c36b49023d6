//! Turns tasks into results. The only crate that links a solver.

mod conic;
mod execute;
mod local;
mod nlp;
mod relax;
mod separate;
mod service;
mod tighten;

pub use execute::execute;
pub use local::LocalExecutor;
pub use service::Service;
