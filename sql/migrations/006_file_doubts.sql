-- What the checks on a file found, and which reader made each reading.

-- A doubt on each series of this analyte that uses rows of this kind from the reading.
CREATE TABLE file_doubts (
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    kind VARCHAR NOT NULL,
    analyte VARCHAR NOT NULL,
    code VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);

-- A reading by an earlier reader is compared with the archive at the next run, and replaced if it differs.
ALTER TABLE readings ADD COLUMN reader INTEGER DEFAULT 1;

ALTER TABLE recovery_runs ADD COLUMN sample VARCHAR;
