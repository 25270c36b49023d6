//! The units of numerical work. A task is a pure function of its message and its problem.

use crate::knot::Knot;
use crate::lifted::{Domain, Lifting, Narrowing, Quantity, Side};
use crate::linearisation::Linearisation;
use crate::patch::{Cut, Patch};
use crate::point::RelaxedPoint;
use crate::region::{Account, Basis, Raised, Region};
use ropf_grid::check::Violation;
use ropf_grid::controls::Assignment;
use ropf_grid::gap_map::GapMap;
use ropf_grid::index::{ControlIx, OutageIx, SoftIx, TiVec};
use ropf_grid::interval::ROUNDING;
use ropf_grid::outcome::Appraisal;
use ropf_grid::problem::{Candidate, OperatingPoint};
use ropf_grid::screen::{Screened, State};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Task {
    /// Bound the cost on parts of the model's domain: the whole of it, or nodes of a search tree.
    Relax {
        model: Model,
        parts: Vec<Vec<Narrowing>>,
        /// A bound above this is enough, and need not be the best one.
        #[serde(default)]
        cutoff: Option<f64>,
        /// The solution to map the gap to.
        #[serde(default)]
        best: Option<Arc<Candidate>>,
        #[serde(default)]
        wants_account: bool,
    },
    /// Find cuts that the values on these patches violate.
    Separate { patches: Vec<Patch> },
    /// Narrow the domain.
    Tighten { model: Model, reach: Reach, targets: Vec<Target> },
    /// Solve the AC problem with its controls fixed, or with `None`, as the file has them.
    Dispatch { assignment: Option<Assignment>, start: Option<Arc<OperatingPoint>> },
    /// Let the controls vary continuously, then fix them a few at a time.
    Dive,
    /// The same from a solution, which takes far fewer steps.
    DiveFrom { start: Arc<Candidate>, depth: Depth },
    /// Choose an assignment near `centre` by a MILP over the linearisations.
    Propose { centre: Linearisation, others: Vec<Linearisation> },
    /// Find the point that violates the limits least.
    Diagnose,
    /// Under a cap or a price on moves: offer `centre` some new moves, and keep the best set.
    /// Each `turn` offers others.
    Exchange { centre: Arc<Candidate>, turn: u32 },
    /// Undo the moves of a solution that are worth nothing, and find what the others are worth.
    Review(Arc<Review>),
    /// Solve the AC state after each of these outages.
    Screen { state: Arc<State>, outages: Vec<OutageIx> },
    /// Add to a bound of the root.
    Raise(Arc<Region>),
    /// Nothing but to have the relaxation at hand when its regions come.
    LayOut(Basis),
    /// Find where the gap from a solve of `model`, which has no knots, to `best` is paid.
    Map { model: Model, account: Arc<Account>, best: Arc<Candidate> },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Depth {
    /// Round all the controls at once.
    Shallow,
    Full,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Review {
    pub solution: Candidate,
    /// Of each move.
    pub estimates: BTreeMap<ControlIx, f64>,
    /// Undoing moves may raise the cost to this.
    pub most_cost: f64,
    /// How many NLPs it may solve.
    pub solves: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TaskResult {
    /// One for each part.
    Relaxed(Vec<Relaxed>),
    /// One for each patch.
    Cuts(Vec<Option<Cut>>),
    Tightened(Tightened),
    /// From `Dispatch`, a dive and `Exchange`. None if the solver got nowhere.
    Dispatched(Option<Dispatched>),
    Proposed(Option<Assignment>),
    Diagnosed {
        violations: Vec<Violation>,
        is_held_dispatch_the_cause: bool,
    },
    /// The solution with the moves that are left, which the search checks.
    Reviewed(Candidate, Appraisal),
    /// One for each outage.
    Screened(Vec<Screened>),
    /// None if nothing was proven.
    Raised(Option<Raised>),
    LaidOut,
    /// None if there is no gap.
    Mapped(Option<GapMap>),
}

/// Why a task has no result. The search goes on without it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TaskError {
    #[error("the task was cancelled")]
    Cancelled,
    #[error("the task failed: {0}")]
    Failed(String),
}

impl Task {
    /// How many independent solves it holds.
    pub fn size(&self) -> usize {
        match self {
            Self::Relax { parts, .. } => parts.len(),
            Self::Separate { patches } => patches.len(),
            Self::Tighten { targets, .. } => targets.len(),
            Self::Screen { outages, .. } => outages.len(),
            _ => 1,
        }
    }

    /// Whether it is of use only with the multipliers of a solve of the root.
    pub fn needs_account(&self) -> bool {
        matches!(self, Self::Raise(_) | Self::LayOut(_) | Self::Map { .. })
    }

    /// A short name for logs and metrics.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Relax { model, .. } if !model.knots.is_empty() => "knots",
            Self::Relax { parts, .. } if parts.iter().all(Vec::is_empty) => "relaxation",
            Self::Relax { .. } => "nodes",
            Self::Separate { .. } => "separation",
            Self::Tighten { .. } => "tightening",
            Self::Dispatch { .. } => "nlp",
            Self::Dive | Self::DiveFrom { .. } => "dive",
            Self::Propose { .. } => "milp",
            Self::Diagnose => "diagnosis",
            Self::Exchange { .. } => "exchange",
            Self::Review(_) => "review",
            Self::Screen { .. } => "screening",
            Self::Raise(_) => "region",
            Self::LayOut(_) => "layout",
            Self::Map { .. } => "map",
        }
    }
}

