//! Proves more of one region's terms than that they are not negative.

use super::knots::{self, Ground};
use super::lift::Lift;
use super::plain::Plain;
use super::settings::Mixture;
use super::{Relaxation, Scope, flows};
use crate::conic::{Affine, ComplexAffine, Effort, Excerpt, FallBack, Solver};
use ropf_grid::index::{BusIx, ControlIx, TiVec};
use ropf_grid::problem::Problem;
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::{Domain, Lifting, PairIx, Topology};
use ropf_tasks::region::{Basis, Raised, Region, Spread};
use std::sync::Arc;

pub(crate) const EFFORT: Effort = Effort { fall_back: FallBack::Never, ..Effort::new(1e-9, 60) };

/// The root's relaxation without knots. An instance keeps the last one, so that the time of a
/// region does not grow with the network.
pub(crate) struct Atlas {
    domain: Arc<Domain>,
    plain: Plain,
    cost_unit: f64,
    lift: Lift,
    sections: flows::Sections,
    generation: TiVec<BusIx, ComplexAffine>,
    mixtures: TiVec<ControlIx, Mixture>,
}

impl Atlas {
    fn new(problem: &Problem, topology: &Topology, basis: &Basis) -> Option<Self> {
        let model = basis.model(problem, topology)?;
        let relaxation =
            Relaxation::new(Scope { problem, topology, domain: &model.domain }, &model);
        let (cells, cost_unit) = (relaxation.cells(), relaxation.cost.largest_factor());
        let Relaxation { program, lift, sections, dispatch, settings, .. } = relaxation;
        Some(Self {
            domain: model.domain.clone(),
            plain: Plain::new(topology, program, cells),
            cost_unit,
            lift,
            sections,
            generation: dispatch.generation,
            mixtures: settings.mixtures,
        })
    }

    fn spread(&self, scope: Scope, buses: &[BusIx], at: impl Fn(&Affine) -> Option<f64>) -> Spread {
        let Scope { topology, .. } = scope;
        let variance = |p: PairIx| {
            let pair = &topology.pairs[p];
            let edge = self.lift.edge(pair.from, pair.to);
            let product = at(&edge.product.re)?.hypot(at(&edge.product.im)?);
            Some((p, at(&edge.w_to)? - product.powi(2) / at(&edge.w_from)?))
        };
        let mean = |&bus: &BusIx| {
            let (c, _) = topology.shunts[bus]?;
            let Mixture::Shunt { node, output } = &self.mixtures[c] else { return None };
            Some((c, at(output)? / at(self.lift.w(*node))?))
        };
        let ends = buses.iter().flat_map(|&bus| &topology.ends[bus]);
        let pairs = ends
            .flat_map(|&(b, end)| [Some(topology.links[b].leg.pair), topology.tap_pair(b, end)]);
        Spread {
            variances: pairs.flatten().filter_map(variance).collect(),
            shunts: buses.iter().filter_map(mean).collect(),
        }
    }
}

pub(crate) fn lay_out(instance: &Instance, basis: &Basis) -> Arc<(Basis, Option<Atlas>)> {
    instance
        .kept(basis, || Atlas::new(instance.problem(), instance.topology(Lifting::Chordal), basis))
}

/// None if nothing was proven.
pub(crate) fn raise(
    instance: &Instance,
    region: &Region,
    effort: Effort,
    solver: &Solver,
) -> Option<Raised> {
    let Region { basis, cells, knots, terms, watched, tolerance } = region;
    assert_eq!(terms.len(), cells.len() + knots.len());
    let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
    let kept = lay_out(instance, basis);
    let atlas = kept.1.as_ref()?;
    let scope = Scope { problem, topology, domain: &atlas.domain };

    let Atlas { plain, lift, sections, generation, mixtures, .. } = atlas;
    let ground = Ground { scope, plain, lift, sections, generation, mixtures };
    let mut with_knots = plain.empty();
    let knots = knots::tie(&mut with_knots, ground, knots);

    let mut excerpt = Excerpt::new(&with_knots);
    let of_cells = cells.iter().map(|&cell| &plain.cells[cell].group);
    let mut places: Vec<_> =
        of_cells.map(|c| excerpt.copy_with_ranges(&plain.program, c)).collect();
    places.extend(knots.own.iter().map(|own| excerpt.copy(&with_knots, own)));
    excerpt.copy(&with_knots, &knots.agreements);
    let old_terms = places.iter().zip(terms).map(|(place, term)| excerpt.expression(place, term));
    let Some(objective) = old_terms.sum::<Option<Affine>>() else {
        tracing::warn!("a region's multipliers are from a worker of another build");
        return None;
    };

    // The multipliers are as large as the root's, whatever the objective's coefficients.
    let unit = Some(atlas.cost_unit).filter(|&unit| unit > 0.0);
    let effort = Effort { unit, allowed_gap: *tolerance, ..effort };
    let minimum = solver.minimise(&excerpt.program, &objective, effort);
    let values = minimum.values.as_deref();
    minimum.is_proven_by_multipliers().then(|| Raised {
        gain: minimum.bound,
        terms: places.iter().map(|place| place.term(&minimum)).collect(),
        spread: atlas.spread(scope, watched, |expression| excerpt.value(expression, values?)),
    })
}
