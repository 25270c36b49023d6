//! The default method's relaxation over the whole domain.

use crate::tuning::{FAILED_BOUND_SHARE, ROOT_ATTEMPTS};
use crate::turn::Turn;
use ropf_tasks::task::{Formulation, Model, Relaxed, Task};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Root {
    bound: f64,
    /// To be solved once the round's other tasks have started, the last first.
    waiting: Vec<Formulation>,
    in_flight: usize,
    /// Solves in a row that gave no point to work from.
    failures: u32,
}

impl Root {
    /// The pairs give a first bound quickly, and the cliques a strong one.
    pub fn new() -> Self {
        let waiting = vec![Formulation::Cliques, Formulation::Pairs];
        Self { bound: f64::NEG_INFINITY, waiting, in_flight: 0, failures: 0 }
    }

    pub fn bound(&self) -> f64 {
        self.bound
    }

    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn is_finished(&self) -> bool {
        self.waiting.is_empty() && self.in_flight == 0
    }

    pub fn next_task(&mut self, turn: Turn, model: Model, wants_account: bool) -> Option<Task> {
        let model = Model { formulation: self.waiting.pop()?, ..model };
        self.in_flight += 1;
        let best =
            turn.ledger.mappable(turn.instance).map(|best| Arc::new(best.candidate().clone()));
        let wants_account = wants_account && model.formulation == Formulation::Cliques;
        Some(Task::Relax {
            model,
            parts: vec![Vec::new()],
            cutoff: turn.ledger.cutoff(),
            best,
            wants_account,
        })
    }

    /// Whether `relaxed`, which is not yet taken in, shows that the solver could not cope.
    pub fn has_failed(&self, relaxed: &Relaxed) -> bool {
        relaxed.point.is_none()
            || relaxed.bound < self.bound - FAILED_BOUND_SHARE * self.bound.abs()
    }

    pub fn on_solved(&mut self, bound: f64) {
        self.bound = self.bound.max(bound);
        self.in_flight -= 1;
    }

    /// Counts the solves in a row without a point, and says whether to try again.
    pub fn should_retry(&mut self, has_point: bool) -> bool {
        self.failures = if has_point { 0 } else { self.failures + 1 };
        (1..ROOT_ATTEMPTS).contains(&self.failures)
    }

    pub fn solve_again(&mut self, formulation: Formulation) {
        self.waiting = vec![formulation];
    }
}
