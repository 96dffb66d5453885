-- The chain of records. Each entry holds the checksum of the one before it, and is copied to warehouse/journal/.

CREATE TABLE ledger (
    entry_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    run_id INTEGER,
    recorded_at TIMESTAMP NOT NULL,
    account VARCHAR,  -- empty for what happened before the chain began
    machine VARCHAR,
    subject VARCHAR,
    reason VARCHAR,
    facts VARCHAR NOT NULL,  -- JSON; what it holds depends on the kind
    previous VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL  -- of all the other columns
);

ALTER TABLE runs ADD COLUMN account VARCHAR;
ALTER TABLE runs ADD COLUMN machine VARCHAR;
