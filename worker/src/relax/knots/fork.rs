//! Branching on one control, within the few buses round it.
//!
//! A relaxed point mixes the control's levels, and balances power only on average. A fork makes it
//! a mixture of points that each keep to a run of the levels, and to the constraints nearby. It
//! gains less than a split of the whole network would, but the gains of many forks add up.

use super::Ground;
use crate::conic::Program;
use crate::relax::Scope;
use crate::relax::cliques::clique_cones;
use crate::relax::lift::squares;
use crate::relax::settings::{Mixture, tap_factors};
use ropf_grid::controls::Level;
use ropf_grid::index::{BusIx, ControlIx};
use ropf_grid::interval::Interval;
use ropf_grid::network::End;
use ropf_tasks::knot::Fork;
use ropf_tasks::lifted::NodeIx;
use std::collections::BTreeSet;

/// Larger cliques prove no more.
const MOST_CLIQUE: usize = 6;
/// Without this, a prong of one tap ratio would leave the cones no interior.
const TAP_ROOM: f64 = 1e-4;

pub(super) fn tie(program: &mut Program, ground: Ground, fork: &Fork) {
    let Fork { control, splits, buses } = fork;
    let (Scope { problem, domain, .. }, nodes) = (ground.scope, nodes_round(ground, buses));
    let levels: Vec<_> = domain.levels[*control].iter().collect();
    let prong = |run: &[Level]| {
        let [first, last] = [run[0], run[run.len() - 1]];
        let control_value = |level| problem.controls.list[*control].value(level);
        held_to(ground, *control, Interval::new(control_value(first), control_value(last)), &nodes)
    };
    let prongs: Vec<_> = levels.chunk_by(|level, _| !splits.contains(level)).map(prong).collect();
    if prongs.len() > 1 {
        program.one_of(&constraints_round(ground, buses, &nodes), &prongs);
    }
}

/// Those of `buses` and of their branches, in the order of `buses`.
fn nodes_round(ground: Ground, buses: &[BusIx]) -> Vec<NodeIx> {
    let (topology, mut seen) = (ground.scope.topology, BTreeSet::new());
    let stars = buses.iter().flat_map(|&bus| &topology.stars[bus]);
    let beside = stars.flat_map(|&node| [node, topology.nodes[node].into()]);
    let all = buses.iter().map(|&bus| bus.into()).chain(beside);
    all.filter(|&node| seen.insert(node)).collect()
}

/// That the control has a value in `values`.
fn held_to(ground: Ground, control: ControlIx, values: Interval, nodes: &[NodeIx]) -> Program {
    let (Ground { scope: Scope { topology, .. }, lift, .. }, mut program) =
        (ground, ground.plain.empty());
    if let Mixture::Shunt { node, output } = &ground.mixtures[control] {
        program.within_multiple(output, values, lift.w(*node));
    }
    let pairs = topology.tap_pairs[control].iter().map(|&p| &topology.pairs[p]);
    for pair in pairs.filter(|pair| nodes.contains(&pair.to)) {
        let Interval { min, max } = values.reciprocal().widen(TAP_ROOM);
        program.nonnegative(-tap_factors(&lift.edge(pair.from, pair.to), [min, max]));
    }
    program
}

/// What the relaxation says of `buses` and of no node but `nodes`, with its cliques cut down to them.
fn constraints_round(ground: Ground, buses: &[BusIx], nodes: &[NodeIx]) -> Program {
    let (Ground { scope, lift, plain, .. }, mut program) = (ground, ground.plain.empty());
    let is_near = |&bus: &BusIx| nodes.contains(&bus.into());
    for cell in plain.cells_at(buses).filter(|cell| cell.buses.iter().all(is_near)) {
        cell.group.copy_all_but_matrices(&plain.program, &mut program);
    }
    for &node in nodes.iter().filter(|&&node| !buses.contains(&scope.topology.nodes[node])) {
        let range = squares(scope.domain.vm_pu[node]);
        // A fixed voltage is no variable.
        program.within(lift.w(node), if range.width() > 0.0 { range } else { Interval::FREE });
    }
    clique_cones(&mut program, scope, lift, &cliques_round(ground, buses, nodes));
    program
}

/// The largest of these: the part of each clique that is nearest, and each pair that carries power.
fn cliques_round(ground: Ground, buses: &[BusIx], nodes: &[NodeIx]) -> Vec<Vec<NodeIx>> {
    let topology = ground.scope.topology;
    let nearest = |&k: &usize| {
        let inside = nodes.iter().filter(|node| topology.cliques[k].contains(node));
        BTreeSet::from_iter(inside.take(MOST_CLIQUE).copied())
    };
    let parts = buses.iter().flat_map(|&bus| &ground.plain.cliques[bus]).map(nearest);
    let branches = buses.iter().flat_map(|&bus| &topology.ends[bus]);
    let pairs = branches
        .flat_map(|&(b, _)| [Some(topology.links[b].leg.pair), topology.tap_pair(b, End::From)]);
    let pairs = pairs.flatten().map(|p| [topology.pairs[p].from, topology.pairs[p].to].into());
    let all: BTreeSet<_> = parts.filter(|part| part.len() > 2).chain(pairs).collect();
    let is_largest = |own: &&BTreeSet<_>| {
        !all.iter().any(|other| other.len() > own.len() && own.is_subset(other))
    };
    all.iter().filter(is_largest).map(|clique| clique.iter().copied().collect()).collect()
}
