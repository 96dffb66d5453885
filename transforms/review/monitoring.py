"""Findings that a figure may no longer be true."""

from collections.abc import Iterator

import polars as pl

from transforms.monitoring.coverage import SIGNIFICANCE
from transforms.review.finding import (
    finding,
    number,
    percent,
    place,
    quantity,
    word,
)


def review_monitoring(tables: dict[str, pl.DataFrame]) -> Iterator[pl.DataFrame]:
    evidence = pl.coalesce("expanded_u_low", "expanded_u")
    above = tables["uncertainty"].filter(
        pl.coalesce(evidence > pl.col("declared_u"), pl.col("low_pct") > pl.col("declared_u_pct"))
    )

    def shown(name: str) -> pl.Expr:
        return pl.coalesce(percent(f"{name}_pct", 3), quantity(name, 3))

    yield finding(
        above.sort(evidence / pl.col("declared_u")).unique("series_id", keep="last"), "above_declared",
        "at {}, U is {}, significantly above the declared {}. Find the cause, or state a larger figure with "
        "`incerta approve`, which records who approved it and why. Raising the declared figure also ends this.",
        place(), shown("expanded_u"), shown("declared_u"),
    )  # fmt: skip
    yield finding(
        tables["coverage"].filter(pl.col("p_value") < SIGNIFICANCE), "low_coverage",
        "only {} of {} {} results lay within the U published before they were measured. Look for a bias or a change "
        "in the method.",
        "n_covered", "n", word("source"), subject="source",
    )  # fmt: skip
    yield finding(
        tables["control_charts"].drop_nulls("shift_at"), "lasting_shift",
        "{} has been shifted by {} since {}, which makes its SD {} % larger. Find the cause; then name the new lot, "
        "exclude the runs, or set valid_from.",
        "material", quantity("shift", 3), pl.col("shift_at").dt.date(), number("inflation_pct", 2),
        subject="material",
    )  # fmt: skip
