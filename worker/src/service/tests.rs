use ropf_common::controls::Controls;
use ropf_common::network::Network;
use ropf_common::problem::{Instance, Problem};

/// A different problem for each number.
pub(super) fn instance(number: usize) -> Instance {
    let network = Network {
        base_mva: 100.0,
        buses: Default::default(),
        generators: Default::default(),
        branches: Default::default(),
        couplings: Vec::new(),
        fixed_cost: number as f64,
    };
    Instance::new(Problem { network, controls: Controls::default() })
}
