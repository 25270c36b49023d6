//! MISOCPA+: rounds of cycle separation at the root, then branch and bound on the controls.
//!
//! Nodes are solved in waves and results are taken in the order of their tasks, so the bound does
//! not depend on the number of slots or on which task ends first.

use crate::cut_pool::uncovered_patches;
use crate::separation::Separation;
use crate::splits::{blind_split, control_splits, most_violated};
use crate::tree::{Node, Tree};
use crate::tuning::WAVE;
use crate::turn::{Ended, Step, TaskId, Turn};
use ropf_grid::options::PaperOptions;
use ropf_grid::outcome::Phase;
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::{Domain, Lifting};
use ropf_tasks::patch::Cut;
use ropf_tasks::point::RelaxedPoint;
use ropf_tasks::task::{Formulation, Model, Relaxed, Task, TaskResult};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PaperMethod {
    /// None if the problem's limits contradict each other.
    model: Option<Model>,
    rounds_left: u32,
    nodes_left: u32,
    tree: Tree,
    stage: Stage,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Stage {
    /// Solving a wave of nodes. While rounds are left, that is the root alone.
    Solving {
        to_start: u32,
        solved: BTreeMap<TaskId, Option<Relaxed>>,
        in_flight: u32,
    },
    Separating {
        separation: Separation,
        cuts: Vec<Cut>,
    },
    Finished,
}

impl PaperMethod {
    pub fn new(instance: &Instance, options: PaperOptions) -> Self {
        let domain = Domain::of(instance.problem(), instance.topology(Lifting::Buses));
        let formulation = Formulation::Paper { envelopes: options.envelopes };
        let model = domain.map(|domain| Model {
            knots: Vec::new(),
            formulation,
            domain: Arc::new(domain),
            cuts: Arc::default(),
        });
        let tree = Tree::new(if model.is_some() { f64::NEG_INFINITY } else { f64::INFINITY });
        let mut method = Self {
            model,
            rounds_left: options.rounds,
            nodes_left: options.max_nodes.max(1),
            tree,
            stage: Stage::Finished,
        };
        method.start_wave();
        method
    }

    pub fn next_task(&mut self, turn: Turn) -> Option<(Step, Task)> {
        match &mut self.stage {
            Stage::Solving { to_start: to_start @ 1.., in_flight, .. } => {
                *to_start -= 1;
                *in_flight += 1;
                let (model, parts) = (self.model.clone()?, self.tree.start(turn.id, 1));
                let step = if self.rounds_left > 0 { Step::BoundRoot } else { Step::Branch };
                // No cutoff, or the bound would depend on when each solution came.
                Some((
                    step,
                    Task::Relax { model, parts, cutoff: None, best: None, wants_account: false },
                ))
            }
            Stage::Separating { separation, .. } => {
                Some((Step::Separate, separation.next_task(turn)?))
            }
            _ => None,
        }
    }

    pub fn on_ended(&mut self, instance: &Instance, ended: Ended) {
        match &mut self.stage {
            Stage::Solving { to_start, solved, in_flight } => {
                solved.insert(
                    ended.id,
                    ended.result.and_then(TaskResult::into_relaxed).and_then(|mut all| all.pop()),
                );
                *in_flight -= 1;
                if *to_start == 0 && *in_flight == 0 {
                    let solved = std::mem::take(solved);
                    self.end_wave(instance, solved);
                }
            }
            Stage::Separating { separation, cuts } => {
                cuts.extend(separation.on_ended(ended).into_iter().map(|found| found.cut));
                if separation.is_over() {
                    let cuts = std::mem::take(cuts);
                    self.end_round(cuts);
                }
            }
            Stage::Finished => {}
        }
    }

    fn start_wave(&mut self) {
        let to_start = WAVE.min(self.nodes_left).min(self.tree.open_count() as u32);
        self.stage = match to_start > 0 && self.tree.can_improve() {
            true => Stage::Solving { to_start, solved: BTreeMap::new(), in_flight: 0 },
            false => Stage::Finished,
        };
    }

    fn end_wave(&mut self, instance: &Instance, solved: BTreeMap<TaskId, Option<Relaxed>>) {
        for (id, relaxed) in solved {
            let Relaxed { bound, point, .. } = relaxed.unwrap_or(Relaxed::NOTHING);
            for mut node in self.tree.finish(id) {
                node.bound = node.bound.max(bound);
                let mut separation = Separation::default();
                if let (Some(point), Some(model), 1..) = (&point, &self.model, self.rounds_left) {
                    separation.add(uncovered_patches(
                        instance.topology(Lifting::Buses),
                        model.formulation,
                        point,
                    ));
                }
                if !separation.is_over() {
                    self.tree = Tree::new(node.bound);
                    self.stage = Stage::Separating { separation, cuts: Vec::new() };
                    return;
                }
                self.rounds_left = 0;
                self.nodes_left -= 1;
                self.branch(instance, node, point.as_ref());
            }
        }
        self.start_wave();
    }

    fn end_round(&mut self, mut cuts: Vec<Cut>) {
        self.rounds_left = if cuts.is_empty() { 0 } else { self.rounds_left - 1 };
        cuts.sort_by(|a, b| a.0.nodes.cmp(&b.0.nodes));
        if let Some(model) = &mut self.model {
            Arc::make_mut(&mut model.cuts).extend(cuts);
        }
        self.start_wave();
    }

    fn branch(&mut self, instance: &Instance, node: Node, point: Option<&RelaxedPoint>) {
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Buses));
        let domain = self
            .model
            .as_ref()
            .and_then(|model| model.domain.narrowed(problem, topology, &node.narrowings));
        let split = domain.filter(|_| node.bound < f64::INFINITY).and_then(|domain| match point {
            Some(point) => most_violated(control_splits(problem, &domain, point)),
            None => blind_split(problem, &domain),
        });
        match split {
            Some(split) => self.tree.split(node, split),
            None => self.tree.close(node),
        }
    }

    pub fn lower_bound(&self) -> f64 {
        self.tree.lower_bound()
    }

    pub fn is_finished(&self) -> bool {
        matches!(self.stage, Stage::Finished)
    }

    pub fn phase(&self) -> Phase {
        match self.stage {
            Stage::Separating { .. } => Phase::Separating,
            _ if self.rounds_left > 0 || self.lower_bound() == f64::NEG_INFINITY => Phase::Relaxing,
            _ => Phase::Branching,
        }
    }
}
