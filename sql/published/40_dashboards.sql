-- Views shaped for dashboards. They are created in PostgreSQL too, so they keep to the SQL that both understand.
-- contracts/published/dashboards.py describes them. Add columns only at the end, or PostgreSQL cannot replace a view.

CREATE OR REPLACE VIEW dashboard_current AS
SELECT
    concat_ws(' / ', analyte, nullif(method, ''), nullif(matrix, '')) AS series,
    analyte, method, matrix, unit, level, material, approach, expanded_u, expanded_u_pct, expanded_u_low_pct,
    expanded_u_high_pct, declared_u_pct, status, run_id, doubts, range_from, range_to, basis, curve_u, curve_u_pct,
    approval_id, approved_u, approved_u_pct,
    CASE WHEN approval_id IS NULL THEN curve_u ELSE approved_u END AS stated_u,
    CASE WHEN approval_id IS NULL THEN curve_u_pct ELSE approved_u_pct END AS stated_u_pct,
    series_key
FROM uncertainty;

CREATE OR REPLACE VIEW dashboard_curve AS
WITH spans AS (
    SELECT series_key, min(level) / 2 AS low, max(level) * 2 AS high
    FROM uncertainty
    WHERE level > 0 AND expanded_u IS NOT NULL
    GROUP BY series_key
),

grid AS (
    SELECT series_key, low * power(high / low, step / 49.0) AS concentration
    FROM spans CROSS JOIN generate_series(0, 49) AS steps (step)
),

points AS (
    SELECT
        analyte, method, matrix, unit, concentration, derived_from, status, doubts, series_key,
        {{ u_on_piece(concentration) }} AS expanded_u
    FROM grid
    JOIN uncertainty_curves USING (series_key)
    WHERE coalesce(concentration >= concentration_from, true) AND coalesce(concentration < concentration_to, true)
)

SELECT
    concat_ws(' / ', analyte, nullif(method, ''), nullif(matrix, '')) AS series,
    analyte, method, matrix, unit, concentration, expanded_u, 100 * expanded_u / concentration AS expanded_u_pct,
    derived_from, status, doubts, series_key
FROM points;

CREATE OR REPLACE VIEW dashboard_history AS
SELECT
    concat_ws(' / ', analyte, nullif(method, ''), nullif(matrix, '')) AS series,
    analyte, method, matrix, unit, level, material, valid_from, valid_to, expanded_u, expanded_u_pct, is_reconstructed,
    range_from, range_to, as_of, series_key
FROM uncertainty_history;

CREATE OR REPLACE VIEW dashboard_attention AS
SELECT
    concat_ws(' / ', analyte, nullif(method, ''), nullif(matrix, '')) AS series,
    analyte, method, matrix, severity, code, message, subject, is_new, is_acknowledged, series_key
FROM findings
WHERE severity <> 'info';

CREATE OR REPLACE VIEW dashboard_freshness AS
SELECT
    run_id,
    status,
    finished_at,
    (date_part('epoch', now()) - date_part('epoch', finished_at)) / 3600 AS age_hours,
    (SELECT max(last_measured_at) FROM data_summary WHERE unused_reason IS NULL) AS newest_result_at,
    (SELECT count(*) FROM findings WHERE severity = 'error') AS n_errors
FROM runs
WHERE run_id = (SELECT max(run_id) FROM runs);
