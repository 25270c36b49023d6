//! `ropf verify`.

use crate::exit::{Exit, OrBadInput};
use crate::input::StudyArgs;
use crate::terminal::number::{amount, count};
use crate::terminal::{self, GREEN, RED, YELLOW};
use anyhow::Context;
use ropf::internal::files::formats::text;
use ropf::internal::files::result::{Claim, Fault};
use ropf::internal::files::scenario::Scenario;
use ropf::internal::grid::check::TOLERANCE;
use ropf::internal::grid::study::{Contingencies, ControlChoice, FlowLimit, Objective, Study};
use ropf::internal::read_file;
use ropf::{Case, Problem, Status};
use std::path::PathBuf;

const LISTED: usize = 20;

#[derive(clap::Args)]
#[command(after_help = "Options that are not given are taken from the result.\n\
    Exit codes: 0 verified, 1 rejected, 2 bad input or usage, 4 no solution to check")]
pub struct Args {
    /// The network that was solved
    case: PathBuf,
    /// The result, as `ropf solve --json` writes it
    #[arg(value_name = "RESULT.json")]
    result: PathBuf,
    #[command(flatten)]
    study: StudyArgs,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let case = Case::read(&args.case)?;
    let claim = Claim::from_json(&text::decode(&read_file(&args.result)?));
    let claim = claim.with_context(|| args.result.display().to_string()).or_bad_input()?;
    let study = args.study.study_like(&claim.origin)?;
    let changed = case.clone().as_in(&claim.origin);
    let changed = changed.context("the result's scenario does not fit the case")?;
    let problem = Problem::new(&changed, &study)?;
    let formulation = problem.formulation();
    let (objective, soft) = (formulation.objective, formulation.soft);
    let mut flags = describe(&Study { objective, soft, ..study.terms().clone() });

    let mut outcome = claim.audit(formulation);
    if let Some(Scenario { name, changes }) = &claim.origin.scenario {
        // The case may already hold the changes.
        if outcome.is_err()
            && changes.iter().any(|change| change.kind.is_relative())
            && let Ok(as_given) = Problem::new(&case, &study)
            && let Ok(cost) = claim.audit(as_given.formulation())
        {
            outcome = Ok(cost);
            flags += &format!(", on the case as given and not changed for scenario {name:?}");
        } else {
            let changes = count(changes.len(), "change", "changes");
            flags += &format!(", after the {changes} that it states for scenario {name:?}");
        }
    }

    let (exit, text) = match outcome {
        Ok(Some(cost)) => (Exit::Success, verified(&claim, &flags, cost)),
        Ok(None) => (Exit::NoSolution, nothing_to_check(&claim)),
        Err(faults) => (Exit::Failure, rejected(&flags, &faults)),
    };
    terminal::print(&text)?;
    Ok(exit)
}

/// The flags that state `study`.
fn describe(study: &Study) -> String {
    let mut flags = String::from("--controls ");
    flags += match &study.controls {
        ControlChoice::Standard => "standard",
        ControlChoice::Paper => "paper",
        ControlChoice::None => "none",
        ControlChoice::File { name, .. } => name,
    };
    let others = [
        (study.objective == Objective::Losses, " --objective losses"),
        (study.objective == Objective::Voltage, " --objective voltage"),
        (study.tie_parallel, " --tie-parallel"),
        (study.hold_dispatch, " --hold-dispatch"),
        (study.drop_stranded_load, " --drop-stranded-load"),
        (study.flow_limit == FlowLimit::Power, " --flow-limit power"),
        (study.flow_limit == FlowLimit::Current, " --flow-limit current"),
    ];
    flags.extend(others.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag)));
    flags += &match &study.contingencies {
        None => String::new(),
        Some(Contingencies::File { name, .. }) => format!(" --contingencies {name}"),
        Some(which) => format!(" --contingencies {which:?}").to_lowercase(),
    };
    let numbers = [
        (study.emergency_rating, "emergency-rating"),
        (study.emergency_voltage_pu, "emergency-voltage"),
        (study.max_moves.map(f64::from), "max-moves"),
        (study.move_cost, "move-cost"),
        (study.voltage_target_pu, "voltage-target"),
        (study.soft.voltage_per_pu, "soft-voltage"),
        (study.soft.rating_per_mva, "soft-rating"),
    ];
    flags.extend(
        numbers.into_iter().filter_map(|(value, flag)| Some(format!(" --{flag} {}", value?))),
    );
    terminal::plain(&flags)
}

fn verified(claim: &Claim, study: &str, cost: f64) -> String {
    let limits = match claim.origin.soft_voltage.or(claim.origin.soft_rating) {
        Some(_) => "every hard limit",
        None => "every limit",
    };
    let mut lines = vec![
        format!("{GREEN}Verified{GREEN:#} with {study}."),
        format!("  The AC equations and {limits} hold within {TOLERANCE:e} p.u."),
        "  Every tap and shunt is at a setting on offer.".to_owned(),
        format!("  The objective is {}, and the stated gap and status agree.", amount(cost)),
    ];
    if study.contains(" --contingencies ") {
        lines.push("  Every outage was solved again, and none breaks a hard limit.".into());
    }
    if claim.status == Status::Optimal && claim.target_gap_percent.is_none() {
        lines.push("Not checked: that the gap is within the target, which is not stated.".into());
    }
    lines.push(
        "Not checked: the proof of the lower bound, the prices, the lists of orders and the states before."
            .into(),
    );
    lines.join("\n")
}

fn nothing_to_check(claim: &Claim) -> String {
    let why = match claim.status {
        Status::Infeasible => "A result does not hold its proof of infeasibility.",
        _ => "The result holds no solution.",
    };
    format!("{YELLOW}Nothing to check.{YELLOW:#} {why}")
}

fn rejected(study: &str, faults: &[Fault]) -> String {
    let total = count(faults.len(), "fault", "faults");
    let mut lines = vec![format!("{RED}Rejected{RED:#} with {study}: {total}.")];
    lines.extend(faults.iter().take(LISTED).map(|fault| terminal::plain(&format!("  {fault}"))));
    if faults.len() > LISTED {
        lines.push(format!("  and {} more", faults.len() - LISTED));
    }
    lines.join("\n")
}
