//! The nodes and pairs of the lifted network.

use num_complex::Complex64;
use ropf_grid::controls::Device;
use ropf_grid::index::{BranchIx, BusIx, ControlIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_grid::network::{End, Network};
use ropf_grid::problem::Problem;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::{BTreeSet, HashMap};

ropf_grid::index_type! {
    /// A voltage of the lifted network: a bus, or the inner side of a tap changer.
    NodeIx,
    /// Two nodes whose voltage product is a variable of the relaxation.
    PairIx,
}

/// A tap changer drops about as much voltage as an impedance of this size.
const TAP_IMPEDANCE_PU: f64 = 0.1;
pub(super) const SCALES: Interval = Interval::new(1e-3, 0.7);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Lifting {
    /// The paper's: one node for each bus, and one pair for each two buses that a branch joins.
    Buses,
    /// Adds a node behind each tap changer, and the pairs and cliques of a chordal extension.
    Chordal,
}

#[derive(Debug)]
pub struct Topology {
    /// The bus of each node. The first nodes are the buses themselves, in order.
    pub nodes: TiVec<NodeIx, BusIx>,
    pub pairs: TiVec<PairIx, Pair>,
    pub links: TiVec<BranchIx, Link>,
    /// For each bus, its branches and the end of each that is at it.
    pub ends: TiVec<BusIx, Vec<(BranchIx, End)>>,
    /// For each bus, itself and the ends of its branches' links, sorted.
    pub stars: TiVec<BusIx, Vec<NodeIx>>,
    /// For each bus, the control of its shunt and what is added to that control's level.
    pub shunts: TiVec<BusIx, Option<(ControlIx, f64)>>,
    /// For each control, the pairs across its tap changers.
    pub tap_pairs: TiVec<ControlIx, Vec<PairIx>>,
    /// Sets of three or more nodes of which every two are a pair.
    pub cliques: Vec<Vec<NodeIx>>,
    /// Closely joined sets of nodes where the chordal extension was cut short.
    pub clusters: Vec<Vec<NodeIx>>,
    /// Closed walks of three pairs.
    pub triangles: Vec<[Leg; 3]>,
    legs: HashMap<[NodeIx; 2], Leg>,
}

#[derive(Clone, Debug)]
pub struct Pair {
    pub from: NodeIx,
    pub to: NodeIx,
    pub kind: PairKind,
    /// With `scale`, the units of the pair: its variables measure `(V_from / lead - V_to) / scale`.
    pub lead: Complex64,
    /// The square root of the impedance, which keeps both the variables and their multipliers in
    /// range. The impedance itself took Clarabel up to twice the iterations.
    pub scale: f64,
    /// What the file allows of `va(from) - va(to)`, as a real number.
    pub limits_rad: Interval,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PairKind {
    /// One or more branches, in either direction.
    Branches,
    /// An ideal transformer: `V_to = V_from / ratio`.
    Tap(ControlIx),
    /// The two buses of a branch that has a tap changer. Their voltages have narrower ranges than
    /// the one behind the tap, and the same angle between them.
    Across,
    /// Added by the chordal extension.
    Fill,
}

/// A pair, walked in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leg {
    pub pair: PairIx,
    pub is_reversed: bool,
}

/// Where a branch lies in the lifted network.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: NodeIx,
    pub to: NodeIx,
    pub leg: Leg,
    /// What stands between `from` and the pi section, besides the shift.
    pub ratio: Ratio,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ratio {
    Fixed(f64),
    /// Only in [`Lifting::Buses`].
    Control(ControlIx),
}

impl From<BusIx> for NodeIx {
    fn from(bus: BusIx) -> Self {
        Self(bus.0)
    }
}

impl PairKind {
    /// Whether power flows by the pair. The others are in a relaxation only for its cliques.
    pub fn is_physical(self) -> bool {
        matches!(self, Self::Branches | Self::Tap(_))
    }
}

impl Link {
    pub fn node(self, end: End) -> NodeIx {
        match end {
            End::From => self.from,
            End::To => self.to,
        }
    }
}

impl Leg {
    /// A range of the pair's angle as seen along the leg, or the other way round.
    pub fn orient_angle(self, angle: Interval) -> Interval {
        if self.is_reversed { -angle } else { angle }
    }

    /// A range of the pair's magnitude ratio as seen along the leg, or the other way round.
    pub fn orient_ratio(self, ratio: Interval) -> Interval {
        if self.is_reversed { ratio.reciprocal() } else { ratio }
    }
}

impl Topology {
    /// Without the chordal extension.
    pub(super) fn of_branches(problem: &Problem, lifting: Lifting) -> Self {
        let network = &problem.network;
        let mut topology = Self {
            nodes: network.buses.keys().collect(),
            pairs: TiVec::new(),
            links: TiVec::new(),
            ends: ends(network),
            stars: TiVec::new(),
            shunts: shunts(problem),
            tap_pairs: problem.controls.list.iter().map(|_| Vec::new()).collect(),
            cliques: Vec::new(),
            clusters: Vec::new(),
            triangles: Vec::new(),
            legs: HashMap::new(),
        };
        let mut tap_nodes = HashMap::new();
        for (branch, mut ratio) in network.branches.iter().zip(ratios(problem)) {
            let (mut from, to) = (NodeIx::from(branch.from), NodeIx::from(branch.to));
            if let (Ratio::Control(control), Lifting::Chordal) = (ratio, lifting) {
                let inner = tap_nodes.entry((control, branch.from));
                from = *inner.or_insert_with(|| topology.add_tap_node(control, branch.from));
                ratio = Ratio::Fixed(1.0);
            }
            let (magnitude, impedance_pu) = match ratio {
                Ratio::Fixed(ratio) => (ratio, branch.impedance().norm()),
                Ratio::Control(_) => (1.0, branch.impedance().norm().max(TAP_IMPEDANCE_PU)),
            };
            let leg = topology.join(Pair {
                from,
                to,
                kind: PairKind::Branches,
                lead: Complex64::from_polar(magnitude, branch.shift_rad),
                scale: SCALES.nearest(impedance_pu.sqrt()),
                limits_rad: branch.angle_limits_rad,
            });
            topology.links.push(Link { from, to, leg, ratio });
        }
        topology.stars = network.buses.keys().map(|bus| topology.star(bus)).collect();
        if lifting == Lifting::Chordal {
            topology.join_across_taps();
        }
        topology
    }

    /// The pair of two nodes, walked from the first to the second.
    pub fn leg(&self, from: NodeIx, to: NodeIx) -> Option<Leg> {
        self.legs.get(&[from, to]).copied()
    }

    /// The tap changer between a node and its bus, unless it is the bus.
    pub fn tap_before(&self, node: NodeIx) -> Option<ControlIx> {
        match self.pairs[self.pair_from_bus(node)?].kind {
            PairKind::Tap(control) => Some(control),
            _ => None,
        }
    }

    /// The pair across the tap changer at one end of a branch.
    pub fn tap_pair(&self, branch: BranchIx, end: End) -> Option<PairIx> {
        self.pair_from_bus(self.links[branch].node(end))
    }

    fn pair_from_bus(&self, node: NodeIx) -> Option<PairIx> {
        Some(self.leg(self.nodes[node].into(), node)?.pair)
    }

    fn star(&self, bus: BusIx) -> Vec<NodeIx> {
        let links = self.ends[bus].iter().map(|&(branch, _)| self.links[branch]);
        let nodes = links.flat_map(|link| [bus.into(), link.from, link.to]);
        Vec::from_iter(nodes.collect::<BTreeSet<_>>())
    }

    /// Two topologies with the same fingerprint give a domain's ranges the same meaning.
    pub fn fingerprint(&self) -> [u8; 32] {
        let ends = self.pairs.iter().flat_map(|pair| [pair.from.0, pair.to.0]);
        let numbers = self.nodes.iter().map(|bus| bus.0).chain(ends);
        Sha256::digest(numbers.flat_map(u32::to_le_bytes).collect::<Vec<_>>()).into()
    }

    fn add_tap_node(&mut self, control: ControlIx, bus: BusIx) -> NodeIx {
        let node = self.nodes.push_and_get_key(bus);
        let leg = self.join(Pair {
            from: bus.into(),
            to: node,
            kind: PairKind::Tap(control),
            lead: Complex64::ONE,
            scale: TAP_IMPEDANCE_PU.sqrt(),
            limits_rad: Interval::point(0.0),
        });
        self.tap_pairs[control].push(leg.pair);
        node
    }

    fn join_across_taps(&mut self) {
        for link in self.links.clone() {
            let (from, behind) = (NodeIx::from(self.nodes[link.from]), &self.pairs[link.leg.pair]);
            if from != link.from {
                let (scale, limits_rad) = (
                    behind.scale.hypot(TAP_IMPEDANCE_PU.sqrt()),
                    link.leg.orient_angle(behind.limits_rad),
                );
                self.join(Pair {
                    from,
                    to: link.to,
                    kind: PairKind::Across,
                    lead: Complex64::ONE,
                    scale,
                    limits_rad,
                });
            }
        }
    }

    /// Adds a pair, or merges it with the one that joins the same nodes.
    pub(super) fn join(&mut self, new: Pair) -> Leg {
        if let Some(leg) = self.leg(new.from, new.to) {
            let pair = &mut self.pairs[leg.pair];
            pair.limits_rad = pair.limits_rad.intersect(leg.orient_angle(new.limits_rad));
            if pair.kind == new.kind && new.scale < pair.scale {
                pair.scale = new.scale;
                pair.lead = if leg.is_reversed { new.lead.inv() } else { new.lead };
            }
            return leg;
        }
        let leg = Leg { pair: self.pairs.next_key(), is_reversed: false };
        self.legs.insert([new.from, new.to], leg);
        self.legs.insert([new.to, new.from], Leg { is_reversed: true, ..leg });
        self.pairs.push(new);
        leg
    }
}

fn ends(network: &Network) -> TiVec<BusIx, Vec<(BranchIx, End)>> {
    let mut ends: TiVec<BusIx, _> = vec![Vec::new(); network.buses.len()].into();
    for (b, branch) in network.branches.iter_enumerated() {
        End::BOTH.into_iter().for_each(|end| ends[branch.bus(end)].push((b, end)));
    }
    ends
}

fn shunts(problem: &Problem) -> TiVec<BusIx, Option<(ControlIx, f64)>> {
    let mut shunts: TiVec<BusIx, _> = vec![None; problem.network.buses.len()].into();
    for (c, control) in problem.controls.list.iter_enumerated() {
        for (bus, offset_pu) in control.device.shunt_offsets_pu(&problem.network) {
            shunts[bus] = Some((c, offset_pu));
        }
    }
    shunts
}

fn ratios(problem: &Problem) -> TiVec<BranchIx, Ratio> {
    let mut ratios: TiVec<BranchIx, _> =
        problem.network.branches.iter().map(|branch| Ratio::Fixed(branch.ratio)).collect();
    for (c, control) in problem.controls.list.iter_enumerated() {
        if let Device::Tap(branches) = &control.device {
            let ratio = match control.levels[..] {
                [only] => Ratio::Fixed(only),
                _ => Ratio::Control(c),
            };
            branches.iter().for_each(|&branch| ratios[branch] = ratio);
        }
    }
    ratios
}
