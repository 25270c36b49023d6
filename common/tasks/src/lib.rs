//! What a coordinator and its workers say to each other, and the geometry that they say it in.
//!
//! Internal to ropf; programs use the `ropf` crate.

#[cfg(feature = "executor")]
pub mod executor;
pub mod instance;
pub mod knot;
pub mod lifted;
pub mod linearisation;
pub mod patch;
pub mod point;
pub mod region;
pub mod sync;
pub mod task;
pub mod wire;
