//! The default method:
//!
//! ```text
//! bound the root
//! until the gap is closed:
//!     find where the gap lies
//!     there, in parallel: separate cuts and tighten limits
//!     bound the root again
//!     if that no longer pays: branch
//! all the while: raise a bound of the root with knots, for as long as that proves most
//! ```
//!
//! [`AutoMethod::begin_round`] is the body of the loop, and [`AutoMethod::next_step`] hands it out
//! a slot at a time. The tree's nodes gain from every later round too.

use crate::brancher::Brancher;
use crate::cut_pool::{CutPool, uncovered_patches};
use crate::knots::{Knots, Rival};
use crate::ledger::Ledger;
use crate::pace::Pace;
use crate::rises::{Rises, is_much_narrower};
use crate::root::Root;
use crate::separation::Separation;
use crate::tightening::{Round, Yields};
use crate::turn::{Ended, Step, TaskId, Turn};
use ropf_grid::outcome::Phase;
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::{Domain, Lifting};
use ropf_tasks::point::RelaxedPoint;
use ropf_tasks::task::{Formulation, Model, Reach, Relaxed, Task, TaskResult};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AutoMethod {
    /// Holds every feasible point that costs less than `outside_bound`. None if there is none.
    domain: Option<Arc<Domain>>,
    outside_bound: f64,
    /// The strongest formulation that the solver copes with.
    formulation: Formulation,
    root: Root,
    pace: Pace,
    separation: Separation,
    pool: CutPool,
    round: Round,
    yields: Yields,
    brancher: Brancher,
    #[serde(default)]
    rises: Rises,
    #[serde(default)]
    knots: Knots,
}

impl AutoMethod {
    pub fn new(instance: &Instance) -> Self {
        let domain = Domain::of(instance.problem(), instance.topology(Lifting::Chordal));
        Self {
            domain: domain.map(Arc::new),
            outside_bound: f64::INFINITY,
            formulation: Formulation::Cliques,
            root: Root::new(),
            pace: Pace::default(),
            separation: Separation::default(),
            pool: CutPool::default(),
            round: Round::default(),
            yields: Yields::default(),
            brancher: Brancher::default(),
            rises: Rises::default(),
            knots: Knots::default(),
        }
    }

    /// Plans all that follows from a solve of the root, which gave `point`.
    fn begin_round(&mut self, instance: &Instance, point: Option<&RelaxedPoint>) {
        self.round = Round::default();
        if let Some(point) = point {
            self.find_where_the_gap_lies(instance, point);
        }
        let can_strengthen = !self.is_round_over();
        if self.root.should_retry(point.is_some()) || can_strengthen {
            self.root.solve_again(self.formulation);
        }
        if !(can_strengthen && self.pace.do_rounds_pay()) {
            self.brancher.begin_turn(self.root.bound(), &self.pace);
        }
    }

    /// What the next free slot is for, if the knots do not take it.
    fn next_step(&self) -> Option<Step> {
        let is_root_due = self.is_round_over() && !self.brancher.is_mid_turn();
        let steps = [
            (Step::BoundRoot, self.root.is_waiting() && self.knots.awaits_root()),
            (Step::Separate, self.separation.is_waiting()),
            (Step::Branch, self.brancher.has_turn() && self.brancher.can_grow()),
            (Step::Tighten, !self.round.is_over()),
            (Step::BoundRoot, self.root.is_waiting() && is_root_due),
        ];
        let planned = steps.into_iter().find_map(|(step, is_ready)| is_ready.then_some(step));
        planned.or_else(|| self.spare_step())
    }

    /// A slot that would wait for the others goes on past the end of the round or of the turn.
    fn spare_step(&self) -> Option<Step> {
        match self.round.has_prospects() {
            true => Some(Step::Tighten),
            false => self.brancher.can_grow().then_some(Step::Branch),
        }
    }

    pub fn next_task(&mut self, turn: Turn) -> Option<(Step, Task)> {
        let (formulation, domain) = (self.formulation, self.domain.clone()?);
        self.round.drop_spent(turn.instance.problem(), &domain);
        let model = Model { formulation, domain, cuts: self.pool.cuts(), knots: Vec::new() };
        if let Some(task) = self.knots.next_task(turn, &self.pace, &model) {
            return Some((Step::Knot, task));
        }
        if !self.pace.has_begun() && self.next_step().is_none() {
            return Some((Step::Knot, self.knots.layout_task(turn, &model)?));
        }
        let step = self.next_step().filter(|_| !self.knots.keeps_slot(turn, &self.pace))?;
        let task = match step {
            Step::BoundRoot => {
                let wants_account =
                    self.knots.asks_for_account(turn, &self.pace, self.root.bound());
                self.root.next_task(turn, model, wants_account)?
            }
            Step::Knot => unreachable!("knots have their own share of the slots"),
            Step::Separate => self.separation.next_task(turn)?,
            Step::Tighten => self.tightening_task(turn, model),
            Step::Branch => self.brancher.next_task(turn, model, self.pace.batch())?,
        };
        Some((step, task))
    }

