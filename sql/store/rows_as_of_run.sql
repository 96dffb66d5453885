-- A kind's rows, with the standing that each had when a past run ended.
(
    SELECT rows.* REPLACE (coalesce(past.standing, 'current') AS standing)
    FROM {kind} AS rows
    LEFT JOIN (
        SELECT row_id, arg_max(standing, run_id) AS standing
        FROM standing_changes
        WHERE kind = '{kind}' AND run_id <= {run_id}
        GROUP BY ALL
    ) AS past USING (row_id)
    WHERE reading_id IN (SELECT reading_id FROM readings WHERE run_id <= {run_id})
)
