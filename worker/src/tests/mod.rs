//! That what is proven holds at points that are known to be feasible.

mod knots;
#[path = "../../../tests/method/random.rs"]
pub(crate) mod random;
#[path = "../../../tests/method/secured.rs"]
#[expect(dead_code, reason = "only the whole problem is used here")]
pub(crate) mod secured;
mod truth;

use crate::conic::{Effort, Solver};
use crate::relax::{self, Relaxation, Scope};
use crate::separate;
use crate::tighten::Tightener;
use num_complex::Complex64;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ropf_tasks::lifted::{Narrowing, Pair, Quantity, Side, cycle_basis};
use ropf_tasks::patch::{Cut, Patch, Shape};
use ropf_tasks::point::RelaxedPoint;
use ropf_tasks::task::{Formulation, Target};
use std::sync::Arc;
use truth::Truth;

const FORMULATIONS: [Formulation; 4] = [
    Formulation::Paper { envelopes: false },
    Formulation::Paper { envelopes: true },
    Formulation::Pairs,
    Formulation::Cliques,
];
/// What the solver can resolve of a violation.
const RESOLUTION: f64 = 2e-6;

fn solver(seed: u64) -> Solver<'static> {
    Solver { choice: random::conic_solver(seed), ..Solver::default() }
}

fn stopped_after(max_iterations: u32) -> Effort {
    Effort { max_iterations, ..relax::EFFORT }
}

/// Random limits that the true point keeps to, many of them exactly.
fn narrowings_round(truth: &Truth, rng: &mut StdRng) -> Vec<Narrowing> {
    let (mut narrowings, domain) = (Vec::new(), truth.model().domain);
    for quantity in truth.quantities() {
        // A state after an outage is from a power flow, and may be past a limit by its tolerance.
        let value = domain.range(truth.instance.problem(), quantity).nearest(truth.value(quantity));
        let range = random::around(rng, value, 0.1).widen(1e-9);
        let sides = Side::BOTH.into_iter().filter(|_| rng.random_bool(0.3));
        narrowings.extend(sides.map(|side| Narrowing { quantity, side, limit: side.of(range) }));
    }
    narrowings
}

/// Cuts against random values on each cycle and on all nodes, from a solver that may be stopped early.
fn random_cuts(truth: &Truth, rng: &mut StdRng) -> Vec<Cut> {
    let topology = truth.topology();
    let is_known = |pair: &Pair| pair.kind.is_physical();
    let point = RelaxedPoint {
        w: topology.nodes.iter().map(|_| 1.0).collect(),
        products: topology
            .pairs
            .iter()
            .map(|pair| is_known(pair).then(|| Complex64::cis(rng.random_range(-0.3..0.3))))
            .collect(),
        ..RelaxedPoint::default()
    };
    let cycles = cycle_basis(topology).into_iter().map(|nodes| (Shape::Cycle, nodes));
    let cut = |(shape, nodes): (Shape, Vec<_>)| {
        let effort = stopped_after(rng.random_range(1..12));
        separate::separate(
            &Patch::of_point(topology, &point, shape, &nodes),
            effort,
            &solver(rng.random()),
        )
    };
    cycles.chain([(Shape::Cluster, topology.nodes.keys().collect())]).filter_map(cut).collect()
}

#[test]
fn a_lifted_solution_satisfies_every_constraint_envelope_and_cut() {
    let mut cuts = 0;
    for seed in 0..150 {
        let rng = &mut StdRng::seed_from_u64(seed);
        for formulation in FORMULATIONS {
            let truth = Truth::new(seed, formulation);
            let mut model = truth.model();
            model.cuts = Arc::new(random_cuts(&truth, rng));
            cuts += model.cuts.len();
            for narrowings in [Vec::new(), narrowings_round(&truth, rng)] {
                let (problem, topology) = (truth.instance.problem(), truth.topology());
                let domain = model
                    .domain
                    .narrowed(problem, topology, &narrowings)
                    .expect("the point is in it");
                truth.assert_within(&domain);
                let violation = truth.violation(
                    Relaxation::new(Scope { problem, topology, domain: &domain }, &model),
                    0.0,
                );
                assert!(
                    violation < RESOLUTION,
                    "seed {seed}, {formulation:?}: violated by {violation}"
                );
            }
        }
    }
    assert!(cuts > 300, "only {cuts} cuts were tried");
}

#[test]
fn the_states_after_outages_satisfy_the_relaxation_of_their_rules() {
    let (mut released, mut clipped) = (0, 0);
    for (seed, secured) in (0..120).filter_map(|seed| Some((seed, secured::secured(seed)?))) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let truth = Truth::of(seed, FORMULATIONS[1 + seed as usize % 3], secured.whole);
        let (problem, topology, model) =
            (truth.instance.problem(), truth.topology(), truth.model());
        let domain = model.domain.narrowed(problem, topology, &narrowings_round(&truth, rng));
        let domain = &domain.expect("the point is in it");
        let violation =
            truth.violation(Relaxation::new(Scope { problem, topology, domain }, &model), 0.0);
        assert!(violation < RESOLUTION, "seed {seed}: violated by {violation}");

        let (point, units) = (&truth.solution.candidate().point, &problem.network.generators);
        let tethers = problem.copies.tethers.iter();
        released +=
            tethers.filter(|t| (point.vm_pu[t.bus] - point.vm_pu[t.intact]).abs() > 1e-4).count();
        let followers = problem.copies.pickups.iter().flatten();
        clipped += followers
            .filter(|f| !units[f.unit].active.limits_pu.widen(-1e-9).contains(point.pg_pu[f.unit]))
            .count();
    }
    assert!(released >= 50 && clipped >= 50, "{released} {clipped}");
}

