//! Several coordinators on one NATS store.

use super::restarts::{assert_no_worse, checkpointed_run};
use super::{ENDLESS, PLAIN, Site, read_json};
use crate::harness::Store;
use crate::harness::staged::{Coordinator, Stage};
use crate::harness::{
    Cable, Nats, Process, Signal, fail, nats_args, ropf, succeed, wait_for, wait_until,
};
use ropf_proto::transport::{ClientSecurity, Role};
use ropf_proto::v1::{self, RunState, coordinator_server::SERVICE_NAME};
use std::fs::{File, read_to_string};
use std::process::Stdio;
use std::time::Duration;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

const IN_PROCESS: [&str; 4] = ["--threads", "1", "--checkpoint-interval", "0.1"];

fn join(urls: &str, args: &[&str]) -> Site {
    Site::with_store_args(nats_args(urls), args)
}

fn is_serving(site: &Site, service: &str) -> bool {
    site.block_on(async {
        let connection = site.process.connection(&ClientSecurity::default(), Role::Coordinator);
        let request = HealthCheckRequest { service: service.into() };
        let reply = HealthClient::new(connection).check(request).await.unwrap();
        reply.get_ref().status() == ServingStatus::Serving
    })
}

fn submit_loads(site: &Site, count: usize) -> String {
    let table: String = (0..count).map(|k| format!("{k},load_scale,0.{}\n", 400 + 4 * k)).collect();
    let table = site.write("t.csv", format!("scenario,change,value\n{table}"));
    let submit = ["batch", PLAIN, &table, "--controls", "none", "--detach"];
    succeed(&mut site.ropf(&submit)).trim_end().into()
}

#[track_caller]
fn assert_each_has_its_own_result(runs: &[v1::Run], count: usize) {
    assert!(runs.len() == count && runs.iter().all(|run| run.state() == RunState::Done));
    let costs = runs.iter().map(|run| run.summary.as_ref().unwrap().upper_bound());
    assert!(costs.is_sorted_by(|a, b| a < b), "each scenario has its own, higher load");
}

#[test]
fn two_coordinators_share_a_batch_and_the_workers_and_either_answers_for_all() {
    let (nats, workers) = (Nats::start(), [(); 2].map(|()| Process::worker(&[])));
    let pool = format!("{},{}", workers[0].url, workers[1].url);
    let [first, second] = [(); 2].map(|()| join(&nats.url(), &["--worker", &pool]));
    succeed(&mut second.ropf(&["wait", &submit_loads(&first, 80)]));

    let runs = first.all_runs();
    assert_each_has_its_own_result(&runs, 80);
    assert_eq!(second.all_runs(), runs);
    let ended = || [&first, &second].map(|site| site.process.metric("ropf_runs_ended_total", ""));
    wait_until("80 endings in all", || ended().iter().sum::<f64>() == 80.0);
    assert!(ended().iter().all(|&count| count > 0.0));

    let stranger = join(&nats.url(), &["--nats-prefix", "other"]);
    assert_eq!(stranger.all_runs(), []);
}

#[test]
fn the_time_limit_stands_while_another_coordinator_has_the_slot() {
    let (stage, store) = (Stage::new(), Store::sqlite());
    let worker = stage.worker(1);
    let other = Coordinator::over(&[&worker.url], 1);
    let (_task, _held) = (other.spawn(1), stage.next());

    let site = Site::new(&store, &["--worker", &worker.url]);
    let id = site.submit(PLAIN, &["--time-limit", "2"]);
    site.process.await_metric("ropf_task_retries_total", "busy", |count| count > 0.0);
    std::thread::sleep(Duration::from_secs(3));
    assert_eq!(site.run(&id).unwrap().state(), RunState::Running);
}

#[test]
fn another_coordinator_follows_a_run_and_cancels_it() {
    let nats = Nats::start();
    let holder = join(&nats.url(), &IN_PROCESS);
    let case = holder.hard_case();
    let id = holder.submit(&case, &ENDLESS);
    holder.await_gap(&id);

    let other = join(&nats.url(), &IN_PROCESS);
    let (before, revision) = (other.await_gap(&id), other.run(&id).unwrap().revision);
    wait_until("a later revision", || other.run(&id).unwrap().revision > revision);
    assert!(other.await_gap(&id).seconds > before.seconds);
    succeed(&mut other.ropf(&["cancel", &id]));
    assert_no_worse(&other.verified_result(&case, &id), &before);
    assert!(other.process.records("the run resumes").is_empty());
}

