//! Which ranges of the domain the gap is owed to.

use crate::tuning::{GENERATION_WEIGHT, MAGNITUDE_SHARE, VARIANCE_WEIGHT};
use ropf_grid::index::TiVec;
use ropf_grid::network::End;
use ropf_grid::problem::Problem;
use ropf_tasks::lifted::{Domain, Pair, PairIx, PairKind, Quantity, Topology};
use ropf_tasks::point::RelaxedPoint;
use std::collections::BTreeMap;

pub(crate) fn value_at(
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
        Quantity::Generation(bus, power) => power.of(point.generation[bus]),
        Quantity::Setting(control) => point.settings[control].mean,
        Quantity::Output(generator, power) => *point.outputs.get(&(generator, power))?,
        Quantity::Pickup(island) => *point.pickups.get(island)?,
        Quantity::Excess(soft) => *point.excesses.get(soft)?,
    };
    value.is_finite().then_some(value)
}

/// For each quantity, an estimate of the cost that the relaxation saves thanks to its range.
pub(crate) fn looseness(
    problem: &Problem,
    topology: &Topology,
    domain: &Domain,
    point: &RelaxedPoint,
) -> BTreeMap<Quantity, f64> {
    let weight =
        |quantity| if let Quantity::Generation(..) = quantity { GENERATION_WEIGHT } else { 1.0 };
    let mut scores: BTreeMap<_, _> =
        point.gains.iter().map(|(&quantity, gain)| (quantity, gain * weight(quantity))).collect();

    let variances =
        priced_variances_at(topology, point, &worth_of_variance(problem, topology, point));
    for (p, pair) in topology.pairs.iter_enumerated() {
        let score = VARIANCE_WEIGHT * variances[p];
        if !(score > 0.0 && domain.is_live(pair.from) && domain.is_live(pair.to)) {
            continue;
        }
        let mut add =
            |quantity, share: f64| *scores.entry(quantity).or_insert(0.0) += score * share;
        if let PairKind::Tap(control) = pair.kind {
            add(Quantity::Setting(control), 1.0);
            continue;
        }
        let (angle, ratio) = (domain.angle_rad[p].width(), domain.ratio[p].width());
        add(Quantity::Angle(p), angle / (angle + ratio));
        add(Quantity::Ratio(p), MAGNITUDE_SHARE * ratio / (angle + ratio));
        for node in [pair.from, pair.to] {
            add(
                Quantity::Voltage(node),
                MAGNITUDE_SHARE * (domain.vm_pu[node].width() / (angle + ratio)).min(1.0),
            );
        }
    }
    scores.retain(|_, score| *score > 0.0);
    scores
}

/// The point is a mixture of true ones. This is the variance of the drop across each pair, times
/// what it is worth.
pub(crate) fn priced_variances_at(
    topology: &Topology,
    point: &RelaxedPoint,
    worth: &TiVec<PairIx, f64>,
) -> TiVec<PairIx, f64> {
    let priced = |(p, pair): (PairIx, &Pair)| {
        let variance = point.w[pair.to] - point.products[p]?.norm_sqr() / point.w[pair.from];
        Some(worth[p] * variance).filter(|score| score.is_finite())
    };
    topology.pairs.iter_enumerated().map(|pair| priced(pair).unwrap_or(0.0)).collect()
}

/// A variance `v` across a branch is a squared current of `v / |z|²` that does not flow. It is
/// worth its losses at the bus prices, and what the difference of those prices pays for a flow.
pub(crate) fn worth_of_variance(
    problem: &Problem,
    topology: &Topology,
    point: &RelaxedPoint,
) -> TiVec<PairIx, f64> {
    let mut worth: TiVec<PairIx, f64> = vec![0.0; topology.pairs.len()].into();
    for (b, branch) in problem.network.branches.iter_enumerated() {
        let [from, to] = [branch.from, branch.to].map(|bus| point.prices[bus]);
        let z = branch.impedance().norm();
        let losses =
            (from.active + to.active) * branch.r_pu + (from.reactive + to.reactive) * branch.x_pu;
        let spread = (from.active - to.active).hypot(from.reactive - to.reactive);
        let value = losses.abs() / (2.0 * z * z) + spread / z;
        worth[topology.links[b].leg.pair] += value;
        if let Some(tap) = topology.tap_pair(b, End::From) {
            worth[tap] += value;
        }
    }
    worth
}
