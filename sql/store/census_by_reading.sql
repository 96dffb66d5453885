-- One kind's part of the census, from the rows after a given one: a row for each label of each reading.
SELECT
    '{kind}' AS kind,
    label_id,
    reading_id,
    min(row_id) AS first_row,
    max(row_id) AS last_row,
    count(*) FILTER (standing = 'current') AS n_rows,
    bit_xor(hash(row_id)) FILTER (standing = 'current') AS rows_key
FROM {rows}
WHERE standing <> 'withdrawn' AND row_id > {after}
GROUP BY ALL
