-- Each result with a reference value, against the curve that stood before it was measured.
-- Only curves known from $since on are looked at. A result that has none of those gives no row.
WITH pieces AS (
    FROM curve_history
    WHERE (run_id IS NULL OR run_id IN (SELECT run_id FROM publications))
        AND known_at BETWEEN $since AND $until
        AND series_key IN (SELECT series_key FROM judged)
),

versions AS (
    SELECT series_key, known_at, max(coalesce(run_id, 0)) AS version FROM pieces GROUP BY ALL
),

dated AS (
    SELECT judged.*, known_at, version
    FROM judged
    ASOF JOIN versions ON judged.series_key = versions.series_key AND measured_at >= known_at
),

verdicts AS (
    SELECT
        result_key,
        is_reconstructed,
        {{ u_on_piece(value) }} AS u,
        abs(value * coalesce(correction_factor, 1) - reference) <= sqrt(u * u + 4 * u_ref * u_ref) AS is_covered
    FROM dated
    JOIN pieces USING (series_key, known_at, unit)
    WHERE coalesce(run_id, 0) = version
        AND intercept IS NOT NULL
        AND coalesce(value >= concentration_from, true)
        AND coalesce(value < concentration_to, true)
),

-- A curve does not hold its coverage factor. The figures that were recorded with it do.
factors AS (
    SELECT result_key, arg_min(coverage_factor, (abs(level - value), place)) AS earlier_k
    FROM dated
    JOIN figure_history AS figures ON figures.series_key = dated.series_key AND coalesce(figures.run_id, 0) = version
    WHERE source = 'pt' AND coverage_factor IS NOT NULL AND (version > 0 OR valid_from = known_at)
    GROUP BY result_key
)

-- Where the curve gave no U for the result, there is no verdict.
SELECT result_key, is_reconstructed, is_covered, CASE WHEN isfinite(u) THEN u END AS earlier_u, earlier_k
FROM dated
LEFT JOIN verdicts USING (result_key)
LEFT JOIN factors USING (result_key)