    pub fn on_ended(&mut self, instance: &Instance, ledger: &Ledger, step: Step, ended: Ended) {
        let seconds = ended.seconds;
        if step != Step::Knot {
            self.take_note(&ended);
        }
        match step {
            Step::Knot => return self.knots.on_ended(instance, &self.pace, ended),
            Step::BoundRoot => self.on_root(instance, ledger, ended),
            Step::Separate => self.pool.add(self.separation.on_ended(ended)),
            Step::Tighten => self.on_tightened(instance, ended),
            Step::Branch => self.brancher.on_ended(instance, ledger.cutoff(), ended),
        }
        if matches!(step, Step::Separate | Step::Tighten) {
            self.knots.on_preparing_task(seconds);
        } else if self.pace.has_begun() {
            let rival = Rival { of_root: self.root.bound(), bound: self.plain_bound() };
            self.knots.on_other_task(seconds, rival);
        }
    }

    fn find_where_the_gap_lies(&mut self, instance: &Instance, point: &RelaxedPoint) {
        let (Some(domain), topology) = (&self.domain, instance.topology(Lifting::Chordal)) else {
            return;
        };
        self.pool.retire_slack_cuts(topology, point);
        self.separation.add(uncovered_patches(topology, self.formulation, point));
        self.yields.recover();
        self.round = Round::new(instance, domain, point, &self.yields, self.pace.round_size());
    }

    fn is_round_over(&self) -> bool {
        self.round.is_over() && self.separation.is_over()
    }

    fn tightening_task(&mut self, turn: Turn, model: Model) -> Task {
        let targets = self.round.take(turn.instance.problem(), &model.domain, self.pace.batch());
        Task::Tighten { model, reach: Reach::Whole { cutoff: turn.ledger.cutoff() }, targets }
    }

    /// Of what a task shows whether it is the root's or a node's.
    fn take_note(&mut self, ended: &Ended) {
        match (&ended.task, &ended.result) {
            (Task::Relax { model, parts, .. }, _) if model.formulation == self.formulation => {
                self.pace.on_solved(ended.seconds / parts.len() as f64, ended.slots);
            }
            // Dearer points may now be cut off.
            (Task::Tighten { reach: Reach::Whole { cutoff: Some(cutoff) }, .. }, Some(_)) => {
                self.outside_bound = self.outside_bound.min(*cutoff);
            }
            _ => {}
        }
    }

    fn on_root(&mut self, instance: &Instance, ledger: &Ledger, ended: Ended) {
        let Task::Relax { model, .. } = ended.task else { return };
        let (formulation, solved_over) = (model.formulation, model.domain.clone());
        let relaxed = ended.result.and_then(|result| result.into_relaxed()?.pop());
        let mut relaxed = relaxed.unwrap_or(Relaxed::NOTHING);
        let (before, has_failed) = (self.root.bound(), self.root.has_failed(&relaxed));
        self.root.on_solved(relaxed.bound);
        if relaxed.bound == f64::INFINITY {
            self.domain = None;
        }
        self.rises.on_root(relaxed.bound, &relaxed.rises);
        self.narrow_by_prices(instance, ledger);
        if formulation != self.formulation || self.domain.is_none() {
            return;
        }
        if has_failed && !self.pace.has_begun() && formulation == Formulation::Cliques {
            self.formulation = Formulation::Pairs;
            return self.root.solve_again(Formulation::Pairs);
        }
        if self.domain.as_ref().is_some_and(|now| is_much_narrower(now, &solved_over)) {
            return self.root.solve_again(formulation);
        }
        self.knots.on_root(instance, &model, &mut relaxed);
        self.pace.on_round(before, self.root.bound(), ledger.upper_bound());
        self.begin_round(instance, relaxed.point.as_ref());
    }

    /// No soft limit can be passed by more than the gap would pay for.
    pub fn narrow_by_prices(&mut self, instance: &Instance, ledger: &Ledger) {
        let Some((cutoff, narrowings)) = self.rises.take_narrowings(ledger.cutoff()) else {
            return;
        };
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
        self.outside_bound = self.outside_bound.min(cutoff);
        let narrowed = |domain: Arc<Domain>| domain.narrowed(problem, topology, &narrowings);
        self.domain = self.domain.take().and_then(narrowed).map(Arc::new);
    }

    fn on_tightened(&mut self, instance: &Instance, ended: Ended) {
        let (Task::Tighten { targets, .. }, Some(TaskResult::Tightened(found))) =
            (ended.task, ended.result)
        else {
            return;
        };
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
        let Some(before) = self.domain.take().filter(|_| !found.is_empty) else { return };
        let Some(after) = before.narrowed(problem, topology, &found.narrowings) else { return };
        for target in targets {
            let [old, new] =
                [&*before, &after].map(|domain| domain.range(problem, target.quantity));
            self.yields.on_tightened(target, old, new);
        }
        found.points.iter().for_each(|point| self.round.on_point(topology, point));
        self.domain = Some(Arc::new(after));
    }

    pub fn is_in_tree(&self, id: TaskId) -> bool {
        self.brancher.has_started(id)
    }

    /// What is proven of the domain without knots.
    pub fn plain_bound(&self) -> f64 {
        self.root.bound().max(self.brancher.lower_bound())
    }

    pub fn lower_bound(&self) -> f64 {
        match self.domain {
            Some(_) => self.plain_bound().max(self.knots.bound()).min(self.outside_bound),
            None => self.outside_bound,
        }
    }

    pub fn is_finished(&self) -> bool {
        let is_spent = self.root.is_finished() && self.brancher.is_finished();
        self.domain.is_none() || (is_spent && self.knots.in_flight() == 0)
    }

    pub fn phase(&self) -> Phase {
        if !self.pace.has_begun() {
            Phase::Relaxing
        } else if self.brancher.lower_bound() > self.root.bound().max(self.knots.bound()) {
            Phase::Branching
        } else {
            Phase::Tightening
        }
    }
}
