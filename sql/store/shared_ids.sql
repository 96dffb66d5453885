-- Two rows that count in different series, from different files, with one result_id, time and material or sample:
-- perhaps one result whose analyte was corrected, together with its value. Each row gets the doubt.
-- Where ids name samples, which analytes share, many of a series' ids are shared. So at most a quarter may be, or two.
WITH named AS NOT MATERIALIZED (
    SELECT *, hash(result_id, measured_at, {subject}) AS result
    FROM {rows}
    WHERE standing = 'current' AND result_id IS NOT NULL
),

shared AS MATERIALIZED (
    SELECT row_id, reading_id, label_id, sheet, row_number, measured_at, excluded, result
    FROM named
    SEMI JOIN (SELECT result FROM named GROUP BY ALL HAVING count(*) > 1) USING (result)
),

rare AS (
    SELECT label_id, 4 * n_shared <= n_named AS is_rare, n_named <= 2 AS is_short
    FROM (SELECT label_id, count(*) AS n_shared FROM shared GROUP BY ALL)
    JOIN (SELECT label_id, count(*) AS n_named FROM named GROUP BY ALL) USING (label_id)
),

twins AS MATERIALIZED (
    SELECT shared.*, file
    FROM shared
    JOIN rare USING (label_id)
    JOIN readings USING (reading_id)
    JOIN deliveries USING (delivery_id)
    WHERE (is_rare OR is_short) AND excluded IS NULL
    QUALIFY count(*) OVER (PARTITION BY result) = 2 AND bool_or(is_rare) OVER (PARTITION BY result)
)

SELECT
    own.label_id, own.measured_at::DATE AS day, 1 AS n, own.row_id, own.reading_id, own.file, own.sheet, own.row_number,
    other.file AS other_file
FROM twins AS own
JOIN twins AS other ON own.result = other.result AND own.reading_id <> other.reading_id AND own.label_id <> other.label_id
-- A file that holds one id under both names shows that they are two measurements.
WHERE NOT EXISTS (
    FROM twins AS one JOIN twins AS two USING (result, reading_id)
    WHERE one.label_id = own.label_id AND two.label_id = other.label_id
)
