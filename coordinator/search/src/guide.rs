//! Where the next knots go: where the gap is paid, the relaxation mixes, and regions have gained.

use crate::knotting::{Spot, work};
use crate::mixing::Mixing;
use crate::search::LOG;
use crate::survey::{Plan, Survey};
use crate::tuning::{
    CORE_BUSES, FORK_WEIGHT, FORKED_SHARE, LEAST_KNOT_SHARE, MIXING_YIELD, MOST_SURPRISE,
    NEW_KNOT_WORK, OLD_KNOT_WORK, PAID_YIELD, REGION_BUSES, REVISITED_SHARE, STARRED_SHARE,
};
use ropf_grid::gap_map::GapMap;
use ropf_grid::index::{BusIx, TiVec};
use ropf_tasks::instance::Instance;
use ropf_tasks::knot::Knot;
use ropf_tasks::lifted::{Lifting, Topology};
use ropf_tasks::region::Raised;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Debug)]
pub(crate) struct Guide {
    mixing: Mixing,
    /// Of the gap, in and round each bus. Empty until there is a map.
    paid: TiVec<BusIx, f64>,
    /// One for each spot of the bus.
    leads: TiVec<BusIx, Vec<Lead>>,
    /// By the bits of their promise, which sort as a positive number does.
    queue: BTreeSet<(u64, BusIx, Spot)>,
}

#[derive(Clone, Copy, Debug)]
struct Lead {
    spot: Spot,
    /// What a region round it should gain.
    promise: f64,
    /// What regions here have gained, beside their promise.
    luck: f64,
    /// How often its knots have been solved again, or have been of no use.
    visits: i32,
    /// A region raises no promise past its own, or past its gain. Its point may mix wildly where
    /// that costs it nothing.
    most_promise: f64,
}

impl Lead {
    fn new(spot: Spot) -> Self {
        Self { spot, promise: 0.0, luck: 1.0, visits: 0, most_promise: f64::INFINITY }
    }
}

struct Offer {
    knot: Knot,
    /// What it promises for each unit of its work.
    worth: f64,
    /// Beyond that of the knot that it stands for.
    added_work: f64,
}

impl Guide {
    /// It goes by the map of `old` until it has its own.
    pub fn new(instance: &Instance, survey: &Survey, mixing: Mixing, old: Option<Self>) -> Self {
        let (problem, buses) = (instance.problem(), instance.problem().network.buses.keys());
        let mut leads: TiVec<BusIx, _> = vec![Vec::new(); buses.len()].into();
        for spot in
            buses.clone().map(Spot::Star).chain(problem.controls.list.keys().map(Spot::Fork))
        {
            leads[spot.bus(problem)].push(Lead::new(spot));
        }
        let paid = old.map(|old| old.paid).unwrap_or_default();
        let mut guide = Self { mixing, paid, leads, queue: BTreeSet::new() };
        buses.for_each(|bus| guide.appraise(instance, survey, bus));
        guide
    }

    pub fn on_map(&mut self, instance: &Instance, survey: &Survey, map: &GapMap) {
        let topology = instance.topology(Lifting::Chordal);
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
        topology.stars.keys().for_each(|bus| self.appraise(instance, survey, bus));
    }

    fn appraise(&mut self, instance: &Instance, survey: &Survey, bus: BusIx) {
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
        for lead in &mut self.leads[bus] {
            let by_mixing = MIXING_YIELD * self.mixing.at(problem, topology, lead.spot);
            let with_map = |paid: &f64| 2.0 / (by_mixing.recip() + (PAID_YIELD * paid).recip());
            let first = self.paid.get(bus).map_or(by_mixing, with_map);
            let share = match survey.largest_knot(bus, lead.spot) {
                None => 1.0,
                Some(Knot::Star(_)) => STARRED_SHARE,
                Some(Knot::Fork(_)) => FORKED_SHARE,
            };
            self.queue.remove(&(lead.promise.to_bits(), bus, lead.spot));
            let promise = first * share * lead.luck * REVISITED_SHARE.powi(lead.visits);
            lead.promise = if promise > 0.0 { promise.min(lead.most_promise) } else { 0.0 };
            if lead.promise > 0.0 {
                self.queue.insert((lead.promise.to_bits(), bus, lead.spot));
            }
        }
    }

    /// Whether they are lent or not.
    pub fn promise_of_best(&self, spots: usize) -> f64 {
        self.queue.iter().rev().take(spots).map(|&(bits, ..)| f64::from_bits(bits)).sum()
    }

