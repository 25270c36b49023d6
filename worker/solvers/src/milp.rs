//! Small binary programs, through good_lp.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, variable};

/// `factors · x + constant`, for a vector `x` of zeros and ones.
pub struct Linear {
    pub factors: Vec<f64>,
    pub constant: f64,
}

pub struct Choice {
    pub is_chosen: Vec<bool>,
    pub value: f64,
}

/// Minimises the greatest of `planes`, with none of `limits` above zero.
pub fn least_maximum(planes: &[Linear], limits: &[Linear]) -> Option<Choice> {
    let mut variables = ProblemVariables::new();
    let chosen = variables.add_vector(variable().binary(), planes.first()?.factors.len());
    let greatest = variables.add(variable());
    let above = planes.iter().map(|plane| plane.of(&chosen).leq(greatest));
    let within = limits.iter().map(|limit| limit.of(&chosen).leq(0));
    let problem = variables.minimise(greatest);
    let solution = problem.using(good_lp::microlp).with_all(above.chain(within)).solve().ok()?;
    let is_chosen = chosen.iter().map(|&x| solution.value(x) > 0.5).collect();
    Some(Choice { is_chosen, value: solution.value(greatest) })
}

impl Linear {
    fn of(&self, x: &[Variable]) -> Expression {
        self.factors.iter().zip(x).map(|(&factor, &x)| factor * x).sum::<Expression>()
            + self.constant
    }
}
