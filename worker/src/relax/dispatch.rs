//! Generator outputs and what they cost.

use super::Scope;

use crate::conic::{Affine, ComplexAffine, Program};

use ropf_common::cost::{Cost, Line, polynomial_derivative};
use ropf_common::index::{BusIx, GenIx, TiVec};
use ropf_common::interval::Interval;
use ropf_common::lifted::{ROUNDING, bus_capacity};
use ropf_common::network::{Generator, Power};

pub(super) struct Dispatch {
    /// The total output at each bus.
    pub(super) generation: TiVec<BusIx, ComplexAffine>,
    pub(super) cost: Affine,
}

impl Dispatch {
    pub(super) fn new(program: &mut Program, scope: Scope) -> Self {
        let network = &scope.problem.network;
        let mut cost = Affine::from(network.fixed_cost);
        let capacity = bus_capacity(scope.problem);
        let [active, reactive] = Power::BOTH.map(|power| {
            let units = network.generators.iter().zip(output_ranges(scope, &capacity, power));
            let variable = |(unit, range): (&Generator, Interval)| {
                let output = unit.output(power);
                let value = program.limited(output.limits_pu, range);
                cost += cost_below(program, &output.cost, &value, range);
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
    for (units, &capacity) in at_bus.iter().zip(capacity) {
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
    }
    ranges
}

/// An expression that can be as low as the cost of `output`, and equals it if the cost is convex.
fn cost_below(program: &mut Program, cost: &Cost, output: &Affine, range: Interval) -> Affine {
    if range.width() == 0.0 {
        let value = cost.at(range.min);
        return Affine::from(value) - ROUNDING * value.abs();
    }
    let coefficients = match cost {
        Cost::Piecewise(lines) => return greatest_line(program, lines, output, range),
        Cost::Polynomial(all) => {
            &all[..all.iter().rposition(|&c| c != 0.0).map_or(0, |last| last + 1)]
        }
    };
    match *coefficients {
        [] => Affine::default(),
        [constant] => constant.into(),
        [constant, linear] => output * linear + constant,
        [constant, linear, quadratic] if quadratic > 0.0 => {
            let unit = range.magnitude().clamp(0.01, 1.0);
            let square = program.variable(Interval::new(0.0, (range.magnitude() / unit).powi(2)));
            program.square_at_most([output * unit.recip()], &square.into(), &1.0.into());
            square * (quadratic * unit * unit) + output * linear + constant
        }
        _ if range.is_finite() => {
            greatest_line(program, &lines_below(coefficients, range), output, range)
        }
        _ => program.variable(Interval::FREE).into(),
    }
}

fn greatest_line(
    program: &mut Program,
    lines: &[Line],
    output: &Affine,
    range: Interval,
) -> Affine {
    let unit = lines.iter().fold(1e-9, |most: f64, line| most.max(line.slope.abs()));
    let values = |line: &Line| {
        range * line.slope + Interval::point(line.intercept).widen(ROUNDING * line.intercept.abs())
    };
    let costs = lines.iter().map(values).reduce(Interval::hull).unwrap_or(Interval::FREE);
    let cost = program.variable(costs * unit.recip()) * unit;
    for line in lines {
        program.nonnegative(&cost - output * line.slope - line.intercept);
    }
    cost
}

/// Lines under a polynomial that need not be convex: its chord and tangents, each lowered by the
/// most that the polynomial falls below it.
fn lines_below(coefficients: &[f64], range: Interval) -> Vec<Line> {
    const TANGENTS: usize = 64;
    const SAMPLES: usize = 512;
    let grid = move |steps: usize| {
        (0..=steps).map(move |k| range.min + range.width() * k as f64 / steps as f64)
    };
    let value = |x| polynomial_derivative(coefficients, 0, x);
    let sizes: Vec<_> = coefficients.iter().map(|c| c.abs()).collect();
    let largest = |order| polynomial_derivative(&sizes, order, range.magnitude());
    // Between samples h apart, a function dips below them by at most h² max|f''| / 8.
    let dip = (range.width() / SAMPLES as f64).powi(2) * largest(2) / 8.0;
    let rounding = ROUNDING * (largest(0) + largest(1) * range.magnitude());
    let chord = (value(range.max) - value(range.min)) / range.width();
    let slopes = grid(TANGENTS).map(|x| polynomial_derivative(coefficients, 1, x)).chain([chord]);
    let lowered = |slope: f64| {
        let least = grid(SAMPLES).map(|x| value(x) - slope * x).fold(f64::INFINITY, f64::min);
        Line { slope, intercept: least - dip - rounding }
    };
    slopes.map(lowered).collect()
}
