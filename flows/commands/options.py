"""Arguments that several commands take."""

import os
from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from pathlib import Path

from flows.typed_values import number as number
from warehouse.lab import Lab


def lab_folder(text: str) -> Lab:
    return Lab(Path(text).expanduser().resolve())


def add_lab(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--lab", metavar="DIR", type=lab_folder, default=os.environ.get("INCERTA_LAB") or ".",
        help="the lab folder (default: INCERTA_LAB, then the current folder)",
    )  # fmt: skip


def add_no_prefect(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--no-prefect",
        action="store_true",
        help="do the same work without starting Prefect, which keeps a log of runs but is slow to start",
    )


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f'"{text}" is not a date; write it like 2025-03-14') from None


def existing_file(text: str) -> Path:
    if not Path(text).is_file():
        raise ArgumentTypeError(f"there is no file {text}")
    return Path(text)


def output_file(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx"):
        raise ArgumentTypeError(f"{text} must end in .csv or .xlsx")
    if not path.parent.is_dir():
        raise ArgumentTypeError(f"there is no folder {path.parent}")
    return path


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the answer as JSON, for another program")


def add_series(parser: ArgumentParser) -> None:
    parser.add_argument("analyte", metavar="ANALYTE", help="the analyte's name, in upper or lower case")
    add_method_and_matrix(parser)


def add_method_and_matrix(parser: ArgumentParser) -> None:
    parser.add_argument("--method", help="the method, if the analyte is measured by several")
    parser.add_argument("--matrix", help="the matrix, if the analyte is measured in several")


def non_negative(text: str) -> float:
    if number(text) < 0:
        raise ArgumentTypeError(f"{text} must not be negative")
    return number(text)


def positive(text: str) -> float:
    if number(text) <= 0:
        raise ArgumentTypeError(f"{text} must be above zero")
    return number(text)


def count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise ArgumentTypeError(f"{text} must be a whole number above zero")
    return int(text)


def add_pool(parser: ArgumentParser) -> None:
    parser.add_argument("--pool", default="incerta", help="the name of Prefect's work pool (default: incerta)")
    parser.add_argument("--queue", help="a queue of that pool, to tie labs to certain workers")
