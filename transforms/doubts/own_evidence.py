"""The first general check: is the error of each PT result, CRM run, spike and pair within the U of its result?"""

import polars as pl

from transforms.bias.deviations import u_certified
from transforms.critical_values import binomial_tail
from transforms.curve.reading import uncertainty_at
from transforms.doubts.doubt import Case, doubts
from transforms.formulas import quadrature, rms
from transforms.frame_types import Doubts, StatedUncertainty
from transforms.levels import NEAR_FACTOR
from transforms.qc_data.outliers import MAD_TO_SD
from transforms.qc_data.series import among, with_settings

EXPECTED_MISSES = 0.05
CHANCE = 0.003
FEWEST_MISSES = 0.15
"""The share of misses that a doubt needs. Among hundreds of results, fewer could be significant and not matter."""
FAR_MISS = 3
USES_UP = 0.7
"""A mean error over this share of U can be a doubt. Nordtest's formula means it to be at most a half."""
FEWEST_FOR_A_MEAN = 4
ONE_SIDED_95 = 1.645
NEWEST = 10
SHIFTED_MISSES, SHIFTED_RMS = 4, 0.9
"""A control has shifted if this many of its newest runs lie outside ± U, and their RMS error is over this share of U.

Runs in a row are not independent, so these limits cannot be derived from a probability.
"""
SCATTERED_RUNS, SCATTERED_SDS, SCATTERED_SD = 3, 3, 0.6
"""When a control counts as scattering more than before.

SCATTERED_RUNS of its newest runs must lie SCATTERED_SDS earlier robust SDs from their own median, and the SD of the
newest runs must be over the share SCATTERED_SD of U.
"""

_C, _SIGNED = pl.col("c"), pl.col("miss")
_MISS = _SIGNED.abs()
_IS_MISS = _MISS > 1


def not_covered(case: Case) -> Doubts:
    """A doubt for each series and kind of evidence with too many misses: in all, at one end, or among the newest."""
    references = _references(case)
    with_misses = (rows.filter(among(rows.filter(_IS_MISS))) for rows in (references, _pairs(case)))
    too_many = _too_many(pl.concat(with_misses, how="diagonal_relaxed"), case.stated)
    used_up = _used_up_by_bias(references, case.stated).join(too_many, on=["series_id", "kind"], how="anti")
    return pl.concat([too_many, used_up, _newest_controls(case)])


def with_miss(deviations: pl.DataFrame, case: Case) -> pl.DataFrame:
    """Add `miss`: the error over √(U² + (2·u_ref)²), with U at the measured value. Beyond ± 1 is a miss.

    A spike's native content was measured too. That adds its random error, and cancels its share of a steady bias.
    A recovery that names no concentration is judged at the highest level.
    """
    top = case.stated.group_by("series_id").agg(
        top=pl.col("scale").max(), random_share=(pl.col("u_rw") / pl.col("u_c")).max().fill_null(1).clip(0, 1)
    )
    base, native = pl.col("base"), pl.col("native").fill_null(0).clip(lower_bound=0)
    rows = (
        deviations.join(top, on="series_id")
        .with_columns(base=pl.coalesce(base, "reference", "top"))
        .with_columns(error=pl.coalesce("b", pl.col("b_pct") * base / 100))
        .with_columns(c=pl.coalesce("reference", base) + pl.col("error"))
        .drop_nulls("c")
    )
    u, correction = pl.col("expanded_u"), pl.col("correction_factor").fill_null(1)
    u_reference = pl.coalesce("u_ref", pl.col("u_ref_pct") * base / 100, pl.lit(0.0))
    error = pl.col("error") + base * (1 - 1 / correction)
    of_native = (native / _C.abs()).fill_nan(0).clip(upper_bound=1)
    net2 = (1 - of_native).pow(2)
    u = u * (net2 + pl.col("random_share").pow(2) * (1 - net2 + of_native.pow(2))).sqrt()
    return uncertainty_at(rows, "c", case.curves, "correction_factor").with_columns(
        miss=error / quadrature(u, 2 * u_reference)
    )


