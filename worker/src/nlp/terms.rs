//! The AC problem as a sum of terms, each with exact sparse derivatives.

use super::jet::Jet;
use num_complex::Complex64;
use ropf_grid::cost::polynomial_derivative;
use ropf_solvers::ipopt::{Emit, Nlp};
use std::cell::{Ref, RefCell};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Column(pub(super) usize);

#[derive(Clone, Copy, Debug)]
pub(super) struct Row(pub(super) usize);

/// A control, whose value is `unit` times that of its column.
#[derive(Clone, Copy)]
pub(super) struct Dial {
    pub(super) column: Column,
    pub(super) unit: f64,
}

/// A ratio or a susceptance.
#[derive(Clone, Copy)]
pub(super) enum Setting {
    Constant(f64),
    Variable(Dial),
}

#[derive(Default)]
pub(super) struct Terms {
    /// Without it, a share of the losses would be taken of all generation.
    pub(super) fixed_cost: f64,
    /// The objective: a polynomial in each of some variables, the constant first.
    pub(super) costs: Vec<(Column, Vec<f64>)>,
    /// The rest of the objective.
    pub(super) products: Vec<Product>,
    pub(super) linear: Vec<LinearTerm>,
    pub(super) shunts: Vec<ShuntTerm>,
    pub(super) branches: Vec<BranchTerm>,
    /// The branches' flows at the last point asked for. Ipopt asks for each point three times.
    cache: RefCell<FlowCache>,
}

#[derive(Default)]
struct FlowCache {
    x: Vec<f64>,
    flows: Vec<[Flow; 2]>,
}

/// Of two different variables.
pub(super) struct Product {
    pub(super) columns: [Column; 2],
    pub(super) factor: f64,
}

pub(super) struct LinearTerm {
    pub(super) row: Row,
    pub(super) column: Column,
    pub(super) factor: f64,
}

/// Adds `admittance · vm²` to a row.
pub(super) struct ShuntTerm {
    pub(super) row: Row,
    pub(super) vm: Column,
    pub(super) admittance: Setting,
}

pub(super) struct BranchTerm {
    pub(super) ends: [BranchEnd; 2],
    pub(super) admittance: Complex64,
    pub(super) half_charging: f64,
    pub(super) shift_rad: f64,
    pub(super) ratio: Setting,
}

pub(super) struct BranchEnd {
    pub(super) va: Column,
    pub(super) vm: Column,
    /// The flow is taken from these active and reactive balances.
    pub(super) balance: [Row; 2],
    /// `|S|²` times this factor is added to this row.
    pub(super) loading: Option<(Row, f64)>,
}

/// What enters a branch at one end.
struct Flow {
    p: Jet,
    q: Jet,
    squared: Jet,
}

impl Setting {
    fn at(self, x: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Variable(dial) => dial.unit * x[dial.column.0],
        }
    }

    fn dial(self) -> Option<Dial> {
        match self {
            Self::Constant(_) => None,
            Self::Variable(dial) => Some(dial),
        }
    }
}

impl BranchTerm {
    /// `S = conj(y) (v_near² - V_near conj(V_far)) - jb/2 · v_near²` behind the transformer.
    fn flows(&self, x: &[f64]) -> [Flow; 2] {
        let [from, to] = &self.ends;
        let (sin, cos) = (x[from.va.0] - x[to.va.0] - self.shift_rad).sin_cos();
        let t = self.ratio.at(x).recip();
        let inner = Jet::of_input(1, [x[from.vm.0], 1.0, 0.0])
            * Jet::of_input(3, [t, -t * t, 2.0 * t * t * t]);
        let outer = Jet::of_input(2, [x[to.vm.0], 1.0, 0.0]);
        let both = inner * outer;
        let c = both * Jet::of_input(0, [cos, -sin, -cos]);
        let s = both * Jet::of_input(0, [sin, cos, -sin]);
        let (g, b) = (self.admittance.re, self.admittance.im);
        [(inner * inner, s), (outer * outer, s * -1.0)].map(|(w, s)| {
            let p = (w - c) * g - s * b;
            let q = (c - w) * b - s * g - w * self.half_charging;
            Flow { p, q, squared: p * p + q * q }
        })
    }

    /// Each variable, with the input of the jets that it moves and the rate at which it does.
    fn columns(&self) -> impl Iterator<Item = (Column, usize, f64)> + Clone {
        let [from, to] = &self.ends;
        let voltages = [(from.va, 0, 1.0), (to.va, 0, -1.0), (from.vm, 1, 1.0), (to.vm, 2, 1.0)];
        voltages.into_iter().chain(self.ratio.dial().map(|ratio| (ratio.column, 3, ratio.unit)))
    }

