//! The default method: a strong relaxation, tightened in rounds, and branch and bound for what
//! tightening cannot do.
//!
//! A round solves the relaxation at the root and tightens the limits on which its bound depends
//! most. While rounds pay, they get all the work. After that each is followed by a turn of the
//! tree, whose nodes gain from every later tightening too.

use super::brancher::Brancher;
use super::ledger::Ledger;
use super::tightening::{Round, Yields};
use super::{Ended, Turn};
use ropf_common::interval::Interval;
use ropf_common::lifted::{Domain, Lifting};
use ropf_common::outcome::Phase;
use ropf_common::problem::Instance;
use ropf_common::task::{Formulation, Model, Relaxed, Target, Task, TaskResult, Tightened};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The least number of tightenings in a round.
const ROUND: usize = 16;
/// A round pays if it closes this share of the gap.
const PAYING_SHARE: f64 = 0.04;
/// Quick solves are batched to about this long, so that a round trip to a worker is small beside it.
const BATCH_SECONDS: f64 = 0.02;
const MAX_BATCH: f64 = 4.0;
const ROOT_ATTEMPTS: u32 = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct AutoMethod {
    /// Holds every feasible point that costs less than `outside_bound`. None if there is none.
    domain: Option<Arc<Domain>>,
    outside_bound: f64,
    /// The strongest formulation that the solver copes with.
    formulation: Formulation,
    root: Root,
    round: Round,
    yields: Yields,
    brancher: Brancher,
    solve_seconds: f64,
}

/// The relaxation over the whole domain.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Root {
    bound: f64,
    /// To be solved once the round's tightenings have started, the last first.
    waiting: Vec<Formulation>,
    in_flight: usize,
    rounds: u32,
    /// Solves in a row that gave no point to choose limits by.
    failures: u32,
    /// A running mean of the share of the gap that a round closes.
    closing_share: f64,
}

impl AutoMethod {
    pub(super) fn new(instance: &Instance) -> Self {
        let domain = Domain::of(instance.problem(), instance.topology(Lifting::Chordal));
        let waiting = vec![Formulation::Cliques, Formulation::Pairs];
        Self {
            domain: domain.map(Arc::new),
            outside_bound: f64::INFINITY,
            formulation: Formulation::Cliques,
            root: Root {
                bound: f64::NEG_INFINITY,
                waiting,
                in_flight: 0,
                rounds: 0,
                failures: 0,
                closing_share: PAYING_SHARE,
            },
            round: Round::default(),
            yields: Yields::default(),
            brancher: Brancher::default(),
            solve_seconds: f64::INFINITY,
        }
    }

    pub(super) fn next_task(&mut self, turn: Turn) -> Option<Task> {
        let domain = self.domain.clone()?;
        let model =
            |formulation| Model { formulation, domain: domain.clone(), cuts: Arc::default() };
        let batch = (BATCH_SECONDS / self.solve_seconds).clamp(1.0, MAX_BATCH) as usize;

        if self.brancher.has_turn()
            && let Some(parts) = self.brancher.start(turn, batch)
        {
            return Some(Task::Relax { model: model(self.formulation), parts });
        }
        if self.round.is_over()
            && !self.brancher.is_mid_turn()
            && let Some(formulation) = self.root.waiting.pop()
        {
            self.root.in_flight += 1;
            return Some(Task::Relax { model: model(formulation), parts: vec![Vec::new()] });
        }
        // Slots that would wait for the root or the tree go on with the round's next best limits.
        let targets = self.round.take(turn.instance.problem(), &domain, batch);
        if !targets.is_empty() {
            return Some(Task::Tighten {
                model: model(self.formulation),
                cutoff: turn.ledger.cutoff(),
                targets,
            });
        }
        if !self.root.waiting.is_empty() && !self.brancher.is_mid_turn() {
            return self.next_task(turn);
        }
        let parts = self.brancher.start(turn, batch)?;
        Some(Task::Relax { model: model(self.formulation), parts })
    }

