//! One setting for every outage:
//!
//! ```text
//! watched = no outage
//! until the gap is closed:
//!     search the problem with a copy of the network for each watched outage
//!     screen each new best solution against every outage
//!     if some fail: watch the worst of them too, and search anew
//! ```
//!
//! Each such problem relaxes the whole, so all their bounds hold. A solution counts only once it
//! has been screened.

use crate::ledger::Ledger;
use crate::search::{Checkpoint, LOG, Search};
use crate::sweep::Sweep;
use crate::tuning::{LEAST_WATCHED, MATERIAL_SHARE, MOST_COPIED_BUSES, REVIEW_COST_SHARE};
use crate::turn::TaskId;
use ropf_grid::check::{Solution, check};
use ropf_grid::index::OutageIx;
use ropf_grid::options::Options;
use ropf_grid::outcome::{
    Appraisal, Baseline, Diagnosis, Outcome, Phase, Progress, SecurityOutcome, StopReason,
    Unguarded,
};
use ropf_grid::screen::{Assessment, Screened, State};
use ropf_tasks::instance::Instance;
use ropf_tasks::task::{Task, TaskError, TaskResult};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

pub struct Secure {
    pub(crate) instance: Arc<Instance>,
    pub(crate) round: Search,
    pub(crate) guard: Guard,
    /// The round's own id of each of its tasks in flight.
    round_ids: BTreeMap<TaskId, TaskId>,
}

/// All that is known beside the round's own state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Guard {
    pub(crate) ledger: Ledger,
    tasks_started: u64,
    watched: Vec<OutageIx>,
    trial: Option<Trial>,
    /// Of the round's solution that was last put on trial, as the round prices it.
    tried_cost: Option<f64>,
    /// The outages that the last trial says to watch.
    wanted: Vec<OutageIx>,
    /// Whether they make it fail, or add much to its cost.
    is_wanted_urgent: bool,
    sweep_seconds: f64,
    /// Of the best solution or, without one, of the last trial.
    screened: Vec<Screened>,
    set_aside: Vec<OutageIx>,
    appraisal: Appraisal,
    unguarded: Option<Unguarded>,
}

/// A solution of the intact network, while it is screened.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Trial {
    solution: Solution,
    appraisal: Appraisal,
    sweep: Sweep,
    started_seconds: f64,
}

impl Secure {
    pub fn new(instance: Arc<Instance>, options: Options) -> Self {
        let guard = Guard {
            ledger: Ledger::new(instance.problem(), options.clone()),
            tasks_started: 0,
            watched: Vec::new(),
            trial: None,
            tried_cost: None,
            wanted: Vec::new(),
            is_wanted_urgent: false,
            sweep_seconds: 0.0,
            screened: Vec::new(),
            set_aside: Vec::new(),
            appraisal: Appraisal::default(),
            unguarded: None,
        };
        let round = Search::new(with_copies(&instance, &[]), options);
        Self { instance, round, guard, round_ids: BTreeMap::new() }
    }

    pub fn resume(instance: Arc<Instance>, mut guard: Guard, round: Checkpoint) -> Option<Self> {
        guard.trial.iter_mut().for_each(|trial| trial.sweep.resume());
        let whole =
            Some(with_copies(&instance, &guard.watched)).filter(|whole| round.fits(whole))?;
        Some(Self {
            instance,
            round: Search::resume(whole, round),
            guard,
            round_ids: BTreeMap::new(),
        })
    }

    pub fn pass_time(&mut self, seconds: f64) {
        self.guard.ledger.seconds += seconds;
        self.round.pass_time(seconds);
        self.advance();
    }

    pub fn next_task(&mut self, slots: usize) -> Option<(TaskId, Arc<Instance>, Task)> {
        let id = TaskId(self.guard.tasks_started);
        self.guard.tasks_started += 1;
        if let Some(task) =
            self.guard.trial.as_mut().and_then(|trial| trial.sweep.next_task(id, slots))
        {
            return Some((id, self.instance.clone(), task));
        }
        let next = self.round.stop_reason().is_none().then(|| self.round.next_task(slots));
        let (own_id, task) = next.flatten()?;
        self.round_ids.insert(id, own_id);
        Some((id, self.round.instance().clone(), task))
    }

    pub fn is_wanted(&self, id: TaskId) -> bool {
        self.round_ids.contains_key(&id) && self.round.stop_reason().is_none()
            || self.guard.trial.as_ref().is_some_and(|trial| trial.sweep.has_started(id))
    }

    pub fn on_result(&mut self, id: TaskId, result: Result<TaskResult, TaskError>) {
        let is_done = match (self.round_ids.remove(&id), &mut self.guard.trial) {
            (Some(_), _)
                if result == Err(TaskError::Cancelled) && self.round.stop_reason().is_some() =>
            {
                None
            }
            (Some(own_id), _) => {
                let is_done = result.is_ok();
                self.round.on_result(own_id, result);
                Some(is_done)
            }
            (None, Some(trial)) => trial.sweep.on_result(&self.instance, id, result),
            (None, None) => None,
        };
        is_done.inspect(|&is_done| self.guard.ledger.count_task(is_done));
        self.advance();
    }

