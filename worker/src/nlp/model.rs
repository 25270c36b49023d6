//! The AC problem in polar coordinates, with its controls as continuous variables.

use super::copies::Release;
use super::give::Give;
use super::terms::{
    BranchEnd, BranchTerm, Column, Dial, LinearTerm, Row, Setting, ShuntTerm, Terms,
};
use ropf_grid::check::Constraint;
use ropf_grid::controls::{Assignment, Control, Device};
use ropf_grid::cost::Cost;
use ropf_grid::index::{BranchIx, BusIx, ControlIx, GenIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_grid::network::{Branch, End, Power, Rating};
use ropf_grid::problem::{OperatingPoint, Problem};
use ropf_grid::start::cold_start;
use ropf_solvers::ipopt::{Factorisation, Finish};

/// Free taps make the problem concave, and Ipopt then damps the step of every column alike. In a
/// small unit, the taps take that damping and leave the other columns free.
const TAP_UNIT: f64 = 1.0 / 128.0;

pub(super) struct Model<'a> {
    pub(super) problem: &'a Problem,
    pub(super) give: Give<'a>,
    pub(super) factorisation: Factorisation,
    pub(super) finish: Finish,
    pub(super) terms: Terms,
    pub(super) releases: Vec<Release>,
    pub(super) column_limits: Vec<Interval>,
    pub(super) row_limits: Vec<Interval>,
    pub(super) start: Vec<f64>,
    /// The dearest marginal cost, which is the objective's natural unit.
    pub(super) price_unit: f64,
    /// None if every bus must balance.
    pub(super) imbalance_price: Option<f64>,
    pub(super) voltages: TiVec<BusIx, Voltage>,
    /// Active and reactive, as are `balance`.
    pub(super) outputs: TiVec<GenIx, [Column; 2]>,
    pub(super) balance: TiVec<BusIx, [Row; 2]>,
    /// Empty if the controls stay as the file has them.
    pub(super) controls: TiVec<ControlIx, Dial>,
}

#[derive(Clone, Copy)]
pub(super) struct Voltage {
    pub(super) va: Column,
    pub(super) vm: Column,
}

impl<'a> Model<'a> {
    /// `settings` has a range for each control, or is empty.
    pub(super) fn new(
        problem: &'a Problem,
        settings: &[Interval],
        start: &OperatingPoint,
        give: Give<'a>,
    ) -> Self {
        let mut model = Self {
            problem,
            give,
            factorisation: Factorisation::Shifted,
            finish: Finish::Exact,
            terms: Terms::default(),
            releases: Vec::new(),
            column_limits: Vec::new(),
            row_limits: Vec::new(),
            start: Vec::new(),
            price_unit: Some(problem.network.dearest_marginal_cost())
                .filter(|&slope| slope > 0.0 && give.counts_costs())
                .unwrap_or(1.0),
            imbalance_price: None,
            voltages: TiVec::new(),
            outputs: TiVec::new(),
            balance: TiVec::new(),
            controls: TiVec::new(),
        };
        model.imbalance_price = model.give.imbalance_price(problem, model.price_unit);
        let (ratios, susceptances) = model.add_controls(settings);
        model.add_buses(start, &susceptances);
        model.add_shunt_offsets();
        model.add_generators(start);
        model.add_branches(&ratios);
        model.tie_copies(start);
        if give.counts_costs() {
            model.terms.fixed_cost = problem.network.fixed_cost;
            model.add_penalties(start);
        }
        model
    }

    /// From a cold start, with each control continuous over all its levels.
    pub(super) fn with_free_controls(problem: &'a Problem, give: Give<'a>) -> Self {
        Self::with_free_controls_from(
            problem,
            &cold_start(&problem.network),
            &Assignment::new(),
            give,
        )
    }

    /// `start` goes with `assignment`, or with the file's settings if that is empty.
    pub(super) fn with_free_controls_from(
        problem: &'a Problem,
        start: &OperatingPoint,
        assignment: &Assignment,
        give: Give<'a>,
    ) -> Self {
        let range = |control: &Control| {
            Interval::new(control.value(0), control.value(control.all_levels().last))
        };
        let settings: Vec<_> = problem.controls.list.iter().map(range).collect();
        let mut model = Self::new(problem, &settings, start, give);
        for (c, &level) in assignment.iter_enumerated() {
            let Dial { column, unit } = model.controls[c];
            model.start[column.0] = problem.controls.list[c].value(level) / unit;
        }
        model
    }

    fn add_controls(
        &mut self,
        settings: &[Interval],
    ) -> (TiVec<BranchIx, Setting>, TiVec<BusIx, Setting>) {
        let Problem { network, controls, .. } = self.problem;
        let mut ratios: TiVec<BranchIx, _> =
            network.branches.iter().map(|b| Setting::Constant(b.ratio)).collect();
        let mut susceptances: TiVec<BusIx, _> =
            network.buses.iter().map(|b| Setting::Constant(b.bs_pu)).collect();
        for (control, &range) in controls.list.iter().zip(settings) {
            let unit = if let Device::Tap(_) = control.device { TAP_UNIT } else { 1.0 };
            let column = self.column(range * unit.recip(), control.file_value(network) / unit);
            let dial = Dial { column, unit };
            self.controls.push(dial);
            match &control.device {
                Device::Tap(branches) => {
                    branches.iter().for_each(|&b| ratios[b] = Setting::Variable(dial))
                }
                shunt => shunt
                    .shunt_buses()
                    .iter()
                    .for_each(|&i| susceptances[i] = Setting::Variable(dial)),
            }
        }
        (ratios, susceptances)
    }

