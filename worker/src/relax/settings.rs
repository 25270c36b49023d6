//! Each control as a mixture of the levels that the domain leaves it.

use super::Scope;
use super::lift::{Edge, Lift, squares};
use crate::conic::{Affine, Program, Var};
use ropf_grid::controls::{Control, Level};
use ropf_grid::index::{BusIx, ControlIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_tasks::lifted::{NodeIx, Quantity};

/// A tap with more levels left than this is treated as a range, at a cost that does not grow.
const MOST_GAP_CUTS: Level = 6;

pub(super) struct Settings {
    pub(super) mixtures: TiVec<ControlIx, Mixture>,
    /// The reactive power that each bus's shunt injects.
    pub(super) shunt_output: TiVec<BusIx, Affine>,
    /// 1 if the control moves and 0 if not. Empty unless moves are counted.
    pub(super) moved: TiVec<ControlIx, Affine>,
    pub(super) move_cost: Affine,
}

pub(crate) enum Mixture {
    Fixed(f64),
    /// `output = b · w`.
    Shunt {
        node: NodeIx,
        output: Affine,
    },
    /// With `t = 1 / ratio`: `m = t · w` and `u = t² · w`.
    TapRange {
        node: NodeIx,
        m: Affine,
        u: Affine,
    },
    /// The paper's β for each level left.
    TapLevels(Vec<(Level, Var)>),
}

impl Settings {
    pub(super) fn new(program: &mut Program, scope: Scope, lift: &Lift) -> Self {
        let (network, controls) = (&scope.problem.network, &scope.problem.controls);
        let mixtures: TiVec<ControlIx, _> =
            controls.list.keys().map(|c| mixture(program, scope, lift, c)).collect();

        let as_filed = network.buses.iter_enumerated().map(|(i, bus)| lift.w(i.into()) * bus.bs_pu);
        let mut shunt_output: TiVec<BusIx, _> = as_filed.collect();
        for ((c, control), mixture) in controls.list.iter_enumerated().zip(&mixtures) {
            for (bus, offset) in control.device.shunt_offsets_pu(network) {
                shunt_output[bus] = lift.w(bus.into()) * offset
                    + match mixture {
                        Mixture::Shunt { node, output } if *node == bus.into() => output.clone(),
                        &Mixture::Fixed(b) => lift.w(bus.into()) * b,
                        // A copy is tied to the first shunt only once one level is left.
                        _ => switched_output(program, scope, lift, c, bus.into()),
                    };
            }
        }

        let moved: TiVec<ControlIx, _> = if controls.counts_moves() {
            mixtures
                .iter_enumerated()
                .map(|(c, mixture)| moved(program, scope, lift, c, mixture))
                .collect()
        } else {
            TiVec::new()
        };
        if let Some(cap) = controls.max_moves {
            program.nonnegative(-moved.iter().sum::<Affine>() + f64::from(cap));
        }
        let move_cost =
            moved.iter().zip(&controls.list).map(|(y, control)| y * control.move_cost).sum();
        Self { mixtures, shunt_output, moved, move_cost }
    }
}

fn mixture(program: &mut Program, scope: Scope, lift: &Lift, c: ControlIx) -> Mixture {
    let (control, levels) = (&scope.problem.controls.list[c], scope.domain.levels[c]);
    let values = scope.domain.range(scope.problem, Quantity::Setting(c));
    if levels.is_single() {
        return Mixture::Fixed(values.min);
    }
    if let Some(&bus) = control.device.shunt_buses().first() {
        let node = NodeIx::from(bus);
        return Mixture::Shunt { node, output: switched_output(program, scope, lift, c, node) };
    }
    let ranges = scope.topology.tap_pairs[c].iter().map(|&p| {
        let pair = &scope.topology.pairs[p];
        let edge = lift.edge(pair.from, pair.to);
        if levels.last - levels.first <= MOST_GAP_CUTS {
            for level in levels.first..levels.last {
                // No level lies between two neighbours.
                let roots = [level, level + 1].map(|level| control.value(level).recip());
                program.nonnegative(tap_factors(&edge, roots));
            }
        }
        Mixture::TapRange { node: pair.from, m: edge.product.re, u: edge.w_to }
    });
    let first = ranges.reduce(|first, _| first);
    first.unwrap_or_else(|| level_weights(program, levels.iter()))
}

/// `(t - a)(t - b) w`, for the edge across a tap changer.
pub(super) fn tap_factors(edge: &Edge, [a, b]: [f64; 2]) -> Affine {
    &edge.w_to - &edge.product.re * (a + b) + &edge.w_from * (a * b)
}

/// The hull of the disjunction over a shunt's levels, projected onto `w` and the output.
fn switched_output(
    program: &mut Program,
    scope: Scope,
    lift: &Lift,
    c: ControlIx,
    node: NodeIx,
) -> Affine {
    let values = scope.domain.range(scope.problem, Quantity::Setting(c));
    let output = program.variable(values * squares(scope.domain.vm_pu[node])).into();
    program.within_multiple(&output, values, lift.w(node));
    output
}

fn level_weights(program: &mut Program, levels: impl Iterator<Item = Level>) -> Mixture {
    let weights: Vec<_> =
        levels.map(|level| (level, program.variable(Interval::new(0.0, 1.0)))).collect();
    weights.iter().for_each(|&(_, beta)| _ = program.nonnegative(beta.into()));
    program.zero(weights.iter().map(|&(_, beta)| beta).sum::<Affine>() - 1.0);
    Mixture::TapLevels(weights)
}

fn moved(
    program: &mut Program,
    scope: Scope,
    lift: &Lift,
    c: ControlIx,
    mixture: &Mixture,
) -> Affine {
    let control: &Control = &scope.problem.controls.list[c];
    let Some(present) = control.present_level_in(&scope.problem.network, scope.domain.levels[c])
    else {
        return 1.0.into();
    };
    let (values, value) =
        (scope.domain.range(scope.problem, Quantity::Setting(c)), control.value(present));
    let (node, weighted, values, value) = match mixture {
        Mixture::Fixed(_) => return Affine::default(),
        Mixture::TapLevels(weights) => {
            return weights
                .iter()
                .filter(|&&(level, _)| level != present)
                .map(|&(_, beta)| beta)
                .sum();
        }
        Mixture::Shunt { node, output } => (*node, output, values, value),
        Mixture::TapRange { node, m, .. } => (*node, m, values.reciprocal(), value.recip()),
    };
    // (x - x_present) · w is zero without a move, and within the range of x with one.
    let y = program.limited(Interval::new(0.0, 1.0), Interval::FREE);
    let reach = (values - Interval::point(value)) * scope.domain.vm_pu[node].max.powi(2);
    program.within_multiple(&(weighted - lift.w(node) * value), reach, &y);
    y
}
