//! `ropf submit`.

use crate::args::{SearchArgs, ThreadArgs};
use crate::client::{ServerArgs, SubmitArgs, job};
use crate::exit::Exit;
use crate::input::StudyArgs;
use crate::terminal;
use ropf_proto::v1;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(mut_arg("threads", |arg| arg.hide(true)))]
pub struct Args {
    /// The network: MATPOWER .m or .mat, or PSS/E .raw
    case: PathBuf,
    // So that the options of `solve` can be passed on as they are.
    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    server: ServerArgs,
    #[command(flatten)]
    submission: SubmitArgs,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    search: SearchArgs,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    args.threads.warn_if_given();
    let SubmitArgs { name, key } = args.submission;
    let job = v1::Job { name, ..job(&args.case, &args.study.study()?, &args.search.options()?)? };
    terminal::print(&args.server.connect()?.submit_run(job, key)?)?;
    Ok(Exit::Success)
}