    /// Each row, with the jet and the factor that the branch adds to it.
    fn rows<'a>(&'a self, flows: &'a [Flow; 2]) -> impl Iterator<Item = (Row, &'a Jet, f64)> {
        self.ends.iter().zip(flows).flat_map(|(end, flow)| {
            let balance = [(end.balance[0], &flow.p, -1.0), (end.balance[1], &flow.q, -1.0)];
            balance.into_iter().chain(end.loading.map(|(row, factor)| (row, &flow.squared, factor)))
        })
    }
}

impl Terms {
    fn flows(&self, x: &[f64]) -> Ref<'_, [[Flow; 2]]> {
        if self.cache.borrow().x != x {
            let cache = &mut *self.cache.borrow_mut();
            x.clone_into(&mut cache.x);
            cache.flows.clear();
            cache.flows.extend(self.branches.iter().map(|branch| branch.flows(x)));
        }
        Ref::map(self.cache.borrow(), |cache| &cache.flows[..])
    }
}

impl Nlp for Terms {
    fn objective(&self, x: &[f64]) -> f64 {
        let costs =
            self.costs.iter().map(|(column, cost)| polynomial_derivative(cost, 0, x[column.0]));
        let products =
            self.products.iter().map(|p| p.factor * x[p.columns[0].0] * x[p.columns[1].0]);
        self.fixed_cost + costs.chain(products).sum::<f64>()
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        for (column, cost) in &self.costs {
            gradient[column.0] += polynomial_derivative(cost, 1, x[column.0]);
        }
        for &Product { columns: [a, b], factor } in &self.products {
            gradient[a.0] += factor * x[b.0];
            gradient[b.0] += factor * x[a.0];
        }
    }

    fn constraints(&self, x: &[f64], values: &mut [f64]) {
        for term in &self.linear {
            values[term.row.0] += term.factor * x[term.column.0];
        }
        for shunt in &self.shunts {
            values[shunt.row.0] += shunt.admittance.at(x) * x[shunt.vm.0].powi(2);
        }
        for (branch, flows) in self.branches.iter().zip(&*self.flows(x)) {
            branch.rows(flows).for_each(|(row, jet, factor)| values[row.0] += factor * jet.value);
        }
    }

    fn jacobian(&self, x: &[f64], emit: Emit) {
        for term in &self.linear {
            emit(term.row.0, term.column.0, term.factor);
        }
        for &ShuntTerm { row, vm, admittance } in &self.shunts {
            emit(row.0, vm.0, 2.0 * admittance.at(x) * x[vm.0]);
            admittance.dial().inspect(|b| emit(row.0, b.column.0, b.unit * x[vm.0].powi(2)));
        }
        for (branch, flows) in self.branches.iter().zip(&*self.flows(x)) {
            for (row, jet, factor) in branch.rows(flows) {
                for (column, input, rate) in branch.columns() {
                    emit(row.0, column.0, factor * rate * jet.gradient[input]);
                }
            }
        }
    }

    fn hessian(&self, x: &[f64], objective_factor: f64, multipliers: &[f64], emit: Emit) {
        for (column, cost) in self.costs.iter().filter(|(_, cost)| cost.len() > 2) {
            emit(
                column.0,
                column.0,
                objective_factor * polynomial_derivative(cost, 2, x[column.0]),
            );
        }
        for &Product { columns: [a, b], factor } in &self.products {
            emit(a.0, b.0, objective_factor * factor);
        }
        for &ShuntTerm { row, vm, admittance } in &self.shunts {
            emit(vm.0, vm.0, 2.0 * admittance.at(x) * multipliers[row.0]);
            let mixed = 2.0 * x[vm.0] * multipliers[row.0];
            admittance.dial().inspect(|b| emit(b.column.0, vm.0, b.unit * mixed));
        }
        for (branch, flows) in self.branches.iter().zip(&*self.flows(x)) {
            let weighted =
                branch.rows(flows).map(|(row, &jet, factor)| jet * (factor * multipliers[row.0]));
            let sum = weighted.fold(Jet::default(), |sum, jet| sum + jet);
            for (k, (a, i, rate_a)) in branch.columns().enumerate() {
                for (b, j, rate_b) in branch.columns().take(k + 1) {
                    emit(a.0, b.0, rate_a * rate_b * sum.hessian[i][j]);
                }
            }
        }
    }
}
