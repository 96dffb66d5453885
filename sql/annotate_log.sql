-- The report line of the results on a log basis. `u` is in log10.
SELECT
    row_number,
    u AS expanded_u_log,
    CASE WHEN note IS NULL THEN if(is_empty, '<', '') || reported_log_value(value, u) END AS reported_value,
    CASE WHEN note IS NULL THEN if(is_empty, '0', reported_low(value, u)) END AS reported_low,
    CASE WHEN note IS NULL THEN reported_high(value, u) END AS reported_high
FROM results
WHERE is_log AND u IS NOT NULL
