-- The rows of this run's readings that meet another stored row, at one stop or under one result_id.
-- A stop is one series at one time. Most rows are alone at theirs, and are current without further ado.
WITH stored AS NOT MATERIALIZED (
    SELECT row_id, reading_id, series_key, {stop} AS stop, {result_id} AS id, {figure} AS figure
    FROM {kind} AS rows
    JOIN label_keys USING (label_id)
    WHERE standing <> 'withdrawn' OR row_id BETWEEN $first_lent AND $last_lent
        OR reading_id IN (SELECT reading_id FROM changed_readings)
),

changed AS NOT MATERIALIZED (
    SELECT id FROM stored WHERE reading_id IN (SELECT reading_id FROM changed_readings)
),

-- Only where the periods of two readings overlap, for one series, can they share a stop.
periods AS MATERIALIZED (
    SELECT series_key, reading_id, min(stop) AS first_stop, max(stop) AS last_stop
    FROM stored
    WHERE stop BETWEEN $first AND $last
    GROUP BY ALL
),

overlapping AS MATERIALIZED (
    SELECT series_key, min(first_stop) AS first_stop, max(least(last_stop, reached)) AS last_stop
    FROM (
        SELECT *, max(last_stop) OVER (
            PARTITION BY series_key ORDER BY first_stop, reading_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS reached
        FROM periods
    )
    WHERE first_stop <= reached
    GROUP BY ALL
),

shared_stops AS MATERIALIZED (
    SELECT any_value(row_id) AS row_id
    FROM stored JOIN overlapping USING (series_key)
    WHERE stop BETWEEN $first AND $last AND stop BETWEEN first_stop AND last_stop
    GROUP BY series_key, stop
    HAVING min(reading_id) <> max(reading_id) AND bool_or(reading_id IN (SELECT reading_id FROM changed_readings))
),

repeated_ids AS MATERIALIZED (
    SELECT id, min(reading_id) <> max(reading_id) AS is_across_readings
    FROM stored SEMI JOIN changed USING (id)
    WHERE $has_ids AND id IS NOT NULL
    GROUP BY id
    HAVING count(*) > 1
)

SELECT row_id FROM shared_stops
UNION
SELECT any_value(row_id) FROM stored SEMI JOIN repeated_ids USING (id)
WHERE $has_ids
GROUP BY series_key, id
HAVING count(*) > 1 AND bool_or(reading_id IN (SELECT reading_id FROM changed_readings))
UNION
-- The same result under two analytes.
SELECT any_value(row_id) FROM stored SEMI JOIN (FROM repeated_ids WHERE is_across_readings) USING (id)
WHERE $has_ids AND stop BETWEEN $first AND $last AND figure IS NOT NULL
GROUP BY id, stop, figure
HAVING min(series_key) <> max(series_key) AND bool_or(reading_id IN (SELECT reading_id FROM changed_readings))
