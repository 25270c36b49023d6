//! What the relaxation saves at each bus by mixing true points, and the knot that would stop it.

use crate::looseness::{priced_variances_at, worth_of_variance};
use crate::tuning::{
    KNOT_COORDINATES, KNOT_GROWTH_WORK, LEAST_RESISTANCE_SHARE, MOST_STAR, SHUNT_WEIGHT, TAP_WEIGHT,
};
use ropf_grid::controls::Control;
use ropf_grid::index::{BranchIx, BusIx, TiVec};
use ropf_grid::network::End;
use ropf_grid::problem::Problem;
use ropf_tasks::lifted::{PairIx, Topology};
use ropf_tasks::point::RelaxedPoint;
use ropf_tasks::region::Spread;
use ropf_tasks::task::Knot;
use std::collections::BTreeSet;

#[derive(Clone, Debug)]
pub(crate) struct Mixing {
    /// Of a unit of variance: in the drop across each pair, and in the shunt of each bus.
    pair_worth: TiVec<PairIx, f64>,
    shunt_worth: TiVec<BusIx, f64>,
    /// Variances times their worth.
    pairs: TiVec<PairIx, f64>,
    shunts: TiVec<BusIx, f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Planned {
    pub knot: Knot,
    coordinates: usize,
}

impl Planned {
    /// Its share of a solve's time, beside a knot of the first size.
    pub fn work(&self) -> f64 {
        KNOT_GROWTH_WORK.powi(self.coordinates as i32 - *KNOT_COORDINATES.start() as i32)
    }

    pub fn of(topology: &Topology, knot: Knot) -> Self {
        let star = topology.stars[knot.bus].len();
        let coordinates = (knot.nodes.len() + 1).max(*KNOT_COORDINATES.start()).min(star);
        Self { knot, coordinates }
    }
}

impl Mixing {
    pub fn new(problem: &Problem, topology: &Topology, point: &RelaxedPoint) -> Self {
        let pair_worth = worth_of_variance(problem, topology, point);
        let pairs = priced_variances_at(topology, point, &pair_worth);
        let shunt_worth = worth_of_shunt_variance(problem, point);
        let shunts = vec![0.0; shunt_worth.len()].into();
        let mut mixing = Self { pair_worth, shunt_worth, pairs, shunts };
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

    fn at_end(&self, topology: &Topology, branch: BranchIx, end: End) -> f64 {
        let tap = topology.tap_pair(branch, end).map_or(0.0, |tap| self.pairs[tap]);
        self.pairs[topology.links[branch].leg.pair] + TAP_WEIGHT * tap
    }

    /// Zero at a bus that cannot have a knot.
    pub fn at(&self, topology: &Topology, bus: BusIx) -> f64 {
        let ends = topology.ends[bus].iter().map(|&(b, end)| self.at_end(topology, b, end));
        let score = self.shunts[bus] + ends.sum::<f64>();
        let is_apt = score.is_finite() && (2..=MOST_STAR).contains(&topology.stars[bus].len());
        if is_apt { score.max(0.0) } else { 0.0 }
    }

    /// The first knot at `bus`, or `old` with one more coordinate, spent on its loosest branches.
    pub fn knot(&self, topology: &Topology, bus: BusIx, old: Option<&Planned>) -> Option<Planned> {
        let star = topology.stars[bus].len();
        let coordinates =
            old.map_or(*KNOT_COORDINATES.start(), |old| old.coordinates + 1).min(star);
        // The branches that are left out take one coordinate between them.
        let room = if coordinates == star { star } else { coordinates - 1 };
        let mut nodes: BTreeSet<_> = old.iter().flat_map(|old| old.knot.nodes.clone()).collect();
        nodes.insert(bus.into());
        let mut ends = topology.ends[bus].clone();
        let score = |&(branch, end): &_| self.at_end(topology, branch, end);
        ends.sort_by(|a, b| score(b).total_cmp(&score(a)));
        for link in ends.into_iter().map(|(branch, _)| topology.links[branch]) {
            let new = [link.from, link.to].into_iter().filter(|node| !nodes.contains(node));
            if nodes.len() + new.count() <= room {
                nodes.extend([link.from, link.to]);
            }
        }
        let is_larger = old.is_none_or(|old| old.coordinates < coordinates);
        (is_larger && coordinates <= *KNOT_COORDINATES.end()).then(|| Planned {
            knot: Knot { bus, nodes: nodes.into_iter().collect() },
            coordinates,
        })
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
