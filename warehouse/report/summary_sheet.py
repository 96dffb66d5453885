"""The rows of the sheet that the workbook opens on."""

import polars as pl

from contracts.published.fields import SERIES_NAMES, worst_status

_IS_APPROVED = pl.col("approval_id").is_not_null()


def series_summary(levels: pl.DataFrame, approvals: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """One row a series, from the published tables. `findings` are the most serious first, and have their `text`.

    A last row, without names, has the open findings that are about no series, such as a refused file.
    """
    figures = _to_state(levels).sort("level", maintain_order=True).group_by("series_key")
    series = (
        levels.group_by("series_key", maintain_order=True)
        .agg(pl.col(*SERIES_NAMES, "approval_id").first(), status=worst_status().cast(pl.String))
        .with_columns(is_approved=_IS_APPROVED)
        .join(approvals.select("approval_id", "review_by"), on="approval_id", how="left", maintain_order="left")
        .join(figures.first().pipe(_at, "lowest"), on="series_key", how="left", maintain_order="left")
        .join(figures.last().pipe(_at, "highest"), on="series_key", how="left", maintain_order="left")
    )
    attention = (
        findings.filter(pl.col("severity") != "info", ~pl.col("is_acknowledged"))
        .group_by("series_key", maintain_order=True)
        .agg(pl.col(*SERIES_NAMES, "text").first(), n_open=pl.len())
    )
    noted = series.join(attention.drop(SERIES_NAMES), on="series_key", how="left", maintain_order="left")
    others = attention.join(series, on="series_key", how="anti").sort("analyte", "method", "matrix", nulls_last=True)
    return pl.concat([noted, others], how="diagonal")


def _to_state(levels: pl.DataFrame) -> pl.DataFrame:
    """The approved U, or else the U of a lookup. On a log basis it is no ± figure, and is given as a factor."""

    def stated(suffix: str) -> pl.Expr:
        return pl.when(_IS_APPROVED).then(f"approved_u{suffix}").otherwise(f"curve_u{suffix}")

    is_linear = stated("_log").is_null()
    has_percent = (pl.col("basis") != "absolute") | pl.col("level").is_null()
    return levels.select(
        "series_key",
        "level",
        u=pl.when(is_linear).then(stated("")),
        u_pct=pl.when(is_linear & has_percent).then(stated("_pct")),
        factor=10 ** stated("_log"),
    )


def _at(figures: pl.DataFrame, end: str) -> pl.DataFrame:
    return figures.select("series_key", pl.exclude("series_key").name.prefix(f"{end}_"))
