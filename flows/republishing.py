"""After an approval or a decision, a run puts it in force."""

from collections.abc import Callable
from datetime import date

from flows.pipeline import run_pipeline
from flows.summary import Summary
from warehouse.database import scalar
from warehouse.lab import Lab
from warehouse.publication.reader import open_published


def republish(lab: Lab, on_waiting: Callable[[], None] = lambda: None) -> Summary:
    """Run with the as-of date of the publication that the person was looking at. It waits for a run in progress."""
    return run_pipeline(lab, published_as_of(lab), on_waiting=on_waiting)


def published_as_of(lab: Lab) -> date | None:
    with open_published(lab) as database:
        as_of: date | None = scalar(database, "SELECT as_of FROM runs ORDER BY run_id DESC LIMIT 1")
    return as_of
