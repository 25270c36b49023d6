//! Constraints whose multipliers travel together, as one term.

use super::affine::Var;
use super::program::{Constraint, Program, RowIx};
use super::solver::Minimum;
use ropf_conic::Cone;
use ropf_tasks::region::Term;
use std::hash::{DefaultHasher, Hash, Hasher};

#[derive(Default)]
pub(crate) struct Group {
    pub(super) constraints: Vec<Constraint>,
    /// The first of the variables that were made with it, and so have no fixed numbers.
    own: Option<Var>,
}

impl Group {
    /// Takes in the constraints that `add` makes.
    pub(crate) fn record<T>(
        &mut self,
        program: &mut Program,
        add: impl FnOnce(&mut Program) -> T,
    ) -> T {
        self.own.get_or_insert(program.next_variable());
        let (cones, row) = (program.cones.len(), program.next_row());
        let made = add(program);
        self.constraints.extend(program.constraints_from(cones, row));
        made
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = RowIx> {
        self.constraints.iter().flat_map(|c| c.first.0..c.first.0 + c.cone.rows()).map(RowIx)
    }

    /// `to` must number its variables as `from` does.
    pub(crate) fn copy_all_but_matrices(&self, from: &Program, to: &mut Program) {
        for &constraint in &self.constraints {
            if !matches!(constraint.cone, Cone::Hermitian { .. }) {
                to.push(constraint.cone, from.rows_of(constraint).iter().cloned());
            }
        }
    }

    /// Numbers count to seven digits, since machines differ in the last bit of a sine.
    pub(crate) fn fingerprint(&self, program: &Program) -> u64 {
        let (mut hasher, digits) =
            (DefaultHasher::new(), |value: f64| (value as f32 + 0.0).to_bits());
        for &constraint in &self.constraints {
            (std::mem::discriminant(&constraint.cone), constraint.cone.rows()).hash(&mut hasher);
            for row in program.rows_of(constraint) {
                hasher.write_usize(row.terms.len());
                for term in &row.terms {
                    let own = self.own.and_then(|first| term.var.0.checked_sub(first.0));
                    let (name, range) = (own.map_or(term.var.0, |k| !k), program.range(term.var));
                    [name as u32, digits(term.factor), digits(range.min), digits(range.max)]
                        .hash(&mut hasher);
                }
            }
        }
        hasher.finish()
    }

    pub(crate) fn term(&self, program: &Program, minimum: &Minimum) -> Term {
        let rows = self.rows().map(|row| minimum.multiplier(row)).collect();
        Term { fingerprint: self.fingerprint(program), rows, ranges: Vec::new() }
    }
}
