-- The labels that have current rows, and when each was first seen.
-- Replaced rows count for the order, so that a correction does not change a series' unit or spelling.
WITH by_reading AS (
    SELECT label_id, reading_id, min(row_id) AS first_row, bool_or(standing = 'current') AS is_current
    FROM {rows}
    WHERE standing <> 'withdrawn'
    GROUP BY ALL
)

SELECT label_id, analyte, method, matrix, unit, min(delivery_id) AS delivery_id, arg_min(first_row, delivery_id) AS first_row
FROM by_reading
JOIN readings USING (reading_id)
JOIN labels USING (label_id)
GROUP BY ALL
HAVING bool_or(is_current)
