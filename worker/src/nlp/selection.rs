//! Chooses which controls move, when moves are capped or priced.
//!
//! All that may move start continuous. Those that are worth least go back to the file's setting a
//! batch at a time, and after each batch the others make up for them.

use super::dive::{Choice, Dive};
use super::give::Give;
use super::model::Model;
use ropf_grid::controls::{Control, LevelRange};
use ropf_grid::index::ControlIx;
use ropf_grid::interval::Interval;
use ropf_grid::problem::{Candidate, Problem};
use ropf_solvers::ipopt::{Finish, NlpSolution, Start};
use ropf_tasks::executor::CancellationToken;
use ropf_tasks::task::{Depth, Dispatched};

/// The last few to go back are chosen by a solve for each of this many.
const RIVALS: usize = 4;
/// An exchange offers at least this many new moves.
const LEAST_NEWCOMERS: usize = 3;

/// A control that may still go back to the file's setting.
#[derive(Clone, Copy)]
struct Mover {
    back: Choice,
    /// What going back would add to the objective, less the price of its move.
    worth: f64,
}

pub(crate) fn dive(
    problem: &Problem,
    near: Option<&Candidate>,
    depth: Depth,
    cancel: &CancellationToken,
) -> Option<Dispatched> {
    let cold = || Model::with_free_controls(problem, Give::Imbalance);
    let from_near = near.and_then(|near| Dive::near(problem, near, depth, cancel));
    let mut dive = from_near.or_else(|| Dive::new(cold(), |x| Start::Cold(x), depth, cancel))?;
    dive.select_moves();
    dive.round()
}

/// Dives with the moves of `centre` and with some of the controls that promise most beside them.
pub(crate) fn exchange(
    problem: &Problem,
    centre: &Candidate,
    turn: u32,
    cancel: &CancellationToken,
) -> Option<Dispatched> {
    let Problem { network, controls, .. } = problem;
    let mut dive = Dive::near(problem, centre, Depth::Full, cancel)?;
    let is_unmoved = |back: &Choice| centre.assignment[back.control] == back.level;
    let unmoved: Vec<_> = dive.ways_back().filter(is_unmoved).collect();
    let at_centre = dive.solve_with(&unmoved)?;
    let outsiders = dive.ranked(&unmoved, &at_centre);

    let count = (controls.moved(network, &centre.assignment).count() / 3).max(LEAST_NEWCOMERS);
    let mut staying: Vec<_> = outsiders.iter().rev().map(|mover| mover.back).collect();
    let first = (turn as usize * count).min(staying.len());
    if staying.drain(first..(first + count).min(staying.len())).count() == 0 {
        return None;
    }
    let widened = dive.solve_with(&staying)?;
    dive.fix(&staying, widened);
    dive.select_moves();
    dive.round()
}

impl<'a> Dive<'a> {
    fn near(
        problem: &'a Problem,
        near: &Candidate,
        depth: Depth,
        cancel: &'a CancellationToken,
    ) -> Option<Self> {
        let Candidate { point, assignment, .. } = near;
        let model = Model::with_free_controls_from(problem, point, assignment, Give::Imbalance);
        Self::new(model, |x| Start::Near(x), depth, cancel)
    }

    fn new(
        mut model: Model<'a>,
        start: fn(&[f64]) -> Start,
        depth: Depth,
        cancel: &'a CancellationToken,
    ) -> Option<Self> {
        model.finish =
            Finish::Rough { least_change: if depth == Depth::Full { 1e-7 } else { 1e-5 } };
        let relaxed = model.solve(start(&model.start), cancel)?;
        let levels = model.problem.controls.list.iter().map(Control::all_levels).collect();
        Some(Self { model, relaxed, levels, depth, cancel })
    }

