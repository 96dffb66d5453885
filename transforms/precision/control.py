"""Intermediate precision from control results: one-way analysis of variance by run (ISO 5725-3)."""

from typing import NamedTuple

import polars as pl

from transforms.formulas import NOISE, effective_dof, is_clear_of_zero, percent, ratio
from transforms.frame_types import ControlResults, LabSeries, Materials, MeanSquares, RunMeans
from transforms.frame_types.precision import MATERIALS
from transforms.precision.censored import censored_controls, fit_censored
from transforms.precision.lots import between_lots, merge_lots, sum_up_lots, weighted_mean, with_treatment
from transforms.precision.ties import FEWEST_REPEATS, SMALLEST_SHARE, find_ties
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.lots import MATERIAL
from transforms.qc_data.series import rule_is_on, with_settings
from transforms.wording import in_quadrature, worked

SPREADS = ("s_repeatability", "s_between_run", "s_intermediate", "s_between_lots")
FEW_DOF = 2
_N, _MEAN = pl.col("n"), pl.col("mean")
_REPORTS_MEANS = pl.col("replicates") > 1
_MISSING_SHARE = (1 / pl.col("replicates") - pl.col("mean_inverse_n")).clip(lower_bound=0)
"""The share of s_r² that a control's run means lack when it has more replicates than routine results have."""


class Tally(NamedTuple):
    """What the analysis of the materials needs from their results and runs. The tallies of slices can be stacked."""

    counts: pl.DataFrame
    """One row a material: its name, `n_censored` and `n_days`."""
    lots: pl.DataFrame
    """From `sum_up_lots`."""
    tied: pl.DataFrame
    """The results of the materials that may have many equal ones."""
    censored: pl.DataFrame
    """All the rows of the materials that have censored results."""


def mean_squares(runs: RunMeans) -> pl.DataFrame:
    """The analysis of variance of each material, with the setting `lots` taken as `auto`."""
    lots = sum_up_lots(runs)
    return _mean_squares(with_treatment(lots, None)).join(_days(runs, lots), on=MATERIAL)


def _mean_squares(lots: pl.DataFrame) -> pl.DataFrame:
    """The analysis of variance of each material, balanced or not. `lots` is the result of `with_treatment`.

    Each group of lots is centred on its own mean, at one degree of freedom a group. `centred_away` is the variance that
    this leaves out.
    """

    def total(name: str) -> pl.Expr:
        return pl.col(name).sum()

    df_between = (total("n_runs") - pl.len()).cast(pl.Float64)
    df_within = total("n") - total("n_runs")
    materials = (
        merge_lots(lots)
        .group_by(MATERIAL)
        .agg(
            level=weighted_mean(),
            n_results=total("n"),
            n_runs=total("n_runs"),
            df_between=df_between,
            df_within=df_within,
            ms_between=ratio(total("ss_between"), df_between),
            ms_within=ratio(total("ss_within"), df_within),
            ss_total=total("ss_between") + total("ss_within"),
            centred_away=(_N * (_MEAN - weighted_mean()).pow(2)).sum() / total("n"),
            n0=ratio(total("n0_share"), df_between),
            run_means_variance=ratio(total("ss_run_means"), df_between),
            mean_variance=ratio(total("sum_variances"), total("n_variances")),
            mean_inverse_n=total("sum_inverse_n") / total("n_runs"),
            smallest=pl.col("smallest").min(),
            first_measured_at=pl.col("first").min(),
            last_measured_at=pl.col("last").max(),
        )
    )
    return materials.join(between_lots(lots), on=MATERIAL)


def _days(runs: RunMeans, lots: pl.DataFrame) -> pl.DataFrame:
    """`n_days` of each material. Runs are in order of lot and time, so with one lot a change of date counts a day."""
    dated = runs.select("lot_id", *MATERIAL, day=pl.col("first").dt.date())
    if lots.select(pl.struct(MATERIAL).is_duplicated().any()).item():
        return dated.group_by(MATERIAL).agg(n_days=pl.col("day").n_unique())
    is_new = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in ("lot_id", "day"))
    days = dated.select("lot_id", n_days=is_new).group_by("lot_id").sum()
    return lots.join(days, on="lot_id").select(*MATERIAL, "n_days")


