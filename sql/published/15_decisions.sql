CREATE VIEW decisions_in_force AS
SELECT
    analyte, method, matrix, unit, decision_id, action, decided_at, decided_on, decided_by, reason, run_id, kind,
    measured_at, result_id, subject, value, code, message, series_key
FROM decisions
WHERE action <> 'undo' AND decision_id NOT IN (SELECT ends_decision_id FROM decisions WHERE ends_decision_id IS NOT NULL);

COMMENT ON VIEW decisions_in_force IS 'One row per decision that has been neither undone nor replaced.';
