//! A small program that is put together from constraints of large ones. Leaving constraints out
//! only weakens a bound, so what is proven of an excerpt holds for the whole.

use super::affine::{Affine, Term, Var};
use super::group::Group;
use super::program::{Program, RowIx};
use super::solver::Minimum;
use ropf_tasks::region::{self, RangeTerm};
use std::collections::HashMap;
use std::ops::Range;

pub(crate) struct Excerpt<'a> {
    /// Has the range of every variable that may come up.
    source: &'a Program,
    pub(crate) program: Program,
    names: HashMap<Var, Var>,
    /// Of each variable but the constant, its name in the source.
    origins: Vec<Var>,
}

/// Where a term's multipliers are to be read from a solve.
pub(crate) struct Place {
    fingerprint: u64,
    rows: Range<usize>,
    /// The variables whose ranges it takes, by their names in the source, each with its first row.
    ranges: Vec<(Var, RowIx)>,
}

impl<'a> Excerpt<'a> {
    pub(crate) fn new(source: &'a Program) -> Self {
        let names = HashMap::from([(Var::ONE, Var::ONE)]);
        Self { source, program: Program::new(), names, origins: Vec::new() }
    }

    fn rename(&mut self, expression: &Affine) -> Affine {
        let terms = expression.terms.iter().map(|&term| Term { var: self.name(term.var), ..term });
        Affine { terms: terms.collect() }
    }

    fn name(&mut self, var: Var) -> Var {
        *self.names.entry(var).or_insert_with(|| {
            self.origins.push(var);
            self.program.variable(self.source.range(var))
        })
    }

    /// `from` must number its variables as the source does.
    pub(crate) fn copy(&mut self, from: &Program, group: &Group) -> Place {
        let start = self.program.rows.len();
        for &constraint in &group.constraints {
            self.program.cones.push(constraint.cone);
            for row in from.rows_of(constraint) {
                let row = self.rename(row);
                self.program.rows.push(row);
            }
        }
        let fingerprint = group.fingerprint(from);
        Place { fingerprint, rows: start..self.program.rows.len(), ranges: Vec::new() }
    }

    /// The same, and holds each variable that is new to its range. Some of its constraints may be
    /// left out, and it would then be free.
    pub(crate) fn copy_with_ranges(&mut self, from: &Program, group: &Group) -> Place {
        let known = self.origins.len();
        let mut place = self.copy(from, group);
        for k in known..self.origins.len() {
            let Some([below, above]) = self.slacks(self.origins[k]) else { continue };
            place.ranges.push((self.origins[k], self.program.nonnegative(below)));
            self.program.nonnegative(above);
        }
        place
    }

    /// How far a variable of the source is from the two ends of its range.
    fn slacks(&mut self, var: Var) -> Option<[Affine; 2]> {
        let (range, own) = (self.source.range(var), self.name(var));
        range.is_finite().then(|| [own - range.min, -own + range.max])
    }

    /// None if `term` does not fit `place`.
    pub(crate) fn expression(&mut self, place: &Place, term: &region::Term) -> Option<Affine> {
        let rows = &self.program.rows[place.rows.clone()];
        (term.rows.is_empty()
            || (term.fingerprint, term.rows.len()) == (place.fingerprint, rows.len()))
            .then_some(())?;
        let mut sum: Affine = rows.iter().zip(&term.rows).map(|(row, &z)| row * z).sum();
        for range in &term.ranges {
            let [below, above] = self.slacks(Var(range.variable as usize))?;
            sum += below * range.below + above * range.above;
        }
        Some(sum)
    }

    /// Of an expression of the source, if the excerpt has all its variables.
    pub(crate) fn value(&self, expression: &Affine, values: &[f64]) -> Option<f64> {
        let value = |term: &Term| Some(term.factor * values[self.names.get(&term.var)?.0]);
        expression.terms.iter().map(value).sum()
    }
}

impl Place {
    pub(crate) fn term(&self, minimum: &Minimum) -> region::Term {
        let range = |&(var, row): &(Var, RowIx)| RangeTerm {
            variable: var.0 as u32,
            below: minimum.multiplier(row),
            above: minimum.multiplier(RowIx(row.0 + 1)),
        };
        region::Term {
            fingerprint: self.fingerprint,
            rows: self.rows.clone().map(|row| minimum.multiplier(RowIx(row))).collect(),
            ranges: self.ranges.iter().map(range).collect(),
        }
    }
}
