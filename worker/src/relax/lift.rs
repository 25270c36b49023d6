//! The variables that stand for products of voltages, in branch-flow coordinates.
//!
//! For a pair with `V' = V_from / lead` and drop `D = (V' - V_to) / scale`, the variables are
//! `u + jr = V' conj(D)` and `l = |D|²`. All are of order 1, however short the line.

use super::Scope;
use crate::conic::{Affine, ComplexAffine, Homes, Program, Witness};
use num_complex::Complex64;
use ropf_grid::index::{BusIx, TiVec};
use ropf_grid::interval::{Interval, ROUNDING};
use ropf_tasks::lifted::{NodeIx, PairIx, PairKind};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A sum of node voltages, each with a factor.
pub(super) type Combination = Vec<(NodeIx, Complex64)>;

pub(super) struct Lift {
    aliases: Arc<TiVec<NodeIx, Alias>>,
    w: Arc<TiVec<NodeIx, Affine>>,
    /// By the two nodes that stand for the pair's ends, the lesser first.
    frames: BTreeMap<[NodeIx; 2], Frame>,
}

/// `V = factor · V_node`. A tap changer with one level left needs no variables of its own.
#[derive(Clone, Copy)]
struct Alias {
    node: NodeIx,
    factor: f64,
}

/// Two nodes that stand for themselves, with `|V_from / lead - V_to| ≤ drop`.
struct Span {
    from: NodeIx,
    to: NodeIx,
    lead: Complex64,
    scale: f64,
    drop: f64,
}

#[derive(Clone)]
struct Frame {
    from: NodeIx,
    to: NodeIx,
    lead: Complex64,
    scale: f64,
    u: Affine,
    r: Affine,
    l: Affine,
}

/// The 2 by 2 matrix of two voltages' products.
pub(crate) struct Edge {
    pub(crate) w_from: Affine,
    pub(crate) w_to: Affine,
    pub(crate) product: ComplexAffine,
}

impl Edge {
    /// The edge with its two voltages multiplied by these.
    pub(super) fn scaled(self, from: Complex64, to: f64) -> Self {
        Self {
            w_from: self.w_from * from.norm_sqr(),
            w_to: self.w_to * (to * to),
            product: self.product.times(from * to),
        }
    }

    pub(super) fn reversed(self) -> Self {
        Self { w_from: self.w_to, w_to: self.w_from, product: self.product.conj() }
    }
}

pub(super) fn squares(range: Interval) -> Interval {
    range * range
}

impl Lift {
    pub(super) fn new(program: &mut Program, scope: Scope, with_fill: bool) -> Self {
        let Scope { problem, topology, domain } = scope;
        let mut aliases: TiVec<NodeIx, _> =
            topology.nodes.keys().map(|node| Alias { node, factor: 1.0 }).collect();
        for pair in &topology.pairs {
            if let PairKind::Tap(c) = pair.kind
                && domain.levels[c].is_single()
            {
                let ratio = problem.controls.list[c].value(domain.levels[c].first);
                aliases[pair.to] = Alias { node: pair.from, factor: 1.0 / ratio };
            }
        }
        let mut w: TiVec<NodeIx, Affine> = TiVec::new();
        for (node, alias) in aliases.iter_enumerated() {
            let range = squares(domain.vm_pu[node]);
            let value = if alias.node == node {
                program.limited(range, range)
            } else {
                &w[alias.node] * alias.factor.powi(2)
            };
            w.push(value);
        }

        let mut lift = Self { aliases: Arc::new(aliases), w: Arc::new(w), frames: BTreeMap::new() };
        // Where aliases merge pairs, the shortest branch sets the units.
        let mut order: Vec<_> = topology.pairs.keys().collect();
        let is_fill = |&p: &PairIx| !topology.pairs[p].kind.is_physical();
        order.retain(|p| with_fill || !is_fill(p));
        order.sort_by(|a, b| {
            is_fill(a)
                .cmp(&is_fill(b))
                .then(topology.pairs[*a].scale.total_cmp(&topology.pairs[*b].scale))
        });
        order.into_iter().for_each(|pair| lift.add_frame(program, scope, pair));
        lift
    }

    fn add_frame(&mut self, program: &mut Program, scope: Scope, p: PairIx) {
        let pair = &scope.topology.pairs[p];
        let (from, to) = (self.aliases[pair.from], self.aliases[pair.to]);
        let key = self.key(pair.from, pair.to);
        if from.node == to.node || self.frames.contains_key(&key) {
            return;
        }
        // Dividing the drop by the to end's factor restates it between the two real nodes.
        let lead = pair.lead * to.factor / from.factor;
        let drop = largest_drop(scope, p) / to.factor;
        let span = Span { from: from.node, to: to.node, lead, scale: pair.scale, drop };
        self.insert_frame(program, scope, span, pair.kind.is_physical());
    }

