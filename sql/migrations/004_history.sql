-- What each run published. A row is added only when a figure changes, and counts once its run has published.
-- Reconstructed rows have no run, and `incerta backfill` may replace them.

CREATE TABLE figure_history (
    run_id INTEGER,
    valid_from TIMESTAMP NOT NULL,
    as_of DATE,
    series_key VARCHAR NOT NULL,
    place VARCHAR NOT NULL,
    analyte VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    matrix VARCHAR NOT NULL,
    unit VARCHAR NOT NULL,
    material VARCHAR,
    approach VARCHAR NOT NULL,
    model VARCHAR,
    status VARCHAR NOT NULL,  -- `withdrawn` ends a level's history
    level DOUBLE,
    range_from DOUBLE,
    range_to DOUBLE,
    u_rw DOUBLE,
    u_rw_pct DOUBLE,
    u_bias DOUBLE,
    u_bias_pct DOUBLE,
    u_extra DOUBLE,
    u_extra_pct DOUBLE,
    u_c DOUBLE,
    u_c_pct DOUBLE,
    expanded_u DOUBLE,
    expanded_u_pct DOUBLE,
    coverage_factor DOUBLE,
    previous_u DOUBLE,
    previous_u_pct DOUBLE,
    change_pct DOUBLE,
    component VARCHAR,
    component_before DOUBLE,
    component_after DOUBLE,
    cause VARCHAR
);

-- All the pieces of a series' curve, whenever one changes.
CREATE TABLE curve_history (
    run_id INTEGER,
    known_at TIMESTAMP NOT NULL,  -- local time: results measured later had no part in it
    is_reconstructed BOOLEAN NOT NULL,
    series_key VARCHAR NOT NULL,
    unit VARCHAR NOT NULL,
    piece INTEGER NOT NULL,
    concentration_from DOUBLE,
    concentration_to DOUBLE,
    intercept DOUBLE,
    slope DOUBLE,
    anchor DOUBLE,
    inner_power DOUBLE,
    outer_power DOUBLE,
    correction_factor DOUBLE
);

-- What each series rested on, kept for the last publication only, to tell why the next one differs.
CREATE TABLE series_states (
    run_id INTEGER NOT NULL,
    series_key VARCHAR NOT NULL,
    settings_key VARCHAR NOT NULL,
    n_rows BIGINT NOT NULL,
    n_aged BIGINT NOT NULL
);

-- A cache: what the last publication followed from, and the days on which it holds if nothing else changes.
CREATE TABLE standstill (
    run_id INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL,
    first_day DATE NOT NULL,
    last_day DATE NOT NULL,
    is_partial BOOLEAN NOT NULL,
    summary VARCHAR[] NOT NULL
);

CREATE VIEW publications AS SELECT run_id, version FROM runs WHERE status IN ('published', 'partial');
