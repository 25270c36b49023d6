//! Jobs, checkpoints and results, as chunks in a stream.
//!
//! JetStream's object store deletes one object at a time and keeps a marker for each. Here one
//! purge removes a whole batch, or a run's old checkpoints with whatever a dead holder left.

use super::link::{Link, if_found, stored_ms};
use super::records::File;
use crate::store::{Result, StoreError};
use async_nats::jetstream::stream::{Config, Stream};
use futures_util::TryStreamExt;
use futures_util::future::try_join_all;
use sha2::{Digest, Sha256};
use std::fmt;
use std::future::IntoFuture;

/// It is read back in base64, and must then still fit NATS's default of 1 MiB for a message.
const CHUNK_BYTES: usize = 512 << 10;
/// More would hold up the heartbeats that share the connection.
const CHUNKS_AT_ONCE: usize = 4;

pub struct Files {
    link: Link,
    stream: Stream,
    prefix: String,
}

/// Whose files they are.
#[derive(Clone, Copy)]
pub enum Owner<'a> {
    Submission { id: &'a str },
    Run { submission_id: &'a str, run_id: &'a str },
}

impl fmt::Display for Owner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Submission { id } => write!(f, "{id}.job"),
            Self::Run { submission_id, run_id } => write!(f, "{submission_id}.{run_id}"),
        }
    }
}

impl Files {
    pub fn config(prefix: &str) -> Config {
        let subjects = vec![format!("{prefix}.files.>")];
        Config { name: format!("{prefix}_files"), subjects, ..Default::default() }
    }

    pub fn new(link: Link, prefix: &str, stream: Stream) -> Self {
        Self { link, stream, prefix: format!("{prefix}.files.") }
    }

    pub fn put(&self, owner: Owner, bytes: &[u8]) -> Result<File> {
        let context = &self.link.context;
        let chunk_bytes = CHUNK_BYTES.min(context.client().server_info().max_payload / 2).max(1);
        let mut chunks = Vec::new();
        for window in bytes.chunks(chunk_bytes * CHUNKS_AT_ONCE) {
            let publish = async |chunk: &[u8]| {
                context.publish(self.subject(owner), chunk.to_vec().into()).await?.await
            };
            let receipts = self.link.wait(try_join_all(window.chunks(chunk_bytes).map(publish)))?;
            chunks.extend(receipts.iter().map(|receipt| receipt.sequence));
        }
        Ok(File { chunks, sha256: Sha256::digest(bytes).to_vec() })
    }

    /// `what` names the file in an error.
    pub fn get(&self, file: &File, what: fmt::Arguments) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for window in file.chunks.chunks(CHUNKS_AT_ONCE) {
            let read = async |&chunk: &u64| if_found(self.stream.get_raw_message(chunk).await);
            for chunk in self.link.wait(try_join_all(window.iter().map(read)))?.iter().flatten() {
                bytes.extend_from_slice(&chunk.payload);
            }
        }
        let is_whole = Sha256::digest(&bytes)[..] == file.sha256;
        is_whole.then_some(bytes).ok_or_else(|| StoreError::Damaged(what.to_string()))
    }

    /// Removes all that `owner` put before `kept`.
    pub fn purge_before(&self, owner: Owner, kept: &File) -> Result<()> {
        let Some(&first) = kept.chunks.iter().min() else { return Ok(()) };
        let purge = self.stream.purge().filter(self.subject(owner)).sequence(first);
        self.link.wait(purge.into_future()).map(drop)
    }

    /// Removes the files of a submission and of its runs.
    pub fn purge_all(&self, submission_id: &str) -> Result<()> {
        let filter = format!("{}{submission_id}.>", self.prefix);
        self.link.wait(self.stream.purge().filter(filter).into_future()).map(drop)
    }

    /// The submissions that have files.
    pub fn submission_ids(&self) -> Result<Vec<String>> {
        let subjects: Vec<_> = self.link.wait(async {
            let filter = self.subject(Owner::Submission { id: "*" });
            self.stream.info_with_subjects(filter).await?.try_collect().await
        })?;
        let id =
            |subject: &str| Some(subject.strip_prefix(&self.prefix)?.split('.').next()?.into());
        Ok(subjects.iter().filter_map(|(subject, _)| id(subject)).collect())
    }

    pub fn last_put_ms(&self, owner: Owner) -> Result<Option<i64>> {
        let subject = self.subject(owner);
        let last = async { if_found(self.stream.get_last_raw_message_by_subject(&subject).await) };
        Ok(self.link.wait(last)?.as_ref().map(stored_ms))
    }

    fn subject(&self, owner: Owner) -> String {
        format!("{}{owner}", self.prefix)
    }
}