    /// The products of a bus's star alone, with new variables for those that are missing.
    pub(super) fn of_star(&self, program: &mut Program, scope: Scope, bus: BusIx) -> Self {
        let nodes: Vec<_> = scope.topology.stars[bus].iter().map(|&n| self.stand_in(n)).collect();
        let pairs =
            || nodes.iter().enumerate().flat_map(|(k, &a)| nodes[..k].iter().map(move |&b| (a, b)));
        let known = pairs().filter_map(|(a, b)| self.frames.get_key_value(&self.key(a, b)));
        let frames = known.map(|(&key, frame)| (key, frame.clone())).collect();
        let (mut star, hub) =
            (Self { aliases: self.aliases.clone(), w: self.w.clone(), frames }, bus.into());
        for (from, to) in pairs() {
            if star.has_product(from, to) {
                continue;
            }
            let [a, b] = [from, to].map(|node| star.units(hub, node).1);
            let [near, far] = [from, to].map(|node| {
                let drop = vec![(hub, Complex64::ONE), (node, -Complex64::ONE)];
                program.range_of(&star.inner_product(&drop, &drop).re).max.max(0.0).sqrt()
            });
            let (scale, drop) = (a.hypot(b), near + far + ROUNDING);
            star.insert_frame(
                program,
                scope,
                Span { from, to, lead: Complex64::ONE, scale, drop },
                false,
            );
        }
        star
    }

    /// Flows cancel least if `u` is a variable of its own, so a physical pair gets one.
    fn insert_frame(&mut self, program: &mut Program, scope: Scope, span: Span, is_physical: bool) {
        let Span { from, to, lead, scale, drop } = span;
        let drop = drop / scale;
        let flow = Interval::symmetric(drop * scope.domain.vm_pu[from].max / lead.norm());

        let l = Affine::from(program.variable(Interval::new(0.0, drop * drop)));
        let nodes = &scope.topology.nodes;
        let is_in_phase = nodes[from] == nodes[to] && lead.im == 0.0;
        let r = if is_in_phase { Affine::default() } else { program.variable(flow).into() };
        // w_to = w' - 2 scale · u + scale² · l
        let mut u = (&self.w[from] * lead.norm_sqr().recip() - &self.w[to] + &l * scale.powi(2))
            * (0.5 / scale);
        if is_physical {
            let variable = program.variable(flow);
            program.zero(u - variable);
            u = variable.into();
        }
        self.frames.insert(self.key(from, to), Frame { from, to, lead, scale, u, r, l });
    }

    /// Gives the variables their values at these voltages.
    pub(super) fn pin(
        &self,
        scope: Scope,
        witness: &mut Witness<BusIx>,
        voltage: impl Fn(NodeIx) -> Complex64,
    ) {
        let buses = &scope.topology.nodes;
        for (node, w) in self.w.iter_enumerated() {
            witness.pin(w, voltage(node).norm_sqr(), buses[node]);
        }
        for Frame { from, to, lead, scale, u, r, l } in self.frames.values() {
            let led = voltage(*from) / lead;
            let drop = (led - voltage(*to)) / scale;
            witness.pin(l, drop.norm_sqr(), buses[*to]);
            witness.pin(r, (led * drop.conj()).im, buses[*from]);
            witness.pin(u, (led * drop.conj()).re, buses[*from]);
        }
    }

    pub(super) fn give_homes(&self, scope: Scope, homes: &mut Homes) {
        let buses = &scope.topology.nodes;
        self.w.iter().zip(buses).for_each(|(w, &bus)| homes.give(w, bus));
        for Frame { from, to, u, r, l, .. } in self.frames.values() {
            homes.give(l, buses[*to]);
            [u, r].into_iter().for_each(|flow| homes.give(flow, buses[*from]));
        }
    }

    fn key(&self, a: NodeIx, b: NodeIx) -> [NodeIx; 2] {
        let (a, b) = (self.aliases[a].node, self.aliases[b].node);
        [a.min(b), a.max(b)]
    }

    pub(super) fn w(&self, node: NodeIx) -> &Affine {
        &self.w[node]
    }

    /// The node whose variables serve for this one.
    pub(super) fn stand_in(&self, node: NodeIx) -> NodeIx {
        self.aliases[node].node
    }

    /// A node's voltage over that of its stand-in.
    pub(super) fn factor(&self, node: NodeIx) -> f64 {
        self.aliases[node].factor
    }

    /// Of nodes that stand for themselves, the lesser first.
    pub(super) fn pairs(&self) -> impl Iterator<Item = [NodeIx; 2]> {
        self.frames.keys().copied()
    }

