//! One connection to a worker, as a tower service that is ready while the worker has a free slot.

use super::call::{Call, Fault};
use super::context::{Context, UPLOAD_BUSES};
use super::roster::Entry;
use futures_util::{FutureExt, future::BoxFuture};
use ropf_grid::options::ConicSolver;
use ropf_proto::transport::{Connection, MAX_PAYLOAD_BYTES};
use ropf_proto::worker::{
    AwaitSlotRequest, ExecuteRequest, ExecuteResponse, PutProblemRequest, Refusal,
    execute_response::Answer, worker_client::WorkerClient,
};
use ropf_tasks::instance::ProblemHash;
use ropf_tasks::lifted::CliqueCap;
use ropf_tasks::sync::lock;
use ropf_tasks::task::TaskResult;
use ropf_tasks::wire::{self, TASK_PROTOCOL};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::task::{self, Poll, ready};
use std::time::Instant;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SetOnce, watch};
use tokio_util::sync::{CancellationToken, PollSemaphore};
use tower::{Service, load::Load};

pub(super) type Client = WorkerClient<Connection>;

/// A cache that loses a problem this often between its upload and its task is too small for it.
const MAX_UPLOADS: usize = 8;

/// How often a problem was uploaded. It is locked during an upload.
type UploadCount = tokio::sync::Mutex<u64>;

pub(super) struct Session {
    context: Arc<Context>,
    entry: Arc<Entry>,
    client: Client,
    slots: usize,
    free_slots: Arc<Semaphore>,
    running: watch::Sender<usize>,
    /// For the problems of the running tasks only.
    uploads: Mutex<HashMap<ProblemHash, Weak<UploadCount>>>,
    /// Held while waiting for a slot, so that one vacancy does not release every withheld slot.
    withholding: tokio::sync::Mutex<()>,
    draining: CancellationToken,
    /// Why the session ended.
    ending: SetOnce<String>,
}

impl Session {
    pub fn new(
        context: Arc<Context>,
        entry: Arc<Entry>,
        client: Client,
        slots: usize,
    ) -> Arc<Self> {
        Arc::new(Self {
            context,
            entry,
            client,
            slots,
            free_slots: Arc::new(Semaphore::new(slots)),
            running: watch::Sender::new(0),
            uploads: Mutex::default(),
            withholding: tokio::sync::Mutex::default(),
            draining: CancellationToken::new(),
            ending: SetOnce::new(),
        })
    }

    pub fn service(self: &Arc<Self>) -> WorkerService {
        let free_slots = PollSemaphore::new(self.free_slots.clone());
        WorkerService { session: Arc::downgrade(self), free_slots, slot: None }
    }

    /// Takes no more tasks.
    pub fn drain(&self) {
        self.draining.cancel();
        self.free_slots.close();
    }

    /// Takes no more tasks, and gives up those that are running. The first cause stands.
    pub fn end(&self, cause: &str) {
        self.free_slots.close();
        let _ = self.ending.set(cause.to_owned());
    }

    pub async fn ended(&self) -> String {
        self.ending.wait().await.clone()
    }

    pub async fn idle(&self) {
        let _ = self.running.subscribe().wait_for(|&running| running == 0).await;
    }

    /// A worker that shuts down may turn a call away before its notice is read. So a failed call
    /// waits for what the heartbeats say, which break off at once if the worker has died.
    async fn is_leaving(&self) -> bool {
        tokio::select! {
            biased;
            () = self.draining.cancelled() => true,
            _ = self.ended() => false,
            () = tokio::time::sleep(self.context.heartbeat) => false,
        }
    }

    async fn exchange(&self, call: &Call) -> Result<Done, Fault> {
        fits("task", call.task.len())?;
        let upload_count = self.upload_count(call.hash);
        for _ in 0..MAX_UPLOADS {
            let uploads_before = *upload_count.lock().await;
            let mut request = tonic::Request::new(ExecuteRequest {
                task_protocol: TASK_PROTOCOL.into(),
                problem_hash: call.hash.to_vec().into(),
                task: call.task.clone(),
                caller: self.context.caller,
                clarabel_only: call.conic_solver == ConicSolver::Clarabel,
                narrow_cliques: call.instance.clique_cap() == CliqueCap::Narrow,
            });
            ropf_proto::trace::inject(&call.span, request.metadata_mut());
            let ExecuteResponse { answer, has_line } =
                self.client.clone().execute(request).await?.into_inner();
            let refusal = match answer {
                Some(Answer::Result(bytes)) => {
                    let malformed = |error| Fault::Lost(format!("a malformed result: {error}"));
                    return Ok(Done { result: wire::decode(&bytes).map_err(malformed)?, has_line });
                }
                Some(Answer::Failure(cause)) => return Err(Fault::Failed(cause)),
                Some(Answer::Refusal(code)) => Refusal::try_from(code).unwrap_or_default(),
                None => Refusal::Unspecified,
            };
            match refusal {
                Refusal::Busy => return Err(Fault::Busy),
                Refusal::Draining => return Err(Fault::Draining),
                Refusal::Unspecified => return Err(Fault::Lost("an empty answer".into())),
                Refusal::UnknownHash => {
                    // Of the tasks that were refused together, only the first uploads.
                    let mut uploads = upload_count.lock().await;
                    if *uploads == uploads_before {
                        self.upload(call).await?;
                        *uploads += 1;
                    }
                }
            }
        }
        Err(Fault::Lost("it does not keep the problems that it is sent".into()))
    }

