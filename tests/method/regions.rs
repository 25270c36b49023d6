//! That the gains of regions add up to a valid bound, wherever they lie and however they overlap.

use crate::random::fork;
use crate::trial::{Trial, execute};
use rand::rngs::StdRng;
use rand::seq::{IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use ropf_grid::index::BusIx;
use ropf_tasks::instance::Instance;
use ropf_tasks::knot::{Knot, Star};
use ropf_tasks::lifted::{Domain, Lifting, Narrowing, Quantity, Side};
use ropf_tasks::region::{Account, Basis, CellIx, Raised, Region, Term};
use ropf_tasks::task::{Formulation, Model, Task};
use std::sync::Arc;

/// A solve of the root, and what regions have made of it.
struct Chain<'a> {
    instance: &'a Arc<Instance>,
    basis: Basis,
    knots: Vec<Knot>,
    account: Account,
}

impl<'a> Chain<'a> {
    fn new(
        instance: &'a Arc<Instance>,
        narrowings: &[Narrowing],
        knots: Vec<Knot>,
    ) -> Option<Self> {
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
        let domain = Domain::of(problem, topology)?.narrowed(problem, topology, narrowings)?.into();
        let (formulation, cuts) = (Formulation::Cliques, Arc::default());
        let model = Model { formulation, domain, cuts, knots: knots.clone() };
        let basis = Basis::of(problem, topology, &model)?;
        let parts = vec![Vec::new()];
        let task = Task::Relax { model, parts, cutoff: None, best: None, wants_account: true };
        let account = execute(instance, task).into_relaxed()?.pop()?.account?;
        Some(Self { instance, basis, knots, account })
    }

    /// The cells at `buses`, and the knots at these places.
    fn region(&self, buses: &[BusIx], places: &[usize]) -> Region {
        let Account { cells, knots, .. } = &self.account;
        let is_near = |&c: &CellIx| cells[c].buses.iter().any(|bus| buses.contains(bus));
        let near: Vec<_> = cells.keys().filter(is_near).collect();
        let terms = near.iter().map(|&c| &cells[c].term).chain(places.iter().map(|&k| &knots[k]));
        Region {
            basis: self.basis.clone(),
            terms: terms.cloned().collect(),
            cells: near,
            knots: places.iter().map(|&k| self.knots[k].clone()).collect(),
            watched: buses.to_vec(),
            tolerance: 1e-7 * self.account.bound.abs(),
        }
    }

    fn solve(&self, region: Region) -> Option<Raised> {
        execute(self.instance, Task::Raise(Arc::new(region))).into_raised()
    }

    /// Ties one more knot, in a region with some of the earlier ones in any order.
    fn extend(&mut self, rng: &mut StdRng) -> Option<f64> {
        self.knots.push(random_knot(self.instance, rng));
        self.account.knots.push(Term::default());
        let new = self.knots.len() - 1;
        let mut places: Vec<_> = (0..=new).filter(|&k| k == new || rng.random_bool(0.6)).collect();
        places.shuffle(rng);
        let buses = self.instance.problem().network.buses.keys();
        let buses = buses.filter(|&bus| bus == self.knots[new].bus() || rng.random_bool(0.4));
        self.raise(&buses.collect::<Vec<_>>(), &places)
    }

    /// Gives the gain.
    fn raise(&mut self, buses: &[BusIx], places: &[usize]) -> Option<f64> {
        let region = self.region(buses, places);
        let Raised { gain, terms, .. } = self.solve(region.clone())?;
        let mut terms = terms.into_iter();
        region.cells.iter().zip(&mut terms).for_each(|(&c, new)| self.account.cells[c].term = new);
        places.iter().zip(terms).for_each(|(&k, new)| self.account.knots[k] = new);
        self.account.bound += gain;
        Some(gain)
    }
}

