//! Where runs are kept: their queues, checkpoints and results.
//!
//! A store may be shared by several coordinators. One that wants to work on a run claims it and
//! gets a [`Lease`]; once the run has been claimed again, nothing can be written with the old one.
//! What is kept is `ropf.v1` messages and JSON results, which every later release can read.

mod sqlite;

pub use sqlite::SqliteStore;

use ropf_proto::v1;

/// Every call blocks until what it wrote is durable. An id that is not known is
/// [`StoreError::NotFound`].
pub trait RunStore: Send + Sync {
    /// Stores all of `submission` or nothing. A repeated key is answered even if the queue is full.
    fn submit(&self, submission: &Submission, max_queued: u64) -> Result<Receipt>;

    /// The queues in which runs are waiting, in order.
    fn queues(&self) -> Result<Vec<Queue>>;

    /// Takes the oldest run of `queue`. Runs whose holder has died are queued again by the store.
    fn claim(&self, queue: &Queue) -> Result<Option<Claim>>;

    /// The job of a single run or of a batch.
    fn job(&self, id: &str) -> Result<v1::Job>;

    /// Says that the holder is alive, and learns what it should do. Called about once a second.
    fn renew(&self, lease: &Lease) -> Result<Order>;

    fn save(&self, lease: &Lease, checkpoint: &Checkpoint) -> Result<()>;

    /// Puts the run back in its queue, unless it was ordered to stop: then it is cancelled.
    fn release(&self, lease: &Lease) -> Result<()>;

    fn finish(&self, lease: &Lease, ending: &Ending) -> Result<()>;

    /// For a run or all the runs of a batch: ends those that are queued, with the result of their
    /// checkpoint if they have one, and orders those that are running to stop.
    fn cancel(&self, id: &str) -> Result<()>;

    /// Removes a single run or a batch that has ended.
    fn delete(&self, id: &str) -> Result<()>;

    /// A run, but for its revision and whether it waits for workers. The same goes for batches.
    fn run(&self, id: &str) -> Result<v1::Run>;

    fn runs(&self, filter: &Filter, page: &Page) -> Result<Vec<v1::Run>>;

    /// The JSON result that a run ended with, or else that of its last checkpoint.
    fn result(&self, id: &str) -> Result<Option<String>>;

    /// The changes that a run makes to its batch's job.
    fn scenario(&self, id: &str) -> Result<Option<v1::Scenario>>;

    fn batch(&self, id: &str) -> Result<v1::Batch>;

    fn batches(&self, page: &Page) -> Result<Vec<v1::Batch>>;

    /// How many runs are in `state`.
    fn count(&self, state: v1::RunState) -> Result<u64>;
}

pub type Result<T> = std::result::Result<T, StoreError>;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("nothing has the id {0}")]
    NotFound(String),
    #[error("the idempotency key belongs to {0}, which was a different request")]
    KeyTaken(String),
    #[error("the queue holds {queued} runs, and {adding} more would pass its limit of {limit}")]
    QueueFull { queued: u64, adding: u64, limit: u64 },
    #[error("{0} has not ended; cancel it first")]
    NotEnded(String),
    #[error("{run} is a scenario of {batch}, and can be deleted only with it")]
    PartOfBatch { run: String, batch: String },
    #[error("the run has passed to another holder")]
    LeaseLost,
    #[error("another coordinator is using the store")]
    InUse,
    #[error("the store has format version {found}, and this ropf reads up to {known}")]
    TooNew { found: u32, known: u32 },
    #[error("the store failed: {0}")]
    Backend(Box<dyn std::error::Error + Send + Sync>),
}

/// A single run, or a batch of them, with the job that they share.
pub struct Submission {
    /// The run's or the batch's. Ids of one kind sort in the order of their submission.
    pub id: String,
    pub is_batch: bool,
    pub name: String,
    pub key: Option<IdempotencyKey>,
    pub job: v1::Job,
    pub runs: Vec<NewRun>,
}

pub struct IdempotencyKey {
    pub text: String,
    /// Tells a repeat from another request with the same key.
    pub request_digest: [u8; 32],
}

pub struct NewRun {
    pub id: String,
    pub name: String,
    pub scenario: Option<v1::Scenario>,
    /// If there is one, the run is stored as failed.
    pub error: Option<String>,
}

#[derive(Debug, PartialEq)]
pub struct Receipt {
    pub id: String,
    pub is_repeat: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Queue {
    /// All the runs that belong to no batch.
    Singles,
    Batch(String),
}

/// The right to write to a run.
#[derive(Clone, Debug)]
pub struct Lease {
    pub run_id: String,
    /// Which claim of the run this is, from 1.
    pub attempt: u32,
}

pub struct Claim {
    pub lease: Lease,
    /// [`Checkpoint::search`], if the run has saved one.
    pub search: Option<Vec<u8>>,
    /// How many holders have died since the run's last checkpoint.
    pub crashes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Continue,
    Cancel,
}

/// The bounds and the result of a run, at its end or as if it were cancelled now.
pub struct Standing {
    pub progress: v1::Progress,
    pub summary: v1::Summary,
    pub result_json: String,
}

/// The result lies beside the search's state, so that it outlasts a state that cannot be read.
pub struct Checkpoint {
    pub standing: Standing,
    pub search: Vec<u8>,
}

pub enum Ending {
    Done(Standing),
    Cancelled(Standing),
    Failed(String),
}

#[derive(Default)]
pub struct Filter {
    /// Any, if empty.
    pub states: Vec<v1::RunState>,
    pub name: Option<String>,
    pub queue: Option<Queue>,
}

pub struct Page {
    /// The last id of the page before.
    pub after: Option<String>,
    pub size: u32,
    pub newest_first: bool,
}

impl Queue {
    /// As in [`v1::Run::batch_id`].
    pub fn of_batch_id(id: String) -> Self {
        if id.is_empty() { Self::Singles } else { Self::Batch(id) }
    }

    pub fn batch_id(&self) -> &str {
        match self {
            Self::Singles => "",
            Self::Batch(id) => id,
        }
    }
}

#[cfg(test)]
mod tests;
