//! That knots raise the bound, and keep every feasible point.

use super::{RESOLUTION, Truth, narrowings_round, secured};
use crate::conic::Solver;
use crate::relax::{self, Relaxation, Scope};
use rand::SeedableRng;
use rand::rngs::StdRng;
use ropf_tasks::knot::Knot;
use ropf_tasks::task::{Formulation, Model};

type Knots = fn(&Truth, &mut StdRng) -> Vec<Knot>;

#[test]
fn a_lifted_solution_satisfies_every_star() {
    assert_admitted(Truth::stars);
}

#[test]
fn a_lifted_solution_satisfies_every_fork() {
    assert_admitted(Truth::forks);
}

fn assert_admitted(knots_of: Knots) {
    let plain = (0..120).map(|seed| (seed, Truth::new(seed, Formulation::Cliques)));
    let copied = (0..30).filter_map(|seed| {
        Some((seed, Truth::of(seed, Formulation::Cliques, secured::secured(seed)?.whole)))
    });
    let mut knots = 0;
    for (seed, truth) in plain.chain(copied) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let model = Model { knots: knots_of(&truth, rng), ..truth.model() };
        knots += model.knots.len();
        let (problem, topology) = (truth.instance.problem(), truth.topology());
        let narrowings = if seed % 3 == 0 { Vec::new() } else { narrowings_round(&truth, rng) };
        let domain = &model.domain.narrowed(problem, topology, &narrowings).unwrap();
        let relaxation = Relaxation::new(Scope { problem, topology, domain }, &model);
        let violation = truth.violation(relaxation, 0.0);
        assert!(violation < RESOLUTION, "seed {seed}: violated by {violation}");
    }
    assert!(knots > 200, "only {knots} knots were tried");
}

#[test]
fn stars_raise_some_bounds() {
    assert_some_rise(Truth::stars);
}

#[test]
fn forks_raise_some_bounds() {
    assert_some_rise(Truth::forks);
}

fn assert_some_rise(knots_of: Knots) {
    let is_raised = |&seed: &u64| {
        let truth = Truth::new(seed, Formulation::Cliques);
        let knots = knots_of(&truth, &mut StdRng::seed_from_u64(seed));
        let [without, with] = [Vec::new(), knots].map(|knots| {
            let model = Model { knots, ..truth.model() };
            let effort = relax::effort(&model, None);
            relax::bound_part(
                &truth.instance,
                &model,
                &[],
                Default::default(),
                effort,
                &Solver::default(),
            )
            .bound
        });
        assert!(with <= truth.solution.cost(), "seed {seed}");
        with > without + 1e-4 * without.abs()
    };
    let raised = (0..60).filter(is_raised).count();
    assert!(raised >= 10, "only {raised} bounds rose");
}
