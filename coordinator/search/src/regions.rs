//! The work that follows from one solve of the root: its map of the gap, and its regions.

use crate::guide::Guide;
use crate::knotting::work;
use crate::mixing::Mixing;
use crate::rate::Rate;
use crate::survey::Survey;
use crate::tuning::{
    GAP_TOLERANCE, LEAST_PROMISE, PROMISE_TOLERANCE, REGION_SECONDS, REMAPPED_SHARE,
};
use crate::turn::{TaskId, Turn};
use ropf_grid::gap_map::GapMap;
use ropf_tasks::instance::Instance;
use ropf_tasks::knot::Knot;
use ropf_tasks::lifted::Lifting;
use ropf_tasks::point::RelaxedPoint;
use ropf_tasks::region::{Account, Basis, Raised, Region};
use ropf_tasks::task::{Model, Task};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Regions {
    survey: Survey,
    guide: Guide,
    first_bound: f64,
    first_promise: f64,
    rate: Rate,
    /// Of the largest knot at each spot.
    work: f64,
    /// None for a solve with knots, whose terms no map takes in.
    unmapped: Option<Unmapped>,
}

#[derive(Clone, Debug)]
struct Unmapped {
    model: Model,
    account: Arc<Account>,
    /// Of the solution that was last mapped.
    cost: f64,
}

impl Regions {
    /// `account` and `point` are of a solve of `model`.
    pub fn new(
        instance: &Instance,
        model: &Model,
        account: Account,
        point: &RelaxedPoint,
        old: Option<Self>,
    ) -> Option<Self> {
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
        let (first_bound, basis) = (account.bound, Basis::of(problem, topology, model)?);
        let unmapped = model.knots.is_empty().then(|| Unmapped {
            model: model.clone(),
            account: Arc::new(account.clone()),
            cost: f64::INFINITY,
        });
        let mut survey = Survey::new(topology, basis, &model.knots, account);
        let (old_survey, old_guide) = old.map(|old| (old.survey, old.guide)).unzip();
        if let Some(old) = old_survey.filter(|_| model.knots.is_empty()) {
            survey.inherit_knots(&old);
        }
        let mixing = Mixing::new(problem, topology, &model.domain, point);
        let guide = Guide::new(instance, &survey, mixing, old_guide);
        let work = survey.largest_knots().map(|knot| work(topology, knot)).sum();
        let first_promise = guide.promise_of_best(1);
        Some(Self {
            survey,
            guide,
            first_bound,
            first_promise,
            rate: Rate::default(),
            work,
            unmapped,
        })
    }

    pub fn bound(&self) -> f64 {
        self.survey.bound()
    }

    pub fn gained(&self) -> f64 {
        self.bound() - self.first_bound
    }

    pub fn gain_per_second(&self) -> f64 {
        self.rate.per_second(self.first_promise, REGION_SECONDS)
    }

    pub fn promise_of_best(&self, spots: usize) -> f64 {
        self.guide.promise_of_best(spots)
    }

    pub fn work(&self) -> f64 {
        self.work
    }

    pub fn best_knots(&self, instance: &Instance, work: f64) -> Vec<Knot> {
        self.guide.best_knots(instance, &self.survey, work - self.work)
    }

    pub fn in_flight(&self) -> usize {
        self.survey.lent_count()
    }

    /// A map is drawn for the first solution, and again for one that closes much of its gap.
    pub fn map_task(&mut self, turn: Turn) -> Option<Task> {
        let (unmapped, best) = (self.unmapped.as_mut()?, turn.ledger.mappable(turn.instance)?);
        let bound = unmapped.account.bound;
        (0.0..REMAPPED_SHARE * (unmapped.cost - bound))
            .contains(&(best.cost() - bound))
            .then_some(())?;
        unmapped.cost = best.cost();
        let (model, account) = (unmapped.model.clone(), unmapped.account.clone());
        Some(Task::Map { model, account, best: Arc::new(best.candidate().clone()) })
    }

    pub fn on_map(&mut self, instance: &Instance, map: &GapMap) {
        self.guide.on_map(instance, &self.survey, map);
        self.unmapped.iter_mut().for_each(|unmapped| unmapped.cost = unmapped.cost.min(map.cost));
    }

    pub fn region_task(&mut self, turn: Turn, gap: f64) -> Option<Task> {
        let topology = turn.instance.topology(Lifting::Chordal);
        let least = LEAST_PROMISE * gap.max(0.0) / topology.stars.len() as f64;
        let plan = self.guide.plan(turn.instance, &self.survey, least)?;
        let tolerance = (PROMISE_TOLERANCE * plan.promise).min(GAP_TOLERANCE * gap);
        Some(Task::Raise(Arc::new(self.survey.lend(turn.id, plan, tolerance))))
    }

    pub fn on_region(
        &mut self,
        instance: &Instance,
        id: TaskId,
        region: &Region,
        raised: Option<&Raised>,
        seconds: f64,
    ) {
        let before = self.bound();
        let Some(plan) = self.survey.take_back(id, region, raised) else { return };
        let raised = raised.filter(|_| self.bound() > before);
        self.work += raised.map_or(0.0, |_| plan.added_work);
        self.rate.add(self.bound() - before, seconds);
        self.guide.learn(instance, &self.survey, &plan, raised);
    }
}
