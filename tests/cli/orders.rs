//! From a snapshot to orders: soft limits, caps on moves, and what each move is worth.

use super::*;

const SNAPSHOT: [&str; 4] = ["--objective", "losses", "--hold-dispatch", "--soft-limits"];

/// 80 MW and 60 MVAr over two transformers in parallel, of 30 MVA each. Bus 2 ends below its limit.
const TWINS: &str = "function mpc = twins\nmpc.version = '2';\nmpc.baseMVA = 100;\n\
    mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1 1; 2 1 80 60 0 0 1 1 0 115 1 1.1 1.08];\n\
    mpc.gen = [1 70 0 200 -200 1 100 1 75 0];\n\
    mpc.branch = [1 2 0.01 0.1 0 30 0 0 1 0 1 0 0; 1 2 0.03 0.25 0 30 0 0 1 0 1 0 0];\n\
    mpc.bus_name = {'=North <b>'; 'South'};\n";

fn list(value: &Value) -> &Vec<Value> {
    value.as_array().unwrap()
}

/// `case` with the orders of `solution` written into its tables.
fn carried_out(case: &str, solution: &Value) -> String {
    let (mut table, mut row) = ("", 0);
    let edit = |line| {
        let line: &str = line;
        if let Some(name) = line.strip_prefix("mpc.") {
            (table, row) = (name.split(' ').next().unwrap(), 0);
        }
        let Some(cells) = line.strip_prefix('\t') else { return line.to_owned() };
        let mut cells: Vec<_> = cells.split('\t').map(str::to_owned).collect();
        row += 1;
        let first = cells[0].parse::<u64>().unwrap_or_default();
        let orders = ["moves", "set_points", "redispatch"].iter().flat_map(|k| list(&solution[k]));
        for order in orders {
            let (column, field) = match table {
                "branch" if order["rows"][0] == row => (8, "after"),
                "bus" if order["device"] == "shunt" && order["bus"] == first => (5, "after_mvar"),
                "gen" if order["after_pu"].is_number() && order["bus"] == first => (5, "after_pu"),
                "gen" if order["row"] == row => (1, "after_mw"),
                _ => continue,
            };
            cells[column] = order[field].to_string();
        }
        cells.join("\t")
    };
    case.lines().map(edit).collect::<Vec<_>>().join("\n")
}

#[test]
fn the_orders_alone_give_the_solutions_state() {
    for study in [&SNAPSHOT[..], &[], &["--objective", "voltage", "--gap", "1e9"]] {
        let (scratch, result) = (Scratch::new(), solve(DEMO, study));
        let case = scratch.write("after.m", carried_out(&read(DEMO), &result["solution"]));
        let flow = &solve(&case, &["--controls", "none", "--gap", "1e9"])["as_filed"];
        assert!(list(&flow["violations"]).is_empty(), "{study:?}: {}", flow["violations"]);
        for (wanted, found) in list(&result["solution"]["buses"]).iter().zip(list(&flow["buses"])) {
            assert!((number(&wanted["vm"]) - number(&found["vm"])).abs() < 1e-5, "{study:?}");
        }
        assert!(!list(&result["as_filed"]["violations"]).is_empty());
    }
}

#[test]
fn a_dispatchable_load_gets_a_set_point_only_where_a_power_flow_would_hold_one() {
    let scratch = Scratch::new();
    let case = TWINS
        .replace("1.1 1.08", "1.1 0.9")
        .replace(" 0 30 ", " 0 0 ")
        .replace("1 75 0]", "1 175 0; 2 -5 0 0 0 1 100 1 0 -5]");
    for (kind, orders) in [("2 1 80", 0), ("2 2 80", 1)] {
        let case = scratch.write("load.m", case.replace("2 1 80", kind));
        let result = solve(&case, &["--hold-dispatch", "--controls", "none"]);
        assert_eq!(list(&result["solution"]["set_points"]).len(), orders, "{kind}");
    }
}

#[test]
fn a_moves_worth_is_what_undoing_it_costs() {
    let (scratch, result) = (Scratch::new(), solve(DEMO, &[]));
    let moves = list(&result["solution"]["moves"]);
    let worths: Vec<_> = moves.iter().map(|change| number(&change["worth"])).collect();
    assert!(worths.is_sorted_by(|a, b| a >= b) && worths[worths.len() - 1] > 0.0, "{worths:?}");
    for (k, worth) in worths.iter().enumerate() {
        let mut others = result["solution"].clone();
        assert_eq!(others["moves"].as_array_mut().unwrap().remove(k)["is_worth_estimated"], false);
        let case = scratch.write("undone.m", carried_out(&read(DEMO), &others));
        let cost = number(&solve(&case, &["--controls", "none", "--gap", "1e9"])["upper_bound"]);
        assert!((cost - number(&result["upper_bound"]) - worth).abs() < 1e-3, "move {k}: {cost}");
    }
    let ladder = list(&result["solution"]["ladder"]);
    assert_eq!((ladder.len(), &ladder[0]["moves"]), (moves.len() - 1, &1.into()));
}

