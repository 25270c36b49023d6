//! Bound tightening: how far each quantity can go in the relaxation.

use crate::conic::{Effort, Solver};
use crate::probe::Probe;
use crate::relax::{Relaxation, Scope};
use ropf_tasks::instance::Instance;
use ropf_tasks::lifted::Domain;
use ropf_tasks::task::{Model, Target, Tightened};

/// A limit need not be sharp, and the last digits take a third of the iterations.
pub(crate) const EFFORT: Effort = Effort { may_start_warm: true, ..Effort::new(1e-3, 60) };

pub(crate) struct Tightener<'a> {
    pub(crate) instance: &'a Instance,
    pub(crate) model: &'a Model,
    pub(crate) effort: Effort,
    pub(crate) solver: &'a Solver<'a>,
}

impl Tightener<'_> {
    /// Each new limit is used at once for the targets after it.
    pub(crate) fn on_whole(&self, cutoff: Option<f64>, targets: &[Target]) -> Tightened {
        let mut result = Tightened::default();
        let mut domain = Domain::clone(&self.model.domain);
        for &target in targets.iter().take_while(|_| !self.solver.cancel.is_cancelled()) {
            let scope = self.scope(&domain);
            let mut relaxation = Relaxation::new(scope, self.model);
            if let Some(cutoff) = cutoff {
                relaxation.program.nonnegative(-&relaxation.cost + cutoff);
            }
            let Some(probe) = Probe::new(scope, &relaxation, target) else { continue };
            let minimum =
                self.solver.minimise(&relaxation.program, &probe.objective(), self.effort);
            result.points.extend(relaxation.point(&minimum));
            let narrowings = probe.narrowings(minimum.bound);
            match domain.narrowed(scope.problem, scope.topology, &narrowings) {
                Some(narrower) if minimum.bound < f64::INFINITY => domain = narrower,
                _ => return Tightened { is_empty: true, ..result },
            }
            result.narrowings.extend(narrowings);
        }
        result
    }

    fn scope<'a>(&'a self, domain: &'a Domain) -> Scope<'a> {
        let topology = self.instance.topology(self.model.formulation.lifting());
        Scope { problem: self.instance.problem(), topology, domain }
    }
}
