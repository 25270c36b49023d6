//! Generator outputs and what they cost.

use super::Scope;

use crate::conic::{Affine, ComplexAffine, Program};

use super::costs::cost_below;
use super::stakes::Stakes;
use ropf_common::index::{BusIx, GenIx, TiVec};
use ropf_common::interval::Interval;
use ropf_common::lifted::{Quantity, ROUNDING, bus_capacity};
use ropf_common::network::{Generator, Power};

pub(super) struct Dispatch {
    /// The total output at each bus.
    pub(super) generation: TiVec<BusIx, ComplexAffine>,
    pub(super) cost: Affine,
}

impl Dispatch {
    pub(super) fn new(program: &mut Program, stakes: &mut Stakes, scope: Scope) -> Self {
        let network = &scope.problem.network;
        let mut cost = Affine::from(network.fixed_cost);
        let capacity = bus_capacity(scope.problem);
        let [active, reactive] = Power::BOTH.map(|power| {
            let units = network.generators.iter().zip(output_ranges(scope, &capacity, power));
            let variable = |(unit, range): (&Generator, Interval)| {
                let output = unit.output(power);
                let value = program.limited(output.limits_pu, range);
                cost += cost_below(
                    program,
                    stakes,
                    &output.cost,
                    &value,
                    range,
                    Quantity::Generation(unit.bus, power),
                );
                value
            };
            units.map(variable).collect::<TiVec<GenIx, _>>()
        });
        for coupling in &network.couplings {
            let terms = coupling.terms.iter().map(|term| match term.power {
                Power::Active => &active[term.generator] * term.factor,
                Power::Reactive => &reactive[term.generator] * term.factor,
            });
            program.within(terms.sum::<Affine>(), coupling.limits_pu);
        }
        let mut generation: TiVec<BusIx, _> =
            vec![ComplexAffine::default(); network.buses.len()].into();
        for ((unit, re), im) in network.generators.iter().zip(active).zip(reactive) {
            generation[unit.bus] += ComplexAffine { re, im };
        }
        for (total, ranges) in generation.iter().zip(&scope.domain.generation_pu) {
            for (total, range) in [&total.re, &total.im].into_iter().zip(ranges) {
                program.within(total, range.beyond(program.range_of(total)));
            }
        }
        Self { generation, cost }
    }
}

/// Ranges that hold an optimal output of each generator, finite where that can be shown.
fn output_ranges(
    scope: Scope,
    capacity: &TiVec<BusIx, f64>,
    power: Power,
) -> TiVec<GenIx, Interval> {
    let network = &scope.problem.network;
    let limits = |g: GenIx| network.generators[g].output(power).limits_pu;
    let mut is_free: TiVec<GenIx, bool> =
        network.generators.iter().map(|unit| unit.output(power).cost.is_constant()).collect();
    for term in network.couplings.iter().flat_map(|coupling| &coupling.terms) {
        is_free[term.generator] &= term.power != power;
    }
    let mut at_bus: TiVec<BusIx, Vec<GenIx>> = network.buses.iter().map(|_| Vec::new()).collect();
    network.generators.iter_enumerated().for_each(|(g, unit)| at_bus[unit.bus].push(g));

    let mut ranges: TiVec<GenIx, Interval> = network.generators.keys().map(limits).collect();
    for ((bus, units), &capacity) in at_bus.iter_enumerated().zip(capacity) {
        // An output is at most the capacity plus what the others can cancel.
        let finite = |end: f64| if end.is_finite() { end.abs() } else { 0.0 };
        let reach = (capacity
            + units.iter().map(|&g| finite(limits(g).min).max(finite(limits(g).max))).sum::<f64>())
            * (1.0 + ROUNDING);
        let unlimited: Vec<_> = units.iter().copied().filter(|&g| !limits(g).is_finite()).collect();
        // Two outputs that cancel each other and cost nothing can both be made smaller.
        let are_all_free = unlimited.iter().all(|&g| is_free[g]);
        let can_rise = unlimited.iter().filter(|&&g| limits(g).max.is_infinite()).count();
        let can_fall = unlimited.iter().filter(|&&g| limits(g).min.is_infinite()).count();
        for g in unlimited {
            let (rises, falls) = (limits(g).max.is_infinite(), limits(g).min.is_infinite());
            if are_all_free || can_fall == usize::from(falls) {
                ranges[g].max = ranges[g].max.min(reach);
            }
            if are_all_free || can_rise == usize::from(rises) {
                ranges[g].min = ranges[g].min.max(-reach);
            }
        }
        share_out(scope.domain.generation_pu[bus][power as usize], units, &mut ranges);
    }
    ranges
}

/// Narrows each unit's range to what is left of `total` by the others.
fn share_out(total: Interval, units: &[GenIx], ranges: &mut TiVec<GenIx, Interval>) {
    let add = |sum: Interval, range: Interval| {
        let rounding = |end: f64| if end.is_finite() { ROUNDING * (1.0 + end.abs()) } else { 0.0 };
        let Interval { min, max } = sum + range;
        Interval::new(min - rounding(min), max + rounding(max))
    };
    let mut after = vec![Interval::point(0.0); units.len() + 1];
    for (k, &g) in units.iter().enumerate().rev() {
        after[k] = add(after[k + 1], ranges[g]);
    }
    let mut left = total;
    for (&g, &after) in units.iter().zip(&after[1..]) {
        let own = ranges[g];
        let narrower = own.intersect(add(left, -after));
        // If nothing is left there is no true point, and any range will do.
        ranges[g] = if narrower.is_empty() { own } else { narrower };
        left = add(left, -own);
    }
}
