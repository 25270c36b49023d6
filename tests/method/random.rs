//! Small awkward problems, each built round a point that is known to be feasible.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use ropf_grid::check::{Solution, branch_flow_pu, check};
use ropf_grid::controls::{Assignment, Control, Controls, Device, Settings};
use ropf_grid::cost::{Cost, Line};
use ropf_grid::index::{BranchIx, BusIx, ControlIx, GenIx, TiVec};
use ropf_grid::interval::Interval;
use ropf_grid::network::{
    Branch, Bus, Coupling, CouplingKind, CouplingTerm, End, Generator, Network, Output, Power,
    Rating, Source,
};
use ropf_grid::options::ConicSolver;
use ropf_grid::problem::{Candidate, OperatingPoint, Problem};
use ropf_tasks::knot::{Fork, Knot};

pub struct Sample {
    pub problem: Problem,
    pub solution: Solution,
}

pub fn sample(seed: u64) -> Sample {
    let rng = &mut StdRng::seed_from_u64(seed);
    let count = rng.random_range(3..=6);
    sample_of_size(rng, count, 3)
}

/// With `count` buses, and `loops` more branches than a tree has.
pub fn sample_of_size(rng: &mut StdRng, count: u32, loops: u32) -> Sample {
    let mut point = OperatingPoint {
        vm_pu: (0..count).map(|_| rng.random_range(0.92..1.08)).collect(),
        va_rad: (0..count).map(|_| rng.random_range(-0.15..0.15)).collect(),
        pg_pu: TiVec::new(),
        qg_pu: TiVec::new(),
    };
    let mut network = Network {
        base_mva: 100.0,
        buses: point.vm_pu.keys().map(|i| bus(rng, i, &point)).collect(),
        generators: TiVec::new(),
        branches: branches(rng, &point, loops),
        couplings: Vec::new(),
        fixed_cost: 1000.0,
    };
    let mut controls = controls(rng, &network);
    let levels = controls.list.iter().map(|control| rng.random_range(control.all_levels().iter()));
    let assignment: Assignment = levels.collect();
    if rng.random_bool(0.3) {
        controls.max_moves = Some(controls.moved(&network, &assignment).count() as u32);
    }
    let settings = controls.settings(&network, &assignment);
    add_generators(rng, &mut network, &mut point);
    balance_and_rate(rng, &mut network, &settings, &point);

    let mut problem = Problem::new(network, controls);
    vary_objective(rng, &mut problem, &point);
    let solution = check(&problem, Candidate { assignment, point, prices: TiVec::new() });
    Sample { solution: solution.expect("the problem is built round the point"), problem }
}

/// Some problems get soft limits, many of which `point` passes, and some a voltage target.
fn vary_objective(rng: &mut StdRng, problem: &mut Problem, point: &OperatingPoint) {
    let Problem { network, penalties, .. } = problem;
    if rng.random_bool(0.15) {
        network.fixed_cost = 0.0;
        for unit in &mut network.generators {
            (unit.active.cost, unit.reactive.cost) = (Cost::FREE, Cost::FREE);
        }
        penalties.voltage_target_pu = Some(rng.random_range(0.9..1.1));
    }
    if rng.random_bool(0.6) {
        return;
    }
    // Some prices are so low that passing a limit pays.
    let unit = if penalties.voltage_target_pu.is_some() { 1e-3 } else { 1.0 };
    let price = unit * 10f64.powf(rng.random_range(1.0..3.5));
    for (bus, &vm_pu) in network.buses.iter_mut().zip(&point.vm_pu) {
        let centre = vm_pu + rng.random_range(-0.1..0.1);
        bus.vm_limits_pu = around(rng, centre, 0.05);
    }
    penalties.soften_voltages(network, price);
    for branch in &mut network.branches {
        if let Rating::Power(limit) | Rating::Current(limit) = &mut branch.rating {
            *limit *= rng.random_range(0.6..1.1);
        }
    }
    penalties.soften_ratings(network, &[], price / 5.0);
    let limits = &mut network.generators[GenIx(0)].active.limits_pu;
    *limits = *limits + Interval::point(rng.random_range(-0.2..0.2) * point.pg_pu[GenIx(0)]);
    network.generators[GenIx(0)].active.start_pu = point.pg_pu[GenIx(0)];
    penalties.soften_outputs(network, &[GenIx(0)], price / 5.0);
}

