-- The current rows that a rejected row of a later delivery is about, with the first and the last such delivery.
-- Without a result_id on both, they must have a time and a material or sample in common, or else a time of day.
WITH said AS MATERIALIZED (
    SELECT
        series_key, subject, measured_at, result_id,
        min(delivery_id) AS first_id, max(delivery_id) AS last_id, arg_max(file, delivery_id) AS last_file
    FROM rejected_statements AS rejected
    JOIN live_readings USING (reading_id)
    JOIN rejected_keys AS keys
        ON (rejected.analyte, rejected.method, rejected.matrix) IS NOT DISTINCT FROM
            (keys.analyte, keys.method, keys.matrix)
    WHERE kind = '{kind}'
    GROUP BY ALL
),

counted AS NOT MATERIALIZED (
    SELECT row_id, reading_id, series_key, {subject} AS subject, measured_at, result_id
    FROM {kind} JOIN label_keys USING (label_id)
    WHERE standing = 'current'
),

matched AS (
    SELECT row_id, reading_id, first_id, last_id, last_file FROM counted JOIN said USING (series_key, result_id)
    UNION ALL
    SELECT row_id, reading_id, first_id, last_id, last_file FROM counted JOIN said USING (series_key, measured_at)
    WHERE (counted.result_id IS NULL OR said.result_id IS NULL)
        AND counted.subject = coalesce(said.subject, '')
        AND (counted.subject <> '' OR measured_at <> measured_at::DATE)
)

-- A file that only goes on repeating its rejected row does not question what another file has supplied since.
SELECT row_id, min(first_id) AS first_id, max(last_id) AS last_id
FROM matched JOIN live_readings USING (reading_id)
WHERE first_id > delivery_id OR (last_id > delivery_id AND last_file = file)
GROUP BY ALL
