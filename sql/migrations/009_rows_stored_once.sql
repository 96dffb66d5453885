-- A row is stored once. A later delivery that brings it again borrows it.

-- The rows that a reading holds, as spans of row_id: those that it stored, and those that it borrows.
CREATE TABLE held_rows (
    reading_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    first_row_id BIGINT NOT NULL,
    last_row_id BIGINT NOT NULL,
    is_borrowed BOOLEAN NOT NULL
);

-- When a reading's first and last row of a kind were measured. Empty for an undated kind.
CREATE TABLE reading_periods (
    reading_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    first_at TIMESTAMP,
    last_at TIMESTAMP
);

-- A borrowed row that came to count, as when its first file was retracted, was stored again for the borrower.
-- So that earlier runs do not see the copy, standing_changes has it as withdrawn from run 0 on.
CREATE TABLE copied_rows (
    kind VARCHAR NOT NULL,
    row_id BIGINT NOT NULL,
    borrowed_row_id BIGINT NOT NULL,
    run_id INTEGER NOT NULL
);

-- Rejected rows that still say which measurement they are about. They may have been meant as corrections.
CREATE TABLE rejected_statements (
    reading_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    analyte VARCHAR NOT NULL,
    method VARCHAR,
    matrix VARCHAR,
    subject VARCHAR,
    measured_at TIMESTAMP,
    result_id VARCHAR
);

-- Each time that a question about a row was opened or closed. delivery_id is the delivery that raised it.
CREATE TABLE row_questions (
    kind VARCHAR NOT NULL,
    row_id BIGINT NOT NULL,
    cause VARCHAR NOT NULL,
    run_id INTEGER NOT NULL,
    delivery_id INTEGER  -- empty when the question was closed
);

-- Readings up to this one stored every row, known or not.
CREATE TABLE last_whole_reading AS SELECT coalesce(max(reading_id), 0) AS reading_id FROM readings;

CREATE TEMP TABLE spans AS
SELECT
    reading_id, kind, min(row_id) AS first_row_id, max(row_id) AS last_row_id,
    min(measured_at) AS first_at, max(measured_at) AS last_at
FROM (
    SELECT 'control_results' AS kind, reading_id, row_id, measured_at FROM control_results
    UNION ALL SELECT 'duplicate_pairs', reading_id, row_id, measured_at FROM duplicate_pairs
    UNION ALL SELECT 'recovery_runs', reading_id, row_id, measured_at FROM recovery_runs
    UNION ALL SELECT 'pt_rounds', reading_id, row_id, measured_at FROM pt_rounds
    UNION ALL SELECT 'reference_materials', reading_id, row_id, NULL FROM reference_materials
    UNION ALL SELECT 'level_uncertainties', reading_id, row_id, NULL FROM level_uncertainties
    UNION ALL SELECT 'method_precision', reading_id, row_id, NULL FROM method_precision
    UNION ALL SELECT 'interlab_results', reading_id, row_id, NULL FROM interlab_results
    UNION ALL SELECT 'homogeneity_pairs', reading_id, row_id, NULL FROM homogeneity_pairs
    UNION ALL SELECT 'pt_summaries', reading_id, row_id, NULL FROM pt_summaries
)
GROUP BY ALL;

INSERT INTO held_rows SELECT reading_id, kind, first_row_id, last_row_id, false FROM spans ORDER BY ALL;
INSERT INTO reading_periods SELECT reading_id, kind, first_at, last_at FROM spans ORDER BY ALL;
DROP TABLE spans;

-- This now holds all the settings under which standings were decided. The next run decides them again.
UPDATE applied_aliases SET aliases = '';
