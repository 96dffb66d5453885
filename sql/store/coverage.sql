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
        abs(value * coalesce(correction_factor, 1) - reference)
        <= sqrt(pow(intercept + slope * pow(value / anchor, inner_power), 2 * outer_power) + 4 * u_ref * u_ref) AS is_covered
    FROM dated
    JOIN pieces USING (series_key, known_at, unit)
    WHERE coalesce(run_id, 0) = version
        AND intercept IS NOT NULL
        AND coalesce(value >= concentration_from, true)
        AND coalesce(value < concentration_to, true)
)

-- Where the curve gave no U for the result, both are empty.
SELECT result_key, is_reconstructed, is_covered FROM dated LEFT JOIN verdicts USING (result_key)
