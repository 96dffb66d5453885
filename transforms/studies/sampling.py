"""Uncertainty from sampling, by the duplicate method (Eurachem, Measurement uncertainty arising from sampling).

Each estimator gives three variances: `a` from the differences between a sample's analyses, `w` from those between a
target's sample means, and `T` from the targets' means. The components follow from these. Sampling bias is not covered.
"""

import polars as pl

from transforms.formulas import NO_DOF, NOISE, percent, ratio, uncertainty_factor
from transforms.frame_types import LabSeries, Repeatability, SamplingEstimates
from transforms.frame_types.studies import SAMPLING_ESTIMATES
from transforms.precision.duplicates import D2
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.series import with_settings
from transforms.studies import huber

FIT_SHARE_PCT = 20
"""A method is fit for its purpose when measurement makes at most this share of the total variance."""
WIDE_SPAN = 10
"""Over targets that differ by more than this factor, the highest ones decide any estimator but `log`."""
COMPONENTS = ("analysis", "sampling", "between")
SPREADS = tuple(f"s_{name}" for name in (*COMPONENTS, "measurement", "total"))
_EFFICIENCY = {"classical": 1.0, "range": 0.876, "robust": huber.EFFICIENCY, "log": 1.0}

_E, _WEIGHT, _T, _LEVEL = pl.col("e"), pl.col("weight"), pl.col("t"), pl.col("level")
_IS_LOG = pl.col("estimator") == "log"


def sampling_uncertainty(rows: pl.DataFrame, repeatability: Repeatability, series: LabSeries) -> SamplingEstimates:
    """One row a series and estimator, for series with two targets or more. `log` needs all results above zero.

    `repeatability` is the laboratory's own, for samples that were analysed once.
    """
    used = rows.filter(IS_USED).select("series_id", "target_id", "sample_id", x="value")
    used = used.filter(pl.col("target_id").n_unique().over("series_id") > 1).sort("sample_id", "x")
    logs = used.filter(pl.col("x").min().over("series_id") > 0).with_columns(pl.col("x").log())
    plain = _Study(used)
    variances = [plain.classical("classical"), plain.by_range(), plain.robust(), _Study(logs).classical("log")]
    return (
        pl.concat(variances, how="diagonal_relaxed")
        .join(plain.design(), on="series_id")
        .with_columns(level=pl.when(_IS_LOG).then(_LEVEL.exp()).otherwise(_LEVEL))
        .pipe(with_settings, series, "basis", "replicates", "sampling_estimator", "min_sampling_targets")
        .pipe(_with_analysis, repeatability)
        .pipe(_with_components)
        .pipe(_with_relative_figures)
        .pipe(_with_verdicts)
        .pipe(SAMPLING_ESTIMATES.only)
    )


