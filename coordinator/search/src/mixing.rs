//! What the relaxation saves at each spot by mixing true points.

use crate::knotting::Spot;
use crate::looseness::{priced_variances_at, worth_of_variance};
use crate::tuning::{LEAST_RESISTANCE_SHARE, MOST_STAR, SHUNT_WEIGHT, TAP_WEIGHT};
use ropf_grid::controls::{Control, Device, LevelRange};
use ropf_grid::index::{BranchIx, BusIx, ControlIx, TiVec};
use ropf_grid::network::End;
use ropf_grid::problem::Problem;
use ropf_tasks::lifted::{Domain, PairIx, Topology};
use ropf_tasks::point::{RelaxedPoint, RelaxedSetting};
use ropf_tasks::region::Spread;

#[derive(Clone, Debug)]
pub(crate) struct Mixing {
    /// Of a unit of variance: in the drop across each pair, and in the shunt of each bus.
    pair_worth: TiVec<PairIx, f64>,
    shunt_worth: TiVec<BusIx, f64>,
    /// Variances times their worth.
    pairs: TiVec<PairIx, f64>,
    shunts: TiVec<BusIx, f64>,
    settings: TiVec<ControlIx, RelaxedSetting>,
    levels: TiVec<ControlIx, LevelRange>,
}

impl Mixing {
    pub fn new(
        problem: &Problem,
        topology: &Topology,
        domain: &Domain,
        point: &RelaxedPoint,
    ) -> Self {
        let pair_worth = worth_of_variance(problem, topology, point);
        let pairs = priced_variances_at(topology, point, &pair_worth);
        let shunt_worth = worth_of_shunt_variance(problem, point);
        let shunts = vec![0.0; shunt_worth.len()].into();
        let (settings, levels) = (point.settings.clone(), domain.levels.clone());
        let mut mixing = Self { pair_worth, shunt_worth, pairs, shunts, settings, levels };
        for (control, setting) in problem.controls.list.iter().zip(&point.settings) {
            mixing.set_shunt(control, setting.mean);
        }
        mixing
    }

    pub fn update(&mut self, problem: &Problem, spread: &Spread) {
        for &(p, variance) in &spread.variances {
            self.pairs[p] = self.pair_worth[p] * variance;
        }
        for &(c, mean) in &spread.shunts {
            self.settings[c].mean = mean;
            self.set_shunt(&problem.controls.list[c], mean);
        }
    }

    /// A shunt between two levels is a mixture of them.
    fn set_shunt(&mut self, control: &Control, mean: f64) {
        let step = control.levels.windows(2).find(|step| (step[0]..step[1]).contains(&mean));
        let variance = step.map_or(0.0, |step| (mean - step[0]) * (step[1] - mean));
        for &bus in control.device.shunt_buses() {
            self.shunts[bus] = self.shunt_worth[bus] * variance;
        }
    }

    pub fn setting(&self, control: ControlIx) -> RelaxedSetting {
        self.settings[control]
    }

    /// Those that the domain leaves.
    pub fn levels(&self, control: ControlIx) -> LevelRange {
        self.levels[control]
    }

    pub fn at_end(&self, topology: &Topology, branch: BranchIx, end: End) -> f64 {
        let tap = topology.tap_pair(branch, end).map_or(0.0, |tap| self.pairs[tap]);
        self.pairs[topology.links[branch].leg.pair] + TAP_WEIGHT * tap
    }

    /// Zero at a spot that cannot have a knot.
    pub fn at(&self, problem: &Problem, topology: &Topology, spot: Spot) -> f64 {
        let score = match spot {
            Spot::Star(bus) if !(2..=MOST_STAR).contains(&topology.stars[bus].len()) => 0.0,
            Spot::Star(bus) => {
                let ends = topology.ends[bus].iter().map(|&(b, end)| self.at_end(topology, b, end));
                self.shunts[bus] + ends.sum::<f64>()
            }
            Spot::Fork(c) => match &problem.controls.list[c].device {
                Device::Tap(branches) => self.at_tap(topology, branches[0]),
                shunt => self.shunts[shunt.shunt_buses()[0]],
            },
        };
        if score.is_finite() { score.max(0.0) } else { 0.0 }
    }

    /// A mixture of ratios saves nothing unless it drives a current.
    fn at_tap(&self, topology: &Topology, branch: BranchIx) -> f64 {
        let of_ratio = topology.tap_pair(branch, End::From).map_or(0.0, |tap| self.pairs[tap]);
        TAP_WEIGHT * (of_ratio * self.pairs[topology.links[branch].leg.pair]).sqrt()
    }
}

/// A mixture of shunts saves the losses of its current's variance.
fn worth_of_shunt_variance(problem: &Problem, point: &RelaxedPoint) -> TiVec<BusIx, f64> {
    let mut conductances: TiVec<BusIx, f64> = vec![0.0; problem.network.buses.len()].into();
    for branch in &problem.network.branches {
        let r_pu = branch.r_pu.abs().max(LEAST_RESISTANCE_SHARE * branch.x_pu.abs());
        [branch.from, branch.to].into_iter().for_each(|bus| conductances[bus] += r_pu.recip());
    }
    let buses = conductances.iter().zip(&point.prices);
    buses.map(|(conductance, price)| SHUNT_WEIGHT * price.active.abs() / conductance).collect()
}
