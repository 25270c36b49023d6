//! Where a relaxation's point is not a true one, and what it gains by that.

use ropf_common::index::{PairIx, TiVec};
use ropf_common::knob;
use ropf_common::lifted::{Domain, PairKind, Quantity, Topology};
use ropf_common::problem::Problem;
use ropf_common::task::RelaxedPoint;
use std::collections::BTreeMap;

pub(super) fn value_at(
    topology: &Topology,
    point: &RelaxedPoint,
    quantity: Quantity,
) -> Option<f64> {
    let value = match quantity {
        Quantity::Voltage(node) => point.w[node].sqrt(),
        Quantity::Angle(pair) => point.products[pair]?.arg(),
        Quantity::Ratio(pair) => {
            (point.w[topology.pairs[pair].to] / point.w[topology.pairs[pair].from]).sqrt()
        }
        Quantity::Setting(control) => point.settings[control].mean,
    };
    value.is_finite().then_some(value)
}

/// For each quantity, an estimate of the cost that the relaxation saves thanks to its range.
///
/// A point is a mixture of true ones, and `w_to - |W|² / w_from` is the variance of the drop across
/// a pair. Each pair's variance is priced, and shared among the ranges that leave room for it.
pub(super) fn looseness(
    problem: &Problem,
    topology: &Topology,
    domain: &Domain,
    point: &RelaxedPoint,
) -> BTreeMap<Quantity, f64> {
    let mut scores = BTreeMap::new();
    let worth = worth_of_variance(problem, topology, point);
    for (p, pair) in topology.pairs.iter_enumerated() {
        let Some(product) = point.products[p] else { continue };
        let variance = point.w[pair.to] - product.norm_sqr() / point.w[pair.from];
        let score = worth[p] * variance;
        if !(score > 0.0 && domain.is_live(pair.from) && domain.is_live(pair.to)) {
            continue;
        }
        let mut add =
            |quantity, share: f64| *scores.entry(quantity).or_insert(0.0) += score * share;
        if let PairKind::Tap(control) = pair.kind {
            add(Quantity::Setting(control), knob("X_WT", 1.0));
            continue;
        }
        let [angle, ratio] = [domain.angle_rad[p], domain.ratio[p]]
            .map(|range| range.width().powf(knob("X_WP", 1.0)));
        add(Quantity::Angle(p), angle / (angle + ratio));
        add(Quantity::Ratio(p), knob("X_WR", 1.0) * ratio / (angle + ratio));
        for node in [pair.from, pair.to] {
            let width = domain.vm_pu[node].width().powf(knob("X_WP", 1.0));
            add(Quantity::Voltage(node), knob("X_WV", 0.25) * width / (angle + ratio).max(width));
        }
    }
    scores
}

/// A variance `v` across a branch is a squared current of `v / |z|²` that does not flow, and whose
/// losses `(r + jx) v / |z|²` are paid at the bus prices.
fn worth_of_variance(
    problem: &Problem,
    topology: &Topology,
    point: &RelaxedPoint,
) -> TiVec<PairIx, f64> {
    let mut worth: TiVec<PairIx, f64> = vec![0.0; topology.pairs.len()].into();
    let mean_price = point.prices.iter().map(|price| price.active.abs()).sum::<f64>()
        / point.prices.len() as f64;
    for (branch, link) in problem.network.branches.iter().zip(&topology.links) {
        let [from, to] = [branch.from, branch.to].map(|bus| point.prices[bus]);
        let z = branch.impedance().norm();
        let losses = ((from.active + to.active) * branch.r_pu
            + (from.reactive + to.reactive) * branch.x_pu)
            .abs()
            / (2.0 * z * z);
        let spread = (from.active - to.active).hypot(from.reactive - to.reactive) / z;
        let value = knob("X_W1", 1.0) * losses
            + knob("X_W2", 1.0) * spread
            + knob("X_W3", 0.02) * mean_price / z;
        worth[link.leg.pair] += value;
        if let Some(tap) = topology.leg(branch.from.into(), link.from) {
            worth[tap.pair] += value;
        }
    }
    worth
}
