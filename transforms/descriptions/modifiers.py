"""Columns that change another: fraction, level, status and limits. `contracts.settings.sources` says what each does."""

import polars as pl

from transforms.cells.text import NOTHING, as_text, is_reason
from transforms.cells.units import conversion_factor
from transforms.cells.words import cells_that_say, says

_NO_FRACTION = [*NOTHING, "n", "."]
_LIMITS = ("reporting_limit", "detection_limit", "quantification_limit")


def with_modifiers(cells: pl.DataFrame, kind: str) -> pl.DataFrame:
    def own(name: str) -> pl.Expr:
        return as_text(pl.col(name)) if name in cells.columns else pl.lit(None, pl.String)

    if "fraction" in cells.columns:
        matrix = pl.concat_str(own("matrix"), _fraction(cells["fraction"]), separator=", ", ignore_nulls=True)
        cells = cells.with_columns(matrix=matrix)
    if "level" in cells.columns and kind == "control_results":
        level = own("level").str.replace(r"^(\d+)[.,]0*$|^(\d*[.,]\d*?)0+$", "${1}${2}")  # 2.00 and 2 are one level
        cells = cells.with_columns(material=pl.coalesce(own("material") + " " + level, own("material")))
    if "status" in cells.columns and (rejected := cells_that_say(cells["status"], "rejected")):
        given = pl.when(is_reason(own("excluded"))).then(own("excluded"))
        by_status = pl.when(pl.col("status").is_in(rejected)).then(pl.lit("status: ") + own("status"))
        cells = cells.with_columns(excluded=pl.coalesce(given, by_status))
    if {"limit_unit", "unit"} <= set(cells.columns):
        cells = _without_limits_in_other_units(cells)
    if "reporting_limit" in cells.columns and "quantification_limit" not in cells.columns:
        cells = cells.with_columns(quantification_limit="reporting_limit")
    return cells


def _fraction(cells: pl.Series) -> pl.Expr:
    usual = {cell: said for cell in cells.drop_nulls().unique() if (said := says(cell)) in ("total", "dissolved")}
    text = as_text(pl.col("fraction").replace(usual))
    return pl.when(~text.str.to_lowercase().is_in(_NO_FRACTION)).then(text)


def _without_limits_in_other_units(cells: pl.DataFrame) -> pl.DataFrame:
    both = cells.select("limit_unit", "unit").unique().drop_nulls().rows()
    others = [f"{one}\0{other}" for one, other in both if one.strip() and conversion_factor(one, other) != 1]
    is_other = pl.concat_str("limit_unit", "unit", separator="\0").is_in(others).fill_null(False)
    return cells.with_columns(pl.when(~is_other).then(name) for name in _LIMITS if name in cells.columns)