#[test]
fn a_point_that_is_no_solution_violates_the_relaxation() {
    for seed in 0..20 {
        let truth = Truth::new(seed, Formulation::Cliques);
        let model = truth.model();
        let scope = Scope {
            problem: truth.instance.problem(),
            topology: truth.topology(),
            domain: &model.domain,
        };
        assert!(
            truth.violation(Relaxation::new(scope, &model), 1e-3) > 10.0 * RESOLUTION,
            "seed {seed}"
        );
    }
}

#[test]
fn the_bound_holds_wherever_the_solver_is_stopped() {
    let (mut finite, mut tried) = (0, 0);
    for seed in 0..40 {
        for formulation in FORMULATIONS {
            let truth = Truth::new(seed, formulation);
            // In so small a domain a full solve comes within a hair of the point's cost.
            let limits = |quantity| {
                Side::BOTH.map(|side| Narrowing {
                    quantity,
                    side,
                    limit: side.of(truth.range(quantity, 1e-5)),
                })
            };
            let part: Vec<_> = truth.quantities().into_iter().flat_map(limits).collect();
            for iterations in [1, 2, 3, 5, 8, 12, 100] {
                let bound = relax::bound_part(
                    &truth.instance,
                    &truth.model(),
                    &part,
                    Default::default(),
                    stopped_after(iterations),
                    &solver(seed),
                )
                .bound;
                assert!(
                    bound <= truth.solution.cost(),
                    "seed {seed}, {formulation:?}, {iterations} iterations: {bound}"
                );
                finite += usize::from(bound.is_finite());
                tried += 1;
            }
        }
    }
    assert!(finite > tried * 9 / 10, "only {finite} of {tried} gave a bound");
}

/// The pool compares a cut with later points entry by entry, and a cycle needs all its pairs.
#[test]
fn a_patch_keeps_its_entries_once_the_taps_are_fixed() {
    let mut taps = 0;
    for seed in 0..10 {
        let truth = Truth::new(seed, Formulation::Cliques);
        let topology = truth.topology();
        let settings = truth.instance.problem().controls.list.keys().map(Quantity::Setting);
        let fixed = settings.flat_map(|quantity| {
            Side::BOTH.map(|side| Narrowing { quantity, side, limit: truth.value(quantity) })
        });
        let nodes: Vec<_> = topology.nodes.keys().collect();
        let [before, after] = [Vec::new(), fixed.collect()].map(|part| {
            let relaxed = relax::bound_part(
                &truth.instance,
                &truth.model(),
                &part,
                Default::default(),
                relax::EFFORT,
                &solver(seed),
            );
            Patch::of_point(topology, &relaxed.point.unwrap(), Shape::Cluster, &nodes)
        });
        assert!(after.is_like(&before), "seed {seed}");
        taps += topology.tap_pairs.iter().flatten().count();
    }
    assert!(taps > 5, "only {taps} taps were fixed");
}

#[test]
fn tightening_keeps_every_point_within_the_cutoff() {
    let mut narrower = 0;
    for seed in 0..60 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let truth = Truth::new(seed, Formulation::Cliques);
        let (problem, model) = (truth.instance.problem(), truth.model());
        let target = |quantity| Target {
            quantity,
            side: Side::BOTH[rng.random_range(0..2)],
            guess: truth.value(quantity) + rng.random_range(-0.2..0.2),
        };
        let targets: Vec<_> = truth.quantities().into_iter().map(target).collect();
        let effort = stopped_after([4, 8, 50][seed as usize % 3]);
        let tightener =
            Tightener { instance: &truth.instance, model: &model, effort, solver: &solver(seed) };
        let found = tightener.on_whole(Some(truth.solution.cost() + 1e-9), &targets);
        assert!(!found.is_empty, "seed {seed}");
        let domain = model
            .domain
            .narrowed(problem, truth.topology(), &found.narrowings)
            .expect("the point is in it");
        truth.assert_within(&domain);
        narrower += targets
            .iter()
            .filter(|t| {
                domain.range(problem, t.quantity).width()
                    < 0.9 * model.domain.range(problem, t.quantity).width()
            })
            .count();
    }
    assert!(narrower > 500, "only {narrower} ranges shrank");
}

#[test]
fn the_terms_of_the_gap_are_positive_and_sum_to_it() {
    for seed in 0..60 {
        let truth = Truth::new(seed, Formulation::Cliques);
        let (problem, topology, model) =
            (truth.instance.problem(), truth.topology(), truth.model());
        let relaxation =
            Relaxation::new(Scope { problem, topology, domain: &model.domain }, &model);
        let minimum = solver(seed).minimise(&relaxation.program, &relaxation.cost, relax::EFFORT);
        let witness = relaxation.witness(&minimum, truth.solution.candidate()).unwrap();
        let (cost, terms) = (truth.solution.cost(), witness.terms(&relaxation.program, &minimum));
        let noise = 1e-4 * cost.abs().max(1.0);
        assert!((witness.value(&relaxation.cost) - cost).abs() < noise, "seed {seed}");
        assert!(terms.iter().all(|term| term.amount > -noise), "seed {seed}");
        let sum: f64 = terms.iter().filter(|t| !t.homes.is_empty()).map(|term| term.amount).sum();
        assert!((minimum.bound + sum - cost).abs() < noise, "seed {seed}: {sum}");
    }
}
