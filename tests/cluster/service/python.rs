//! The Python examples.

use super::{PLAIN, PLAIN_FIXED_COST, Site};
use crate::harness::{Store, make, succeed};
use std::path::Path;
use std::process::Command;

#[test]
fn the_python_examples_solve_a_file_and_a_typed_network() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let target = make("python-client");
    let store = Store::sqlite();
    let site = Site::in_process(&store);
    let python = |script: &str, args: &[&str]| {
        let mut command = Command::new(target.join("client-venv/bin/python"));
        command.arg(root.join("examples/python").join(script)).arg(&site.process.url).args(args);
        succeed(command.env("no_grpc_proxy", site.process.address().split(':').next().unwrap()))
    };

    let printed = python("client.py", &[PLAIN]);
    let cost = printed.lines().next().unwrap().strip_prefix("optimal: ").expect(&printed);
    assert!((cost.parse::<f64>().unwrap() / PLAIN_FIXED_COST - 1.0).abs() < 0.01, "{printed}");
    assert!(printed.contains("tap of branch 4: ") && printed.contains("shunt at bus 6: "));

    // Power costs 30 per MWh, the load is 60 MW, losses are a few percent, and there are 100 MW.
    let printed = python("load_sweep.py", &[]);
    let rows: Vec<Vec<_>> = printed.lines().map(|line| line.split(' ').collect()).collect();
    for (row, load_mw) in rows.iter().zip([30.0, 60.0, 90.0]) {
        let losses = row[2].parse::<f64>().expect(&printed) / (30.0 * load_mw) - 1.0;
        assert!(row[1] == "optimal" && 0.0 < losses && losses < 0.05, "{printed}");
    }
    assert_eq!(rows[3], ["200%", "infeasible", "-"]);
}
