use super::{Affine, ComplexAffine, Effort, FallBack, Minimum, Program, Solver};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ropf_conic::Cone;
use ropf_grid::interval::Interval;
use ropf_grid::options::ConicSolver;

const EFFORT: Effort = Effort::new(1e-9, 100);

fn by_each_solver(program: &Program, objective: &Affine, effort: Effort) -> [Minimum; 2] {
    let solve =
        |choice| Solver { choice, ..Solver::default() }.minimise(program, objective, effort);
    [ConicSolver::Auto, ConicSolver::Clarabel].map(solve)
}

impl Program {
    /// The least slack that, given to every cone and every variable's range, makes them all hold.
    pub(crate) fn least_violation(mut self) -> f64 {
        for (k, range) in self.ranges.clone().into_iter().enumerate().skip(1) {
            self.within(super::Var(k), range);
        }
        let mut slackened = Self { ranges: self.ranges.clone(), ..Self::new() };
        let slack = slackened.variable(Interval::new(0.0, 10.0));
        slackened.nonnegative(slack.into());
        for (cone, rows) in self.blocks() {
            let mut rows = self.rows[rows].to_vec();
            match cone {
                Cone::Zero => {
                    slackened.nonnegative(&rows[0] + slack);
                    slackened.nonnegative(slack - &rows[0]);
                    continue;
                }
                _ => cone.diagonal().for_each(|row| rows[row] += slack),
            }
            slackened.cones.push(cone);
            slackened.rows.extend(rows);
        }
        let minimum = Solver::default().minimise(&slackened, &slack.into(), EFFORT);
        minimum.values.map_or(f64::INFINITY, |values| Affine::from(slack).at(&values))
    }
}

/// Minimise `x + y` over the unit disc, stated in each kind of cone. The optimum is `-√2`.
fn disc() -> (Program, Affine) {
    let mut program = Program::new();
    let [x, y] = [(); 2].map(|()| program.variable(Interval::symmetric(1.0)));
    program.norm_at_most([x.into(), y.into()], 1.0.into());
    let entry = |i, j| match i == j {
        true => ComplexAffine::real(1.0),
        false => ComplexAffine { re: x.into(), im: y.into() },
    };
    program.semidefinite(2, entry);
    program.nonnegative(x + 0.9);
    program.zero(x - y);
    (program, x + y)
}

#[test]
fn a_full_solve_proves_the_optimum_to_its_tolerance() {
    let (program, objective) = disc();
    for Minimum { bound, .. } in by_each_solver(&program, &objective, EFFORT) {
        assert!((-1e-7..=0.0).contains(&(bound + 2f64.sqrt())), "{bound}");
    }
}

#[test]
fn a_solve_ends_with_a_bound_that_is_enough() {
    let (program, objective) = disc();
    let effort = Effort { enough: 7.0, ..EFFORT };
    let bound = Solver::default().minimise(&program, &(objective + 10.0), effort).bound;
    assert!((7.0..10.0 - 2f64.sqrt() - 1e-3).contains(&bound), "{bound}");
}

#[test]
fn clarabel_takes_over_from_a_solve_that_stops_short() {
    let (program, objective) = disc();
    let [auto, clarabel] = by_each_solver(&program, &objective, Effort::new(1e-9, 1));
    assert_eq!(auto.bound, clarabel.bound);
    // One step proves no more than the ranges do, so only the point tells whose answer it is.
    assert_eq!(auto.values.unwrap(), clarabel.values.unwrap());
}

#[test]
fn a_program_too_large_for_clarabel_keeps_the_answer_that_it_has() {
    let (mut program, objective) = disc();
    program.semidefinite(32, |i, j| ComplexAffine::real(f64::from(i == j)));
    let effort = Effort::new(1e-9, 1);
    let [own, found] = [Effort { fall_back: FallBack::Never, ..effort }, effort]
        .map(|effort| Solver::default().minimise(&program, &objective, effort));
    assert_eq!(found.values.unwrap(), own.values.unwrap());
}

#[test]
fn no_dual_vector_proves_too_much() {
    let (program, objective) = disc();
    let rng = &mut StdRng::seed_from_u64(1);
    for _ in 0..20_000 {
        let odd = [0.0, f64::NAN, f64::INFINITY, -1e300, 1e90, 1e-300];
        let mut entry = |_| {
            if rng.random_bool(0.1) {
                odd[rng.random_range(0..odd.len())]
            } else {
                rng.random_range(-1.0..1.0)
            }
        };
        let mut dual: Vec<_> = program.rows.iter().map(&mut entry).collect();
        assert!(program.proven_bound(&objective, &mut dual) <= -2f64.sqrt(), "{dual:?}");
    }
}

#[test]
fn an_empty_set_is_proven_empty() {
    let (mut program, objective) = disc();
    program.nonnegative(&objective - 1.5);
    for minimum in by_each_solver(&program, &objective, EFFORT) {
        assert_eq!(minimum.bound, f64::INFINITY);
    }
}
