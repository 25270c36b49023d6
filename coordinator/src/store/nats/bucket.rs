//! The key-value bucket of records, which is also read as the log of its changes.

use super::link::{Link, Swap, if_found, stored_ms};
use super::records::Key;
use crate::store::Result;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::stream::Stream;
use futures_util::StreamExt;
use std::future::IntoFuture;

const PAGE_SIZE: usize = 1000;

pub struct Bucket {
    link: Link,
    stream: Stream,
    /// What stands before a key in its subject.
    prefix: String,
}

pub struct Entry {
    pub key: String,
    pub value: Vec<u8>,
    /// Its place in the log.
    pub revision: u64,
    /// By the clock of NATS.
    pub stored_ms: i64,
}

/// Which log the bucket has, and how long that is.
pub struct Extent {
    pub created_ns: i128,
    pub last_revision: u64,
}

impl Bucket {
    pub fn new(link: Link, name: &str, stream: Stream) -> Self {
        Self { link, stream, prefix: format!("$KV.{name}.") }
    }

    /// From the leader. The client's own look-up may ask a replica that lags.
    pub fn get(&self, key: Key) -> Result<Option<Entry>> {
        let subject = self.subject(key);
        let last = async { if_found(self.stream.get_last_raw_message_by_subject(&subject).await) };
        Ok(self.link.wait(last)?.map(|message| self.entry(message)))
    }

    /// Writes only over `revision`, which is 0 for a key that has none.
    pub fn swap(&self, key: Key, value: Vec<u8>, revision: u64) -> Result<Swap> {
        self.link.wait(self.link.swap(self.subject(key), value, revision))
    }

    /// Leaves no trace in the log.
    pub fn purge(&self, filter: Key) -> Result<()> {
        self.link.wait(self.stream.purge().filter(self.subject(filter)).into_future()).map(drop)
    }

    /// From the leader, so there is none only if nothing later has been written.
    pub fn next_after(&self, revision: u64) -> Result<Option<Entry>> {
        let next = self.stream.get_first_raw_message_by_subject(self.all(), revision + 1);
        Ok(self.link.wait(async { if_found(next.await) })?.map(|message| self.entry(message)))
    }

    /// From any replica, so it may stop short. The client lacks this batched direct get (ADR-31).
    pub fn page_after(&self, revision: u64) -> Result<Vec<Entry>> {
        let client = self.link.context.client();
        let subject = format!("$JS.API.DIRECT.GET.{}", self.stream.cached_info().config.name);
        let request = serde_json::json!({"seq": revision + 1, "next_by_subj": self.all(), "batch": PAGE_SIZE});
        self.link.wait(async {
            let inbox = client.new_inbox();
            let mut replies = client.subscribe(inbox.clone()).await?;
            client.publish_with_reply(subject, inbox, request.to_string().into()).await?;
            let (mut page, mut last) = (Vec::<Entry>::new(), revision);
            // The page ends with a status. Each message names the one before, which shows a loss.
            while let Some(reply) = replies.next().await.filter(|reply| reply.status.is_none()) {
                let message = StreamMessage::try_from(reply)?;
                let before = message.headers.get("Nats-Last-Sequence");
                let before = before.and_then(|header| header.as_str().parse().ok());
                if before != Some(if page.is_empty() { 0 } else { last }) {
                    break;
                }
                last = message.sequence;
                page.push(self.entry(message));
            }
            Ok::<_, async_nats::Error>(page)
        })
    }

    pub fn extent(&self) -> Result<Extent> {
        let info = self.link.wait(self.stream.get_info())?;
        let created_ns = info.created.unix_timestamp_nanos();
        Ok(Extent { created_ns, last_revision: info.state.last_sequence })
    }

    fn subject(&self, key: Key) -> String {
        format!("{}{key}", self.prefix)
    }

    fn all(&self) -> String {
        format!("{}>", self.prefix)
    }

    fn entry(&self, message: StreamMessage) -> Entry {
        Entry {
            key: message.subject.strip_prefix(&self.prefix).unwrap_or_default().into(),
            revision: message.sequence,
            stored_ms: stored_ms(&message),
            value: message.payload.into(),
        }
    }
}