    fn add_buses(&mut self, start: &OperatingPoint, susceptances: &TiVec<BusIx, Setting>) {
        for (i, bus) in self.problem.network.buses.iter_enumerated() {
            let angles =
                if bus.is_anchor { Interval::point(bus.va_start_rad) } else { Interval::FREE };
            let va = self.column(angles, start.va_rad[i]);
            let vm = self.limited_column(Constraint::Voltage(i), bus.vm_limits_pu, start.vm_pu[i]);
            self.column_limits[vm.0].min = self.column_limits[vm.0].min.max(0.0);
            let balance = [bus.pd_pu, bus.qd_pu]
                .map(|load| self.row(Interval::point(load).widen(self.give.margin())));
            for (row, admittance) in
                balance.into_iter().zip([Setting::Constant(-bus.gs_pu), susceptances[i]])
            {
                self.terms.shunts.push(ShuntTerm { row, vm, admittance });
                self.allow_imbalance(row);
            }
            self.voltages.push(Voltage { va, vm });
            self.balance.push(balance);
        }
    }

    fn add_generators(&mut self, start: &OperatingPoint) {
        let network = &self.problem.network;
        for (g, unit) in network.generators.iter_enumerated() {
            let columns = Power::BOTH.map(|power| {
                let (of, limits) = (Constraint::Output(g, power), unit.output(power).limits_pu);
                let column = match self.is_copied(unit.bus) {
                    // After an outage these limits are rules of behaviour, which cannot give.
                    true => self.column(limits, start.output_pu(g, power)),
                    false => self.limited_column(of, limits, start.output_pu(g, power)),
                };
                self.linear(self.balance[unit.bus][power as usize], column, 1.0);
                if self.give.counts_costs() {
                    self.add_cost(column, &unit.output(power).cost);
                }
                column
            });
            self.outputs.push(columns);
        }
        for (position, coupling) in network.couplings.iter().enumerate() {
            let row = self.limited_row(Constraint::Coupling(position), coupling.limits_pu);
            for term in &coupling.terms {
                self.linear(row, self.outputs[term.generator][term.power as usize], term.factor);
            }
        }
    }

    fn add_cost(&mut self, output: Column, cost: &Cost) {
        match cost {
            Cost::Polynomial(coefficients) => self.terms.costs.push((output, coefficients.clone())),
            Cost::Piecewise(lines) => {
                let unit = self.price_unit;
                let above = self.column(Interval::FREE, cost.at(self.start[output.0]) / unit);
                self.terms.costs.push((above, vec![0.0, unit]));
                for line in lines {
                    let row = self.row(Interval::new(line.intercept / unit, f64::INFINITY));
                    self.linear(row, above, 1.0);
                    self.linear(row, output, -line.slope / unit);
                }
            }
        }
    }

    fn add_branches(&mut self, ratios: &TiVec<BranchIx, Setting>) {
        for ((b, branch), &ratio) in self.problem.network.branches.iter_enumerated().zip(ratios) {
            let ends = End::BOTH.map(|end| {
                let Voltage { va, vm } = self.voltages[branch.bus(end)];
                let loading = self.loading_row(Constraint::Rating(b, end), branch.rating, vm);
                BranchEnd { va, vm, balance: self.balance[branch.bus(end)], loading }
            });
            if self.needs_angle_row(branch) {
                let row = self.limited_row(Constraint::AngleDifference(b), branch.angle_limits_rad);
                self.linear(row, ends[0].va, 1.0);
                self.linear(row, ends[1].va, -1.0);
            }
            let (admittance, half_charging) = (branch.impedance().inv(), branch.b_pu / 2.0);
            self.terms.branches.push(BranchTerm {
                ends,
                admittance,
                half_charging,
                shift_rad: branch.shift_rad,
                ratio,
            });
        }
    }

    /// The row that limits one end of a branch, and the factor of `|S|²` in it.
    fn loading_row(&mut self, of: Constraint, rating: Rating, vm: Column) -> Option<(Row, f64)> {
        let at_most = |limit| Interval::new(f64::NEG_INFINITY, limit);
        // |S|² / 2R ≤ R / 2, or R vm² / 2, which near the limit is in units of power.
        match rating {
            Rating::Unlimited => None,
            Rating::Power(limit) => Some((self.limited_row(of, at_most(limit / 2.0)), 0.5 / limit)),
            Rating::Current(limit) => {
                let row = self.limited_row(of, at_most(0.0));
                let admittance = Setting::Constant(-limit / 2.0);
                self.terms.shunts.push(ShuntTerm { row, vm, admittance });
                Some((row, 0.5 / limit))
            }
        }
    }

    /// Most angle limits lie beyond what the branch's rating allows, and would only cost a row.
    fn needs_angle_row(&self, branch: &Branch) -> bool {
        let vm_min = self.problem.network.buses[branch.to].vm_limits_pu.min;
        let power_pu = branch.rating.power_pu(vm_min);
        let drop = power_pu.map_or(f64::INFINITY, |power| branch.relative_drop(power, vm_min));
        let limits = branch.angle_limits_rad;
        let is_implied = drop < 0.9
            && [-1.0, 1.0]
                .iter()
                .all(|sign| limits.contains(branch.shift_rad + sign * drop.asin()));
        limits != Interval::FREE && !(is_implied && self.give.counts_costs())
    }

    pub(super) fn column(&mut self, limits: Interval, start: f64) -> Column {
        self.column_limits.push(limits);
        self.start.push(limits.nearest(start));
        Column(self.start.len() - 1)
    }

    pub(super) fn row(&mut self, limits: Interval) -> Row {
        self.row_limits.push(limits);
        Row(self.row_limits.len() - 1)
    }

    pub(super) fn linear(&mut self, row: Row, column: Column, factor: f64) {
        self.terms.linear.push(LinearTerm { row, column, factor });
    }
}
