-- Control samples with a target, and the limits that a LIMS gives beside each result.

ALTER TABLE control_results ADD COLUMN target_value DOUBLE;
ALTER TABLE control_results ADD COLUMN detection_limit DOUBLE;
ALTER TABLE control_results ADD COLUMN quantification_limit DOUBLE;
ALTER TABLE recovery_runs ADD COLUMN is_control BOOLEAN;
