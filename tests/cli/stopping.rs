//! The time limit and Ctrl-C.

use crate::harness::{Signal, grid_case, ropf};
use crate::{PLAIN, Scratch, assert_has, number, read, run};
use rustix::process::{Pid, kill_process};
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

#[test]
fn running_out_of_time_is_not_infeasibility() {
    let ended = run(&["solve", PLAIN, "--time-limit", "1e-9", "--json", "-"]).with_code(4);
    let result = ended.json();
    assert_eq!(result["status"], "no_solution");
    assert_eq!(result["stop_reason"], "time_limit");
    assert!(result["solution"].is_null() && result["gap_percent"].is_null());
    assert_has(&ended.stderr, "none was ruled out");
}

#[test]
fn the_time_limit_ends_a_search_that_is_under_way() {
    let scratch = Scratch::new();
    let case = grid_case(scratch.folder(), 12);
    let ended = run(&["solve", &case, "--gap", "0", "--time-limit", "1", "--json", "-"]);
    let result = ended.json();
    assert_eq!(result["stop_reason"], "time_limit");
    assert!(number(&result["seconds"]) >= 1.0);
    ended.with_code(if result["solution"].is_null() { 4 } else { 0 });
}

#[test]
fn a_signal_returns_the_best_so_far() {
    let scratch = Scratch::new();
    let (case, json) = (grid_case(scratch.folder(), 5), scratch.path("result.json"));
    for signal in [Signal::INT, Signal::TERM] {
        let mut command = ropf(&["solve", &case, "--gap", "0", "--json", &json]);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
        let has_gap = progress.any(|line| line.unwrap().ends_with('%'));
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert!(child.wait().unwrap().success() && has_gap);

        let result: Value = serde_json::from_str(&read(&json)).unwrap();
        assert_eq!(result["status"], "feasible");
        assert_eq!(result["stop_reason"], "cancelled");
        assert!(number(&result["lower_bound"]) < number(&result["upper_bound"]));
        run(&["verify", &case, &json]).with_code(0);
    }
}
