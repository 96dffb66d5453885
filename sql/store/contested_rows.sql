-- The rows whose standing this run's readings can change, with the rows that they must be compared with.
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

shared_stops AS MATERIALIZED (
    SELECT series_key, stop
    FROM stored
    WHERE stop BETWEEN $first AND $last
    GROUP BY ALL
    HAVING min(reading_id) <> max(reading_id) AND bool_or(reading_id IN (SELECT reading_id FROM changed_readings))
),

shared_ids AS MATERIALIZED (
    SELECT series_key, id
    FROM stored SEMI JOIN changed USING (series_key, id)
    WHERE id IS NOT NULL
    GROUP BY ALL
    HAVING count(*) > 1
),

contested AS MATERIALIZED (
    SELECT row_id, series_key, stop, id FROM stored SEMI JOIN shared_stops USING (series_key, stop)
    UNION
    SELECT row_id, series_key, stop, id FROM stored SEMI JOIN shared_ids USING (series_key, id)
    UNION
    SELECT row_id, series_key, stop, id FROM stored WHERE $aliases_changed AND standing IN ('known', 'replaced')
),

compared AS MATERIALIZED (
    SELECT row_id FROM stored SEMI JOIN contested USING (series_key, stop)
    UNION
    SELECT row_id FROM stored SEMI JOIN contested USING (series_key, id)
)

SELECT
    stored.* EXCLUDE (stop, id, standing),
    standing::VARCHAR AS old_standing,
    delivery_id,
    -- A database can send a single corrected result, which must not replace the others of its time.
    CASE WHEN file LIKE 'source:%' AND id IS NOT NULL THEN file || delivery_id ELSE file END AS file,
    is_copy,
    row_id IN (SELECT row_id FROM contested) AS is_contested
FROM stored
SEMI JOIN compared USING (row_id)
JOIN live_readings USING (reading_id)