    pub(super) fn on_ended(&mut self, instance: &Instance, ledger: &Ledger, ended: Ended) {
        let Ended { id, task, result, seconds, slots } = ended;
        match task {
            Task::Tighten { targets, cutoff, .. } => {
                self.solve_seconds = seconds / targets.len() as f64;
                if let Some(TaskResult::Tightened(found)) = result {
                    self.on_tightened(instance, &targets, cutoff, found);
                }
            }
            Task::Relax { model, parts } => {
                let mut results = result.and_then(TaskResult::into_relaxed).unwrap_or_default();
                if self.brancher.owns(id) {
                    self.solve_seconds = seconds / parts.len() as f64;
                    self.brancher.on_solved(instance, &model.domain, ledger.cutoff(), id, results);
                } else {
                    self.on_root(
                        instance,
                        ledger,
                        model.formulation,
                        results.pop().unwrap_or(Relaxed::NOTHING),
                        slots,
                    );
                }
            }
            _ => {}
        }
    }

    fn on_root(
        &mut self,
        instance: &Instance,
        ledger: &Ledger,
        formulation: Formulation,
        relaxed: Relaxed,
        slots: usize,
    ) {
        let before = self.root.bound;
        self.root.bound = before.max(relaxed.bound);
        self.root.in_flight -= 1;
        if self.root.bound == f64::INFINITY {
            self.domain = None;
        }
        let Some(domain) = self.domain.as_ref().filter(|_| formulation == self.formulation) else {
            return;
        };
        // Cliques only add constraints, so a much lower bound is the solver's failure.
        let has_failed = relaxed.point.is_none() || relaxed.bound < before - 0.01 * before.abs();
        if has_failed && self.root.rounds == 0 && formulation == Formulation::Cliques {
            self.formulation = Formulation::Pairs;
            self.root.waiting = vec![Formulation::Pairs];
            return;
        }

        let solves = ROUND.max(2 * slots);
        let gain =
            if self.root.rounds > 0 && before.is_finite() { self.root.bound - before } else { 0.0 };
        if self.root.rounds > 0 {
            let goal = ledger.upper_bound().unwrap_or(before + 0.1 * before.abs());
            let share = Interval::new(0.0, 1.0).nearest(gain / (goal - before));
            self.root.closing_share = self.root.closing_share.midpoint(share);
        }
        self.root.rounds += 1;
        self.yields.recover();
        let has_point = relaxed.point.is_some();
        self.round = relaxed.point.map_or_else(Round::default, |point| {
            Round::new(instance, domain, &point, &self.yields, solves)
        });
        self.root.failures = if has_point { 0 } else { self.root.failures + 1 };
        if !self.round.is_over() || (1..ROOT_ATTEMPTS).contains(&self.root.failures) {
            self.root.waiting.push(formulation);
        }
        if self.root.closing_share < PAYING_SHARE || self.round.is_over() {
            self.brancher.begin_turn(self.root.bound, gain / solves as f64, solves);
        }
    }

    fn on_tightened(
        &mut self,
        instance: &Instance,
        targets: &[Target],
        cutoff: Option<f64>,
        found: Tightened,
    ) {
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
        self.outside_bound = self.outside_bound.min(cutoff.unwrap_or(f64::INFINITY));
        let Some(before) = self.domain.take().filter(|_| !found.is_empty) else { return };
        let Some(after) = before.narrowed(problem, topology, &found.narrowings) else { return };
        for &target in targets {
            let [old, new] =
                [&*before, &after].map(|domain| domain.range(problem, target.quantity));
            self.yields.on_tightened(target, 1.0 - new.width() / old.width());
        }
        found.points.iter().for_each(|point| self.round.on_point(topology, point));
        self.domain = Some(Arc::new(after));
    }

    pub(super) fn lower_bound(&self) -> f64 {
        match self.domain {
            Some(_) => self.root.bound.max(self.brancher.lower_bound()).min(self.outside_bound),
            None => self.outside_bound,
        }
    }

    pub(super) fn is_finished(&self) -> bool {
        self.domain.is_none()
            || (self.root.waiting.is_empty()
                && self.root.in_flight == 0
                && self.brancher.is_finished())
    }

    pub(super) fn phase(&self) -> Phase {
        match self.root.rounds {
            0 => Phase::Relaxing,
            _ if self.brancher.lower_bound() > self.root.bound => Phase::Branching,
            _ => Phase::Tightening,
        }
    }
}
