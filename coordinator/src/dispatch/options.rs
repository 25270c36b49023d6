//! Where the workers are, and how to reach them.

use ropf_proto::transport::{ClientSecurity, ServiceUrl};
use std::path::PathBuf;
use std::time::Duration;

/// Heartbeats within one `worker_timeout`.
const HEARTBEATS_PER_TIMEOUT: u32 = 10;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Workers")]
pub struct PoolOptions {
    /// A worker, such as http://127.0.0.1:7071; may be repeated
    #[arg(long = "worker", value_name = "URL", value_delimiter = ',')]
    pub workers: Vec<ServiceUrl>,
    /// A name with a worker at each of its addresses, looked up again as workers come and go
    #[arg(long, value_name = "URL")]
    pub worker_dns: Vec<ServiceUrl>,
    /// Count a worker as lost after this long without a heartbeat
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=600))]
    pub worker_timeout: u64,
    /// Trust this authority (PEM) for https:// workers [default: the system's authorities]
    #[arg(long, value_name = "FILE")]
    pub worker_tls_ca: Option<PathBuf>,
    /// Show workers this certificate chain (PEM)
    #[arg(long, value_name = "FILE", requires = "worker_tls_key")]
    pub worker_tls_cert: Option<PathBuf>,
    /// The private key of --worker-tls-cert (PEM)
    #[arg(long, value_name = "FILE", requires = "worker_tls_cert")]
    pub worker_tls_key: Option<PathBuf>,
    /// Send workers the bearer token in this file [default: $ROPF_WORKER_TOKEN]
    #[arg(long, value_name = "FILE")]
    pub worker_token_file: Option<PathBuf>,
}

impl PoolOptions {
    /// Whether no worker is named, so that tasks are to run in this process.
    pub fn is_empty(&self) -> bool {
        self.workers.is_empty() && self.worker_dns.is_empty()
    }

    pub(super) fn timeout(&self) -> Duration {
        Duration::from_secs(self.worker_timeout)
    }

    pub(super) fn heartbeat(&self) -> Duration {
        self.timeout() / HEARTBEATS_PER_TIMEOUT
    }

    pub(super) fn security(&self) -> ClientSecurity {
        ClientSecurity {
            tls_ca: self.worker_tls_ca.clone(),
            tls_cert: self.worker_tls_cert.clone(),
            tls_key: self.worker_tls_key.clone(),
            token_file: self.worker_token_file.clone(),
        }
    }
}