def _references(case: Case) -> pl.DataFrame:
    certificates = case.evidence["reference_materials"].select(
        certificate="row_id", reference="certified_value", u_ref=u_certified(), name="material"
    )
    compared = case.deviations.filter(source="crm").select(certificate="row_id")
    crm_runs = (
        case.runs.filter("for_bias")
        .join(certificates.join(compared, on="certificate"), on="certificate")
        .select(
            "series_id", "reference", "u_ref", "name", measured_at="first", b=pl.col("mean") - pl.col("reference"),
            source=pl.lit("crm"), kind=pl.lit("reference_materials"), row_id="certificate",
        )
    )  # fmt: skip
    singles = case.deviations.filter(pl.col("source") != "crm").select(
        "series_id", "source", "kind", "row_id", "measured_at", "reference", "base", "native", "b", "b_pct", "u_ref",
        "u_ref_pct",
    )  # fmt: skip
    rows = with_miss(pl.concat([singles, crm_runs], how="diagonal_relaxed"), case)
    return rows.select("series_id", "source", "kind", "row_id", "measured_at", "miss", c=pl.coalesce("reference", "c"))


def _pairs(case: Case) -> pl.DataFrame:
    """Each pair's difference over what U allows: √2·U, or more where U is that of a mean of replicates."""
    rows = uncertainty_at(case.pairs.select("series_id", "row_id", "measured_at", "c", "d"), "c", case.curves)
    allowed = pl.col("expanded_u") * (2 * pl.col("replicates")).sqrt()
    return with_settings(rows, case.series, "replicates").select(
        "series_id", "row_id", "measured_at", "c", source=pl.lit("pairs"), kind=pl.lit("duplicate_pairs"),
        miss=pl.col("d").abs() / allowed,
    )  # fmt: skip


def are_too_many(n_missed: pl.Expr, n: pl.Expr) -> pl.Expr:
    return (n_missed > FEWEST_MISSES * n) & (binomial_tail(n_missed, n, EXPECTED_MISSES) < CHANCE)


def _too_many(judged: pl.DataFrame, stated: StatedUncertainty) -> Doubts:
    """Doubts for sources with too many misses: in all, among the newest, or at the low or the high end.

    An end is the evidence within a factor of 3 of the source's lowest or highest concentration. Its doubt holds for the
    levels there, or else for the nearest one. One PT result far outside U is enough for a doubt.
    """
    if judged.is_empty():
        return doubts(judged, "evidence_not_covered")
    of_source = ["series_id", "source"]
    judged = judged.drop_nulls("miss").with_columns(
        low_end=(_C.filter(_C > 0).min() * NEAR_FACTOR).over(of_source),
        high_end=(_C.max() / NEAR_FACTOR).over(of_source),
        age=pl.col("measured_at").rank("min", descending=True).over(of_source),
    )
    is_wide = pl.col("low_end") < pl.col("high_end") * NEAR_FACTOR
    parts = {
        "all": pl.lit(True),
        "newest": pl.col("age") <= NEWEST,
        "low": is_wide & (pl.col("low_end") >= _C),
        "high": is_wide & (pl.col("high_end") <= _C),
    }
    counts = pl.concat(
        judged.filter(is_in).group_by(of_source).agg(
            pl.col("kind", "low_end", "high_end").first(), cause=pl.lit(part), n=_IS_MISS.sum(), n_of=pl.len(),
            worst=_MISS.max(), factor=_MISS.quantile(1 - EXPECTED_MISSES, "higher"),
            rows=_worst_first(_IS_MISS),
        )
        for part, is_in in parts.items()
    )  # fmt: skip
    is_far = (pl.col("source") == "pt") & (pl.col("cause") == "all") & (pl.col("worst") > FAR_MISS)
    is_whole = pl.col("cause").is_in(["all", "newest"])
    found = counts.filter(are_too_many(pl.col("n"), pl.col("n_of")) | is_far).filter(
        pl.when(is_whole.any().over(of_source)).then(pl.struct(of_source).is_first_distinct()).otherwise(True)
    )
    ends = stated.group_by("series_id").agg(lowest=pl.col("level").min(), highest=pl.col("level").max())
    return doubts(
        found.join(ends, on="series_id"),
        "evidence_not_covered",
        low=pl.when(cause="high").then(pl.min_horizontal(pl.col("high_end") / NEAR_FACTOR, "highest")),
        high=pl.when(cause="low").then(pl.max_horizontal(pl.col("low_end") * NEAR_FACTOR, "lowest")),
        factor=pl.when(is_far).then("worst").otherwise("factor"),
    )


