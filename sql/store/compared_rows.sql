-- The rows that a contested row must be compared with: those at its stop, and those with its result_id in its series
-- or with its result_id and value in another. With $whole_series, all the rows of its series.
-- A withdrawn row takes part if a live reading may have borrowed it.
WITH stored AS NOT MATERIALIZED (
    SELECT row_id, series_key, {stop} AS stop, {result_id} AS id, {figure} AS figure
    FROM {kind} AS rows
    JOIN label_keys USING (label_id)
    WHERE standing <> 'withdrawn' OR row_id BETWEEN $first_lent AND $last_lent
)

FROM stored SEMI JOIN contested USING (series_key, stop) WHERE stop BETWEEN $first AND $last
UNION
FROM stored SEMI JOIN contested USING (series_key, id) WHERE $has_ids
UNION
FROM stored SEMI JOIN contested USING (id, stop, figure) WHERE $has_ids AND stop BETWEEN $first AND $last
UNION
FROM stored SEMI JOIN contested USING (series_key) WHERE $whole_series
