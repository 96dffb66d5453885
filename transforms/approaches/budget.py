"""A GUM budget (LNE's "analytical" approach; CECALAIT's first way)."""

import polars as pl

from transforms.approaches.candidate import Approach, Groundwork, own_levels
from transforms.messages import wording


def estimate(work: Groundwork) -> pl.DataFrame | None:
    """Each budget gives one level. One without u(bias) must pass the trueness test, if the series has a reference."""
    results, problems = work.budgets.results, work.budgets.problems.drop_nulls("series_id")
    if results.is_empty() and problems.is_empty():
        return None
    levels = (
        results.sort("u_c")
        .unique(["series_id", "level"], keep="last")
        .select(
            "series_id",
            "level",
            "u_c",
            "dof",
            calculation=pl.lit("u_c = √(Σ cᵢcⱼuᵢuⱼrᵢⱼ)"),
            has_enough=True,
            u_tested=pl.when(~pl.col("holds_bias")).then("u_without_trueness"),
        )
    )
    broken = problems.select("series_id", failure=wording("{} has a fault", "budget"))
    return pl.concat([own_levels(levels, work.series), broken], how="diagonal")


APPROACH = Approach("budget", "a file in budgets/", estimate)
