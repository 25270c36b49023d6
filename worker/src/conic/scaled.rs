//! A program as the solvers take it, and their answers in the program's own units.

use super::affine::{Affine, Term, Var, largest_factor};
use super::program::Program;
use ropf_conic::{Cone, Entry, Limits, Problem};

pub(super) struct Scaled {
    pub(super) problem: Problem,
    row_scales: Vec<f64>,
    objective_scale: f64,
    objective_constant: f64,
}

impl Scaled {
    /// The rows are scaled cone by cone.
    pub(super) fn new(program: &Program, objective: &Affine, unit: Option<f64>) -> Self {
        let ranges = program.ranges[1..].iter();
        let mut problem = Problem {
            objective: vec![0.0; ranges.len()],
            ranges: ranges.map(|range| Limits { min: range.min, max: range.max }).collect(),
            cones: program.cones.clone(),
            ..Problem::default()
        };
        let mut row_scales = Vec::with_capacity(program.rows.len());
        let (mut terms, mut ends) = (Vec::new(), Vec::new());
        for (cone, rows) in program.blocks() {
            terms.clear();
            for row in &program.rows[rows] {
                row.merge_onto(&mut terms);
                ends.push(terms.len());
            }
            let (scale, mut start) = (cone_scale(cone, &terms), 0);
            for end in ends.drain(..) {
                let (constant, entries) = split(&terms[start..end], scale);
                problem.constants.push(constant * scale);
                problem.rows.push(entries);
                row_scales.push(scale);
                start = end;
            }
        }
        let terms = objective.merged();
        let objective_scale = unit.map_or_else(|| unit_scale(&terms), f64::recip);
        let (objective_constant, entries) = split(&terms, objective_scale);
        entries.for_each(|entry| problem.objective[entry.column as usize] = entry.value);
        Self { problem, row_scales, objective_scale, objective_constant }
    }

    /// A value of the objective, as the solvers see it.
    pub(super) fn objective_value(&self, value: f64) -> f64 {
        (value - self.objective_constant) * self.objective_scale
    }

    /// A difference of two such values.
    pub(super) fn objective_difference(&self, difference: f64) -> f64 {
        difference * self.objective_scale
    }

    pub(super) fn multipliers(&self, mut dual: Vec<f64>) -> Vec<f64> {
        dual.iter_mut()
            .zip(&self.row_scales)
            .for_each(|(z, scale)| *z *= scale / self.objective_scale);
        dual
    }
}

/// The constant of merged terms, and the others times `scale`.
fn split(terms: &[Term], scale: f64) -> (f64, impl Iterator<Item = Entry>) {
    let (constant, rest) = match terms {
        [Term { var: Var::ONE, factor }, rest @ ..] => (*factor, rest),
        _ => (0.0, terms),
    };
    let entry =
        move |term: &Term| Entry { column: term.var.0 as u32 - 1, value: term.factor * scale };
    (constant, rest.iter().map(entry))
}

/// Brings the largest coefficient to 1. A limit far above what its variables reach is scaled to 1
/// instead, and a matrix is left in the units of its basis.
fn cone_scale(cone: Cone, terms: &[Term]) -> f64 {
    let constants = terms.iter().filter(|term| term.var == Var::ONE).map(|term| term.factor.abs());
    let scale = if let Cone::Hermitian { .. } = cone { 1.0 } else { unit_scale(terms) };
    scale.min(constants.fold(0.0, f64::max).recip())
}

/// The factor that brings the largest coefficient of a variable to 1.
fn unit_scale(terms: &[Term]) -> f64 {
    let largest = largest_factor(terms);
    if largest > 0.0 { 1.0 / largest } else { 1.0 }
}
