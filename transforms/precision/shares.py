"""The SD that each kind of evidence gives at a level, with its degrees of freedom and its count."""

import polars as pl

from transforms.formulas import ratio
from transforms.frame_types import Deviations, Duplicates, LabSeries, Levels, Materials, Pairs, Profiles
from transforms.levels import ADDED, absolute, in_range, is_near
from transforms.precision.duplicates import CONDITIONS, estimate_pairs
from transforms.precision.profile import profile_at
from transforms.qc_data.series import rule_is_on, with_settings
from transforms.wording import worked

PAIR_REACH = 10
"""A pair's relative difference is used for levels up to this many times its own concentration."""
IS_RELATIVE = (pl.col("basis") == "relative") & pl.col("is_clear")
_IS_RANGE = pl.col("origin") == "range"
_LEVEL = pl.col("level")
_FIGURES = ["conditions", "s", "s_pct", "dof"]
_COUNTS = ["n_runs", "n_days"]


def pooled_sd(s: pl.Expr, dof: pl.Expr) -> pl.Expr:
    """√(Σνs²/Σν): several SDs of one quantity, each weighted by its degrees of freedom.

    The example is √((3 × 1 + 5 × 25)/8):

    >>> from transforms.example import calculate
    >>> calculate(pooled_sd, s=[1, 5], dof=[3, 5])
    4.0
    """
    return ((dof * s.pow(2)).sum() / dof.sum()).sqrt()


def independent_pairs(n: pl.Expr, n_days: pl.Expr) -> pl.Expr:
    """How many pairs count as independent: all repeatability pairs, but one intermediate pair a day.

    Intermediate pairs of one day share that day's error.
    """
    return pl.when(pl.col("conditions") == "intermediate").then(n_days).otherwise(n)


def control_shares(levels: Levels, materials: Materials) -> pl.DataFrame:
    """s_I at each level: that of its material, or the pooled s_I of the materials in a range.

    An added level takes that of the nearest material, carried over by `_carried_sd`.
    """
    usable = materials.filter(pl.col("s_intermediate") > 0).select(
        "series_id", "material_key", "s_intermediate", "s_intermediate_pct", "s_repeatability", "s_between_run", "dof",
        "df_between", "n_days", "step", "estimator", mean="level",
    )  # fmt: skip
    members = pl.concat(
        [
            levels.join(usable, on=["series_id", "material_key"]),
            levels.filter(_IS_RANGE).join(usable.drop("material_key"), on="series_id").filter(in_range(pl.col("mean"))),
        ]
    )
    s = (
        pl.when(pl.col("origin") == ADDED).then(_carried_sd())
        .when(_IS_RANGE & IS_RELATIVE).then(absolute(pl.col("s_intermediate_pct")))
        .otherwise("s_intermediate")
    )  # fmt: skip
    is_added_above = (pl.col("origin") == ADDED) & (pl.col("mean") < _LEVEL)
    return (
        members.with_columns(s=s)
        .drop_nulls("s")
        .group_by("level_id")
        .agg(
            s_control=pooled_sd(pl.col("s"), pl.col("dof")),
            dof_control=pl.col("dof").sum(),
            n_control=pl.min_horizontal((pl.col("df_between") + 1).sum(), pl.col("n_days").max()).cast(pl.Int64),
            control_step=pl.col("step").filter(pl.col("origin") != ADDED).max(),
            is_censored_fit=(pl.col("estimator") == "censored_fit").any(),
            carried_repeatability=(pl.col("s_repeatability") * pl.col("s") / pl.col("s_intermediate"))
            .filter(is_added_above)
            .first(),
        )
    )


def _carried_sd() -> pl.Expr:
    """A control's s_I at a level outside the controls. Upwards it is carried in percent, by LNE's rule.

    Downwards, percent would miss the noise that does not shrink with concentration. There it is the scatter that the
    level's own evidence shows, kept between the control's relative and absolute SD. Pairs show only repeatability, so
    where the control varies more between runs than within them, theirs is scaled up alike.
    """
    s, in_percent = pl.col("s_intermediate"), pl.col("s_intermediate") * _LEVEL / pl.col("mean")
    between_to_within = ratio(pl.col("s_between_run"), pl.col("s_repeatability")).fill_null(1).clip(lower_bound=1)
    local = pl.coalesce(pl.col("s_local_pairs") * between_to_within, "s_local_references")
    return (
        pl.when(pl.col("basis") == "absolute").then(s)
        .when(pl.col("mean") < _LEVEL).then(in_percent)
        .otherwise(pl.min_horizontal(s, pl.max_horizontal(in_percent, local)))
    )  # fmt: skip


