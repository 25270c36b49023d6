//! Rounds the continuous optimum a few controls at a time, so that the rest can make up for it.

use super::model::{Give, Model};
use super::{cold_start, dispatch};
use ropf_common::controls::{Assignment, Control, Level, LevelRange};
use ropf_common::executor::CancellationToken;
use ropf_common::index::{ControlIx, TiVec};
use ropf_common::interval::Interval;
use ropf_common::problem::{OperatingPoint, Problem};
use ropf_common::task::Dispatched;
use ropf_solvers::ipopt::{NlpSolution, Start};

/// A control this near to a level, as a share of the step, is fixed without counting.
const ON_LEVEL: f64 = 1e-3;

pub(super) fn values(control: &Control, levels: LevelRange) -> Interval {
    Interval::new(control.value(levels.first), control.value(levels.last))
}

pub(crate) fn dive(
    problem: &Problem,
    levels: &TiVec<ControlIx, LevelRange>,
    near: Option<&OperatingPoint>,
    cancel: &CancellationToken,
) -> Option<Dispatched> {
    let ranges: Vec<_> =
        problem.controls.list.iter().zip(levels).map(|(c, &levels)| values(c, levels)).collect();
    let cold = cold_start(&problem.network);
    let model = Model::new(problem, &ranges, near.unwrap_or(&cold), Give::Imbalance);
    let start = if near.is_some() { Start::Near(&model.start) } else { Start::Cold(&model.start) };
    let solution = model.solve(start, cancel)?;
    let mut dive = Dive { model, solution, levels: levels.clone(), cancel };

    dive.keep_within_move_cap();
    while dive.levels.iter().any(|levels| !levels.is_single()) && !cancel.is_cancelled() {
        dive.round_nearest();
    }
    let assignment: Assignment = dive.levels.iter().map(|levels| levels.first).collect();
    dispatch(problem, Some(&assignment), Some(&dive.model.point(&dive.solution)), cancel)
}

struct Dive<'a> {
    model: Model<'a>,
    solution: NlpSolution,
    levels: TiVec<ControlIx, LevelRange>,
    cancel: &'a CancellationToken,
}

/// A control that is not yet fixed.
struct Free {
    control: ControlIx,
    nearest: Level,
    /// The level on the value's other side.
    second: Level,
    /// From the value to the nearest level, as a share of the way to the second.
    distance: f64,
}

impl Dive<'_> {
    fn free(&self) -> Vec<Free> {
        let settings = self.model.settings(&self.solution);
        let free = self.levels.iter_enumerated().filter(|(_, levels)| !levels.is_single());
        let describe = |(c, levels): (ControlIx, &LevelRange)| {
            let control = &self.model.problem.controls.list[c];
            let nearest = control.nearest_level(settings[c]).clamp(levels.first, levels.last);
            let is_below = nearest == levels.last
                || (nearest > levels.first && settings[c] < control.value(nearest));
            let second = if is_below { nearest - 1 } else { nearest + 1 };
            let distance = (settings[c] - control.value(nearest))
                / (control.value(second) - control.value(nearest));
            Free { control: c, nearest, second, distance }
        };
        free.map(describe).collect()
    }

    /// Fixes the share of the free controls that lie nearest to a level.
    fn round_nearest(&mut self) {
        let mut free = self.free();
        free.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        let on_level = free.partition_point(|free| free.distance < ON_LEVEL);
        let count = on_level
            + ((free.len() - on_level) as f64 * ropf_common::knob("X_DIVE", 0.4)).ceil() as usize;
        free[..count].iter().for_each(|free| self.fix(free.control, free.nearest));
        let mut best = self.solve();
        // A lone control that is far from both its levels is tried at each.
        if let [lone] = &free[on_level..count]
            && lone.distance > 0.2
        {
            self.fix(lone.control, lone.second);
            let objective =
                |found: &Option<NlpSolution>| found.as_ref().map_or(f64::INFINITY, |s| s.objective);
            let other = self.solve();
            if objective(&other) < objective(&best) {
                best = other;
            } else {
                self.fix(lone.control, lone.nearest);
            }
        }
        self.accept(best);
    }

    /// Returns controls to the file's setting, those that have left it least first.
    fn keep_within_move_cap(&mut self) {
        let Problem { network, controls } = self.model.problem;
        let Some(cap) = controls.max_moves else { return };
        loop {
            let settings = self.model.settings(&self.solution);
            let present = |c: ControlIx| {
                controls.list[c]
                    .present_level(network)
                    .filter(|&level| self.levels[c].contains(level))
            };
            let may_move = self
                .levels
                .iter_enumerated()
                .filter(|&(c, levels)| present(c).is_none() || !levels.is_single());
            let excess = may_move.count().saturating_sub(cap as usize);
            let returnable = self
                .free()
                .into_iter()
                .filter_map(|free| Some((free.control, present(free.control)?)));
            let mut returnable: Vec<_> = returnable.collect();
            if excess == 0 || returnable.is_empty() {
                return;
            }
            let travel = |&(c, level): &(ControlIx, Level)| {
                (settings[c] - controls.list[c].value(level)).abs()
            };
            returnable.sort_by(|a, b| travel(a).total_cmp(&travel(b)));
            returnable
                .into_iter()
                .take(excess.div_ceil(2))
                .for_each(|(c, level)| self.fix(c, level));
            self.accept(self.solve());
        }
    }

    fn fix(&mut self, control: ControlIx, level: Level) {
        self.levels[control] = LevelRange::only(level);
        let value = self.model.problem.controls.list[control].value(level);
        self.model.column_limits[self.model.controls[control].0] = Interval::point(value);
    }

    fn solve(&self) -> Option<NlpSolution> {
        self.model.solve(Start::Warm(&self.solution), self.cancel).filter(|found| found.converged)
    }

    /// After a failed solve, rounding goes on from the last good point.
    fn accept(&mut self, found: Option<NlpSolution>) {
        if let Some(found) = found {
            self.solution = found;
        }
    }
}
