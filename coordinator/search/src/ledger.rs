//! What is known so far: the best solution, the proven bound, and how they came about.

use crate::tuning::{GAP_RESOLUTION, MAX_HISTORY};
use crate::turn::Ended;
use ropf_grid::check::{Constraint, Solution, Violation};
use ropf_grid::gap_map::GapMap;
use ropf_grid::index::{BusIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_grid::network::Network;
use ropf_grid::options::{ConicSolver, Options};
use ropf_grid::outcome::{
    Appraisal, Baseline, Diagnosis, Outcome, Phase, Progress, Status, StopReason, crosses,
    stated_gap_percent,
};
use ropf_grid::problem::Problem;
use ropf_tasks::instance::Instance;
use ropf_tasks::task::TaskResult;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Ledger {
    options: Options,
    pub seconds: f64,
    /// Infinite once the problem is proven infeasible.
    proven_bound: f64,
    pub incumbent: Option<Solution>,
    pub baseline: Option<Baseline>,
    pub least_violations: Option<Vec<Violation>>,
    #[serde(default)]
    pub is_held_dispatch_the_cause: bool,
    /// Bounds this close count as equal.
    #[serde(default)]
    absolute_gap: f64,
    #[serde(default)]
    gap_map: Option<GapMap>,
    history: Vec<Progress>,
    tasks_done: u64,
    tasks_failed: u64,
}

impl Ledger {
    pub fn new(problem: &Problem, options: Options) -> Self {
        Self {
            options,
            seconds: 0.0,
            proven_bound: f64::NEG_INFINITY,
            incumbent: None,
            baseline: None,
            least_violations: None,
            is_held_dispatch_the_cause: false,
            absolute_gap: problem.absolute_gap(),
            gap_map: None,
            history: Vec::new(),
            tasks_done: 0,
            tasks_failed: 0,
        }
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn proven_bound(&self) -> f64 {
        self.proven_bound
    }

    pub fn conic_solver(&self) -> ConicSolver {
        self.options.conic_solver
    }

    pub fn count_task(&mut self, is_done: bool) {
        *if is_done { &mut self.tasks_done } else { &mut self.tasks_failed } += 1;
    }

    /// The best solution, unless the problem has copies of its network, which a map cannot show.
    pub fn mappable(&self, instance: &Instance) -> Option<&Solution> {
        self.incumbent.as_ref().filter(|_| instance.problem().copies.list.is_empty())
    }

    /// Keeps the map of the narrowest gap.
    pub fn note_gap_map(&mut self, ended: &Ended) {
        let map = match &ended.result {
            Some(TaskResult::Relaxed(results)) => results.iter().find_map(|r| r.gap_map.as_ref()),
            Some(TaskResult::Mapped(map)) => map.as_ref(),
            _ => None,
        };
        let maps = self.gap_map.take().into_iter().chain(map.map(GapMap::of_worst_buses));
        self.gap_map = maps.min_by(|a, b| (a.cost - a.bound).total_cmp(&(b.cost - b.bound)));
    }

    /// Whether `solution` is the best so far.
    pub fn offer(&mut self, solution: Solution) -> bool {
        let is_best = self.upper_bound().is_none_or(|best| solution.cost() < best);
        if is_best {
            self.adopt(solution);
        }
        is_best
    }

    /// Whatever it costs.
    pub fn adopt(&mut self, solution: Solution) {
        self.incumbent = Some(solution);
        let ceiling = self.ceiling();
        self.history
            .iter_mut()
            .flat_map(|moment| &mut moment.lower_bound)
            .for_each(|bound| *bound = bound.min(ceiling));
    }

    /// Takes in the method's latest bound, and notes the moment if either bound has changed.
    pub fn record(&mut self, bound: f64, phase: Phase) {
        self.proven_bound = self.proven_bound.max(bound);
        let now = self.progress(phase);
        let bounds = |progress: &Progress| (progress.lower_bound, progress.upper_bound);
        if self.history.last().map_or((None, None), bounds) != bounds(&now) {
            self.history.push(now);
        }
        if self.history.len() > MAX_HISTORY {
            // Drop the moment that is nearest, on a logarithmic clock, to the one before it.
            let spacing =
                |&k: &usize| self.history[k].seconds / self.history[k - 1].seconds.max(1e-3);
            let inner = MAX_HISTORY / 10..MAX_HISTORY;
            let closest = inner.min_by(|a, b| spacing(a).total_cmp(&spacing(b)));
            self.history.remove(closest.unwrap_or(1));
        }
    }

    pub fn upper_bound(&self) -> Option<f64> {
        self.incumbent.as_ref().map(Solution::cost)
    }

    pub fn lower_bound(&self) -> Option<f64> {
        Some(self.proven_bound.min(self.ceiling())).filter(|bound| bound.is_finite())
    }

    /// The most that is claimed of the bound. It is proven for the exact problem, while a solution
    /// may use the check's tolerance, so the two can cross and their last digits mean nothing.
    fn ceiling(&self) -> f64 {
        let share = GAP_RESOLUTION.min(0.5 * self.options.gap_percent / 100.0);
        self.upper_bound().map_or(f64::INFINITY, |best| best - share * best.abs())
    }

    /// A bound above this closes the gap, so dearer points need not be told apart.
    pub fn cutoff(&self) -> Option<f64> {
        // Just inside the gap, so that rounding cannot leave it open.
        let gap =
            |best: f64| (best.abs() * self.options.gap_percent / 100.0).max(self.absolute_gap);
        self.upper_bound().map(|best| best - 0.999 * gap(best))
    }

    /// Once the gap is closed, the most that a solution may cost with the gap still closed.
    pub fn dearest_within_gap(&self) -> Option<f64> {
        let (best, bound) = (self.upper_bound()?, self.lower_bound()?);
        // A dearer cost is smaller in size only if it is negative, and then by less than the gap.
        let share = self.options.gap_percent / 100.0;
        let gap = share * if best >= 0.0 { best } else { bound.abs() / (1.0 + share) };
        self.is_decided().then_some((bound + 0.9999 * gap.max(self.absolute_gap)).max(best))
    }

    pub fn verdict(&self) -> Option<StopReason> {
        let target = self.options.gap_percent;
        match self.upper_bound() {
            Some(best) => stated_gap_percent(
                Interval::new(self.proven_bound, best),
                target,
                self.absolute_gap,
            )
            .filter(|&gap| gap <= target)
            .map(|_| StopReason::GapReached),
            None => (self.proven_bound == f64::INFINITY).then_some(StopReason::ProvenInfeasible),
        }
    }

    pub fn is_decided(&self) -> bool {
        self.verdict().is_some()
    }

    pub fn is_out_of_time(&self) -> bool {
        self.share_of_time_used() >= 1.0
    }

    pub fn seconds_left(&self) -> f64 {
        self.options.time_limit_seconds - self.seconds
    }

    pub fn share_of_time_used(&self) -> f64 {
        self.seconds / self.options.time_limit_seconds.max(f64::MIN_POSITIVE)
    }

    pub fn progress(&self, phase: Phase) -> Progress {
        Progress::new(
            self.seconds,
            phase,
            [self.lower_bound(), self.upper_bound()],
            self.tasks_done,
        )
    }

    /// `orders` stand for the best solution, and may cost a little more.
    pub fn outcome(
        &self,
        network: &Network,
        orders: Option<(Solution, Appraisal)>,
        stop_reason: StopReason,
        phase: Phase,
    ) -> Outcome {
        let (solution, appraisal) = orders.unzip();
        let mut history: Vec<_> =
            self.history.iter().copied().chain([self.progress(phase)]).collect();
        if let Some(solution) = &solution {
            let costs = history.iter_mut().flat_map(|moment| &mut moment.upper_bound);
            costs.for_each(|cost| *cost = cost.max(solution.cost()));
        }
        let status = match self.verdict() {
            Some(StopReason::GapReached) => Status::Optimal,
            Some(_) => Status::Infeasible,
            None if self.incumbent.is_some() => Status::Feasible,
            None => Status::NoSolution,
        };

        Outcome {
            status,
            stop_reason,
            lower_bound: self.lower_bound(),
            do_bounds_cross: self
                .upper_bound()
                .is_some_and(|cost| crosses(self.proven_bound, cost)),
            solution,
            appraisal: appraisal.unwrap_or_default(),
            security: None,
            baseline: self.baseline.clone(),
            diagnosis: self
                .least_violations
                .as_deref()
                .filter(|_| self.incumbent.is_none())
                .map(|found| diagnosis(network, found, self.is_held_dispatch_the_cause)),
            gap_map: self.gap_map.clone(),
            seconds: self.seconds,
            history,
            tasks_done: self.tasks_done,
            tasks_failed: self.tasks_failed,
        }
    }
}

fn diagnosis(
    network: &Network,
    least_violations: &[Violation],
    is_held_dispatch_the_cause: bool,
) -> Diagnosis {
    let mut has_generator: TiVec<BusIx, bool> = vec![false; network.buses.len()].into();
    network.generators.iter().for_each(|unit| has_generator[unit.bus] = true);
    let unfed = network
        .islands()
        .into_iter()
        .filter(|island| !island.iter().any(|&bus| has_generator[bus]));
    let unfed: BTreeSet<_> = unfed.flatten().collect();
    // With no supply, no voltage would help.
    let is_telling = |violation: &&Violation| match violation.constraint {
        Constraint::Voltage(bus) => !unfed.contains(&bus),
        _ => true,
    };
    let has_load =
        |&bus: &BusIx| network.buses[bus].pd_pu != 0.0 || network.buses[bus].qd_pu != 0.0;
    Diagnosis {
        stranded: unfed.iter().copied().filter(has_load).collect(),
        violations: least_violations.iter().filter(is_telling).copied().collect(),
        outages: Vec::new(),
        is_held_dispatch_the_cause,
    }
}