    fn select_moves(&mut self) {
        let Problem { network, controls, .. } = self.model.problem;
        let forced = controls.list.iter().filter(|c| c.present_level(network).is_none()).count();
        let room =
            controls.max_moves.map_or(usize::MAX, |cap| (cap as usize).saturating_sub(forced));
        let is_priced = controls.list.iter().any(|control| control.move_cost > 0.0);
        loop {
            let backs: Vec<_> = self.ways_back().collect();
            let over = backs.len().saturating_sub(room);
            if over == 0 && !is_priced || backs.is_empty() {
                return;
            }
            let movers = self.appraised(&backs);
            let unprofitable = movers.iter().filter(|mover| mover.worth < 0.0).count();
            // Far from the cap, what goes back is worth so little that its order hardly matters.
            let due = if over / 3 > room { 2 * over / 3 } else { over.div_ceil(3) };
            let backs: Vec<_> = movers.iter().map(|mover| mover.back).collect();
            if !self.send_back(&backs, due, unprofitable.div_ceil(2)) {
                return;
            }
        }
    }

    /// Sends back the first `due` of `backs`, or up to `wanted` if that pays. False if none went.
    fn send_back(&mut self, backs: &[Choice], due: usize, mut wanted: usize) -> bool {
        let controls = &self.model.problem.controls.list;
        let price =
            |batch: &[Choice]| batch.iter().map(|b| controls[b.control].move_cost).sum::<f64>();
        while wanted > due {
            let (batch, before) = (&backs[..wanted], self.relaxed.objective);
            if let Some(found) =
                self.solve_with(batch).filter(|f| f.objective < before + price(batch))
            {
                self.fix(batch, found);
                return true;
            }
            wanted /= 2;
        }
        let batches: Vec<_> = match due {
            0 => return false,
            1 => backs.chunks(1).take(RIVALS).collect(),
            _ => vec![&backs[..due]],
        };
        let trials = batches.iter().filter_map(|&batch| Some((batch, self.solve_with(batch)?)));
        let net = |(batch, found): &(&[Choice], NlpSolution)| found.objective - price(batch);
        let best = trials.min_by(|a, b| net(a).total_cmp(&net(b)));
        let (batch, found) = best.unwrap_or_else(|| (batches[0], self.relaxed.clone()));
        self.fix(batch, found);
        true
    }

    /// For each control that is not yet fixed, the file's setting if that is on offer.
    fn ways_back(&self) -> impl Iterator<Item = Choice> {
        let Problem { network, controls, .. } = self.model.problem;
        let back = |(control, &levels): (ControlIx, &LevelRange)| {
            let level = controls.list[control].present_level_in(network, levels)?;
            (!levels.is_single()).then_some(Choice { control, level })
        };
        self.levels.iter_enumerated().filter_map(back)
    }

    /// At the optimum every slope is zero, so they are taken with all controls half way back.
    fn appraised(&mut self, backs: &[Choice]) -> Vec<Mover> {
        let controls = &self.model.problem.controls.list;
        let mut halfway = self.model.settings(&self.relaxed);
        for &Choice { control: c, level } in backs {
            halfway[c] = halfway[c].midpoint(controls[c].value(level));
        }
        let solved = self.solve_within(halfway.into_iter().map(Interval::point).collect());
        self.ranked(backs, solved.as_ref().unwrap_or(&self.relaxed))
    }

    /// By the slopes at `solution`, the least worth first.
    fn ranked(&self, backs: &[Choice], solution: &NlpSolution) -> Vec<Mover> {
        let (slopes, wanted) = (self.model.slopes(solution), self.model.settings(&self.relaxed));
        let mover = |&back: &Choice| {
            let (c, control) = (back.control, &self.model.problem.controls.list[back.control]);
            // A control that pulls the wrong way there is still making up for another.
            let rise = (slopes[c] * (control.value(back.level) - wanted[c])).abs();
            Mover { back, worth: rise - control.move_cost }
        };
        let mut movers: Vec<_> = backs.iter().map(mover).collect();
        movers.sort_by(|a, b| a.worth.total_cmp(&b.worth));
        movers
    }
}
