"""Intermediate precision from control results: one-way analysis of variance by run (ISO 5725-3)."""

import polars as pl

from transforms.formulas import NOISE, effective_dof, is_clear_of_zero, percent, ratio
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.lots import MATERIAL
from transforms.qc_data.series import with_settings
from transforms.wording import in_quadrature, worked

SPREADS = ("s_repeatability", "s_between_run", "s_intermediate")
_N, _MEAN = pl.col("n"), pl.col("mean")


def mean_squares(runs: pl.DataFrame) -> pl.DataFrame:
    """The analysis of variance of each material, balanced or not.

    Runs are centred on their own lot's mean before squaring. That keeps a new lot from being taken for
    imprecision, at the price of one degree of freedom a lot, and keeps the digits of data with a large mean.
    """
    lot_mean = (_N * _MEAN).sum() / _N.sum()
    lots = runs.group_by("lot_id").agg(
        pl.col(MATERIAL).first(),
        n=_N.sum(),
        n_runs=pl.len(),
        mean=lot_mean,
        ss_between=(_N * (_MEAN - lot_mean).pow(2)).sum(),
        ss_within=((_N - 1) * pl.col("variance")).sum(),
        ss_run_means=(_MEAN - _MEAN.mean()).pow(2).sum(),
        n0_share=_N.sum() - _N.pow(2).sum() / _N.sum(),
        sum_variances=pl.col("variance").sum(),
        n_variances=pl.col("variance").count(),
        sum_inverse_n=(1 / _N).sum(),
        smallest=pl.col("smallest").min(),
        first=pl.col("first").min(),
        last=pl.col("last").max(),
    )

    def total(name: str) -> pl.Expr:
        return pl.col(name).sum()

    df_between = (total("n_runs") - pl.len()).cast(pl.Float64)
    df_within = total("n") - total("n_runs")
    return lots.group_by(MATERIAL).agg(
        level=lot_mean,
        n_results=total("n"),
        n_runs=total("n_runs"),
        df_between=df_between,
        df_within=df_within,
        ms_between=ratio(total("ss_between"), df_between),
        ms_within=ratio(total("ss_within"), df_within),
        n0=ratio(total("n0_share"), df_between),
        run_means_variance=ratio(total("ss_run_means"), df_between),
        mean_variance=ratio(total("sum_variances"), total("n_variances")),
        mean_inverse_n=total("sum_inverse_n") / total("n_runs"),
        smallest=pl.col("smallest").min(),
        lowest_lot=_MEAN.min(),
        highest_lot=_MEAN.max(),
        first_measured_at=pl.col("first").min(),
        last_measured_at=pl.col("last").max(),
    )


def anova() -> dict[str, pl.Expr]:
    """s_r² = MS_within; s_run² = max(0, (MS_between − MS_within)/n₀); s_I² = s_r² + s_run².

    With one result a run, s_I is the plain SD. When routine results are means of replicates, s_I is the SD of the
    run means, plus the share of s_r² that is missing if the control has more replicates than routine results do.
    """
    between, within, n0 = pl.col("ms_between"), pl.col("ms_within"), pl.col("n0")
    df_between, df_within = pl.col("df_between"), pl.col("df_within")
    run_variance = ((between - within) / n0).clip(lower_bound=0)
    missing_share = (1 / pl.col("replicates") - pl.col("mean_inverse_n")).clip(lower_bound=0)
    of_means = pl.col("run_means_variance") + missing_share * within
    satterthwaite = effective_dof(((between / n0).sqrt(), df_between), (((1 - 1 / n0) * within).sqrt(), df_within))
    is_plain, is_mean = within.is_null(), pl.col("replicates") > 1
    return {
        "s_repeatability": within.sqrt(),
        "s_between_run": run_variance.sqrt(),
        "calculation": pl.when(is_plain)
        .then(pl.lit("s_I = SD(x)"))
        .when(is_mean & (missing_share > 1e-12))
        .then(
            worked("s_I = √(SD(x̄)² + s_r²(1/n − 1/k)) = √({} + {} × {})", "run_means_variance", within, missing_share)
        )
        .when(is_mean)
        .then(pl.lit("s_I = SD(x̄)"))
        .otherwise(
            worked(
                "s_I = √(MS_w + max(0; (MS_b − MS_w)/n₀)) = √({} + max(0; ({} − {})/{}))", within, between, within, n0
            )
        ),
        "s_intermediate": pl.when(is_plain)
        .then(between)
        .when(is_mean)
        .then(of_means)
        .otherwise(within + run_variance)
        .sqrt(),
        "dof": pl.when(is_plain | is_mean)
        .then(df_between)
        .when(run_variance > 0)
        .then(satterthwaite)
        .otherwise(df_within),
    }


def codex() -> dict[str, pl.Expr]:
    """s_I = √(mean s_r² + SD of the run means²) (Codex CXG 54 draft, appendix II §56).

    The run means already hold s_r²/k, so this counts it twice and errs on the high side.
    """
    s_r, s_means = pl.col("mean_variance").sqrt(), pl.col("run_means_variance").sqrt()
    return {
        "s_repeatability": s_r,
        "calculation": in_quadrature("s_I", {"s_r": s_r.fill_null(0), "SD(x̄)": s_means}),
        "s_between_run": pl.when(s_r.is_not_null()).then(s_means),
        "s_intermediate": (s_r.fill_null(0).pow(2) + s_means.pow(2)).sqrt(),
        "dof": effective_dof((s_r, pl.col("df_within")), (s_means, ratio(pl.col("df_between"), pl.lit(1)))),
    }


def analyse_materials(controls: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """One row a material, with its counts and mean squares. One with only censored results has just the counts."""
    is_censored = pl.col("unused_reason") == "censored"
    counts = pl.col("for_precision") & (IS_USED | is_censored)
    return (
        controls.select("lot_id", *MATERIAL, "material", is_censored=is_censored, counts=counts)
        .filter("counts")
        .set_sorted("lot_id")
        .group_by("lot_id")
        .agg(pl.col(*MATERIAL, "material").first(), n_censored=pl.col("is_censored").sum())
        .group_by(MATERIAL)
        .agg(pl.col("material").cast(pl.String).min(), pl.col("n_censored").sum())
        .join(mean_squares(runs.filter("for_precision")), on=MATERIAL, how="left")
        .with_columns(pl.col("n_results", "n_runs").fill_null(0))
    )


def control_precision(materials: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """One row a material and estimator."""
    materials = with_settings(materials, series, "replicates", "control_estimator")
    level = pl.col("level")
    estimates = pl.concat(
        (materials.with_columns(**formula(), estimator=pl.lit(formula.__name__)) for formula in (anova, codex)),
        how="diagonal",
    )
    return (
        estimates.with_columns(
            *(spread * (spread >= NOISE * level.abs()) for spread in map(pl.col, SPREADS)),
            dof=pl.when(pl.col("dof") > 0).then("dof"),
            source=pl.lit("control"),
            is_selected=pl.col("estimator") == pl.col("control_estimator"),
            is_clear=is_clear_of_zero(level, pl.coalesce("s_intermediate", "s_repeatability"), pl.col("smallest")),
        )
        .with_columns(pl.when("is_clear").then(percent(pl.col(name), level)).alias(f"{name}_pct") for name in SPREADS)
        .drop("replicates", "control_estimator")
    )
