//! A chordal extension by elimination, least fill first, for as long as its cliques are affordable.
//!
//! The rest of the graph is covered by the triangles of its short cycles, and by clusters on which
//! cuts are separated. Any cliques give a valid relaxation, and a full extension the strongest.

use super::cycles::short_cycles;
use super::topology::{NodeIx, Pair, PairKind, SCALES, Topology};
use num_complex::Complex64;
use ropf_grid::index::TiVec;
use ropf_grid::interval::Interval;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashSet};

/// The most nodes in a clique that is taken whatever it costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CliqueCap {
    /// For Clarabel, whose work on a cone grows with the sixth power of its side.
    Narrow = 6,
    /// Larger cliques follow, within a budget. They may close a sixth of a large network's gap.
    Wide = 12,
}

/// The larger cliques may have this multiple of the work of the others, and at most this much.
const LARGE_WORK_SHARE: usize = 2;
const MOST_LARGE_WORK: usize = 10_000_000;
const LARGEST_CLIQUE: usize = 32;

/// A bus with its neighbours is made a clique up to this size, so that its current can be limited.
/// Larger stars raise the bound less than they slow each solve.
pub const MAX_STAR: usize = 4;

const CLUSTER: usize = 8;

type Neighbours = TiVec<NodeIx, BTreeSet<NodeIx>>;

pub(super) fn extend(topology: &mut Topology, cap: CliqueCap) {
    let stars = topology.stars.clone();
    let small = stars.iter().filter(|star| star.len() <= MAX_STAR);
    small.clone().for_each(|star| complete(topology, star));

    let mut neighbours: Neighbours = topology.nodes.iter().map(|_| BTreeSet::new()).collect();
    for pair in &topology.pairs {
        neighbours[pair.from].insert(pair.to);
        neighbours[pair.to].insert(pair.from);
    }
    let mut cliques = eliminate(topology, &mut neighbours, cap);
    cliques.extend(cover_core(topology, &neighbours));
    cliques.extend(small.cloned());
    topology.clusters = Cliques::maximal(clusters(&neighbours), topology.nodes.len()).all;
    topology.cliques = Cliques::maximal(cliques, topology.nodes.len()).all;

    let mut seen = HashSet::new();
    for clique in &topology.cliques {
        for (i, &a) in clique.iter().enumerate() {
            for (j, &b) in clique.iter().enumerate().skip(i + 1) {
                for &c in clique[j + 1..].iter().filter(|&&c| seen.insert([a, b, c])) {
                    let leg = |from, to| topology.leg(from, to).expect("a clique is all pairs");
                    topology.triangles.push([leg(a, b), leg(b, c), leg(c, a)]);
                }
            }
        }
    }
}

/// The entries that a clique's cone has in the solver's matrix.
fn work(clique: &[NodeIx]) -> usize {
    clique.len().pow(4)
}

/// Past the cap, the smallest clique comes first.
fn eliminate(
    topology: &mut Topology,
    neighbours: &mut Neighbours,
    cap: CliqueCap,
) -> Vec<Vec<NodeIx>> {
    let largest = if cap == CliqueCap::Wide { LARGEST_CLIQUE } else { cap as usize };
    let priority = |neighbours: &Neighbours, node: NodeIx| {
        let around = &neighbours[node];
        (around.len() < largest).then(|| {
            let missing = |a: &NodeIx| {
                around.iter().filter(|&b| a < b && !neighbours[*a].contains(b)).count()
            };
            let excess = (around.len() + 1).saturating_sub(cap as usize);
            Reverse((excess, around.iter().map(missing).sum::<usize>(), around.len(), node))
        })
    };
    let mut queue: BinaryHeap<_> =
        neighbours.keys().filter_map(|n| priority(neighbours, n)).collect();
    let (mut cliques, mut small_work, mut large_work) = (Cliques::new(neighbours.len()), 0, 0);
    while let Some(entry @ Reverse((excess, _, _, node))) = queue.pop() {
        let now = priority(neighbours, node);
        if now != Some(entry) {
            queue.extend(now);
            continue;
        }
        let whole: Vec<_> = neighbours[node].iter().copied().chain([node]).collect();
        if !cliques.hold(&whole) {
            *(if excess > 0 { &mut large_work } else { &mut small_work }) += work(&whole);
            if large_work > (LARGE_WORK_SHARE * small_work).min(MOST_LARGE_WORK) {
                break;
            }
            cliques.add(whole);
        }
        let clique: Vec<_> = std::mem::take(&mut neighbours[node]).into_iter().collect();
        for (i, &a) in clique.iter().enumerate() {
            neighbours[a].remove(&node);
            for &b in &clique[..i] {
                neighbours[a].insert(b);
                neighbours[b].insert(a);
                add_fill(topology, a, node, b);
            }
        }
        queue.extend(clique.iter().filter_map(|&n| priority(neighbours, n)));
    }
    cliques.all
}

