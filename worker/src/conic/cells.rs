//! A program's constraints, sorted by the buses that their variables belong to.

use super::affine::{Affine, Var};
use super::group::Group;
use super::program::Program;
use ropf_grid::index::{BusIx, TiVec};
use ropf_tasks::region::CellIx;
use std::collections::HashMap;

/// A constraint on more buses than this, such as a cap on moves, is in no cell.
const MOST_BUSES: usize = 64;

pub(crate) struct Cell {
    pub(crate) buses: Vec<BusIx>,
    pub(crate) group: Group,
}

/// The bus of each variable that has one.
pub(crate) struct Homes(Vec<Option<BusIx>>);

impl Homes {
    pub(crate) fn new(program: &Program) -> Self {
        Self(vec![None; program.ranges.len()])
    }

    /// For the variables of `expression` that have none yet.
    pub(crate) fn give(&mut self, expression: &Affine, bus: BusIx) {
        for term in expression.terms.iter().filter(|term| term.var != Var::ONE) {
            self.0[term.var.0].get_or_insert(bus);
        }
    }
}

/// Of the first `count` constraints. A variable with no home takes one from the first of its
/// constraints that has any.
pub(crate) fn cells(program: &Program, count: usize, mut homes: Homes) -> TiVec<CellIx, Cell> {
    let (mut cells, mut positions) = (TiVec::<CellIx, Cell>::new(), HashMap::new());
    for constraint in program.constraints().take(count) {
        let rows = program.rows_of(constraint);
        let mut buses = Vec::new();
        for bus in rows.iter().flat_map(|row| &row.terms).filter_map(|term| homes.0[term.var.0]) {
            if buses.len() <= MOST_BUSES && !buses.contains(&bus) {
                buses.push(bus);
            }
        }
        if !(1..=MOST_BUSES).contains(&buses.len()) {
            continue;
        }
        rows.iter().for_each(|row| homes.give(row, buses[0]));
        buses.sort_unstable();
        let cell = *positions.entry(buses).or_insert_with_key(|buses| {
            cells.push_and_get_key(Cell { buses: buses.clone(), group: Group::default() })
        });
        cells[cell].group.constraints.push(constraint);
    }
    cells
}
