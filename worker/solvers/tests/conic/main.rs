//! ropf's conic solver on seeded problems, against planted optima and against Clarabel.

mod planted;

use planted::{Planted, dot};
use rand::Rng;
use rayon::{ThreadPool, ThreadPoolBuilder};
use ropf_conic::{Alone, Cone, Host, Limits, Problem, Settings, Solution, Solver, Status};
use ropf_solvers::clarabel;
use std::cell::Cell;

fn solve(problem: &Problem) -> Solution {
    Solver::default().solve(problem, Settings::default(), &Alone)
}

fn by_clarabel(problem: &Problem) -> clarabel::Iterate {
    let settings = clarabel::Settings { tolerance: 1e-9, max_iterations: 100, refine: true };
    clarabel::solve(problem, settings, || false).unwrap()
}

/// The least value of the Lagrangian over the ranges, for a `dual` that is in the cones.
fn dual_value(problem: &Problem, objective: &[f64], dual: &[f64]) -> f64 {
    let mut residual = objective.to_vec();
    for (row, z) in dual.iter().enumerate() {
        problem.rows[row].iter().for_each(|e| residual[e.column as usize] -= z * e.value);
    }
    let least = residual.iter().zip(&problem.ranges).map(|(r, to)| (r * to.min).min(r * to.max));
    least.sum::<f64>() - dot(dual, &problem.constants)
}

#[track_caller]
fn assert_finds(problem: &Problem, primal: &[f64], dual: &[f64], optimum: f64, seed: u64) {
    let values = [dot(&problem.objective, primal), dual_value(problem, &problem.objective, dual)];
    let is_near = |value: &f64| (value - optimum).abs() <= 1e-5 * optimum.abs().max(1.0);
    assert!(values.iter().all(is_near), "seed {seed}: {values:?} for {optimum}");
}

fn turn_objective(planted: &mut Planted, by: f64) {
    planted.problem.objective.iter_mut().for_each(|c| *c += planted.rng.random_range(-by..by));
}

#[test]
fn both_solvers_find_a_planted_optimum() {
    for seed in 0..100 {
        let planted = Planted::new(seed, 1 + seed as usize % 50);
        let (own, peer) = (solve(&planted.problem), by_clarabel(&planted.problem));
        assert_finds(&planted.problem, &own.primal, &own.dual, planted.optimum(), seed);
        assert_finds(&planted.problem, &peer.primal, &peer.dual, planted.optimum(), seed);
        assert!(own.bound <= planted.optimum() + 1e-10, "seed {seed}");
    }
}

#[test]
fn it_agrees_with_clarabel_on_any_objective() {
    for seed in 0..60 {
        let mut planted = Planted::new(seed, 40);
        turn_objective(&mut planted, 1.0);
        let problem = &planted.problem;
        let (own, optimum) =
            (solve(problem), dot(&problem.objective, &by_clarabel(problem).primal));
        assert_finds(problem, &own.primal, &own.dual, optimum, seed);
    }
}

#[test]
fn rows_that_leave_no_room_between_them_do_no_harm() {
    for seed in 0..30 {
        let mut planted = Planted::new(seed, 60);
        (0..60).step_by(6).for_each(|first| planted.add_opposed_rows(first, 0.0));
        let own = solve(&planted.problem);
        assert_finds(&planted.problem, &own.primal, &own.dual, planted.optimum(), seed);
    }
}

#[test]
fn an_infeasible_problem_gets_a_dual_point_that_proves_it() {
    for seed in 0..40 {
        let mut planted = Planted::new(seed, 30);
        planted.add_opposed_rows(seed as usize % 30, [-1.0, -1e-3][seed as usize % 2]);
        let own = solve(&planted.problem);
        assert_eq!(own.status, Status::Infeasible, "seed {seed}");
        assert!(dual_value(&planted.problem, &[0.0; 30], &own.dual) > 0.0, "seed {seed}");
    }
}

