//! The currents that leave a bus, as sums of voltages.

use super::Scope;
use super::lift::{Combination, Lift};
use crate::conic::Affine;
use num_complex::Complex64;
use ropf_grid::index::{BranchIx, BusIx, ControlIx};
use ropf_grid::interval::{Interval, ROUNDING};
use ropf_grid::network::End;
use ropf_tasks::lifted::{Quantity, Ratio};
use std::iter::Sum;
use std::ops::AddAssign;

/// A current that controls multiply.
#[derive(Clone, Default)]
pub(super) struct Current {
    /// With each control in the middle of its range.
    pub(super) middle: Combination,
    /// The true current differs from that by at most the sum of these in magnitude.
    pub(super) doubts: Vec<(ControlIx, Combination)>,
}

/// What enters a branch from the node at one end of its link, which lies behind any tap changer.
pub(super) fn section_current(scope: Scope, b: BranchIx, end: End) -> Combination {
    let (branch, link) = (&scope.problem.network.branches[b], scope.topology.links[b]);
    let Ratio::Fixed(ratio) = link.ratio else { unreachable!("a tap changer has its own node") };
    let (y, t) = (branch.impedance().inv(), Complex64::from_polar(ratio, branch.shift_rad).inv());
    let own = y + Complex64::new(0.0, branch.b_pu / 2.0);
    match end {
        End::From => vec![(link.from, own * t.norm_sqr()), (link.to, -y * t.conj())],
        End::To => vec![(link.to, own), (link.from, -y * t)],
    }
}

/// The levels that the domain leaves to the shunt of a bus, and what is added to each.
pub(super) fn shunt_levels_pu(scope: Scope<'_>, bus: BusIx) -> (&[f64], f64) {
    let Scope { problem, topology, domain } = scope;
    let Some((c, offset)) = topology.shunts[bus] else {
        return (&[0.0], problem.network.buses[bus].bs_pu);
    };
    let left = domain.levels[c];
    (&problem.controls.list[c].levels[left.first.into()..=left.last.into()], offset)
}

fn scaled(combination: &Combination, factor: f64) -> Combination {
    combination.iter().map(|&(node, own)| (node, own * factor)).collect()
}

impl Current {
    /// What enters a branch from its bus at `end`.
    pub(super) fn of(scope: Scope, b: BranchIx, end: End) -> Self {
        let Scope { problem, topology, domain } = scope;
        let behind = section_current(scope, b, end);
        match topology.tap_before(topology.links[b].node(end)) {
            // A tap changer multiplies the current behind it by the reciprocal of its ratio.
            Some(c) => {
                let factors = domain.range(problem, Quantity::Setting(c)).reciprocal();
                Self::controlled(c, factors, &behind)
            }
            None => Self { middle: behind, doubts: Vec::new() },
        }
    }

    /// `unit` times a value in `factors`.
    pub(super) fn controlled(control: ControlIx, factors: Interval, unit: &Combination) -> Self {
        let most = factors.width() / 2.0 + ROUNDING;
        let doubt = (factors.width() > 0.0).then(|| (control, scaled(unit, most)));
        Self { middle: scaled(unit, factors.middle()), doubts: doubt.into_iter().collect() }
    }

    pub(super) fn times(&self, factor: f64) -> Self {
        let doubts = self.doubts.iter().map(|(c, doubt)| (*c, scaled(doubt, factor))).collect();
        Self { middle: scaled(&self.middle, factor), doubts }
    }

    /// One doubt's part of `squared_doubt`.
    pub(super) fn part_of_doubt(&self, lift: &Lift, doubt: &Combination) -> Affine {
        lift.inner_product(doubt, doubt).re * self.doubts.len() as f64
    }

    /// `n Σ |doubt|²`, which is at least `(Σ |doubt|)²`.
    pub(super) fn squared_doubt(&self, lift: &Lift) -> Affine {
        self.doubts.iter().map(|(_, doubt)| self.part_of_doubt(lift, doubt)).sum()
    }
}

impl AddAssign for Current {
    fn add_assign(&mut self, other: Self) {
        self.middle.extend(other.middle);
        self.doubts.extend(other.doubts);
    }
}

impl Sum for Current {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut sum = Self::default();
        parts.for_each(|part| sum += part);
        sum
    }
}
