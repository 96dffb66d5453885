-- The contested rows, with all that share their stop or their result_id, as the delivery rules need them.
WITH stored AS NOT MATERIALIZED (
    SELECT rows.*, series_key, label_keys.unit, {time} AS stop, {result_id} AS id
    FROM {kind} AS rows
    JOIN label_keys USING (label_id)
    WHERE standing <> 'withdrawn'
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
