-- QC data: every row of every reading, as delivered and in its own unit. Only `standing` is ever updated.

CREATE TYPE row_standing AS ENUM ('current', 'known', 'replaced', 'withdrawn');

CREATE TABLE control_results (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    measured_at TIMESTAMP NOT NULL,
    result_id VARCHAR,
    operator VARCHAR,
    instrument VARCHAR,
    material VARCHAR NOT NULL,
    value DOUBLE,
    qualifier VARCHAR,
    censoring_limit DOUBLE,
    lot VARCHAR,
    run VARCHAR,
    excluded VARCHAR
);

CREATE TABLE duplicate_pairs (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    measured_at TIMESTAMP NOT NULL,
    result_id VARCHAR,
    operator VARCHAR,
    instrument VARCHAR,
    value_1 DOUBLE,
    qualifier_1 VARCHAR,
    censoring_limit_1 DOUBLE,
    value_2 DOUBLE,
    qualifier_2 VARCHAR,
    censoring_limit_2 DOUBLE,
    sample VARCHAR,
    conditions VARCHAR,
    excluded VARCHAR
);

CREATE TABLE recovery_runs (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    measured_at TIMESTAMP NOT NULL,
    result_id VARCHAR,
    operator VARCHAR,
    instrument VARCHAR,
    value DOUBLE,
    qualifier VARCHAR,
    censoring_limit DOUBLE,
    added DOUBLE,
    native DOUBLE,
    native_qualifier VARCHAR,
    native_censoring_limit DOUBLE,
    recovery_pct DOUBLE,
    u_added_pct DOUBLE,
    excluded VARCHAR
);

CREATE TABLE pt_rounds (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    measured_at TIMESTAMP NOT NULL,
    result_id VARCHAR,
    operator VARCHAR,
    instrument VARCHAR,
    round VARCHAR NOT NULL,
    value DOUBLE,
    qualifier VARCHAR,
    censoring_limit DOUBLE,
    assigned_value DOUBLE NOT NULL,
    sample VARCHAR,
    u_assigned DOUBLE,
    sd_pt DOUBLE,
    sd_pt_pct DOUBLE,
    participants BIGINT,
    robust BOOLEAN,
    tolerance DOUBLE,
    tolerance_pct DOUBLE,
    excluded VARCHAR
);

CREATE TABLE reference_materials (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    material VARCHAR NOT NULL,
    certified_value DOUBLE NOT NULL,
    expanded_uncertainty DOUBLE NOT NULL,
    coverage_factor DOUBLE,
    lot VARCHAR,
    excluded VARCHAR
);

CREATE TABLE level_uncertainties (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    level DOUBLE NOT NULL,
    expanded_uncertainty DOUBLE,
    expanded_uncertainty_pct DOUBLE,
    coverage_factor DOUBLE,
    excluded VARCHAR
);
