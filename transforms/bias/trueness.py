"""Tests of trueness against reference values (LNE 2003, annex 4)."""

import polars as pl

from transforms.critical_values import student_t
from transforms.formulas import NO_DOF, effective_dof, quadrature, ratio
from transforms.frame_types import Candidates, Deviations, LabSeries, References
from transforms.frame_types.bias import REFERENCES
from transforms.levels import is_near
from transforms.qc_data.series import with_settings

PREFERENCE = ["crm", "pt", "recovery", "control"]
_B, _U_REF, _S_MEAN = pl.col("b"), pl.col("u_ref"), pl.col("s_mean")
_IS_RELATIVE = pl.col("is_relative")


def references(deviations: Deviations, series: LabSeries) -> References:
    """The references to test trueness against: each CRM, and the mean deviation of each other source.

    A series is judged on one source: the one that `bias_source` names, else the first that it has of CRMs, PT results,
    recoveries and control samples.
    """
    is_relative = (pl.col("basis") == "relative") | _B.is_null()
    rows = (
        with_settings(deviations, series, "basis")
        .with_columns(is_relative=is_relative.any().over("series_id", "source"))
        .with_columns(
            pl.when(_IS_RELATIVE).then(f"{name}_pct").otherwise(name).alias(name) for name in ("b", "u_ref", "s_mean")
        )
        .drop_nulls("b")
    )
    crms = rows.filter(pl.col("source") == "crm").select(
        "series_id", "source", "is_relative", "reference", "n", "b", "u_ref", "s_mean", material="name"
    )
    means = (
        rows.filter(pl.col("source") != "crm")
        .group_by("series_id", "source", "is_relative")
        .agg(
            pl.col("reference").median(),
            n=pl.len(),
            b=_B.mean(),
            u_ref=_U_REF.mean().fill_null(0),
            s_mean=_B.std() / pl.len().sqrt(),
        )
    )
    rank, wanted = pl.col("source").cast(pl.Enum(PREFERENCE)), pl.col("bias_source")
    size = pl.col("reference").abs()
    in_percent = pl.when(_IS_RELATIVE).then(
        pl.coalesce("trueness_limit_pct", ratio(100 * pl.col("trueness_limit"), size))
    )
    limit = in_percent.otherwise(pl.coalesce("trueness_limit", pl.col("trueness_limit_pct") * size / 100))
    default_test = pl.when(limit.is_not_null()).then(pl.lit("fixed_limit")).otherwise(pl.lit("normalized_error"))
    return (
        pl.concat([crms, means], how="diagonal_relaxed")
        .pipe(with_settings, series, "bias_source", "trueness_test", "trueness_limit", "trueness_limit_pct")
        .sort("series_id", "source", "reference", "material")
        .with_columns(
            reference_id=pl.int_range(pl.len()),
            limit=limit,
            chosen_test=pl.coalesce("trueness_test", default_test),
            is_judged=pl.when(wanted == "largest")
            .then(rank == rank.min().over("series_id"))
            .otherwise(pl.col("source") == wanted),
            mean_bias=pl.when(_IS_RELATIVE).then(_B * size / 100).otherwise(_B),
            mean_bias_pct=pl.when(_IS_RELATIVE).then(_B).otherwise(ratio(100 * _B, size)),
            reference_value="reference",
        )
        .pipe(REFERENCES.only)
    )


def _test(rows: pl.DataFrame, name: str, spread: pl.Expr, critical_value: pl.Expr) -> pl.DataFrame:
    return (
        rows.with_columns(test=pl.lit(name), statistic=ratio(_B.abs(), spread), critical_value=critical_value)
        .drop_nulls(["statistic", "critical_value"])
        .with_columns(
            is_passed=pl.col("statistic") < pl.col("critical_value"),
            is_decisive=pl.col("is_judged") & (pl.col("chosen_test") == name),
        )
    )


def general_tests(found: References) -> pl.DataFrame:
    """The tests that need no approach's uncertainty: a fixed limit, Student's t and Welch's t.

    Student's test takes the reference value as exact, and Welch's allows for its uncertainty.
    """
    dof = pl.col("n") - 1.0
    return pl.concat(
        [
            _test(found, "fixed_limit", pl.col("limit"), pl.lit(1.0)),
            _test(found, "student", _S_MEAN, student_t(dof)),
            _test(
                found, "welch", quadrature(_S_MEAN, _U_REF), student_t(effective_dof((_S_MEAN, dof), (_U_REF, NO_DOF)))
            ),
        ]
    )


def normalized_errors(found: References, levels: Candidates) -> pl.DataFrame:
    """E_N = |x − ref|/√(u² + u_ref²) < 2, where u is each approach's own figure at its nearest level."""
    scale, size = pl.col("scale"), pl.col("reference").abs()
    u = pl.when(_IS_RELATIVE).then(ratio(pl.col("u_tested"), scale) * (100 + _B).abs()).otherwise("u_tested")
    nearest = (
        found.filter("is_judged")
        .join(levels.drop_nulls("u_tested").select("series_id", "approach", "scale", "u_tested"), on="series_id")
        .sort((scale - size).abs() / (scale + size), "scale")
        .unique(["reference_id", "approach"], keep="first")
    )
    return _test(nearest, "normalized_error", quadrature(u, _U_REF), pl.lit(2.0))


def with_reference_uncertainty(levels: pl.DataFrame, found: References, series: LabSeries) -> pl.DataFrame:
    """Add `u_trueness`: the mean u_ref of the near references, else of all; L/√3 under a fixed limit.

    It is zero for a method that defines its measurand, and null with nothing to test against.
    """
    u = pl.when(pl.col("chosen_test") == "fixed_limit").then(pl.col("limit") / 3**0.5).otherwise(_U_REF)
    u = pl.when(_IS_RELATIVE).then(u * pl.col("scale") / 100).otherwise(u)
    near = u.filter(is_near(pl.col("reference"), pl.col("scale")))
    terms = (
        levels.select("series_id", "scale").unique()
        .join(found.filter("is_judged"), on="series_id")
        .group_by("series_id", "scale")
        .agg(u_trueness=pl.coalesce(near.mean(), u.mean()))
    )  # fmt: skip
    joined = levels.join(terms, on=["series_id", "scale"], how="left")
    is_none = series["bias_source"].gather(joined["series_id"]) == "none"
    return joined.with_columns(u_trueness=pl.when(is_none).then(0.0).otherwise("u_trueness"))
