//! Where the gap between a relaxation's bound and a solution's cost is paid.

use crate::index::BusIx;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How many buses the map of a result names.
const NAMED_BUSES: usize = 20;

/// A kind of constraint that the relaxation pays for and the solution leaves slack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// The limits of voltages.
    Voltages,
    /// The limits of angles, and the ranges of taps.
    Angles,
    /// The ratings of branches.
    Ratings,
    /// The limits and costs of generators.
    Generators,
    /// The ranges of shunts, the steps of taps, and a cap or a price on moves.
    Controls,
    /// Soft limits, and the voltage target.
    Penalties,
    /// The AC equations themselves.
    Network,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    pub bus: BusIx,
    pub cause: Cause,
    pub amount: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GapMap {
    pub bound: f64,
    pub cost: f64,
    /// Shares of the gap, which sum to 1.
    pub causes: BTreeMap<Cause, f64>,
    /// The buses that pay most, the worst first, each with its share and its main cause.
    pub buses: Vec<Part>,
}

impl GapMap {
    /// None if there is no gap. A part below zero counts as zero: tightening may have cut off the
    /// solution, since it costs more than the cutoff.
    pub fn new(bound: f64, cost: f64, parts: impl Iterator<Item = Part>) -> Option<Self> {
        let mut sums = BTreeMap::<BusIx, BTreeMap<Cause, f64>>::new();
        for Part { bus, cause, amount } in parts {
            *sums.entry(bus).or_default().entry(cause).or_default() += amount;
        }
        sums.values_mut().for_each(|of_bus| of_bus.retain(|_, amount| *amount > 0.0));
        let total: f64 = sums.values().flat_map(BTreeMap::values).sum();

        let (mut causes, mut buses) = (BTreeMap::new(), Vec::new());
        for (bus, of_bus) in sums {
            of_bus
                .iter()
                .for_each(|(&cause, sum)| *causes.entry(cause).or_default() += sum / total);
            let main = of_bus.iter().max_by(|a, b| a.1.total_cmp(b.1));
            let amount = of_bus.values().sum::<f64>() / total;
            buses.extend(main.map(|(&cause, _)| Part { bus, cause, amount }));
        }
        buses.sort_by(|a, b| b.amount.total_cmp(&a.amount));
        let has_gap = [cost - bound, total].iter().all(|gap| gap.is_finite() && *gap > 0.0);
        has_gap.then_some(Self { bound, cost, causes, buses })
    }

    pub fn of_worst_buses(&self) -> Self {
        let buses = self.buses.iter().copied().take(NAMED_BUSES).collect();
        Self { buses, causes: self.causes.clone(), ..*self }
    }
}
