-- For each kind and label: when it was first seen, how many current rows it has, and a checksum of which those are.
-- Replaced rows count for the order, so that a correction does not change a series' unit or spelling.
WITH by_label AS (
    SELECT
        kind,
        label_id,
        min(delivery_id) AS delivery_id,
        arg_min(reading_id, delivery_id) AS reading_id,
        arg_min(first_row, delivery_id) AS first_row,
        max(last_row) AS last_row,
        sum(n_rows)::BIGINT AS n_rows,
        bit_xor(rows_key) AS rows_key
    FROM ({by_reading})
    JOIN readings USING (reading_id)
    GROUP BY ALL
)

SELECT *, (SELECT coalesce(max(run_id), 0) FROM standing_changes) AS last_change_run_id
FROM by_label
JOIN labels USING (label_id)
