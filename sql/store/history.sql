-- The figures that were published or reconstructed, and this run's, each with the time that it ended.
-- A row's end is known only if `chosen` has its successor.
WITH counted AS NOT MATERIALIZED (
    FROM figure_history
    WHERE run_id IS NULL OR run_id = $run_id OR run_id IN (SELECT run_id FROM publications)
),

chosen AS ({chosen})

SELECT
    *,
    run_id IS NULL AS is_reconstructed,
    valid_from AS changed_at,
    least(
        lead(valid_from) OVER (PARTITION BY series_key, place ORDER BY valid_from, run_id),
        CASE WHEN run_id IS NULL THEN $first_published::TIMESTAMP END
    ) AS valid_to
FROM chosen
ORDER BY series_key, valid_from, range_from, level