def recovery_shares(levels: Levels, deviations: Deviations, series: LabSeries, source: str) -> pl.DataFrame:
    """The relative SD of a source's recoveries, as an amount at each level.

    Only the recoveries near the level are used if they span enough days. Otherwise all are.
    """
    day, recovery = pl.col("measured_at").dt.date(), 100 + pl.col("b_pct")
    reference = pl.col("reference")
    belongs = pl.when(_IS_RANGE).then(in_range(reference)).otherwise(is_near(reference, _LEVEL)).fill_null(False)
    is_local = day.filter("belongs").n_unique().over("level_id") >= pl.col("min_control_runs")
    return (
        with_settings(levels.filter("is_clear"), series, "min_control_runs")
        .join(
            deviations.filter(pl.col("source") == source).select("series_id", reference, "measured_at", "b_pct"),
            on="series_id",
        )
        .drop_nulls("b_pct")
        .with_columns(belongs=belongs)
        .filter(pl.col("belongs") | ~is_local)
        .group_by("level_id")
        .agg(
            s=pl.col("scale").first() * ratio(recovery.std(), recovery.mean()),
            dof=day.n_unique() - 1.0,
            n=day.n_unique(),
        )
        .filter(pl.col("s") > 0, pl.col("dof") > 0)
    )


def duplicate_shares(
    levels: Levels, pairs: Pairs, duplicates: Duplicates, profiles: Profiles, series: LabSeries
) -> pl.DataFrame:
    """The duplicates' SD at each level: from the fitted profile, else from the pairs that are used for that level.

    If all pairs lie far below a level, their absolute SD is used, as the least that the level's can be.
    """
    whole = (
        duplicates.filter("is_selected")
        .select("series_id", *_FIGURES, *_COUNTS, "lowest", "highest")
        .join(profiles.filter(rule_is_on(series, "pair_profile")), on=CONDITIONS, how="left")
    )
    is_judged = IS_RELATIVE & rule_is_on(series, "near_pairs") & (pl.col("highest") > 0)
    is_beyond_reach = is_judged & (PAIR_REACH * pl.col("highest") < _LEVEL)
    is_wide = (pl.col("lowest") < _LEVEL / PAIR_REACH) | (pl.col("highest") > _LEVEL * PAIR_REACH)
    shares = (
        levels.filter(~_IS_RANGE)
        .join(whole, on="series_id")
        .with_columns(is_beyond_reach=is_beyond_reach.fill_null(False))
        .with_columns(pl.when(~pl.col("is_beyond_reach")).then(name).alias(name) for name in ("s0", "s_pct"))
        .with_columns(
            is_narrowed=(is_judged & is_wide & pl.col("s0").is_null() & ~pl.col("is_beyond_reach")).fill_null(False)
        )
    )
    if (narrowed := shares.filter("is_narrowed").drop("s", "s_pct", "dof")).height:
        own = _of_own_pairs(_pairs_to_use(narrowed, pairs, series), series).drop(_COUNTS)
        shares = pl.concat(
            [shares.remove("is_narrowed"), narrowed.join(own, on=["level_id", "conditions"])], how="diagonal"
        )
    if (ranges := levels.filter(_IS_RANGE)).height:
        own = _of_own_pairs(ranges.join(pairs, on="series_id").filter(in_range(pl.col("c"))), series)
        shares = pl.concat([shares, ranges.join(own, on="level_id")], how="diagonal_relaxed")
    fitted, fitted_dof = profile_at(_LEVEL)
    is_relative = IS_RELATIVE | ((pl.col("basis") == "relative") & (pl.col("origin") == "control"))
    return shares.select(
        "level_id",
        "conditions",
        dof=pl.coalesce(fitted_dof, "dof"),
        s=pl.coalesce(fitted, pl.when(is_relative).then(absolute(pl.col("s_pct"))), "s"),
        n=independent_pairs(pl.col("n_runs"), pl.col("n_days")),
        profile=worked("s_dup = √(s₀² + (s₁c)²) = √({}² + ({} × {})²)", "s0", "s1", "level"),
        is_near=(pl.col("is_narrowed") | pl.col("is_beyond_reach")).fill_null(False),
    ).filter(pl.col("s") > 0)


def _pairs_to_use(levels: pl.DataFrame, pairs: Pairs, series: LabSeries) -> pl.DataFrame:
    """The pairs to use for each level: those within a factor of 3 if they are enough, else all but the far lower."""
    c = pl.col("c")
    are_enough = is_near(c, _LEVEL).sum().over("level_id", "conditions") >= pl.col("min_pairs")
    return (
        with_settings(levels.select("level_id", *CONDITIONS, "level"), series, "min_pairs")
        .join(pairs, on=CONDITIONS)
        .filter(pl.when(are_enough).then(is_near(c, _LEVEL)).otherwise(c * PAIR_REACH >= _LEVEL))
    )


def _of_own_pairs(pairs: Pairs, series: LabSeries) -> pl.DataFrame:
    estimates = estimate_pairs(pairs, ["level_id", *CONDITIONS], series)
    return estimates.filter("is_selected").select("level_id", *_FIGURES, *_COUNTS)
