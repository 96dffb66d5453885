"""The concentrations at which a series' uncertainty is stated."""

from typing import Any

import polars as pl

from transforms.formulas import is_clear_of_zero
from transforms.precision.duplicates import pooled
from transforms.qc_data.series import with_settings

NEAR_FACTOR = 3
MAX_BINS = 5
MIN_PAIRS_A_BIN = 15
NOMINAL_LEVEL = 100.0

PLACE = ["level_id", "series_id", "level", "material", "range_from", "range_to"]
LEVEL = [*PLACE, "origin", "basis", "scale", "is_clear", "is_last"]
_SCHEMA: dict[str, Any] = {
    "series_id": pl.Int32, "origin": pl.String, "level": pl.Float64, "is_clear": pl.Boolean, "material": pl.String,
    "material_key": pl.Categorical, "range_from": pl.Float64, "range_to": pl.Float64, "is_last": pl.Boolean,
    "range_basis": pl.String,
}  # fmt: skip


def in_range(concentration: pl.Expr) -> pl.Expr:
    """from ≤ c < to; the last range is closed."""
    end = pl.col("range_to")
    is_below_end = end.is_null() | (concentration < end) | (pl.col("is_last") & (concentration == end))
    return (concentration >= pl.col("range_from")) & is_below_end


def is_near(concentration: pl.Expr, level: pl.Expr) -> pl.Expr:
    return concentration.is_between(level / NEAR_FACTOR, level * NEAR_FACTOR)


def relative(quantity: pl.Expr) -> pl.Expr:
    """An absolute figure in percent of its level; null for a level that is not clearly above zero."""
    return pl.when("is_clear").then(100 * quantity / pl.col("scale"))


def absolute(quantity_pct: pl.Expr) -> pl.Expr:
    return quantity_pct * pl.col("scale") / 100


def find_levels(series: pl.DataFrame, materials: pl.DataFrame, pairs: pl.DataFrame, bias: pl.DataFrame) -> pl.DataFrame:
    """One row a level: the series' ranges, else its control materials, bins of duplicates, or its bias evidence.

    Figures are worked out in absolute terms at `scale`. A series whose evidence names no concentration has a level
    of null and a nominal scale, so that only its percentages mean anything.
    """
    materials = materials.drop_nulls("level")
    references = bias.group_by("series_id").agg(level=pl.col("reference").median())
    sources = {
        "range": _ranges(series, materials, pairs, bias),
        "control": materials.select("series_id", "level", "is_clear", "material", "material_key"),
        "duplicates": _bins(pairs),
        "bias": references.with_columns(is_clear=pl.col("level").is_null() | (pl.col("level") > 0)),
        "none": series.select("series_id", is_clear=True),
    }
    levels = pl.DataFrame(schema=_SCHEMA)
    for origin, found in sources.items():
        new = found.join(levels, on="series_id", how="anti").with_columns(origin=pl.lit(origin))
        levels = pl.concat([levels, new], how="diagonal_relaxed")
    return (
        with_settings(levels, series, "basis", "candidates")
        .filter(pl.col("candidates").is_null())
        .sort("series_id", "range_from", "level", "material")
        .with_columns(
            level_id=pl.int_range(pl.len()),
            basis=pl.coalesce("range_basis", "basis"),
            scale=pl.col("level").abs().fill_null(NOMINAL_LEVEL),
        )
        .drop("range_basis", "candidates")
    )


def _centre_of_pairs(centre: pl.Expr) -> list[pl.Expr]:
    is_clear = is_clear_of_zero(centre, pooled(pl.col("d")), pl.col("smallest").min())
    return [centre.alias("level"), is_clear.alias("is_clear")]


def _bins(pairs: pl.DataFrame) -> pl.DataFrame:
    """Up to five bins of equal count, of at least 15 pairs. A bin's level is its median."""
    n_bins = (pl.len() // MIN_PAIRS_A_BIN).clip(1, MAX_BINS)
    return (
        pairs.sort("series_id", "c", "d")
        .with_columns(bin=(pl.int_range(pl.len()) * n_bins // pl.len()).over("series_id"))
        .group_by("series_id", "bin")
        .agg(_centre_of_pairs(pl.col("c").median()))
        .group_by("series_id", "level")
        .agg(pl.col("is_clear").all())
    )


def _ranges(series: pl.DataFrame, materials: pl.DataFrame, pairs: pl.DataFrame, bias: pl.DataFrame) -> pl.DataFrame:
    """A range's level is the mean of the evidence in it: controls, else pairs, else references, else its middle."""
    start, end = pl.col("range_from"), pl.col("range_to")
    ranges = (
        series.select("series_id", "ranges")
        .explode("ranges")
        .drop_nulls("ranges")
        .unnest("ranges")
        .select(
            "series_id",
            range_from="start",
            range_to=pl.when(pl.col("to").is_finite()).then("to"),
            range_basis="basis",
            is_last=pl.col("start") == pl.col("start").max().over("series_id"),
        )
    )
    key = ["series_id", "range_from"]

    def inside(evidence: pl.DataFrame, concentration: str) -> pl.dataframe.group_by.GroupBy:
        return ranges.join(evidence, on="series_id").filter(in_range(pl.col(concentration))).group_by(key)

    is_positive = (pl.col("level") > 0).alias("is_clear")
    centres = pl.concat(
        [
            inside(materials, "level").agg(pl.col("level").mean(), pl.col("is_clear").any()),
            inside(pairs, "c").agg(_centre_of_pairs(pl.col("c").mean())),
            inside(bias, "reference").agg(level=pl.col("reference").mean()).with_columns(is_positive),
            ranges.select(*key, level=(start + end.fill_null(start)) / 2).with_columns(is_positive),
        ]
    )
    return ranges.join(centres.unique(key, keep="first"), on=key)
