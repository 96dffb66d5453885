"""Grouping control results into analytical runs, and summing those up for the estimates and the charts."""

from typing import NamedTuple

import numpy as np
import polars as pl

from transforms.formulas import ratio
from transforms.frame_types import ControlResults, LabSeries, Lots, MeanSquares, RunMeans
from transforms.frames import by_slices, filled
from transforms.monitoring.charts import chart_lots
from transforms.precision.control import Tally, analyse_tally, tally_materials
from transforms.qc_data.evidence import IS_USED
from transforms.qc_data.lots import LOT


class AnalyticalRuns(NamedTuple):
    """What the estimates need to know of the runs. A large lab has millions, so most are summed up and not kept."""

    materials: MeanSquares
    charts: Lots
    kept: RunMeans
    """The runs of CRMs within the bias window, and the runs that have a name."""


def sum_up_runs(controls: ControlResults, series: LabSeries | None = None) -> AnalyticalRuns:
    """Sum up the runs by material and by lot. Without `series`, the setting `lots` is taken as `auto`."""

    def of_slice(results: pl.DataFrame) -> tuple[pl.DataFrame, ...]:
        runs = run_means(results)
        kept = runs.filter(pl.col("for_bias") | pl.col("run").is_not_null())
        return chart_lots(runs), kept, *tally_materials(results, runs)

    charts, kept, *tally = (
        pl.concat(parts, rechunk=True) for parts in zip(*by_slices(controls, of_slice), strict=True)
    )
    return AnalyticalRuns(analyse_tally(Tally(*tally), series), charts, kept)


def run_means(controls: ControlResults) -> RunMeans:
    """Group the results that are used into analytical runs, in order of lot and time.

    Without a run name, the results of one date are one run. Two instruments make two runs.
    """
    given = filled(controls.select("run", "instrument", "on_target"))
    results = (
        controls.select("value", "measured_at", *{"on_target"} & set(given), key=_run_key(given), is_used=IS_USED)
        .with_row_index("at")
        .filter("is_used")
    )
    if not results["key"].is_sorted():  # numpy's sort is the quicker one for rows that are nearly in order
        results = results[np.argsort(results["key"].to_numpy(), kind="stable")]
    starts = results["key"].ne_missing(results["key"].shift()).arg_true()
    about = controls.select("lot_id", *LOT, "certificate", "has_target", "for_precision", "for_bias", "run")
    runs = about[results["at"][starts]].hstack(_statistics(results, starts)).with_columns(on_target="mean")
    if "on_target" in given:
        moved = _statistics(results.with_columns(value=pl.coalesce("on_target", "value")), starts)
        runs = runs.with_columns(moved["variance"], on_target=moved["mean"])
    is_by_date = not {"run", "instrument"} & set(given)
    if not is_by_date:  # runs of one moment, as in a file without dates, keep the order of the file
        runs = runs.with_columns(results["at"][starts]).sort("lot_id", "first", "at").drop("at")
    return runs.set_sorted("lot_id")


def _run_key(given: list[str]) -> pl.Expr:
    """One whole number for a run's lot, its name or else its date, its instrument, and the windows that it is in."""

    def number(name: str) -> pl.Expr:
        return pl.col(name).str.to_lowercase().cast(pl.Categorical).to_physical().cast(pl.Int64)

    run = pl.col("measured_at").dt.date().cast(pl.Int64) + 100_000
    if "run" in given:
        run = pl.coalesce(number("run") + 1_000_000, run)
    if "instrument" in given:
        run = (run * 2**30 + (number("instrument") + 1).fill_null(0)).rank("dense").cast(pl.Int64)
    return ((pl.col("lot_id").cast(pl.Int64) * 2**33 + run) * 2 + pl.col("for_precision")) * 2 + pl.col("for_bias")


def _statistics(results: pl.DataFrame, starts: pl.Series) -> pl.DataFrame:
    """The count, mean, variance and times of the runs that begin at these rows.

    The sums are numpy's, as a group-by takes three times as long over millions of tiny groups.
    """
    x, moments = results["value"], results["measured_at"].to_physical()
    n = starts.shift(-1, fill_value=len(x)) - starts
    run = pl.Series(np.arange(len(n), dtype=np.uint32).repeat(n.to_numpy()))
    positions, zeros = run.cast(pl.Int64).to_numpy(), pl.zeros(len(n), eager=True)

    def by_run(operation: np.ufunc, values: pl.Series, initial: pl.Series) -> pl.Series:
        found = initial.to_numpy(writable=True)
        operation.at(found, positions, values.to_numpy())
        return pl.Series(found)

    smallest = by_run(np.minimum, x, x.gather(starts))
    above = x - smallest.gather(run)  # summing what differs keeps the digits of data with a large mean
    shift = by_run(np.add, above, zeros) / n
    deviation = above - shift.gather(run)
    squares = by_run(np.add, deviation * deviation, zeros)
    first, last = (by_run(extreme, moments, moments.gather(starts)) for extreme in (np.minimum, np.maximum))
    runs = {"n": n, "mean": smallest + shift, "smallest": smallest, "first": first, "last": last, "variance": squares}
    return pl.DataFrame(runs).with_columns(
        pl.col("n").cast(pl.Float64),
        pl.col("first", "last").cast(pl.Datetime("us")),
        variance=ratio(pl.col("variance"), pl.col("n") - 1.0),
    )


Runs = AnalyticalRuns  # the released name
