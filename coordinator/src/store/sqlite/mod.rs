//! The store of one coordinator, in one SQLite file.

mod open;
mod rows;

use super::{
    Checkpoint, Claim, Ending, Filter, Lease, Order, Page, Queue, Receipt, Result, RunStore,
    Standing, StoreError, Submission,
};
use prost::Message;
use ropf_proto::v1::{self, RunState};
use rows::Listing;
use rusqlite::{Connection, OptionalExtension, Params, Row};
use std::fs::File;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};

const QUEUED: i32 = RunState::Queued as i32;
const RUNNING: i32 = RunState::Running as i32;
const CANCELLED: i32 = RunState::Cancelled as i32;
const FAILED: i32 = RunState::Failed as i32;

pub struct SqliteStore {
    connection: Mutex<Connection>,
    /// Keeps a second coordinator out, which would take this one's runs for abandoned.
    _lock: Option<File>,
}

impl SqliteStore {
    fn db(&self) -> MutexGuard<'_, Connection> {
        self.connection.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn transact<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let mut connection = self.db();
        let transaction = connection.transaction()?;
        let value = work(&transaction)?;
        transaction.commit()?;
        Ok(value)
    }

    fn transact_under(
        &self,
        lease: &Lease,
        work: impl FnOnce(&Connection, &str) -> Result<()>,
    ) -> Result<()> {
        self.transact(|db| order(db, lease).and_then(|_| work(db, &lease.run_id)))
    }
}

impl RunStore for SqliteStore {
    fn submit(&self, submission: &Submission, limit: u64) -> Result<Receipt> {
        let Submission { id, is_batch, name, key, job, runs } = submission;
        let (key, digest) = key.as_ref().map(|key| (&key.text, key.request_digest)).unzip();
        let job = job.encode_to_vec();
        self.transact(|db| {
            let sql = "SELECT id, request_digest = ? FROM submissions WHERE idempotency_key = ?";
            match one(db, sql, (digest, key), |row| row.try_into())? {
                Some((id, true)) => return Ok(Receipt { id, is_repeat: true }),
                Some((id, false)) => return Err(StoreError::KeyTaken(id)),
                None => {}
            }
            let (queued, adding) = (count(db, QUEUED)?, runs.len() as u64);
            if queued + adding > limit {
                return Err(StoreError::QueueFull { queued, adding, limit });
            }
            let (now, batch_id) = (now_ms(), if *is_batch { id.as_str() } else { "" });
            let sql = "INSERT INTO submissions VALUES (?, ?, ?, ?, ?, ?, ?)";
            execute(db, sql, (id, is_batch, name, now, key, digest, job))?;
            for run in runs {
                let ended = run.error.is_some().then_some(now);
                let state = if ended.is_some() { FAILED } else { QUEUED };
                let sql =
                    "INSERT INTO runs (id, batch_id, name, state, submitted_ms, ended_ms, error)
                           VALUES (?, ?, ?, ?, ?, ?, ?)";
                execute(db, sql, (&run.id, batch_id, &run.name, state, now, ended, &run.error))?;
                if let Some(scenario) = &run.scenario {
                    let sql = "INSERT INTO scenarios VALUES (?, ?)";
                    execute(db, sql, (&run.id, scenario.encode_to_vec()))?;
                }
            }
            Ok(Receipt { id: id.clone(), is_repeat: false })
        })
    }

