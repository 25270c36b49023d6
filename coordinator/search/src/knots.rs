//! The bound that knots give:
//!
//! ```text
//! take the terms of a solve of the root
//! for as long as that gains most:
//!     in parallel, round the loosest spots: tie knots, and add what that region's terms gain
//!     when that slows: solve the root with up to twice the knots, and take its terms
//! ```
//!
//! A region keeps the root's prices at its border, and a solve of the root moves them. Knots make
//! that too slow for tightening or branching, but it gains from every range that those narrow.

use crate::knotting::work;
use crate::pace::{Pace, stand_in_goal};
use crate::rate::Rate;
use crate::regions::Regions;
use crate::tuning::{
    KNOTS_TRIAL_SHARE, LAID_OUT_BUSES, LEAST_TIME_SHARE, REGION_BUSES, REGION_SECONDS, ROUND_PRIOR,
};
use crate::turn::{Ended, Turn};
use crate::whole::{Prospect, Whole};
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
    /// Of the other tasks that raise the bound, since the first solve of the root.
    others: Rate,
    rival: Option<Rival>,
    whole: Whole,
    /// Solves of the root with knots, in a row, that proved nothing new.
    misses: i32,
}

/// What the rest of the method has proven.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Rival {
    /// By tightening and cuts. What they gain, the root with knots gains too.
    pub of_root: f64,
    /// With the tree.
    pub bound: f64,
}

impl Knots {
    pub fn bound(&self) -> f64 {
        self.bound.unwrap_or(f64::NEG_INFINITY)
    }

    fn is_leading(&self) -> bool {
        self.bound() > self.rival.map_or(f64::NEG_INFINITY, |rival| rival.bound)
    }

    pub fn in_flight(&self) -> usize {
        usize::from(self.whole.is_solving()) + self.regions.as_ref().map_or(0, Regions::in_flight)
    }

    /// A cut or a tightening gains only once the root is solved again.
    pub fn on_preparing_task(&mut self, seconds: f64) {
        self.others.spend(seconds);
    }

    /// A tree that is behind the knots gains nothing.
    pub fn on_other_task(&mut self, seconds: f64, now: Rival) {
        if let Some(before) = self.rival.replace(now) {
            let by_tree = now.bound - before.bound.max(self.bound());
            self.others.add(by_tree.max(now.of_root - before.of_root), seconds);
        }
    }

    /// Whether they were ahead at a checkpoint, and can go on only after a solve of the root.
    pub fn awaits_root(&self) -> bool {
        !self.has_asked_for_account && self.is_leading()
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
            if model.knots.is_empty() {
                self.whole.root_bound = Some(account.bound);
            }
            self.regions = Regions::new(instance, model, account, point, self.regions.take());
            if let (Some(regions), Some(map)) = (&mut self.regions, &relaxed.gap_map) {
                regions.on_map(instance, map);
            }
        }
    }

    fn is_on_trial(&self, pace: &Pace) -> bool {
        let share = KNOTS_TRIAL_SHARE * 0.5f64.powi(self.misses);
        self.seconds + REGION_SECONDS <= share * (self.others.seconds + pace.round_seconds())
    }

    /// Whether the next slot is for a task with knots, which should gain `rate` in each of `seconds`.
    /// While they lead it goes to what gains faster, unless the other would have too little time.
    fn is_due(&self, turn: Turn, pace: &Pace, rate: f64, seconds: f64, gap: f64) -> bool {
        let round_seconds = pace.round_seconds();
        if !self.is_leading() {
            self.is_on_trial(pace)
        } else if rate > self.others.per_second(ROUND_PRIOR * gap, round_seconds) {
            self.do_others_have_their_slots(turn)
                || self.others.seconds.max(round_seconds)
                    > LEAST_TIME_SHARE * (self.seconds + seconds)
        } else {
            self.seconds <= LEAST_TIME_SHARE * self.others.seconds
        }
    }

    fn do_others_have_their_slots(&self, turn: Turn) -> bool {
        turn.busy.saturating_sub(self.in_flight()) as f64 >= LEAST_TIME_SHARE * turn.slots as f64
    }

    /// A slot with nothing to do waits for the next region to end, if another task would hold it for
    /// longer and those have their share.
    pub fn keeps_slot(&self, turn: Turn, pace: &Pace) -> bool {
        self.regions.as_ref().is_some_and(|regions| regions.in_flight() > 0)
            && pace.solve_seconds() > REGION_SECONDS
            && self.do_others_have_their_slots(turn)
    }

    pub fn next_task(&mut self, turn: Turn, pace: &Pace, model: &Model) -> Option<Task> {
        if let Some(task) = self.regions.as_mut()?.map_task(turn) {
            return Some(task);
        }
        // What regions gained during a solve of the root would be lost.
        let regions = self.regions.as_ref().filter(|_| !self.whole.is_solving())?;
        let (bound, is_idle) = (regions.bound(), regions.in_flight() == 0);
        let gap = turn.ledger.upper_bound().unwrap_or(stand_in_goal(bound)) - bound;
        let (root_bound, seconds_left) = (self.rival?.of_root, turn.ledger.seconds_left());
        let prospect = self.whole.prospect(regions, pace, root_bound, gap, seconds_left);

        let of_region = regions.gain_per_second();
        let faster = prospect.filter(|whole| whole.rate > of_region * regions_at_once(turn));
        let is_due = match faster {
            Some(whole) => {
                whole.is_urgent || self.is_due(turn, pace, whole.rate, whole.seconds, gap)
            }
            None => self.is_due(turn, pace, of_region, REGION_SECONDS, gap),
        };
        is_due.then_some(())?;
        if faster.is_none() {
            let task = self.regions.as_mut()?.region_task(turn, gap);
            if task.is_some() || !is_idle {
                return task;
            }
        }
        self.whole_task(turn, model, prospect?)
    }

    fn whole_task(&mut self, turn: Turn, model: &Model, mut prospect: Prospect) -> Option<Task> {
        let topology = turn.instance.topology(Lifting::Chordal);
        let knots = self.regions.as_ref()?.best_knots(turn.instance, prospect.work);
        prospect.work = knots.iter().map(|knot| work(topology, knot)).reduce(|a, b| a + b)?;
        self.whole.start(prospect);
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
                let (mut relaxed, before) = (relaxed.unwrap_or(Relaxed::NOTHING), self.bound());
                self.whole.on_ended(pace, relaxed.bound, seconds);
                self.bound = Some(before.max(relaxed.bound));
                let is_news = relaxed.bound > before && self.is_leading();
                self.misses = if is_news { 0 } else { self.misses + 1 };
                self.on_root(instance, &model, &mut relaxed);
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
}

/// They cover about half of a network at the most.
fn regions_at_once(turn: Turn) -> f64 {
    let buses = turn.instance.problem().network.buses.len();
    (buses / (2 * REGION_BUSES)).min(turn.slots).max(1) as f64
}
