-- A cache: the publication that the next run may build on. Without this row, that run makes everything afresh.
CREATE TABLE last_publication (
    run_id INTEGER NOT NULL,
    edition VARCHAR NOT NULL,  -- changes whenever more than the log of runs is published
    fingerprint VARCHAR NOT NULL  -- of the program, and of the files that the next run would use again
);
