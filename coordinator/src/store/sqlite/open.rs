//! Opening the database, and bringing it to the present format.

use super::SqliteStore;
use crate::store::{Result, StoreError};
use ropf_proto::v1::RunState;
use rusqlite::Connection;
use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::sync::Mutex;

/// The one at position `n` turns format version `n` into `n + 1`.
const MIGRATIONS: [&str; 1] = [include_str!("schema.sql")];

impl SqliteStore {
    /// Opens or makes the store in `folder`, and queues again the runs that were running.
    pub fn open(folder: &Path) -> Result<Self> {
        let backend = |error: std::io::Error| StoreError::Backend(error.into());
        // Networks are often confidential.
        DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(backend)?;
        let lock = File::create(folder.join("lock")).map_err(backend)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::InUse,
            TryLockError::Error(error) => backend(error),
        })?;
        // SQLite would take a relative path that begins with `file:` for a URI.
        let path = std::path::absolute(folder.join("runs.sqlite")).map_err(backend)?;
        let connection = Connection::open(path)?;
        Self::prepare(connection, Some(lock))
    }

    /// A store in a nameless file, which goes when the process does.
    pub fn temporary() -> Result<Self> {
        Self::prepare(Connection::open("")?, None)
    }

    fn prepare(mut connection: Connection, lock: Option<File>) -> Result<Self> {
        let known = MIGRATIONS.len() as u32;
        let found: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if found > known {
            return Err(StoreError::TooNew { found, known });
        }
        // The cache is small, in KiB, so that memory does not grow with the store.
        connection.execute_batch(
            "PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
             PRAGMA foreign_keys = ON; PRAGMA cache_size = -512;
             PRAGMA journal_size_limit = 16777216;",
        )?;
        connection.set_prepared_statement_cache_capacity(64);

        let transaction = connection.transaction()?;
        for migration in &MIGRATIONS[found as usize..] {
            transaction.execute_batch(migration)?;
        }
        transaction.pragma_update(None, "user_version", known)?;
        transaction.execute(
            "UPDATE runs SET state = ?, crashes = crashes + 1 WHERE state = ?",
            [RunState::Queued as i32, RunState::Running as i32],
        )?;
        super::end_cancelled(&transaction)?;
        transaction.commit()?;
        Ok(Self { connection: Mutex::new(connection), _lock: lock })
    }
}
