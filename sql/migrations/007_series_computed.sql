-- A run works out only the series whose rows, settings or dates have changed.

ALTER TABLE runs ADD COLUMN series_computed BIGINT;
