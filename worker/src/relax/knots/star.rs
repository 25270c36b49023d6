//! Second-order moments round a bus.
//!
//! A relaxed point is a mixture of voltage profiles, which keeps to each limit only on average. A
//! star has variables for the products of four voltages, so that a limit can be multiplied by a
//! square, and must then hold for the profiles nearly one by one.

use super::Ground;
use super::chart::Chart;
use super::forms::{Form, Vector};
use super::moments::monomials;
use crate::conic::{ComplexAffine, Program};
use crate::relax::Scope;
use crate::relax::cliques::{clique_cones, tree_basis};
use crate::relax::currents::shunt_levels_pu;
use crate::relax::injections::injection_limit;
use crate::relax::lift::{Lift, squares};
use crate::relax::stakes::Stakes;
use num_complex::Complex64;
use ropf_grid::interval::{Interval, ROUNDING};
use ropf_grid::network::{End, Power, Rating};
use ropf_tasks::knot::Star;
use ropf_tasks::lifted::{MAX_STAR, NodeIx, Quantity};
use std::cmp::Reverse;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

/// Equations are widened by these, or they would leave the cones no interior.
const POWER_ROOM_PU: f64 = 1e-3;
const PHASE_ROOM: f64 = 1e-4;
/// A range wider than these gives cones that cut nothing.
const WIDEST_POWER_PU: f64 = 200.0;
const WIDEST_ANGLE_RAD: f64 = 1.0;
/// A shunt with more levels than this is treated as a range.
const MOST_LEVELS: usize = 9;

/// Those that have been tied so far.
#[derive(Default)]
pub(super) struct Stars<'a> {
    charts: Vec<Chart<'a>>,
    /// For each node, the places of the charts that have it.
    holding: BTreeMap<NodeIx, Vec<usize>>,
    products: BTreeMap<[NodeIx; 2], ComplexAffine>,
}

impl<'a> Stars<'a> {
    /// Makes `chart` agree with the others.
    pub(super) fn add(&mut self, program: &mut Program, ground: &Lift, chart: Chart<'a>) {
        let Self { charts, holding, products } = self;
        agree_on_products(program, ground, &chart.lift, products);
        let beside = chart.voltages.keys().filter_map(|node| holding.get(node)).flatten();
        agree(program, &chart, BTreeSet::from_iter(beside).into_iter().map(|&k| &charts[k]));
        chart.voltages.keys().for_each(|&node| holding.entry(node).or_default().push(charts.len()));
        charts.push(chart);
    }
}

pub(super) fn tie<'a>(program: &mut Program, ground: Ground<'a>, knot: &Star) -> Chart<'a> {
    let (scope, bus) = (ground.scope, knot.bus);
    let (lift, star) = (ground.lift.of_star(program, scope, bus), &scope.topology.stars[bus]);
    if star.len() > MAX_STAR {
        clique_cones(program, scope, &lift, std::slice::from_ref(star));
        let stakes = &mut Stakes::default();
        injection_limit(program, stakes, scope, &lift, bus, &ground.generation[bus]);
    }
    let chart = Chart::new(program, scope, lift, ground.sections, knot);
    voltage_limits(program, &chart);
    power_balance(program, &chart);
    ratings(program, &chart);
    angle_limits(program, &chart);
    tap_changers(program, &chart);
    chart
}

fn voltage_limits(program: &mut Program, chart: &Chart) {
    for (&node, voltage) in &chart.voltages {
        let range = squares(chart.scope.domain.vm_pu[node]).widen(ROUNDING);
        chart.moments.within(program, &voltage.dot(voltage), range);
    }
}

/// What leaves by the branches and the shunt is what the generators can give, less the load.
fn power_balance(program: &mut Program, chart: &Chart) {
    let (levels, offset) = shunt_levels_pu(chart.scope, chart.bus);
    let (Scope { problem, domain, .. }, moments) = (chart.scope, &chart.moments);
    let (bus, voltage) = (&problem.network.buses[chart.bus], chart.voltage(chart.bus.into()));
    let [p, q] = [(Power::Active, bus.pd_pu), (Power::Reactive, bus.qd_pu)].map(|(power, load)| {
        let generation = domain.generation_pu[chart.bus][power as usize];
        (generation - Interval::point(load)).widen(POWER_ROOM_PU)
    });
    let w = voltage.dot(&voltage);
    if p.width() < WIDEST_POWER_PU {
        moments.within(program, &(chart.outflow.re() + &w * bus.gs_pu), p);
    }
    if q.width() < WIDEST_POWER_PU {
        // What the generators would have to give with the shunt at a level. It falls as that rises.
        let needed = |level: f64| chart.outflow.im() - &w * offset - &w * level;
        let (low, high) = (levels[0], levels[levels.len() - 1]);
        moments.both_nonnegative(program, [needed(low) - q.min, -&needed(high) + q.max]);

        // Both factors are negative up to one level, and positive from the next.
        let least_w = squares(domain.vm_pu[NodeIx::from(chart.bus)]).min;
        let is_wide = |step: &&[f64]| (step[1] - step[0]) * least_w > q.width() + POWER_ROOM_PU;
        for step in levels.windows(2).filter(|_| levels.len() <= MOST_LEVELS).filter(is_wide) {
            let [below, above] = [needed(step[0]) - q.max, needed(step[1]) - q.min];
            program.nonnegative(moments.product(&below, &above).re);
        }
    }
}

