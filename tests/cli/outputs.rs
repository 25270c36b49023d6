//! Files and pipes.

use crate::harness::{fail, ropf};
use crate::{Ended, PLAIN, Scratch, assert_has, read, run};
use std::path::Path;

#[test]
fn an_unwritable_path_is_found_before_solving() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("folder.m")).unwrap();
    for flag in ["--json", "--out", "--report"] {
        for path in [scratch.path("absent/file.m"), scratch.path("folder.m")] {
            let stderr = fail(&mut ropf(&["solve", PLAIN, flag, &path]), 2);
            assert!(stderr.starts_with(&format!("error: cannot write {path}")), "{stderr}");
        }
    }
}

#[test]
fn no_output_overwrites_an_input_by_any_name() {
    let scratch = Scratch::new();
    let case = scratch.write("case.m", read(PLAIN));
    let controls = scratch.write("controls.m", "# nothing moves");
    let (soft, hard) = (scratch.path("soft.m"), scratch.path("hard.m"));
    std::os::unix::fs::symlink(&case, &soft).unwrap();
    std::fs::hard_link(&case, &hard).unwrap();
    for flag in ["--json", "--out", "--report"] {
        for path in [&case, &soft, &hard, &controls] {
            let mut command = ropf(&["solve", &case, "--controls", &controls, flag, path]);
            assert_has(&fail(&mut command, 2), "is an input");
        }
    }
    assert_eq!(read(&case), read(PLAIN));
}

#[test]
fn a_refused_run_leaves_every_file_as_it_was() {
    let scratch = Scratch::new();
    let (old, new) = (scratch.write("old", "kept"), scratch.path("new"));
    for path in [&old, &new] {
        let stderr = fail(&mut ropf(&["solve", PLAIN, "--json", path, "--report", path]), 2);
        assert_has(&stderr, "two outputs");
    }
    assert_eq!(read(&old), "kept");
    assert!(!Path::new(&new).exists());
}

#[test]
fn a_full_disk_fails_the_run_but_not_the_other_outputs() {
    let scratch = Scratch::new();
    let report = scratch.path("report.html");
    let ended = run(&["solve", PLAIN, "--json", "/dev/full", "--report", &report]).with_code(1);
    assert_has(&ended.stderr, "cannot write /dev/full");
    assert_has(&ended.stdout, "Optimal.");
    assert_has(&read(&report), "</html>");
}

#[test]
fn closed_pipes_lose_no_file() {
    let scratch = Scratch::new();
    let closed = || std::io::pipe().unwrap().1;
    for (name, json) in [("a.html", "-"), ("b.html", "/dev/null")] {
        let mut command = ropf(&["solve", PLAIN, "--json", json, "--report", &scratch.path(name)]);
        Ended::of(command.stdout(closed()).stderr(closed())).with_code(0);
        assert_has(&read(&scratch.path(name)), "</html>");
    }
}

#[test]
fn a_quiet_run_prints_only_its_summary() {
    let ended = run(&["solve", PLAIN, "--quiet"]).with_code(0);
    assert!(ended.stdout.starts_with("Optimal."), "{}", ended.stdout);
    assert_eq!(ended.stderr, "");
}
