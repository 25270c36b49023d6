//! The convex relaxations. docs/method.md gives their equations.

mod cliques;
mod dispatch;
mod envelopes;
mod flows;
mod lift;
mod readout;
mod sectors;
mod settings;
mod tap_levels;

use crate::conic::{Affine, Effort, Program, RowIx};
use dispatch::Dispatch;
pub(crate) use lift::Edge;
use lift::Lift;
use ropf_common::executor::CancellationToken;
use ropf_common::index::{BusIx, TiVec};
use ropf_common::lifted::{Domain, Narrowing, Topology};
use ropf_common::problem::{Instance, Problem};
use ropf_common::task::{Cut, Formulation, Model, Relaxed};
pub(crate) use settings::Mixture;
use settings::Settings;

/// What a relaxation is built from.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) topology: &'a Topology,
    pub(crate) domain: &'a Domain,
}

pub(crate) struct Relaxation<'a> {
    scope: Scope<'a>,
    pub(crate) program: Program,
    pub(crate) cost: Affine,
    lift: Lift<'a>,
    settings: Settings,
    /// The rows of each bus's active and reactive balance.
    balance: TiVec<BusIx, [RowIx; 2]>,
}

impl<'a> Relaxation<'a> {
    pub(crate) fn new(scope: Scope<'a>, formulation: Formulation, cuts: &[Cut]) -> Self {
        let mut program = Program::new();
        let p = &mut program;
        let lift = Lift::new(p, scope, formulation == Formulation::Cliques);
        let settings = Settings::new(p, scope, &lift);
        let dispatch = Dispatch::new(p, scope);
        let sections = flows::sections(p, scope, &lift, &settings);

        let balance = flows::power_balance(p, scope, &lift, &settings, &dispatch, &sections);
        flows::ratings(p, scope, &sections);
        match formulation {
            Formulation::Paper { envelopes } => {
                lift.pair_cones(p, &[]);
                envelopes::boxes(p, scope, &lift);
                if envelopes {
                    envelopes::box_envelopes(p, scope, &lift);
                }
            }
            Formulation::Pairs | Formulation::Cliques => {
                let cliques = if formulation == Formulation::Cliques {
                    &scope.topology.cliques[..]
                } else {
                    &[]
                };
                lift.pair_cones(p, cliques);
                cliques::clique_cones(p, scope, &lift, cliques);
                flows::current_limits(p, scope, &sections);
                sectors::sector_cuts(p, scope, &lift);
                if ropf_common::knob("X_ENV", 1.0) > 0.0 {
                    envelopes::sector_envelopes(p, scope, &lift);
                }
            }
        }
        cliques::cycle_cuts(p, &lift, cuts);

        let cost = dispatch.cost + &settings.move_cost;
        Self { scope, program, cost, lift, settings, balance }
    }
}

pub(crate) fn effort() -> Effort {
    Effort { tolerance: ropf_common::knob("X_TOL", 1e-7), max_iterations: 150 }
}

/// Bounds the cost over the part of the model's domain that lies within `part`.
pub(crate) fn bound_part(
    instance: &Instance,
    model: &Model,
    part: &[Narrowing],
    effort: Effort,
    cancel: &CancellationToken,
) -> Relaxed {
    let (problem, topology) = (instance.problem(), instance.topology(model.formulation.lifting()));
    let Some(domain) = model.domain.narrowed(problem, topology, part) else {
        return Relaxed { bound: f64::INFINITY, point: None };
    };
    let relaxation = Relaxation::new(
        Scope { problem, topology, domain: &domain },
        model.formulation,
        &model.cuts,
    );
    let minimum = relaxation.program.minimise(&relaxation.cost, effort, cancel);
    Relaxed { bound: minimum.bound, point: relaxation.point(&minimum) }
}
