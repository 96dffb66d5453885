-- The labels that have current rows, when each was first seen, and a checksum of which rows those are.
-- Replaced rows count for the order, so that a correction does not change a series' unit or spelling.
WITH by_reading AS (
    SELECT
        label_id,
        reading_id,
        min(row_id) AS first_row,
        count(*) FILTER (standing = 'current') AS n_rows,
        bit_xor(hash(row_id)) FILTER (standing = 'current') AS rows_key
    FROM {rows}
    WHERE standing <> 'withdrawn'
    GROUP BY ALL
)

SELECT
    label_id,
    analyte,
    method,
    matrix,
    unit,
    min(delivery_id) AS delivery_id,
    arg_min(first_row, delivery_id) AS first_row,
    sum(n_rows)::BIGINT AS n_rows,
    bit_xor(rows_key) AS rows_key
FROM by_reading
JOIN readings USING (reading_id)
JOIN labels USING (label_id)
GROUP BY ALL
HAVING sum(n_rows) > 0
