-- Duplicate samples of sampling targets. Unlike the other measurements, they may come without a date.
CREATE TABLE sampling_duplicates (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    measured_at TIMESTAMP,
    result_id VARCHAR,
    operator VARCHAR,
    instrument VARCHAR,
    target VARCHAR NOT NULL,
    sample VARCHAR NOT NULL,
    value DOUBLE,
    qualifier VARCHAR,
    censoring_limit DOUBLE,
    excluded VARCHAR
);
