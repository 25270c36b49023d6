//! The network as the relaxations see it: products of voltages, and the ranges that they lie in.
//!
//! A node has a voltage `V` and `w = |V|²`. A pair of nodes has `W = V_from · conj(V_to)`.

mod capacity;
mod chordal;
mod cycles;
mod domain;
mod initial;
mod outputs;
mod propagate;
mod topology;

pub use cycles::cycle_basis;
pub use domain::{Domain, Narrowing, Quantity, ROUNDING, Side};
pub use outputs::output_ranges;
pub use topology::{Leg, Lifting, Link, Pair, PairKind, Ratio, Topology};
