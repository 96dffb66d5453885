"""What each column of a table holds, judged on a sample of its rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from transforms.cells.dates import SERIALS, look_like_dates
from transforms.cells.keys import name_key
from transforms.cells.numbers import parse_numbers
from transforms.cells.text import NOTHING
from transforms.cells.units import is_recovery_unit, is_unit
from transforms.cells.words import hints_at, type_of

SAMPLED_ROWS = 2000
MOSTLY = 0.5
_FEW = 60
_LONGEST_SHOWN = 20
_TIME = r"(?i)^\d\d?[:h]\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)?$"
_OTHER_UNITS = ("ntu", "fnu", "ph", "s.u.", "ph unit", "ph units", "°c", "deg c", "°f", "deg f", "sec", "sec.")


@dataclass(eq=False)
class Column:
    position: int
    header: str
    name: str
    """How a description names it."""
    counts: dict[str, int]
    """Its values in the sample, the commonest first."""
    number_share: float = 0
    date_share: float = 0
    time_share: float = 0
    has_clock: bool = False
    is_counter: bool = False

    @property
    def n(self) -> int:
        return sum(self.counts.values())

    @property
    def is_number(self) -> bool:
        return self.number_share >= MOSTLY and not self.is_date

    @property
    def is_date(self) -> bool:
        return self.date_share >= MOSTLY

    @property
    def is_time(self) -> bool:
        return self.time_share >= MOSTLY

    @property
    def is_text(self) -> bool:
        return bool(self.counts) and not (self.is_number or self.is_date or self.is_time)

    @property
    def is_caption(self) -> bool:
        return self.name.startswith("{last ")

    @property
    def in_braces(self) -> str:
        """As a part of a template."""
        return self.name if self.is_caption else f"{{{self.name}}}"

    @property
    def text(self) -> pl.Expr:
        """A table's cells are plain text already."""
        return pl.col(str(self.position))

    @property
    def number(self) -> pl.Expr:
        """Good enough to compare columns by: a comma is taken for a decimal mark, and censored results are empty."""
        return self.text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_nan(None)

    @property
    def day(self) -> pl.Expr:
        """A date's text, without its time."""
        return self.text.str.replace(r"[ T]+\d\d?:.*|\.\d{5,}$", "")

    @property
    def shown(self) -> str:
        """Its name and a few of its cells, for a question."""
        cells = sorted(list(self.counts)[:10], key=lambda cell: len(cell) > _LONGEST_SHOWN)[:3]
        return f"{self.name} ({', '.join(cell[:_LONGEST_SHOWN] for cell in cells)})"

    def share(self, holds: Callable[[str], object]) -> float:
        """Of its filled cells, judged by the commonest values."""
        common = list(self.counts.items())[:200]
        return sum(n for cell, n in common if holds(cell)) / max(1, sum(n for _, n in common))


def is_any_unit(cell: str) -> bool:
    """`L1` and `S-12` would pass for litres and siemens, but name levels and samples."""
    if re.fullmatch(r"[A-Z](?:-[\w-]+|\d+)", cell):
        return False
    return (is_unit(cell) and len(cell) > 1) or cell == "%" or is_recovery_unit(cell) or cell.lower() in _OTHER_UNITS


def profiles(rows: pl.DataFrame, headers: list[str]) -> list[Column]:
    cell, n, number = pl.col("cell"), pl.col("n"), pl.col("number")
    is_filled = (cell == "Na") | ~cell.str.to_lowercase().is_in(NOTHING)  # Na is sodium
    cells = (
        _sample(rows).select(map(str, range(len(headers)))).unpivot(variable_name="position", value_name="cell")
        .filter(is_filled, ~cell.str.contains("^-+$"))
        .group_by("position", "cell", maintain_order=True).len("n")
    )  # fmt: skip
    parsed = parse_numbers(cells["cell"], ".")
    could_be_date = cells.filter(cell.str.contains(r"\d.*[-/. ].*\d|^\d{8}$|\d[A-Za-z]{3}\d"))["cell"].unique()
    is_dated = cell.is_in(could_be_date.filter(look_like_dates(could_be_date)).implode())
    shares = cells.with_columns(parsed["number"], parsed["sign"]).group_by("position").agg(
        number=n.filter(number.is_not_null() | pl.col("sign").is_not_null()).sum() / n.sum(),
        date=n.filter(is_dated & number.is_null()).sum() / n.sum(),
        serial=n.filter(number.is_between(*SERIALS) | is_dated).sum() / n.sum(),
        time=n.filter(cell.str.contains(_TIME)).sum() / n.sum(),
        has_clock=cell.str.contains(r"(?i)\d[:h]\d\d|^\d{5}\.\d").any(),
        is_counter=(number % 1 == 0).all() & (number.count() > 5) & (number.diff().drop_nulls() > 0).all(),
        cells=cell.sort_by(n, descending=True, maintain_order=True), ns=n.sort(descending=True),
    )  # fmt: skip
    found = {row["position"]: row for row in shares.iter_rows(named=True)}
    prefix = _shared_prefix(headers)
    return [_column(at, headers, prefix, found.get(str(at))) for at in range(len(headers))]


def _shared_prefix(headers: list[str]) -> str:
    """The initials that start both `XYZ Analyte Name` and `XYZ Result Value`. They say nothing about a column."""
    for prefix in dict.fromkeys(match[0] for header in headers if (match := re.match(r"[A-Z]{2,5}[ _.]", header))):
        rests = [header.removeprefix(prefix) for header in headers if header.startswith(prefix)]
        has_meaning = type_of(prefix) or any(
            hints_at(prefix, role) for role in ("analyte", "value", "name", "laboratory")
        )
        if not has_meaning and all(any(hints_at(rest, role) for rest in rests) for role in ("analyte", "value")):
            return prefix
    return ""


def _sample(rows: pl.DataFrame) -> pl.DataFrame:
    """Stretches from all over the table, and the first row with each value of a column that has few.

    QC rows can be one in a thousand.
    """
    if rows.height <= SAMPLED_ROWS:
        return rows
    is_taken = pl.int_range(pl.len()) % (rows.height // 20) < SAMPLED_ROWS // 20
    few = [column.name for column in rows.filter(is_taken) if column.name.isdigit() and column.n_unique() <= _FEW]
    firsts = (pl.col(name).is_first_distinct() for name in few)
    return rows.filter(pl.any_horizontal(is_taken, *(first & (first.cum_sum() <= 2 * _FEW) for first in firsts)))


def _column(at: int, headers: list[str], prefix: str, row: dict[str, Any] | None) -> Column:
    header = headers[at]
    namesakes = [other for other, text in enumerate(headers) if name_key(text) == name_key(header)]
    name = f"#{at + 1}" if not header else f"{header} #{namesakes.index(at) + 1}" if namesakes[1:] else header
    header = re.sub(r"^#\d+$|^\{last (.*)\}$", r"\1", header).removeprefix(prefix)
    if row is None:
        return Column(at, header, name, {})
    date_share = row["serial"] if hints_at(header, "date") else row["date"]
    counts = dict(zip(row["cells"], row["ns"], strict=True))
    return Column(at, header, name, counts, row["number"], date_share, row["time"], row["has_clock"], row["is_counter"])
