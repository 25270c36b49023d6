-- Format version 1. A later version is made from this one by a migration, never by an edit here.
-- Blobs are ropf.v1 messages, and times are milliseconds since 1970.

-- A single run or a batch.
CREATE TABLE submissions (
    id              TEXT PRIMARY KEY,
    is_batch        INTEGER NOT NULL,
    name            TEXT NOT NULL,
    submitted_ms    INTEGER NOT NULL,
    idempotency_key TEXT UNIQUE,
    request_digest  BLOB,
    job             BLOB NOT NULL            -- Job
) STRICT;
CREATE INDEX batches ON submissions (id) WHERE is_batch;

CREATE TABLE runs (
    id            TEXT PRIMARY KEY,
    batch_id      TEXT NOT NULL,             -- empty for a single run
    name          TEXT NOT NULL,
    state         INTEGER NOT NULL,          -- RunState
    is_cancelling INTEGER NOT NULL DEFAULT 0,
    attempts      INTEGER NOT NULL DEFAULT 0,
    crashes       INTEGER NOT NULL DEFAULT 0,
    submitted_ms  INTEGER NOT NULL,
    started_ms    INTEGER,
    ended_ms      INTEGER,
    error         TEXT,
    progress      BLOB,                      -- Progress
    summary       BLOB                       -- Summary
) STRICT;
CREATE INDEX runs_by_state ON runs (state, batch_id, id);
CREATE INDEX runs_by_batch ON runs (batch_id, id);

-- What is large lies apart from what is listed and counted.
CREATE TABLE scenarios (
    run_id   TEXT PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    scenario BLOB NOT NULL                   -- Scenario
) STRICT;

CREATE TABLE results (
    run_id TEXT PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    json   TEXT NOT NULL
) STRICT;

CREATE TABLE checkpoints (
    run_id TEXT PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    search BLOB NOT NULL                     -- CBOR, with a format version of its own
) STRICT;
