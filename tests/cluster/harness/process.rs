//! A running `ropf worker` or `ropf serve`.

use super::{fresh_address, http_get, ropf, sum_samples, wait_for};
use ropf_proto::transport::{ClientSecurity, Connection, Connector, Role};
use rustix::process::{Pid, kill_process};
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use tempfile::NamedTempFile;

pub use rustix::process::Signal;

/// Killed when dropped. If the test has failed by then, its log is printed.
pub struct Process {
    child: Child,
    log: NamedTempFile,
    pub url: String,
}

impl Process {
    /// A worker with one slot.
    pub fn worker(args: &[&str]) -> Self {
        Self::worker_at(&fresh_address(), args)
    }

    pub fn worker_at(address: &str, args: &[&str]) -> Self {
        Self::start(ropf(&["worker", "--listen", address, "--threads", "1"]).args(args))
    }

    /// A coordinator over the workers at `worker_urls`. With none, it solves in-process.
    pub fn coordinator(data_dir: &Path, worker_urls: &[&str], args: &[&str]) -> Self {
        let mut command = ropf(&["serve", "--listen", &fresh_address()]);
        command.args(worker_urls.iter().flat_map(|url| ["--worker", url]));
        Self::start(command.arg("--data-dir").arg(data_dir).args(args))
    }

    /// Starts a service with metrics and a JSON log, and waits until it listens.
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.args(["--log-format", "json", "--metrics-listen", "127.0.0.1:0"]);
        let child = command.stdout(Stdio::piped()).stderr(log.reopen().unwrap()).spawn().unwrap();
        let mut process = Self { child, log, url: String::new() };
        let mut line = String::new();
        BufReader::new(process.child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let url = line.trim_end().strip_prefix("listening on ");
        process.url = url.unwrap_or_else(|| panic!("{command:?} printed {line:?}")).to_owned();
        process
    }

    /// `HOST:PORT`, for starting a successor.
    pub fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    /// For a generated client, within a Tokio runtime.
    pub fn connection(&self, security: &ClientSecurity, role: Role) -> Connection {
        Connector::new(&self.url.parse().unwrap(), security, role).unwrap().connection()
    }

    pub fn signal(&mut self, signal: Signal) {
        assert!(self.is_running(), "{} has already ended", self.url);
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// SIGKILL. The process is gone when this returns.
    pub fn kill(&mut self) {
        self.signal(Signal::KILL);
        self.child.wait().unwrap();
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the process to end", || self.child.try_wait().unwrap())
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    /// The records logged so far with this message.
    pub fn records(&self, message: &str) -> Vec<Value> {
        let log = self.log();
        let records = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        records.filter(|record| record["message"] == message).collect()
    }

    /// The first record with this message, once there is one.
    #[track_caller]
    pub fn await_record(&self, message: &str) -> Value {
        wait_for(message, || self.records(message).into_iter().next())
    }

    pub fn metrics_page(&self) -> String {
        http_get(self.await_record("serving metrics")["url"].as_str().unwrap())
    }

    /// The sum of the samples called `name` whose labels contain `label`, such as `state="ready"`.
    pub fn metric(&self, name: &str, label: &str) -> f64 {
        sum_samples(&self.metrics_page(), name, label)
    }

    #[track_caller]
    pub fn await_metric(&self, name: &str, label: &str, holds: impl Fn(f64) -> bool) {
        super::wait_until(&format!("{name}{{{label}}}"), || holds(self.metric(name, label)));
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- log of {}\n{}", self.url, self.log());
        }
    }
}
