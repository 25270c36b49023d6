//! A star's coordinates: one voltage, the drops to its other nodes, and the current that leaves the
//! bus by the branches that it does not hold.

use super::forms::{Form, Vector};
use super::moments::{Moments, Products, complex_variable, most_magnitude};
use crate::conic::{Affine, ComplexAffine, Program};
use crate::relax::Scope;
use crate::relax::cliques::tree_basis;
use crate::relax::currents::{Current, section_current};
use crate::relax::flows::Sections;
use crate::relax::lift::{Combination, Lift};
use ropf_grid::index::{BranchIx, BusIx};
use ropf_grid::interval::Interval;
use ropf_grid::network::End;
use ropf_tasks::knot::Star;
use ropf_tasks::lifted::NodeIx;
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Chart<'a> {
    pub(super) scope: Scope<'a>,
    /// Of the bus's star.
    pub(super) lift: Lift,
    pub(super) bus: BusIx,
    /// Of the nodes that stand for themselves.
    pub(super) voltages: BTreeMap<NodeIx, Vector>,
    /// The branches of the bus that have both ends in the knot, with the end that is at the bus.
    pub(super) held: Vec<(BranchIx, End)>,
    /// The power that leaves the bus by all of its branches.
    pub(super) outflow: Form,
    pub(super) moments: Moments,
}

impl<'a> Chart<'a> {
    pub(super) fn new(
        program: &mut Program,
        scope: Scope<'a>,
        lift: Lift,
        sections: &Sections,
        knot: &Star,
    ) -> Self {
        let nodes = knot.nodes.iter().copied().chain([knot.bus.into()]);
        let nodes: BTreeSet<_> = nodes.map(|node| lift.stand_in(node)).collect();
        let (held, rest): (Vec<_>, Vec<_>) =
            scope.topology.ends[knot.bus].iter().partition(|&&(b, _)| {
                let link = scope.topology.links[b];
                [link.from, link.to].iter().all(|&node| nodes.contains(&lift.stand_in(node)))
            });
        let mut basis = tree_basis(scope, &lift, nodes.into_iter().collect());
        let voltages = voltages(&basis);

        // Like the drops, it is measured in the square root of an admittance.
        let admittance = |&(b, _): &(BranchIx, End)| {
            scope.problem.network.branches[b].impedance().norm().recip()
        };
        let unit = rest.iter().map(admittance).sum::<f64>().sqrt();
        let current: Current = rest.iter().map(|&(b, end)| Current::of(scope, b, end)).sum();
        let (last, current) = (Vector::coordinate(basis.len()), current.times(unit.recip()));
        basis.extend((!rest.is_empty()).then(|| current.middle.clone()));

        let row = |a| basis.iter().map(|b| lift.inner_product(a, b)).collect();
        let mut second: Products = basis.iter().map(row).collect();
        if !current.doubts.is_empty() {
            add_error_to_last(program, &mut second, current.squared_doubt(&lift));
        }
        let moments = Moments::new(program, second);
        let outflow = Form::default();
        let mut chart = Self { scope, lift, bus: knot.bus, voltages, held, outflow, moments };

        let mut flows: Vec<_> = chart.held.iter().map(|&(b, end)| chart.flow(b, end)).collect();
        flows.extend((!rest.is_empty()).then(|| &chart.voltage(knot.bus.into()).dot(&last) * unit));
        if let Some(by_rest) = flows.last().filter(|_| !current.doubts.is_empty()) {
            // A tap changer leaves a doubt about the current, and none about the power.
            let known = rest.iter().map(|&(b, end)| sections[b][end as usize].power.clone());
            let error = known.fold(chart.moments.value(&-by_rest), |sum, power| sum + power);
            program.zero(error.re);
            program.zero(error.im);
        }
        chart.outflow = flows.into_iter().fold(Form::default(), |sum, flow| sum + flow);
        chart
    }

    /// The node or its stand-in must be in the knot.
    pub(super) fn voltage(&self, node: NodeIx) -> Vector {
        self.voltages[&self.lift.stand_in(node)].times(self.lift.factor(node).into())
    }

    pub(super) fn vector(&self, combination: &Combination) -> Vector {
        let terms = combination.iter().map(|&(node, factor)| self.voltage(node).times(factor));
        terms.fold(Vector::default(), |sum, term| sum + term)
    }

    /// The power that enters a held branch at `end`.
    pub(super) fn flow(&self, b: BranchIx, end: End) -> Form {
        let current = self.vector(&section_current(self.scope, b, end));
        self.voltage(self.scope.topology.links[b].node(end)).dot(&current)
    }
}

/// Inverts a basis in which each element brings in one new node, its last.
fn voltages(basis: &[Combination]) -> BTreeMap<NodeIx, Vector> {
    let mut voltages = BTreeMap::<NodeIx, Vector>::new();
    for (a, element) in basis.iter().enumerate() {
        let (&(node, own), known) = element.split_last().expect("no element is empty");
        let known = known.iter().map(|(other, factor)| voltages[other].times(-factor));
        let voltage = known.fold(Vector::coordinate(a), |sum, term| sum + term).times(own.inv());
        voltages.insert(node, voltage);
    }
    voltages
}

/// Adds to the last coordinate an unknown `e` with `|e|² ≤ most_square`.
fn add_error_to_last(program: &mut Program, second: &mut Products, most_square: Affine) {
    let (side, most) = (second.len(), most_magnitude(program, &most_square));
    let square = Affine::from(program.variable(Interval::new(0.0, most * most)));
    program.nonnegative(most_square - &square);
    let with_error = |a: usize| {
        let most = most * most_magnitude(program, &second[a][a].re);
        complex_variable(program, most)
    };
    let crossed: Vec<_> = (0..side).map(with_error).collect();
    program.semidefinite(side + 1, |a, b| match (a < side, b < side) {
        (true, true) => second[a][b].clone(),
        (true, false) => crossed[a].clone(),
        (false, _) => ComplexAffine::real(&square),
    });

    let last = side - 1;
    for (a, crossed) in crossed.into_iter().enumerate() {
        second[last][a] += crossed.clone().conj();
        second[a][last] += crossed;
    }
    second[last][last] += ComplexAffine::real(square);
}
