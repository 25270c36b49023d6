//! That no term is spent twice, or lost.

use super::toy::Toy;
use crate::TaskId;
use crate::knotting::Spot;
use crate::survey::{Plan, Survey};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ropf_grid::index::BusIx;
use ropf_tasks::knot::{Knot, Star};
use ropf_tasks::lifted::{Domain, Lifting};
use ropf_tasks::region::{Basis, Raised, Region};
use ropf_tasks::task::{Formulation, Model};

const GAP: f64 = 1024.0;

#[test]
fn regions_in_any_order_gain_the_gap_and_no_more() {
    let (toy, rng) = (Toy::new(0), &mut StdRng::seed_from_u64(0));
    let (problem, topology) = (toy.instance.problem(), toy.instance.topology(Lifting::Chordal));
    let domain = Domain::of(problem, topology).unwrap().into();
    let model = Model {
        formulation: Formulation::Cliques,
        domain,
        cuts: Default::default(),
        knots: Vec::new(),
    };
    let basis = Basis::of(problem, topology, &model).unwrap();
    let mut survey = Survey::new(topology, basis, &[], Toy::account(0.0, GAP, 0));

    let (mut running, mut most_at_once) = (Vec::<(TaskId, Region)>::new(), 0);
    for id in (0..2000).map(TaskId) {
        let bus = BusIx(rng.random_range(0..4));
        if !survey.is_lent(bus) {
            let old_knots = (0..survey.knots(bus).len()).map(|place| (bus, place)).collect();
            let new = Knot::Star(Star { bus, nodes: Vec::new() });
            let new_knots = Vec::from_iter(rng.random_bool(0.02).then_some(new));
            let (seed, buses) = (Spot::Star(bus), vec![bus]);
            let plan =
                Plan { seed, buses, inner: 1, old_knots, new_knots, added_work: 0.0, promise: 1.0 };
            running.push((id, survey.lend(id, plan, 0.0)));
            most_at_once = most_at_once.max(running.len());
            continue;
        }
        let (id, region) = running.swap_remove(rng.random_range(0..running.len()));
        let raised = match rng.random_range(0..4) {
            0 => None,
            1 => Some(Raised { gain: -1.0, ..Toy::raise(&region) }),
            _ => Some(Toy::raise(&region)),
        };
        assert!(survey.take_back(id, &region, raised.as_ref()).is_some());
        assert!(survey.take_back(id, &region, raised.as_ref()).is_none());
        assert!(survey.bound() <= GAP * (1.0 + 1e-12), "the bound is {}", survey.bound());
    }
    assert!(most_at_once == 4 && survey.bound() > GAP * (1.0 - 1e-9), "{}", survey.bound());
}
