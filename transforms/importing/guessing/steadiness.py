"""Which names have results as steady as those of a control."""

import polars as pl

from transforms.importing.guessing import names
from transforms.importing.guessing.columns import MOSTLY, Column
from transforms.importing.guessing.results import Results
from transforms.importing.guessing.roles import Roles

STEADY_WITHIN = 0.1
"""A control's results lie this close to their median, as a rule. A site that is sampled each month does not."""
SERIES_WITHIN = 0.25
"""Nearly all results of one control lie this close to their median. Its levels lie further apart."""
_NAME = pl.col("name")


def results_by_name(roles: Roles, results: Results, column: Column, rows: pl.DataFrame) -> pl.DataFrame:
    """`name`, `analyte` and `x`, one row a result, from a few of the columns."""
    analyte = roles["analyte"]
    parts = [
        rows.select(name=column.text, analyte=analyte.text if analyte else pl.lit(one.header), x=one.number)
        for one in sorted(results.columns, key=lambda one: -len(one.counts))[:12]
    ]
    return pl.concat(
        [pl.DataFrame(schema={"name": pl.String, "analyte": pl.String, "x": pl.Float64}), *parts]
    ).drop_nulls()


def results_of(roles: Roles, results: Results, column: Column, is_wanted: pl.Expr) -> pl.DataFrame:
    """The same, for the rows whose `name` is wanted."""
    return results_by_name(roles, results, column, roles.table.rows.with_columns(name=column.text).filter(is_wanted))


def spreads(roles: Roles, results: Results, column: Column, cells: list[str]) -> pl.DataFrame:
    """Of each name with several results: `n`, their `spread`, and `is_positive`, which a rinse often is not."""
    x = pl.col("x")
    return (
        results_of(roles, results, column, _NAME.is_duplicated() & _NAME.is_in(cells))
        .group_by("name", "analyte", maintain_order=True)
        .agg(n=pl.len(), spread=((x - x.median()) / x.median()).abs().fill_nan(None).median(), varies=x.n_unique() > 1,
             is_positive=x.median() >= 0)
        .group_by("name", maintain_order=True)
        .agg(pl.col("n").max(), pl.col("spread").median(), pl.col("varies").any(),
             pl.col("is_positive").mean() > MOSTLY)
        .filter(pl.col("n") > 1, "varies")
        .sort("n", descending=True, maintain_order=True)
    )  # fmt: skip


def steady_names(roles: Roles, results: Results, column: Column, cells: list[str], fewest: int = 3) -> list[str]:
    """Those that come at least so often, with results as steady as a control's."""
    recurring = spreads(roles, results, column, cells)
    return recurring.filter(pl.col("spread") < STEADY_WITHIN, pl.col("n") >= fewest, "is_positive")["name"].to_list()


def steady_series(roles: Roles, results: Results, column: Column, cells: list[str]) -> dict[str, list[str]]:
    """Numbered names that each come once, and whose results agree: one control, or samples that are alike.

    A name that comes back is a material of its own, however close it lies to the next.
    """
    series, x = names.series_of(cells), pl.col("x")
    patterns = {cell: pattern for pattern, own in series.items() for cell in own}
    found = (
        results_of(roles, results, column, _NAME.is_in(list(patterns)))
        .group_by(_NAME.replace(patterns).alias("pattern"), "analyte", maintain_order=True)
        .agg(
            are_once=_NAME.is_unique().all(), n=pl.len(), farthest=((x / x.median() - 1).abs()).quantile(0.8, "higher")
        )
        .group_by("pattern", maintain_order=True)
        .agg(pl.col("are_once").all(), pl.col("n").max(), pl.col("farthest").fill_nan(None).median())
        .filter("are_once", pl.col("n") > 2, pl.col("farthest") < SERIES_WITHIN)
    )
    return {pattern: series[pattern] for pattern in found["pattern"]}


def is_one_steady_material(roles: Roles, results: Results) -> bool:
    """Each insertion of a standard may have a sample's number. Then only its results show that it is one material."""
    x, found = pl.col("x"), results_of(roles, results, roles.columns["name"], pl.lit(True)) if roles["name"] else None
    if found is None or found["name"].n_unique() < 3:
        return False
    spreads = found.group_by("analyte").agg(it=(x / x.median() - 1).abs().fill_nan(None).quantile(0.8, "higher"))
    return bool(spreads.select((pl.col("it") < SERIES_WITHIN).mean() > MOSTLY).item())