/// Fans of triangles over the short cycles of what elimination left.
fn cover_core(topology: &mut Topology, neighbours: &Neighbours) -> Vec<Vec<NodeIx>> {
    let edges = neighbours
        .iter_enumerated()
        .flat_map(|(a, around)| around.range(..a).map(move |&b| [a, b]));
    let mut cliques = Vec::new();
    for cycle in short_cycles(neighbours.len(), edges) {
        for step in cycle[1..].windows(2) {
            add_fill(topology, cycle[0], step[0], step[1]);
            cliques.push(vec![cycle[0], step[0], step[1]]);
        }
    }
    cliques
}

/// From each node that elimination left, takes in the neighbour that has most pairs with those taken.
fn clusters(neighbours: &Neighbours) -> Vec<Vec<NodeIx>> {
    let grow = |seed: NodeIx| {
        let mut cluster = vec![seed];
        while cluster.len() < CLUSTER {
            // A hub's neighbours are not all looked at, or the work would be quadratic in them.
            let beside = cluster.iter().flat_map(|&node| neighbours[node].iter().take(64));
            let ties = |&node: &NodeIx| {
                cluster.iter().filter(|taken| neighbours[node].contains(taken)).count()
            };
            let Some(best) =
                beside.copied().filter(|node| !cluster.contains(node)).max_by_key(ties)
            else {
                break;
            };
            cluster.push(best);
        }
        cluster
    };
    neighbours.keys().map(grow).collect()
}

/// Joins `from` and `to`, in the units of the walk through `via`.
fn add_fill(topology: &mut Topology, from: NodeIx, via: NodeIx, to: NodeIx) {
    let legs =
        [[from, via], [via, to]].map(|[a, b]| topology.leg(a, b).expect("via is a neighbour"));
    let [a, b] = legs.map(|leg| topology.pairs[leg.pair].scale);
    let scale = SCALES.nearest(a.hypot(b));
    let (lead, limits_rad) = (Complex64::ONE, Interval::FREE);
    topology.join(Pair { from, to, kind: PairKind::Fill, lead, scale, limits_rad });
}

/// Joins every two of some nodes that are connected among themselves.
fn complete(topology: &mut Topology, nodes: &[NodeIx]) {
    for &via in nodes {
        let beside: Vec<_> =
            nodes.iter().copied().filter(|&node| topology.leg(via, node).is_some()).collect();
        for (k, &a) in beside.iter().enumerate() {
            beside[..k].iter().for_each(|&b| add_fill(topology, a, via, b));
        }
    }
}

struct Cliques {
    all: Vec<Vec<NodeIx>>,
    /// For each node, the positions of the cliques that hold it.
    holding: TiVec<NodeIx, Vec<usize>>,
}

impl Cliques {
    fn new(nodes: usize) -> Self {
        Self { all: Vec::new(), holding: vec![Vec::new(); nodes].into() }
    }

    /// Those of three or more nodes that no other contains, each sorted.
    fn maximal(mut candidates: Vec<Vec<NodeIx>>, nodes: usize) -> Self {
        candidates.sort_by_key(|clique| Reverse(clique.len()));
        let mut cliques = Self::new(nodes);
        for mut clique in candidates {
            clique.sort_unstable();
            if clique.len() >= 3 && !cliques.hold(&clique) {
                cliques.add(clique);
            }
        }
        cliques
    }

    fn add(&mut self, clique: Vec<NodeIx>) {
        clique.iter().for_each(|&node| self.holding[node].push(self.all.len()));
        self.all.push(clique);
    }

    fn hold(&self, nodes: &[NodeIx]) -> bool {
        let fewest =
            nodes.iter().map(|&node| &self.holding[node]).min_by_key(|holding| holding.len());
        fewest.into_iter().flatten().any(|&k| nodes.iter().all(|node| self.all[k].contains(node)))
    }
}
