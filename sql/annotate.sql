-- The columns that `incerta annotate` adds, through the published macros. With two limits, the worse outcome counts.
-- `u`, `upper_u` and `lower_u` are on the series' own scale: in log10 where `is_log`.
-- annotate_log.sql gives the report line of those rows.
WITH sides AS (
    SELECT
        *,
        (upper IS NOT NULL OR lower IS NOT NULL)
        AND reason IS NULL
        AND (upper IS NULL OR upper_u IS NOT NULL)
        AND (lower IS NULL OR lower_u IS NOT NULL)
        -- A count without colonies is under its value, which only an upper limit that is no lower can judge.
        AND (NOT is_empty OR (lower IS NULL AND value <= upper)) AS is_decided
    FROM results
)

SELECT
    row_number,
    expanded_u,
    CASE WHEN value > 0 THEN 100 * expanded_u / value END AS expanded_u_pct,
    CASE WHEN reason IS NULL THEN coverage_factor END AS coverage_factor,
    CASE WHEN note IS NULL THEN reported_value(value, expanded_u) ELSE '<' || shown_loq END AS reported_value,
    CASE WHEN note IS NULL AND NOT is_log THEN reported_u(expanded_u) END AS reported_u,
    CASE WHEN reason IS NULL THEN derived_from END AS derived_from,
    CASE WHEN is_decided THEN least(
        conformity_situation(value, upper_u, upper, is_log := is_log),
        conformity_situation(value, lower_u, lower, side := 'lower', is_log := is_log)
    ) END AS situation,
    CASE WHEN is_decided THEN greatest(
        conformity_decision(value, upper_u, upper, rule := rule, guard_band := upper_r, is_log := is_log),
        conformity_decision(value, lower_u, lower, rule := rule, side := 'lower', guard_band := lower_r, is_log := is_log)
    ) END AS decision,
    CASE WHEN is_decided THEN greatest(
        0,
        coalesce(conformity_probability(value, upper_u / upper_coverage_factor, upper, is_log := is_log), 1)
        + coalesce(conformity_probability(value, lower_u / lower_coverage_factor, lower, side := 'lower', is_log := is_log), 1)
        - 1
    ) END AS probability_of_conformity,
    status,
    run_id,
    reason,
    doubts,
    note,
    approval_id,
    CASE WHEN NOT is_log THEN value - expanded_u WHEN is_empty THEN 0 * u ELSE value / pow(10, u) END AS interval_low,
    value + expanded_u AS interval_high,
    CASE WHEN is_decided THEN greatest(
        conformity_statement(value, upper_u, upper, guard_band := upper_r, is_log := is_log)
        ::ENUM('pass', 'conditional_pass', 'conditional_fail', 'fail'),
        conformity_statement(value, lower_u, lower, side := 'lower', guard_band := lower_r, is_log := is_log)
        ::ENUM('pass', 'conditional_pass', 'conditional_fail', 'fail')
    )::VARCHAR END AS ilac_statement,
    CASE WHEN reason IS NULL THEN includes_sampling END AS includes_sampling
FROM sides
