use super::give::Give;
use super::model::Model;
use crate::tests::random::sample;
use crate::tests::secured::secured;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ropf_solvers::ipopt::Nlp;
use ropf_tasks::task::Depth;

const STEP: f64 = 1e-6;

/// The central difference of `function` by each variable.
fn differences(x: &[f64], function: impl Fn(&[f64]) -> Vec<f64>) -> Vec<Vec<f64>> {
    let by = |k: usize| {
        let [above, below] = [STEP, -STEP].map(|step| {
            let mut moved = x.to_vec();
            moved[k] += step;
            function(&moved)
        });
        above.iter().zip(below).map(|(a, b)| (a - b) / (2.0 * STEP)).collect()
    };
    (0..x.len()).map(by).collect()
}

fn assert_close(exact: &[Vec<f64>], estimated: &[Vec<f64>], what: &str) {
    for (exact, estimated) in exact.iter().flatten().zip(estimated.iter().flatten()) {
        assert!(
            (exact - estimated).abs() <= 1e-5 * (1.0 + exact.abs()),
            "{what}: {exact} against {estimated}"
        );
    }
}

#[test]
fn derivatives_match_finite_differences() {
    for seed in 0..60 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let with_outages = secured(seed).filter(|_| seed % 4 == 0).map(|found| found.whole);
        let problem = with_outages.unwrap_or_else(|| sample(seed)).problem;
        let gives = [Give::Widened(0.0), Give::Imbalance, Give::Limits(&|_| Some(1.0))];
        let model = Model::with_free_controls(&problem, gives[seed as usize % 3]);
        let (nlp, n, m) = (&model.terms, model.start.len(), model.row_limits.len());
        let x: Vec<_> =
            model.start.iter().map(|value| value + rng.random_range(-0.1..0.1)).collect();
        let multipliers: Vec<_> = (0..m).map(|_| rng.random_range(-1.0..1.0)).collect();

        // The constraints, and the objective as one more row.
        let mut first = vec![vec![0.0; m + 1]; n];
        nlp.jacobian(&x, &mut |row, column, value| first[column][row] += value);
        let mut gradient = vec![0.0; n];
        nlp.gradient(&x, &mut gradient);
        first.iter_mut().zip(gradient).for_each(|(column, slope)| column[m] = slope);
        let values = |x: &[f64]| {
            let mut values = vec![0.0; m];
            nlp.constraints(x, &mut values);
            [values, vec![nlp.objective(x)]].concat()
        };
        assert_close(&first, &differences(&x, values), &format!("seed {seed}, first derivatives"));

        let mut second = vec![vec![0.0; n]; n];
        nlp.hessian(&x, 0.5, &multipliers, &mut |i, j, value| {
            second[i][j] += value;
            second[j][i] += if i == j { 0.0 } else { value };
        });
        let lagrangian_gradient = |x: &[f64]| {
            let mut gradient = vec![0.0; n];
            nlp.gradient(x, &mut gradient);
            gradient.iter_mut().for_each(|slope| *slope *= 0.5);
            nlp.jacobian(x, &mut |row, column, value| gradient[column] += multipliers[row] * value);
            gradient
        };
        assert_close(
            &second,
            &differences(&x, lagrangian_gradient),
            &format!("seed {seed}, second derivatives"),
        );
    }
}

#[test]
fn solves_in_many_threads_agree_with_one_alone() {
    let problem = sample(3).problem;
    let solve = || {
        super::dive(&problem, None, Depth::Full, &Default::default())
            .expect("the problem is feasible")
    };
    let alone = solve();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..25).for_each(|_| assert_eq!(solve(), alone)));
        }
    });
}
