//! Where the gap is paid. At a solution, the cost less the bound is the sum of each row times its
//! multiplier, and each of those terms belongs to a few buses.

use super::Relaxation;
use crate::conic::{Minimum, Program, RowIx, Witness};
use ropf_grid::gap_map::{Cause, GapMap, Part};
use ropf_grid::index::BusIx;
use ropf_grid::network::Power;
use ropf_grid::problem::{Candidate, Problem};
use ropf_tasks::lifted::NodeIx;

/// The cause of each run of rows, by its first.
#[derive(Default)]
pub(super) struct Causes(Vec<(RowIx, Cause)>);

impl Causes {
    /// For the rows that come next.
    pub(super) fn begin(&mut self, program: &Program, cause: Cause) {
        self.0.push((program.next_row(), cause));
    }

    fn of(&self, row: RowIx) -> Cause {
        self.0[self.0.partition_point(|&(first, _)| first <= row) - 1].1
    }
}

impl Relaxation<'_> {
    /// `minimum` must be of the cost, with a node behind each tap changer and no knots.
    pub(crate) fn gap_map(&self, minimum: &Minimum, best: &Candidate) -> Option<GapMap> {
        let witness = self.witness(minimum, best)?;
        let parts = witness.terms(&self.program, minimum).into_iter().flat_map(|term| {
            let (cause, amount) = (self.causes.of(term.row), term.amount / term.homes.len() as f64);
            term.homes.into_iter().map(move |bus| Part { bus, cause, amount })
        });
        GapMap::new(minimum.bound, witness.value(&self.cost), parts)
    }

    /// The variables at `best`, each with its bus.
    pub(crate) fn witness(&self, minimum: &Minimum, best: &Candidate) -> Option<Witness<BusIx>> {
        let (Problem { network, controls, penalties, .. }, topology) =
            (self.scope.problem, self.scope.topology);
        let (point, settings) = (&best.point, controls.settings(network, &best.assignment));
        let mut witness = Witness::new(minimum)?;

        let voltage = |node: NodeIx| {
            let ratio =
                topology.tap_before(node).map(|c| controls.list[c].value(best.assignment[c]));
            point.voltage(topology.nodes[node]) / ratio.unwrap_or(1.0)
        };
        self.lift.pin(self.scope, &mut witness, voltage);
        for (bus, angle) in self.angles.iter_enumerated() {
            witness.pin(&angle.value, point.va_rad[bus] - point.va_rad[angle.origin], bus);
        }
        for (bus, output) in self.settings.shunt_output.iter_enumerated() {
            witness.pin(output, settings.bs_pu[bus] * point.vm_pu[bus].powi(2), bus);
        }
        for (c, moved) in self.settings.moved.iter_enumerated() {
            let stays = controls.list[c].present_level(network) == Some(best.assignment[c]);
            witness.pin(moved, f64::from(!stays), controls.list[c].buses(network)[0]);
        }
        for (g, unit) in network.generators.iter_enumerated() {
            for power in Power::BOTH {
                let output_pu = point.output_pu(g, power);
                witness.pin(self.output(g, power), output_pu, unit.bus);
                let cost = unit.output(power).cost.at(output_pu);
                witness.pin(&self.dispatch.costs[power as usize][g], cost, unit.bus);
            }
        }
        let excesses = penalties.excesses_pu(network, &settings, point);
        for (s, soft) in penalties.soft.iter_enumerated() {
            witness.pin(self.excess(s), excesses[s], soft.limit.bus(network));
        }
        for (bus, deviation) in self.penalties.deviations.iter_enumerated() {
            witness.pin(deviation, penalties.voltage_deviation(&[point.vm_pu[bus]]), bus);
        }
        Some(witness)
    }
}
