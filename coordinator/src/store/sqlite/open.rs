//! Opening the database.

use super::SqliteStore;
use crate::store::tables::{self, QUEUED, RUNNING};
use crate::store::{Result, StoreError};
use rusqlite::Connection;
use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::sync::Mutex;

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
        tables::prepare(&mut connection)?;
        let transaction = connection.transaction()?;
        let sql = "UPDATE runs SET state = ?, crashes = crashes + 1 WHERE state = ?";
        transaction.execute(sql, [QUEUED, RUNNING])?;
        super::end_cancelled(&transaction)?;
        transaction.commit()?;
        Ok(Self { connection: Mutex::new(connection), _lock: lock })
    }
}