def anova() -> dict[str, pl.Expr]:
    """s_r² = MS_within; s_run² = max(0, (MS_between − MS_within)/n₀); s_I² = s_r² + s_run² (ISO 5725-3).

    With one result a run, s_I is the plain SD. When routine results are means of replicates, s_I is the SD of the run
    means, plus the share of s_r² that is missing if the control has more replicates than routine results do. An
    MS_within on one or two degrees of freedom is too uncertain to set s_I alone: then too s_I is the plain SD.

    The runs (9, 11), (11, 13) and (13, 15) give s_I = √(2 + (8 − 2)/2):

    >>> from transforms.example import calculate
    >>> sums = dict(ms_within=2, ms_between=8, n0=2, df_within=3, df_between=2, ss_total=22, run_means_variance=4)
    >>> calculate(anova, **sums, mean_inverse_n=0.5, replicates=1)["s_intermediate"]
    2.236
    """
    between, within, n0 = pl.col("ms_between"), pl.col("ms_within"), pl.col("n0")
    df_between, df_within = pl.col("df_between"), pl.col("df_within")
    run_variance = ((between - within) / n0).clip(lower_bound=0)
    of_means = pl.col("run_means_variance") + _MISSING_SHARE * within
    satterthwaite = effective_dof(((between / n0).sqrt(), df_between), (((1 - 1 / n0) * within).sqrt(), df_within))
    return {
        "s_repeatability": within.sqrt(),
        "s_between_run": run_variance.sqrt(),
        "calculation": _anova_in_writing(),
        "s_intermediate": pl.when(_takes_plain_sd())
        .then(ratio(pl.col("ss_total"), df_between + df_within))
        .when(_REPORTS_MEANS)
        .then(of_means)
        .otherwise(within + run_variance)
        .sqrt(),
        "dof": pl.when(_takes_plain_sd())
        .then(df_between + df_within)
        .when(_REPORTS_MEANS)
        .then(df_between)
        .when(run_variance > 0)
        .then(satterthwaite)
        .otherwise(df_within),
    }


def _takes_plain_sd() -> pl.Expr:
    """Whether s_I is the SD of all results: there are no replicates, or too few for their MS_within to set s_I."""
    within = pl.col("ms_within")
    return within.is_null() | ((pl.col("df_within") <= FEW_DOF) & (within > pl.col("ms_between")) & ~_REPORTS_MEANS)


def _anova_in_writing() -> pl.Expr:
    of_more_replicates = "s_I = √(SD(x̄)² + s_r²(1/n − 1/k)) = √({} + {} × {})"
    of_mean_squares = "s_I = √(MS_w + max(0; (MS_b − MS_w)/n₀)) = √({} + max(0; ({} − {})/{}))"
    return (
        pl.when(_takes_plain_sd())
        .then(pl.lit("s_I = SD(x)"))
        .when(_REPORTS_MEANS & (_MISSING_SHARE > 1e-12))
        .then(worked(of_more_replicates, "run_means_variance", "ms_within", _MISSING_SHARE))
        .when(_REPORTS_MEANS)
        .then(pl.lit("s_I = SD(x̄)"))
        .otherwise(worked(of_mean_squares, "ms_within", "ms_between", "ms_within", "n0"))
    )


def codex() -> dict[str, pl.Expr]:
    """s_I = √(mean s_r² + SD of the run means²) (Codex CXG 54 draft, appendix II §56).

    The run means already hold s_r²/k, so this counts it twice and errs on the high side.

    The runs (9, 11), (11, 13) and (13, 15) give √(2 + 4):

    >>> from transforms.example import calculate
    >>> calculate(codex, mean_variance=2, run_means_variance=4, df_within=3, df_between=2)["s_intermediate"]
    2.449
    """
    s_r, s_means = pl.col("mean_variance").sqrt(), pl.col("run_means_variance").sqrt()
    return {
        "s_repeatability": s_r,
        "calculation": in_quadrature("s_I", {"s_r": s_r.fill_null(0), "SD(x̄)": s_means}),
        "s_between_run": pl.when(s_r.is_not_null()).then(s_means),
        "s_intermediate": (s_r.fill_null(0).pow(2) + s_means.pow(2)).sqrt(),
        "dof": effective_dof((s_r, pl.col("df_within")), (s_means, ratio(pl.col("df_between"), pl.lit(1)))),
    }


def censored_fit() -> dict[str, pl.Expr]:
    """s_I of a partly censored material: the SD from maximum likelihood, but never less than `anova` gives.

    The fitted SD is that of single results. A mean of n replicates has s_r²(1 − 1/n) less variance.
    """
    averaged_out = pl.col("ms_within").fill_null(0) * (1 - 1 / pl.col("replicates"))
    by_anova = anova()
    return by_anova | {
        "level": pl.col("fitted_mean"),
        "smallest": pl.lit(None, pl.Float64),
        "s_between_run": pl.lit(None, pl.Float64),
        "s_intermediate": pl.max_horizontal(
            (pl.col("fitted_sd").pow(2) - averaged_out).clip(lower_bound=0).sqrt(), by_anova["s_intermediate"]
        ),
        "calculation": pl.lit("s_I = SD(x; x < L)"),
    }


