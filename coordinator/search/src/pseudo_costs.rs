//! What splits have gained so far, and so which one to make next.

use crate::splits::Split;
use crate::tuning::{CONTROL_PRIOR, LEAST_GAIN, PRIOR_DECAY, SPATIAL_PRIOR};
use ropf_grid::controls::{Controls, Device};
use ropf_tasks::lifted::{Narrowing, Quantity};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// For each side of a split, the gain in bound per unit of violation.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct PseudoCosts(BTreeMap<Quantity, [Mean; 2]>);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Mean {
    sum: f64,
    count: u32,
}

impl Mean {
    fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / f64::from(self.count))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Tap,
    Shunt,
    Continuous,
}

impl Kind {
    fn of(controls: &Controls, quantity: Quantity) -> Self {
        let Quantity::Setting(c) = quantity else { return Self::Continuous };
        if let Device::Tap(_) = controls.list[c].device { Self::Tap } else { Self::Shunt }
    }
}

impl PseudoCosts {
    /// Says whether `half` had not been tried before.
    pub fn learn(&mut self, half: Narrowing, gain_per_violation: f64) -> bool {
        let mean = &mut self.0.entry(half.quantity).or_default()[half.side as usize];
        mean.sum += gain_per_violation;
        mean.count += 1;
        mean.count == 1
    }

    /// Of a node that has this `gap`.
    pub fn best(&self, controls: &Controls, splits: Vec<Split>, gap: f64) -> Option<Split> {
        let [of_tap, of_shunt] =
            [Kind::Tap, Kind::Shunt].map(|kind| self.of_untried(controls, kind, gap));
        let promise = |split: &Split| {
            let quantity = split.halves[0].quantity;
            let prior = match Kind::of(controls, quantity) {
                Kind::Tap => of_tap,
                Kind::Shunt => of_shunt,
                Kind::Continuous => SPATIAL_PRIOR,
            };
            let means = self.0.get(&quantity).copied().unwrap_or_default();
            let gains = means.map(|mean| mean.value().unwrap_or(prior) * split.violation);
            // The product favours a split that lifts both halves.
            gains.map(|gain| gain + LEAST_GAIN * gap).iter().product::<f64>()
        };
        let promised = splits.into_iter().map(|split| (promise(&split), split));
        promised.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, split)| split)
    }

    /// A control may do as well as the best of its kind. Hope of more fades with each that is tried,
    /// or many taps that gain nothing would keep every shunt waiting.
    fn of_untried(&self, controls: &Controls, kind: Kind, gap: f64) -> f64 {
        let (most, mut best) = (CONTROL_PRIOR * gap, 0.0);
        let mut hope = most;
        for (_, means) in self.0.iter().filter(|&(&tried, _)| Kind::of(controls, tried) == kind) {
            let [below, above] = means.map(|mean| mean.value().unwrap_or(0.0));
            (best, hope) = (below.min(above).max(best), PRIOR_DECAY * hope);
        }
        hope.max(best).min(most)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ropf_grid::controls::Control;
    use ropf_grid::index::{BranchIx, BusIx, ControlIx};
    use ropf_tasks::lifted::Side;

    const SHUNT: u32 = 20;

    /// Twenty taps that are far off their levels, and one shunt that is less so.
    fn tries_before_the_shunt(gain_of_a_tap: f64) -> usize {
        let taps = (0..SHUNT).map(|k| Device::Tap(vec![BranchIx(k)]));
        let control = |device| Control { device, levels: vec![0.0, 1.0], move_cost: 0.0 };
        let list = taps.chain([Device::Shunt(BusIx(0))]).map(control).collect();
        let (controls, mut costs) = (Controls { list, max_moves: None }, PseudoCosts::default());
        let split = |k| {
            let quantity = Quantity::Setting(ControlIx(k));
            let halves = Side::BOTH.map(|side| Narrowing { quantity, side, limit: 0.0 });
            Split { halves, violation: if k == SHUNT { 0.5 } else { 4.0 } }
        };
        let is_tap = |_: &usize| {
            let untried = |split: &Split| !costs.0.contains_key(&split.halves[0].quantity);
            let splits = (0..=SHUNT).map(split).filter(untried).collect();
            let halves = costs.best(&controls, splits, 1.0).unwrap().halves;
            halves.into_iter().for_each(|half| assert!(costs.learn(half, gain_of_a_tap)));
            Kind::of(&controls, halves[0].quantity) == Kind::Tap
        };
        (0..).take_while(is_tap).count()
    }

    #[test]
    fn a_shunt_waits_for_the_taps_only_while_they_gain() {
        assert_eq!([0.0, 0.1].map(tries_before_the_shunt), [2, 20]);
    }
}