    pub(super) fn has_edge(&self, a: NodeIx, b: NodeIx) -> bool {
        self.frames.contains_key(&self.key(a, b))
    }

    pub(super) fn has_product(&self, a: NodeIx, b: NodeIx) -> bool {
        self.stand_in(a) == self.stand_in(b) || self.has_edge(a, b)
    }

    /// The lead and the scale from `a` to `b`, which stand for themselves.
    pub(super) fn units(&self, a: NodeIx, b: NodeIx) -> (Complex64, f64) {
        let frame = &self.frames[&self.key(a, b)];
        (if frame.from == a { frame.lead } else { frame.lead.inv() }, frame.scale)
    }

    /// The products of `a` and `b` in the pair's own variables, in which flows cancel least.
    pub(super) fn edge(&self, a: NodeIx, b: NodeIx) -> Edge {
        self.oriented(a, b, |Frame { from, lead, scale, u, r, l, .. }| {
            let led = &self.w[*from] * lead.norm_sqr().recip();
            Edge {
                w_from: self.w[*from].clone(),
                w_to: &led - u * (2.0 * scale) + l * scale.powi(2),
                product: ComplexAffine { re: led - u * *scale, im: r * -scale }.times(*lead),
            }
        })
    }

    /// `V_a conj(V_b)` without `u`, so that the `w` cancel in products of drops.
    pub(super) fn product(&self, a: NodeIx, b: NodeIx) -> ComplexAffine {
        let edge = self.oriented(a, b, |Frame { from, to, lead, scale, r, l, .. }| {
            let re =
                (&self.w[*from] * lead.norm_sqr().recip() + &self.w[*to] - l * scale.powi(2)) * 0.5;
            let product = ComplexAffine { re, im: r * -scale }.times(*lead);
            Edge { w_from: Affine::default(), w_to: Affine::default(), product }
        });
        edge.product
    }

    /// `a · conj(b)`.
    pub(super) fn inner_product(&self, a: &Combination, b: &Combination) -> ComplexAffine {
        let mut sum = ComplexAffine::default();
        for &(i, factor_i) in a {
            for &(j, factor_j) in b {
                sum += self.product(i, j).times(factor_i * factor_j.conj());
            }
        }
        sum
    }

    fn oriented(&self, a: NodeIx, b: NodeIx, of_frame: impl Fn(&Frame) -> Edge) -> Edge {
        let (from, to) = (self.aliases[a], self.aliases[b]);
        let edge = if from.node == to.node {
            let w = &self.w[from.node];
            Edge { w_from: w.clone(), w_to: w.clone(), product: ComplexAffine::real(w) }
        } else {
            let frame = &self.frames[&self.key(a, b)];
            if frame.from == from.node { of_frame(frame) } else { of_frame(frame).reversed() }
        };
        edge.scaled(from.factor.into(), to.factor)
    }

    /// `|W|² ≤ w_from · w_to` on each pair for which no clique's cone says so.
    pub(super) fn pair_cones(&self, program: &mut Program, cliques: &[Vec<NodeIx>]) {
        let mut covered = BTreeSet::new();
        for clique in cliques {
            covered
                .extend(clique.iter().flat_map(|&a| clique.iter().map(move |&b| self.key(a, b))));
        }
        for (key, Frame { from, lead, scale, u, r, l, .. }) in &self.frames {
            if !covered.contains(key) || *scale < super::cliques::LEAST_SCALE {
                let led = &self.w[*from] * lead.norm_sqr().recip();
                program.square_at_most([u.clone(), r.clone()], &led, l);
            }
        }
    }
}

/// The most that `|V_from / lead - V_to|` can be.
fn largest_drop(scope: Scope, p: PairIx) -> f64 {
    let (pair, domain) = (&scope.topology.pairs[p], scope.domain);
    let led = domain.vm_pu[pair.from].max / pair.lead.norm();
    // |1 - ρ e^(jφ)|² = (1 - ρ)² + 4ρ sin²(φ/2), which is convex in ρ.
    let turn = (domain.angle_rad[p] - Interval::point(pair.lead.arg()))
        .magnitude()
        .min(std::f64::consts::PI);
    let relative = |ratio: f64| (1.0 - ratio).hypot(2.0 * ratio.sqrt() * (turn / 2.0).sin());
    let ratios = domain.ratio[p] * pair.lead.norm();
    let by_ratio = if ratios.is_finite() {
        led * relative(ratios.min).max(relative(ratios.max))
    } else {
        f64::INFINITY
    };
    by_ratio.min(led + domain.vm_pu[pair.to].max) + ROUNDING
}
