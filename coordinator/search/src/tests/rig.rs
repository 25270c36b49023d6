//! Drives a search by hand, and checks its invariants after every event.

use super::toy::Toy;
use crate::search::Purpose;
use crate::{Search, TaskId};
use ropf_grid::options::{Method, Options};
use ropf_grid::outcome::{Outcome, Status, StopReason};
use ropf_tasks::task::{Task, TaskError, TaskResult};

const TASK_SECONDS: f64 = 0.01;

pub struct Rig<'a> {
    toy: &'a Toy,
    pub search: Search,
    slots: usize,
    /// Handed out and not yet answered, the oldest first.
    pub running: Vec<(TaskId, Task)>,
    /// Of every task so far, by its id.
    pub purposes: Vec<Purpose>,
    bound: f64,
    cost: f64,
}

pub fn options(method: Method) -> Options {
    Options {
        method,
        gap_percent: 0.01,
        time_limit_seconds: 1000.0 * TASK_SECONDS,
        ..Options::default()
    }
}

impl<'a> Rig<'a> {
    pub fn new(toy: &'a Toy, options: Options, slots: usize) -> Self {
        let search = Search::new(toy.instance.clone(), options);
        let (running, purposes) = Default::default();
        Self {
            toy,
            search,
            slots,
            running,
            purposes,
            bound: f64::NEG_INFINITY,
            cost: f64::INFINITY,
        }
    }

    /// Keeps the slots full, and lets `event` happen until the search is over. One whose best
    /// solution is hidden could go on for ever, and is cancelled once its bound has reached that.
    pub fn run(&mut self, mut event: impl FnMut(&mut Self)) -> Outcome {
        loop {
            self.fill_slots();
            let is_futile = self.toy.hidden > 0 && self.bound == self.toy.best_cost();
            if let Some(reason) =
                self.search.stop_reason().or(is_futile.then_some(StopReason::Cancelled))
            {
                let outcome = self.search.outcome(reason);
                let is_feasible = self.toy.best_cost().is_finite();
                assert!(!(is_feasible && outcome.status == Status::Infeasible));
                return outcome;
            }
            assert!(!self.running.is_empty(), "the search is not over and has nothing to do");
            event(self);
        }
    }

    pub fn fill_slots(&mut self) {
        while self.running.len() < self.slots
            && let Some((id, task)) = self.search.next_task(self.slots)
        {
            assert_eq!(id, TaskId(self.purposes.len() as u64), "an id is used twice");
            assert!(task.size() > 0, "{task:?} is empty");
            let purpose = self.search.state.in_flight[&id].purpose.unwrap();
            self.purposes.push(purpose);
            self.running.push((id, task));
            self.check_invariants();
        }
    }

    pub fn purpose(&self, position: usize) -> Purpose {
        self.purposes[self.running[position].0.0 as usize]
    }

    /// Ends the task at this position in `running` with its true result, and returns both.
    pub fn answer(&mut self, position: usize) -> (TaskId, TaskResult) {
        let (id, task) = &self.running[position];
        let (id, result) = (*id, self.toy.answer(task));
        self.end(position, Ok(result.clone()));
        (id, result)
    }

    pub fn fail(&mut self, position: usize) {
        self.end(position, Err(TaskError::Failed("lost".into())));
    }

    pub fn end(&mut self, position: usize, result: Result<TaskResult, TaskError>) {
        let (id, _) = self.running.remove(position);
        self.search.pass_time(TASK_SECONDS);
        self.search.on_result(id, result);
        self.check_invariants();
    }

    pub fn stored(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        ciborium::into_writer(self.search.checkpoint(), &mut bytes).unwrap();
        bytes
    }

    /// Replaces the search by its checkpoint, which must ask again for just what was running,
    /// less the work on an account.
    pub fn restart(&mut self) {
        let checkpoint = ciborium::from_reader(&self.stored()[..]).unwrap();
        self.search = Search::resume(self.toy.instance.clone(), checkpoint);
        self.running.retain(|(_, task)| !task.needs_account());
        for running in &self.running {
            assert_eq!(self.search.next_task(self.slots).as_ref(), Some(running));
        }
        self.check_invariants();
    }

    fn check_invariants(&mut self) {
        let state = &self.search.state;
        // The method's own bound, which no solution holds down.
        let (bound, best) = (state.method.lower_bound(), self.toy.best_cost());
        assert!(bound <= best, "the bound {bound} passes the best cost {best}");
        self.bound = self.bound.max(bound);

        let progress = self.search.progress();
        let cost = progress.upper_bound.unwrap_or(f64::INFINITY);
        assert!(best <= cost && cost <= self.cost, "the cost went from {} to {cost}", self.cost);
        self.cost = cost;
        if let Some(reported) = progress.lower_bound {
            let is_held_down = reported > cost * (1.0 - 1e-4) && reported < self.bound;
            assert!(reported == self.bound || is_held_down, "{reported} is not {}", self.bound);
        }
        assert!(state.in_flight.keys().eq(self.running.iter().map(|(id, _)| id)));
    }
}
