//! A feasible point, seen as the relaxations see it.

use super::random::{Sample, fork, sample};
use crate::relax::Relaxation;
use num_complex::Complex64;
use rand::Rng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use ropf_grid::check::Solution;
use ropf_grid::index::{BusIx, PickupIx};
use ropf_grid::interval::Interval;
use ropf_grid::network::Power;
use ropf_grid::outage::Follower;
use ropf_tasks::instance::Instance;
use ropf_tasks::knot::{Knot, Star};
use ropf_tasks::lifted::{Domain, NodeIx, PairIx, PairKind, Quantity, Topology};
use ropf_tasks::task::{Formulation, Model};
use std::sync::Arc;

pub(super) struct Truth {
    seed: u64,
    formulation: Formulation,
    pub(super) instance: Instance,
    pub(super) solution: Solution,
}

impl Truth {
    pub(super) fn new(seed: u64, formulation: Formulation) -> Self {
        Self::of(seed, formulation, sample(seed))
    }

    pub(super) fn of(
        seed: u64,
        formulation: Formulation,
        Sample { problem, solution }: Sample,
    ) -> Self {
        Self { seed, formulation, instance: Instance::new(problem), solution }
    }

    pub(super) fn topology(&self) -> &Topology {
        self.instance.topology(self.formulation.lifting())
    }

    pub(super) fn model(&self) -> Model {
        let domain = Domain::of(self.instance.problem(), self.topology())
            .expect("there is a feasible point");
        Model {
            formulation: self.formulation,
            domain: Arc::new(domain),
            cuts: Arc::default(),
            knots: Vec::new(),
        }
    }

    /// At about half of the buses, each with some of its star.
    pub(super) fn stars(&self, rng: &mut StdRng) -> Vec<Knot> {
        let knot = |(bus, mut nodes): (BusIx, Vec<NodeIx>)| {
            nodes.retain(|&node| node != bus.into());
            nodes.shuffle(rng);
            nodes.truncate(rng.random_range(1..4));
            rng.random_bool(0.5).then_some(Knot::Star(Star { bus, nodes }))
        };
        self.topology().stars.clone().into_iter_enumerated().filter_map(knot).take(4).collect()
    }

    pub(super) fn forks(&self, rng: &mut StdRng) -> Vec<Knot> {
        let problem = self.instance.problem();
        problem.controls.list.keys().map(|control| fork(problem, control, rng)).collect()
    }

    fn voltage(&self, node: NodeIx) -> Complex64 {
        let topology = self.topology();
        let ratio = topology.pairs.iter().find_map(|pair| match pair.kind {
            PairKind::Tap(control) if pair.to == node => {
                Some(self.value(Quantity::Setting(control)))
            }
            _ => None,
        });
        self.solution.candidate().point.voltage(topology.nodes[node]) / ratio.unwrap_or(1.0)
    }

    pub(super) fn quantities(&self) -> Vec<Quantity> {
        let (problem, topology) = (self.instance.problem(), self.topology());
        let voltages = topology.nodes.keys().map(Quantity::Voltage);
        let pairs =
            topology.pairs.keys().flat_map(|pair| [Quantity::Angle(pair), Quantity::Ratio(pair)]);
        let generation = problem
            .network
            .buses
            .keys()
            .flat_map(|bus| Power::BOTH.map(|power| Quantity::Generation(bus, power)));
        voltages
            .chain(pairs)
            .chain(generation)
            .chain(problem.controls.list.keys().map(Quantity::Setting))
            .chain(
                problem
                    .copies
                    .pickups
                    .keys()
                    .filter(|&k| self.pickup(k).is_some())
                    .map(Quantity::Pickup),
            )
            .chain(problem.penalties.soft.keys().map(Quantity::Excess))
            .chain(
                self.model().domain.outputs_pu.keys().map(|&(g, power)| Quantity::Output(g, power)),
            )
            .collect()
    }

    pub(super) fn value(&self, quantity: Quantity) -> f64 {
        let (problem, candidate) = (self.instance.problem(), self.solution.candidate());
        let across = |pair: PairIx| {
            self.voltage(self.topology().pairs[pair].to)
                / self.voltage(self.topology().pairs[pair].from)
        };
        match quantity {
            Quantity::Voltage(node) => self.voltage(node).norm(),
            Quantity::Angle(pair) => -across(pair).arg(),
            Quantity::Ratio(pair) => across(pair).norm(),
            Quantity::Generation(bus, power) => {
                let units = problem
                    .network
                    .generators
                    .iter_enumerated()
                    .filter(|(_, unit)| unit.bus == bus);
                units.map(|(g, _)| candidate.point.output_pu(g, power)).sum()
            }
            Quantity::Setting(c) => problem.controls.list[c].value(candidate.assignment[c]),
            Quantity::Output(g, power) => candidate.point.output_pu(g, power),
            Quantity::Pickup(k) => self.pickup(k).expect("it is among the quantities"),
            Quantity::Excess(s) => {
                let settings = problem.controls.settings(&problem.network, &candidate.assignment);
                let echoes = problem.penalties.limits().filter(|&(of, _)| of == s);
                echoes
                    .map(|(_, limit)| {
                        limit.excess_pu(&problem.network, &settings, &candidate.point)
                    })
                    .fold(0.0, f64::max)
            }
        }
    }

    /// None if every generator is at a limit, so that many values would do.
    fn pickup(&self, island: PickupIx) -> Option<f64> {
        let (problem, pg_pu) = (self.instance.problem(), &self.solution.candidate().point.pg_pu);
        let limits =
            |f: &Follower| problem.network.generators[f.unit].active.limits_pu.widen(-1e-6);
        let free = problem.copies.pickups[island]
            .iter()
            .find(|f| f.share > 0.0 && limits(f).contains(pg_pu[f.unit]))?;
        Some((pg_pu[free.unit] - pg_pu[free.leader]) / free.share)
    }

    pub(super) fn range(&self, quantity: Quantity, radius: f64) -> Interval {
        Interval::point(self.value(quantity)).widen(radius)
    }

    pub(super) fn assert_within(&self, domain: &Domain) {
        for quantity in self.quantities() {
            let (range, value) =
                (domain.range(self.instance.problem(), quantity), self.value(quantity));
            // The value itself is computed with some rounding.
            assert!(
                range.widen(1e-14).contains(value),
                "seed {}: {quantity:?} is {value}, outside {range:?}",
                self.seed
            );
        }
    }

    /// By how much the relaxation's constraints and ranges must give to admit the point at no more
    /// than its cost, with `error` added to each product of voltages.
    pub(super) fn violation(&self, mut relaxation: Relaxation, error: f64) -> f64 {
        let mut pins = Vec::new();
        for node in self.topology().nodes.keys() {
            pins.push(relaxation.w(node) - self.voltage(node).norm_sqr());
        }
        for (p, pair) in self.topology().pairs.iter_enumerated() {
            let product = self.voltage(pair.from) * self.voltage(pair.to).conj() * (1.0 + error);
            pins.extend(
                relaxation
                    .edge(p)
                    .into_iter()
                    .flat_map(|edge| [edge.product.re - product.re, edge.product.im - product.im]),
            );
        }
        pins.into_iter().for_each(|pin| _ = relaxation.program.zero(pin));
        relaxation.program.nonnegative((-&relaxation.cost + self.solution.cost()) * 1e-2);
        relaxation.program.least_violation()
    }
}