/// Often with the value on one end, where an invalid cut would show.
pub fn around(rng: &mut StdRng, value: f64, reach: f64) -> Interval {
    let mut slack = || if rng.random_bool(0.25) { 0.0 } else { rng.random_range(0.0..reach) };
    Interval::new(value - slack(), value + slack())
}

fn bus(rng: &mut StdRng, i: BusIx, point: &OperatingPoint) -> Bus {
    Bus {
        id: u64::from(i.0) + 1,
        pd_pu: 0.0,
        qd_pu: 0.0,
        gs_pu: if rng.random_bool(0.3) { 0.05 } else { 0.0 },
        bs_pu: if rng.random_bool(0.4) { rng.random_range(-0.3..0.3) } else { 0.0 },
        vm_limits_pu: around(rng, point.vm_pu[i], 0.1),
        is_anchor: i.0 == 0,
        vm_start_pu: 1.0,
        va_start_rad: point.va_rad[i],
    }
}

/// A tree, and more branches that close cycles or lie beside others in either direction.
fn branches(rng: &mut StdRng, point: &OperatingPoint, loops: u32) -> TiVec<BranchIx, Branch> {
    let count = point.vm_pu.len() as u32;
    let branch = |row: u32| {
        let a = if row < count { row } else { rng.random_range(1..count) };
        let b = rng.random_range(0..a);
        let [from, to] = if rng.random() { [a, b] } else { [b, a] }.map(BusIx);
        let limits = around(rng, point.va_rad[from] - point.va_rad[to], 0.4).widen(1e-4);
        Branch {
            row,
            from,
            to,
            r_pu: rng.random_range(-0.005..0.06),
            x_pu: rng.random_range(0.05..0.4) * if rng.random_bool(0.1) { -1.0 } else { 1.0 },
            b_pu: rng.random_range(0.0..0.2),
            ratio: if rng.random_bool(0.4) { rng.random_range(0.93..1.07) } else { 1.0 },
            shift_rad: if rng.random_bool(0.25) { rng.random_range(-0.15..0.15) } else { 0.0 },
            rating: Rating::Unlimited,
            angle_limits_rad: match rng.random_range(0..8) {
                0 => Interval::FREE,
                1 => Interval { min: f64::NEG_INFINITY, ..limits },
                2 => limits.widen(1.7),
                _ => limits,
            },
        }
    };
    (1..count + loops).map(branch).collect()
}

fn controls(rng: &mut StdRng, network: &Network) -> Controls {
    let mut taps: Vec<_> =
        network.branches.keys().filter(|&b| network.branches[b].ratio != 1.0).collect();
    let mut devices = Vec::new();
    while let Some(branch) = taps.pop().filter(|_| devices.len() < 2) {
        let tied = taps.pop_if(|_| rng.random_bool(0.3));
        devices.push(Device::Tap([branch].into_iter().chain(tied).collect()));
    }
    devices
        .extend(network.buses.keys().find(|&i| network.buses[i].bs_pu != 0.0).map(Device::Shunt));
    let move_cost = if rng.random_bool(0.3) { 2.0 } else { 0.0 };
    let control = |device| {
        let mut control = Control { device, levels: Vec::new(), move_cost };
        let step = if let Device::Tap(_) = control.device { 0.04 } else { 0.2 };
        let steps = rng.random_range(-2..=0)..=rng.random_range(0..=1);
        control.levels = steps.map(|k| control.file_value(network) + f64::from(k) * step).collect();
        control
    };
    Controls { list: devices.into_iter().map(control).collect(), max_moves: None }
}

