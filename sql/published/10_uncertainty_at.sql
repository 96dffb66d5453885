CREATE VIEW stated_curves AS
SELECT
    analyte, method, matrix, unit, concentration_from, concentration_to, derived_from, model, intercept, slope, anchor,
    inner_power, outer_power, coverage_factor, approach, correction_factor, status, run_id, doubts, supported_from,
    supported_to, loq, NULL::DOUBLE AS declared_u, NULL::DOUBLE AS declared_u_pct, approval_id,
    is_log, includes_sampling, series_key
FROM approved_curves
WHERE in_force_to IS NULL
UNION ALL
SELECT
    analyte, method, matrix, unit, concentration_from, concentration_to, derived_from, model, intercept, slope, anchor,
    inner_power, outer_power, coverage_factor, approach, correction_factor, status, run_id, doubts, supported_from,
    supported_to, loq, declared_u, declared_u_pct, NULL,
    is_log, includes_sampling, series_key
FROM uncertainty_curves
ANTI JOIN (FROM approved_curves WHERE in_force_to IS NULL) USING (analyte, method, matrix);

COMMENT ON VIEW stated_curves IS 'One row per series and piece of the curve that the laboratory states: the approved curve, or else that of the last run.';

-- Every curve that can be asked for, under the name of its set.
CREATE VIEW _curves AS
SELECT *, 'nightly' AS set_ FROM uncertainty_curves
UNION ALL BY NAME SELECT *, 'stated' AS set_ FROM stated_curves
UNION ALL BY NAME SELECT *, 'past' AS set_ FROM approved_curves;

-- The arguments are named in a query of their own. Beside uncertainty_curves, a caller's unqualified column
-- `analyte` would be taken for the curve's, and match every series. Inner names end in _ for the same reason.
CREATE MACRO _on_curve(analyte_name, concentration, method_name, matrix_name, set_name, on_date) AS TABLE
SELECT
    found_.analyte,
    found_.method,
    found_.matrix,
    found_.unit,
    found_.u AS expanded_u,
    CASE WHEN found_.c_ > 0 THEN 100 * found_.u / found_.c_ END AS expanded_u_pct,
    found_.derived_from,
    found_.coverage_factor,
    greatest(found_.declared_u, CASE WHEN found_.c_ > 0 THEN found_.declared_u_pct * found_.c_ / 100 END) AS declared_u,
    found_.status,
    found_.run_id,
    found_.doubts,
    found_.supported_from,
    found_.supported_to,
    found_.loq,
    coalesce(found_.c_ < found_.loq, false) AS is_below_loq,
    -- Not under the LOQ, nor where the QC data does not reach and U exceeds the result. As in transforms/reporting/curve.py.
    found_.u IS NOT NULL AND NOT coalesce(found_.c_ < found_.loq, false) AND NOT coalesce(
        found_.derived_from = 'carried_below' AND found_.supported_from > 0 AND found_.c_ < least(found_.supported_from, found_.u)
        AND found_.is_log IS NOT true,
        false
    ) AS is_reportable,
    found_.approval_id,
    -- On a log basis u is the wider, upper half of the interval. As in transforms/reporting/interval.py.
    CASE WHEN found_.is_log THEN found_.c_ / (1 + found_.u / found_.c_) ELSE found_.c_ - found_.u END AS interval_low,
    found_.c_ + found_.u AS interval_high,
    coalesce(found_.is_log, false) AS is_log,
    CASE WHEN found_.is_log THEN log10(1 + found_.u / found_.c_) END AS expanded_u_log,
    found_.includes_sampling,
    found_.series_key
FROM (
    SELECT
        curve_.*,
        asked_.c_,
        {{ u_on_piece(asked_.c_) }} AS u
    FROM (
        SELECT
            lower(trim(nfc_normalize(CAST(analyte_name AS VARCHAR)))) AS analyte_key_,
            lower(trim(nfc_normalize(CAST(method_name AS VARCHAR)))) AS method_key_,
            lower(trim(nfc_normalize(CAST(matrix_name AS VARCHAR)))) AS matrix_key_,
            CAST(concentration AS DOUBLE) AS c_,
            set_name AS wanted_set_,
            CAST(on_date AS DATE) AS day_
    ) AS asked_
    JOIN _curves AS curve_ ON lower(curve_.analyte) = asked_.analyte_key_ AND curve_.set_ = asked_.wanted_set_
    WHERE isfinite(asked_.c_)
        AND coalesce(asked_.day_ >= curve_.in_force_from, true)
        AND coalesce(asked_.day_ < curve_.in_force_to, true)
        AND coalesce(lower(curve_.method) = asked_.method_key_, true)
        AND coalesce(lower(curve_.matrix) = asked_.matrix_key_, true)
        AND coalesce(asked_.c_ >= curve_.concentration_from, true)
        AND coalesce(asked_.c_ < curve_.concentration_to, true)
) AS found_;

CREATE MACRO uncertainty_at(analyte_name, concentration, method_name := NULL, matrix_name := NULL) AS TABLE
SELECT * EXCLUDE (approval_id) FROM _on_curve(analyte_name, concentration, method_name, matrix_name, 'nightly', NULL);

-- A day on which no approval held gives no row: tonight's figure was not that day's.
CREATE MACRO stated_uncertainty_at(
    analyte_name, concentration, method_name := NULL, matrix_name := NULL, on_date := NULL
) AS TABLE
FROM _on_curve(
    analyte_name, concentration, method_name, matrix_name, CASE WHEN on_date IS NULL THEN 'stated' ELSE 'past' END, on_date
);
