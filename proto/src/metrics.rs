//! Prometheus metrics over HTTP.

use crate::transport::{TransportError, bind, is_loopback};
use axum::http::{StatusCode, header::CONTENT_TYPE};
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
pub use prometheus_client::registry::Registry;
use std::net::SocketAddr;
use std::sync::Arc;
use tonic::transport::Server;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// An empty registry, whose metrics are named `ropf_...`.
pub fn registry() -> Registry {
    Registry::with_prefix("ropf")
}

/// A histogram for times from a millisecond to a quarter of an hour, in seconds.
pub fn seconds_histogram() -> Histogram {
    Histogram::new(exponential_buckets(0.001, 4.0, 11))
}

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Observability")]
pub struct MetricsOptions {
    /// Serve Prometheus metrics at http://ADDR/metrics
    #[arg(long, value_name = "ADDR")]
    pub metrics_listen: Option<String>,
    /// Let --metrics-listen be an address that other machines can reach
    #[arg(long, requires = "metrics_listen")]
    pub allow_unauthenticated_metrics: bool,
}

impl MetricsOptions {
    /// If an address was given, serves `registry` for as long as the runtime lives.
    pub async fn serve(&self, registry: Registry) -> Result<Option<SocketAddr>, TransportError> {
        let Some(address) = &self.metrics_listen else { return Ok(None) };
        let (incoming, address) = bind(address, |address| {
            let is_allowed = is_loopback(address) || self.allow_unauthenticated_metrics;
            is_allowed.then_some(()).ok_or(TransportError::ExposedMetrics(address))
        })
        .await?;

        let registry = Arc::new(registry);
        // A collector may ask the run store, which blocks.
        let page = move || async move {
            let encoding = tokio::task::spawn_blocking(move || {
                let mut text = String::new();
                encode(&mut text, &registry).ok().map(|()| text)
            });
            let text = encoding.await.ok().flatten().ok_or(StatusCode::INTERNAL_SERVER_ERROR);
            text.map(|text| ([(CONTENT_TYPE, OPEN_METRICS)], text))
        };
        let routes = axum::Router::new().route("/metrics", axum::routing::get(page));
        let server = Server::builder().accept_http1(true).add_routes(routes.into());
        tokio::spawn(server.serve_with_incoming(incoming));
        tracing::info!(url = %format_args!("http://{address}/metrics"), "serving metrics");
        Ok(Some(address))
    }
}