fn ratings(program: &mut Program, chart: &Chart) {
    for (&(b, _), end) in chart.held.iter().flat_map(|held| End::BOTH.map(|end| (held, end))) {
        let branch = &chart.scope.problem.network.branches[b];
        match branch.rating {
            Rating::Power(limit) if limit > 0.0 && 2.0 * limit < WIDEST_POWER_PU => {
                chart.moments.within_unit_disc(program, &(&chart.flow(b, end) * limit.recip()));
            }
            Rating::Current(limit) => {
                let flow = chart.flow(b, end);
                let most = chart.lift.w(branch.bus(end).into()) * limit.powi(2);
                program.nonnegative(most - chart.moments.product(&flow, &flow.conj()).re);
            }
            _ => {}
        }
    }
}

/// Each product lies between two rays.
fn angle_limits(program: &mut Program, chart: &Chart) {
    let Scope { topology, domain, .. } = chart.scope;
    let pairs: BTreeSet<_> = chart.held.iter().map(|&(b, _)| topology.links[b].leg.pair).collect();
    for p in pairs.into_iter().filter(|&p| domain.angle_rad[p].width() < WIDEST_ANGLE_RAD) {
        let (pair, angle) = (&topology.pairs[p], domain.angle_rad[p]);
        let product = chart.voltage(pair.from).dot(&chart.voltage(pair.to));
        let past = |ray: f64| product.times(Complex64::cis(-ray)).im();
        chart.moments.both_nonnegative(program, [past(angle.min), -&past(angle.max)]);
    }
}

/// `V_inner = t V`, for a real `t` with `(t - a)(b - t) ≥ 0`.
fn tap_changers(program: &mut Program, chart: &Chart) {
    let Scope { problem, topology, domain } = chart.scope;
    for (&node, inner) in &chart.voltages {
        let bus = NodeIx::from(topology.nodes[node]);
        let (Some(c), Some(outer)) = (topology.tap_before(node), chart.voltages.get(&bus)) else {
            continue;
        };
        let t = domain.range(problem, Quantity::Setting(c)).reciprocal().widen(ROUNDING);
        let past = |limit: f64| inner.clone() + outer.times((-limit).into());
        chart.moments.nonnegative(program, &-&past(t.min).dot(&past(t.max)).re());
        chart.moments.within(program, &outer.dot(inner).im(), Interval::symmetric(PHASE_ROOM));
    }
}

/// Each star has its own variables for a product that the ground lacks. `first` has the earliest.
fn agree_on_products(
    program: &mut Program,
    ground: &Lift,
    star: &Lift,
    first: &mut BTreeMap<[NodeIx; 2], ComplexAffine>,
) {
    for [a, b] in star.pairs().filter(|&[a, b]| !ground.has_product(a, b)) {
        match first.entry([a, b]) {
            Entry::Vacant(entry) => _ = entry.insert(star.product(a, b)),
            Entry::Occupied(entry) => {
                let error = star.product(a, b) + entry.get().times(-Complex64::ONE);
                program.zero(error.re);
                program.zero(error.im);
            }
        }
    }
}

/// Two knots have the same moments on the nodes that they share.
fn agree<'a, 'b: 'a>(
    program: &mut Program,
    chart: &Chart,
    earlier: impl Iterator<Item = &'a Chart<'b>>,
) {
    let shared = |other: &Chart| -> BTreeSet<NodeIx> {
        chart.voltages.keys().filter(|node| other.voltages.contains_key(node)).copied().collect()
    };
    let mut overlaps: Vec<_> = earlier.map(|other| (shared(other), other)).collect();
    overlaps.sort_by_key(|(nodes, _)| Reverse(nodes.len()));
    for (k, (nodes, other)) in overlaps.iter().enumerate() {
        // The earlier knots agree among themselves.
        if overlaps[..k].iter().any(|(larger, _)| nodes.is_subset(larger)) {
            continue;
        }
        let basis = tree_basis(chart.scope, &chart.lift, nodes.iter().copied().collect());
        let [own, others] = [chart, other]
            .map(|chart| basis.iter().map(|element| chart.vector(element)).collect::<Vec<_>>());
        let squares = monomials(basis.len());
        for [row, column] in monomials(squares.len()) {
            let ([a, b], [c, d]) = (squares[row], squares[column]);
            let factors = |x: &[Vector]| -> [Form; 2] { [x[a].dot(&x[c]), x[b].dot(&x[d])] };
            let ([f, g], [other_f, other_g]) = (factors(&own), factors(&others));
            let error = chart.moments.product(&f, &g) + other.moments.product(&other_f, &-&other_g);
            program.zero(error.re);
            if row != column {
                program.zero(error.im);
            }
        }
    }
}
