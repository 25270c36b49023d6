//! Decides which tasks to run, and keeps the bounds that their results prove.

pub mod dispatch;
pub mod drive;
pub mod messages;
pub mod runs;
pub mod search;
pub mod service;
pub mod store;
mod sync;