class _Study:
    """The differences and means that the estimators work from."""

    def __init__(self, results: pl.DataFrame) -> None:
        x, n = pl.col("x"), pl.col("n")
        samples = results.group_by("series_id", "target_id", "sample_id", maintain_order=True).agg(x.mean(), n=pl.len())
        self.of_analyses = _differences(results, "sample_id")
        self.of_samples = _differences(samples, "target_id")
        self.targets = samples.group_by("series_id", "target_id", maintain_order=True).agg(
            t=(n * x).sum() / n.sum(), n=n.sum(), n_samples=pl.len(), g=(n / n.sum()).pow(2).sum()
        )

    def design(self) -> pl.DataFrame:
        """The counts, and the weights by which w estimates s_sampling² + h·a, and T, s_between² + g·s_sampling² + m·a.

        h, g and m are 1/2, 1/2 and 1/4 in the balanced design; 3/4, 5/9 and 1/3 in ISO 5725-3's staggered one.
        """
        n = pl.col("n")
        h = self.of_samples.group_by("series_id").agg(h=_mean((1 / n + 1 / pl.col("n_other")) / 2))
        counts = self.targets.group_by("series_id").agg(
            n_targets=pl.len(), n_samples=pl.col("n_samples").sum(), n_results=n.sum(), g=pl.col("g").mean(),
            m=(1 / n).mean(), lowest=_T.min(), highest=_T.max(), rms_level=_T.pow(2).mean().sqrt(),
        )  # fmt: skip
        return counts.join(h, on="series_id")

    def classical(self, name: str) -> pl.DataFrame:
        """a = mean(d²)/2, w = mean(D²)/2 and T = var(t)."""
        return self._variances(name, _mean(_E.pow(2)) / 2)

    def by_range(self) -> pl.DataFrame:
        """a = (mean|d|/1.128)², and w likewise."""
        return self._variances("range", (_mean(_E.abs()) / D2).pow(2))

    def robust(self) -> pl.DataFrame:
        """Huber's variances. One that falls to zero is replaced by the classical one (`is_partly_classical`)."""
        found = (
            self.classical("robust")
            .join(huber.of_differences(self.of_analyses).rename({"variance": "robust_a"}), on="series_id", how="left")
            .join(huber.of_differences(self.of_samples).rename({"variance": "robust_w"}), on="series_id")
            .join(huber.of_values(self.targets).rename({"variance": "robust_T"}), on="series_id")
        )
        return found.select(
            "series_id",
            "estimator",
            *(pl.coalesce(f"robust_{name}", name).alias(name) for name in "awT"),
            level=pl.when(pl.col("robust_T").is_not_null()).then("mean").otherwise(_LEVEL),
            is_partly_classical=pl.any_horizontal(pl.col(f"robust_{v}").is_null() & (pl.col(v) > 0) for v in "awT"),
        )

    def _variances(self, name: str, formula: pl.Expr) -> pl.DataFrame:
        return (
            self.targets.group_by("series_id")
            .agg(estimator=pl.lit(name), level=_T.mean(), T=_T.var())
            .join(self.of_analyses.group_by("series_id").agg(a=formula), on="series_id", how="left")
            .join(self.of_samples.group_by("series_id").agg(w=formula), on="series_id")
        )


def _differences(rows: pl.DataFrame, group: str) -> pl.DataFrame:
    """The difference `e` between each two rows of a group, with a `weight`.

    A group's weights add up to its degrees of freedom, so that a third sample or analysis counts as it does in an
    analysis of variance.
    """
    rows = rows.with_columns(position=pl.int_range(pl.len()), weight=2 / pl.len().over(group))
    e = pl.col("x") - pl.col("x_other")
    return (
        rows.join(rows, on=group, suffix="_other", maintain_order="left_right")
        .filter(pl.col("position") < pl.col("position_other"))
        .with_columns(e=e * (e.abs() > NOISE * pl.col("x").abs()))
    )


def _mean(value: pl.Expr) -> pl.Expr:
    return (_WEIGHT * value).sum() / _WEIGHT.sum()


def _with_analysis(rows: pl.DataFrame, repeatability: Repeatability) -> pl.DataFrame:
    """Where fewer than half the targets have a repeated analysis, take the laboratory's own repeatability as `a`.

    That of duplicates, which are real samples, is preferred to that of the nearest control.
    """
    own_level, efficiency = pl.col("own_level").abs(), pl.col("estimator").replace_strict(_EFFICIENCY)
    is_relative = (pl.col("basis") != "absolute") & (pl.col("lowest") > 0) & pl.col("own_pct").is_not_null()
    typical = pl.when(estimator="classical").then("rms_level").otherwise(_LEVEL)
    s = pl.when(is_relative).then(pl.col("own_pct") * typical / 100).otherwise("own")
    variance = s.pow(2) / pl.col("replicates")
    variance = pl.when(_IS_LOG).then((variance / _LEVEL.pow(2)).log1p()).otherwise(variance)
    n_repeats = pl.col("n_results") - pl.col("n_samples")
    is_borrowed = (2 * n_repeats < pl.col("n_targets")) & variance.is_not_null()
    return (
        rows.join(repeatability, on="series_id", how="left")
        .sort(pl.col("own_source") == "control", (_LEVEL.abs() - own_level).abs() / (_LEVEL.abs() + own_level), "own")
        .unique(["series_id", "estimator"], keep="first")
        .with_columns(
            a=pl.when(is_borrowed).then(variance).otherwise("a"),
            analysis_source=pl.when(is_borrowed).then("own_source").when(n_repeats > 0).then(pl.lit("study")),
            dof_a=pl.when(is_borrowed).then("own_dof").otherwise(efficiency * n_repeats),
            dof_w=efficiency * (pl.col("n_samples") - pl.col("n_targets")),
        )
    )


