//! Conic programs, and bounds on them that do not rest on the solver being right.

mod affine;
mod cells;
mod certify;
mod excerpt;
mod group;
mod hull;
mod program;
mod scaled;
mod solver;
#[cfg(test)]
mod tests;
mod witness;

pub(crate) use affine::{Affine, ComplexAffine, Var};
pub(crate) use cells::{Cell, Homes, cells};
pub(crate) use certify::semidefinite_shift;
pub(crate) use excerpt::Excerpt;
pub(crate) use group::Group;
pub(crate) use program::{Program, RowIx};
pub(crate) use solver::{Effort, FallBack, Minimum, Solver};
pub(crate) use witness::Witness;
