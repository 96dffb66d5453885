"""A series' dated results, for a person to look through and choose from."""

from typing import Any

from transforms.decisions.results import DATED_KINDS, Measurement
from warehouse.results.lookup import PublishedSeries

MOST_OF_A_KIND = 20_000
_IN_THE_WINDOW = "coalesce(unused_reason, '') NOT IN ('outside_window', 'before_valid_from', 'after_as_of')"
_NEWEST = "ORDER BY measured_at DESC, file, row_number DESC"
_SHOWN = ("lot", "run", "value", "is_used", "unused_reason", "excluded", "is_outlier", "file", "sheet", "row_number")


def dated_results(series: PublishedSeries) -> dict[str, list[dict[str, Any]]]:
    """By kind, oldest first: the newest of those in the window, used or not."""
    return {
        kind: [_shown(kind, row, series.unit) for row in reversed(series.rows(kind, rest))]
        for kind in series.present(DATED_KINDS)
        for rest in [f"AND {_IN_THE_WINDOW} AND measured_at IS NOT NULL {_NEWEST} LIMIT {MOST_OF_A_KIND}"]
    }


def _shown(kind: str, row: dict[str, Any], unit: str) -> dict[str, Any]:
    one = Measurement.of(kind, row | {"row_id": 0})
    known_by = {"kind": kind, "measured_at": one.measured_at, "subject": one.subject, "text": one.text(unit)}
    return known_by | {name: row.get(name) for name in ("result_id", "instrument", *_SHOWN)}
