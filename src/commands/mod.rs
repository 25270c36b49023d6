//! One file for each subcommand.

mod check;
mod controls;
mod solve;
mod verify;
mod worker;

use crate::exit::Exit;
use clap::Subcommand;

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is one value in a process")]
pub enum Command {
    /// Choose taps, shunts and dispatch, and prove how far their cost can be from the optimum
    Solve(solve::Args),
    /// Summarise a network and its oddities, without solving
    Check(check::Args),
    /// Write a controls file to start from
    Controls(controls::Args),
    /// Check a result against its case, apart from the solver
    Verify(verify::Args),
    /// Run tasks for a coordinator
    Worker(worker::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Exit> {
        match self {
            Self::Solve(args) => solve::run(args),
            Self::Check(args) => check::run(args),
            Self::Controls(args) => controls::run(args),
            Self::Verify(args) => verify::run(args),
            Self::Worker(args) => worker::run(args),
        }
    }
}
