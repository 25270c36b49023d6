//! The convex relaxations. docs/method.md gives their equations.

pub(crate) mod account;
mod cliques;
mod copies;
mod costs;
mod currents;
mod dispatch;
mod envelopes;
mod flows;
mod gap_map;
mod injections;
mod knots;
mod lift;
mod penalties;
mod plain;
mod readout;
pub(crate) mod regions;
mod sectors;
mod settings;
mod stakes;
mod tap_levels;

use crate::conic::{Affine, Effort, FallBack, Program, RowIx, Solver};
use dispatch::Dispatch;
use envelopes::BusAngle;
use gap_map::Causes;
use knots::{Ground, Tied};
pub(crate) use lift::Edge;
use lift::Lift;
use penalties::{Limited, Penalties};
use plain::Plain;
use ropf_grid::gap_map::Cause;
use ropf_grid::index::{BusIx, PickupIx, TiVec};
use ropf_grid::problem::{Candidate, Problem};
use ropf_tasks::instance::Instance;
use ropf_tasks::knot::Knot;
use ropf_tasks::lifted::{Domain, Narrowing, Topology};
use ropf_tasks::task::{Formulation, Model, Relaxed};
pub(crate) use settings::Mixture;
use settings::Settings;
use stakes::Stakes;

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
    lift: Lift,
    sections: flows::Sections,
    settings: Settings,
    dispatch: Dispatch,
    penalties: Penalties,
    angles: TiVec<BusIx, BusAngle>,
    pickups: TiVec<PickupIx, Affine>,
    stakes: Stakes,
    causes: Causes,
    /// The rows of each bus's active and reactive balance.
    balance: TiVec<BusIx, [RowIx; 2]>,
    /// How many constraints come before those of the knots.
    plain_constraints: usize,
    knots: Tied,
}

impl<'a> Relaxation<'a> {
    /// `scope` has the domain; that of `model` is not read.
    pub(crate) fn new(scope: Scope<'a>, model: &Model) -> Self {
        let (mut program, mut stakes, mut causes) =
            (Program::new(), Stakes::default(), Causes::default());
        let (p, s) = (&mut program, &mut stakes);
        let has_cliques = model.formulation == Formulation::Cliques;
        let cliques = if has_cliques { &scope.topology.cliques[..] } else { &[] };

        causes.begin(p, Cause::Voltages);
        let lift = Lift::new(p, scope, has_cliques);
        causes.begin(p, Cause::Controls);
        let settings = Settings::new(p, scope, &lift);
        causes.begin(p, Cause::Generators);
        let dispatch = Dispatch::new(p, s, scope);
        let sections = flows::sections(p, scope, &lift, &settings);
        let balance = flows::power_balance(p, scope, &lift, &settings, &dispatch, &sections);
        causes.begin(p, Cause::Ratings);
        flows::ratings(p, scope, &sections);
        causes.begin(p, Cause::Penalties);
        let limited =
            Limited { lift: &lift, sections: &sections, active_outputs: &dispatch.outputs[0] };
        let penalties = Penalties::new(p, s, scope, limited);

        causes.begin(p, Cause::Network);
        let pickups = copies::tie_copies(p, s, scope, &lift, &dispatch);
        lift.pair_cones(p, cliques);
        cliques::clique_cones(p, scope, &lift, cliques);
        cliques::cuts(p, &lift, &model.cuts);
        let mut angles = TiVec::new();
        if let Formulation::Paper { envelopes } = model.formulation {
            envelopes::boxes(p, scope, &lift);
            if envelopes {
                envelopes::box_envelopes(p, s, scope, &lift);
            }
        } else {
            causes.begin(p, Cause::Ratings);
            flows::current_limits(p, s, scope, &sections);
            causes.begin(p, Cause::Angles);
            sectors::sector_cuts(p, s, scope, &lift);
            angles = envelopes::sector_envelopes(p, s, scope, &lift);
        }
        if has_cliques {
            causes.begin(p, Cause::Network);
            injections::injection_limits(p, s, scope, &lift, &dispatch.generation);
        }

        let fixed_cost = Affine::from(scope.problem.network.fixed_cost);
        let costs = [&fixed_cost].into_iter().chain(dispatch.costs.iter().flatten());
        let cost = costs.chain([&settings.move_cost, &penalties.cost]).sum();
        let mut relaxation = Self {
            scope,
            plain_constraints: program.constraint_count(),
            program,
            cost,
            lift,
            sections,
            knots: Tied::default(),
            settings,
            dispatch,
            penalties,
            angles,
            pickups,
            stakes,
            causes,
            balance,
        };
        if !model.knots.is_empty() {
            relaxation.tie(&model.knots);
        }
        relaxation
    }

    fn tie(&mut self, knots: &[Knot]) {
        let plain = &Plain::new(self.scope.topology, self.program.clone(), self.cells());
        let (scope, lift, sections) = (self.scope, &self.lift, &self.sections);
        let (generation, mixtures) = (&self.dispatch.generation, &self.settings.mixtures);
        let ground = Ground { scope, plain, lift, sections, generation, mixtures };
        self.knots = knots::tie(&mut self.program, ground, knots);
    }
}

pub(crate) const EFFORT: Effort = Effort { fall_back: FallBack::Twice, ..Effort::new(1e-7, 150) };
/// Clarabel would take minutes over the cones of knots, whose last digits come slowly.
const KNOTS_EFFORT: Effort = Effort { fall_back: FallBack::Never, ..Effort::new(1e-6, 80) };

pub(crate) fn effort(model: &Model, cutoff: Option<f64>) -> Effort {
    let effort = match model.formulation {
        _ if !model.knots.is_empty() => KNOTS_EFFORT,
        // The paper's method gives the same bound on any number of threads.
        Formulation::Paper { .. } => EFFORT,
        Formulation::Pairs | Formulation::Cliques => Effort { may_start_warm: true, ..EFFORT },
    };
    Effort { enough: cutoff.unwrap_or(f64::INFINITY), ..effort }
}

/// What is to come with a bound.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extras<'a> {
    /// The solution to map the gap to.
    pub(crate) best: Option<&'a Candidate>,
    pub(crate) wants_account: bool,
}

/// Bounds the cost over the part of the model's domain that lies within `part`.
pub(crate) fn bound_part(
    instance: &Instance,
    model: &Model,
    part: &[Narrowing],
    extras: Extras,
    effort: Effort,
    solver: &Solver,
) -> Relaxed {
    let (problem, topology) = (instance.problem(), instance.topology(model.formulation.lifting()));
    // An account is for the model's own domain, which propagation might change.
    let wants_account = extras.wants_account && part.is_empty();
    let domain = match wants_account {
        true => Some(Domain::clone(&model.domain)),
        false => model.domain.narrowed(problem, topology, part),
    };
    let Some(domain) = domain else { return Relaxed::only(f64::INFINITY) };
    let relaxation = Relaxation::new(Scope { problem, topology, domain: &domain }, model);
    let minimum = solver.minimise(&relaxation.program, &relaxation.cost, effort);
    Relaxed {
        bound: minimum.bound,
        point: relaxation.point(&minimum),
        rises: relaxation.rises(&minimum),
        gap_map: extras.best.and_then(|best| relaxation.gap_map(&minimum, best)),
        account: wants_account.then(|| relaxation.account(&minimum)).flatten(),
    }
}
