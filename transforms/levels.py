"""The concentrations at which a series' uncertainty is stated."""

from typing import Any

import polars as pl

from transforms.formulas import is_clear_of_zero, pooled, rms
from transforms.frame_types import Deviations, LabSeries, Levels, Materials, Pairs
from transforms.frame_types.levels import LEVEL_COLUMNS, PLACE_COLUMNS
from transforms.qc_data.series import rule_is_on, with_settings

NEAR_FACTOR = 3
MAX_BINS = 5
MIN_PAIRS_A_BIN = 15
NOMINAL_LEVEL = 100.0
BAND = 10
"""Evidence far outside the other levels adds one level for each factor of this size in concentration."""
ADDED = "added"
MINIMUMS = {"crm": "min_crm_runs", "pt": "min_pt_results", "recovery": "min_recoveries", "control": "min_recoveries"}

PLACE = [column.name for column in PLACE_COLUMNS]
LEVEL = [column.name for column in LEVEL_COLUMNS]
_SCHEMA: dict[str, Any] = {
    "series_id": pl.Int32, "origin": pl.String, "level": pl.Float64, "is_clear": pl.Boolean, "material": pl.String,
    "material_key": pl.Categorical, "range_from": pl.Float64, "range_to": pl.Float64, "is_last": pl.Boolean,
    "range_basis": pl.String, "lowest_evidence": pl.Float64, "highest_evidence": pl.Float64,
}  # fmt: skip


def in_range(concentration: pl.Expr) -> pl.Expr:
    """Whether a concentration lies in the row's range: from ≤ c < to. The last range includes its upper end."""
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


def find_levels(series: LabSeries, materials: Materials, pairs: Pairs, bias: Deviations) -> Levels:
    """Find each series' levels: its ranges, else its control materials, else bins of its pairs, else its references.

    Enough evidence far outside those levels adds further ones. A series whose evidence names no concentration has one
    level of null, so that only its percentages mean anything.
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
    added = _added_levels(levels.filter(rule_is_on(series, "added_levels")), pairs, bias, series)
    return (
        with_settings(pl.concat([levels, added], how="diagonal_relaxed"), series, "basis", "candidates")
        .filter(pl.col("candidates").is_null())
        .sort("series_id", "range_from", "level", "material")
        .with_columns(
            level_id=pl.int_range(pl.len()),
            basis=pl.coalesce("range_basis", "basis"),
            scale=pl.col("level").abs().fill_null(NOMINAL_LEVEL),
        )
        .drop("range_basis", "candidates")
    )


def minimum_count() -> pl.Expr:
    """The number of results that each row's source of bias needs, from the settings."""
    return pl.coalesce(pl.when(pl.col("source") == source).then(name) for source, name in MINIMUMS.items())


def has_minimum(n: pl.Expr, n_days: pl.Expr) -> pl.Expr:
    """Whether a source of bias has its `minimum` of results, from at least half as many days.

    A PT round may have several samples, and a spike often comes with its duplicate.
    """
    return (n >= pl.col("minimum").first()) & (2 * n_days >= pl.col("minimum").first())


def _added_levels(levels: pl.DataFrame, pairs: Pairs, bias: Deviations, series: LabSeries) -> pl.DataFrame:
    """Levels for the evidence that lies more than a factor of 3 outside the other levels.

    That evidence is divided into tenfold bands. A band gets a level, at its median, if one source meets its minimum
    there. The level has the `material_key` of the nearest control, and the SD of its own pairs or references.
    """
    c, level, key = pl.col("c"), pl.col("level"), pl.col("material_key")
    ends = (
        levels.filter("is_clear", level > 0, pl.col("origin") != "range")
        .sort("level", "material")
        .group_by("series_id")
        .agg(
            pl.col("origin").first(), low=level.first() / NEAR_FACTOR, high=level.last() * NEAR_FACTOR,
            low_key=key.first(), high_key=key.last(),
        )
    )  # fmt: skip
    of_pairs = pairs.select(
        "series_id", "measured_at", c, source=pl.lit("pairs"), error_pct=100 * pl.col("d") / c / 2**0.5
    )
    of_references = bias.filter(pl.col("source").is_in(["pt", "recovery"])).select(
        "series_id", "measured_at", c="reference", source="source", error_pct="b_pct"
    )
    is_pairs, is_below, error = pl.col("source") == "pairs", c < pl.col("low"), pl.col("error_pct")
    band = (
        pl.when(is_below).then(-(pl.col("low") / c).log(BAND).ceil()).otherwise((c / pl.col("high")).log(BAND).ceil())
    )
    n_days = pl.col("measured_at").dt.date().n_unique()
    return (
        pl.concat([of_pairs, of_references])
        .join(ends, on="series_id")
        .filter(c > 0, is_below | (c > pl.col("high")), ~is_pairs | (pl.col("origin") == "control"))
        .pipe(with_settings, series, "min_pairs", *set(MINIMUMS.values()))
        .with_columns(
            band=band,
            minimum=pl.coalesce(minimum_count(), "min_pairs"),
            material_key=pl.when(is_below).then("low_key").otherwise("high_key"),
        )
        .group_by("series_id", "band", "source")
        .agg(
            c, key.first(), rms_pct=rms(error), sd_pct=error.std(),
            is_enough=has_minimum(pl.len(), pl.when(is_pairs.first()).then(pl.len()).otherwise(n_days)),
        )
        .filter("is_enough", pl.col("rms_pct") > 0)
        .group_by("series_id", "band")
        .agg(
            key.first(), level=c.explode().median(), pairs_pct=pl.col("rms_pct").filter(is_pairs).max(),
            references_pct=pl.col("sd_pct").max(),
        )
        .select(
            "series_id", level, key, origin=pl.lit(ADDED), is_clear=True,
            s_local_pairs=pl.col("pairs_pct") * level / 100, s_local_references=pl.col("references_pct") * level / 100,
        )
    )  # fmt: skip


def _centre_of_pairs(centre: pl.Expr) -> list[pl.Expr]:
    is_clear = is_clear_of_zero(centre, pooled(pl.col("d")), pl.col("smallest").min())
    return [centre.alias("level"), is_clear.alias("is_clear")]


def _bins(pairs: Pairs) -> pl.DataFrame:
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


def _ranges(series: LabSeries, materials: Materials, pairs: Pairs, bias: Deviations) -> pl.DataFrame:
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
    concentrations = pl.concat(
        rows.select("series_id", c=name) for rows, name in ((materials, "level"), (pairs, "c"), (bias, "reference"))
    )
    extents = inside(concentrations, "c").agg(lowest_evidence=pl.col("c").min(), highest_evidence=pl.col("c").max())
    return ranges.join(centres.unique(key, keep="first"), on=key).join(extents, on=key, how="left")