def analyse_materials(controls: ControlResults, runs: RunMeans, series: LabSeries | None = None) -> MeanSquares:
    """Sum up each control material. One whose results are all censored has only its counts."""
    return analyse_tally(tally_materials(controls, runs), series)


def analyse_tally(tally: Tally, series: LabSeries | None) -> MeanSquares:
    lots, censored = with_treatment(tally.lots, series), censored_controls(tally.censored)
    failed = censored.filter("is_far").group_by(MATERIAL).agg(failed_rows=pl.col("row_id").sort())
    analysed = tally.counts
    for part in (_mean_squares(lots), find_ties(tally.tied, MATERIAL), fit_censored(censored, lots), failed):
        analysed = analysed.join(part, on=MATERIAL, how="left")
    return analysed.with_columns(pl.col("n_results", "n_runs", "n_days").fill_null(0))


def tally_materials(controls: ControlResults, runs: RunMeans) -> Tally:
    is_censored, value = pl.col("unused_reason") == "censored", pl.col("value")
    counts = pl.col("for_precision") & (IS_USED | is_censored)
    results = (
        controls.select("lot_id", *MATERIAL, "material", value, is_censored=is_censored, counts=counts)
        .filter("counts")
        .set_sorted("lot_id")
    )
    probes = {"is_smallest": value.min(), "is_median": value.median(), "is_largest": value.max()}
    materials = (
        results.with_columns(
            is_repeat=value == value.shift(), **{name: value == probe.over("lot_id") for name, probe in probes.items()}
        )
        .group_by("lot_id")
        .agg(
            pl.col(*MATERIAL, "material").first(),
            n_censored=pl.col("is_censored").sum(),
            n_repeats=pl.col("is_repeat").sum(),
            n_tied=pl.max_horizontal(pl.col(name).sum() for name in probes),
            n=value.count(),
        )
        .group_by(MATERIAL)
        .agg(pl.col("material").cast(pl.String).min(), pl.col("n_censored", "n_repeats", "n_tied", "n").sum())
    )
    runs = runs.filter("for_precision")
    lots = sum_up_lots(runs)
    return Tally(
        counts=materials.select(*MATERIAL, "material", "n_censored").join(_days(runs, lots), on=MATERIAL, how="left"),
        lots=lots,
        tied=_rows_of(materials.filter(_may_have_ties()), results).drop_nulls("value"),
        censored=_rows_of(materials.filter(pl.col("n_censored") > 0), controls),
    )


def _rows_of(materials: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.join(materials, on=MATERIAL, how="semi") if materials.height else rows.clear()


def _may_have_ties() -> pl.Expr:
    """Whether a material is worth giving to `find_ties`, as counting every value of all is slow.

    It is if many results equal the smallest, the median or the largest, or equal the result before.
    """
    many = SMALLEST_SHARE * _N
    return (pl.col("n_tied") >= pl.max_horizontal(FEWEST_REPEATS, many)) | (pl.col("n_repeats") >= many / 2)


def control_precision(materials: MeanSquares, series: LabSeries) -> Materials:
    """Each material's precision by every estimator. A censored fit, where there is one, is the selected one."""
    materials = with_settings(materials, series, "replicates", "control_estimator").with_columns(
        is_fitted=pl.col("fitted_sd").is_not_null() & (pl.col("df_between") > 0) & rule_is_on(series, "censored_fit"),
        uncensored_mean="level",
    )
    level = pl.col("level")
    estimates = pl.concat(
        (
            rows.with_columns(**formula(), estimator=pl.lit(formula.__name__))
            for formula, rows in ((anova, materials), (codex, materials), (censored_fit, materials.filter("is_fitted")))
        ),
        how="diagonal",
    )
    chosen = pl.when("is_fitted").then(pl.lit("censored_fit")).otherwise("control_estimator")
    return (
        estimates.with_columns(
            *(spread * (spread >= NOISE * level.abs()) for spread in map(pl.col, SPREADS)),
            dof=pl.when(pl.col("dof") > 0).then("dof"),
            source=pl.lit("control"),
            is_selected=pl.col("estimator") == chosen,
            is_clear=is_clear_of_zero(level, pl.coalesce("s_intermediate", "s_repeatability"), pl.col("smallest")),
        )
        .with_columns(pl.when("is_clear").then(percent(pl.col(name), level)).alias(f"{name}_pct") for name in SPREADS)
        .pipe(MATERIALS.only)
    )
