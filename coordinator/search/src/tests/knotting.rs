//! That forks part the levels where the relaxation mixes them.

use super::toy::Toy;
use crate::knotting::Spot;
use crate::mixing::Mixing;
use ropf_grid::controls::Level;
use ropf_grid::index::ControlIx;
use ropf_tasks::knot::Knot;
use ropf_tasks::lifted::{Domain, Lifting, Narrowing, Quantity, Side};
use ropf_tasks::task::{Formulation, Model, Task};

const SHUNT: ControlIx = ControlIx(0);

/// For a shunt with levels from 0 to 0.3, whose mean is in the middle of those from `least_pu` on.
fn next_fork(toy: &Toy, least_pu: f64, old: Option<&Knot>) -> Option<Knot> {
    let (problem, topology) = (toy.instance.problem(), toy.instance.topology(Lifting::Chordal));
    let narrowing =
        Narrowing { quantity: Quantity::Setting(SHUNT), side: Side::Min, limit: least_pu };
    let domain = Domain::of(problem, topology)?.narrowed(problem, topology, &[narrowing])?;
    let (formulation, cuts) = (Formulation::Cliques, Default::default());
    let model = Model { formulation, domain: domain.clone().into(), cuts, knots: Vec::new() };
    let parts = vec![Vec::new()];
    let task = Task::Relax { model, parts, cutoff: None, best: None, wants_account: false };
    let point = toy.answer(&task).into_relaxed()?.pop()?.point?;
    Spot::Fork(SHUNT).knot(&toy.instance, &Mixing::new(problem, topology, &domain, &point), old)
}

fn splits(knot: &Knot) -> &[Level] {
    let Knot::Fork(fork) = knot else { panic!("{knot:?} is no fork") };
    &fork.splits
}

#[test]
fn a_fork_starts_at_the_mean_and_grows_until_it_has_everything() {
    let toy = Toy::new(0);
    let first = next_fork(&toy, 0.0, None).unwrap();
    let second = next_fork(&toy, 0.0, Some(&first)).unwrap();
    assert_eq!([splits(&first), splits(&second)], [&[1][..], &[0, 1, 2]]);
    assert_eq!(next_fork(&toy, 0.0, Some(&second)), None);
}

#[test]
fn a_split_that_tightening_has_emptied_is_replaced() {
    let toy = Toy::new(0);
    let first = next_fork(&toy, 0.0, None).unwrap();
    assert_eq!(splits(&next_fork(&toy, 0.2, Some(&first)).unwrap()), [2]);
}