    fn queues(&self) -> Result<Vec<Queue>> {
        // One step through the index for each queue, where DISTINCT might take one for each run.
        let sql = "WITH RECURSIVE queue(id) AS (
                       SELECT min(batch_id) FROM runs WHERE state = ?1
                       UNION ALL
                       SELECT (SELECT min(batch_id) FROM runs WHERE state = ?1 AND batch_id > queue.id)
                       FROM queue WHERE queue.id NOT NULL)
                   SELECT id FROM queue WHERE id NOT NULL";
        let db = self.db();
        let mut statement = db.prepare_cached(sql)?;
        let queues = statement.query_map([QUEUED], |row| row.get(0).map(Queue::of_batch_id))?;
        Ok(queues.collect::<rusqlite::Result<_>>()?)
    }

    fn claim(&self, queue: &Queue) -> Result<Option<Claim>> {
        self.transact(|db| {
            let sql = "UPDATE runs
                       SET state = ?, attempts = attempts + 1, started_ms = coalesce(started_ms, ?)
                       WHERE id = (SELECT min(id) FROM runs WHERE state = ? AND batch_id = ?)
                       RETURNING id, attempts, crashes";
            let parameters = (RUNNING, now_ms(), QUEUED, queue.batch_id());
            let Some((run_id, attempt, crashes)) = one(db, sql, parameters, |row| row.try_into())?
            else {
                return Ok(None);
            };
            let lease = Lease { run_id, attempt };
            let sql = "SELECT search FROM checkpoints WHERE run_id = ?";
            let search = one(db, sql, [&lease.run_id], |row| row.get(0))?;
            Ok(Some(Claim { lease, search, crashes }))
        })
    }

    fn job(&self, id: &str) -> Result<v1::Job> {
        let sql = "SELECT job FROM submissions WHERE id = ?";
        found(id, one(&self.db(), sql, [id], |row| rows::message(row, "job"))?.flatten())
    }

    fn renew(&self, lease: &Lease) -> Result<Order> {
        order(&self.db(), lease)
    }

    fn save(&self, lease: &Lease, checkpoint: &Checkpoint) -> Result<()> {
        self.transact_under(lease, |db, id| {
            execute(db, "REPLACE INTO checkpoints VALUES (?, ?)", (id, &checkpoint.search))?;
            record(db, id, &checkpoint.standing)
        })
    }

    fn release(&self, lease: &Lease) -> Result<()> {
        self.transact_under(lease, |db, id| {
            execute(db, "UPDATE runs SET state = ? WHERE id = ?", (QUEUED, id))?;
            end_cancelled(db)
        })
    }

    fn finish(&self, lease: &Lease, ending: &Ending) -> Result<()> {
        let (state, standing, error) = match ending {
            Ending::Done(standing) => (RunState::Done, Some(standing), None),
            Ending::Cancelled(standing) => (RunState::Cancelled, Some(standing), None),
            Ending::Failed(error) => (RunState::Failed, None, Some(error)),
        };
        self.transact_under(lease, |db, id| {
            let sql = "UPDATE runs SET state = ?, ended_ms = ?, error = ?, is_cancelling = false
                       WHERE id = ?";
            execute(db, sql, (state as i32, now_ms(), error, id))?;
            execute(db, "DELETE FROM checkpoints WHERE run_id = ?", [id])?;
            standing.map_or(Ok(()), |standing| record(db, id, standing))
        })
    }

    fn cancel(&self, id: &str) -> Result<()> {
        self.transact(|db| {
            require(db, id)?;
            let sql = "UPDATE runs SET is_cancelling = true
                       WHERE (id = ?1 OR batch_id = ?1) AND ended_ms IS NULL";
            execute(db, sql, [id])?;
            end_cancelled(db)
        })
    }

    fn delete(&self, id: &str) -> Result<()> {
        self.transact(|db| {
            let batch = require(db, id)?;
            if !batch.is_empty() && batch != id {
                return Err(StoreError::PartOfBatch { run: id.into(), batch });
            }
            let sql = "SELECT 1 FROM runs WHERE (id = ?1 OR batch_id = ?1) AND ended_ms IS NULL";
            if one(db, sql, [id], |_| Ok(()))?.is_some() {
                return Err(StoreError::NotEnded(id.into()));
            }
            execute(db, "DELETE FROM runs WHERE id = ?1 OR batch_id = ?1", [id])?;
            execute(db, "DELETE FROM submissions WHERE id = ?", [id])
        })
    }

    fn run(&self, id: &str) -> Result<v1::Run> {
        found(id, one(&self.db(), &format!("{} WHERE id = ?", rows::RUN), [id], rows::run)?)
    }

    fn runs(&self, filter: &Filter, page: &Page) -> Result<Vec<v1::Run>> {
        Listing::of_runs(filter).page(&self.db(), page, rows::run)
    }

    fn result(&self, id: &str) -> Result<Option<String>> {
        let sql = "SELECT json FROM runs LEFT JOIN results ON run_id = id WHERE id = ?";
        found(id, one(&self.db(), sql, [id], |row| row.get(0))?)
    }

    fn scenario(&self, id: &str) -> Result<Option<v1::Scenario>> {
        let sql = "SELECT scenario FROM runs LEFT JOIN scenarios ON run_id = id WHERE id = ?";
        found(id, one(&self.db(), sql, [id], |row| rows::message(row, "scenario"))?)
    }

    fn batch(&self, id: &str) -> Result<v1::Batch> {
        let (db, sql) = (self.db(), format!("{} AND id = ?", rows::BATCH));
        found(id, one(&db, &sql, [id], |row| rows::batch(&db, row))?)
    }

    fn batches(&self, page: &Page) -> Result<Vec<v1::Batch>> {
        let db = self.db();
        Listing::of_batches().page(&db, page, |row| rows::batch(&db, row))
    }

    fn count(&self, state: RunState) -> Result<u64> {
        count(&self.db(), state as i32)
    }
}

