-- The open questions that a person must answer, for each label, cause and day, with the first row of each.
-- Reused ids are a doubt when they strike at least three rows, and over a third of the smaller of the two files.
WITH files AS MATERIALIZED (
    SELECT delivery_id, file, arg_max(rows_read, reading_id) AS rows_read
    FROM deliveries JOIN readings USING (delivery_id)
    WHERE readings.run_id <= coalesce($run_id, readings.run_id) AND refusal IS NULL
    GROUP BY ALL
),

asked AS (
    SELECT
        row_id, reading_id, label_id, sheet, row_number, excluded, cause, {day} AS day,
        own.file, other.file AS other_file,
        count(*) OVER (PARTITION BY cause, own.delivery_id, other.delivery_id) AS n_struck,
        least(own.rows_read, other.rows_read) AS n_in_file,
        bool_or(cause = 'rejected') OVER (PARTITION BY row_id) AS is_rejected
    FROM {kind}
    JOIN questions USING (row_id)
    JOIN readings USING (reading_id)
    JOIN files AS own ON own.delivery_id = readings.delivery_id
    JOIN files AS other ON other.delivery_id = questions.delivery_id
)

SELECT
    '{kind}' AS kind, label_id, replace(cause, 'reused_often', 'reused_id') AS cause, day, count(*) AS n,
    min(row_id) AS row_id, arg_min(reading_id, row_id) AS reading_id, arg_min(file, row_id) AS file,
    arg_min_null(sheet, row_id) AS sheet, arg_min(row_number, row_id) AS row_number,
    arg_min(other_file, row_id) AS other_file
FROM asked
WHERE (cause <> 'reused_id' OR (n_struck >= 3 AND 3 * n_struck > n_in_file))
    AND NOT (cause = 'left_behind' AND is_rejected)
    AND excluded IS NULL
GROUP BY 1, 2, 3, 4
