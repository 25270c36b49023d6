//! Raising a bound a few buses at a time.
//!
//! A solve of the root proves `cost ≥ bound + Σ terms`, where each term is some constraints times
//! their multipliers, and is not negative at a true point. The solve of a region proves
//! `Σ its terms ≥ gain + Σ new terms`. So the gains of regions add up, as long as no term is in two
//! regions at once.

use crate::knot::Knot;
use crate::lifted::{Domain, Narrowing, PairIx, Topology};
use crate::patch::Cut;
use crate::task::{Formulation, Model};
use ropf_grid::index::{BusIx, ControlIx, TiVec};
use ropf_grid::problem::Problem;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

ropf_grid::index_type! {
    /// The constraints of the root that lie on one set of buses.
    CellIx,
}

/// The multipliers of a cell or of a knot. With none it is zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Term {
    /// Of the constraints that they are for. A worker of another build may have other ones.
    pub fingerprint: u64,
    pub rows: Vec<f64>,
    pub ranges: Vec<RangeTerm>,
}

/// `below · (x - min) + above · (max - x)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RangeTerm {
    pub variable: u32,
    pub below: f64,
    pub above: f64,
}

/// All the terms of a solve of the root.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub bound: f64,
    pub cells: TiVec<CellIx, Cell>,
    /// One for each knot of the model.
    pub knots: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub buses: Vec<BusIx>,
    pub term: Term,
}

/// A model with cliques and no knots. It has only the limits that have been narrowed, so that the
/// message of a region need not grow with the network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Basis {
    narrowings: Arc<Vec<Narrowing>>,
    cuts: Arc<Vec<Cut>>,
}

impl Basis {
    pub fn of(problem: &Problem, topology: &Topology, model: &Model) -> Option<Self> {
        let narrowings = model.domain.changes_from(problem, &Domain::of(problem, topology)?);
        Some(Self { narrowings: Arc::new(narrowings), cuts: model.cuts.clone() })
    }

    pub fn model(&self, problem: &Problem, topology: &Topology) -> Option<Model> {
        let domain = Arc::new(Domain::of(problem, topology)?.within(problem, &self.narrowings)?);
        let (formulation, cuts) = (Formulation::Cliques, self.cuts.clone());
        Some(Model { formulation, domain, cuts, knots: Vec::new() })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Region {
    pub basis: Basis,
    pub cells: Vec<CellIx>,
    pub knots: Vec<Knot>,
    /// One for each cell, and then one for each knot.
    pub terms: Vec<Term>,
    /// Where to tell how the new point mixes.
    pub watched: Vec<BusIx>,
    /// How much of the gain may be left unproven.
    pub tolerance: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Raised {
    /// Proven, with the new terms in place of the old. It may be below zero.
    pub gain: f64,
    pub terms: Vec<Term>,
    pub spread: Spread,
}

/// How a relaxed point mixes true ones. It guides the search and proves nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    /// Of the drop across each pair.
    pub variances: Vec<(PairIx, f64)>,
    /// The mean level of each shunt.
    pub shunts: Vec<(ControlIx, f64)>,
}