fn execute(db: &Connection, sql: &str, parameters: impl Params) -> Result<()> {
    db.prepare_cached(sql)?.execute(parameters)?;
    Ok(())
}

fn one<T>(
    db: &Connection,
    sql: &str,
    parameters: impl Params,
    read: impl FnOnce(&Row) -> rusqlite::Result<T>,
) -> Result<Option<T>> {
    Ok(db.prepare_cached(sql)?.query_row(parameters, read).optional()?)
}

fn found<T>(id: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| StoreError::NotFound(id.into()))
}

/// Fails unless `id` is that of a run or a batch. Gives the batch's id, empty for a single run.
fn require(db: &Connection, id: &str) -> Result<String> {
    let sql = "SELECT batch_id FROM runs WHERE ?1 != '' AND (id = ?1 OR batch_id = ?1)";
    found(id, one(db, sql, [id], |row| row.get(0))?)
}

fn count(db: &Connection, state: i32) -> Result<u64> {
    let sql = "SELECT count(*) FROM runs WHERE state = ?";
    Ok(one(db, sql, [state], |row| row.get(0))?.unwrap_or(0))
}

fn order(db: &Connection, lease: &Lease) -> Result<Order> {
    let sql = "SELECT is_cancelling FROM runs WHERE id = ? AND attempts = ? AND state = ?";
    match one(db, sql, (&lease.run_id, lease.attempt, RUNNING), |row| row.get(0))? {
        Some(true) => Ok(Order::Cancel),
        Some(false) => Ok(Order::Continue),
        None => Err(StoreError::LeaseLost),
    }
}

/// Ends the runs that were ordered to stop and have no holder to stop them.
fn end_cancelled(db: &Connection) -> Result<()> {
    let sql = "DELETE FROM checkpoints
               WHERE (SELECT state = ? AND is_cancelling FROM runs WHERE id = run_id)";
    execute(db, sql, [QUEUED])?;
    let sql = "UPDATE runs SET state = ?, ended_ms = ?, is_cancelling = false
               WHERE state = ? AND is_cancelling";
    execute(db, sql, (CANCELLED, now_ms(), QUEUED))
}

fn record(db: &Connection, id: &str, standing: &Standing) -> Result<()> {
    let Standing { progress, summary, result_json } = standing;
    let sql = "UPDATE runs SET progress = ?, summary = ?, crashes = 0 WHERE id = ?";
    execute(db, sql, (progress.encode_to_vec(), summary.encode_to_vec(), id))?;
    execute(db, "REPLACE INTO results VALUES (?, ?)", (id, result_json))
}

fn now_ms() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as i64)
}
