"""Doubts about the scale: a series that needs a log basis, and results that a log basis cannot take."""

from collections.abc import Iterator

import polars as pl

from transforms.doubts.doubt import AT_LEVEL, Case, doubts
from transforms.frame_types import Doubts, StatedUncertainty
from transforms.levels import NEAR_FACTOR
from transforms.log_axis import ORIGIN, in_count_unit, is_of
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.log_screening import NOT_ABOVE_ZERO

MANY_ZEROS = 0.1
IMPLAUSIBLE_LOG = 2
"""A U of this much in log10, which is a factor of 100, is a doubt."""
_OF_BIAS = ("pt_rounds", "recovery_runs")


def scale_doubts(case: Case) -> Iterator[Doubts]:
    is_log = pl.col("is_log") if "is_log" in case.series.columns else pl.lit(False)
    counts = case.series.filter(in_count_unit(case.series), ~is_log).select("series_id")
    yield doubts(counts, "needs_log_basis", cause="counts")
    yield doubts(_reaching_zero(case.stated).remove(is_of(counts)), "needs_log_basis", **AT_LEVEL, cause="scatter")
    if (logs := case.series.filter(is_log)).height:
        u = pl.coalesce("expanded_u", pl.col("expanded_u_pct") * ORIGIN / 100)
        wide = case.stated.filter(is_of(logs), u >= IMPLAUSIBLE_LOG)
        yield doubts(wide, "implausible_uncertainty", **AT_LEVEL, value=100 * (10 ** u.clip(0, 3) - 1))
        yield from (_zeros(kind, rows) for kind, rows in case.evidence.items())


def _reaching_zero(stated: StatedUncertainty) -> pl.DataFrame:
    """The highest levels at which U is 100 % or more, mostly through scatter. A log basis would not help a bias."""
    level, bias = pl.col("level"), pl.col("u_bias_pct").fill_null(0)
    is_top = (level * NEAR_FACTOR > level.max().over("series_id")).fill_null(True)
    is_scatter = 2 * pl.coalesce("u_rw_pct", "u_c_pct") >= bias
    found = stated.filter(is_top, is_scatter, pl.col("expanded_u_pct") >= 100, basis="relative")
    return found.remove(approach="validation").select("series_id", "level", value="expanded_u_pct")


def _zeros(kind: str, rows: pl.DataFrame) -> Doubts:
    """A doubt for results of zero or less that a log series leaves out: any PT result or spike, or over 10 % of others.

    They are the lowest results, so leaving them out makes U too small.
    """
    is_zero = pl.col("unused_reason") == NOT_ABOVE_ZERO
    counts = rows.filter(IS_USED | is_zero).group_by("series_id").agg(n=is_zero.sum(), n_of=pl.len())
    return doubts(counts.filter(pl.col("n") > (kind not in _OF_BIAS) * MANY_ZEROS * pl.col("n_of")), NOT_ABOVE_ZERO)
