//! A go-between that passes a coordinator's calls to a worker, and may meddle with them.

use super::{fresh_address, runtime};
use ropf_proto::transport::{ClientSecurity, Connection, Connector};
use ropf_proto::transport::{Listener, Role, ServerSecurity};
use ropf_proto::worker::worker_client::WorkerClient;
use ropf_proto::worker::worker_server::{SERVICE_NAME, Worker, WorkerServer};
use ropf_proto::worker::{AwaitSlotRequest, AwaitSlotResponse, ExecuteRequest, ExecuteResponse};
use ropf_proto::worker::{Heartbeat, PutProblemRequest, PutProblemResponse, WatchRequest};
use std::sync::Arc;
use tokio::runtime::Runtime;
use tokio_stream::StreamExt;
use tonic::{Request, Response, Status, codegen::BoxStream, service::Routes};

pub trait Tamper: Send + Sync + 'static {
    fn heartbeat(&self, _: &mut Heartbeat) {}

    fn problem(&self, _: &PutProblemRequest) {}

    /// An error goes to the coordinator in place of the worker's answer.
    fn request(&self, _: &ExecuteRequest) -> Result<(), Status> {
        Ok(())
    }

    fn response(&self, _: &mut ExecuteResponse) {}
}

pub struct Proxy {
    pub url: String,
    _runtime: Runtime,
}

impl Proxy {
    pub fn start(worker_url: &str, tamper: Arc<dyn Tamper>) -> Self {
        let runtime = runtime();
        let url = runtime.block_on(async {
            let security = ClientSecurity::default();
            let worker = Connector::new(&worker_url.parse().unwrap(), &security, Role::Worker);
            let routes = Routes::new(WorkerServer::new(Relay { worker: worker.unwrap(), tamper }));
            let (address, security) = (fresh_address(), ServerSecurity::default());
            let listener = Listener::bind(&address, &security, Role::Worker).await.unwrap();
            let url = listener.url().to_owned();
            tokio::spawn(listener.serve(SERVICE_NAME, routes, std::future::pending()));
            url
        });
        Self { url, _runtime: runtime }
    }
}

struct Relay {
    worker: Connector,
    tamper: Arc<dyn Tamper>,
}

impl Relay {
    fn worker(&self) -> WorkerClient<Connection> {
        WorkerClient::new(self.worker.connection())
    }
}

type Reply<T> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl Worker for Relay {
    type WatchStream = BoxStream<Heartbeat>;

    async fn watch(&self, request: Request<WatchRequest>) -> Reply<Self::WatchStream> {
        let tamper = self.tamper.clone();
        let heartbeats = self.worker().watch(request).await?.into_inner().map(move |heartbeat| {
            let mut heartbeat = heartbeat?;
            tamper.heartbeat(&mut heartbeat);
            Ok(heartbeat)
        });
        Ok(Response::new(Box::pin(heartbeats)))
    }

    async fn put_problem(&self, request: Request<PutProblemRequest>) -> Reply<PutProblemResponse> {
        self.tamper.problem(request.get_ref());
        self.worker().put_problem(request).await
    }

    async fn execute(&self, request: Request<ExecuteRequest>) -> Reply<ExecuteResponse> {
        self.tamper.request(request.get_ref())?;
        let mut response = self.worker().execute(request).await?;
        self.tamper.response(response.get_mut());
        Ok(response)
    }

    async fn await_slot(&self, request: Request<AwaitSlotRequest>) -> Reply<AwaitSlotResponse> {
        self.worker().await_slot(request).await
    }
}
