//! Limits on the current that a bus injects.
//!
//! A relaxed point is a mixture of voltage profiles, and the power balance holds only for their
//! mean. These cuts hold each profile to it, as far as the ranges at the bus allow.

use super::Scope;
use super::currents::Current;
use super::lift::{Lift, squares};
use super::stakes::Stakes;
use crate::conic::{Affine, ComplexAffine, Program};
use num_complex::Complex64;
use ropf_grid::index::{BusIx, TiVec};
use ropf_grid::interval::{Interval, ROUNDING};
use ropf_grid::network::Power;
use ropf_tasks::lifted::{NodeIx, Quantity};

/// Without this slack, in squared p.u., a bus with no injection leaves the cones no interior.
const ROOM: f64 = 1e-3;

/// `generation` is the total output at each bus.
pub(super) fn injection_limits(
    program: &mut Program,
    stakes: &mut Stakes,
    scope: Scope,
    lift: &Lift,
    generation: &TiVec<BusIx, ComplexAffine>,
) {
    for (i, generation) in generation.iter_enumerated() {
        injection_limit(program, stakes, scope, lift, i, generation);
    }
}

/// What leaves a bus by its shunt and its branches.
fn injected_current(scope: Scope, i: BusIx) -> Current {
    let (bus, shunt) = (&scope.problem.network.buses[i], scope.topology.shunts[i]);
    let fixed = Complex64::new(bus.gs_pu, shunt.map_or(bus.bs_pu, |(_, offset)| offset));
    let mut current = Current { middle: vec![(i.into(), fixed)], doubts: Vec::new() };
    if let Some((c, _)) = shunt {
        let range = scope.domain.range(scope.problem, Quantity::Setting(c));
        current += Current::controlled(c, range, &vec![(i.into(), Complex64::I)]);
    }
    scope.topology.ends[i].iter().for_each(|&(b, end)| current += Current::of(scope, b, end));
    current
}

/// With `S` the injected power and `c` a constant, `|I - cV|² = |S|² / w - 2 Re(cS) + |c|² w`. The
/// left side is linear in the products of voltages, and `|S|² / w` has a linear upper bound. There
/// is no limit unless `lift` has all those products.
pub(super) fn injection_limit(
    program: &mut Program,
    stakes: &mut Stakes,
    scope: Scope,
    lift: &Lift,
    i: BusIx,
    generation: &ComplexAffine,
) {
    let mut current = injected_current(scope, i);
    let nodes = || current.middle.iter().map(|&(node, _)| node);
    if !(scope.domain.is_live(i.into()) && nodes().all(|a| nodes().all(|b| lift.has_product(a, b))))
    {
        return;
    }
    let bus = &scope.problem.network.buses[i];
    let power = ComplexAffine { re: &generation.re - bus.pd_pu, im: &generation.im - bus.qd_pu };
    let [p, q] = [(Power::Active, bus.pd_pu), (Power::Reactive, bus.qd_pu)].map(|(power, load)| {
        (scope.domain.generation_pu[i][power as usize] - Interval::point(load)).widen(ROUNDING)
    });
    // A range this wide would give a cut that cuts nothing.
    if !(p.width() < 100.0 && q.width() < 100.0) {
        return;
    }
    let (w, w_range) = (lift.w(i.into()), squares(scope.domain.vm_pu[NodeIx::from(i)]));
    let c = Complex64::new(p.middle(), -q.middle()) / w_range.middle();
    current.middle.push((i.into(), -c));
    let deviation = lift.inner_product(&current.middle, &current.middle).re;

    let most = p.magnitude().powi(2) + q.magnitude().powi(2);
    let true_deviation = if current.doubts.is_empty() {
        deviation
    } else {
        let most = 2.0 * (most / w_range.min + c.norm_sqr() * w_range.max) + ROOM;
        let true_deviation = program.variable(Interval::new(0.0, most)).into();
        allow_for_doubts(program, stakes, lift, deviation, &true_deviation, &current);
        true_deviation
    };

    // The secants of P², Q² and 1 / w, and McCormick's bounds on the product.
    let secant = |x: &Affine, range: Interval| x * (range.min + range.max) - range.min * range.max;
    let power_squared = secant(&power.re, p) + secant(&power.im, q);
    let per_w = (-w + w_range.min + w_range.max) * (w_range.min * w_range.max).recip();
    let least = p.nearest(0.0).powi(2) + q.nearest(0.0).powi(2);
    let corners = [(least, w_range.min), (most, w_range.max)];
    for (corner, w0) in corners.into_iter().take(if most > least + ROOM { 2 } else { 1 }) {
        let current_squared = &power_squared * w0.recip() + (&per_w - w0.recip()) * corner;
        let allowed = current_squared + power.times(c * -2.0).re + w * c.norm_sqr() + ROOM;
        let row = program.nonnegative(allowed - &true_deviation);
        stakes.add(row, Quantity::Generation(i, Power::Active), p.width().powi(2) / 4.0);
        stakes.add(row, Quantity::Generation(i, Power::Reactive), q.width().powi(2) / 4.0);
        stakes.add(
            row,
            Quantity::Voltage(i.into()),
            w_range.width() * (most * w_range.width() + most - least) / 4.0,
        );
    }
}

/// `√deviation ≤ √true_deviation + Σ |doubt|`.
fn allow_for_doubts(
    program: &mut Program,
    stakes: &mut Stakes,
    lift: &Lift,
    deviation: Affine,
    true_deviation: &Affine,
    current: &Current,
) {
    let doubt = current.squared_doubt(lift);
    let most = (program.range_of(&doubt).max * program.range_of(true_deviation).max).sqrt();
    let cross = program.variable(Interval::new(0.0, most));
    program.square_at_most([cross.into()], true_deviation, &doubt);
    let row = program.nonnegative(true_deviation + doubt + cross * 2.0 - deviation);
    for (control, doubt) in &current.doubts {
        let depth =
            current.part_of_doubt(lift, doubt) + cross * (2.0 / current.doubts.len() as f64);
        stakes.add(row, Quantity::Setting(*control), depth);
    }
}