#[test]
fn a_move_that_gains_nothing_is_not_ordered() {
    // Without resistance, no ratio changes the losses.
    let lossless =
        TWINS.replace("0.01 0.1 0 30", "0 0.1 0 0").replace("0.03 0.25 0 30", "0 0.25 0 0");
    let case = lossless.replace("1.1 1.08", "1.1 0.9").replace("1 75 0]", "1 175 0]");
    let scratch = Scratch::new();
    let result = solve(&scratch.write("free.m", case), &[]);
    assert!(list(&result["solution"]["moves"]).is_empty(), "{}", result["solution"]["moves"]);
}

#[test]
fn a_cap_keeps_the_best_move_and_a_price_drops_the_others() {
    let free = solve(DEMO, &[]);
    for flags in [["--max-moves", "1"], ["--move-cost", "50"]] {
        let result = solve(DEMO, &flags);
        assert_eq!(list(&result["solution"]["moves"]).len(), 1, "{flags:?}");
        let saving =
            number(&result["baseline"]["saving"]) + number(&result["solution"]["move_cost"]);
        assert!(saving > 0.95 * number(&free["baseline"]["saving"]), "{flags:?}: {saving}");
    }
}

#[test]
fn soft_limits_are_priced_once_each_and_verified() {
    let scratch = Scratch::new();
    let (case, json) = (scratch.write("twins.m", TWINS), scratch.path("result.json"));
    assert_has(&run(&["solve", &case]).with_code(3).stdout, "--soft-limits");
    let flags =
        ["--hold-dispatch", "--controls", "none", "--soft-voltage", "700", "--soft-rating", "3"];
    let result = solve(&case, &flags);
    let solution = &result["solution"];
    let paid = list(&solution["violations"]).iter().map(|passed| {
        let price = if passed["kind"] == "voltage" { 700.0 } else { 3.0 };
        price * (number(&passed["value"]) - number(&passed["limit"])).abs()
    });
    assert!((paid.sum::<f64>() - number(&solution["penalty"])).abs() < 1e-2);
    let kinds: Vec<_> =
        list(&solution["violations"]).iter().map(|passed| &passed["kind"]).collect();
    assert!(
        ["voltage", "rating", "active_output"].iter().all(|kind| kinds.iter().any(|k| k == kind))
    );
    let total = number(&solution["losses_mw"]) + number(&solution["penalty"]);
    assert!((total - number(&result["upper_bound"])).abs() < 1e-6);
    assert!(total < number(&result["as_filed"]["objective"]));

    std::fs::write(&json, result.to_string()).unwrap();
    run(&["verify", &case, &json]).with_code(0);
    assert_has(
        &run(&["verify", &case, &json, "--soft-rating", "4"]).with_code(1).stdout,
        "penalty",
    );
}

#[test]
fn parallel_transformers_are_tied_or_warned_of() {
    let scratch = Scratch::new();
    let case = scratch.write("twins.m", TWINS);
    // Both gain from a move, and only one may make it.
    let flags = ["--soft-limits", "--hold-dispatch", "--gap", "5", "--max-moves", "1"];
    let apart = run(&[&["solve", &case], &flags[..]].concat()).with_code(0);
    assert_has(&apart.stderr, "--tie-parallel");
    let tied = solve(&case, &[&flags[..], &["--tie-parallel"]].concat());
    assert_eq!(tied["solution"]["moves"][0]["rows"], serde_json::json!([1, 2]));
    assert!(list(&tied["warnings"]).is_empty());
}

#[test]
fn orders_carry_the_files_names_as_text() {
    let scratch = Scratch::new();
    let (case, csv, page) =
        (scratch.write("twins.m", TWINS), scratch.path("o.csv"), scratch.path("r.html"));
    let flags = [
        "--soft-limits",
        "--hold-dispatch",
        "--tie-parallel",
        "--gap",
        "5",
        "--csv",
        &csv,
        "--report",
        &page,
    ];
    let ended = Ended::of(harness::ropf(&["solve", &case]).args(flags)).with_code(0);
    assert_has(&ended.stdout, "=North <b> to South, 230/115 kV");
    assert_has(&read(&csv), "\"tap\",\"1 2\",1,\"'=North <b>\",230.0,2,\"South\",115.0");
    assert_has(&read(&page), "=North &lt;b&gt; to South");

    let result = solve("tests/cases/raw/five_buses_33.raw", &["--gap", "1e9"]);
    let tap = list(&result["solution"]["moves"]).iter().find(|m| m["device"] == "tap").unwrap();
    assert!(tap["after_position"].is_u64() && tap["circuits"][0].is_string(), "{tap}");
}

