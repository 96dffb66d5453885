"""Combined and expanded uncertainty."""

import polars as pl

from contracts.settings.series import OwnRule
from transforms.critical_values import student_t, variance_ratio
from transforms.formulas import NO_DOF, effective_dof, quadrature, uncertainty_factor
from transforms.frame_types import Biases, ExtraTerms, LabSeries, LevelsWithBias, LevelsWithConstantSd
from transforms.levels import ADDED, absolute, relative
from transforms.qc_data.series import with_settings
from transforms.wording import named, worked

FIGURES = (
    "u_rw", "u_bias", "u_extra", "u_sampling", "u_c", "expanded_u", "expanded_u_low", "expanded_u_high", "declared_u",
)  # fmt: skip
SKEWED_FROM_PCT = 20
BACKED_WITHIN = 1.2
"""A source under its minimum is enough if its u_c is at most this many times that of a source which meets it."""


def with_bias(levels: LevelsWithConstantSd, bias: Biases, series: LabSeries) -> LevelsWithBias:
    """Add the selected u(bias) to each level. It is zero only where `bias_source` is "none"."""
    of_rivals = pl.when(pl.col("meets_minimum") & (pl.col("bias_source") == "largest")).then("u_bias")
    selected = bias.with_columns(
        rival=of_rivals.max().over("level_id"),
        is_constant_noise=pl.col("is_carried_up")
        | (pl.col("is_set_aside") & (pl.col("bias_source") == "largest")).any().over("level_id"),
    )
    selected = selected.filter("is_selected").select(
        "level_id", "u_bias", "dof_bias", "u_reference", "source", "meets_minimum", "rival", "is_constant_noise",
        "is_narrowed",
    )  # fmt: skip
    is_none, u_rw = pl.col("bias_source") == "none", pl.col("u_rw")
    is_backed = quadrature(u_rw, pl.col("u_bias")) <= BACKED_WITHIN * quadrature(u_rw, pl.col("rival"))
    return (
        with_settings(levels, series, "bias_source")
        .join(selected, on="level_id", how="left", maintain_order="left")
        .with_columns(
            u_bias=pl.when(is_none).then(0.0).otherwise("u_bias"),
            has_enough_bias=is_none | pl.col("meets_minimum") | is_backed.fill_null(False),
            own_rules=_own_rules(),
            wanted_bias_source="bias_source",
            bias_source=pl.when(is_none).then("bias_source").otherwise("source"),
        )
        .drop("source", "meets_minimum", "rival", "is_constant_noise", "is_narrowed")
    )


def _own_rules() -> pl.Expr:
    """The names of Incerta's own rules that had an effect on a level's u(Rw) or u(bias)."""

    def of_pairs(name: str) -> pl.Expr:
        return pl.coalesce(
            pl.when(pl.col("pair_conditions") == short).then(f"{name}_{short}") for short in ("rep", "int")
        )

    marks: dict[OwnRule, pl.Expr] = {
        "added_levels": pl.col("origin") == ADDED,
        "censored_fit": pl.col("is_censored_fit"),
        "pair_profile": of_pairs("profile").is_not_null(),
        "near_pairs": of_pairs("is_near"),
        "repeatability_floor": pl.col("is_repeatability_floor"),
        "rounding_floor": pl.col("is_rounding_floor"),
        "near_evidence": pl.col("is_narrowed"),
        "significant_source": ~pl.col("meets_minimum") & (pl.col("u_bias") > pl.col("rival")),
        "constant_noise": pl.col("is_constant_noise"),
    }
    return named(marks)


def stated_components(series: LabSeries) -> ExtraTerms:
    """The `extra_components` setting, one row a term."""
    return (
        series.select("series_id", "extra_components")
        .explode("extra_components")
        .drop_nulls()
        .unnest("extra_components")
    )


def with_extra_components(levels: pl.DataFrame, terms: ExtraTerms) -> pl.DataFrame:
    """Add the extra terms to u_c in quadrature. A validation study's figure takes none.

    An absolute term cannot be added where the series has no concentration, so u_c is then null.
    """
    levels = levels.with_row_index("position")
    u = pl.coalesce(pl.when(pl.col("level").is_not_null()).then("u"), absolute(pl.col("u_pct")))
    extras = (
        levels.filter(pl.col("approach") != "validation")
        .join(terms, on="series_id")
        .with_columns(u=u)
        .group_by("position")
        .agg(u_extra=pl.col("u").pow(2).sum().sqrt(), is_unknown=pl.col("u").has_nulls())
    )
    u_c, u_extra = pl.col("u_c"), pl.when(~pl.col("is_unknown").fill_null(False)).then(pl.col("u_extra").fill_null(0))
    return (
        levels.join(extras, on="position", how="left")
        .with_columns(
            calculation=pl.concat_str(
                "calculation",
                pl.when(u_extra > 0).then(worked(";  + u_extra: √({}² + {}²)", u_c, u_extra)),
                ignore_nulls=True,
            ),
            u_extra=u_extra,
            u_c=quadrature(u_c, u_extra),
            dof=effective_dof((u_c, pl.col("dof")), (u_extra, NO_DOF)),
        )
        .drop("position", "is_unknown")
    )


def expand(levels: pl.DataFrame, series: LabSeries) -> pl.DataFrame:
    """U = k·u_c, its χ² confidence interval, the status, and each figure in percent."""
    u_c = pl.col("u_c")
    fixed_k = pl.coalesce("stated_k", "coverage_factor")
    k = fixed_k.fill_null(student_t(pl.when(fixed_k.is_null()).then("dof")))
    is_skewed = (pl.col("u_c_pct") > SKEWED_FROM_PCT) & (pl.col("basis") == "relative")
    sd_of_logs = (pl.col("u_c_pct") / 100).pow(2).log1p().sqrt()
    status = (
        pl.when(u_c.is_null()).then(pl.lit("incomplete"))
        .when("has_enough").then(pl.lit("ok"))
        .otherwise(pl.lit("provisional"))
    )  # fmt: skip
    return (
        with_settings(levels, series, "coverage_factor", "declared_u", "declared_u_pct")
        .with_columns(dof=pl.when(u_c.is_not_null()).then("dof"))
        .with_columns(coverage_factor=k)
        .with_columns(expanded_u=pl.col("coverage_factor") * u_c, status=status)
        .with_columns(
            expanded_u_low=pl.col("expanded_u") / variance_ratio(pl.col("dof"), 0.975).sqrt(),
            expanded_u_high=pl.col("expanded_u") / variance_ratio(pl.col("dof"), 0.025).sqrt(),
            declared_u=pl.max_horizontal("declared_u", pl.when("is_clear").then(absolute(pl.col("declared_u_pct")))),
        )
        .with_columns(low_pct=relative(pl.coalesce("expanded_u_low", "expanded_u")))
        .with_columns(relative(pl.col(name)).alias(f"{name}_pct") for name in FIGURES)
        .with_columns(
            uncertainty_factor=pl.when(is_skewed).then(uncertainty_factor(sd_of_logs, pl.col("coverage_factor")))
        )
        .pipe(without_nominal, *FIGURES)
    )


def without_nominal(frame: pl.DataFrame, *names: str) -> pl.DataFrame:
    """Empty these absolute figures where the evidence names no concentration. Only their percentages are known."""
    return frame.with_columns(pl.when(pl.col("level").is_not_null()).then(name).alias(name) for name in names)
