//! Which limits to tighten next.

use super::branching::LEAST_WIDTH;
use super::looseness::{looseness, value_at};
use ropf_common::interval::Interval;
use ropf_common::knob;
use ropf_common::lifted::{Domain, Quantity, Side, Topology};
use ropf_common::problem::Problem;
use ropf_common::task::{RelaxedPoint, Target};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The limits worth tightening for one point of the relaxation.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Round {
    prospects: Vec<Prospect>,
    pub(super) solves_left: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Prospect {
    quantity: Quantity,
    side: Side,
    score: f64,
    /// The value nearest to the limit that a point of this round has had. The limit cannot pass it.
    reach: f64,
}

/// For each limit, the share of its room that tightening is expected to remove.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Yields(BTreeMap<Quantity, [f64; 2]>);

impl Yields {
    fn of(&self, quantity: Quantity, side: Side) -> f64 {
        self.0.get(&quantity).map_or(1.0, |both| both[side as usize])
    }

    /// A limit that was just tightened yields little until the rest of the domain has shrunk.
    pub(super) fn on_tightened(&mut self, target: Target, removed_share: f64) {
        self.0.entry(target.quantity).or_insert([1.0; 2])[target.side as usize] =
            knob("X_Y0", 0.02) + knob("X_Y1", 0.3) * removed_share.min(0.5);
    }

    pub(super) fn recover(&mut self) {
        self.0
            .values_mut()
            .flatten()
            .for_each(|share| *share = (*share * knob("X_YR", 1.5)).min(1.0));
    }
}

impl Round {
    pub(super) fn new(
        problem: &Problem,
        topology: &Topology,
        domain: &Domain,
        point: &RelaxedPoint,
        yields: &Yields,
        solves: usize,
    ) -> Self {
        let mut prospects = Vec::new();
        for (quantity, score) in looseness(problem, topology, domain, point) {
            let Some(reach) = value_at(topology, point, quantity) else { continue };
            prospects.extend(Side::BOTH.map(|side| Prospect {
                quantity,
                side,
                score: score * yields.of(quantity, side),
                reach,
            }));
        }
        prospects.sort_by(|a, b| b.score.total_cmp(&a.score));
        prospects.truncate(8 * solves);
        Self { prospects, solves_left: solves }
    }

    pub(super) fn on_point(&mut self, topology: &Topology, point: &RelaxedPoint) {
        for prospect in &mut self.prospects {
            if let Some(value) = value_at(topology, point, prospect.quantity) {
                prospect.reach =
                    prospect.side.of(Interval::point(value).hull(Interval::point(prospect.reach)));
            }
        }
    }

    /// The limit whose score, times the share of the range that it could remove, is greatest.
    pub(super) fn pop(&mut self, problem: &Problem, domain: &Domain) -> Option<Target> {
        self.solves_left = self.solves_left.checked_sub(1)?;
        let promise = |prospect: &Prospect| {
            let range = domain.range(problem, prospect.quantity);
            let room =
                (range.nearest(prospect.reach) - prospect.side.of(range)).abs() / range.width();
            if range.width() > LEAST_WIDTH && room > 0.02 { prospect.score * room } else { 0.0 }
        };
        let promises =
            self.prospects.iter().map(promise).enumerate().filter(|&(_, promise)| promise > 0.0);
        let Some((best, _)) = promises.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            self.solves_left = 0;
            return None;
        };
        let Prospect { quantity, side, reach, .. } = self.prospects.swap_remove(best);
        let range = domain.range(problem, quantity);
        Some(Target { quantity, side, guess: range.nearest(reach).midpoint(side.of(range)) })
    }
}