    fn upload_count(&self, hash: ProblemHash) -> Arc<UploadCount> {
        let mut uploads = lock(&self.uploads);
        uploads.get(&hash).and_then(Weak::upgrade).unwrap_or_else(|| {
            uploads.retain(|_, count| count.strong_count() > 0);
            let count = Arc::default();
            uploads.insert(hash, Arc::downgrade(&count));
            count
        })
    }

    async fn upload(&self, call: &Call) -> Result<(), Fault> {
        let instance = call.instance.clone();
        let buses = instance.problem().network.buses.len().min(UPLOAD_BUSES as usize);
        let _share = self.context.upload_budget.acquire_many(buses as u32).await;
        let encoding = tokio::task::spawn_blocking(move || instance.encode());
        let problem = encoding.await.map_err(|error| Fault::Failed(error.to_string()))?;
        fits("problem", problem.len())?;
        let task_protocol = TASK_PROTOCOL.into();
        let request = PutProblemRequest { task_protocol, problem: problem.into() };
        self.client.clone().put_problem(request).await?;
        self.context.metrics.uploads.inc();
        Ok(())
    }

    /// Keeps `slot` from the balancer while the worker is full with what this pool cannot see:
    /// another coordinator's tasks, or cancelled ones that have yet to stop.
    async fn withhold(self: Arc<Self>, _slot: OwnedSemaphorePermit) {
        let vacancy = async {
            let _turn = self.withholding.lock().await;
            self.client.clone().await_slot(AwaitSlotRequest { caller: self.context.caller }).await
        };
        tokio::select! {
            _ = self.ended() => {}
            _ = vacancy => {}
        }
    }
}

struct Done {
    result: TaskResult,
    /// Whether the worker has given the slot to one that waited.
    has_line: bool,
}

fn fits(what: &str, bytes: usize) -> Result<(), Fault> {
    if bytes <= MAX_PAYLOAD_BYTES {
        return Ok(());
    }
    let limit = MAX_PAYLOAD_BYTES;
    Err(Fault::Failed(format!("the {what} takes {bytes} bytes, and the limit is {limit}")))
}

/// A task at a worker, counted as running until this is dropped.
struct Attempt(Arc<Session>);

impl Attempt {
    fn begin(session: Arc<Session>) -> Self {
        session.running.send_modify(|running| *running += 1);
        session.entry.update(|status| status.running += 1);
        session.context.metrics.running.inc();
        Self(session)
    }

    async fn run(self, call: Call, slot: OwnedSemaphorePermit) -> Result<TaskResult, Fault> {
        let (session, start) = (&self.0, Instant::now());
        let _running = call.stalls.count_running();
        call.span.record("worker", &session.entry.url);
        let result = tokio::select! {
            biased;
            result = session.exchange(&call) => result,
            cause = session.ended() => Err(Fault::Lost(cause)),
        };
        match &result {
            Ok(done) => {
                if done.has_line {
                    tokio::spawn(session.clone().withhold(slot));
                }
                session.entry.update(|status| status.tasks_done += 1);
                session.context.metrics.time_task(call.kind, start.elapsed());
            }
            Err(Fault::Failed(_)) => {}
            Err(Fault::Busy) => drop(tokio::spawn(session.clone().withhold(slot))),
            Err(Fault::Draining) => session.drain(),
            // A worker that said it would go is not lost, and its task is not to blame.
            Err(_) if session.is_leaving().await => return Err(Fault::Draining),
            Err(Fault::Unreached(cause) | Fault::Lost(cause)) => session.end(cause),
        }
        result.map(|done| done.result)
    }
}

impl Drop for Attempt {
    fn drop(&mut self) {
        self.0.context.metrics.running.dec();
        self.0.entry.update(|status| status.running -= 1);
        self.0.running.send_modify(|running| *running -= 1);
    }
}

/// Unlike tower's own concurrency limit, this lets a slot be withheld after its call has ended.
pub(super) struct WorkerService {
    /// Weak, because an idle balancer is slow to drop a worker and must not keep it connected.
    session: Weak<Session>,
    free_slots: PollSemaphore,
    slot: Option<OwnedSemaphorePermit>,
}

impl Service<Call> for WorkerService {
    type Response = TaskResult;
    type Error = Fault;
    type Future = BoxFuture<'static, Result<TaskResult, Fault>>;

    /// An error makes the balancer drop this worker and ask another.
    fn poll_ready(&mut self, context: &mut task::Context) -> Poll<Result<(), Fault>> {
        if self.slot.is_none() {
            self.slot = ready!(self.free_slots.poll_acquire(context));
        }
        let is_open = self.slot.as_ref().is_some_and(|slot| !slot.semaphore().is_closed());
        Poll::Ready(is_open.then_some(()).ok_or(Fault::Draining))
    }

    fn call(&mut self, call: Call) -> Self::Future {
        match self.session.upgrade().zip(self.slot.take()) {
            Some((session, slot)) => Attempt::begin(session).run(call, slot).boxed(),
            None => std::future::ready(Err(Fault::Draining)).boxed(),
        }
    }
}

impl Load for WorkerService {
    type Metric = f64;

    /// The share of the worker's slots that are in use.
    fn load(&self) -> f64 {
        let share = |session: Arc<Session>| *session.running.borrow() as f64 / session.slots as f64;
        self.session.upgrade().map_or(1.0, share)
    }
}