#[test]
fn the_voltage_objective_is_its_formula() {
    let result =
        solve(DEMO, &["--objective", "voltage", "--voltage-target", "1.02", "--gap", "1e9"]);
    let deviation = |bus: &Value| ((number(&bus["vm"]).powi(2) - 1.02 * 1.02) / 2.0).powi(2);
    let sum: f64 = list(&result["solution"]["buses"]).iter().map(deviation).sum();
    assert!((sum - number(&result["upper_bound"])).abs() < 1e-12);
    assert!(sum < 0.1 * number(&result["as_filed"]["objective"]));
}

#[test]
fn a_number_out_of_range_names_its_flag() {
    for flags in [
        ["--soft-voltage", "0"],
        ["--soft-rating", "nan"],
        ["--move-cost", "-1"],
        ["--voltage-target", "1"],
    ] {
        assert_has(&run(&["solve", DEMO, flags[0], flags[1]]).with_code(2).stderr, flags[0]);
    }
}

#[test]
fn a_scenarios_result_is_verified_with_its_changes() {
    let scratch = Scratch::new();
    let table = scratch
        .write("t.csv", "scenario,change,branch,value\nhot,load_scale,,1.1\nhot,outage,2,\n");
    let mut batch = harness::ropf(&["batch", DEMO, &table, "--results", &scratch.path("all")]);
    let rows =
        Ended::of(batch.args(SNAPSHOT).args(["--gap", "5", "--json", "-"])).with_code(0).json();
    assert!(rows["scenarios"][0]["as_filed_objective"].is_number());
    let json = scratch.path("all/1.json");
    assert_has(&run(&["verify", DEMO, &json]).with_code(0).stdout, "scenario \"hot\"");
    let altered =
        scratch.write("altered.json", read(&json).replace("\"value\": 1.1\n", "\"value\": 1.2\n"));
    run(&["verify", DEMO, &altered]).with_code(1);
}

#[test]
fn a_scenarios_result_is_verified_on_a_case_that_already_holds_its_changes() {
    let scratch = Scratch::new();
    let table = scratch.write("t.csv", "scenario,change,value\nmild,load_scale,0.9\n");
    run(&["batch", DEMO, &table, "--gap", "5", "--results", &scratch.path("all")]).with_code(0);
    let verify_at = |scale: f64| {
        let edit = format!("mpc.bus(:, 3:4) = {scale} * mpc.bus(:, 3:4);\n");
        let case = scratch.write("edited.m", read(DEMO) + &edit);
        run(&["verify", &case, &scratch.path("all/1.json")])
    };
    assert_has(&verify_at(0.9).with_code(0).stdout, "on the case as given");
    assert_has(&verify_at(0.95).with_code(1).stdout, "after the 1 change");
}

#[test]
fn held_dispatch_is_named_when_it_is_the_cause() {
    let scratch = Scratch::new();
    let case = scratch.write(
        "low.m",
        read(DEMO).replace("\t2\t120\t0\t60", "\t2\t0\t0\t60").replace("\t5\t80\t", "\t5\t20\t"),
    );
    let ended = run(&["solve", &case, "--hold-dispatch", "--json", "-"]).with_code(3);
    assert_eq!(ended.json()["diagnosis"]["is_held_dispatch_the_cause"], true);
    assert_has(&ended.stderr, "Held dispatch is the cause");
    let short = run(&["solve", &convention("too_much_load"), "--hold-dispatch", "--json", "-"]);
    assert_eq!(short.json()["diagnosis"]["is_held_dispatch_the_cause"], false);
}

#[test]
fn three_concave_costs_at_one_bus_end_at_their_best_split() {
    let two = read("tests/cases/faults/concave_same_bus.m");
    let [unit, cost] =
        ["200.0 -200.0", "-0.05"].map(|part| two.lines().find(|l| l.contains(part)).unwrap());
    let three = two.replacen(unit, &format!("{unit}\n{unit}"), 1).replacen(
        cost,
        &format!("{cost}\n{}", cost.replace("-0.05", "-0.04")),
        1,
    );
    let result = solve(&Scratch::new().write("three.m", three), &["--time-limit", "60"]);
    // 80 and 20 MW from the two cheaper units.
    assert!(
        (number(&result["upper_bound"]) - 1660.0).abs() < 1e-3 && result["status"] == "optimal"
    );
}
