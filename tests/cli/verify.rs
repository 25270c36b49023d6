//! `ropf verify` accepts a true result and rejects each kind of false one.

use crate::harness::ropf;
use crate::{Ended, PLAIN, Scratch, assert_has, convention, number, read, run, solve};
use serde_json::{Value, json};
use std::sync::LazyLock;

static RESULT: LazyLock<Value> = LazyLock::new(|| solve(PLAIN, &["--controls", "paper"]));

fn verify(case: &str, result: &Value, args: &[&str]) -> Ended {
    let scratch = Scratch::new();
    Ended::of(ropf(&["verify", case, &scratch.write("r.json", result.to_string())]).args(args))
}

#[track_caller]
fn assert_rejected(edit: impl FnOnce(&mut Value), cause: &str) {
    let mut result = RESULT.clone();
    edit(&mut result);
    assert_has(&verify(PLAIN, &result, &[]).with_code(1).stdout, cause);
}

fn add(value: &mut Value, amount: f64) {
    *value = json!(number(value) + amount);
}

fn list<'a>(result: &'a mut Value, name: &str) -> &'a mut Vec<Value> {
    result["solution"][name].as_array_mut().unwrap()
}

#[test]
fn a_true_result_passes_and_says_what_was_not_checked() {
    let stdout = verify(PLAIN, &RESULT, &[]).with_code(0).stdout;
    assert_has(&stdout, "Verified with --controls paper");
    assert_has(&stdout, "Not checked: the proof of the lower bound");
}

#[test]
fn the_essential_fields_are_enough_in_any_order() {
    let keep = |object: &Value, fields: &[&str]| -> Value {
        fields.iter().map(|&field| (field, object[field].clone())).collect()
    };
    let mut result = keep(&RESULT, &["status", "lower_bound", "upper_bound", "gap_percent"]);
    for (name, fields) in [
        ("buses", &["id", "vm", "va_deg"][..]),
        ("generators", &["row", "pg_mw", "qg_mvar"]),
        ("taps", &["row", "ratio"]),
        ("shunts", &["bus", "bs_mvar"]),
    ] {
        let rows = RESULT["solution"][name].as_array().unwrap().iter().rev();
        result["solution"][name] = rows.map(|row| keep(row, fields)).collect();
    }
    verify(PLAIN, &result, &[]).with_code(0);
}

#[test]
fn a_changed_operating_point_is_rejected() {
    assert_rejected(|r| add(&mut list(r, "buses")[3]["vm"], -1e-4), "bus 4: ");
    assert_rejected(|r| add(&mut list(r, "buses")[3]["va_deg"], 0.01), "bus 4: ");
    assert_rejected(|r| list(r, "buses")[2]["vm"] = json!(1.2), "above its limit of 1.06");
    let shortfall = "bus 2: 0.50";
    assert_rejected(|r| add(&mut list(r, "generators")[1]["pg_mw"], -0.5001), shortfall);
    assert_rejected(|r| list(r, "taps")[0]["ratio"] = json!(1.1), "reactive power");
}

#[test]
fn a_setting_that_is_not_on_offer_is_rejected() {
    let refusal = "which the controls do not offer";
    assert_rejected(|r| add(&mut list(r, "taps")[0]["ratio"], 1e-5), refusal);
    assert_rejected(|r| list(r, "shunts")[0]["bs_mvar"] = json!(9), refusal);
    assert_rejected(|r| list(r, "taps").push(json!({"row": 1, "ratio": 1.05})), refusal);
    assert_has(&verify(PLAIN, &RESULT, &["--controls", "none"]).with_code(1).stdout, refusal);
}

#[test]
fn missing_repeated_and_unknown_entries_are_rejected() {
    assert_rejected(|r| list(r, "buses").truncate(5), "bus 6 is in service");
    assert_rejected(|r| list(r, "buses")[1]["id"] = json!(1), "bus 1 is listed more than once");
    assert_rejected(|r| list(r, "generators")[2]["row"] = json!(9), "generator 9 is listed, but");
}

#[test]
fn a_false_figure_or_status_is_rejected() {
    assert_rejected(|r| add(&mut r["upper_bound"], -0.01), "upper_bound is");
    assert_rejected(|r| add(&mut r["gap_percent"], 0.01), "gap_percent is");
    assert_rejected(|r| r["lower_bound"] = json!(5000), "above the solution's cost");
    assert_rejected(|r| r["lower_bound"] = json!(4000), "not within the target");
    assert_rejected(|r| r["status"] = json!("infeasible"), "there is a solution");
    assert_rejected(|r| r["solution"] = Value::Null, "there is no solution");
}

#[test]
fn a_result_of_another_case_is_rejected() {
    verify(&convention("phase_shifter"), &RESULT, &[]).with_code(1);
}

#[test]
fn the_study_is_taken_from_the_result() {
    let result = solve(PLAIN, &["--objective", "losses", "--controls", "none", "--gap", "5"]);
    verify(PLAIN, &result, &[]).with_code(0);
    verify(PLAIN, &result, &["--objective", "cost"]).with_code(1);
}

#[test]
fn a_claim_of_infeasibility_is_not_verified() {
    let ended = verify(PLAIN, &json!({"status": "infeasible"}), &[]).with_code(4);
    assert_has(&ended.stdout, "Nothing to check");
}

#[test]
fn a_result_that_cannot_be_read_is_bad_input() {
    let newer = verify(PLAIN, &json!({"format_version": 999}), &[]).with_code(2);
    assert_has(&newer.stderr, "format version 999");
    let scratch = Scratch::new();
    let path = scratch.write("r.json", read(PLAIN));
    assert_has(&run(&["verify", PLAIN, &path]).with_code(2).stderr, "not a ropf result");
}
