//! The network as the relaxations see it: products of voltages, and the ranges that they lie in.
//!
//! A node has a voltage `V` and `w = |V|²`. A pair of nodes has `W = V_from · conj(V_to)`.

mod chordal;
mod cycles;
mod domain;
mod initial;
mod propagate;
mod topology;

pub use chordal::{CliqueCap, MAX_STAR};
pub use cycles::cycle_basis;
pub use domain::{Domain, Narrowing, Quantity, Side};
pub use topology::{Leg, Lifting, Link, NodeIx, Pair, PairIx, PairKind, Ratio, Topology};

use ropf_grid::problem::Problem;

impl Topology {
    pub fn new(problem: &Problem, lifting: Lifting, cap: CliqueCap) -> Self {
        let mut topology = Self::of_branches(problem, lifting);
        if lifting == Lifting::Chordal {
            chordal::extend(&mut topology, cap);
        }
        topology
    }
}
