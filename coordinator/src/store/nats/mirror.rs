//! Keeps the index abreast of the bucket.
//!
//! It catches up when it is asked, and so shows every write that was made before the question. A
//! watch could not tell a quiet bucket from one that it had lost touch with.

use super::bucket::{Bucket, Entry, Extent, Page};
use super::files::Files;
use super::index::{Index, Place};
use super::records::{CancelRecord, Key, RunList, RunRecord, SubmissionRecord};
use crate::store::{NewRun, Result, StoreError};
use prost::Message;
use std::time::{Duration, Instant};

/// Further behind than this many entries, it reads by the page.
const FEW_ENTRIES: usize = 3;
/// After NATS has been away, how long holders have to find it again before they count as silent.
const GRACE: Duration = Duration::from_secs(8);

pub struct Mirror {
    pub index: Index,
    /// Whether a record could not be read.
    pub has_left_out: bool,
    /// When the log was made, which tells it from another of the same name.
    log_created_ns: i128,
    /// The last entry that the index holds.
    pub revision: u64,
    /// Silence is measured from this, so that the clocks of other machines do not matter.
    epoch: Instant,
    /// The index holds all that was written before this.
    current_at: Option<Instant>,
    last_failure: Option<Failure>,
}

struct Failure {
    at: Instant,
    cause: String,
}

impl Mirror {
    pub fn new(bucket: &Bucket) -> Result<Self> {
        Ok(Self {
            index: Index::new()?,
            has_left_out: false,
            log_created_ns: bucket.extent()?.created_ns,
            revision: 0,
            epoch: Instant::now(),
            current_at: None,
            last_failure: None,
        })
    }

    /// Callers that waited for one another share one answer from NATS.
    pub fn catch_up(&mut self, asked_at: Instant, bucket: &Bucket, files: &Files) -> Result<()> {
        if self.current_at > Some(asked_at) {
            return Ok(());
        }
        if let Some(failure) = self.last_failure.as_ref().filter(|failure| failure.at > asked_at) {
            return Err(StoreError::Backend(failure.cause.clone().into()));
        }
        self.check_log(bucket).and_then(|()| self.read_to_end(bucket, files)).inspect_err(|error| {
            let cause = match error {
                StoreError::Backend(cause) => cause.to_string(),
                error => error.to_string(),
            };
            self.last_failure = Some(Failure { at: Instant::now(), cause });
        })
    }

    /// A holder that was last heard of before this time has been silent for `limit`.
    pub fn silent_since_ms(&self, limit: Duration) -> i64 {
        let was_away = self.last_failure.as_ref().is_some_and(|last| last.at.elapsed() < GRACE);
        if was_away { i64::MIN } else { self.now_ms() - limit.as_millis() as i64 }
    }

    fn now_ms(&self) -> i64 {
        self.epoch.elapsed().as_millis() as i64
    }

    /// While NATS was away, its data may have been wiped or restored from a backup.
    fn check_log(&mut self, bucket: &Bucket) -> Result<()> {
        if self.last_failure.as_ref().is_some_and(|last| Some(last.at) > self.current_at) {
            let Extent { created_ns, last_revision } = bucket.extent()?;
            if created_ns != self.log_created_ns || last_revision < self.revision {
                tracing::warn!(
                    "NATS holds another store than before, which is read from its start"
                );
                *self = Self::new(bucket)?;
            }
        }
        Ok(())
    }

    /// To the very end, since an entry that is overwritten meanwhile is found only further on.
    fn read_to_end(&mut self, bucket: &Bucket, files: &Files) -> Result<()> {
        let start = Instant::now();
        let mut goal = None;
        for count in 1.. {
            let Some(entry) = bucket.next_after(self.revision)? else { break };
            self.apply(&[entry], bucket, files)?;
            // On a busy bucket there is always another entry by the time that one has been read.
            if count >= FEW_ENTRIES {
                let goal = match goal {
                    Some(goal) => goal,
                    None => *goal.insert(bucket.extent()?.last_revision),
                };
                let Page { entries, is_last } = bucket.page_after(self.revision)?;
                self.apply(&entries, bucket, files)?;
                if is_last && self.revision >= goal {
                    break;
                }
            }
        }
        self.current_at = Some(start);
        Ok(())
    }

    fn apply(&mut self, entries: &[Entry], bucket: &Bucket, files: &Files) -> Result<()> {
        let transaction = self.index.db.unchecked_transaction()?;
        for entry in entries {
            match apply(&self.index, entry, self.now_ms(), files) {
                // One bad record must not shut out all the others. A deletion may be under way.
                Err(error @ StoreError::Damaged(_)) if is_current(entry, bucket)? => {
                    tracing::error!(%error, "a record is left out");
                    self.has_left_out = true;
                }
                Ok(()) | Err(StoreError::Damaged(_)) => {}
                Err(error) => return Err(error),
            }
        }
        transaction.commit()?;
        self.revision = entries.last().map_or(self.revision, |entry| entry.revision);
        Ok(())
    }
}

fn apply(index: &Index, entry: &Entry, heard_ms: i64, files: &Files) -> Result<()> {
    match Key::parse(&entry.key) {
        Some(Key::Submission { name }) => {
            // The name may have been emptied and taken again since it was last read.
            index.remove_submission(name)?;
            let Some(record) = submission(entry)? else { return Ok(()) };
            let place = Place { name: name.into(), revision: entry.revision };
            index.add_submission(&place, &record, &runs(&record, files)?)
        }
        Some(Key::Run { run_id, .. }) => {
            let record: RunRecord = decode(&entry.value, &entry.key)?;
            index.set_run(run_id, &record, entry.revision, heard_ms)
        }
        Some(Key::Cancel { id, .. }) => {
            let CancelRecord { cancelled_ms } = decode(&entry.value, &entry.key)?;
            index.cancel(id, cancelled_ms)
        }
        _ => Ok(()),
    }
}

/// None if it has been deleted.
pub fn submission(entry: &Entry) -> Result<Option<SubmissionRecord>> {
    (!entry.value.is_empty()).then(|| decode(&entry.value, &entry.key)).transpose()
}

fn runs(record: &SubmissionRecord, files: &Files) -> Result<Vec<NewRun>> {
    let SubmissionRecord { id, name, runs, .. } = record;
    let Some(file) = runs else {
        return Ok(vec![NewRun { id: id.clone(), name: name.clone(), ..Default::default() }]);
    };
    let bytes = files.get(file, format_args!("the scenarios of {id}"))?;
    Ok(decode::<RunList>(&bytes, id)?.runs)
}

fn is_current(entry: &Entry, bucket: &Bucket) -> Result<bool> {
    Ok(bucket.next_after(entry.revision - 1)?.is_some_and(|now| now.revision == entry.revision))
}

pub fn decode<M: Message + Default>(bytes: &[u8], what: &str) -> Result<M> {
    M::decode(bytes).map_err(|_| StoreError::Damaged(what.into()))
}
