//! The search: results in, tasks out. It knows no threads, sockets or clocks.
//!
//! ```text
//! until the gap is closed or the time is up:
//!     raise the lower bound       by the method of `auto`, or of `paper`
//!     all the while:
//!         improve the settings    `heuristics`
//! undo the moves that are worth nothing, and price the others    `review`
//! if there is no solution: find the limits that stand in the way
//! ```
//!
//! That is `search`, whose two strands meet in the `ledger`. With outages, `secure` runs one such
//! search after another.
//!
//! A result may come late, twice, out of order or not at all.
//!
//! Internal to ropf; programs use the `ropf` crate.

mod auto;
mod bounding;
mod brancher;
mod cut_pool;
mod guide;
mod heuristics;
mod knots;
mod knotting;
mod ledger;
mod local_search;
mod looseness;
mod mixing;
mod pace;
mod paper;
mod pseudo_costs;
mod rate;
mod regions;
mod review;
mod rises;
mod root;
mod run;
mod search;
mod secure;
mod separation;
mod shape;
mod splits;
mod survey;
mod sweep;
#[cfg(test)]
mod tests;
mod tightening;
mod tree;
mod tuning;
mod turn;
mod whole;

pub use run::{Run, Saved};
pub use search::{Checkpoint, Search};
pub use turn::TaskId;
