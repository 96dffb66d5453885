"""What one more decision, or other settings, would do to a series' U.

It works from the published rows alone. So it keeps nothing, is quick in a lab of any size, and a run can go on beside
it. Doubts that come from the files, or from other series, are known only after a run.
"""

from datetime import date
from typing import Any

import polars as pl

from contracts.inputs import KINDS
from contracts.inputs.kind import LABEL_NAMES
from contracts.settings import Settings, parse_settings
from transforms.budget.evaluation import budget_labels, read_budget
from transforms.decisions.register import Register
from transforms.decisions.results import decide_rows
from transforms.isolation import estimate_apart
from transforms.qc_data.evidence import Moment, in_series_unit, mark_unused
from transforms.qc_data.lots import in_lots
from transforms.qc_data.series import catalogue
from warehouse.decisions.choosing import Choice
from warehouse.decisions.deciding import about_result
from warehouse.lab import Lab
from warehouse.publication.reader import records
from warehouse.results.lookup import PublishedSeries
from warehouse.settings_file import with_series_values

_LEVEL = ("level", "material", "range_from", "range_to", "basis", "approach", "curve_u", "curve_u_pct")


def try_out(
    lab: Lab, series: PublishedSeries, decision: tuple[str, Choice] | None = None, values: dict[str, Any] | None = None
) -> dict[str, list[dict[str, Any]]]:
    """The levels `before` and `after`. `decision` is an action and its result; `values` are series settings."""
    text = lab.settings_text()
    settings = parse_settings(with_series_values(text, series.names, values) if values else text)
    register = Register([], records(series.database, "FROM decisions"), settings.aliases)
    if decision:
        new = about_result(register, decision[0], series, decision[1])
        register.decisions.append(new | {"decision_id": len(register.decisions) + 1, "reason": ""})
    after = _levels(lab, series, settings, register)
    return {"before": [{name: row[name] for name in _LEVEL} for row in series.rows("uncertainty")], "after": after}


def _levels(lab: Lab, series: PublishedSeries, settings: Settings, register: Register) -> list[dict[str, Any]]:
    own = {row["budget"] for row in series.rows("budgets")}
    budgets = [read_budget(file, text) for file, text in lab.budget_texts().items() if file in own]
    label = series.names | {"unit": series.unit or None, "label_id": 0}
    census = pl.DataFrame(
        [label | {"kind": name} for name in KINDS], schema_overrides={"unit": pl.String, "label_id": pl.Int32}
    )
    known = catalogue(pl.concat([census, budget_labels(budgets)], how="diagonal_relaxed"), settings)
    rows = {name: in_series_unit(kind, _as_stored(series, name), known)[0] for name, kind in KINDS.items()}
    rows["control_results"] = in_lots(rows["control_results"])
    (run,) = records(series.database, "SELECT as_of FROM runs ORDER BY run_id DESC LIMIT 1")
    evidence = mark_unused(
        decide_rows(rows, known.series, register)[0], known.series, Moment(date.today(), run["as_of"])
    )
    levels = estimate_apart(evidence, known, budgets)[0].tables["uncertainty"]
    return levels.sort("level", "range_from").select(_LEVEL).to_dicts()


def _as_stored(series: PublishedSeries, kind: str) -> pl.DataFrame:
    """The published rows, without what decisions and the last run made of them."""
    rows: pl.DataFrame = series.frame(kind).sort("added_run_id", "file", "sheet", "row_number")
    rows = rows.filter(pl.col("unused_reason").ne_missing("superseded")).with_columns(
        row_id=pl.int_range(1, pl.len() + 1),
        excluded=pl.when(~pl.col("excluded").str.contains(r"^decision \d+: ")).then("excluded"),
        **dict.fromkeys(("reading_id", "delivery_id", "label_id"), pl.lit(0, pl.Int32)),
    )
    rows = rows.drop(*LABEL_NAMES, "series_id", "is_used", "unused_reason", "is_outlier", "file", "added_run_id")
    rows = rows.drop("series_key", strict=False)  # an older publication has none
    return rows.cast({"material": pl.Categorical}) if kind == "control_results" else rows