fn add_generators(rng: &mut StdRng, network: &mut Network, point: &mut OperatingPoint) {
    for row in 1..=rng.random_range(2..=4) {
        let (p, q) = (rng.random_range(0.0..2.0), rng.random_range(-0.5..0.5));
        let linear = rng.random_range(50.0..200.0);
        let cost = match rng.random_range(0..5) {
            0 => Cost::Piecewise(vec![
                Line { slope: linear, intercept: 0.0 },
                Line { slope: 2.0 * linear, intercept: -linear },
            ]),
            1 => Cost::Polynomial(vec![5.0, linear, -10.0, 4.0]),
            2 => Cost::Polynomial(vec![0.0, linear]),
            _ => Cost::Polynomial(vec![5.0, linear, 20.0]),
        };
        let q_limits = if rng.random_bool(0.2) { Interval::FREE } else { around(rng, q, 1.0) };
        let q_cost =
            if rng.random_bool(0.2) { Cost::Polynomial(vec![0.0, 0.0, 10.0]) } else { Cost::FREE };
        network.generators.push(Generator {
            source: Source::Generator { row },
            bus: BusIx(rng.random_range(0..network.buses.len() as u32)),
            active: Output { limits_pu: around(rng, p, 1.5), start_pu: 0.0, cost },
            reactive: Output { limits_pu: q_limits, start_pu: 0.0, cost: q_cost },
        });
        point.pg_pu.push(p);
        point.qg_pu.push(q);
    }
    if rng.random_bool(0.3) {
        let generator = GenIx(0);
        let terms = Power::BOTH.map(|power| CouplingTerm { generator, power, factor: 0.7 }).into();
        let limits_pu = around(rng, 0.7 * (point.pg_pu[generator] + point.qg_pu[generator]), 0.5);
        network.couplings.push(Coupling { kind: CouplingKind::CapabilityCurve, terms, limits_pu });
    }
}

/// Sets each load to what is left at its bus, and rates most branches just above their flows.
fn balance_and_rate(
    rng: &mut StdRng,
    network: &mut Network,
    settings: &Settings,
    point: &OperatingPoint,
) {
    for (i, bus) in network.buses.iter_mut_enumerated() {
        bus.pd_pu = -bus.gs_pu * point.vm_pu[i].powi(2);
        bus.qd_pu = settings.bs_pu[i] * point.vm_pu[i].powi(2);
    }
    for (g, unit) in network.generators.iter_enumerated() {
        network.buses[unit.bus].pd_pu += point.pg_pu[g];
        network.buses[unit.bus].qd_pu += point.qg_pu[g];
    }
    for (b, branch) in network.branches.iter_mut_enumerated() {
        let flows = End::BOTH.map(|end| branch_flow_pu(branch, settings.ratio[b], point, end));
        for (end, flow) in End::BOTH.into_iter().zip(flows) {
            network.buses[branch.bus(end)].pd_pu -= flow.re;
            network.buses[branch.bus(end)].qd_pu -= flow.im;
        }
        let rating = around(rng, flows[0].norm().max(flows[1].norm()), 0.5).max;
        let currents =
            End::BOTH.map(|end| flows[end as usize].norm() / point.vm_pu[branch.bus(end)]);
        let slack = rating - flows[0].norm().max(flows[1].norm());
        branch.rating = match rng.random_range(0.0..1.0) {
            ..0.35 => Rating::Power(rating),
            ..0.7 => Rating::Current(currents[0].max(currents[1]) + slack),
            _ => Rating::Unlimited,
        };
    }
}

/// Clarabel is slower, so it gets one seed in five. `ROPF_TEST_SOLVER` gives all to one solver.
pub fn conic_solver(seed: u64) -> ConicSolver {
    match std::env::var("ROPF_TEST_SOLVER").as_deref() {
        Ok("auto") => ConicSolver::Auto,
        Ok("clarabel") => ConicSolver::Clarabel,
        Ok(other) => panic!("ROPF_TEST_SOLVER is {other}, and not auto or clarabel"),
        Err(_) if seed % 5 == 4 => ConicSolver::Clarabel,
        Err(_) => ConicSolver::Auto,
    }
}

/// With any splits, and with the control's own buses and about half of the others.
pub fn fork(problem: &Problem, control: ControlIx, rng: &mut StdRng) -> Knot {
    let (device, network) = (&problem.controls.list[control], &problem.network);
    let mut buses = device.buses(network);
    let others = network.buses.keys().filter(|bus| !buses.contains(bus) && rng.random_bool(0.5));
    buses.extend(others.take(8).collect::<Vec<_>>());
    let splits = device.all_levels().iter().filter(|_| rng.random_bool(0.7)).collect();
    Knot::Fork(Fork { control, splits, buses })
}
