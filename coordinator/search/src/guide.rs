//! Where the next region goes, and with which knots: where the gap is paid, the relaxation mixes,
//! and regions have gained so far.

use crate::mixing::{Mixing, Planned};
use crate::search::LOG;
use crate::survey::{Plan, Survey};
use crate::tuning::{
    CORE_BUSES, KNOTTED_SHARE, LEAST_KNOT_SHARE, MIXING_YIELD, MOST_SURPRISE, NEW_KNOT_WORK,
    OLD_KNOT_WORK, PAID_YIELD, REGION_BUSES, REVISITED_SHARE,
};
use ropf_grid::gap_map::GapMap;
use ropf_grid::index::{BusIx, TiVec};
use ropf_grid::problem::Problem;
use ropf_tasks::lifted::Topology;
use ropf_tasks::region::Raised;
use std::collections::BTreeSet;

#[derive(Clone, Debug)]
pub(crate) struct Guide {
    mixing: Mixing,
    /// Of the gap, in and round each bus. Empty until there is a map.
    paid: TiVec<BusIx, f64>,
    leads: TiVec<BusIx, Lead>,
    /// By the bits of their promise, which sort as a positive number does.
    queue: BTreeSet<(u64, BusIx)>,
}

#[derive(Clone, Copy, Debug)]
struct Lead {
    /// What a region round the bus should gain.
    promise: f64,
    /// What regions here have gained, beside their promise.
    luck: f64,
    /// How often its knots have been solved again, or have been of no use.
    visits: i32,
}

impl Guide {
    /// It goes by the map of `old` until it has its own.
    pub fn new(topology: &Topology, survey: &Survey, mixing: Mixing, old: Option<Self>) -> Self {
        let leads = vec![Lead { promise: 0.0, luck: 1.0, visits: 0 }; topology.stars.len()].into();
        let paid = old.map(|old| old.paid).unwrap_or_default();
        let mut guide = Self { mixing, paid, leads, queue: BTreeSet::new() };
        topology.stars.keys().for_each(|bus| guide.appraise(topology, survey, bus));
        guide
    }

    pub fn on_map(&mut self, topology: &Topology, survey: &Survey, map: &GapMap) {
        self.paid = vec![0.0; self.leads.len()].into();
        map.buses
            .iter()
            .for_each(|part| self.paid[part.bus] = part.amount * (map.cost - map.bound));
        // The gap is often paid a branch or two from where the relaxation mixes.
        for _ in 0..2 {
            let round = |(bus, own): (BusIx, &f64)| {
                own + 0.5 * beside(topology, bus).map(|other| self.paid[other]).sum::<f64>()
            };
            self.paid = self.paid.iter_enumerated().map(round).collect();
        }
        topology.stars.keys().for_each(|bus| self.appraise(topology, survey, bus));
    }

    fn appraise(&mut self, topology: &Topology, survey: &Survey, bus: BusIx) {
        let by_mixing = MIXING_YIELD * self.mixing.at(topology, bus);
        let with_map = |paid: &f64| 2.0 / (by_mixing.recip() + (PAID_YIELD * paid).recip());
        let first = self.paid.get(bus).map_or(by_mixing, with_map);
        let share = if survey.knots(bus).is_empty() { 1.0 } else { KNOTTED_SHARE };
        let lead = &mut self.leads[bus];
        self.queue.remove(&(lead.promise.to_bits(), bus));
        lead.promise = first * share * lead.luck * REVISITED_SHARE.powi(lead.visits);
        if lead.promise > 0.0 {
            self.queue.insert((lead.promise.to_bits(), bus));
        }
    }

    /// Of the best bus, lent or not.
    pub fn promise(&self) -> f64 {
        self.queue.last().map_or(0.0, |&(_, bus)| self.leads[bus].promise)
    }

