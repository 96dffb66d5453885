"""Writing to the terminal. Users' text is shown as it is, never as markup or control codes."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_IS_QUIET = Event()


def printable(text: str) -> str:
    return _CONTROL.sub("\ufffd", text)


def say(*lines: str) -> None:
    print(printable("\n".join(lines)), flush=True)


def progress(message: str) -> None:
    """Progress goes to standard error, and leaves standard output to results."""
    if not _IS_QUIET.is_set():
        print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def without_progress() -> Iterator[None]:
    _IS_QUIET.set()
    try:
        yield
    finally:
        _IS_QUIET.clear()


def show_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers are shown to six digits. Text wraps in a terminal, and stays on one line in a pipe."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        table.add_column(Text(printable(name)), overflow="fold")
    for row in rows:
        table.add_row(
            *(Text(_shown(value), justify="right" if isinstance(value, int | float) else "left") for value in row)
        )
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


def _shown(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else printable(str(value))
