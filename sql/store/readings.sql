-- Each delivery with its live reading; a retracted one has none.
-- was_read marks rows that once counted, unless a new query has since fetched them afresh.
SELECT
    deliveries.delivery_id,
    deliveries.file,
    deliveries.sha256,
    deliveries.run_id,
    is_retracted,
    reading_id,
    readings.run_id AS reading_run_id,
    (SELECT arg_max(recipe, reading_id) FROM readings AS past WHERE past.delivery_id = deliveries.delivery_id) AS recipe,
    readings.refusal,
    readings.wording,
    readings.reader,
    coalesce(is_copy, false) AS is_copy,
    coalesce(is_newest, false) AS is_newest,
    deliveries.delivery_id IN (SELECT delivery_id FROM readings WHERE refusal IS NULL)
        AND query_key IS NOT DISTINCT FROM last(query_key) OVER (
            PARTITION BY deliveries.file ORDER BY deliveries.delivery_id
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
        ) AS was_read,
    coalesce(rows_read, 0) AS rows_read,
    coalesce(rows_known, 0) AS rows_known,
    coalesce(rows_rejected, 0) AS rows_rejected,
    coalesce(rows_skipped, 0) AS rows_skipped
FROM deliveries
LEFT JOIN (readings JOIN live_readings USING (reading_id)) ON readings.delivery_id = deliveries.delivery_id
ORDER BY deliveries.delivery_id
