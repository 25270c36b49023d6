//! The paper's Table 1, through two workers.

use crate::harness::{Cluster, Process, assert_meets_table_one};

#[test]
#[ignore = "needs the reference cases in ROPF_CASES"]
fn two_workers_meet_the_papers_table() {
    let workers = [Process::worker(&[]), Process::worker(&[])];
    let cluster = Cluster::over(&[&workers[0].url, &workers[1].url], &[]);
    assert_meets_table_one(|case| {
        let result = cluster.finish(&cluster.submit(case, &["--method", "paper"]), case);
        serde_json::to_value(result).unwrap()
    });
    assert!(workers.iter().all(|worker| cluster.worker(&worker.url).tasks_done > 0));
}
