"""What follows the tables: the report and the workbook. Neither can hold the tables up."""

import os
import shutil
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from pathlib import Path

from polars.exceptions import PanicException

from contracts.settings import Settings
from transforms.frames import unshared
from warehouse.computation import Results
from warehouse.lab import Lab
from warehouse.memory import Memory
from warehouse.report.language import language
from warehouse.report.pages import report_files
from warehouse.report.workbook import workbook_bytes
from warehouse.store.release import begin_staging, move_into_place

Content = bytes | Mapping[str, bytes | Path]
"""A file, or the files of a folder. A path stands for a published file that stays as it is."""


def start_extras(
    beside: Executor, lab: Lab, results: Results, settings: Settings, memory: Memory | None = None
) -> dict[str, Future[Content]]:
    """They are made in memory, so that they take no disk space that the tables need."""
    words, name = language(settings.defaults.language), settings.publish.laboratory or lab.root.name
    makers: tuple[tuple[bool, str, Callable[[Results], Content]], ...] = (
        (settings.publish.report, lab.report.parent.name, lambda own: report_files(own, words, name, memory)),
        (settings.publish.workbook, "uncertainty.xlsx", lambda own: workbook_bytes(own, words)),
    )
    return {file: beside.submit(make, unshared(results)) for is_wanted, file, make in makers if is_wanted}


def publish_extras(lab: Lab, extras: dict[str, Future[Content]], run_id: int) -> list[str]:
    """Returns a notice for each that failed."""
    notices = []
    for name, made in extras.items():
        try:
            begin_staging(lab)
            _write(lab.staging / name, made.result())
            notices += move_into_place(lab, run_id)
        except (Exception, PanicException) as error:
            notices.append(f"published/{name} could not be written, and any there is from an earlier run: {error!r}")
        finally:
            shutil.rmtree(lab.staging, ignore_errors=True)
    return notices


def _write(path: Path, content: Content) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
        return
    path.mkdir()
    for name, data in content.items():
        if isinstance(data, bytes):
            (path / name).write_bytes(data)
            continue
        try:
            os.link(data, path / name)
        except OSError:  # not every file system has links
            shutil.copyfile(data, path / name)
