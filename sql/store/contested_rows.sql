-- The rows whose standing this run's readings can change.
-- A stop is one series at one time. Most rows are alone at theirs, and are current without further ado.
WITH stored AS NOT MATERIALIZED (
    SELECT rows.*, series_key, label_keys.unit, {time} AS stop, {result_id} AS id
    FROM {kind} AS rows
    JOIN label_keys USING (label_id)
    WHERE standing <> 'withdrawn' OR reading_id IN (SELECT reading_id FROM changed_readings)
),

changed AS NOT MATERIALIZED (
    SELECT series_key, stop, id FROM stored WHERE reading_id IN (SELECT reading_id FROM changed_readings)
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
    SELECT series_key, stop
    FROM stored JOIN overlapping USING (series_key)
    WHERE stop BETWEEN $first AND $last AND stop BETWEEN first_stop AND last_stop
    GROUP BY ALL
    HAVING min(reading_id) <> max(reading_id) AND bool_or(reading_id IN (SELECT reading_id FROM changed_readings))
),

shared_ids AS MATERIALIZED (
    SELECT series_key, id
    FROM stored SEMI JOIN changed USING (series_key, id)
    WHERE $has_ids AND id IS NOT NULL
    GROUP BY ALL
    HAVING count(*) > 1
)

SELECT row_id, series_key, stop, id FROM stored SEMI JOIN shared_stops USING (series_key, stop)
WHERE stop BETWEEN $first AND $last
UNION
SELECT row_id, series_key, stop, id FROM stored SEMI JOIN shared_ids USING (series_key, id) WHERE $has_ids
UNION
SELECT row_id, series_key, stop, id FROM stored WHERE $aliases_changed AND standing IN ('known', 'replaced')