    /// Round the best spot that is clear of other regions, unless it promises less than `least`.
    pub fn plan(&self, instance: &Instance, survey: &Survey, least: f64) -> Option<Plan> {
        let topology = instance.topology(Lifting::Chordal);
        let is_free = |bus: &BusIx| !survey.is_lent(*bus);
        let seeds =
            self.queue.iter().rev().map(|&(bits, bus, spot)| (f64::from_bits(bits), bus, spot));
        let (promise, centre, seed) =
            seeds.take_while(|&(promise, ..)| promise > least).find(|(_, bus, _)| {
                is_free(bus) && ball(topology, *bus, CORE_BUSES).iter().all(is_free)
            })?;

        let mut buses = ball(topology, centre, REGION_BUSES);
        let inner = buses.iter().take(REGION_BUSES / 2).filter(|bus| is_free(bus)).count();
        buses.retain(is_free);

        // A knot grows only once it has had its chance.
        let is_due = |lead: &Lead, has_knot: bool| !has_knot || lead.visits > 0;
        let (mut offers, mut room) =
            (self.offers(instance, survey, &buses[..inner], is_due), NEW_KNOT_WORK);
        offers.retain(|offer| {
            offer.worth > LEAST_KNOT_SHARE * promise && fits(&mut room, work(topology, &offer.knot))
        });
        let added_work = offers.iter().map(|offer| offer.added_work).sum();
        let new_knots = offers.into_iter().map(|offer| offer.knot).collect();

        let (mut old_knots, mut room) = (Vec::new(), OLD_KNOT_WORK);
        for &bus in &buses {
            let taken = survey.knots(bus).enumerate().rev();
            let taken = taken.filter(|(_, knot)| fits(&mut room, work(topology, knot)));
            old_knots.extend(taken.map(|(place, _)| (bus, place)));
        }
        Some(Plan { seed, buses, inner, old_knots, new_knots, added_work, promise })
    }

    /// The next knot of each spot at `buses` that is due one, the best first.
    fn offers(
        &self,
        instance: &Instance,
        survey: &Survey,
        buses: &[BusIx],
        is_due: impl Fn(&Lead, bool) -> bool,
    ) -> Vec<Offer> {
        let topology = instance.topology(Lifting::Chordal);
        let offer = |(bus, lead): (BusIx, &Lead)| {
            let old = survey.largest_knot(bus, lead.spot);
            (lead.promise > 0.0 && is_due(lead, old.is_some())).then_some(())?;
            let knot = lead.spot.knot(instance, &self.mixing, old)?;
            let weight = if let Knot::Fork(_) = knot { FORK_WEIGHT } else { 1.0 };
            let (own, replaced) =
                (work(topology, &knot), old.map_or(0.0, |old| work(topology, old)));
            Some(Offer { knot, worth: weight * lead.promise / own, added_work: own - replaced })
        };
        let leads =
            buses.iter().flat_map(|&bus| self.leads[bus].iter().map(move |lead| (bus, lead)));
        let mut offers: Vec<_> = leads.filter_map(offer).collect();
        offers.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        offers
    }

    /// For a plan that the survey has taken back.
    pub fn learn(
        &mut self,
        instance: &Instance,
        survey: &Survey,
        plan: &Plan,
        raised: Option<&Raised>,
    ) {
        let gain = raised.map_or(0.0, |raised| raised.gain);
        tracing::debug!(target: LOG, promise = plan.promise, gain, bound = survey.bound(), "region");
        raised
            .into_iter()
            .for_each(|raised| self.mixing.update(instance.problem(), &raised.spread));
        let surprise = (gain / plan.promise).clamp(MOST_SURPRISE.recip(), MOST_SURPRISE).sqrt();
        let old = plan.old_knots.iter().filter_map(|&(bus, place)| survey.knots(bus).nth(place));
        let wasted = plan.new_knots.iter().filter(|_| gain == 0.0);
        let visited: BTreeSet<_> = old.chain(wasted).map(Spot::of).chain([plan.seed]).collect();
        for &bus in &plan.buses[..plan.inner] {
            for lead in &mut self.leads[bus] {
                lead.visits += i32::from(visited.contains(&lead.spot));
                lead.luck *= surprise;
            }
        }
        for &bus in &plan.buses {
            self.leads[bus]
                .iter_mut()
                .for_each(|lead| lead.most_promise = gain.max(plan.promise).max(lead.promise));
            self.appraise(instance, survey, bus);
        }
    }

    /// For a solve of the root: the survey's largest knots, and the best offers that `room` has.
    pub fn best_knots(&self, instance: &Instance, survey: &Survey, mut room: f64) -> Vec<Knot> {
        let offers = self.offers(instance, survey, &Vec::from_iter(self.leads.keys()), |_, _| true);
        let new = offers.into_iter().filter(|offer| fits(&mut room, offer.added_work));
        let all = survey.largest_knots().cloned().chain(new.map(|offer| offer.knot));
        all.map(|knot| (Spot::of(&knot), knot)).collect::<BTreeMap<_, _>>().into_values().collect()
    }
}

/// Takes `work` from `room`, if there is that much.
fn fits(room: &mut f64, work: f64) -> bool {
    let fits = work <= *room;
    *room -= if fits { work } else { 0.0 };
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
