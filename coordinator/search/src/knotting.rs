//! The next knot for a spot, and what a knot costs.

use crate::mixing::Mixing;
use crate::tuning::{
    FORK_BRANCHES, FORK_BRANCHES_PER_WORK, FORK_GROWTH, PRONG_SPREAD, PRONG_WORK_POWER,
    STAR_COORDINATES, STAR_GROWTH_WORK,
};
use ropf_grid::controls::{Control, Device, Level};
use ropf_grid::index::{BusIx, ControlIx};
use ropf_grid::problem::Problem;
use ropf_tasks::instance::Instance;
use ropf_tasks::knot::{Fork, Knot, Star};
use ropf_tasks::lifted::{Lifting, Topology};
use ropf_tasks::point::RelaxedSetting;
use std::collections::{BTreeMap, BTreeSet};

/// Where a knot can be. A later one there is larger, and stands for the earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Spot {
    Star(BusIx),
    Fork(ControlIx),
}

impl Spot {
    pub fn of(knot: &Knot) -> Self {
        match knot {
            Knot::Star(star) => Self::Star(star.bus),
            Knot::Fork(fork) => Self::Fork(fork.control),
        }
    }

    /// That of its knots.
    pub fn bus(self, problem: &Problem) -> BusIx {
        match self {
            Self::Star(bus) => bus,
            Self::Fork(c) => own_buses(problem, c)[0],
        }
    }

    /// Its first knot, or one that is larger than `old`.
    pub fn knot(self, instance: &Instance, mixing: &Mixing, old: Option<&Knot>) -> Option<Knot> {
        let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
        match (self, old) {
            (_, Some(Knot::Star(old))) => larger_star(topology, mixing, old).map(Knot::Star),
            (_, Some(Knot::Fork(old))) => larger_fork(instance, mixing, old).map(Knot::Fork),
            (Self::Star(bus), None) => {
                let bare = Star { bus, nodes: vec![bus.into()] };
                Some(Knot::Star(widened(topology, mixing, &bare, *STAR_COORDINATES.start())))
            }
            (Self::Fork(c), None) => {
                let control = &problem.controls.list[c];
                // What a shunt does reaches much further than what a tap does.
                let is_tap = matches!(control.device, Device::Tap(_));
                let buses = ball(instance, c, if is_tap { 0 } else { *FORK_BRANCHES.start() });
                let splits = vec![level_below(control, mixing.setting(c).mean)];
                (branch_count(topology, &buses) <= *FORK_BRANCHES.end())
                    .then_some(Knot::Fork(Fork { control: c, splits, buses }))
            }
        }
    }
}

/// Its share of a solve's time, beside a star of the first size.
pub(crate) fn work(topology: &Topology, knot: &Knot) -> f64 {
    match knot {
        Knot::Star(star) => {
            let more = coordinates(topology, star) as i32 - *STAR_COORDINATES.start() as i32;
            STAR_GROWTH_WORK.powi(more)
        }
        Knot::Fork(Fork { splits, buses, .. }) => {
            let of_one_split = branch_count(topology, buses) as f64 / FORK_BRANCHES_PER_WORK;
            of_one_split * (splits.len() as f64).powf(PRONG_WORK_POWER)
        }
    }
}

/// The branches that are left out take one coordinate between them.
fn coordinates(topology: &Topology, star: &Star) -> usize {
    (star.nodes.len() + 1).min(topology.stars[star.bus].len())
}

fn larger_star(topology: &Topology, mixing: &Mixing, old: &Star) -> Option<Star> {
    STAR_COORDINATES.map(|most| widened(topology, mixing, old, most)).find(|new| new != old)
}

/// With as many of its loosest branches as fit into `most` coordinates.
fn widened(topology: &Topology, mixing: &Mixing, old: &Star, most: usize) -> Star {
    let room = if topology.stars[old.bus].len() <= most { most } else { most - 1 };
    let mut nodes = BTreeSet::from_iter(old.nodes.iter().copied());
    let mut ends = topology.ends[old.bus].clone();
    let score = |&(branch, end): &_| mixing.at_end(topology, branch, end);
    ends.sort_by(|a, b| score(b).total_cmp(&score(a)));
    for link in ends.into_iter().map(|(branch, _)| topology.links[branch]) {
        let new = [link.from, link.to].into_iter().filter(|node| !nodes.contains(node));
        if nodes.len() + new.count() <= room {
            nodes.extend([link.from, link.to]);
        }
    }
    Star { bus: old.bus, nodes: nodes.into_iter().collect() }
}

