-- The columns that `incerta annotate` adds, through the published macros. With two limits, the worse outcome counts.
WITH sides AS (
    SELECT
        *,
        (upper IS NOT NULL OR lower IS NOT NULL)
        AND reason IS NULL
        AND (upper IS NULL OR upper_expanded_u IS NOT NULL)
        AND (lower IS NULL OR lower_expanded_u IS NOT NULL) AS is_decided
    FROM results
)

SELECT
    row_number,
    expanded_u,
    CASE WHEN value > 0 THEN 100 * expanded_u / value END AS expanded_u_pct,
    CASE WHEN reason IS NULL THEN coverage_factor END AS coverage_factor,
    CASE WHEN note IS NULL THEN reported_value(value, expanded_u) ELSE '<' || shown_loq END AS reported_value,
    CASE WHEN note IS NULL THEN reported_u(expanded_u) END AS reported_u,
    CASE WHEN reason IS NULL THEN derived_from END AS derived_from,
    CASE WHEN is_decided THEN least(
        conformity_situation(value, upper_expanded_u, upper),
        conformity_situation(value, lower_expanded_u, lower, side := 'lower')
    ) END AS situation,
    CASE WHEN is_decided THEN greatest(
        conformity_decision(value, upper_expanded_u, upper, rule := rule),
        conformity_decision(value, lower_expanded_u, lower, rule := rule, side := 'lower')
    ) END AS decision,
    CASE WHEN is_decided THEN greatest(
        0,
        coalesce(conformity_probability(value, upper_expanded_u / upper_coverage_factor, upper), 1)
        + coalesce(conformity_probability(value, lower_expanded_u / lower_coverage_factor, lower, side := 'lower'), 1)
        - 1
    ) END AS probability_of_conformity,
    status,
    run_id,
    reason,
    doubts,
    note,
    approval_id
FROM sides
