"""From the estimates to their published tables and findings."""

from collections.abc import Iterator

import polars as pl

from contracts.language import wording_of
from contracts.published import RESULTS
from contracts.published.fields import SERIES_NAMES
from transforms.estimation import Estimates
from transforms.frame_types import LabSeries
from transforms.isolation import Faults
from transforms.messages import stored
from transforms.qc_data.evidence import Evidence
from transforms.review.approaches import review_approaches
from transforms.review.data import review_names
from transforms.review.doubts import review_doubts
from transforms.review.estimates import review_estimates
from transforms.review.finding import finding
from transforms.review.monitoring import review_monitoring
from transforms.review.sampling import review_sampling
from transforms.review.scale import review_scale
from transforms.series_keys import with_series_names


def review_figures(
    estimates: Estimates, faults: Faults, evidence: Evidence, series: LabSeries, files: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """Every finding about the figures, and about names that are nearly the same."""
    yield from review_series(estimates, faults, evidence, series, files)
    yield review_names(series, estimates.tables["precision"], evidence["reference_materials"])


def review_series(
    estimates: Estimates, faults: Faults, evidence: Evidence, series: LabSeries, files: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """The findings about each series' own figures. A withheld series gets only the finding that says it is withheld."""
    rows = [(series_id, wording_of(fault)) for series_id, fault in faults.items()]
    withheld = pl.DataFrame(rows, {"series_id": pl.Int32, "fault": pl.String}, orient="row")
    yield finding(
        withheld, "series_withheld",
        "its figures failed Incerta's own checks ({}), so it has no U. The other series are not affected. Look for an "
        "impossible value in its data; if there is none, this is a fault in Incerta: please report it.",
        stored("fault"),
    )  # fmt: skip
    for findings in (
        *review_estimates(estimates, series),
        *review_doubts(estimates, evidence, series if estimates.series is None else estimates.series, files),
        *review_scale(estimates.doubts, evidence, series, files),
        *review_approaches(estimates, series),
        *review_sampling(estimates, evidence, files),
        *review_monitoring(estimates.tables),
    ):
        yield findings.join(withheld, on="series_id", how="anti") if faults else findings


def with_names(name: str, frame: pl.DataFrame, series: LabSeries, run_id: int) -> pl.DataFrame:
    """A table's rows in their order, with their series' names and their run."""
    order = [column for column in RESULTS[name].key if column not in SERIES_NAMES]
    rows = with_series_names(frame.sort("series_id", *order, maintain_order=True), series)
    return rows.with_columns(run_id=run_id)
