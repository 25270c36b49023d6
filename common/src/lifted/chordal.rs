//! A chordal extension by elimination, least degree first, with a cap on the size of a clique.
//!
//! Once every node left has too many neighbours, the rest of the graph is covered by the
//! triangles of its short cycles. Any set of cliques gives a valid relaxation; a full extension
//! gives the strongest.

use super::cycles::short_cycles;
use super::topology::{Pair, PairKind, Topology};
use crate::index::{NodeIx, TiVec};
use crate::interval::Interval;
use num_complex::Complex64;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashSet};

type Neighbours = TiVec<NodeIx, BTreeSet<NodeIx>>;

pub(super) fn extend(topology: &mut Topology) {
    let mut neighbours: Neighbours = topology.nodes.iter().map(|_| BTreeSet::new()).collect();
    for pair in &topology.pairs {
        neighbours[pair.from].insert(pair.to);
        neighbours[pair.to].insert(pair.from);
    }
    let mut cliques = eliminate(topology, &mut neighbours);
    cliques.extend(cover_core(topology, &neighbours));
    topology.cliques = maximal(cliques, topology.nodes.len());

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

fn eliminate(topology: &mut Topology, neighbours: &mut Neighbours) -> Vec<Vec<NodeIx>> {
    // The work on a cone grows with the sixth power of its side.
    let max_clique = crate::knob("X_CLIQUE", 6.0) as usize;
    let priority = |neighbours: &Neighbours, node: NodeIx| {
        let around = &neighbours[node];
        (around.len() < max_clique).then(|| {
            let missing = |a: &NodeIx| {
                around.iter().filter(|&b| a < b && !neighbours[*a].contains(b)).count()
            };
            Reverse((around.iter().map(missing).sum::<usize>(), around.len(), node))
        })
    };
    let mut queue: BinaryHeap<_> =
        neighbours.keys().filter_map(|n| priority(neighbours, n)).collect();
    let mut cliques = Vec::new();
    while let Some(entry @ Reverse((_, _, node))) = queue.pop() {
        let now = priority(neighbours, node);
        if now != Some(entry) {
            queue.extend(now);
            continue;
        }
        let mut clique: Vec<_> = std::mem::take(&mut neighbours[node]).into_iter().collect();
        for (i, &a) in clique.iter().enumerate() {
            neighbours[a].remove(&node);
            for &b in &clique[..i] {
                neighbours[a].insert(b);
                neighbours[b].insert(a);
                add_fill(topology, a, node, b);
            }
        }
        queue.extend(clique.iter().filter_map(|&n| priority(neighbours, n)));
        clique.push(node);
        cliques.push(clique);
    }
    cliques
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

/// Joins `from` and `to`, in the units of the walk through `via`.
fn add_fill(topology: &mut Topology, from: NodeIx, via: NodeIx, to: NodeIx) {
    let legs =
        [[from, via], [via, to]].map(|[a, b]| topology.leg(a, b).expect("via is a neighbour"));
    let scale = legs.iter().map(|leg| topology.pairs[leg.pair].scale).sum::<f64>().min(0.5);
    let (lead, limits_rad) = (Complex64::ONE, Interval::FREE);
    topology.join(Pair { from, to, kind: PairKind::Fill, lead, scale, limits_rad });
}

/// The cliques of three or more nodes that no other contains, each sorted.
fn maximal(mut cliques: Vec<Vec<NodeIx>>, nodes: usize) -> Vec<Vec<NodeIx>> {
    cliques.retain(|clique| clique.len() >= 3);
    cliques.sort_by_key(|clique| Reverse(clique.len()));
    let mut holding: TiVec<NodeIx, Vec<usize>> = vec![Vec::new(); nodes].into();
    let mut kept: Vec<Vec<NodeIx>> = Vec::new();
    for mut clique in cliques {
        clique.sort_unstable();
        let contains = |&other: &usize| clique.iter().all(|node| kept[other].contains(node));
        if !holding[clique[0]].iter().any(contains) {
            clique.iter().for_each(|&node| holding[node].push(kept.len()));
            kept.push(clique);
        }
    }
    kept
}
