//! The terms of one solve of the root, which it lends to regions. Each term is in one place at a
//! time, and that is why their gains add up.

use crate::knotting::Spot;
use crate::tuning::MOST_CELL_ROWS;
use crate::turn::TaskId;
use ropf_grid::index::{BusIx, TiVec};
use ropf_tasks::knot::Knot;
use ropf_tasks::lifted::Topology;
use ropf_tasks::region::{Account, Basis, CellIx, Raised, Region, Term};
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub(crate) struct Survey {
    basis: Basis,
    /// `cost ≥ bound + Σ terms` on the domain of the basis.
    bound: f64,
    /// None while it is lent.
    cells: TiVec<CellIx, Option<Term>>,
    sites: TiVec<BusIx, Site>,
    lent: BTreeMap<TaskId, Plan>,
}

#[derive(Clone, Debug, Default)]
struct Site {
    cells: Vec<CellIx>,
    /// Those of one spot grow along it. They are lent with their bus.
    knots: Vec<Tied>,
    is_lent: bool,
}

#[derive(Clone, Debug)]
struct Tied {
    knot: Knot,
    term: Term,
}

/// A region, as it is chosen.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub seed: Spot,
    /// None of them lent, and the nearest to the seed first.
    pub buses: Vec<BusIx>,
    /// How many of them are well inside it.
    pub inner: usize,
    /// Each by its bus, and its place among the knots there.
    pub old_knots: Vec<(BusIx, usize)>,
    pub new_knots: Vec<Knot>,
    /// What they add to the work of the largest knots.
    pub added_work: f64,
    pub promise: f64,
}

impl Survey {
    /// `account` is of a solve with `knots`.
    pub fn new(topology: &Topology, basis: Basis, knots: &[Knot], account: Account) -> Self {
        let Account { bound, cells, knots: of_knots } = account;
        let mut sites: TiVec<BusIx, _> = vec![Site::default(); topology.stars.len()].into();
        let small =
            cells.iter_enumerated().filter(|(_, cell)| cell.term.rows.len() <= MOST_CELL_ROWS);
        for (c, cell) in small {
            cell.buses.iter().for_each(|&bus| sites[bus].cells.push(c));
        }
        for (knot, term) in knots.iter().zip(of_knots) {
            sites[knot.bus()].knots.push(Tied { knot: knot.clone(), term });
        }
        let cells = cells.into_iter().map(|cell| Some(cell.term)).collect();
        Self { basis, bound, cells, sites, lent: BTreeMap::new() }
    }

    /// Takes over the largest knot at each spot, with a term of zero.
    pub fn inherit_knots(&mut self, old: &Self) {
        for knot in old.largest_knots() {
            self.sites[knot.bus()].knots.push(Tied { knot: knot.clone(), term: Term::default() });
        }
    }

    pub fn bound(&self) -> f64 {
        self.bound
    }

    pub fn knots(&self, bus: BusIx) -> impl DoubleEndedIterator<Item = &Knot> + ExactSizeIterator {
        self.sites[bus].knots.iter().map(|tied| &tied.knot)
    }

    /// `bus` is that of the spot.
    pub fn largest_knot(&self, bus: BusIx, spot: Spot) -> Option<&Knot> {
        self.knots(bus).rfind(|knot| Spot::of(knot) == spot)
    }

    /// One for each spot that has any.
    pub fn largest_knots(&self) -> impl Iterator<Item = &Knot> {
        let all = self.sites.keys().flat_map(|bus| self.knots(bus));
        all.map(|knot| (Spot::of(knot), knot)).collect::<BTreeMap<_, _>>().into_values()
    }

    pub fn is_lent(&self, bus: BusIx) -> bool {
        self.sites[bus].is_lent
    }

    pub fn lent_count(&self) -> usize {
        self.lent.len()
    }

    /// The region gets each small cell that touches its buses, unless another has it.
    pub fn lend(&mut self, id: TaskId, plan: Plan, tolerance: f64) -> Region {
        let (mut cells, mut terms) = (Vec::new(), Vec::new());
        for &bus in &plan.buses {
            assert!(!std::mem::replace(&mut self.sites[bus].is_lent, true), "a bus is lent twice");
            for &cell in &self.sites[bus].cells {
                if let Some(term) = self.cells[cell].take() {
                    cells.push(cell);
                    terms.push(term);
                }
            }
        }
        let mut knots = Vec::new();
        for &(bus, place) in &plan.old_knots {
            let tied = &mut self.sites[bus].knots[place];
            knots.push(tied.knot.clone());
            terms.push(std::mem::take(&mut tied.term));
        }
        knots.extend(plan.new_knots.iter().cloned());
        terms.resize(cells.len() + knots.len(), Term::default());

        let (basis, watched) = (self.basis.clone(), plan.buses[..plan.inner].to_vec());
        self.lent.insert(id, plan);
        Region { basis, cells, knots, terms, watched, tolerance }
    }

    /// With no gain, the old terms stay. None if the region is from another survey.
    pub fn take_back(
        &mut self,
        id: TaskId,
        region: &Region,
        raised: Option<&Raised>,
    ) -> Option<Plan> {
        let plan = self.lent.remove(&id)?;
        let raised = raised.filter(|raised| raised.gain > 0.0);
        let mut terms = raised.map_or(&region.terms, |raised| &raised.terms).iter().cloned();
        region.cells.iter().for_each(|&cell| self.cells[cell] = terms.next());
        for (&(bus, place), term) in plan.old_knots.iter().zip(&mut terms) {
            self.sites[bus].knots[place].term = term;
        }
        if let Some(raised) = raised {
            self.bound = (self.bound + raised.gain).next_down();
            for (new, term) in plan.new_knots.iter().zip(terms) {
                self.sites[new.bus()].knots.push(Tied { knot: new.clone(), term });
            }
        }
        plan.buses.iter().for_each(|&bus| self.sites[bus].is_lent = false);
        Some(plan)
    }
}
