//! Variables with known ranges, and rows that lie in cones.

use super::affine::{Affine, ComplexAffine, Term, Var};
use ropf_conic::Cone;
use ropf_grid::interval::Interval;
use std::f64::consts::SQRT_2;
use std::ops::Range;
use std::sync::Arc;

/// The roundings that may lie behind one coefficient or one end of a range, with room to spare.
pub(super) const ROUNDINGS_PER_TERM: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct RowIx(pub(super) usize);

#[derive(Clone, Copy)]
pub(super) struct Constraint {
    pub(super) cone: Cone,
    pub(super) first: RowIx,
}

#[derive(Clone)]
pub(crate) struct Program {
    /// Of the variables that come before its own. Only an excerpt of such a program can be solved.
    pub(super) inherited: Arc<[Interval]>,
    pub(super) ranges: Vec<Interval>,
    pub(super) rows: Vec<Affine>,
    pub(super) cones: Vec<Cone>,
}

impl Program {
    pub(crate) fn new() -> Self {
        Self { ranges: vec![Interval::point(1.0)], ..Self::over(Arc::new([])) }
    }

    /// One with the variables of another, and none of its constraints.
    pub(crate) fn over(inherited: Arc<[Interval]>) -> Self {
        Self { inherited, ranges: Vec::new(), rows: Vec::new(), cones: Vec::new() }
    }

    /// Of a program that has inherited none.
    pub(crate) fn shared_ranges(&self) -> Arc<[Interval]> {
        self.ranges[..].into()
    }

    pub(super) fn range(&self, var: Var) -> Interval {
        match var.0.checked_sub(self.inherited.len()) {
            Some(own) => self.ranges[own],
            None => self.inherited[var.0],
        }
    }

    /// A variable that lies in `range` at every true point. The solver is not told the range; the
    /// certificate charges its residual against it.
    pub(crate) fn variable(&mut self, range: Interval) -> Var {
        let var = self.next_variable();
        self.ranges.push(range);
        var
    }

    pub(super) fn next_variable(&self) -> Var {
        Var(self.inherited.len() + self.ranges.len())
    }

    /// A quantity that is held within `limits` and known to lie in `range`.
    pub(crate) fn limited(&mut self, limits: Interval, range: Interval) -> Affine {
        if limits.width() == 0.0 {
            return limits.min.into();
        }
        let var = self.variable(limits.intersect(range));
        self.within(var, limits);
        var.into()
    }

    pub(crate) fn next_row(&self) -> RowIx {
        RowIx(self.rows.len())
    }

    pub(crate) fn zero(&mut self, row: Affine) -> RowIx {
        self.push(Cone::Zero, [row]);
        RowIx(self.rows.len() - 1)
    }

    pub(crate) fn nonnegative(&mut self, row: Affine) -> RowIx {
        self.push(Cone::Nonnegative, [row]);
        RowIx(self.rows.len() - 1)
    }

    pub(crate) fn within(&mut self, value: impl Into<Affine>, limits: Interval) {
        self.within_multiple(&value.into(), limits, &1.0.into());
    }

    /// `limits.min · unit ≤ value ≤ limits.max · unit`.
    pub(crate) fn within_multiple(&mut self, value: &Affine, limits: Interval, unit: &Affine) {
        if limits.width() == 0.0 {
            self.zero(value - unit * limits.min);
            return;
        }
        if limits.min.is_finite() {
            self.nonnegative(value - unit * limits.min);
        }
        if limits.max.is_finite() {
            self.nonnegative(unit * limits.max - value);
        }
    }

    /// `‖vector‖ ≤ limit`.
    pub(crate) fn norm_at_most<const N: usize>(&mut self, vector: [Affine; N], limit: Affine) {
        self.push(Cone::SecondOrder { rows: N + 1 }, std::iter::once(limit).chain(vector));
    }

    /// `‖vector‖² ≤ a · b`, with `a` and `b` not negative.
    pub(crate) fn square_at_most<const N: usize>(
        &mut self,
        vector: [Affine; N],
        a: &Affine,
        b: &Affine,
    ) {
        let rows = [a + b, a - b].into_iter().chain(vector.map(|entry| entry * 2.0));
        self.push(Cone::SecondOrder { rows: N + 2 }, rows);
    }

    /// The Hermitian matrix whose upper triangle is `entry(row, column)` is positive semidefinite.
    pub(crate) fn semidefinite(
        &mut self,
        side: usize,
        entry: impl Fn(usize, usize) -> ComplexAffine,
    ) {
        let mut rows = vec![Affine::default(); side * side];
        for [i, j] in upper_triangle(side) {
            let ComplexAffine { re, im } = entry(i, j);
            if i == j {
                rows[i * side + i] = re;
            } else {
                (rows[i * side + j], rows[j * side + i]) = (re * SQRT_2, im * SQRT_2);
            }
        }
        self.push(Cone::Hermitian { side }, rows);
    }

    pub(super) fn push(&mut self, cone: Cone, rows: impl IntoIterator<Item = Affine>) {
        self.cones.push(cone);
        self.rows.extend(rows);
    }

    /// Each cone with the positions of its rows.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (Cone, Range<usize>)> {
        Cone::with_rows(&self.cones)
    }

    pub(crate) fn constraint_count(&self) -> usize {
        self.cones.len()
    }

    pub(super) fn constraints(&self) -> impl Iterator<Item = Constraint> {
        self.constraints_from(0, RowIx(0))
    }

    /// Without the first `skipped`, which end before `row`.
    pub(super) fn constraints_from(
        &self,
        skipped: usize,
        row: RowIx,
    ) -> impl Iterator<Item = Constraint> {
        let blocks = Cone::with_rows(&self.cones[skipped..]);
        blocks.map(move |(cone, rows)| Constraint { cone, first: RowIx(row.0 + rows.start) })
    }

    pub(super) fn rows_of(&self, constraint: Constraint) -> &[Affine] {
        &self.rows[constraint.first.0..][..constraint.cone.rows()]
    }

    /// Holds every value that `expression` takes within the variables' ranges.
    pub(crate) fn range_of(&self, expression: &Affine) -> Interval {
        let times_range = |term: &Term| self.range(term.var) * term.factor;
        let size: f64 = expression.terms.iter().map(|term| times_range(term).magnitude()).sum();
        let sum = expression
            .merged()
            .iter()
            .map(times_range)
            .fold(Interval::point(0.0), |sum, term| sum + term);
        sum.widen((expression.terms.len() as f64 + ROUNDINGS_PER_TERM) * f64::EPSILON * size)
    }
}

/// Row and column of each entry, column by column.
pub(super) fn upper_triangle(side: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..side).flat_map(|column| (0..=column).map(move |row| [row, column]))
}
