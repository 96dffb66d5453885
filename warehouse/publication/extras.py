"""What follows the tables: the report, the workbook and the copy in PostgreSQL. None of them can hold the tables up."""

import shutil
from collections.abc import Callable
from pathlib import Path

from polars.exceptions import PanicException

from contracts.settings import Settings
from warehouse.computation import Results
from warehouse.lab import Lab
from warehouse.publication.postgres import copy_if_wanted
from warehouse.publication.release import begin_staging, move_into_place
from warehouse.report.language import language
from warehouse.report.pages import write_report
from warehouse.report.workbook import write_workbook


def publish_extras(lab: Lab, results: Results, settings: Settings, run_id: int) -> list[str]:
    """Returns a notice for each that failed."""
    words, wanted, notices = language(settings.defaults.language), settings.publish, []
    writers: tuple[tuple[bool, str, Callable[[Path], None]], ...] = (
        (wanted.report, lab.report.parent.name, lambda path: write_report(path, results, words, lab.root.name)),
        (wanted.workbook, "uncertainty.xlsx", lambda path: write_workbook(path, results, words)),
    )
    for name, write in ((name, write) for is_wanted, name, write in writers if is_wanted):
        try:
            begin_staging(lab)
            write(lab.staging / name)
            notices += move_into_place(lab, run_id)
        except (Exception, PanicException) as error:
            notices.append(f"published/{name} could not be written, and any there is from an earlier run: {error!r}")
        finally:
            shutil.rmtree(lab.staging, ignore_errors=True)
    return notices + copy_if_wanted(wanted, results.tables)
