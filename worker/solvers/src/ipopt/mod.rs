//! Ipopt, through its C interface.

mod callbacks;
mod ffi;
mod hook;
mod kkt;
mod ma27;
mod pattern;

use callbacks::Context;
use std::ffi::{CStr, c_int};
use std::sync::{Mutex, PoisonError};

/// Receives one entry of a sparse matrix: row, column, value. Repeated entries are summed.
pub type Emit<'a> = &'a mut dyn FnMut(usize, usize, f64);

/// A smooth problem. Each matrix must emit the same positions in the same order at every point.
pub trait Nlp {
    fn objective(&self, x: &[f64]) -> f64;
    /// Adds to `gradient`, which starts at zero.
    fn gradient(&self, x: &[f64], gradient: &mut [f64]);
    /// Adds to `values`, which start at zero.
    fn constraints(&self, x: &[f64], values: &mut [f64]);
    fn jacobian(&self, x: &[f64], emit: Emit);
    /// One triangle of the Hessian of `objective_factor * objective + multipliers · constraints`.
    fn hessian(&self, x: &[f64], objective_factor: f64, multipliers: &[f64], emit: Emit);
}

/// The limits of the variables or of the constraints. An infinite one is no limit.
pub struct Limits {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Multipliers {
    pub constraints: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// A guess that may be far from any solution.
    Cold(&'a [f64]),
    /// The solution of a similar problem.
    Near(&'a [f64]),
    /// The solution of the same problem with other limits.
    Warm(&'a NlpSolution),
}

#[derive(Clone, Copy)]
pub struct NlpSettings {
    pub max_iterations: u32,
    /// Brings the objective's gradient to about 1.
    pub objective_scale: f64,
    pub factorisation: Factorisation,
    pub finish: Finish,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Finish {
    Exact,
    /// Stop well inside the limits, which is quicker and makes a better warm start. Stop too once
    /// a step changes the objective by less than this share: a problem with free taps has nearly
    /// flat valleys, along which steps would crawl for ever.
    Rough {
        least_change: f64,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Factorisation {
    /// Several times faster, and runs in any number of threads. Falls back on `Pivoting` with an
    /// Ipopt that cannot take it.
    Shifted,
    /// MUMPS, which is surer on ill-conditioned problems and runs one solve at a time.
    Pivoting,
}

#[derive(Clone, Debug)]
pub struct NlpSolution {
    pub converged: bool,
    /// To the full tolerance, and not only to an acceptable one.
    pub is_settled: bool,
    pub x: Vec<f64>,
    pub objective: f64,
    pub multipliers: Multipliers,
}

/// MUMPS keeps global state: two threads inside it end the process.
static MUMPS: Mutex<()> = Mutex::new(());

/// Gives the last iterate, converged or not, or nothing if Ipopt refuses the problem.
pub fn solve(
    nlp: &dyn Nlp,
    variables: &Limits,
    constraints: &Limits,
    start: Start,
    settings: NlpSettings,
    should_stop: &dyn Fn() -> bool,
) -> Option<NlpSolution> {
    crate::blas::use_one_thread();
    let (n, m) = (variables.lower.len(), constraints.lower.len());
    let mut solution = match start {
        Start::Warm(solution) => solution.clone(),
        Start::Cold(x) | Start::Near(x) => {
            let (constraints, lower, upper) = (vec![0.0; m], vec![0.0; n], vec![0.0; n]);
            let multipliers = Multipliers { constraints, lower, upper };
            let (x, objective) = (x.to_vec(), f64::NAN);
            NlpSolution { converged: false, is_settled: false, x, objective, multipliers }
        }
    };
    let Multipliers { constraints: lambda, lower, upper } = &mut solution.multipliers;
    assert!([variables.upper.len(), solution.x.len(), lower.len(), upper.len()] == [n; 4]);
    assert!([constraints.upper.len(), lambda.len()] == [m; 2]);
    let context = Context::new(nlp, &solution.x, m, should_stop);

    let is_shifted = settings.factorisation == Factorisation::Shifted && ma27::is_available();
    let _alone = (!is_shifted).then(|| MUMPS.lock().unwrap_or_else(PoisonError::into_inner));
    if should_stop() {
        return None;
    }
    let handle = Handle::new(variables, constraints, &context)?;
    handle.text(c"linear_solver", if is_shifted { c"ma27" } else { c"mumps" });
    handle.configure(start, settings);
    // SAFETY: the assertions above give each array its length, and `context` outlives the call.
    let status = ma27::session(m, || unsafe {
        ffi::IpoptSolve(
            handle.0,
            solution.x.as_mut_ptr(),
            std::ptr::null_mut(),
            &mut solution.objective,
            lambda.as_mut_ptr(),
            lower.as_mut_ptr(),
            upper.as_mut_ptr(),
            std::ptr::from_ref(&context).cast_mut().cast(),
        )
    });
    solution.is_settled = status == ffi::SOLVE_SUCCEEDED;
    solution.converged = solution.is_settled || status == ffi::SOLVED_TO_ACCEPTABLE_LEVEL;
    if status <= ffi::FIRST_FAULT && status != ffi::INVALID_NUMBER_DETECTED {
        tracing::warn!(status, "Ipopt failed");
    }
    let (iterations, objective) = (context.iterations.get(), solution.objective);
    tracing::debug!(status, iterations, objective, "NLP solve");
    Some(solution)
}

struct Handle(*mut ffi::Problem);

impl Handle {
    fn new(variables: &Limits, constraints: &Limits, context: &Context) -> Option<Self> {
        let count = |length: usize| c_int::try_from(length).ok();
        // SAFETY: Ipopt copies the limits, whose lengths the caller has checked.
        let problem = unsafe {
            ffi::CreateIpoptProblem(
                count(variables.lower.len())?,
                variables.lower.as_ptr(),
                variables.upper.as_ptr(),
                count(constraints.lower.len())?,
                constraints.lower.as_ptr(),
                constraints.upper.as_ptr(),
                count(context.jacobian.len())?,
                count(context.hessian.len())?,
                0,
                callbacks::objective,
                callbacks::constraints,
                callbacks::gradient,
                callbacks::jacobian,
                callbacks::hessian,
            )
        };
        (!problem.is_null()).then(|| {
            // SAFETY: `problem` is live.
            unsafe { ffi::SetIntermediateCallback(problem, callbacks::keep_going) };
            Self(problem)
        })
    }

    fn configure(&self, start: Start, settings: NlpSettings) {
        // A stray ipopt.opt in the working directory would change results.
        self.text(c"option_file_name", c"");
        self.text(c"sb", c"yes");
        self.integer(c"print_level", 0);
        self.integer(c"max_iter", settings.max_iterations as c_int);
        self.number(c"obj_scaling_factor", settings.objective_scale);
        self.number(c"tol", 1e-6);
        self.number(c"constr_viol_tol", 1e-7);
        self.number(c"acceptable_tol", 1e-4);
        self.number(c"acceptable_constr_viol_tol", 1e-6);
        self.integer(c"acceptable_iter", 5);
        // Moving a voltage onto its limit afterwards would upset the flow on a short line.
        self.text(c"honor_original_bounds", c"no");
        self.number(c"bound_relax_factor", 1e-9);
        // Approximate minimum degree, no scaling, and no more than 3 times the estimated memory.
        self.integer(c"mumps_pivot_order", 0);
        self.integer(c"mumps_permuting_scaling", 0);
        self.integer(c"mumps_scaling", 0);
        self.integer(c"mumps_mem_percent", 200);
        // A step need not be exact, and a shifted factorisation reaches the last digits slowly.
        self.integer(c"min_refinement_steps", 0);
        self.text(c"linear_system_scaling", c"none");
        self.number(c"residual_ratio_max", 1e-7);
        self.number(c"residual_ratio_singular", 1e-2);
        if let Finish::Rough { least_change } = settings.finish {
            self.number(c"mu_target", 1e-5);
            // Or the adaptive rule goes below the target, and the steps cycle.
            self.number(c"mu_min", 1e-5);
            self.number(c"tol", 1e-4);
            self.number(c"acceptable_obj_change_tol", least_change);
            self.number(c"acceptable_tol", 1e-1);
            self.number(c"acceptable_constr_viol_tol", 1e-2);
            self.number(c"acceptable_compl_inf_tol", 1.0);
            self.integer(c"acceptable_iter", 3);
        }
        self.text(c"mu_strategy", c"adaptive");
        match start {
            Start::Cold(_) => {}
            Start::Near(_) => {
                self.number(c"mu_init", 1e-3);
                self.number(c"bound_push", 1e-3);
                self.number(c"bound_frac", 1e-3);
                self.text(c"bound_mult_init_method", c"mu-based");
            }
            Start::Warm(_) => {
                self.text(c"warm_start_init_point", c"yes");
                self.number(c"mu_init", 1e-4);
                self.number(c"warm_start_bound_push", 1e-4);
                self.number(c"warm_start_slack_bound_push", 1e-4);
                self.number(c"warm_start_mult_bound_push", 1e-4);
            }
        }
    }

    fn text(&self, name: &CStr, value: &CStr) {
        // SAFETY: the problem is live, and Ipopt copies both strings.
        unsafe { ffi::AddIpoptStrOption(self.0, name.as_ptr(), value.as_ptr()) };
    }

    fn number(&self, name: &CStr, value: f64) {
        // SAFETY: as for `text`.
        unsafe { ffi::AddIpoptNumOption(self.0, name.as_ptr(), value) };
    }

    fn integer(&self, name: &CStr, value: c_int) {
        // SAFETY: as for `text`.
        unsafe { ffi::AddIpoptIntOption(self.0, name.as_ptr(), value) };
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the problem is live, and is not used again.
        unsafe { ffi::FreeIpoptProblem(self.0) };
    }
}