    /// One pass of the loop.
    fn advance(&mut self) {
        if let Some(trial) = self.guard.trial.take_if(|trial| trial.sweep.is_over()) {
            self.judge(trial);
        }
        let bound = self.round.state.ledger.proven_bound();
        self.guard.ledger.record(bound, self.round.progress().phase);
        if self.guard.trial.is_some() {
            return;
        }
        // The first round's best is what security is measured against, so its dive is awaited.
        let is_first = self.guard.watched.is_empty();
        let has_dived = self.round.state.heuristics.has_dived();
        let may_end = (has_dived || self.round.stop_reason().is_some()) && !self.has_news();
        if self.should_watch_more() && (may_end || !is_first) {
            self.begin_round();
        } else if self.has_news() {
            self.begin_trial();
        }
    }

    fn material_cost(&self, cost: f64) -> f64 {
        MATERIAL_SHARE * cost.abs() * self.guard.ledger.options().gap_percent / 100.0
    }

    /// Whether the round has a solution that is worth a screening.
    fn has_news(&self) -> bool {
        let Some(cost) = self.round.reported_cost() else { return false };
        let least = if self.round.stop_reason().is_some() { 0.0 } else { self.material_cost(cost) };
        self.guard.tried_cost.is_none_or(|tried| (tried - cost).abs() > least)
    }

    fn should_watch_more(&self) -> bool {
        let Guard { ledger, wanted, is_wanted_urgent, sweep_seconds, .. } = &self.guard;
        // A larger round needs longer than this one has had, or the last solution is all there is.
        let has_time = ledger.incumbent.is_none()
            || ledger.seconds_left() > 2.0 * (self.round.seconds_to_dive() + sweep_seconds);
        let is_spent = self.round.stop_reason().is_some() && !self.has_news();
        !wanted.is_empty() && !ledger.is_decided() && has_time && (*is_wanted_urgent || is_spent)
    }

    fn begin_round(&mut self) {
        let guard = &mut self.guard;
        guard.watched.append(&mut guard.wanted);
        guard.tried_cost = None;
        tracing::debug!(target: LOG, outages = guard.watched.len(), "a round begins");
        // Its last solution must still be screened.
        let left = guard.ledger.seconds_left();
        let time_limit_seconds = (left - 1.5 * guard.sweep_seconds - 0.1).max(left / 2.0);
        let options = Options { time_limit_seconds, ..guard.ledger.options().clone() };
        self.round = Search::new(with_copies(&self.instance, &guard.watched), options);
        self.round_ids.clear();
    }

    fn begin_trial(&mut self) {
        let (Some((whole, appraisal)), problem) = (self.round.orders(), self.instance.problem())
        else {
            return;
        };
        self.guard.tried_cost = Some(whole.cost());
        let Ok(solution) = check(problem, problem.intact_part(whole.candidate())) else { return };
        let sweep = Sweep::new(problem, State::of(problem, &solution));
        self.guard.trial =
            Some(Trial { solution, appraisal, sweep, started_seconds: self.guard.ledger.seconds });
        self.advance();
    }

    fn judge(&mut self, Trial { solution, appraisal, sweep, started_seconds }: Trial) {
        let problem = self.instance.problem();
        if problem.security.as_ref().is_none_or(|all| sweep.count() != all.outages.len()) {
            return;
        }
        let screened = sweep.ranked();
        let mut found = Assessment::new(problem, &sweep.state, &screened);
        let (cost, surcharge) = (solution.cost(), found.surcharge());
        let is_underpriced =
            cost + surcharge - self.guard.tried_cost.unwrap_or(cost) > self.material_cost(cost);
        let guard = &mut self.guard;
        guard.sweep_seconds = guard.ledger.seconds - started_seconds;
        if guard.watched.is_empty() {
            let failures = screened.iter().filter(|one| one.has_failed()).cloned().collect();
            guard.unguarded = Some(Unguarded { cost, surcharge, failures });
        }
        // An outage that the best solution survives, or that the bound rests on, cannot be set aside.
        let is_known = |k: &&OutageIx| {
            guard.watched.contains(k)
                || guard.ledger.incumbent.is_some() && !guard.set_aside.contains(k)
        };
        let lost: Vec<_> = found.stateless.iter().filter(is_known).copied().collect();
        found.broken.extend(lost);
        guard.is_wanted_urgent = is_underpriced || !found.broken.is_empty();
        guard.wanted = guard.worst_unwatched(&found, &screened, problem.network.buses.len());

        match found.secured(solution) {
            Some(secured) if guard.is_better(&self.instance, &secured, &found.stateless) => {
                if problem.controls.as_filed(&problem.network).as_ref()
                    == Some(&secured.candidate().assignment)
                {
                    guard.ledger.baseline =
                        Some(Baseline { cost: secured.cost(), point: sweep.state.point.clone() });
                }
                guard.ledger.adopt(secured);
                (guard.screened, guard.set_aside, guard.appraisal) =
                    (screened, found.stateless, appraisal);
            }
            _ if guard.ledger.incumbent.is_none() => guard.screened = screened,
            _ => {}
        }
        guard.wanted.retain(|k| !guard.set_aside.contains(k));
    }

