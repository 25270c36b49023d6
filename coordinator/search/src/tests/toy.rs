//! A problem with so few points that every task can be answered by looking at them all.
//!
//! Four buses in a ring each have a generator, and three have a switched shunt. The points are
//! those with one voltage everywhere, so that nothing flows and each passes the AC check.

use num_complex::Complex64;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ropf_grid::check::{Solution, check};
use ropf_grid::controls::{Assignment, Control, Controls, Device};
use ropf_grid::cost::Cost;
use ropf_grid::index::{BusIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_grid::network::{Branch, Bus, Generator, Network, Output, Rating, Source};
use ropf_grid::outcome::{Appraisal, Worth};
use ropf_grid::problem::{Candidate, OperatingPoint, Price, Problem};
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::{Domain, Narrowing, Quantity};
use ropf_tasks::patch::{Cut, Entry, Patch};
use ropf_tasks::point::{RelaxedPoint, RelaxedSetting};
use ropf_tasks::region::{Account, Cell, Raised, Region, Spread, Term};
use ropf_tasks::task::{Dispatched, Model, Reach, Relaxed, Target, Task, TaskResult, Tightened};
use std::sync::Arc;

const BUSES: u32 = 4;
const LEVELS_PU: [f64; 4] = [0.0, 0.1, 0.2, 0.3];
const VOLTAGES_PU: [f64; 4] = [0.955, 0.985, 1.015, 1.045];

pub struct Toy {
    pub instance: Arc<Instance>,
    /// The cheapest first.
    points: Vec<Solution>,
    /// How many of the cheapest points no NLP finds. Only then can a bound pass the best cost
    /// without the search's own solution stopping it.
    pub hidden: usize,
    pub yields_to: Remedy,
}

/// What it takes to raise the bound.
#[derive(Clone, Copy, PartialEq)]
pub enum Remedy {
    Tightening,
    /// No tightening moves a limit.
    Branching,
    /// A split gains little, and limits move only once a control is fixed.
    TighteningInNodes,
}

impl Toy {
    pub fn new(seed: u64) -> Self {
        let problem = problem(&mut StdRng::seed_from_u64(seed));
        let assignments = (0..64).map(|k| Assignment::from(vec![k % 4, k / 4 % 4, k / 16]));
        let points =
            assignments.flat_map(|levels| VOLTAGES_PU.map(|vm| flat(&problem, &levels, vm)));
        let mut points: Vec<_> = points.collect();
        points.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        Self {
            instance: Arc::new(Instance::new(problem)),
            points,
            hidden: 0,
            yields_to: Remedy::Tightening,
        }
    }

    /// With no point at all.
    pub fn infeasible() -> Self {
        Self { points: Vec::new(), ..Self::new(0) }
    }

    pub fn best_cost(&self) -> f64 {
        self.points.first().map_or(f64::INFINITY, Solution::cost)
    }

    pub fn answer(&self, task: &Task) -> TaskResult {
        match task {
            Task::Relax { model, parts, wants_account, .. } => {
                let relax = |part: &Vec<_>| self.relax(model, part, *wants_account);
                TaskResult::Relaxed(parts.iter().map(relax).collect())
            }
            Task::Raise(region) => TaskResult::Raised(Some(Self::raise(region))),
            Task::LayOut(_) => TaskResult::LaidOut,
            Task::Map { .. } => TaskResult::Mapped(None),
            Task::Separate { patches } => TaskResult::Cuts(patches.iter().map(trace_cut).collect()),
            Task::Tighten { model, reach, targets } => {
                TaskResult::Tightened(self.tighten(&model.domain, *reach, targets))
            }
            Task::Dispatch { assignment, .. } => {
                self.dispatch(&assignment.clone().unwrap_or(vec![0; 3].into()))
            }
            Task::Dive | Task::DiveFrom { .. } => self.dispatch(&vec![1; 3].into()),
            Task::Propose { .. } => TaskResult::Proposed(None),
            Task::Diagnose => {
                TaskResult::Diagnosed { violations: Vec::new(), is_held_dispatch_the_cause: false }
            }
            Task::Screen { .. } => unreachable!("the toy has no outage"),
            Task::Exchange { .. } => TaskResult::Dispatched(None),
            Task::Review(review) => {
                let worths = review.estimates.keys().map(|&c| (c, Worth::Needed)).collect();
                TaskResult::Reviewed(
                    review.solution.clone(),
                    Appraisal { worths, ladder: Vec::new() },
                )
            }
        }
    }

    fn dispatch(&self, assignment: &Assignment) -> TaskResult {
        let mut points = self.points.iter().skip(self.hidden);
        let best = points.find(|point| point.candidate().assignment == *assignment);
        TaskResult::Dispatched(best.map(|best| Dispatched {
            candidate: best.candidate().clone(),
            merit: best.cost(),
            slopes: vec![-1.0; 3].into(),
            is_hasty: false,
        }))
    }

    /// The bound falls short unless only one point is left.
    fn relax(&self, model: &Model, part: &[Narrowing], wants_account: bool) -> Relaxed {
        let problem = self.instance.problem();
        let topology = self.instance.topology(model.formulation.lifting());
        let domain = model.domain.narrowed(problem, topology, part);
        let points: Vec<_> = domain.iter().flat_map(|domain| self.points_in(domain)).collect();
        let Some(best) = points.first() else {
            return Relaxed::only(f64::INFINITY);
        };
        let span = |quantity| self.span(&points, quantity);
        let setting = |c| {
            let span = span(Quantity::Setting(c));
            RelaxedSetting { mean: span.middle(), variance: span.width().powi(2) / 4.0, moved: 1.0 }
        };
        let w = span(Quantity::Voltage(BusIx(0).into())).middle().powi(2);
        let gains = self.quantities().map(|quantity| (quantity, span(quantity).width()));
        let point = RelaxedPoint {
            w: topology.nodes.iter().map(|_| w).collect(),
            products: topology.pairs.iter().map(|_| Some(w.into())).collect(),
            settings: problem.controls.list.keys().map(setting).collect(),
            generation: vec![Complex64::ZERO; BUSES as usize].into(),
            // So high that a mixture of shunts is worth a region.
            prices: vec![Price { active: 1e6, reactive: 0.0 }; BUSES as usize].into(),
            gains: gains.collect(),
            ..RelaxedPoint::default()
        };
        let others = (points.len() - 1) as f64;
        let shortfall = match self.yields_to {
            Remedy::TighteningInNodes => 10.0 * others.min(1.0),
            _ => others.sqrt(),
        };
        let shortfall = shortfall / (1.0 + model.knots.len() as f64);
        let bound = best.cost() - shortfall;
        let account =
            wants_account.then(|| Self::account(bound, 0.9 * shortfall, model.knots.len()));
        Relaxed { point: Some(point), account, ..Relaxed::only(bound) }
    }

    /// Each term is a number, and they sum to `gap`. There is a cell on each branch of the ring.
    pub fn account(bound: f64, gap: f64, knots: usize) -> Account {
        let term = Term { rows: vec![gap / f64::from(BUSES)], ..Term::default() };
        let cell = |k| Cell { buses: vec![BusIx(k), BusIx((k + 1) % BUSES)], term: term.clone() };
        Account {
            bound,
            cells: (0..BUSES).map(cell).collect(),
            knots: vec![Term::default(); knots],
        }
    }

    /// Gains half of what the terms hold, and shares the rest out among them.
    pub fn raise(region: &Region) -> Raised {
        let gain = region.terms.iter().flat_map(|term| &term.rows).sum::<f64>() / 2.0;
        let term = Term { rows: vec![gain / region.terms.len() as f64], ..Term::default() };
        Raised { gain, terms: vec![term; region.terms.len()], spread: Spread::default() }
    }

    /// As far as is valid, so that a search that misuses the result loses a point.
    fn tighten(&self, domain: &Domain, reach: Reach, targets: &[Target]) -> Tightened {
        let can_tighten = match self.yields_to {
            Remedy::Tightening => true,
            Remedy::Branching => false,
            Remedy::TighteningInNodes => domain.levels.iter().any(|levels| levels.is_single()),
        };
        if !can_tighten {
            return Tightened::default();
        }
        let is_cheap = |point: &&Solution| match reach {
            Reach::Whole { cutoff: Some(cutoff) } => point.cost() <= cutoff,
            _ => true,
        };
        let points: Vec<_> = self.points_in(domain).filter(is_cheap).collect();
        if points.is_empty() {
            return Tightened { is_empty: true, ..Tightened::default() };
        }
        let narrowing = |&Target { quantity, side, .. }| Narrowing {
            quantity,
            side,
            limit: side.of(self.span(&points, quantity).widen(1e-9)),
        };
        Tightened { narrowings: targets.iter().map(narrowing).collect(), ..Tightened::default() }
    }

    fn quantities(&self) -> impl Iterator<Item = Quantity> {
        let settings = self.instance.problem().controls.list.keys().map(Quantity::Setting);
        settings.chain([Quantity::Voltage(BusIx(0).into())])
    }

    fn points_in(&self, domain: &Domain) -> impl Iterator<Item = &Solution> {
        let range = |quantity| (quantity, domain.range(self.instance.problem(), quantity));
        let ranges: Vec<_> = self.quantities().map(range).collect();
        self.points.iter().filter(move |point| {
            ranges.iter().all(|&(quantity, range)| range.contains(value(point, quantity)))
        })
    }

    fn span(&self, points: &[&Solution], quantity: Quantity) -> Interval {
        let values = points.iter().map(|point| Interval::point(value(point, quantity)));
        values.reduce(Interval::hull).unwrap()
    }
}

fn value(point: &Solution, quantity: Quantity) -> f64 {
    let Candidate { assignment, point, .. } = point.candidate();
    match quantity {
        Quantity::Setting(c) => LEVELS_PU[usize::from(assignment[c])],
        Quantity::Voltage(_) => point.vm_pu[BusIx(0)],
        Quantity::Angle(_) => 0.0,
        Quantity::Ratio(_) => 1.0,
        _ => unreachable!("no point gives an output a gain"),
    }
}

/// That the trace is not negative.
fn trace_cut(patch: &Patch) -> Option<Cut> {
    let zero = |entry: &Entry| Entry { value: Complex64::ZERO, ..*entry };
    let entries = patch.entries.iter().map(zero).collect();
    Some(Cut(Patch { diagonal: vec![1.0; patch.nodes.len()], entries, ..patch.clone() }))
}

fn flat(problem: &Problem, assignment: &Assignment, vm_pu: f64) -> Solution {
    let buses = &problem.network.buses;
    let bs_pu = problem.controls.settings(&problem.network, assignment).bs_pu;
    let point = OperatingPoint {
        vm_pu: buses.iter().map(|_| vm_pu).collect(),
        va_rad: buses.iter().map(|_| 0.0).collect(),
        pg_pu: buses.iter().map(|bus| bus.pd_pu).collect(),
        qg_pu: buses.iter().zip(bs_pu).map(|(bus, bs)| bus.qd_pu - bs * vm_pu * vm_pu).collect(),
    };
    let candidate = Candidate { assignment: assignment.clone(), point, prices: TiVec::new() };
    check(problem, candidate).unwrap()
}

fn problem(rng: &mut StdRng) -> Problem {
    let bus = |k: u32| Bus {
        id: k.into(),
        pd_pu: 1.0,
        qd_pu: rng.random_range(0.0..0.35),
        gs_pu: 0.0,
        bs_pu: 0.0,
        vm_limits_pu: Interval::new(0.95, 1.05),
        is_anchor: k == 0,
        vm_start_pu: 1.0,
        va_start_rad: 0.0,
    };
    let output = |cost| Output { limits_pu: Interval::symmetric(2.0), start_pu: 0.0, cost };
    let generator = |row| Generator {
        source: Source::Generator { row },
        bus: BusIx(row),
        active: output(Cost::Polynomial(vec![0.0, 25.0])),
        reactive: output(Cost::Polynomial(vec![0.0, 0.0, 300.0])),
    };
    let branch = |row| Branch {
        row,
        from: BusIx(row),
        to: BusIx((row + 1) % BUSES),
        r_pu: 0.01,
        x_pu: 0.1,
        b_pu: 0.0,
        ratio: 1.0,
        shift_rad: 0.0,
        rating: Rating::Unlimited,
        angle_limits_rad: Interval::symmetric(0.5),
    };
    let shunt =
        |k| Control { device: Device::Shunt(BusIx(k)), levels: LEVELS_PU.into(), move_cost: 0.0 };
    let network = Network {
        base_mva: 100.0,
        buses: (0..BUSES).map(bus).collect(),
        generators: (0..BUSES).map(generator).collect(),
        branches: (0..BUSES).map(branch).collect(),
        couplings: Vec::new(),
        fixed_cost: 0.0,
    };
    Problem::new(network, Controls { list: (0..3).map(shunt).collect(), max_moves: None })
}
