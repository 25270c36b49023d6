//! `ropf solve`.

use crate::args::{SearchArgs, ThreadArgs};
use crate::exit::Exit;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The network
    case: PathBuf,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    threads: ThreadArgs,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    args.search.options()?;
    anyhow::bail!("cannot read {}: this build has no case reader", args.case.display())
}
