"""The uncertainty at a PT result, as it would be without that result's round.

A failed result widens u(bias), and would then pass a test against the U that it has widened.
"""

import polars as pl

from transforms.bias.formulas import from_several
from transforms.formulas import rms
from transforms.frame_types import Biases, DeviationsAtLevels, StatedUncertainty, ZScores

_ROUND = ["series_id", "round"]


def u_c_without_own_round(
    scores: ZScores, uncertainty: StatedUncertainty, at_levels: DeviationsAtLevels, biases: Biases
) -> pl.DataFrame:
    """`row_id` and `u_c_without`, for the results of the series whose figure rests on PT results.

    It is Nordtest's u_c at each level, joined by straight lines. It is constant below the lowest level, and above
    the highest too unless the basis is relative.
    """
    holds_pt = (pl.col("approach") == "calibrated") | (
        (pl.col("approach") == "nordtest") & (pl.col("bias_source") == "pt")
    )
    levels = uncertainty.drop_nulls(["u_c", "u_rw", "level"]).filter(holds_pt.any().over("series_id"))
    levels = levels.select("series_id", "level_id", "level", "basis", "u_rw", "u_extra")
    rounds = scores.select(_ROUND).unique().join(levels, on="series_id")
    figures = rounds.join(_u_bias_without(rounds, at_levels, biases), on=["level_id", "round"], how="left")
    u_c = pl.sum_horizontal(pl.col("u_rw", "u_bias", "u_extra").pow(2)).sqrt()
    return _at_value(scores.select(*_ROUND, "row_id", "value").join(figures.with_columns(u_c=u_c), on=_ROUND))


def _u_bias_without(rounds: pl.DataFrame, at_levels: DeviationsAtLevels, biases: Biases) -> pl.DataFrame:
    """For each level and round, the largest of the other rounds' u(bias) and that of a source that could be chosen."""
    rounds, is_pt = rounds.select("level_id", "round"), pl.col("source") == "pt"
    of_other_rounds = (
        rounds.join(at_levels.filter(is_pt).select("level_id", "name", "b", "u_ref"), on="level_id")
        .filter(pl.col("name") != pl.col("round"))
        .group_by("level_id", "round")
        .agg(u_bias=from_several(rms(pl.col("b")), pl.col("u_ref").mean().fill_null(0)))
        .join(biases.filter(is_pt, "is_selected"), on="level_id", how="semi")
    )
    competes = (pl.col("bias_source") == "largest") & pl.col("competes") & ~pl.col("is_set_aside")
    other_sources = biases.filter(~is_pt, pl.col("is_selected") | competes).select("level_id", "u_bias")
    both = pl.concat([of_other_rounds, rounds.join(other_sources, on="level_id")])
    return both.group_by("level_id", "round").agg(pl.col("u_bias").max())


def _at_value(rows: pl.DataFrame) -> pl.DataFrame:
    """Interpolate u_c at each PT result's value, from rows that give it for each result and level."""
    value, level, u_c = pl.col("value"), pl.col("level"), pl.col("u_c")
    low, high, u_low, u_high = pl.col("low"), pl.col("high"), pl.col("u_low"), pl.col("u_high")
    around = (
        rows.sort("level")
        .group_by("row_id")
        .agg(
            pl.col("value", "basis").first(),
            low=level.filter(level <= value).last(),
            u_low=u_c.filter(level <= value).last(),
            high=level.filter(level > value).first(),
            u_high=u_c.filter(level > value).first(),
        )
    )
    between = u_low + (u_high - u_low) * (value - low) / (high - low)
    in_proportion = pl.when(pl.col("basis") == "relative", low > 0).then(u_low * value / low)
    return around.select("row_id", u_c_without=pl.coalesce(between, u_high, in_proportion, u_low))