impl TaskResult {
    pub fn into_relaxed(self) -> Option<Vec<Relaxed>> {
        if let Self::Relaxed(results) = self { Some(results) } else { None }
    }

    pub fn into_raised(self) -> Option<Raised> {
        if let Self::Raised(raised) = self { raised } else { None }
    }
}

/// A convex set that holds every feasible point of a domain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pub formulation: Formulation,
    pub domain: Arc<Domain>,
    pub cuts: Arc<Vec<Cut>>,
    /// Only with [`Formulation::Cliques`].
    #[serde(default)]
    pub knots: Vec<Knot>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Formulation {
    /// The continuous relaxation of the paper's MISOCP, or with envelopes, of its MISOCPA.
    Paper { envelopes: bool },
    /// A second-order cone on each pair, with current limits and sector cuts.
    Pairs,
    /// As `Pairs`, with a semidefinite cone on each clique.
    Cliques,
}

impl Formulation {
    pub fn lifting(self) -> Lifting {
        match self {
            Self::Paper { .. } => Lifting::Buses,
            Self::Pairs | Self::Cliques => Lifting::Chordal,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Relaxed {
    /// Proven. It is infinite for a part with no feasible point, and `-∞` if nothing was proven.
    pub bound: f64,
    /// Where the solver stopped. It guides the search and proves nothing.
    pub point: Option<RelaxedPoint>,
    #[serde(default)]
    pub rises: Vec<Rise>,
    #[serde(default)]
    pub gap_map: Option<GapMap>,
    #[serde(default)]
    pub account: Option<Account>,
}

impl Relaxed {
    pub const NOTHING: Self = Self::only(f64::NEG_INFINITY);

    pub const fn only(bound: f64) -> Self {
        Self { bound, point: None, rises: Vec::new(), gap_map: None, account: None }
    }
}

/// Proven with a bound: each point of the part costs at least `bound + rate · excess`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rise {
    pub soft: SoftIx,
    /// Above 0.
    pub rate: f64,
}

impl Rise {
    /// What holds for the points that cost no more than `room` above the bound.
    pub fn narrowing(self, room: f64) -> Narrowing {
        let limit = room / self.rate * (1.0 + ROUNDING) + ROUNDING;
        Narrowing { quantity: Quantity::Excess(self.soft), side: Side::Max, limit }
    }
}

/// What a tightening takes into account.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reach {
    /// Every constraint. Points that cost more than the cutoff may be cut off.
    Whole { cutoff: Option<f64> },
    /// Nothing. Only a checkpoint of release 0.1.0 can hold such a task.
    Neighbourhood,
}

/// One limit to tighten.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Target {
    pub quantity: Quantity,
    pub side: Side,
    /// Where the new limit is expected. The proof is sharpest near it, and valid anywhere.
    pub guess: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tightened {
    pub narrowings: Vec<Narrowing>,
    /// Proven: no point of the domain costs as little as the cutoff.
    pub is_empty: bool,
    /// The solver's last points, which show what other limits cannot be moved past.
    pub points: Vec<RelaxedPoint>,
}

/// The best point found for one assignment. It may be infeasible; the search checks it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dispatched {
    /// Its assignment is empty for the file's own settings, if those are not on offer.
    pub candidate: Candidate,
    /// The cost plus a penalty on what is violated.
    pub merit: f64,
    /// The derivative of `merit` by each control's value.
    pub slopes: TiVec<ControlIx, f64>,
    /// From a shallow dive that left enough for a full one to be worth its time.
    pub is_hasty: bool,
}
