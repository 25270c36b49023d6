//! The connection, for callers that block.

use crate::store::{Result, StoreError};
use async_nats::connection::State;
use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use async_nats::jetstream::message::{PublishMessage, StreamMessage};
use async_nats::jetstream::stream::{RawMessageError, RawMessageErrorKind};
use async_nats::jetstream::{self, Context, ErrorCode};
use std::error::Error;
use std::time::Duration;
use tokio::runtime::Handle;

/// How long NATS may take over one step.
pub const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Link {
    pub context: Context,
    runtime: Handle,
}

/// Whether a conditional write was made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Swap {
    Made { sequence: u64 },
    Refused,
}

impl Link {
    pub fn new(context: Context, runtime: Handle) -> Self {
        Self { context, runtime }
    }

    /// A step that fails may still take effect.
    pub fn wait<T, E: Into<async_nats::Error>>(
        &self,
        step: impl Future<Output = std::result::Result<T, E>>,
    ) -> Result<T> {
        // The client would keep the step, and make it when it is long out of date.
        if self.context.client().connection_state() != State::Connected {
            return Err(StoreError::Backend("there is no connection to NATS".into()));
        }
        match self.runtime.block_on(async { tokio::time::timeout(TIMEOUT, step).await }) {
            Ok(done) => done.map_err(|error| StoreError::Backend(error.into())),
            Err(_) => Err(StoreError::Backend("NATS did not answer in time".into())),
        }
    }

    /// Publishes only if the subject's last message is `expected`, or it has none and that is 0.
    pub async fn swap(
        &self,
        subject: String,
        payload: Vec<u8>,
        expected: u64,
    ) -> std::result::Result<Swap, PublishError> {
        let message = PublishMessage::build().payload(payload.into());
        let message = message.expected_last_subject_sequence(expected);
        match self.context.send_publish(subject, message).await?.await {
            Ok(receipt) => Ok(Swap::Made { sequence: receipt.sequence }),
            Err(error) if is_refusal(&error) => Ok(Swap::Refused),
            Err(error) => Err(error),
        }
    }
}

/// A cluster has a second code, for a rival write that it has not yet applied.
fn is_refusal(error: &PublishError) -> bool {
    let cause = error.source().and_then(|cause| cause.downcast_ref::<jetstream::Error>());
    error.kind() == PublishErrorKind::WrongLastSequence
        || cause.is_some_and(|e| e.error_code() == ErrorCode::STREAM_WRONG_LAST_SEQUENCE_CONSTANT)
}

pub fn if_found(
    answer: std::result::Result<StreamMessage, RawMessageError>,
) -> std::result::Result<Option<StreamMessage>, RawMessageError> {
    match answer {
        Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
        answer => answer.map(Some),
    }
}

pub fn stored_ms(message: &StreamMessage) -> i64 {
    (message.time.unix_timestamp_nanos() / 1_000_000) as i64
}
