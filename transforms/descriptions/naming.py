"""How a description names a column: by header or position, or by a template of cells, file name and sheet."""

import re
from dataclasses import dataclass, field

import polars as pl

from contracts.errors import Refusal
from contracts.language import Message
from contracts.settings.sources import Span, Where, glob_regex
from transforms.cells.keys import name_key
from transforms.cells.text import as_text, skeleton
from transforms.descriptions.captions import captions, last_caption
from transforms.tables.grid import Grid, text_at
from transforms.tables.headers import split_unit

_BRACES = re.compile(r"\{([^{}]+)\}")


class Misfit(Refusal):
    """A row of headers does not have what the description needs."""


def locate(header: str, headers: list[str]) -> int:
    """A header's position: as it is written, else without regard to case, spacing and accents.

    `#3` is the third column, and `Units #2` the second of that name.
    """
    numbered = re.fullmatch(r"(?s)(?:(.+) )?#([1-9]\d*)", header)
    if numbered and name_key(header) not in map(name_key, headers):
        named = [at for at, other in enumerate(headers) if not numbered[1] or name_key(other) == name_key(numbered[1])]
        if int(numbered[2]) <= len(named):
            return named[int(numbered[2]) - 1]
    for simplify in (str.strip, name_key, skeleton, lambda text: skeleton(split_unit(text)[0])):
        positions = [at for at, other in enumerate(headers) if other and simplify(other) == simplify(header)]
        if len(positions) > 1:
            raise Refusal(
                Message('several columns are headed "{}". Rename all but one, or name one as "{} #2"', header, header)
            )
        if positions:
            return positions[0]
    raise Misfit(Message('the column "{}"', header))


def listed_positions(columns: list[str] | Span, headers: list[str]) -> list[int]:
    if isinstance(columns, Span):
        first, last = sorted((locate(columns.first, headers), locate(columns.last, headers)))
        return list(range(first, last + 1))
    return [locate(header, headers) for header in columns]


@dataclass
class Place:
    """A table's headers, and what stands around it."""

    headers: list[str]
    sheet: str | None = None
    file: str = ""
    grid: Grid | None = None
    caption_rows: set[int] = field(default_factory=set)
    """The rows that a template has read as captions, which are therefore no data."""

    def is_template(self, text: str) -> bool:
        return bool(_BRACES.search(text)) and text not in self.headers

    def cell(self, text: str) -> tuple[pl.Expr, set[int]]:
        """The cells that a header or a template names, and the positions that it reads."""
        if not self.is_template(text):
            at = locate(text, self.headers)
            return pl.col(str(at)), {at}
        pieces, used = [], set()
        for number, part in enumerate(_BRACES.split(text)):
            piece, positions = self._either(part) if number % 2 else (pl.lit(part), set())
            pieces += [piece] if part else []
            used |= positions
        return (pl.concat_str(pieces, ignore_nulls=True) if len(pieces) > 1 else pieces[0]), used

    def holds(self, where: Where) -> tuple[pl.Expr, set[int]]:
        """Whether a row's cells fit all these patterns."""
        cells = [(*self.cell(header), glob_regex(patterns)) for header, patterns in where.items()]
        tests = (as_text(cell).fill_null("").str.contains(regex) for cell, _, regex in cells)
        return pl.all_horizontal(True, *tests), {at for _, used, _ in cells for at in used}

    def _either(self, part: str) -> tuple[pl.Expr, set[int]]:
        """`A|B` is the first of them that is filled. One must be in the table, unless a bar comes last."""
        names = [part] if part in self.headers else part.split("|")
        found = []
        for name in filter(None, names):
            try:
                found.append(self._one(name, is_whole=len(names) > 1))
            except Misfit:
                continue
        if not found and names[-1]:
            raise Misfit(Message('the column "{}"', names[0]))
        cells = pl.coalesce(*(cell for cell, _ in found), pl.lit(None, pl.String))
        return cells, {at for _, used in found for at in used}

    def _one(self, name: str, *, is_whole: bool) -> tuple[pl.Expr, set[int]]:
        if name == "sheet":
            return pl.lit(self.sheet or ""), set()
        if name_key(name) not in map(name_key, self.headers) and (around := self._around(name)) is not None:
            return around, set()
        at = locate(name, self.headers)
        return pl.when(text_at(at).is_not_null()).then(str(at)) if is_whole else text_at(at), {at}

    def _around(self, name: str) -> pl.Expr | None:
        if name.startswith("last ") and self.grid and (found := captions(self.grid, name[5:])).height:
            self.caption_rows |= set(found["row_number"])
            return last_caption(found)
        if name == "row":
            return pl.col("row_number").cast(pl.String)
        if word := re.fullmatch(r"file(?: ([1-9]))?", name):
            path = (self.grid and self.grid.member) or self.file
            stem = re.sub(r"\.[^.]*$", "", path.rpartition("/")[2])
            parts = re.split(r"[_ ]+", stem)[int(word[1]) - 1 :] if word[1] else [stem]
            return pl.lit(parts[0] if parts else None, pl.String)
        if (address := re.fullmatch(r"cell ([A-Z]{1,2})(\d{1,7})", name)) and self.grid:
            position = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(address[1]))) - 1
            row = self.grid.cells.filter(row_number=int(address[2]))
            return pl.lit(row[str(position)][0] if row.height and str(position) in row.columns else None, pl.String)
        return None


def cell_name(row_number: int, position: int) -> str:
    """The template for one cell, such as `{cell B2}`."""
    return f"{{cell {chr(64 + position // 26) if position > 25 else ''}{chr(65 + position % 26)}{row_number}}}"
