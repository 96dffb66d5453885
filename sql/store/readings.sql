-- Each delivery with its live reading; a retracted one has none.
SELECT
    deliveries.delivery_id,
    deliveries.file,
    deliveries.sha256,
    deliveries.run_id,
    is_retracted,
    reading_id,
    readings.run_id AS reading_run_id,
    readings.recipe,
    readings.refusal,
    coalesce(is_copy, false) AS is_copy,
    coalesce(is_newest, false) AS is_newest,
    deliveries.delivery_id IN (SELECT delivery_id FROM readings WHERE refusal IS NULL) AS was_read,
    coalesce(rows_read, 0) AS rows_read,
    coalesce(rows_known, 0) AS rows_known,
    coalesce(rows_rejected, 0) AS rows_rejected,
    coalesce(rows_skipped, 0) AS rows_skipped
FROM deliveries
LEFT JOIN (readings JOIN live_readings USING (reading_id)) ON readings.delivery_id = deliveries.delivery_id
ORDER BY deliveries.delivery_id
