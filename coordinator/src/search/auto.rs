//! The default method: a strong relaxation, tightened while that pays, then branch and bound.

use super::branching::{blind_split, control_splits, most_violated, spatial_splits};
use super::ledger::Ledger;
use super::tightening::{Round, Yields};
use super::tree::{Node, Tree};
use super::{Ended, Turn};
use ropf_common::knob;
use ropf_common::lifted::{Domain, Lifting};
use ropf_common::outcome::Phase;
use ropf_common::problem::Instance;
use ropf_common::task::{
    Formulation, Model, Relaxed, RelaxedPoint, Target, Task, TaskResult, Tightened,
};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct AutoMethod {
    /// Holds every feasible point that costs less than `outside_bound`. None if there is none.
    domain: Option<Arc<Domain>>,
    outside_bound: f64,
    root_bound: f64,
    to_relax: Vec<Formulation>,
    relaxing: usize,
    round: Round,
    rounds: u32,
    yields: Yields,
    tree: Option<Tree>,
}

impl AutoMethod {
    pub(super) fn new(instance: &Instance) -> Self {
        let domain = Domain::of(instance.problem(), instance.topology(Lifting::Chordal));
        Self {
            domain: domain.map(Arc::new),
            outside_bound: f64::INFINITY,
            root_bound: f64::NEG_INFINITY,
            to_relax: vec![Formulation::Cliques, Formulation::Pairs],
            relaxing: 0,
            round: Round::default(),
            rounds: 0,
            yields: Yields::default(),
            tree: None,
        }
    }

    pub(super) fn next_task(&mut self, turn: Turn) -> Option<Task> {
        let domain = self.domain.clone()?;
        let model =
            |formulation| Model { formulation, domain: domain.clone(), cuts: Arc::default() };
        if let Some(tree) = &mut self.tree {
            return tree.can_improve().then(|| Task::Relax {
                model: model(Formulation::Cliques),
                parts: tree.start(turn.id, 1),
            });
        }
        if let Some(target) = self.round.pop(turn.instance.problem(), &domain) {
            return Some(Task::Tighten {
                model: model(Formulation::Cliques),
                cutoff: turn.ledger.cutoff(),
                targets: vec![target],
            });
        }
        let formulation = self.to_relax.pop()?;
        self.relaxing += 1;
        Some(Task::Relax { model: model(formulation), parts: vec![Vec::new()] })
    }

    pub(super) fn on_ended(&mut self, instance: &Instance, ledger: &Ledger, ended: Ended) {
        match (ended.task, ended.result) {
            (Task::Tighten { targets, cutoff, .. }, Some(TaskResult::Tightened(found))) => {
                self.on_tightened(instance, &targets, cutoff, found)
            }
            (Task::Relax { model, .. }, result) => {
                let mut results = result.and_then(TaskResult::into_relaxed).unwrap_or_default();
                if let Some(tree) = &mut self.tree {
                    for (k, mut node) in tree.finish(ended.id).into_iter().enumerate() {
                        node.bound =
                            node.bound.max(results.get(k).map_or(f64::NEG_INFINITY, |r| r.bound));
                        self.branch(
                            instance,
                            ledger,
                            node,
                            results.get(k).and_then(|r| r.point.as_ref()),
                        );
                    }
                } else {
                    self.on_root(instance, ledger, model.formulation, results.pop());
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
        relaxed: Option<Relaxed>,
    ) {
        let Relaxed { bound, point } =
            relaxed.unwrap_or(Relaxed { bound: f64::NEG_INFINITY, point: None });
        self.root_bound = self.root_bound.max(bound);
        if knob("X_ALOG", 0.0) > 0.0 {
            eprintln!(
                "{:.2}s round {} bound {:.4} gap {:.4}",
                ledger.seconds,
                self.rounds,
                bound,
                ledger.upper_bound().map_or(0.0, |u| 100.0 * (u - bound) / u)
            );
        }
        if formulation != Formulation::Cliques {
            return;
        }
        let Some(domain) = &self.domain else { return };
        self.rounds += 1;
        match point {
            Some(point) if self.rounds <= knob("X_ROUNDS", 1e6) as u32 => {
                self.yields.recover();
                self.round = Round::new(
                    instance.problem(),
                    instance.topology(Lifting::Chordal),
                    domain,
                    &point,
                    &self.yields,
                    knob("X_K", 16.0) as usize,
                );
                self.to_relax.push(formulation);
            }
            _ => self.tree = Some(Tree::new(self.root_bound)),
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
        let Some(before) = self.domain.take() else { return };
        self.outside_bound = self.outside_bound.min(cutoff.unwrap_or(f64::INFINITY));
        let Some(after) =
            before.narrowed(problem, topology, &found.narrowings).filter(|_| !found.is_empty)
        else {
            return;
        };
        for &target in targets {
            let [old, new] =
                [&*before, &after].map(|domain| domain.range(problem, target.quantity));
            if knob("X_ALOG", 0.0) > 1.0 {
                eprintln!(
                    "   {:?} {:?} [{:.4} {:.4}] -> [{:.4} {:.4}]",
                    target.quantity, target.side, old.min, old.max, new.min, new.max
                );
            }
            self.yields.on_tightened(target, (1.0 - new.width() / old.width()).max(0.0));
        }
        found.points.iter().for_each(|point| self.round.on_point(topology, point));
        self.domain = Some(Arc::new(after));
    }

    fn branch(
        &mut self,
        instance: &Instance,
        ledger: &Ledger,
        node: Node,
        point: Option<&RelaxedPoint>,
    ) {
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
        let domain = self
            .domain
            .as_ref()
            .and_then(|domain| domain.narrowed(problem, topology, &node.narrowings));
        let is_open = node.bound < ledger.cutoff().unwrap_or(f64::INFINITY);
        let split = domain.filter(|_| is_open).and_then(|domain| match point {
            Some(point) => most_violated(control_splits(problem, &domain, point))
                .filter(|s| s.violation > knob("X_CV", 0.05))
                .or_else(|| most_violated(spatial_splits(problem, topology, &domain, point))),
            None => blind_split(problem, &domain),
        });
        let Some(tree) = &mut self.tree else { return };
        if knob("X_ALOG", 0.0) > 1.0 {
            eprintln!(
                "   node {:.4} depth {} {:?}",
                node.bound,
                node.narrowings.len(),
                split.as_ref().map(|s| (s.halves[0], s.violation))
            );
        }
        match split {
            Some(split) => tree.split(node, split.halves),
            None => tree.close(node),
        }
    }

    pub(super) fn lower_bound(&self) -> f64 {
        let inside = match (&self.domain, &self.tree) {
            (None, _) => f64::INFINITY,
            (_, Some(tree)) => tree.lower_bound(),
            (_, None) => self.root_bound,
        };
        inside.min(self.outside_bound)
    }

    pub(super) fn is_finished(&self) -> bool {
        self.domain.is_none()
            || self.tree.as_ref().is_some_and(|tree| !tree.can_improve() && !tree.is_waiting())
    }

    pub(super) fn phase(&self) -> Phase {
        match (&self.tree, self.rounds) {
            (Some(_), _) => Phase::Branching,
            (None, 0) => Phase::Relaxing,
            (None, _) => Phase::Tightening,
        }
    }
}
