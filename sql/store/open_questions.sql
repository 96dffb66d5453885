-- The questions about rows that were open when a run ended, or that are open now if $run_id is empty.
SELECT kind, row_id, cause, arg_max_null(delivery_id, run_id) AS delivery_id
FROM row_questions
WHERE run_id <= coalesce($run_id, run_id)
GROUP BY ALL
HAVING arg_max_null(row_questions.delivery_id, run_id) IS NOT NULL
