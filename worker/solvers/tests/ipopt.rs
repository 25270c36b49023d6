//! The outside factorisation, in whichever Ipopt is loaded.

use ropf_solvers::ipopt::{
    Emit, Factorisation, Finish, Limits, Nlp, NlpSettings, NlpSolution, Start, solve,
};
use std::cell::OnceCell;

/// The least of `x + y` on the unit circle.
struct Circle;

impl Nlp for Circle {
    fn objective(&self, x: &[f64]) -> f64 {
        x[0] + x[1]
    }

    fn gradient(&self, _: &[f64], gradient: &mut [f64]) {
        gradient.fill(1.0);
    }

    fn constraints(&self, x: &[f64], values: &mut [f64]) {
        values[0] = x[0] * x[0] + x[1] * x[1];
    }

    fn jacobian(&self, x: &[f64], emit: Emit) {
        (0..2).for_each(|k| emit(0, k, 2.0 * x[k]));
    }

    fn hessian(&self, _: &[f64], _: f64, multipliers: &[f64], emit: Emit) {
        (0..2).for_each(|k| emit(k, k, 2.0 * multipliers[0]));
    }
}

fn solve_circle(factorisation: Factorisation, should_stop: &dyn Fn() -> bool) -> NlpSolution {
    let variables = Limits { lower: vec![-2.0; 2], upper: vec![2.0; 2] };
    let constraints = Limits { lower: vec![1.0], upper: vec![1.0] };
    let settings = NlpSettings {
        max_iterations: 100,
        objective_scale: 1.0,
        factorisation,
        finish: Finish::Exact,
    };
    solve(&Circle, &variables, &constraints, Start::Cold(&[0.3, -0.9]), settings, should_stop)
        .unwrap()
}

#[test]
fn a_solve_needs_no_turn_at_mumps() {
    // MUMPS is held meanwhile, so a solve that fell back on it would never end.
    let meanwhile = OnceCell::new();
    let by_mumps = solve_circle(Factorisation::Pivoting, &|| {
        meanwhile.get_or_init(|| {
            let (sender, solved) = std::sync::mpsc::channel();
            std::thread::spawn(move || {
                sender.send(solve_circle(Factorisation::Shifted, &|| false))
            });
            solved.recv_timeout(std::time::Duration::from_secs(180))
        });
        false
    });
    let by_hook = meanwhile.into_inner().unwrap().expect("a solve beside the one in MUMPS");
    for solution in [by_mumps, by_hook] {
        assert!(solution.converged && (solution.objective + 2f64.sqrt()).abs() < 1e-6);
    }
}