fn random_knot(instance: &Instance, rng: &mut StdRng) -> Knot {
    let problem = instance.problem();
    if let Some(control) = problem.controls.list.keys().choose(rng).filter(|_| rng.random()) {
        return fork(problem, control, rng);
    }
    let stars = &instance.topology(Lifting::Chordal).stars;
    let bus = BusIx::from(rng.random_range(0..stars.len()));
    let mut nodes = stars[bus].clone();
    nodes.retain(|&node| node != bus.into());
    nodes.shuffle(rng);
    nodes.truncate(3);
    Knot::Star(Star { bus, nodes })
}

#[test]
fn the_gains_of_overlapping_regions_never_pass_the_best_cost() {
    let (mut gained_again, mut closed) = (0, 0);
    for seed in 70..130 {
        let (trial, rng) = (Trial::shared(seed), &mut StdRng::seed_from_u64(seed));
        let knots = (0..seed % 2).map(|_| random_knot(&trial.instance, rng)).collect();
        let Some(mut chain) = Chain::new(&trial.instance, &[], knots) else { continue };
        let (gap, mut gains) = (trial.best - chain.account.bound, 0);
        if gap < 1e-4 * trial.best.abs() {
            continue;
        }
        for _ in 0..4 {
            gains += usize::from(chain.extend(rng).is_some_and(|gain| gain > 0.01 * gap));
            trial.assert_holds(chain.account.bound);
        }

        // A last region with everything often closes the gap, so that any excess would show.
        let buses: Vec<_> = trial.problem().network.buses.keys().collect();
        chain.raise(&buses, &Vec::from_iter(0..chain.knots.len()));
        trial.assert_holds(chain.account.bound);
        gained_again += usize::from(gains > 1);
        closed += usize::from(gains > 0 && trial.best - chain.account.bound < 0.05 * gap);
    }
    assert!(gained_again >= 8 && closed >= 3, "{gained_again} gained again, and {closed} closed");
}

#[test]
fn forks_close_some_gaps_and_cut_off_no_optimum() {
    let (mut raised, mut closed) = (0, 0);
    for seed in 0..130 {
        let (trial, rng) = (Trial::shared(seed), &mut StdRng::seed_from_u64(seed));
        let controls = trial.problem().controls.list.keys();
        let forks = controls.map(|control| fork(trial.problem(), control, rng)).collect();
        let bound = |knots| Some(Chain::new(&trial.instance, &[], knots)?.account.bound);
        let (Some(without), Some(with)) = (bound(Vec::new()), bound(forks)) else { continue };
        trial.assert_holds(with);
        let gap = (trial.best - without).max(1e-4 * trial.best.abs());
        raised += usize::from(with - without > 0.1 * gap);
        closed += usize::from(with - without > 0.95 * gap);
    }
    assert!(raised >= 20 && closed >= 3, "{raised} bounds rose, and {closed} gaps closed");
}

#[test]
fn terms_are_taken_up_only_by_the_constraints_that_they_are_for() {
    let (instance, rng) = (&Trial::shared(0).instance, &mut StdRng::seed_from_u64(0));
    let (bus, knots) = (BusIx(0), vec![random_knot(instance, rng)]);
    let range = instance.problem().network.buses[bus].vm_limits_pu;
    let (quantity, limit) = (Quantity::Voltage(bus.into()), range.min + 1e-3 * range.width());
    let narrower = [Narrowing { quantity, side: Side::Min, limit }];
    let [wide, narrow] =
        [&[][..], &narrower].map(|n| Chain::new(instance, n, knots.clone()).unwrap());

    for (buses, places) in [(&[bus, knots[0].bus()][..], &[0][..]), (&[bus], &[])] {
        let [of_wide, of_narrow] = [&wide, &narrow].map(|chain| chain.region(buses, places));
        assert!(wide.solve(of_wide.clone()).is_some() && wide.solve(of_narrow.clone()).is_some());
        assert!(wide.solve(Region { basis: of_narrow.basis, ..of_wide }).is_none());
    }
}