def sampling_and_between(
    a: pl.Expr, w: pl.Expr, t: pl.Expr, h: pl.Expr, g: pl.Expr, m: pl.Expr
) -> tuple[pl.Expr, pl.Expr]:
    """The variances from sampling and between targets, from a, w and T, and the design's weights h, g and m.

    In Eurachem's balanced design they are max(0, w − a/2) and max(0, T − w/2):

    >>> from transforms.example import calculate
    >>> calculate(sampling_and_between, a=2, w=6, t=13, h=1 / 2, g=1 / 2, m=1 / 4)
    (5.0, 10.0)
    """
    known_a = a.fill_null(0)
    return (w - h * a).clip(lower_bound=0), (t - g * (w - h * known_a) - m * known_a).clip(lower_bound=0)


def _with_components(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the SD of each component, and its share of the total variance. s_analysis² is a.

    Samples that were analysed once give s_measurement² = w, whether or not `a` is known.
    """
    a, w, t, h, g, m = (pl.col(name) for name in "awThgm")
    sampling, between = sampling_and_between(a, w, t, h, g, m)
    measurement = pl.when(analysis_source="study").then(a + sampling).otherwise(w + (1 - h) * a.fill_null(0))
    total = measurement + between
    variances = {"sampling": sampling, "between": between, "measurement": measurement}
    noise = w.pow(2) / pl.col("dof_w") + ((h * a).pow(2) / pl.col("dof_a")).fill_null(0)
    return rows.with_columns(
        *(variance.sqrt().alias(f"s_{name}") for name, variance in variances.items()),
        *(percent(variance, total).alias(f"share_{name}_pct") for name, variance in variances.items()),
        share_analysis_pct=percent((measurement - sampling).clip(lower_bound=0), total),
        s_analysis=a.sqrt(),
        s_total=total.sqrt(),
        dof=pl.when(sampling > 0).then(ratio(sampling.pow(2), noise).clip(lower_bound=1)).otherwise(NO_DOF),
    )


def _with_relative_figures(rows: pl.DataFrame) -> pl.DataFrame:
    """An SD of logarithms s is a relative SD of √(exp(s²) − 1), and an uncertainty factor of exp(2s)."""

    def relative(s: pl.Expr) -> pl.Expr:
        of_logs = 100 * (s.pow(2).clip(upper_bound=200).exp() - 1).sqrt()
        return pl.when(_IS_LOG).then(of_logs).otherwise(percent(s, _LEVEL))

    def factor(name: str) -> pl.Expr:
        return pl.when(_IS_LOG).then(uncertainty_factor(pl.col(name), pl.lit(2)))

    return rows.with_columns(
        *(relative(pl.col(name)).alias(f"{name}_pct") for name in SPREADS),
        uncertainty_factor=factor("s_measurement"),
        uncertainty_factor_sampling=factor("s_sampling"),
        uncertainty_factor_analysis=factor("s_analysis"),
    )


def _with_verdicts(rows: pl.DataFrame) -> pl.DataFrame:
    is_wide = (pl.col("lowest") > 0) & (pl.col("highest") > WIDE_SPAN * pl.col("lowest"))
    wants_logs = ((is_wide & (pl.col("basis") == "relative")) | (pl.col("basis") == "log")) & _IS_LOG.any().over(
        "series_id"
    )
    automatic = pl.when(wants_logs).then(pl.lit("log")).otherwise(pl.lit("classical"))
    has_enough = pl.col("n_targets") >= pl.col("min_sampling_targets")
    return rows.with_columns(
        pl.col("is_partly_classical").fill_null(False),
        is_wide=is_wide & wants_logs,
        is_selected=pl.col("estimator")
        == pl.when(sampling_estimator="auto").then(automatic).otherwise("sampling_estimator"),
        is_fit=pl.col("share_measurement_pct") <= FIT_SHARE_PCT,
        status=pl.when(has_enough).then(pl.lit("ok")).otherwise(pl.lit("provisional")),
    )
