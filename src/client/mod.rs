//! Calls to a coordinator, on another machine or in this process.

mod follow;
mod job;

pub use job::{SubmitArgs, file, job};

use crate::args::ThreadArgs;
use crate::exit::{bad_input, transport_failure};
use crate::terminal;
use anyhow::{Context, anyhow};
use ropf_common::result::RunResult;
use ropf_coordinator::runs::Runs;
use ropf_coordinator::service::Service;
use ropf_proto::transport::{ClientSecurity, Connector, Role, ServiceUrl, describe_status};
use ropf_proto::v1::{self, coordinator_client::CoordinatorClient};
use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::runtime::Runtime;
use tonic::body::Body;
use tonic::codegen::http;
use tonic::{Code, Response, Status};
use tower::ServiceExt;
use tower::util::BoxCloneService;

/// How long a server that has answered before may be away, as it is while it restarts.
const PATIENCE: Duration = Duration::from_secs(300);
const RETRY_INTERVAL: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub struct ServerArgs {
    /// The coordinator, such as http://127.0.0.1:7070
    #[arg(long, value_name = "URL", env = "ROPF_SERVER")]
    server: ServiceUrl,
    #[command(flatten)]
    security: ClientSecurity,
}

impl ServerArgs {
    pub fn connect(&self) -> anyhow::Result<Client> {
        Client::remote(&self.server, &self.security)
    }
}

/// For a command that can also solve by itself.
#[derive(clap::Args)]
pub struct OptionalServerArgs {
    /// Solve on this coordinator, such as http://127.0.0.1:7070
    #[arg(long, value_name = "URL")]
    server: Option<ServiceUrl>,
    #[command(flatten)]
    security: ClientSecurity,
}

impl OptionalServerArgs {
    pub fn connect(&self, threads: ThreadArgs) -> anyhow::Result<Option<Client>> {
        self.server.is_some().then(|| threads.warn_if_given());
        self.server.as_ref().map(|url| Client::remote(url, &self.security)).transpose()
    }
}

/// The id of a run or of a batch.
#[derive(Clone)]
pub enum Id {
    Run(String),
    Batch(String),
}

impl From<&str> for Id {
    fn from(id: &str) -> Self {
        if id.starts_with("batch-") { Self::Batch(id.into()) } else { Self::Run(id.into()) }
    }
}

pub type Stub =
    CoordinatorClient<BoxCloneService<http::Request<Body>, http::Response<Body>, Status>>;

/// Its calls block.
pub struct Client {
    runtime: Runtime,
    stub: Stub,
    /// What messages call the server.
    name: String,
    last_answer: Option<Instant>,
    is_lost: bool,
}

impl Client {
    fn remote(url: &ServiceUrl, security: &ClientSecurity) -> anyhow::Result<Self> {
        let connector = Connector::new(url, security, Role::Coordinator);
        let connector = connector.map_err(transport_failure)?;
        Self::new(url.to_string(), || {
            let connection = connector.connection().map_response(|reply| reply.map(Body::new));
            BoxCloneService::new(connection.map_err(|error| Status::from_error(error.into())))
        })
    }

    /// Calls the service over `runs` with no socket in between.
    pub fn local(runs: Arc<Runs>) -> anyhow::Result<Self> {
        Self::new("the coordinator".into(), || {
            let server = Service::server(runs, None);
            BoxCloneService::new(ServiceExt::<http::Request<Body>>::map_err(server, |e| match e {}))
        })
    }

