//! The bound that knots give:
//!
//! ```text
//! take the terms of a solve of the root
//! for as long as that proves most:
//!     in parallel, round the loosest buses: tie knots, and add what that region's terms gain
//!     when that slows: solve the root with the knots that matter, and take its terms
//! ```
//!
//! A region keeps the root's prices at its border, and a solve of the root moves them. Knots make
//! that too slow for tightening or branching, but it gains from every range that those narrow.

use crate::mixing::Planned;
use crate::pace::{Pace, stand_in_goal};
use crate::rate::Rate;
use crate::regions::Regions;
use crate::search::LOG;
use crate::tuning::{
    FIRST_KNOT_SECONDS, KNOTS_LEADING_SHARE, KNOTS_TIME_SHARE, KNOTS_TRIAL_SHARE, LAID_OUT_BUSES,
    LEAST_WHOLE_KNOTS, MOST_KNOT_WORK, PRICES_GAP_SHARE, PRICES_YIELD, REGION_SECONDS, ROUND_PRIOR,
    WHOLE_KNOTS_GROWTH,
};
use crate::turn::{Ended, Turn};
use ropf_grid::options::ConicSolver;
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::Lifting;
use ropf_tasks::region::Basis;
use ropf_tasks::task::{Model, Relaxed, Task, TaskResult};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Knots {
    bound: Option<f64>,
    /// Too large for a checkpoint. The next solve of the root gives another.
    #[serde(skip)]
    regions: Option<Regions>,
    #[serde(skip)]
    has_asked_for_account: bool,
    /// With how many slots have been told of it.
    #[serde(skip)]
    first_basis: Option<(Basis, usize)>,
    /// Of all tasks with knots.
    seconds: f64,
    /// Of the other tasks that raise the bound, and what they have proven.
    others: Rate,
    rival_bound: Option<f64>,
    whole: Whole,
}

/// The solves of the root with knots.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Whole {
    /// The work of the one in flight.
    solving: Option<f64>,
    seconds_per_work: Option<f64>,
    /// The rival's bound when the last began.
    rival_bound: Option<f64>,
    /// Solves in a row that proved nothing new.
    misses: i32,
}

impl Knots {
    pub fn bound(&self) -> f64 {
        self.bound.unwrap_or(f64::NEG_INFINITY)
    }

    fn rival_bound(&self) -> f64 {
        self.rival_bound.unwrap_or(f64::NEG_INFINITY)
    }

    pub fn in_flight(&self) -> usize {
        usize::from(self.whole.solving.is_some())
            + self.regions.as_ref().map_or(0, Regions::in_flight)
    }

    /// `rival_bound` is what the rest of the method has proven by now.
    pub fn on_other_task(&mut self, seconds: f64, rival_bound: f64) {
        // The first solve of the root gains far more than any task after it will.
        if self.seconds > 0.0 {
            self.others.add(rival_bound - self.rival_bound(), seconds);
        }
        self.rival_bound = Some(rival_bound);
    }

    /// Whether they were ahead at a checkpoint, and can go on only after a solve of the root.
    pub fn awaits_root(&self) -> bool {
        !self.has_asked_for_account && self.bound() > self.rival_bound()
    }

    /// For a solve of the root that is starting. Clarabel is too slow for knots.
    pub fn asks_for_account(&mut self, turn: Turn, pace: &Pace, root_bound: f64) -> bool {
        self.has_asked_for_account = true;
        let is_behind = |regions: &Regions| regions.bound() < root_bound && self.is_on_trial(pace);
        turn.ledger.conic_solver() == ConicSolver::Auto
            && self.regions.as_ref().is_none_or(is_behind)
    }

    /// For a slot that is idle while the root of `model` is first solved. On a large network, laying
    /// it out would otherwise take as long as a few regions.
    pub fn layout_task(&mut self, turn: Turn, model: &Model) -> Option<Task> {
        let (problem, topology) =
            (turn.instance.problem(), turn.instance.topology(Lifting::Chordal));
        let is_large = problem.network.buses.len() >= LAID_OUT_BUSES;
        (is_large && turn.ledger.conic_solver() == ConicSolver::Auto).then_some(())?;
        let known = self.first_basis.take();
        let (basis, told) = self
            .first_basis
            .insert(known.or_else(|| Some((Basis::of(problem, topology, model)?, 0)))?);
        *told += 1;
        (*told < turn.slots).then(|| Task::LayOut(basis.clone()))
    }

    /// Regions go on from `relaxed` if it proves more than they have.
    pub fn on_root(&mut self, instance: &Instance, model: &Model, relaxed: &mut Relaxed) {
        let (Some(account), Some(point)) = (relaxed.account.take(), &relaxed.point) else { return };
        if self.regions.as_ref().is_none_or(|regions| regions.bound() < account.bound) {
            self.regions = Regions::new(instance, model, account, point, self.regions.take());
            if let (Some(regions), Some(map)) = (&mut self.regions, &relaxed.gap_map) {
                regions.on_map(instance, map);
            }
        }
    }

    fn is_on_trial(&self, pace: &Pace) -> bool {
        let share = KNOTS_TRIAL_SHARE * 0.5f64.powi(self.whole.misses);
        self.seconds + REGION_SECONDS <= share * (self.others.seconds + pace.round_seconds())
    }

