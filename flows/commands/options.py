"""Arguments that several commands take."""

import os
from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from pathlib import Path

from warehouse.lab import Lab


def lab_folder(text: str) -> Lab:
    return Lab(Path(text).expanduser().resolve())


def add_lab(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--lab", metavar="DIR", type=lab_folder, default=os.environ.get("INCERTA_LAB") or ".",
        help="the lab folder (default: INCERTA_LAB, then the current folder)",
    )  # fmt: skip


def add_no_prefect(parser: ArgumentParser) -> None:
    parser.add_argument("--no-prefect", action="store_true", help="call the same steps without starting Prefect")


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f'"{text}" is not a date; write it like 2025-03-14') from None


def existing_file(text: str) -> Path:
    if not Path(text).is_file():
        raise ArgumentTypeError(f"there is no file {text}")
    return Path(text)
