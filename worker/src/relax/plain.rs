//! A relaxation without knots, with its parts found by bus.

use crate::conic::{Cell, Program};
use ropf_grid::index::{BusIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_tasks::lifted::Topology;
use ropf_tasks::region::CellIx;
use std::collections::BTreeSet;
use std::sync::Arc;

pub(super) struct Plain {
    pub(super) program: Program,
    ranges: Arc<[Interval]>,
    pub(super) cells: TiVec<CellIx, Cell>,
    cells_by_bus: TiVec<BusIx, Vec<CellIx>>,
    /// For each bus, the places in the topology of the cliques that have one of its nodes.
    pub(super) cliques: TiVec<BusIx, Vec<usize>>,
}

impl Plain {
    pub(super) fn new(topology: &Topology, program: Program, cells: TiVec<CellIx, Cell>) -> Self {
        let mut cells_by_bus: TiVec<BusIx, _> = vec![Vec::new(); topology.stars.len()].into();
        for (c, cell) in cells.iter_enumerated() {
            cell.buses.iter().for_each(|&bus| cells_by_bus[bus].push(c));
        }
        let mut cliques: TiVec<BusIx, _> = vec![Vec::new(); topology.stars.len()].into();
        for (k, clique) in topology.cliques.iter().enumerate() {
            clique.iter().for_each(|&node| cliques[topology.nodes[node]].push(k));
        }
        Self { ranges: program.shared_ranges(), program, cells, cells_by_bus, cliques }
    }

    /// A program with its variables, and no constraints.
    pub(super) fn empty(&self) -> Program {
        Program::over(self.ranges.clone())
    }

    pub(super) fn cells_at(&self, buses: &[BusIx]) -> impl Iterator<Item = &Cell> {
        let all: BTreeSet<_> = buses.iter().flat_map(|&bus| &self.cells_by_bus[bus]).collect();
        all.into_iter().map(|&c| &self.cells[c])
    }
}