    /// Round the best bus that is clear of other regions, unless it promises less than `least`.
    pub fn plan(&self, topology: &Topology, survey: &Survey, least: f64) -> Option<Plan> {
        let is_free = |bus: &BusIx| !survey.is_lent(*bus);
        let seeds = self.queue.iter().rev().map(|&(_, bus)| bus);
        let seeds = seeds.take_while(|&bus| self.leads[bus].promise > least);
        let seed = seeds
            .filter(is_free)
            .find(|&seed| ball(topology, seed, CORE_BUSES).iter().all(is_free))?;

        let mut buses = ball(topology, seed, REGION_BUSES);
        let inner = buses.iter().take(REGION_BUSES / 2).filter(|bus| is_free(bus)).count();
        buses.retain(is_free);
        let promise = self.leads[seed].promise;
        let new_knots =
            self.new_knots(topology, survey, &buses[..inner], LEAST_KNOT_SHARE * promise);
        let mut room = OLD_KNOT_WORK;
        let all =
            buses.iter().flat_map(|&bus| (0..survey.knots(bus).len()).rev().map(move |k| (bus, k)));
        let old_knots =
            all.filter(|&(bus, k)| fits(&mut room, &survey.knots(bus)[k].planned)).collect();
        Some(Plan { buses, inner, old_knots, new_knots, promise })
    }

    /// A first knot at the best of `buses`, or a larger one where the last has had its chance.
    fn new_knots(
        &self,
        topology: &Topology,
        survey: &Survey,
        buses: &[BusIx],
        least: f64,
    ) -> Vec<Planned> {
        let promise = |bus: &BusIx| self.leads[*bus].promise;
        let mut buses: Vec<_> = buses.iter().copied().filter(|bus| promise(bus) > least).collect();
        buses.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
        let knot = |bus: BusIx| {
            let old = survey.knots(bus).last().map(|old| &old.planned);
            (old.is_none() || self.leads[bus].visits > 0)
                .then(|| self.mixing.knot(topology, bus, old))?
        };
        let mut room = NEW_KNOT_WORK;
        buses.into_iter().filter_map(knot).filter(|new| fits(&mut room, new)).collect()
    }

    /// For a plan that the survey has taken back.
    pub fn learn(
        &mut self,
        problem: &Problem,
        topology: &Topology,
        survey: &Survey,
        plan: &Plan,
        raised: Option<&Raised>,
    ) {
        let gain = raised.map_or(0.0, |raised| raised.gain);
        tracing::debug!(target: LOG, promise = plan.promise, gain, bound = survey.bound(), "region");
        raised.into_iter().for_each(|raised| self.mixing.update(problem, &raised.spread));
        let surprise = (gain / plan.promise).clamp(MOST_SURPRISE.recip(), MOST_SURPRISE).sqrt();
        for &bus in &plan.buses[..plan.inner] {
            let is_old = plan.old_knots.iter().any(|&(old, _)| old == bus);
            let is_wasted = gain == 0.0 && plan.new_knots.iter().any(|new| new.knot.bus == bus);
            self.leads[bus].visits += i32::from(bus == plan.buses[0] || is_old || is_wasted);
            self.leads[bus].luck *= surprise;
        }
        plan.buses.iter().for_each(|&bus| self.appraise(topology, survey, bus));
    }

    /// For a solve of the root: the survey's weightiest knots, and then new ones, up to `room`.
    pub fn best_knots(&self, topology: &Topology, survey: &Survey, mut room: f64) -> Vec<Planned> {
        let weight = |bus: BusIx| survey.knots(bus).iter().map(|tied| tied.weight).sum::<f64>();
        let mut buses: Vec<_> = self.queue.iter().rev().map(|&(_, bus)| bus).collect();
        buses.extend(
            self.leads.keys().filter(|&bus| self.leads[bus].promise <= 0.0 && weight(bus) > 0.0),
        );
        buses.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        let knot = |bus: BusIx| match survey.knots(bus).last() {
            Some(tied) => Some(tied.planned.clone()),
            None => self.mixing.knot(topology, bus, None),
        };
        buses.into_iter().filter_map(knot).take_while(|knot| fits(&mut room, knot)).collect()
    }
}

/// Takes the work of `knot` from `room`, if there is that much.
fn fits(room: &mut f64, knot: &Planned) -> bool {
    let fits = knot.work() <= *room;
    *room -= if fits { knot.work() } else { 0.0 };
    fits
}

fn beside(topology: &Topology, bus: BusIx) -> impl Iterator<Item = BusIx> {
    topology.stars[bus].iter().map(|&node| topology.nodes[node]).filter(move |&other| other != bus)
}

/// At most `size` buses round `seed`, the nearest first.
fn ball(topology: &Topology, seed: BusIx, size: usize) -> Vec<BusIx> {
    let (mut ball, mut next) = (vec![seed], 0);
    while let Some(&bus) = ball.get(next) {
        for other in beside(topology, bus) {
            if ball.len() == size {
                return ball;
            }
            if !ball.contains(&other) {
                ball.push(other);
            }
        }
        next += 1;
    }
    ball
}
