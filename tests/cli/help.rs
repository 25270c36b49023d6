//! The man pages and shell completions.

use crate::harness::{fail, ropf, succeed};
use crate::{Scratch, assert_has, read};
use std::process::Command;

/// The commands that `ropf --help` lists.
fn commands() -> Vec<String> {
    let help = succeed(&mut ropf(&["--help"]));
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = lines.map_while(|line| line.split_whitespace().next());
    let names: Vec<_> = names.filter(|name| *name != "help").map(String::from).collect();
    assert!(names.contains(&"solve".into()), "{help}");
    names
}

/// The long options that `ropf COMMAND --help` lists.
fn options(command: &str) -> Vec<String> {
    let help = succeed(&mut ropf(&[command, "--help"]));
    let lines = help.lines().filter(|line| line.trim_start().starts_with('-'));
    let names = lines.filter_map(|line| line.split_whitespace().find(|w| w.starts_with("--")));
    let names: Vec<_> = names.map(String::from).collect();
    assert!(names.contains(&"--help".into()), "{help}");
    names
}

#[test]
fn every_command_has_a_man_page_with_all_its_options() {
    let scratch = Scratch::new();
    succeed(&mut ropf(&["manual", &scratch.path("man/man1")]));
    let page = |name: &str| read(&scratch.path(&format!("man/man1/{name}.1"))).replace("\\-", "-");
    assert_has(&page("ropf"), "3 proven infeasible");
    assert_has(&page("ropf-solve"), "[OPTIONS] <CASE>");
    for command in commands() {
        assert_has(&page("ropf"), &format!("ropf-{command}(1)"));
        let page = page(&format!("ropf-{command}"));
        for option in options(&command) {
            assert_has(&page, &format!("\\fB{option}\\fR"));
        }
    }
}

#[test]
fn a_man_page_names_a_variable_but_not_its_value() {
    let scratch = Scratch::new();
    succeed(ropf(&["manual", &scratch.path("")]).env("ROPF_SERVER", "http://127.0.0.1:4321"));
    let page = read(&scratch.path("ropf-list.1"));
    assert_has(&page, "ROPF_SERVER");
    assert!(!page.contains("4321"), "{page}");
}

#[test]
fn a_folder_for_man_pages_that_cannot_be_made_is_named() {
    let scratch = Scratch::new();
    let file = scratch.write("file", "");
    assert_has(&fail(&mut ropf(&["manual", &file]), 2), &format!("cannot make the folder {file}"));
}

#[test]
fn bash_completes_commands_options_and_values() {
    let scratch = Scratch::new();
    let script = scratch.write("ropf.bash", succeed(&mut ropf(&["completions", "bash"])));
    let press_tab = r#"source "$0"; COMP_WORDS=(ropf "$@"); COMP_CWORD=$#
        _ropf ropf "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}""#;
    for (words, offer) in [
        (&["ver"][..], "verify"),
        (&["solve", "grid.m", "--time"], "--time-limit"),
        (&["solve", "--method", ""], "auto paper"),
        (&["worker", "--dr"], "--drain-timeout"),
    ] {
        let offered = succeed(Command::new("bash").args(["-c", press_tab, &script]).args(words));
        assert_eq!(offered.trim_end(), offer, "{words:?}");
    }
}

#[test]
fn each_shell_gets_its_own_script() {
    assert_has(&succeed(&mut ropf(&["completions", "zsh"])), "#compdef ropf");
    assert_has(&succeed(&mut ropf(&["completions", "fish"])), "complete -c ropf");
    assert_has(&fail(&mut ropf(&["completions", "csh"]), 2), "bash");
}
