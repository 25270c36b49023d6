//! The ranges within which a relaxation holds.

use super::topology::{Leg, NodeIx, PairIx, Topology};
use ropf_grid::controls::{Control, Level, LevelRange};
use ropf_grid::index::{BusIx, ControlIx, GenIx, PickupIx, SoftIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_grid::network::Power;
use ropf_grid::problem::Problem;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A set of operating points and settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Domain {
    pub vm_pu: TiVec<NodeIx, Interval>,
    /// Of `va(from) - va(to)`, reduced by whole turns to `[-π, π]`.
    pub angle_rad: TiVec<PairIx, Interval>,
    /// Of `vm(to) / vm(from)`.
    pub ratio: TiVec<PairIx, Interval>,
    /// Of the total active and reactive output at each bus.
    pub generation_pu: TiVec<BusIx, [Interval; 2]>,
    pub levels: TiVec<ControlIx, LevelRange>,
    /// Of the outputs whose costs may be concave, and which share their bus with others.
    #[serde(default)]
    pub outputs_pu: BTreeMap<(GenIx, Power), Interval>,
    /// Of how far each soft limit is passed.
    #[serde(default)]
    pub excess_pu: TiVec<SoftIx, Interval>,
    /// Of the `Δ` that balances each island after an outage.
    #[serde(default)]
    pub pickup_pu: TiVec<PickupIx, Interval>,
}

/// Something that has a range in a [`Domain`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Quantity {
    Voltage(NodeIx),
    Angle(PairIx),
    Ratio(PairIx),
    Generation(BusIx, Power),
    /// The value of a control.
    Setting(ControlIx),
    Output(GenIx, Power),
    Excess(SoftIx),
    Pickup(PickupIx),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Side {
    Min,
    Max,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Min, Self::Max];

    pub fn of(self, range: Interval) -> f64 {
        match self {
            Self::Min => range.min,
            Self::Max => range.max,
        }
    }
}

/// A new limit on one side of a quantity.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Narrowing {
    pub quantity: Quantity,
    pub side: Side,
    pub limit: f64,
}

impl Narrowing {
    /// The values that keep to the limit.
    pub fn allowed(self) -> Interval {
        match self.side {
            Side::Min => Interval::new(self.limit, f64::INFINITY),
            Side::Max => Interval::new(f64::NEG_INFINITY, self.limit),
        }
    }
}

impl Domain {
    pub fn range(&self, problem: &Problem, quantity: Quantity) -> Interval {
        match quantity {
            Quantity::Voltage(node) => self.vm_pu[node],
            Quantity::Angle(pair) => self.angle_rad[pair],
            Quantity::Ratio(pair) => self.ratio[pair],
            Quantity::Generation(bus, power) => self.generation_pu[bus][power as usize],
            Quantity::Output(g, power) => self.outputs_pu[&(g, power)],
            Quantity::Excess(soft) => self.excess_pu[soft],
            Quantity::Pickup(island) => self.pickup_pu[island],
            Quantity::Setting(c) => {
                let (control, levels) = (&problem.controls.list[c], self.levels[c]);
                Interval::new(control.value(levels.first), control.value(levels.last))
            }
        }
    }

    pub fn has(&self, quantity: Quantity) -> bool {
        match quantity {
            Quantity::Voltage(node) => self.vm_pu.get(node).is_some(),
            Quantity::Angle(pair) | Quantity::Ratio(pair) => self.ratio.get(pair).is_some(),
            Quantity::Generation(bus, _) => self.generation_pu.get(bus).is_some(),
            Quantity::Setting(control) => self.levels.get(control).is_some(),
            Quantity::Output(g, power) => self.outputs_pu.contains_key(&(g, power)),
            Quantity::Excess(soft) => self.excess_pu.get(soft).is_some(),
            Quantity::Pickup(island) => self.pickup_pu.get(island).is_some(),
        }
    }

    /// This domain within `narrowings`, with all that follows from them; none if nothing is left.
    pub fn narrowed(
        &self,
        problem: &Problem,
        topology: &Topology,
        narrowings: &[Narrowing],
    ) -> Option<Self> {
        let mut domain = self.within(problem, narrowings)?;
        domain.confine_by_excesses(problem, topology);
        domain.propagated(problem, topology)
    }

    /// The same without what follows from them.
    pub(crate) fn within(&self, problem: &Problem, narrowings: &[Narrowing]) -> Option<Self> {
        let mut domain = self.clone();
        for narrowing in narrowings {
            let allowed = narrowing.allowed();
            let range = match narrowing.quantity {
                Quantity::Voltage(node) => &mut domain.vm_pu[node],
                Quantity::Angle(pair) => &mut domain.angle_rad[pair],
                Quantity::Ratio(pair) => &mut domain.ratio[pair],
                Quantity::Generation(bus, power) => &mut domain.generation_pu[bus][power as usize],
                Quantity::Output(g, power) => {
                    domain.outputs_pu.entry((g, power)).or_insert(Interval::FREE)
                }
                Quantity::Excess(soft) => &mut domain.excess_pu[soft],
                Quantity::Pickup(island) => &mut domain.pickup_pu[island],
                Quantity::Setting(c) => {
                    domain.levels[c] =
                        levels_within(&problem.controls.list[c], domain.levels[c], allowed)?;
                    continue;
                }
            };
            *range = range.intersect(allowed);
        }
        Some(domain)
    }

    /// The limits that make this domain of a wider one.
    pub(crate) fn changes_from(&self, problem: &Problem, wider: &Self) -> Vec<Narrowing> {
        let of_pairs = self.ratio.keys().flat_map(|p| [Quantity::Angle(p), Quantity::Ratio(p)]);
        let buses = self.generation_pu.keys();
        let quantities = (self.vm_pu.keys().map(Quantity::Voltage).chain(of_pairs))
            .chain(buses.flat_map(|bus| Power::BOTH.map(|power| Quantity::Generation(bus, power))))
            .chain(self.levels.keys().map(Quantity::Setting))
            .chain(self.outputs_pu.keys().map(|&(g, power)| Quantity::Output(g, power)))
            .chain(self.excess_pu.keys().map(Quantity::Excess))
            .chain(self.pickup_pu.keys().map(Quantity::Pickup));
        let change = |quantity, side: Side| {
            let limit = side.of(self.range(problem, quantity));
            let old = wider.has(quantity).then(|| side.of(wider.range(problem, quantity)));
            (old != Some(limit)).then_some(Narrowing { quantity, side, limit })
        };
        quantities.flat_map(|q| Side::BOTH.map(|side| change(q, side))).flatten().collect()
    }

    pub fn angle_along(&self, leg: Leg) -> Interval {
        leg.orient_angle(self.angle_rad[leg.pair])
    }

    pub fn ratio_along(&self, leg: Leg) -> Interval {
        leg.orient_ratio(self.ratio[leg.pair])
    }
}

/// Those of `levels` whose values lie in `allowed`, if any.
pub(super) fn levels_within(
    control: &Control,
    levels: LevelRange,
    allowed: Interval,
) -> Option<LevelRange> {
    let first =
        control.levels.partition_point(|&value| value < allowed.min).max(levels.first.into());
    let too_high = |value: f64| value > allowed.max;
    let last = control.levels.partition_point(|&value| !too_high(value)).checked_sub(1)?;
    let last = last.min(levels.last.into());
    (first <= last).then_some(LevelRange { first: first as Level, last: last as Level })
}
