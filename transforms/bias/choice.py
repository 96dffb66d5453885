"""Which deviations count at a level, and which source of them gives its u(bias)."""

import polars as pl

from transforms.bias.constant_noise import carried_up, is_noise_from_below
from transforms.bias.formulas import is_significant
from transforms.frame_types import Deviations, DeviationsAtLevels, LabSeries, LevelsWithConstantSd
from transforms.frame_types.bias import DEVIATIONS_AT_LEVELS
from transforms.levels import MINIMUMS, absolute, has_minimum, in_range, is_near, minimum_count
from transforms.qc_data.series import rule_is_on, with_settings

GROUP = ["level_id", "source"]
_SETTINGS = sorted(set(MINIMUMS.values()))
_PLACE = (
    "level_id",
    "series_id",
    "level",
    "origin",
    "basis",
    "scale",
    "range_from",
    "range_to",
    "is_last",
    "constant_sd",
)


def are_enough(among: pl.Expr | None = None) -> pl.Expr:
    """Whether a source's deviations, or those `among` them, meet its minimum. A CRM counts its days."""
    counted = pl.lit(True) if among is None else among
    day = pl.col("measured_at").dt.date()
    crm_days = (pl.col("n_days") * counted).sum()
    days = pl.when(counted).then(day).drop_nulls().n_unique()
    is_crm = pl.col("source").first() == "crm"
    return (
        pl.when(is_crm)
        .then(crm_days >= pl.col("minimum").first())
        .otherwise(has_minimum((pl.col("n") * counted).sum(), days))
    )


def in_terms_of_level() -> list[pl.Expr]:
    """Convert `b`, `u_ref` and `s_mean` to amounts at the level, by their percentages unless `is_absolute`."""
    return [
        pl.when("is_absolute").then(pl.coalesce(name, scaled)).otherwise(scaled).alias(name)
        for name in ("b", "u_ref", "s_mean")
        for scaled in [absolute(pl.col(f"{name}_pct"))]
    ]


def evidence_at_levels(levels: LevelsWithConstantSd, found: Deviations, series: LabSeries) -> DeviationsAtLevels:
    """Choose the deviations that count at each level, and convert them to amounts at that level.

    A level takes a source's evidence within a factor of 3 when that alone meets the minimum, else all of it. A range
    takes the evidence in it, and borrows from the other ranges only when it has none at all.
    """
    found = (
        with_settings(found, series, *_SETTINGS, "basis", "bias_source")
        .filter(pl.col("b_pct").is_not_null() | (pl.col("basis") == "absolute"))
        .with_columns(minimum=minimum_count(), series_basis="basis", b_measured="b", u_ref_measured="u_ref")
        .drop(*_SETTINGS, "basis")
    )
    reference, level, is_range = pl.col("reference"), pl.col("level"), pl.col("origin") == "range"
    belongs = pl.when(is_range).then(in_range(reference) | reference.is_null()).otherwise(is_near(reference, level))
    rows = levels.select(_PLACE).join(found, on="series_id").with_columns(is_near=belongs.fill_null(False))
    sources = rows.group_by(GROUP).agg(
        pl.col("series_id", "origin").first(),
        any_near=pl.col("is_near").any(),
        all_near=pl.col("is_near").all(),
        enough_near=are_enough(pl.col("is_near")),
    )
    is_local = (
        pl.when(is_range)
        .then(pl.col("any_near").any().over("level_id"))
        .otherwise(pl.col("enough_near") & (pl.col("all_near") | rule_is_on(series, "near_evidence")))
    )
    sources = sources.select(*GROUP, is_local=is_local, is_narrowed=is_local & ~is_range & ~pl.col("all_near"))
    is_absolute = (pl.col("basis") == "absolute") & (pl.col("is_local") | (pl.col("series_basis") == "absolute"))
    return (
        rows.join(sources, on=GROUP, how="left", maintain_order="left")
        .filter(pl.col("is_near") | ~pl.col("is_local"))
        .with_columns(is_absolute=is_absolute)
        .with_columns(in_terms_of_level())
        .pipe(carried_up, GROUP)
        .pipe(DEVIATIONS_AT_LEVELS.only)
    )


def select_source(sources: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """Add `is_selected`: the source that the settings name, or else the largest u(bias) among those that compete.

    A source competes when it meets its minimum, when its bias is significant, or when none meets its minimum.
    Two or three results can agree by chance, so for this their SD counts as at least u(Rw).
    """
    meets = pl.col("meets_minimum")
    s_mean = pl.max_horizontal("s_mean_bias", pl.col("u_rw") / pl.col("n").sqrt())
    is_plain = pl.col("is_significant") & is_significant(pl.col("mean_bias"), s_mean, pl.col("u_reference"))
    shows_bias = is_plain.fill_null(False) & rule_is_on(series, "significant_source")
    return (
        with_settings(sources, series, "bias_source")
        .with_columns(
            is_set_aside=is_noise_from_below() & pl.col("is_local").any().over("level_id"),
            has_rival=meets.any().over("level_id"),
        )
        .with_columns(competes=meets | shows_bias | ~pl.col("has_rival"))
        .sort("level_id", "is_set_aside", ~pl.col("competes"), -pl.col("u_bias"), "source")
        .with_columns(
            is_selected=pl.when(pl.col("bias_source") == "largest")
            .then(pl.col("level_id").is_first_distinct())
            .otherwise(pl.col("source") == pl.col("bias_source"))
        )
    )
