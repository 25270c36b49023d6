//! Mistakes on the command line.

use crate::harness::{fail, ropf};
use crate::{PLAIN, Scratch, assert_has, read};

#[test]
fn a_bad_option_is_named() {
    for (args, cause) in [
        (&["--gap", "-1"][..], "--gap"),
        (&["--gap", "nan"], "--gap"),
        (&["--time-limit", "0"], "--time-limit"),
        (&["--time-limit", "inf"], "--time-limit"),
        (&["--threads", "0"], "--threads"),
        (&["--threads", "100000"], "--threads"),
        (&["--method", "best"], "--method"),
        (&["--rounds", "2"], "--rounds needs --method paper"),
        (&["--method", "paper", "--no-cuts", "--rounds", "2"], "--no-cuts"),
        (&["--controls", "papr"], "--controls takes standard, paper, none or a file"),
    ] {
        assert_has(&fail(ropf(&["solve", PLAIN]).args(args), 2), cause);
    }
}

#[test]
fn a_case_that_cannot_be_read_is_named() {
    assert_has(&fail(&mut ropf(&["solve", "absent.m"]), 2), "cannot read absent.m");
    assert_has(&fail(&mut ropf(&["solve", "examples"]), 2), "cannot read examples");
}

#[test]
fn a_fault_in_a_case_is_shown_with_its_line() {
    let scratch = Scratch::new();
    let case = scratch.write("typo.m", read(PLAIN).replace("\t70\t24\t", "\t7o\t24\t"));
    assert_has(&fail(&mut ropf(&["solve", &case]), 2), "typo.m:8");
}
