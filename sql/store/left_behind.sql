-- For each new version of a file: the rows of its earlier versions that lie within its period, that it no longer
-- holds, and that still count. A mended date or name leaves such a row.
WITH new_versions AS (
    SELECT reading_id, delivery_id, file
    FROM live_readings
    WHERE run_id = $run_id AND is_newest AND file IN (SELECT file FROM live_readings WHERE NOT is_newest)
),

held AS MATERIALIZED (
    SELECT reading_id AS new_reading_id, series_key, {time} AS stop, {subject} AS subject
    FROM {kind} JOIN label_keys USING (label_id)
    WHERE reading_id IN (SELECT reading_id FROM new_versions)
),

periods AS (
    SELECT new_reading_id, min(stop) AS first_stop FROM held GROUP BY ALL
),

earlier AS (
    SELECT new_versions.reading_id AS new_reading_id, series_key, {time} AS stop, {subject} AS subject, row_number
    FROM {kind} AS rows
    JOIN label_keys USING (label_id)
    JOIN live_readings ON live_readings.reading_id = rows.reading_id
    JOIN new_versions ON new_versions.file = live_readings.file AND new_versions.delivery_id > live_readings.delivery_id
    WHERE standing = 'current' AND NOT (live_readings.file LIKE 'source:%' AND {result_id} IS NOT NULL)
)

SELECT new_reading_id, count(*), min(row_number)
FROM earlier
ANTI JOIN held USING (new_reading_id, series_key, stop, subject)
JOIN periods USING (new_reading_id)
WHERE stop >= first_stop
GROUP BY ALL
