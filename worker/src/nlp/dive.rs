//! Rounds the continuous optimum, the controls that matter most first, while the others are still
//! free to make up for them.

use super::dispatch;
use super::model::Model;
use ropf_grid::controls::{Assignment, Control, Level, LevelRange};
use ropf_grid::index::{BusIx, ControlIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_grid::problem::Problem;
use ropf_solvers::ipopt::{NlpSolution, Start};
use ropf_tasks::executor::CancellationToken;
use ropf_tasks::task::{Depth, Dispatched};

/// The dive ends once rounding all that is left costs less than this share of the objective.
const HARMLESS: f64 = 5e-5;

const MAX_ROUNDS: u32 = 12;
/// A round takes the controls whose regret is above this share of the greatest.
const LEAST_REGRET: f64 = 0.01;

fn values(control: &Control, levels: LevelRange) -> Interval {
    Interval::new(control.value(levels.first), control.value(levels.last))
}

pub(super) struct Dive<'a> {
    pub(super) model: Model<'a>,
    /// With each control continuous within `levels`.
    pub(super) relaxed: NlpSolution,
    pub(super) levels: TiVec<ControlIx, LevelRange>,
    pub(super) depth: Depth,
    pub(super) cancel: &'a CancellationToken,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Choice {
    pub(super) control: ControlIx,
    pub(super) level: Level,
}

/// The two levels round the value of a control that is not yet fixed.
struct Free {
    nearest: Choice,
    second: Choice,
}

