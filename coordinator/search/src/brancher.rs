//! The default method's tree: how much work it gets, and what becomes of each node.

use crate::pace::{Pace, stand_in_goal};
use crate::pseudo_costs::PseudoCosts;
use crate::splits::{Split, blind_split, control_splits, spatial_splits, widest_voltage_split};
use crate::tightening::Round;
use crate::tree::{Node, Tree};
use crate::tuning::{
    FUTILE_SPLIT, LONGEST_TURN, MAX_OPEN_NODES, MOST_FUTILE_TRIES, NODE_PAYING_SHARE, NODE_ROUND,
    SHORTEST_TURN, WEAK_SPLIT,
};
use crate::turn::{Ended, TaskId, Turn};
use ropf_grid::problem::Problem;
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::{Domain, Lifting, Narrowing, Quantity};
use ropf_tasks::point::RelaxedPoint;
use ropf_tasks::task::{Model, Reach, Relaxed, Task, TaskResult, Tightened};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Brancher {
    tree: Option<Tree>,
    /// What the trees before this one proved.
    earlier_bound: Option<f64>,
    /// Splits of this tree on a control that had not been split before.
    first_tries: u32,
    /// Those of them that gained next to nothing.
    #[serde(default)]
    futile_tries: u32,
    /// Nodes are tightened only in a tree that knows which controls matter.
    has_restarted: bool,
    turn: TreeTurn,
    pseudo_costs: PseudoCosts,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct TreeTurn {
    nodes: usize,
    nodes_left: usize,
    bound_at_start: f64,
    first_tries: u32,
}

impl Brancher {
    /// Gives the tree a longer turn than its last if that gained more per solve than tightening did.
    pub fn begin_turn(&mut self, root_bound: f64, pace: &Pace) {
        let (tightening_gain, round) = (pace.gain_per_solve(), pace.round_size());
        let gain = (self.tree_bound() - self.turn.bound_at_start) / self.turn.nodes as f64;
        let nodes = match self.tree {
            Some(_) if gain >= tightening_gain => 2 * self.turn.nodes,
            Some(_) => self.turn.nodes / 2,
            None => round,
        };
        // Most first tries at a control gain nothing and double the tree. After a few such, or once
        // they are over or the root has caught up, the old tree would only multiply the work.
        let has_learnt = self.first_tries > 1 && self.turn.first_tries == 0;
        let is_bloated = has_learnt || self.futile_tries >= MOST_FUTILE_TRIES;
        let is_spent =
            |tree: &Tree| (is_bloated || tree.lower_bound() < root_bound) && !tree.is_waiting();
        if self.tree.as_ref().is_none_or(is_spent) {
            self.earlier_bound = Some(self.lower_bound());
            (self.first_tries, self.futile_tries) = (0, 0);
            self.has_restarted |= has_learnt;
            self.tree = Some(Tree::new(root_bound));
        }
        let [least, most] =
            [SHORTEST_TURN, LONGEST_TURN].map(|rounds| (rounds * round as f64) as usize);
        let nodes = nodes.clamp(least, most);
        self.turn = TreeTurn {
            nodes,
            nodes_left: nodes,
            bound_at_start: self.tree_bound(),
            first_tries: 0,
        };
    }

    pub fn has_turn(&self) -> bool {
        self.turn.nodes_left > 0
    }

    pub fn is_mid_turn(&self) -> bool {
        self.has_turn() && self.tree.as_ref().is_some_and(Tree::is_waiting)
    }

    pub fn can_grow(&self) -> bool {
        let can_grow = |tree: &Tree| tree.can_improve() && tree.open_count() < MAX_OPEN_NODES;
        self.tree.as_ref().is_some_and(can_grow)
    }

    /// Only while the tree can grow.
    pub fn next_task(&mut self, turn: Turn, model: Model, batch: usize) -> Option<Task> {
        let tree = self.tree.as_mut()?;
        let task = match tree.start_tightening(turn.id) {
            Some(node) => {
                let (problem, topology) =
                    (turn.instance.problem(), turn.instance.topology(Lifting::Chordal));
                // The root's domain holds the node's, so it serves if that has since become empty.
                let domain = model
                    .domain
                    .narrowed(problem, topology, &node.narrowings)
                    .map_or_else(|| model.domain.clone(), Arc::new);
                Task::Tighten {
                    model: Model { domain, ..model },
                    reach: Reach::Whole { cutoff: turn.ledger.cutoff() },
                    targets: node.targets.clone(),
                }
            }
            None => {
                let count = batch.min(tree.open_count().div_ceil(turn.slots.max(1)));
                Task::Relax {
                    model,
                    parts: tree.start(turn.id, count),
                    cutoff: turn.ledger.cutoff(),
                    best: None,
                    wants_account: false,
                }
            }
        };
        self.turn.nodes_left = self.turn.nodes_left.saturating_sub(task.size());
        Some(task)
    }

    /// The nodes of a task that has failed keep the bounds that they had.
    pub fn on_ended(&mut self, instance: &Instance, cutoff: Option<f64>, ended: Ended) {
        let Ended { id, task, result, .. } = ended;
        match task {
            Task::Relax { model, .. } => {
                let results = result.and_then(TaskResult::into_relaxed).unwrap_or_default();
                self.on_solved(instance, &model.domain, cutoff, id, results);
            }
            Task::Tighten { model, reach: Reach::Whole { cutoff }, .. } => {
                let found = match result {
                    Some(TaskResult::Tightened(found)) => found,
                    _ => Tightened::default(),
                };
                self.on_tightened(instance.problem(), &model.domain, cutoff, id, found);
            }
            _ => {}
        }
    }

    fn on_tightened(
        &mut self,
        problem: &Problem,
        domain: &Domain,
        cutoff: Option<f64>,
        id: TaskId,
        found: Tightened,
    ) {
        let Some(tree) = &mut self.tree else { return };
        let Some(mut node) = tree.finish(id).pop() else { return };
        let Tightened { narrowings, is_empty, .. } = found;
        if is_empty {
            node.bound = node.bound.max(cutoff.unwrap_or(f64::INFINITY));
            return tree.close(node);
        }
        node.yields.recover();
        for target in std::mem::take(&mut node.targets) {
            let range = domain.range(problem, target.quantity);
            let is_its =
                |new: &&Narrowing| (new.quantity, new.side) == (target.quantity, target.side);
            let left =
                narrowings.iter().find(is_its).map_or(range, |new| range.intersect(new.allowed()));
            node.yields.on_tightened(target, range, left);
        }
        node.tighten(narrowings);
        tree.reopen(node);
    }

    pub fn has_started(&self, id: TaskId) -> bool {
        self.tree.as_ref().is_some_and(|tree| tree.has_started(id))
    }

    fn on_solved(
        &mut self,
        instance: &Instance,
        domain: &Domain,
        cutoff: Option<f64>,
        id: TaskId,
        results: Vec<Relaxed>,
    ) {
        let Some(mut tree) = self.tree.take() else { return };
        let results = results.into_iter().chain(std::iter::repeat(Relaxed::NOTHING));
        for (mut node, Relaxed { bound, point, .. }) in tree.finish(id).into_iter().zip(results) {
            let goal = cutoff.unwrap_or(stand_in_goal(node.bound));
            let gain = bound.min(goal) - node.bound;
            self.learn(&node, gain, goal - node.bound);
            node.bound = node.bound.max(bound);
            let gap = goal - node.bound;
            let is_open = node.bound < cutoff.unwrap_or(f64::INFINITY);
            let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
            let Some(domain) =
                is_open.then(|| domain.narrowed(problem, topology, &node.narrowings)).flatten()
            else {
                tree.close(node);
                continue;
            };
            if let Some(point) =
                point.as_ref().filter(|_| self.is_worth_tightening(&node, gain / gap))
            {
                node.targets = Round::new(instance, &domain, point, &node.yields, NODE_ROUND)
                    .take(problem, &domain, NODE_ROUND);
            }
            if !node.targets.is_empty() {
                tree.reopen(node);
            } else if let Some(split) = self.best_split(instance, &domain, point.as_ref(), gap) {
                tree.split(node, split);
            } else {
                tree.close(node);
            }
        }
        self.tree = Some(tree);
    }

    /// Tightening adds to the work where splitting doubles it. So a node is tightened when its split
    /// gained little, and again for as long as that pays. `share` is the last gain over the gap.
    fn is_worth_tightening(&self, node: &Node, share: f64) -> bool {
        let is_fresh_from_split = node.fresh_split().is_some();
        self.has_restarted
            && !node.narrowings.is_empty()
            && if is_fresh_from_split { share < WEAK_SPLIT } else { share > NODE_PAYING_SHARE }
    }

    fn learn(&mut self, node: &Node, gain: f64, gap: f64) {
        if let Some((half, violation)) = node.fresh_split().filter(|_| gain.is_finite()) {
            let is_new = self.pseudo_costs.learn(half, gain.max(0.0) / violation);
            let is_first_try = is_new && matches!(half.quantity, Quantity::Setting(_));
            self.futile_tries += u32::from(is_first_try && gain < FUTILE_SPLIT * gap);
            self.first_tries += u32::from(is_first_try);
            self.turn.first_tries += u32::from(is_first_try);
        }
    }

    fn best_split(
        &self,
        instance: &Instance,
        domain: &Domain,
        point: Option<&RelaxedPoint>,
        gap: f64,
    ) -> Option<Split> {
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));

        let Some(point) = point else {
            return blind_split(problem, domain).or_else(|| widest_voltage_split(domain));
        };
        let mut splits = control_splits(problem, domain, point);
        splits.extend(spatial_splits(problem, topology, domain, point));
        self.pseudo_costs.best(&problem.controls, splits, gap)
    }

    pub fn lower_bound(&self) -> f64 {
        self.tree_bound().max(self.earlier_bound.unwrap_or(f64::NEG_INFINITY))
    }

    fn tree_bound(&self) -> f64 {
        self.tree.as_ref().map_or(f64::NEG_INFINITY, Tree::lower_bound)
    }

    pub fn is_finished(&self) -> bool {
        !self.can_grow() && !self.tree.as_ref().is_some_and(Tree::is_waiting)
    }
}
