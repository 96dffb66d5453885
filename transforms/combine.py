"""Combined and expanded uncertainty."""

import polars as pl

from transforms.evidence import IS_USED
from transforms.formulas import effective_dof, quadrature, student_t
from transforms.levels import absolute, relative
from transforms.series import with_settings

FIGURES = ("u_rw", "u_bias", "u_extra", "u_c", "expanded_u")
NO_DOF = pl.lit(None, pl.Float64)


def with_bias(levels: pl.DataFrame, bias: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Add the selected u(bias). It is zero only where the settings say that the method defines its measurand."""
    selected = bias.filter("is_selected").select("level_id", "u_bias", "dof_bias", "source", "meets_minimum")
    is_none = pl.col("bias_source") == "none"
    return (
        with_settings(levels, series, "bias_source")
        .join(selected, on="level_id", how="left", maintain_order="left")
        .with_columns(
            u_bias=pl.when(is_none).then(0.0).otherwise("u_bias"),
            has_enough_bias=is_none | pl.col("meets_minimum"),
            wanted_bias_source="bias_source",
            bias_source=pl.when(is_none).then("bias_source").otherwise("source"),
        )
        .drop("source", "meets_minimum")
    )


def with_extra_components(levels: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Add `u_extra`: zero without such terms, and null when an absolute one meets a series without a level."""
    terms = (
        series.select("series_id", "extra_components")
        .explode("extra_components")
        .drop_nulls()
        .unnest("extra_components")
    )
    u = pl.coalesce(pl.when(pl.col("level").is_not_null()).then("u"), absolute(pl.col("u_pct")))
    extras = (
        levels.join(terms, on="series_id")
        .with_columns(u=u)
        .group_by("level_id")
        .agg(u_extra=pl.col("u").pow(2).sum().sqrt(), is_unknown=pl.col("u").has_nulls())
    )
    return (
        levels.join(extras, on="level_id", how="left", maintain_order="left")
        .with_columns(u_extra=pl.when(~pl.col("is_unknown").fill_null(False)).then(pl.col("u_extra").fill_null(0)))
        .drop("is_unknown")
    )


def nordtest(levels: pl.DataFrame) -> pl.DataFrame:
    """u_c = √(u(Rw)² + u(bias)²), with any extra components (Nordtest TR 537, ISO 11352)."""
    u_rw, u_bias, u_extra = pl.col("u_rw"), pl.col("u_bias"), pl.col("u_extra")
    return levels.with_columns(
        approach=pl.lit("nordtest"),
        u_c=quadrature(u_rw, u_bias, u_extra),
        dof=effective_dof((u_rw, pl.col("dof_rw")), (u_bias, pl.col("dof_bias")), (u_extra, NO_DOF)),
        has_enough=pl.col("has_enough_precision") & pl.col("has_enough_bias"),
    )


def validation(stated: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """The rows of a validation study, as they stand."""
    level = pl.col("level")
    expanded = pl.coalesce("expanded_uncertainty", pl.col("expanded_uncertainty_pct") * level / 100)
    return (
        stated.filter(IS_USED)
        .select(
            "series_id", "level", scale=level, is_clear=True, origin=pl.lit("validation"),
            approach=pl.lit("validation"), u_c=expanded / pl.col("coverage_factor"), stated_k="coverage_factor",
            has_enough=True,
        )
        .pipe(with_settings, series, "basis")
    )  # fmt: skip


def prefer_qc(qc: pl.DataFrame, validated: pl.DataFrame) -> pl.DataFrame:
    """A validation study stands in for a series that has no levels from its own QC data."""
    has_precision = pl.col("origin").is_in(["control", "duplicates"]) | pl.col("u_rw").is_not_null()
    validated = validated.join(qc.filter(has_precision), on="series_id", how="anti")
    return pl.concat([qc.join(validated, on="series_id", how="anti"), validated], how="diagonal_relaxed")


def expand(levels: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """U = k·u_c, the status, and each figure in percent."""
    u_c = pl.col("u_c")
    k = pl.coalesce("stated_k", "coverage_factor", student_t(pl.col("dof")))
    status = (
        pl.when(u_c.is_null()).then(pl.lit("incomplete"))
        .when("has_enough").then(pl.lit("ok"))
        .otherwise(pl.lit("provisional"))
    )  # fmt: skip
    return (
        with_settings(levels, series, "coverage_factor")
        .with_columns(dof=pl.when(u_c.is_not_null()).then("dof"))
        .with_columns(expanded_u=k * u_c, coverage_factor=k, status=status)
        .with_columns(relative(pl.col(name)).alias(f"{name}_pct") for name in FIGURES)
        .pipe(without_nominal, *FIGURES)
    )


def without_nominal(frame: pl.DataFrame, *names: str) -> pl.DataFrame:
    """Where the evidence names no concentration, only the percentages are real."""
    return frame.with_columns(pl.when(pl.col("level").is_not_null()).then(name).alias(name) for name in names)
