//! What a worker tells Prometheus.

use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::{counter::Counter, family::Family, histogram::Histogram};
use ropf_proto::metrics::{Registry, seconds_histogram};

#[derive(Clone)]
pub(super) struct Metrics {
    pub running: Gauge,
    pub problems_received: Counter,
    pub seconds: Family<[(&'static str, &'static str); 1], Histogram>,
}

impl Metrics {
    pub fn register(registry: &mut Registry, slots: usize) -> Self {
        let metrics = Self {
            running: Gauge::default(),
            problems_received: Counter::default(),
            seconds: Family::new_with_constructor(seconds_histogram),
        };
        let Self { running, problems_received, seconds } = metrics.clone();
        let registry = registry.sub_registry_with_prefix("worker");
        registry.register("slots", "Tasks that can run at once", ConstGauge::new(slots as i64));
        registry.register("tasks_running", "Tasks that hold a slot", running);
        registry.register("task_seconds", "Time that a task held its slot", seconds);
        registry.register("problems_received", "Problems put in the cache", problems_received);
        metrics
    }
}