    /// Whether the next slot is for knots, and not for the rest of the method.
    fn is_due(&self, turn: Turn, pace: &Pace, of_regions: f64, gap: f64) -> bool {
        if self.bound() <= self.rival_bound() {
            return self.is_on_trial(pace);
        }
        of_regions > self.others.per_second(ROUND_PRIOR * gap, pace.round_seconds())
            || self.in_flight() < turn.slots * KNOTS_LEADING_SHARE / (KNOTS_LEADING_SHARE + 1)
            || self.seconds <= KNOTS_LEADING_SHARE as f64 * self.others.seconds
    }

    /// A slot with nothing to do waits for the next region to end, if another task would hold it for
    /// longer and those have their share.
    pub fn keeps_slot(&self, turn: Turn, pace: &Pace) -> bool {
        let others = turn.busy.saturating_sub(self.in_flight());
        self.regions.as_ref().is_some_and(|regions| regions.in_flight() > 0)
            && pace.solve_seconds() > REGION_SECONDS
            && others >= turn.slots.div_ceil(KNOTS_LEADING_SHARE + 1)
    }

    pub fn next_task(&mut self, turn: Turn, pace: &Pace, model: &Model) -> Option<Task> {
        let regions = self.regions.as_mut()?;
        let (rate, is_idle) = (regions.gain_per_second(), regions.in_flight() == 0);
        let bound = regions.bound();
        let gap = turn.ledger.upper_bound().unwrap_or(stand_in_goal(bound)) - bound;
        if let Some(task) = regions.map_task(turn) {
            return Some(task);
        }
        self.is_due(turn, pace, rate, gap).then_some(())?;
        self.whole_task(turn, pace, model, gap, rate)
            .or_else(|| self.regions.as_mut()?.region_task(turn, gap))
            .or_else(|| is_idle.then(|| self.whole_task(turn, pace, model, gap, 0.0))?)
    }

    /// A solve of the root with knots, if it should gain more than `rate` in a second.
    fn whole_task(
        &mut self,
        turn: Turn,
        pace: &Pace,
        model: &Model,
        gap: f64,
        rate: f64,
    ) -> Option<Task> {
        let regions = self.regions.as_ref().filter(|_| self.whole.solving.is_none())?;
        let per_work = self.whole.seconds_per_work.unwrap_or(FIRST_KNOT_SECONDS);
        let spare_seconds = KNOTS_TIME_SHARE * turn.ledger.seconds_left() - pace.solve_seconds();
        let room =
            (WHOLE_KNOTS_GROWTH * regions.work()).min(MOST_KNOT_WORK).min(spare_seconds / per_work);

        let by_prices = (PRICES_YIELD * regions.gained()).min(PRICES_GAP_SHARE * gap);
        let by_ranges = self.whole.rival_bound.map_or(0.0, |then| self.rival_bound() - then);
        let hope = (by_prices + by_ranges) * 0.5f64.powi(self.whole.misses);
        let seconds = pace.solve_seconds() + per_work * room;
        (room >= LEAST_WHOLE_KNOTS * regions.work() && hope > rate * seconds).then_some(())?;

        let knots =
            Some(regions.best_knots(turn.instance, room)).filter(|knots| !knots.is_empty())?;
        self.whole.solving = Some(knots.iter().map(Planned::work).sum());
        self.whole.rival_bound = self.rival_bound;
        let knots = knots.into_iter().map(|planned| planned.knot).collect();
        let (model, cutoff) = (Model { knots, ..model.clone() }, turn.ledger.cutoff());
        Some(Task::Relax {
            model,
            parts: vec![Vec::new()],
            cutoff,
            best: None,
            wants_account: true,
        })
    }

    pub fn on_ended(&mut self, instance: &Instance, pace: &Pace, ended: Ended) {
        let Ended { id, task, result, seconds, .. } = ended;
        self.seconds += if let Task::LayOut(_) = task { 0.0 } else { seconds };
        match (task, result, &mut self.regions) {
            (Task::Relax { model, .. }, result, _) => {
                let relaxed = result.and_then(|result| result.into_relaxed()?.pop());
                self.on_whole(instance, pace, &model, relaxed.unwrap_or(Relaxed::NOTHING), seconds);
            }
            (Task::Raise(region), result, Some(regions)) => {
                let raised = result.and_then(TaskResult::into_raised);
                regions.on_region(instance, id, &region, raised.as_ref(), seconds);
                self.bound = Some(regions.bound().max(self.bound.unwrap_or(f64::MIN)));
            }
            (_, Some(TaskResult::Mapped(Some(map))), Some(regions)) => {
                regions.on_map(instance, &map)
            }
            _ => {}
        }
    }

    fn on_whole(
        &mut self,
        instance: &Instance,
        pace: &Pace,
        model: &Model,
        mut relaxed: Relaxed,
        seconds: f64,
    ) {
        let (bound, best) = (relaxed.bound, self.bound().max(self.rival_bound()));
        tracing::debug!(target: LOG, knots = model.knots.len(), bound, best, seconds, "knots");
        self.whole.misses = if bound > best { 0 } else { self.whole.misses + 1 };
        let own_seconds = (seconds - pace.solve_seconds()).max(0.1 * seconds);
        self.whole.seconds_per_work = self.whole.solving.take().map(|work| own_seconds / work);
        self.bound = Some(self.bound().max(bound));
        self.on_root(instance, model, &mut relaxed);
    }
}
