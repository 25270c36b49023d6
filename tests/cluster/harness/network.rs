//! Networks of any size.

use std::fmt::Write;
use std::path::Path;

/// Writes a MATPOWER case with `side` by `side` buses in a mesh, and returns its path.
///
/// It has taps and shunts, and is feasible: every load is near a generator that can carry it.
pub fn grid_case(folder: &Path, side: usize) -> String {
    let [mut buses, mut units, mut costs, mut branches] = [const { String::new() }; 4];
    for bus in 1..=side * side {
        let (row, column) = ((bus - 1) / side, (bus - 1) % side);
        let has_unit = row % 2 == 0 && column % 2 == 0;
        let kind = if bus == 1 { 3 } else { 1 + u8::from(has_unit) };
        let (pd, qd, bs) = (20 + bus * 7 % 23, 5 + bus * 5 % 11, if bus % 4 == 2 { 15 } else { 0 });
        writeln!(buses, "{bus} {kind} {pd} {qd} 0 {bs} 1 1 0 138 1 1.06 0.94;").unwrap();
        if has_unit {
            writeln!(units, "{bus} 100 0 120 -60 1 100 1 260 0;").unwrap();
            writeln!(costs, "2 0 0 3 0.01 {} 0;", 10 + bus * 11 % 31).unwrap();
        }
        let (east, south) = ((column + 1 < side).then_some(1), (row + 1 < side).then_some(side));
        for to in east.into_iter().chain(south).map(|step| bus + step) {
            let x = (5 + (bus + 3 * to) % 9) as f64 / 100.0;
            let (r, ratio) = if (bus + to) % 4 == 1 { (x / 16.0, 1) } else { (x / 4.0, 0) };
            writeln!(branches, "{bus} {to} {r} {x} 0.02 70 0 0 {ratio} 0 1 -30 30;").unwrap();
        }
    }
    let text = format!(
        "function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [\n{buses}];\n\
         mpc.gen = [\n{units}];\nmpc.gencost = [\n{costs}];\nmpc.branch = [\n{branches}];\n"
    );
    let path = folder.join(format!("grid{side}.m"));
    std::fs::write(&path, text).unwrap();
    path.to_str().unwrap().to_owned()
}
