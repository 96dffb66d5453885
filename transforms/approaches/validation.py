"""The uncertainties that a validation study states, taken over unchanged."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork, own_levels
from transforms.qc_data.evidence import IS_USED
from transforms.wording import worked


def estimate(work: Groundwork) -> pl.DataFrame | None:
    stated = work.evidence["level_uncertainties"].filter(IS_USED)
    if stated.is_empty():
        return None
    expanded = pl.coalesce("expanded_uncertainty", pl.col("expanded_uncertainty_pct") * pl.col("level") / 100)
    rows = stated.select(
        "series_id",
        "level",
        u_c=expanded / pl.col("coverage_factor"),
        calculation=worked("u_c = U/k = {}/{}", expanded, "coverage_factor"),
        stated_k="coverage_factor",
        has_enough=True,
    )
    return own_levels(rows, work.series)


APPROACH = Approach("validation", "level_uncertainties", estimate)