#[test]
fn a_solve_ends_once_its_bound_passes_the_target() {
    let planted = Planted::new(1, 50);
    let settings = Settings { target: planted.optimum() - 1.0, ..Settings::default() };
    let early = Solver::default().solve(&planted.problem, settings, &Alone);
    assert_eq!(early.status, Status::TargetPassed);
    assert!(early.bound > settings.target && early.iterations < solve(&planted.problem).iterations);
}

#[test]
fn a_solve_leaves_no_more_than_its_share_of_the_way_to_the_target() {
    let planted = Planted::new(1, 50);
    let way = 0.01 * planted.optimum().abs();
    let target = planted.optimum() + way;
    let settings = Settings { target, target_share: 0.1, ..Settings::default() };
    let early = Solver::default().solve(&planted.problem, settings, &Alone);
    assert_eq!(early.status, Status::Solved);
    assert!((0.0..0.1 * way).contains(&(planted.optimum() - early.bound)), "{}", early.bound);
    assert!(early.iterations < solve(&planted.problem).iterations);
}

#[test]
fn warm_starts_reach_the_same_optima_in_fewer_iterations() {
    let (mut warm, mut cold) = (0, 0);
    for seed in 0..5 {
        let (mut planted, mut solver) = (Planted::new(seed, 80), Solver::default());
        for _ in 0..6 {
            turn_objective(&mut planted, 0.05);
            let settings = Settings { may_start_warm: true, ..Settings::default() };
            let (found, fresh) =
                (solver.solve(&planted.problem, settings, &Alone), solve(&planted.problem));
            assert_finds(&planted.problem, &found.primal, &found.dual, fresh.bound, seed);
            (warm, cold) = (warm + found.iterations, cold + fresh.iterations);
        }
    }
    assert!(warm < cold * 9 / 10, "{warm} iterations against {cold}");
}

struct Lender {
    pool: ThreadPool,
    loans: Cell<u32>,
    iterations_left: Cell<u32>,
}

impl Lender {
    fn new(iterations: u32) -> Self {
        let pool = ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        Self { pool, loans: Cell::new(0), iterations_left: Cell::new(iterations) }
    }
}

impl Host for Lender {
    fn should_stop(&self) -> bool {
        self.iterations_left.replace(self.iterations_left.get().saturating_sub(1)) == 0
    }

    fn idle_threads(&self) -> Option<&ThreadPool> {
        self.loans.update(|loans| loans + 1);
        Some(&self.pool)
    }
}

#[test]
fn neither_threads_nor_a_kept_analysis_change_a_bit() {
    let (planted, mut solver, lender) =
        (Planted::new(3, 3000), Solver::default(), Lender::new(1000));
    let alone = solver.solve(&planted.problem, Settings::default(), &Alone);
    assert_finds(&planted.problem, &alone.primal, &alone.dual, planted.optimum(), 3);
    let shared = solver.solve(&planted.problem, Settings::default(), &lender);
    assert!(lender.loans.get() > alone.iterations);
    assert!(shared.primal == alone.primal && shared.dual == alone.dual);
}

#[test]
fn the_host_can_stop_it_at_any_iteration() {
    let planted = Planted::new(4, 40);
    for iterations in 0..4 {
        let found = Solver::default().solve(
            &planted.problem,
            Settings::default(),
            &Lender::new(iterations),
        );
        assert_eq!((found.status, found.iterations), (Status::Stopped, iterations));
        assert!(
            dual_value(&planted.problem, &planted.problem.objective, &found.dual)
                <= planted.optimum()
        );
    }
}

#[test]
fn a_problem_may_lack_variables_or_rows() {
    assert_eq!(solve(&Problem::default()).bound, 0.0);
    for (cone, constant) in [(Cone::Nonnegative, -1.0), (Cone::Zero, 1.0)] {
        let mut problem =
            Problem { constants: vec![constant], cones: vec![cone], ..Problem::default() };
        problem.rows.push([]);
        assert_eq!(solve(&problem).status, Status::Infeasible, "{cone:?}");
    }
    let ranges = vec![Limits { min: 2.0, max: 3.0 }];
    assert_eq!(solve(&Problem { objective: vec![1.0], ranges, ..Problem::default() }).bound, 2.0);
}
