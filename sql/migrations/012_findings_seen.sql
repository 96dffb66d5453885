-- The findings of the last publication, and of the run after it, to tell which of the next ones are new.
CREATE TABLE findings_seen (
    run_id INTEGER NOT NULL,
    finding_key VARCHAR NOT NULL,  -- its code, series and subject
    first_seen_run_id INTEGER NOT NULL,
    is_acknowledged BOOLEAN NOT NULL
);