def _used_up_by_bias(judged: pl.DataFrame, stated: StatedUncertainty) -> Doubts:
    """Doubts for series whose mean error takes up nearly all of Nordtest's U.

    A bias of −50 % of the reference is −100 % of the result, so U then only just covers the mean error. Counting misses
    would take many results to show that. Their mean and SD show it sooner.
    """
    needed = _SIGNED.mean().abs() + ONE_SIDED_95 * _SIGNED.std()
    found = (
        judged.filter(among(stated.filter(approach="nordtest")))
        .group_by("series_id", "kind")
        .agg(mean=_SIGNED.mean().abs(), factor=needed, n_of=_SIGNED.count(), rows=_worst_first(pl.lit(True)))
        .filter(pl.col("mean") > USES_UP, pl.col("factor") > 1, pl.col("n_of") >= FEWEST_FOR_A_MEAN)
    )
    return doubts(found, "evidence_not_covered", cause="bias")


def _worst_first(is_listed: pl.Expr) -> pl.Expr:
    listed = is_listed & _MISS.is_not_null()
    return pl.col("row_id").filter(listed).sort_by(_MISS.filter(listed), descending=True).unique(maintain_order=True)


def _newest_controls(case: Case) -> Doubts:
    """Doubts for controls whose newest runs lie further from the chart's centre than U allows.

    A recent shift, or more scatter, hardly shows in the SD of two years.
    """
    moment, value, material = pl.col("measured_at"), pl.col("value"), ["series_id", "material"]
    is_newest = pl.col("chart_id").ne_missing(pl.col("chart_id").shift(-NEWEST))
    earlier = value.head(pl.len().cast(pl.Int64) - NEWEST)
    earlier_sd = MAD_TO_SD * (earlier - earlier.median()).abs().median()
    points = case.chart_points.filter(is_newest)
    charts = points.group_by("chart_id", *material).agg(end=moment.max(), n_wide=(pl.col("z").abs() > 1.5).sum())
    is_current = pl.col("end") == pl.col("end").max().over(material)
    suspects = charts.filter(is_current, pl.col("n_wide") >= SCATTERED_RUNS - 1)
    earlier_sds = (
        case.chart_points.filter(pl.col("chart_id").is_in(suspects["chart_id"].implode()))
        .group_by("chart_id")
        .agg(earlier_sd=pl.when(pl.len() >= 2 * NEWEST).then(earlier_sd))
    )
    is_shifted = (pl.col("n") >= SHIFTED_MISSES) & (pl.col("rms") > SHIFTED_RMS)
    is_scattered = (pl.col("n_far") >= SCATTERED_RUNS) & (pl.col("sd") > SCATTERED_SD)
    found = (
        uncertainty_at(points.join(earlier_sds, on="chart_id"), "value", case.curves)
        .with_columns(miss=(value - pl.col("centre")) / pl.col("expanded_u"))
        .group_by("chart_id", *material)
        .agg(
            n=_IS_MISS.sum(), n_of=pl.len(), rms=rms(_SIGNED), sd=_SIGNED.std(), day=moment.min().dt.date(),
            n_far=((value - value.median()).abs() > SCATTERED_SDS * pl.col("earlier_sd")).sum(),
        )
        .filter(is_shifted | is_scattered)
    )  # fmt: skip
    return doubts(found, "evidence_not_covered", cause="control", name=pl.col("material"), factor=2 * pl.col("rms"))
