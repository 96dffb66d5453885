"""Heterogeneity and sample preparation (Codex CXG 54 draft, appendix II §27-30; ISO 13528)."""

import polars as pl

from transforms.bias.deviations import sd_pt
from transforms.critical_values import homogeneity_factors
from transforms.formulas import percent, pooled, rms
from transforms.frame_types import ExtraTerms, Homogeneity, LabSeries, MethodPrecision
from transforms.frame_types.studies import HOMOGENEITY
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.qc_data.series import with_settings


def sd_between_subsamples(means: pl.Expr, s_within: pl.Expr) -> pl.Expr:
    """s_s = √max(0, s_x² − s_w²/2), from the subsamples' means (ISO 13528). Here it is √(3² − 4²/2):

    >>> from transforms.example import calculate
    >>> calculate(sd_between_subsamples, means=[17, 20, 23], s_within=4)
    1.0
    """
    return (means.var() - s_within.pow(2) / 2).clip(lower_bound=0).sqrt()


def homogeneity(evidence: Evidence, reproducibility: MethodPrecision, series: LabSeries) -> Homogeneity:
    """One row a sample, with s_w = √(Σw²/2g) between test portions and s_s between subsamples.

    s_s enters u_c when it is over 0.3 σ_pt, and s_w when it is over a third of s_R. If only one of σ_pt and s_R is
    known, it serves for both. With neither, nothing shows that the two are negligible, so both enter.
    """
    first, second, level = pl.col("value_1"), pl.col("value_2"), pl.col("level")
    is_study = pl.col("stage") == "homogeneity"
    means = ((first + second) / 2).filter(is_study)
    s_w = pooled((first - second).filter(is_study))
    samples = (
        evidence["homogeneity_pairs"]
        .filter(IS_USED)
        .group_by("series_id", key=pl.col("sample").str.to_lowercase())
        .agg(
            pl.col("sample").first(),
            level=means.mean(),
            n_subsamples=is_study.sum(),
            s_means=means.std(),
            s_within=s_w,
            s_between=sd_between_subsamples(means, s_w),
            stability_difference=((first + second) / 2).filter(~is_study).mean() - means.mean(),
        )
    )
    in_pt = (
        evidence["pt_rounds"]
        .filter(IS_USED)
        .group_by("series_id")
        .agg(cv_pt=rms(percent(sd_pt(), pl.col("assigned_value"))))
    )
    of_method = reproducibility.group_by("series_id").agg(cv_method=rms(percent(pl.col("s_reproducibility"), level)))
    sigma = pl.coalesce("sigma_pt_pct", "cv_pt", "cv_method") * level.abs() / 100
    s_reproducibility = pl.coalesce(pl.col("cv_method") * level.abs() / 100, sigma)
    preparation = pl.col("s_within") / pl.when("halve_preparation_variance").then(2**0.5).otherwise(1)
    f1, f2 = homogeneity_factors(pl.col("n_subsamples") - 0.0)
    return (
        with_settings(samples, series, "sigma_pt_pct", "halve_preparation_variance", "basis")
        .join(in_pt, on="series_id", how="left")
        .join(of_method, on="series_id", how="left")
        .with_columns(
            *(percent(pl.col(name), level).alias(f"{name}_pct") for name in ("s_within", "s_between")),
            preparation=preparation,
            criterion=0.3 * sigma,
            extended_criterion=(f1 * (0.3 * sigma).pow(2) + f2 * pl.col("s_within").pow(2)).sqrt(),
            is_heterogeneity_included=(pl.col("s_between") > (0.3 * sigma).fill_null(0)).fill_null(False),
            is_preparation_included=(preparation > (s_reproducibility / 3).fill_null(0)).fill_null(False),
        )
        .pipe(HOMOGENEITY.only)
    )


def homogeneity_components(samples: Homogeneity) -> ExtraTerms:
    """The terms that enter u_c, as extra components. Several samples give their root mean square."""
    is_relative = ((pl.col("basis") == "relative") & (pl.col("level") > 0)).all()
    terms = []
    for name, column in (("heterogeneity", "s_between"), ("preparation", "preparation")):
        s = pl.col(column) * pl.col(f"is_{name}_included")
        terms.append(
            samples.group_by("series_id").agg(
                name=pl.lit(name),
                u=pl.when(~is_relative).then(rms(s)),
                u_pct=pl.when(is_relative).then(rms(percent(s, pl.col("level")))),
            )
        )
    return pl.concat(terms).filter(pl.coalesce("u", "u_pct") > 0)
