-- Runs, and the files that they received. No row of the store's data is ever deleted.

CREATE TABLE runs (
    run_id INTEGER NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP,
    status VARCHAR NOT NULL,
    today DATE NOT NULL,
    as_of DATE,
    version VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,
    budgets VARCHAR NOT NULL,
    rows_read BIGINT NOT NULL DEFAULT 0,
    rows_stored BIGINT NOT NULL DEFAULT 0,
    rows_known BIGINT NOT NULL DEFAULT 0,
    rows_rejected BIGINT NOT NULL DEFAULT 0,
    rows_skipped BIGINT NOT NULL DEFAULT 0,
    error VARCHAR
);

-- One version of one file. Its bytes are in the archive.
CREATE TABLE deliveries (
    delivery_id INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    run_id INTEGER NOT NULL,
    is_retracted BOOLEAN NOT NULL DEFAULT false,
    query_key VARCHAR,  -- from a database: the checksum of the query,
    cursor VARCHAR  -- and how far it was read
);

-- The aliases under which the rows' standings were decided.
CREATE TABLE applied_aliases AS SELECT '{}' AS aliases;

-- A cache: a file whose size, times and inode are unchanged is not opened again.
CREATE TABLE file_stamps (
    file VARCHAR NOT NULL,
    stamp VARCHAR NOT NULL
);

-- One reading of a delivery under one recipe: the checksum of the settings that it was read with.
-- A reading ends when the delivery is retracted or read again.
CREATE TABLE readings (
    reading_id INTEGER NOT NULL,
    delivery_id INTEGER NOT NULL,
    recipe VARCHAR NOT NULL,
    run_id INTEGER NOT NULL,
    ended_run_id INTEGER,
    refusal VARCHAR,
    rows_read BIGINT NOT NULL,
    rows_known BIGINT NOT NULL,
    rows_rejected BIGINT NOT NULL,
    rows_skipped BIGINT NOT NULL
);

CREATE TABLE rejections (
    reading_id INTEGER NOT NULL,
    kind VARCHAR,
    sheet VARCHAR,
    row_number BIGINT NOT NULL,
    column_name VARCHAR,
    value VARCHAR,
    reason VARCHAR NOT NULL
);

-- Findings about a reading.
CREATE TABLE notes (
    reading_id INTEGER NOT NULL,
    code VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);

-- Each spelling of a series and unit. Series are made from these at each run, so that settings apply to old rows.
CREATE TABLE labels (
    label_id INTEGER NOT NULL,
    analyte VARCHAR NOT NULL,
    method VARCHAR,
    matrix VARCHAR,
    unit VARCHAR
);

-- A row is `current` from the run of its reading, until a change here says otherwise.
CREATE TABLE standing_changes (
    kind VARCHAR NOT NULL,
    row_id BIGINT NOT NULL,
    run_id INTEGER NOT NULL,
    standing VARCHAR NOT NULL
);

CREATE VIEW live_readings AS
SELECT
    readings.reading_id,
    readings.run_id,
    readings.refusal,
    deliveries.delivery_id,
    deliveries.file,
    deliveries.sha256,
    readings.recipe,
    delivery_id > min(delivery_id) OVER (PARTITION BY sha256, recipe) AS is_copy,
    delivery_id = max(delivery_id) OVER (PARTITION BY file) AS is_newest
FROM readings
JOIN deliveries USING (delivery_id)
WHERE ended_run_id IS NULL;
