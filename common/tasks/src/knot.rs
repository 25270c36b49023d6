//! What makes a relaxation stronger round one spot.

use crate::lifted::NodeIx;
use ropf_grid::controls::Level;
use ropf_grid::index::{BusIx, ControlIx};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Knot {
    Star(Star),
    Fork(Fork),
}

/// Products of four voltages round a bus.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Star {
    pub bus: BusIx,
    /// Some of the bus's star. Its other branches count by the sum of their currents.
    pub nodes: Vec<NodeIx>,
}

/// A copy of the relaxation round a control for each run of its levels, which is called a prong.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fork {
    pub control: ControlIx,
    /// A prong ends with each of these.
    pub splits: Vec<Level>,
    /// Those whose balance each prong keeps, the control's own first.
    pub buses: Vec<BusIx>,
}

impl Knot {
    pub fn bus(&self) -> BusIx {
        match self {
            Self::Star(star) => star.bus,
            Self::Fork(fork) => fork.buses[0],
        }
    }
}
