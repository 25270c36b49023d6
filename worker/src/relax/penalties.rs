//! Soft limits and the voltage target. Each soft limit has a variable that equals its excess at
//! every true point, within the range that the domain gives.

use super::Scope;
use super::flows::{Sections, Terminal, current_of_power};
use super::lift::{Lift, squares};
use super::stakes::Stakes;
use crate::conic::{Affine, Program, RowIx};
use ropf_grid::index::{BusIx, GenIx, SoftIx, TiVec};
use ropf_grid::interval::{Interval, ROUNDING};
use ropf_grid::network::Rating;
use ropf_grid::penalty::Limit;
use ropf_tasks::lifted::{NodeIx, Quantity};

/// The size of a usual deviation of `|V|² / 2`, which keeps its square of order 1.
const DEVIATION_UNIT: f64 = 0.05;

pub(super) struct Excess {
    pub(super) value: Affine,
    /// That it is not negative, if its range begins at 0.
    pub(super) floor: Option<RowIx>,
}

pub(super) struct Penalties {
    pub(super) excesses: TiVec<SoftIx, Excess>,
    /// What each bus pays for missing the voltage target, if there is one.
    pub(super) deviations: TiVec<BusIx, Affine>,
    pub(super) cost: Affine,
}

/// What the limits are stated in.
#[derive(Clone, Copy)]
pub(super) struct Limited<'a> {
    pub(super) lift: &'a Lift,
    pub(super) sections: &'a Sections,
    pub(super) active_outputs: &'a TiVec<GenIx, Affine>,
}

impl Penalties {
    pub(super) fn new(p: &mut Program, stakes: &mut Stakes, scope: Scope, of: Limited) -> Self {
        let deviations = voltage_deviations(p, scope, of.lift);
        let mut cost: Affine = deviations.iter().sum();
        let mut excesses = TiVec::<SoftIx, Excess>::new();
        for (s, soft) in scope.problem.penalties.soft.iter_enumerated() {
            let range = scope.domain.excess_pu[s];
            let value = Affine::from(p.variable(range));
            let floor = Some(p.nonnegative(&value - range.min)).filter(|_| range.min == 0.0);
            p.nonnegative(-&value + range.max);
            cost += &value * soft.price;
            excesses.push(Excess { value, floor });
        }
        for (s, limit) in scope.problem.penalties.limits() {
            let (value, range) = (excesses[s].value.clone(), scope.domain.excess_pu[s]);
            match limit {
                Limit::Voltage(bus, limits) => {
                    soft_voltage(p, stakes, scope, of.lift, bus, limits, &value, range);
                }
                Limit::Rating(b, rating) => {
                    for end in &of.sections[b] {
                        soft_rating(p, stakes, end, rating, s, &value, range);
                    }
                }
                Limit::ActiveOutput(g, limits) => {
                    let output = &of.active_outputs[g];
                    p.within(output + &value, Interval::new(limits.min, f64::INFINITY));
                    p.within(output - &value, Interval::new(f64::NEG_INFINITY, limits.max));
                }
            }
        }
        Self { excesses, deviations, cost }
    }
}

/// `min - excess ≤ √w ≤ max + excess`.
#[expect(clippy::too_many_arguments, reason = "each is a term of the constraint")]
fn soft_voltage(
    program: &mut Program,
    stakes: &mut Stakes,
    scope: Scope,
    lift: &Lift,
    bus: BusIx,
    limits: Interval,
    excess: &Affine,
    excess_range: Interval,
) {
    let (w, vm_pu) = (lift.w(bus.into()), scope.domain.vm_pu[NodeIx::from(bus)]);
    // Squaring keeps the order only if the left side is not negative.
    if vm_pu.min < limits.min && excess_range.max <= limits.min {
        program.square_at_most([-excess + limits.min], w, &1.0.into());
    }
    if vm_pu.max > limits.max {
        // Over the part of the range that is past the limit, `√w` is above its secant. Below that
        // part the secant is under the limit.
        let (low, high) = (vm_pu.min.max(limits.max), vm_pu.max);
        let secant = (w + low * high) * (low + high).recip();
        let row = program.nonnegative(excess + limits.max - secant);
        stakes.add(row, Quantity::Voltage(bus.into()), (high - low).powi(2) / 8.0);
    }
}

/// `|S| ≤ rating + excess`, with `rating · |V|` for a current.
fn soft_rating(
    program: &mut Program,
    stakes: &mut Stakes,
    end: &Terminal,
    rating: Rating,
    soft: SoftIx,
    excess: &Affine,
    excess_range: Interval,
) {
    let power = [end.power.re.clone(), end.power.im.clone()];
    match rating {
        Rating::Unlimited => {}
        Rating::Power(limit) => {
            program.norm_at_most(power, excess + limit);
            // (rating + excess)² - rating² ≤ (2 rating + most) excess
            let more = excess * (2.0 * limit + excess_range.max);
            if let Some(row) = current_of_power(program, stakes, end, limit, more) {
                stakes.add(row, Quantity::Excess(soft), excess * excess_range.max);
            }
        }
        Rating::Current(limit) => {
            let most = program.range_of(&end.bus_w).max.sqrt() * (1.0 + ROUNDING);
            let vm = program.variable(Interval::new(0.0, most));
            program.square_at_most([vm.into()], &end.bus_w, &1.0.into());
            program.norm_at_most(power, excess + vm * limit);
        }
    }
}

/// `((w - t²) / 2)²`, which is convex.
fn voltage_deviations(program: &mut Program, scope: Scope, lift: &Lift) -> TiVec<BusIx, Affine> {
    let Some(target) = scope.problem.penalties.voltage_target_pu else { return TiVec::new() };
    let (centre, scale) = (target * target, 0.5 / DEVIATION_UNIT);
    let square = |bus: BusIx| {
        let range = squares(scope.domain.vm_pu[NodeIx::from(bus)]) - Interval::point(centre);
        let most = (range.widen(ROUNDING).magnitude() * scale).powi(2);
        let square = program.variable(Interval::new(0.0, most));
        program.square_at_most(
            [(lift.w(bus.into()) - centre) * scale],
            &square.into(),
            &1.0.into(),
        );
        square * DEVIATION_UNIT.powi(2)
    };
    scope.problem.network.buses.keys().take(scope.problem.intact_buses()).map(square).collect()
}
