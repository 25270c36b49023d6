//! One file for each subcommand.

mod solve;

use crate::exit::Exit;
use clap::Subcommand;

#[derive(Subcommand)]
pub enum Command {
    /// Choose taps, shunts and dispatch, and prove how far their cost can be from the optimum
    Solve(solve::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Exit> {
        match self {
            Self::Solve(args) => solve::run(args),
        }
    }
}
