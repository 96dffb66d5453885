-- Method precision, and the results of designed studies.

CREATE TABLE method_precision (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    level DOUBLE NOT NULL,
    s_reproducibility DOUBLE,
    s_reproducibility_pct DOUBLE,
    s_repeatability DOUBLE,
    s_repeatability_pct DOUBLE,
    excluded VARCHAR
);

CREATE TABLE interlab_results (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    study VARCHAR NOT NULL,
    sample VARCHAR NOT NULL,
    laboratory VARCHAR NOT NULL,
    value DOUBLE,
    qualifier VARCHAR,
    censoring_limit DOUBLE,
    technique VARCHAR,
    excluded VARCHAR
);

CREATE TABLE homogeneity_pairs (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    sample VARCHAR NOT NULL,
    subsample VARCHAR NOT NULL,
    value_1 DOUBLE,
    qualifier_1 VARCHAR,
    censoring_limit_1 DOUBLE,
    value_2 DOUBLE,
    qualifier_2 VARCHAR,
    censoring_limit_2 DOUBLE,
    stage VARCHAR,
    excluded VARCHAR
);

CREATE TABLE pt_summaries (
    row_id BIGINT NOT NULL,
    reading_id INTEGER NOT NULL,
    sheet VARCHAR,
    row_number INTEGER NOT NULL,
    label_id INTEGER NOT NULL,
    standing row_standing NOT NULL DEFAULT 'current',
    round VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    mean_difference DOUBLE NOT NULL,
    sd_difference DOUBLE NOT NULL,
    s_repeatability DOUBLE NOT NULL,
    excluded VARCHAR
);