impl Dive<'_> {
    pub(super) fn round(mut self) -> Option<Dispatched> {
        let (mut best, mut is_harmless) = (None::<Dispatched>, false);
        let rounds = if self.depth == Depth::Full { MAX_ROUNDS } else { 0 };
        for round in 0..=rounds {
            let free = self.free();
            let nearest: Vec<_> = free.iter().map(|free| free.nearest).collect();
            let Some(rounded) = self.solve_with(&nearest) else { break };
            let found = self.model.dispatched(&rounded, self.assignment(&nearest));
            best = best.filter(|best| best.merit <= found.merit).or(Some(found));

            let loss = rounded.objective - self.relaxed.objective;
            is_harmless = loss <= HARMLESS * rounded.objective.abs();
            // The dearest choices come first, and are kept furthest apart.
            let radius = (rounds - round).div_ceil(2);
            if round == rounds || is_harmless || !self.fix_costliest(free, &rounded, radius) {
                break;
            }
        }
        let (assignment, near) = match best {
            Some(Dispatched { candidate, .. }) => (candidate.assignment, Some(candidate.point)),
            None => (self.assignment(&Vec::from_iter(self.free().iter().map(|f| f.nearest))), None),
        };
        let found = dispatch(self.model.problem, Some(&assignment), near.as_ref(), self.cancel)?;
        let is_hasty = self.depth == Depth::Shallow && !(is_harmless && self.relaxed.is_settled);
        Some(Dispatched { is_hasty, ..found })
    }

    fn free(&self) -> Vec<Free> {
        let settings = self.model.settings(&self.relaxed);
        let free = self.levels.iter_enumerated().filter(|(_, levels)| !levels.is_single());
        let describe = |(c, levels): (ControlIx, &LevelRange)| {
            let control = &self.model.problem.controls.list[c];
            let level = control.nearest_level(settings[c]).clamp(levels.first, levels.last);
            let is_below = level == levels.last
                || (level > levels.first && settings[c] < control.value(level));
            let second = Choice { control: c, level: if is_below { level - 1 } else { level + 1 } };
            Free { nearest: Choice { control: c, level }, second }
        };
        free.map(describe).collect()
    }

    /// To first order, what each of `choices` costs at `solution`, where they have been made.
    fn regrets(&self, choices: &[Choice], solution: &NlpSolution) -> Vec<f64> {
        let (slopes, made, wanted) = (
            self.model.slopes(solution),
            self.model.settings(solution),
            self.model.settings(&self.relaxed),
        );
        choices.iter().map(|&Choice { control: c, .. }| slopes[c] * (made[c] - wanted[c])).collect()
    }

    /// Fixes the controls whose rounding cost most, each at the better of its two levels. They are
    /// more than `radius` branches apart, so that one solve can judge them all.
    fn fix_costliest(&mut self, free: Vec<Free>, rounded: &NlpSolution, radius: u32) -> bool {
        let nearest: Vec<_> = free.iter().map(|free| free.nearest).collect();
        let mut ranked: Vec<_> = self.regrets(&nearest, rounded).into_iter().zip(free).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = ranked.first().map_or(0.0, |(most, _)| LEAST_REGRET * most);
        let mut territory = Territory::new(self.model.problem, radius);
        let batch = ranked
            .into_iter()
            .filter(|(regret, free)| *regret > least && territory.claim(free.nearest.control));
        let (nearest, second): (Vec<_>, Vec<_>) =
            batch.map(|(_, free)| (free.nearest, free.second)).unzip();
        if nearest.is_empty() {
            return false;
        }

        let mut trials: Vec<_> = [nearest, second]
            .into_iter()
            .filter_map(|choices| Some((self.solve_with(&choices)?, choices)))
            .collect();
        if let [(at_nearest, nearest), (at_second, second)] = &trials[..] {
            let (a, b) = (self.regrets(nearest, at_nearest), self.regrets(second, at_second));
            let mixed: Vec<_> =
                (0..a.len()).map(|k| if a[k] <= b[k] { nearest[k] } else { second[k] }).collect();
            if mixed != *nearest && mixed != *second {
                trials.extend(self.solve_with(&mixed).map(|solution| (solution, mixed)));
            }
        }
        let best = trials.into_iter().min_by(|a, b| a.0.objective.total_cmp(&b.0.objective));
        best.map(|(solution, choices)| self.fix(&choices, solution)).is_some()
    }

    fn levels_with(&self, choices: &[Choice]) -> TiVec<ControlIx, LevelRange> {
        let mut levels = self.levels.clone();
        choices.iter().for_each(|choice| levels[choice.control] = LevelRange::only(choice.level));
        levels
    }

    /// `choices` must cover every free control.
    fn assignment(&self, choices: &[Choice]) -> Assignment {
        self.levels_with(choices).iter().map(|levels| levels.first).collect()
    }

    pub(super) fn solve_with(&mut self, choices: &[Choice]) -> Option<NlpSolution> {
        let controls = self.model.problem.controls.list.iter().zip(self.levels_with(choices));
        self.solve_within(controls.map(|(control, levels)| values(control, levels)).collect())
    }

    pub(super) fn solve_within(&mut self, ranges: Vec<Interval>) -> Option<NlpSolution> {
        for (dial, range) in self.model.controls.iter().zip(ranges) {
            self.model.column_limits[dial.column.0] = range * dial.unit.recip();
        }
        self.model.solve(Start::Warm(&self.relaxed), self.cancel).filter(|found| found.converged)
    }

    pub(super) fn fix(&mut self, choices: &[Choice], solution: NlpSolution) {
        self.levels = self.levels_with(choices);
        self.relaxed = solution;
    }
}

/// The buses within `radius` branches of the controls that have been claimed.
struct Territory<'a> {
    problem: &'a Problem,
    radius: u32,
    neighbours: TiVec<BusIx, Vec<BusIx>>,
    /// From the nearest of those controls, in branches.
    distances: TiVec<BusIx, u32>,
}

impl<'a> Territory<'a> {
    fn new(problem: &'a Problem, radius: u32) -> Self {
        let neighbours = problem.network.neighbours();
        Self { problem, radius, distances: vec![radius + 1; neighbours.len()].into(), neighbours }
    }

    fn claim(&mut self, control: ControlIx) -> bool {
        let mut ring = self.problem.controls.list[control].buses(&self.problem.network);
        if ring.iter().any(|&bus| self.distances[bus] <= self.radius) {
            return false;
        }
        for distance in 0..=self.radius {
            ring.retain(|&bus| {
                let known = self.distances[bus];
                self.distances[bus] = known.min(distance);
                distance < known
            });
            ring = ring.iter().flat_map(|&bus| &self.neighbours[bus]).copied().collect();
        }
        true
    }
}