    pub fn stop_reason(&self) -> Option<StopReason> {
        let ledger = &self.guard.ledger;
        let is_busy = self.guard.trial.is_some() || self.has_news() || self.should_watch_more();
        let own = match self.round.stop_reason() {
            _ if ledger.is_out_of_time() => Some(StopReason::TimeLimit),
            _ if ledger.is_decided() && !self.round.state.ledger.is_decided() => ledger.verdict(),
            Some(StopReason::TimeLimit) if !is_busy => Some(StopReason::TimeLimit),
            reason => reason.filter(|_| !is_busy).map(|_| StopReason::MethodFinished),
        };
        own.map(|own| ledger.verdict().unwrap_or(own))
    }

    pub fn progress(&self) -> Progress {
        let is_screening = self.guard.trial.is_some();
        self.guard.ledger.progress(if is_screening {
            Phase::Screening
        } else {
            self.round.progress().phase
        })
    }

    pub fn outcome(&self, stop_reason: StopReason) -> Outcome {
        let (guard, problem) = (&self.guard, self.instance.problem());
        let orders = guard.ledger.incumbent.clone().map(|best| {
            let is_its = |(own, _): &(Solution, _)| {
                own.candidate().assignment == best.candidate().assignment
            };
            let appraisal =
                self.round.orders().filter(is_its).map_or(guard.appraisal.clone(), |own| own.1);
            (best, appraisal)
        });
        let mut outcome =
            guard.ledger.outcome(&problem.network, orders, stop_reason, self.progress().phase);
        outcome.diagnosis = outcome.solution.is_none().then(|| self.diagnosis()).flatten();
        let (screened, watched, unguarded) =
            (guard.screened.clone(), guard.watched.clone(), guard.unguarded.clone());
        Outcome { security: Some(SecurityOutcome { screened, watched, unguarded }), ..outcome }
    }

    /// The round's, or else what the last trial passed.
    fn diagnosis(&self) -> Option<Diagnosis> {
        let (problem, whole) = (self.instance.problem(), self.round.instance().problem());
        let own = self
            .round
            .outcome(StopReason::Cancelled)
            .diagnosis
            .filter(|own| !own.violations.is_empty() || self.guard.screened.is_empty());
        let (outages, violations): (Vec<_>, _) = match &own {
            Some(own) => own.violations.iter().map(|&found| problem.original(whole, found)).unzip(),
            None => (self.guard.screened.iter())
                .filter_map(|one| Some((Some(one.outage), *one.violations().first()?)))
                .unzip(),
        };
        let mut found = own.or((!outages.is_empty()).then(Diagnosis::default))?;
        found.stranded.retain(|&bus| usize::from(bus) < problem.network.buses.len());
        Some(Diagnosis { violations, outages, ..found })
    }
}

impl Guard {
    /// The worst first, and only one for each limit, since that often mends the others too.
    fn worst_unwatched(
        &self,
        found: &Assessment,
        screened: &[Screened],
        buses: usize,
    ) -> Vec<OutageIx> {
        let is_new = |k: &OutageIx| !self.watched.contains(k);
        let count = LEAST_WATCHED + self.watched.len() / 2;
        let (broken, mut limits): (HashSet<_>, _) = (found.broken.iter().collect(), HashSet::new());
        let broken =
            screened.iter().filter(|one| broken.contains(&one.outage) && is_new(&one.outage));
        let broken = broken
            .filter(|one| limits.insert(one.violations().first().map(|v| v.constraint.limit())));
        let mut wanted: Vec<_> = broken.map(|one| one.outage).take(count).collect();

        let mut dear: Vec<_> =
            found.surcharges.iter().filter(|(k, _)| is_new(k) && !wanted.contains(k)).collect();
        dear.sort_by(|a, b| b.1.total_cmp(a.1));
        let room = (MOST_COPIED_BUSES / buses).max(2).saturating_sub(1 + self.watched.len());
        wanted.extend(
            dear.into_iter().map(|(&k, _)| k).take(count.min(room).saturating_sub(wanted.len())),
        );
        wanted
    }

    /// It sets fewer outages aside, or costs less, or costs as much with fewer moves.
    fn is_better(&self, instance: &Instance, new: &Solution, set_aside: &[OutageIx]) -> bool {
        let Some(best) = &self.ledger.incumbent else { return true };
        let (controls, network) = (&instance.problem().controls, &instance.problem().network);
        let moves =
            |solution: &Solution| controls.moved(network, &solution.candidate().assignment).count();
        let most = best.cost() + REVIEW_COST_SHARE * best.cost().abs();
        let most = most.min(self.ledger.dearest_within_gap().unwrap_or(most));
        set_aside.len() < self.set_aside.len()
            || new.cost() < best.cost()
            || new.cost() <= most && moves(new) < moves(best)
    }
}

fn with_copies(instance: &Instance, outages: &[OutageIx]) -> Arc<Instance> {
    Arc::new(Instance::new(instance.problem().with_copies(outages)))
}
