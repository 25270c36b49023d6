//! Knots, which make a relaxation stronger round a few buses.

mod chart;
mod fork;
mod forms;
mod moments;
mod star;

use super::Scope;
use super::flows::Sections;
use super::lift::Lift;
use super::plain::Plain;
use super::settings::Mixture;
use crate::conic::{ComplexAffine, Group, Program};
use ropf_grid::index::{BusIx, ControlIx, TiVec};
use ropf_tasks::knot::Knot;
use star::Stars;

/// What knots are tied to.
#[derive(Clone, Copy)]
pub(super) struct Ground<'a> {
    pub(super) scope: Scope<'a>,
    pub(super) plain: &'a Plain,
    pub(super) lift: &'a Lift,
    pub(super) sections: &'a Sections,
    pub(super) generation: &'a TiVec<BusIx, ComplexAffine>,
    pub(super) mixtures: &'a TiVec<ControlIx, Mixture>,
}

#[derive(Default)]
pub(super) struct Tied {
    /// For each knot. They are the same whatever other knots there are.
    pub(super) own: Vec<Group>,
    /// All equalities.
    pub(super) agreements: Group,
}

pub(super) fn tie(program: &mut Program, ground: Ground, knots: &[Knot]) -> Tied {
    let (mut tied, mut stars) = (Tied::default(), Stars::default());
    for knot in knots {
        let mut own = Group::default();
        match knot {
            Knot::Star(star) => {
                let chart = own.record(program, |program| star::tie(program, ground, star));
                tied.agreements.record(program, |program| stars.add(program, ground.lift, chart));
            }
            Knot::Fork(fork) => own.record(program, |program| fork::tie(program, ground, fork)),
        }
        tied.own.push(own);
    }
    tied
}
