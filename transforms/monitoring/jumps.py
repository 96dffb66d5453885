"""Levels whose U has lately changed sharply from one nightly run to the next, and has not come back."""

from datetime import date, timedelta

import polars as pl

from transforms.formulas import ratio
from transforms.monitoring.history import PLACE

JUMP = 1.5
"""U jumps when it becomes this many times as large, or as small."""
STANDS = timedelta(days=7)
"""How long a jump is reported."""
_IS_A_PERSON_S_DOING = pl.col("cause").str.contains(r"^((decision|setting)(, )?)+(model)?$").fill_null(False)
"""Nothing but a setting or a decision has changed, so the change of U was asked for."""
_FACTOR = 1 + pl.col("change_pct") / 100
IS_SHARP = ~_FACTOR.is_between(1 / JUMP, JUMP, closed="none")
"""Whether a row of `figure_history` changed U enough to be a jump."""


def find_jumps(figures: pl.DataFrame, runs: pl.DataFrame, day: date) -> pl.DataFrame:
    """One row a series: the current figure of the level that moved most, with what it was `before`, and on what `day`.

    `figures` are the newest rows of `figure_history`. `runs` has each publication's `run_id`, `today` and `as_of`.
    U is compared in percent where it has a percentage. A fall that only undoes an earlier rise is no jump.
    """
    factor, u = pl.col("factor"), pl.coalesce("expanded_u_pct", "expanded_u")
    figures = figures.drop_nulls("run_id").sort("run_id")
    steps = (
        figures.filter(IS_SHARP)
        .with_columns(factor=_FACTOR)
        .join(_with_days(runs), on="run_id", maintain_order="left")
        .with_columns(before=ratio(u, factor), was_relative=pl.col("expanded_u_pct").is_not_null())
        .with_columns(before_a_rise=pl.when(factor > 1).then("before").cum_min().forward_fill().over(PLACE))
        .remove(factor < 1, u * JUMP > pl.col("before_a_rise"))
        .filter(~pl.col("is_detour"), ~_IS_A_PERSON_S_DOING, pl.col("day") >= day - STANDS)
        .select(*PLACE, "day", "before", "was_relative", "component", is_rise=factor > 1, unit_then="unit")
    )
    current = figures.unique(PLACE, keep="last").drop("component")
    return (
        current.join(steps, on=PLACE)
        .filter(pl.col("was_relative") == pl.col("expanded_u_pct").is_not_null(), pl.col("unit") == pl.col("unit_then"))
        .with_columns(factor=pl.when("is_rise").then(ratio(u, pl.col("before"))).otherwise(ratio(pl.col("before"), u)))
        .filter(factor >= JUMP)
        .sort("day", "factor", "place")
        .unique("series_key", keep="last")
        .with_columns(last_day=pl.col("day") + STANDS)
    )


def _with_days(runs: pl.DataFrame) -> pl.DataFrame:
    """Each nightly run's `day`, and `is_detour` for a look back with --as-of and for the run after it.

    Both change U, though nothing has happened in the lab.
    """
    day = pl.coalesce("as_of", "today")
    looks_back = pl.col("as_of").is_not_null() & (day < day.cum_max())
    return runs.sort("run_id").select("run_id", day=day, is_detour=looks_back | looks_back.shift(fill_value=False))