/// With more prongs if the control has levels for them, and otherwise with more buses.
fn larger_fork(instance: &Instance, mixing: &Mixing, old: &Fork) -> Option<Fork> {
    let (control, levels) =
        (&instance.problem().controls.list[old.control], mixing.levels(old.control));
    // Tightening may have removed the levels on one side of a split.
    let divides = |split: &Level| (levels.first..levels.last).contains(split);
    let live: Vec<_> = old.splits.iter().copied().filter(divides).collect();
    let splits = wide_splits(control, mixing.setting(old.control), live.first().copied());
    let splits: Vec<_> = splits.into_iter().filter(divides).collect();
    if splits.len() > live.len() {
        return Some(Fork { splits, ..old.clone() });
    }
    let branches = FORK_GROWTH * branch_count(instance.topology(Lifting::Chordal), &old.buses);
    let buses = ball(instance, old.control, branches.min(*FORK_BRANCHES.end()));
    (buses.len() > old.buses.len()).then(|| Fork { buses, ..old.clone() })
}

/// At `old` or else at the mean, and on each side of that.
fn wide_splits(control: &Control, setting: RelaxedSetting, old: Option<Level>) -> BTreeSet<Level> {
    let spread = PRONG_SPREAD * setting.variance.max(0.0).sqrt();
    let [low, mean, high] =
        [-spread, 0.0, spread].map(|off| level_below(control, setting.mean + off));
    let middle = old.unwrap_or(mean);
    [low.min(middle.saturating_sub(1)), middle, high.max(middle + 1)].into()
}

/// Never the last, unless it is the only one.
fn level_below(control: &Control, value: f64) -> Level {
    let inner = &control.levels[1..];
    inner.partition_point(|&level| level <= value).min(inner.len().saturating_sub(1)) as Level
}

/// Of its first device.
fn own_buses(Problem { network, controls, .. }: &Problem, c: ControlIx) -> Vec<BusIx> {
    match &controls.list[c].device {
        Device::Tap(all) => vec![network.branches[all[0]].from, network.branches[all[0]].to],
        shunt => vec![shunt.shunt_buses()[0]],
    }
}

fn branch_count(topology: &Topology, buses: &[BusIx]) -> usize {
    let ends = buses.iter().flat_map(|&bus| &topology.ends[bus]);
    ends.map(|&(branch, _)| branch).collect::<BTreeSet<_>>().len()
}

/// The control's own buses, and the nearest by impedance for as long as `most_branches` allows.
fn ball(instance: &Instance, c: ControlIx, most_branches: usize) -> Vec<BusIx> {
    let (problem, topology) = (instance.problem(), instance.topology(Lifting::Chordal));
    let (mut ball, mut rim) = (own_buses(problem, c), BTreeMap::<BusIx, f64>::new());
    let mut newest: Vec<_> = ball.iter().map(|&bus| (bus, 0.0)).collect();
    loop {
        for (bus, distance_pu) in newest {
            for branch in topology.ends[bus].iter().map(|&(b, _)| &problem.network.branches[b]) {
                let known = rim.entry(if branch.from == bus { branch.to } else { branch.from });
                let known = known.or_insert(f64::INFINITY);
                *known = known.min(distance_pu + branch.impedance().norm());
            }
        }
        rim.retain(|bus, _| !ball.contains(bus));
        let Some((&bus, &distance_pu)) = rim.iter().min_by(|a, b| a.1.total_cmp(b.1)) else {
            return ball;
        };
        ball.push(bus);
        if branch_count(topology, &ball) > most_branches {
            ball.pop();
            return ball;
        }
        newest = vec![(bus, distance_pu)];
    }
}
