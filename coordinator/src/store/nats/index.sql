-- What the index needs beside the tables of the SQLite store. It is never kept, so it has no version.
-- Here `submissions.idempotency_key` is the name in the bucket, and `submissions.job` is a File.

ALTER TABLE submissions ADD revision INTEGER NOT NULL DEFAULT 0;

ALTER TABLE runs ADD revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE runs ADD record BLOB;            -- RunRecord
ALTER TABLE runs ADD heard_ms INTEGER;       -- when the record was read
ALTER TABLE runs ADD cancelled_ms INTEGER;
