//! The convex hull of some alternatives, in the form of Balas.
//!
//! Each variable is a sum of one part for each alternative, and so is the constant 1. At a true
//! point one alternative holds: its parts are the variables themselves, and all others are zero.
//! A cone holds zero, so the parts of each alternative keep to all of its constraints.

use super::affine::{Affine, Term, Var};
use super::program::Program;
use ropf_conic::Cone;
use ropf_grid::interval::Interval;
use std::collections::HashMap;

/// Those of the last alternative are what the others leave, and need no variables.
struct Parts {
    last: usize,
    names: HashMap<(usize, Var), Var>,
}

impl Parts {
    fn of(&mut self, program: &mut Program, alternative: usize, row: &Affine) -> Affine {
        if alternative == self.last {
            return (0..self.last).fold(row.clone(), |left, k| left - self.of(program, k, row));
        }
        let part = |&Term { var, factor }: &Term| {
            let new = || program.variable(program.range(var).hull(Interval::point(0.0)));
            Term { var: *self.names.entry((alternative, var)).or_insert_with(new), factor }
        };
        Affine { terms: row.terms.iter().map(part).collect() }
    }
}

impl Program {
    /// Every true point must keep to `shared`, and to one of `alternatives` at least. These have no
    /// variables of their own. The last gets the equalities of `shared` only through this program's.
    pub(crate) fn one_of(&mut self, shared: &Self, alternatives: &[Self]) {
        assert!(alternatives.iter().chain([shared]).all(|part| part.ranges.is_empty()));
        let Some(last) = alternatives.len().checked_sub(1) else { return };
        let mut parts = Parts { last, names: HashMap::new() };
        for (k, own) in alternatives.iter().enumerate() {
            let weight = parts.of(self, k, &1.0.into());
            self.nonnegative(weight);
            let needed = shared.constraints().filter(|c| k < last || c.cone != Cone::Zero);
            let all = needed.map(|c| (shared, c)).chain(own.constraints().map(|c| (own, c)));
            for (from, constraint) in all {
                let rows = from.rows_of(constraint).iter().map(|row| parts.of(self, k, row));
                let rows: Vec<_> = rows.collect();
                self.push(constraint.cone, rows);
            }
        }
    }
}
