-- Rows for figure_history, from a publication's uncertainty_history and changes, for the runs after $after_run.
-- A level is known by its material, else its range, else its rank, as in transforms/monitoring/history.py.
-- u_extra is published only for the figures that still stand.
WITH published AS (
    SELECT history.*, published.u_extra, published.u_extra_pct
    FROM published_history AS history
    LEFT JOIN published_figures AS published
        ON (published.analyte, published.method, published.matrix) = (history.analyte, history.method, history.matrix)
        AND published.material IS NOT DISTINCT FROM history.material
        AND published.range_from IS NOT DISTINCT FROM history.range_from
        AND coalesce(abs(published.level - history.level) <= 1e-8 * abs(history.level), history.level IS NULL)
        AND history.valid_to IS NULL
    WHERE history.run_id IS NOT NULL
),

ranked AS (
    SELECT own.series_key, own.valid_from, own.level, count(other.level) AS rank
    FROM (SELECT DISTINCT series_key, valid_from, level FROM published WHERE material IS NULL AND range_from IS NULL) AS own
    JOIN published AS other
        ON other.series_key = own.series_key AND other.level <= own.level AND other.valid_from <= own.valid_from
        AND own.valid_from < coalesce(other.valid_to, 'infinity')
    GROUP BY ALL
),

placed AS (
    SELECT published.*, coalesce('material ' || lower(material), 'range ' || range_from, 'level ' || coalesce(rank, 0)) AS place
    FROM published
    LEFT JOIN ranked USING (series_key, valid_from, level)
),

withdrawn AS (
    SELECT
        series_key, place, analyte, method, matrix, unit, material, approach, model, level, range_from, range_to,
        valid_to AS valid_from, 'withdrawn' AS status, published_runs.run_id
    FROM (
        FROM placed
        QUALIFY valid_to IS DISTINCT FROM lead(valid_from) OVER (PARTITION BY series_key, place ORDER BY valid_from)
    ) AS ended
    ASOF JOIN published_runs ON ended.valid_to >= published_runs.started_at
),

figures AS (
    SELECT * EXCLUDE (valid_to, is_reconstructed) FROM placed
    UNION ALL BY NAME
    FROM withdrawn
)

SELECT figures.*, previous_u, previous_u_pct, change_pct, component, component_before, component_after, cause
FROM figures
LEFT JOIN published_changes AS changes
    ON (changes.run_id, changes.analyte, changes.method, changes.matrix)
        = (figures.run_id, figures.analyte, figures.method, figures.matrix)
    AND changes.material IS NOT DISTINCT FROM figures.material
    AND changes.range_from IS NOT DISTINCT FROM figures.range_from
    AND changes.level IS NOT DISTINCT FROM figures.level
    AND changes.expanded_u IS NOT DISTINCT FROM figures.expanded_u
WHERE figures.run_id > $after_run
ORDER BY figures.series_key