    fn new(
        name: String,
        service: impl FnOnce() -> BoxCloneService<http::Request<Body>, http::Response<Body>, Status>,
    ) -> anyhow::Result<Self> {
        // A thread of its own answers the server's pings while the command is busy.
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).enable_all().build();
        let runtime = runtime.context("cannot start threads")?;
        let stub = CoordinatorClient::new(runtime.block_on(async { service() }));
        let stub = stub.max_decoding_message_size(usize::MAX);
        Ok(Self { runtime, stub, name, last_answer: None, is_lost: false })
    }

    /// Makes a call, and again while a server that has answered before is away.
    pub fn call<R: Clone, T>(
        &mut self,
        request: R,
        method: impl AsyncFn(&mut Stub, R) -> Result<Response<T>, Status>,
    ) -> anyhow::Result<T> {
        loop {
            match self.runtime.block_on(method(&mut self.stub, request.clone())) {
                Ok(response) => {
                    (self.last_answer, self.is_lost) = (Some(Instant::now()), false);
                    return Ok(response.into_inner());
                }
                Err(status) => self.outwait(&status)?,
            }
        }
    }

    /// Returns when it is time to try again, or fails if that is of no use.
    fn outwait(&mut self, status: &Status) -> anyhow::Result<()> {
        let (name, why) = (&self.name, describe_status(status));
        let is_away = status.source().is_some()
            || matches!(status.code(), Code::Unavailable | Code::Unknown | Code::Cancelled);
        if is_away && self.last_answer.is_some_and(|time| time.elapsed() < PATIENCE) {
            if !std::mem::replace(&mut self.is_lost, true) {
                terminal::warning(&format!("lost {name} ({why}); trying again"));
            }
            std::thread::sleep(RETRY_INTERVAL);
            return Ok(());
        }
        Err(match status.code() {
            _ if status.source().is_some() => anyhow!("cannot reach {name}: {why}"),
            Code::InvalidArgument
            | Code::NotFound
            | Code::AlreadyExists
            | Code::FailedPrecondition
            | Code::OutOfRange => bad_input(why),
            _ => anyhow!("{name} answered: {why}"),
        })
    }

    pub fn submit_run(&mut self, job: v1::Job, key: String) -> anyhow::Result<String> {
        let request = v1::SubmitRunRequest { job: Some(job), idempotency_key: key };
        let reply = self.call(request, async |stub, request| stub.submit_run(request).await)?;
        Ok(reply.run.context("the server named no run")?.id)
    }

    /// Returns before the runs have stopped.
    pub fn cancel(&mut self, id: Id) -> anyhow::Result<()> {
        match id {
            Id::Run(run_id) => {
                let request = v1::CancelRunRequest { run_id };
                self.call(request, async |stub, request| stub.cancel_run(request).await).map(drop)
            }
            Id::Batch(batch_id) => {
                let request = v1::CancelBatchRequest { batch_id };
                self.call(request, async |stub, request| stub.cancel_batch(request).await).map(drop)
            }
        }
    }

    pub fn result(&mut self, run_id: &str) -> anyhow::Result<RunResult> {
        let request = v1::GetResultRequest { run_id: run_id.into() };
        let reply = self.call(request, async |stub, request| stub.get_result(request).await)?;
        Ok(RunResult::from_json(&reply.json)?)
    }

    /// The first `most` runs that `request` lists, over as many pages as that takes.
    pub fn runs(
        &mut self,
        request: v1::ListRunsRequest,
        most: usize,
    ) -> anyhow::Result<Vec<v1::Run>> {
        all_pages(most, |page_size, page_token| {
            let request = v1::ListRunsRequest { page_size, page_token, ..request.clone() };
            let page = self.call(request, async |stub, request| stub.list_runs(request).await)?;
            Ok((page.runs, page.next_page_token))
        })
    }

    /// The latest `most` batches, the latest first.
    pub fn batches(&mut self, most: usize) -> anyhow::Result<Vec<v1::Batch>> {
        all_pages(most, |page_size, page_token| {
            let request = v1::ListBatchesRequest { page_size, page_token, newest_first: true };
            let page =
                self.call(request, async |stub, request| stub.list_batches(request).await)?;
            Ok((page.batches, page.next_page_token))
        })
    }
}

fn all_pages<T>(
    most: usize,
    mut fetch: impl FnMut(u32, String) -> anyhow::Result<(Vec<T>, String)>,
) -> anyhow::Result<Vec<T>> {
    let (mut items, mut token) = (Vec::new(), String::new());
    while items.len() < most {
        let (page, next) = fetch((most - items.len()).min(250) as u32, token)?;
        items.extend(page);
        token = next;
        if token.is_empty() {
            break;
        }
    }
    Ok(items)
}
