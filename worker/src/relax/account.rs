//! A solve's multipliers as terms, which other tasks can take up.

use super::{Relaxation, Scope};
use crate::conic::{self, ComplexAffine, Group, Homes, Minimum};
use ropf_grid::gap_map::GapMap;
use ropf_grid::index::TiVec;
use ropf_grid::problem::Candidate;
use ropf_tasks::instance::Instance;
use ropf_tasks::region::{Account, Cell, CellIx};
use ropf_tasks::task::Model;

impl Relaxation<'_> {
    /// Of the constraints but those of knots.
    pub(super) fn cells(&self) -> TiVec<CellIx, conic::Cell> {
        let mut homes = Homes::new(&self.program);
        self.lift.give_homes(self.scope, &mut homes);
        for (bus, ComplexAffine { re, im }) in self.dispatch.generation.iter_enumerated() {
            let shunt = &self.settings.shunt_output[bus];
            [re, im, shunt].into_iter().for_each(|expression| homes.give(expression, bus));
        }
        self.angles.iter_enumerated().for_each(|(bus, angle)| homes.give(&angle.value, bus));
        conic::cells(&self.program, self.plain_constraints, homes)
    }

    /// `minimum` must be of the cost.
    pub(super) fn account(&self, minimum: &Minimum) -> Option<Account> {
        minimum.is_proven_by_multipliers().then_some(())?;
        let term = |group: &Group| group.term(&self.program, minimum);
        let cells = self.cells().into_iter().map(|c| Cell { term: term(&c.group), buses: c.buses });
        let knots = self.knots.own.iter().map(term).collect();
        Some(Account { bound: minimum.bound, cells: cells.collect(), knots })
    }
}

/// The map for a solution that came after the solve.
pub(crate) fn map(
    instance: &Instance,
    model: &Model,
    account: &Account,
    best: &Candidate,
) -> Option<GapMap> {
    let (problem, topology) = (instance.problem(), instance.topology(model.formulation.lifting()));
    let relaxation = Relaxation::new(Scope { problem, topology, domain: &model.domain }, model);
    let cells = relaxation.cells();
    let terms = cells.iter().zip(&account.cells).map(|(own, cell)| (&own.group, &cell.term.rows));
    let multipliers = terms.flat_map(|(group, rows)| group.rows().zip(rows.iter().copied()));
    relaxation.gap_map(&Minimum::recalled(&relaxation.program, account.bound, multipliers), best)
}
