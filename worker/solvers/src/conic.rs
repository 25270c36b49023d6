//! Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cone {
    Zero,
    Nonnegative,
    /// The first of `rows` rows is at least the norm of the others.
    SecondOrder {
        rows: usize,
    },
    /// The upper triangle of a matrix by columns, with off-diagonal entries times √2.
    Semidefinite {
        side: usize,
    },
}

impl Cone {
    pub fn rows(self) -> usize {
        match self {
            Self::Zero | Self::Nonnegative => 1,
            Self::SecondOrder { rows } => rows,
            Self::Semidefinite { side } => side * (side + 1) / 2,
        }
    }
}

/// Minimise `objective · x` such that `entries · x + constants` lies in `cones`.
#[derive(Default)]
pub struct ConicProblem {
    pub objective: Vec<f64>,
    pub entries: Vec<Entry>,
    pub constants: Vec<f64>,
    pub cones: Vec<Cone>,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct ConicSettings {
    pub tolerance: f64,
    pub max_iterations: u32,
    /// Whether to refine the solution of each linear system.
    pub refine: bool,
}

/// Wherever the solver stopped. It claims nothing: it may be far from optimal, or not finite.
pub struct Iterate {
    pub primal: Vec<f64>,
    pub dual: Vec<f64>,
    pub iterations: u32,
}

/// Gives nothing if Clarabel refuses the problem or panics, as it does when LAPACK fails.
pub fn solve(
    problem: &ConicProblem,
    settings: ConicSettings,
    should_stop: impl Fn() -> bool + Clone + Send + Sync + 'static,
) -> Option<Iterate> {
    crate::blas::use_one_thread();
    let (rows, columns) = (problem.constants.len(), problem.objective.len());
    // Clarabel's form is Ax + s = b with s in the cones, so A is the entries negated.
    let matrix = CscMatrix::new_from_triplets(
        rows,
        columns,
        problem.entries.iter().map(|entry| entry.row).collect(),
        problem.entries.iter().map(|entry| entry.column).collect(),
        problem.entries.iter().map(|entry| -entry.value).collect(),
    );
    let settings = DefaultSettings {
        verbose: false,
        max_iter: settings.max_iterations,
        tol_gap_abs: settings.tolerance,
        tol_gap_rel: settings.tolerance,
        tol_feas: settings.tolerance,
        iterative_refinement_enable: settings.refine,
        max_threads: 1,
        presolve_enable: false,
        chordal_decomposition_enable: false,
        ..DefaultSettings::default()
    };
    let run = move || {
        let quadratic = CscMatrix::zeros((columns, columns));
        let cones = clarabel_cones(&problem.cones);
        let (objective, constants) = (&problem.objective, &problem.constants);
        let mut solver =
            DefaultSolver::new(&quadratic, objective, &matrix, constants, &cones, settings).ok()?;
        solver.set_termination_callback(move |_: &DefaultInfo<f64>| should_stop());
        solver.solve();
        let solution = solver.solution;
        Some(Iterate { primal: solution.x, dual: solution.z, iterations: solution.iterations })
    };
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).ok().flatten()
}

/// Runs of scalar cones become one cone each.
fn clarabel_cones(cones: &[Cone]) -> Vec<SupportedConeT<f64>> {
    let same_scalar = |a: &Cone, b: &Cone| a == b && matches!(a, Cone::Zero | Cone::Nonnegative);
    let convert = |run: &[Cone]| match run[0] {
        Cone::Zero => SupportedConeT::ZeroConeT(run.len()),
        Cone::Nonnegative => SupportedConeT::NonnegativeConeT(run.len()),
        Cone::SecondOrder { rows } => SupportedConeT::SecondOrderConeT(rows),
        Cone::Semidefinite { side } => SupportedConeT::PSDTriangleConeT(side),
    };
    cones.chunk_by(same_scalar).map(convert).collect()
}
