//! What every part of ropf agrees on: the problem, its solutions, and the tasks that solve it.
//!
//! The crates of this workspace serve the `ropf` binary. Their Rust items are not a stable
//! interface; the command line, the JSON result and the `ropf.v1` service are.

pub mod case;
pub mod check;
pub mod controls;
pub mod cost;
pub mod executor;
pub mod formats;
pub mod index;
pub mod interval;
pub mod lifted;
pub mod linearisation;
pub mod network;
pub mod options;
pub mod outcome;
pub mod patch;
pub mod problem;
pub mod result;
pub mod scenario;
pub mod task;
pub mod wire;