#[test]
fn a_dead_coordinators_run_and_client_move_to_one_that_is_busy() {
    let nats = Nats::start();
    let mut first = join(&nats.url(), &IN_PROCESS);
    let (case, json, log) = (first.hard_case(), first.path("r.json"), first.path("wait.log"));
    let (id, before) = checkpointed_run(&first, &case);
    let second = join(&nats.url(), &IN_PROCESS);
    second.await_gap(&second.submit(&case, &ENDLESS));

    let both = format!("{},{}", first.process.url, second.process.url);
    let mut wait = ropf(&["wait", &id, "--json", &json, "--server", &both]);
    let mut wait = wait.stdout(Stdio::null()).stderr(File::create(&log).unwrap()).spawn().unwrap();
    wait_until("the client to watch", || read_to_string(&log).unwrap().contains("gap"));
    first.process.kill();
    assert_no_worse(&second.process.await_record("the run resumes"), &before);

    succeed(&mut ropf(&["cancel", &id, "--server", &both]));
    assert!(wait.wait().unwrap().success());
    succeed(&mut ropf(&["verify", &case, &json]));
    assert_no_worse(&read_json(json), &before);
}

#[test]
fn sigterm_hands_a_run_over_without_waiting_for_a_takeover() {
    let nats = Nats::start();
    let args = ["--nats", &nats.url(), "--takeover-after", "3600"].map(String::from);
    let mut first = Site::with_store_args(args.to_vec(), &IN_PROCESS);
    let id = first.submit(&first.hard_case(), &ENDLESS);
    let before = first.await_gap(&id);
    let second = Site::with_store_args(args.to_vec(), &IN_PROCESS);
    first.process.signal(Signal::TERM);
    assert!(first.process.wait().success());
    assert_no_worse(&second.process.await_record("the run resumes"), &before);
}

#[test]
fn a_coordinator_that_was_cut_off_says_so_and_on_its_return_overwrites_nothing() {
    let nats = Nats::start();
    let cable = Cable::to(&nats.address);
    let first = join(&format!("nats://{}", cable.address), &IN_PROCESS);
    let case = first.hard_case();
    let (id, before) = checkpointed_run(&first, &case);
    let second = join(&nats.url(), &IN_PROCESS);

    cable.cut();
    wait_until("the first to be unready", || !is_serving(&first, SERVICE_NAME));
    assert!(is_serving(&first, ""));
    assert_eq!(first.run(&id).unwrap_err().code(), tonic::Code::Unavailable);
    let both = format!("{},{}", first.process.url, first.process.url);
    assert!(fail(&mut ropf(&["wait", &id, "--server", &both]), 1).contains("NATS"));
    assert_no_worse(&second.process.await_record("the run resumes"), &before);
    succeed(&mut second.ropf(&["cancel", &id]));
    let result = second.verified_result(&case, &id);

    cable.mend();
    first.process.await_record("the run has passed to another coordinator");
    wait_until("the first to be ready", || is_serving(&first, SERVICE_NAME));
    assert_eq!(first.verified_result(&case, &id), result);
    assert!(first.process.records("the run has ended").is_empty());
}

#[test]
fn a_result_waits_for_nats_to_come_back() {
    let mut nats = Nats::start();
    let site = join(&nats.url(), &IN_PROCESS);
    let case = site.hard_case();
    let id = site.submit(&case, &["--gap", "0", "--time-limit", "8"]);
    site.process.await_record("the run starts");
    nats.kill();
    site.process.await_record("cannot store the run");
    site.process.await_record("cannot reach the store");

    nats.restart();
    site.process.await_record("the store is back");
    site.process.await_record("the run has ended");
    assert_eq!(site.run(&id).unwrap().attempts, 1);
}

#[test]
fn work_goes_on_when_the_leader_of_three_nats_nodes_dies() {
    let mut nodes = Nats::cluster();
    let urls = nodes.each_ref().map(Nats::url).join(",");
    let mut worker = Process::worker(&[]);
    let [first, second] = [(); 2].map(|()| join(&urls, &["--worker", &worker.url]));
    let bucket = nodes[0].stream("KV_ropf_runs");
    assert_eq!(bucket["config"]["num_replicas"], 3);
    let id = submit_loads(&first, 60);
    wait_until("a scenario to end", || first.all_runs()[0].state() == RunState::Done);
    // With its worker gone, the batch stands still for the node to be killed in it.
    worker.kill();
    let leader = bucket["cluster"]["leader"].as_str().unwrap().strip_prefix("node").unwrap();
    nodes[leader.parse::<usize>().unwrap()].kill();
    let _worker = Process::worker_at(worker.address(), &[]);

    let runs = wait_for("the batch to end", || {
        let runs = second.list(Default::default()).ok()?.runs;
        runs.iter().all(|run| run.ended_unix_ms.is_some()).then_some(runs)
    });
    assert_each_has_its_own_result(&runs, 60);
    assert!(runs.iter().all(|run| run.batch_id == id));

    // With two nodes left, a coordinator can still start, and a new queue can be made.
    drop((first, second));
    let third = join(&urls, &IN_PROCESS);
    assert_eq!(third.verified_result(PLAIN, &third.submit(PLAIN, &[]))["status"], "optimal");
}
