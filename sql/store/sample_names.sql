-- Among some series, the pairs whose result_ids are really the names of samples, which all analytes share:
-- one file has an id in both, or two ids each stand for different values in them.
WITH stored AS MATERIALIZED (
    SELECT reading_id, series_key, result_id, measured_at, {figure} AS figure
    FROM {kind}
    JOIN label_keys USING (label_id)
    WHERE standing <> 'withdrawn' AND result_id IS NOT NULL AND list_contains($series, series_key)
),

shared AS (
    SELECT
        one.series_key,
        other.series_key AS other_series_key,
        bool_or(one.reading_id = other.reading_id) AS is_in_one_file,
        bool_and(one.figure <> other.figure) AS is_different
    FROM stored AS one JOIN stored AS other USING (result_id, measured_at)
    WHERE one.series_key <> other.series_key
    GROUP BY one.series_key, other.series_key, result_id, measured_at
)

SELECT series_key, other_series_key
FROM shared
GROUP BY ALL
HAVING bool_or(is_in_one_file) OR count(*) FILTER (is_different) >= 2
