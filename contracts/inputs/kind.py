"""What every kind of input has in common."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Literal

import polars as pl

from contracts.columns import Column, Table
from contracts.language import Message, all_of
from contracts.words import header_words

ANALYTE = Column(
    "analyte", "text", "What is measured.", required=True,
)  # fmt: skip
METHOD = Column(
    "method", "text", "The method of analysis.",
)  # fmt: skip
MATRIX = Column("matrix", "text", "The kind of sample.")
UNIT = Column("unit", "text", "The unit of the row's results and other concentrations.")
LABELS = (ANALYTE, METHOD, MATRIX, UNIT)
LABEL_NAMES = [column.name for column in LABELS]

EXCLUDED = Column(
    "excluded", "text", "A reason to leave the row out. The row is stored but not used, and needs no result.",
)  # fmt: skip
MEASUREMENT = (
    Column(
        "measured_at", "timestamp", "When it was measured: a date, with or without a time.", required=True,
    ),
    Column("result_id", "text", "The result's identifier. A later row of the series with the same one replaces it."),
    Column("operator", "text", "Who measured it."),
    Column("instrument", "text", "What it was measured on."),
)  # fmt: skip
LOT = Column("lot", "text", "The lot of the material.")
MATERIAL = Column(
    "material", "text", "The name of the control or reference material.", required=True,
)  # fmt: skip
SAMPLE = Column(
    "sample", "text", "The name of the sample.",
)  # fmt: skip
ROUND = Column("round", "text", "The name of the PT round.", required=True)
LEVEL = Column(
    "level", "number", "The concentration to which the row applies.", required=True, in_unit=True, sign="positive",
)  # fmt: skip
COVERAGE_FACTOR = Column(
    "coverage_factor", "number", "The coverage factor k of the expanded uncertainty.", sign="positive", default=2.0,
)  # fmt: skip


def result(description: str, number: int | None = None, *, required: bool = True) -> Column:
    """A measured value, which may be censored. `number` tells the two values of a pair apart."""
    suffix = f"_{number}" if number else ""
    others = (*header_words("value"), *(header_words("replicate") if number else ()))
    return Column(
        f"value{suffix}", "number", description, required=required, in_unit=True,
        censoring=(f"qualifier{suffix}", f"censoring_limit{suffix}"), synonyms=tuple(word + suffix for word in others),
    )  # fmt: skip


@dataclass(frozen=True)
class Kind:
    """A kind of input: one folder of the inbox, one table of the store and one published table."""

    name: str
    description: str
    own_columns: tuple[Column, ...]
    example: dict[str, str]
    subject: tuple[str, ...] = ()
    """With the series and the time, what a new version of a file replaces."""
    window: Literal["precision", "bias"] | None = None
    """Kinds with a window are dated."""
    defines_series: bool = False
    """False for evidence that may leave out method and matrix to join the analyte's only series."""
    one_of: tuple[tuple[str, ...], ...] = ()
    """A row must fill all the columns of at least one of these groups."""
    one_per: tuple[str, ...] = ()
    """Where a series can have just one row for these columns, the last one delivered is used."""
    needs_date: bool = True
    """False for a kind with a window whose rows may be undated. Those never leave the window."""
    names_series_last: bool = False
    """Its rows never decide a series' unit or spelling, nor which series other evidence joins, so that their arrival
    changes no figure."""

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """The columns that a file may have."""
        measurement = MEASUREMENT if self.needs_date else tuple(column.optional() for column in MEASUREMENT)
        return (*LABELS, *(measurement if self.window else ()), *self.own_columns, EXCLUDED)

    @cached_property
    def table(self) -> Table:
        """A row once it is parsed: a censored result has no value, but a qualifier and perhaps a limit."""
        columns: list[Column] = []
        for column in self.columns:
            if not column.censoring:
                columns.append(column)
                continue
            qualifier, limit = column.censoring
            columns += [
                column.optional(),
                Column(qualifier, "text", f"`<` or `>` when {column.name} is beyond a limit, and so is empty.",
                       choices=("<", ">")),
                Column(limit, "number", f"The limit that {column.name} is beyond, if it was given.", in_unit=True),
            ]  # fmt: skip
        return Table(self.name, self.description, tuple(columns))

    @property
    def facts(self) -> list[str]:
        """The parsed columns other than the labels that name the series."""
        return [name for name in self.table.names if name not in LABEL_NAMES]

    @property
    def results(self) -> list[str]:
        """The columns that hold what was measured."""
        return [name for name in self.table.names if name.startswith("value") or name == "recovery_pct"]

    @property
    def figures(self) -> list[str]:
        """The columns in which two rows agree when they give the same numbers."""
        numbers = [one for one in self.columns if one.type == "number" and not one.is_annotation]
        return [name for column in numbers for name in (column.name, *(column.censoring or ()))]

    def has_result(self) -> pl.Expr:
        """False for a row that only voids an earlier one."""
        return pl.any_horizontal(not self.results, *(self.is_given(name) for name in self.results))

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def is_given(self, name: str) -> pl.Expr:
        censoring = self.column(name).censoring
        return pl.any_horizontal(pl.col(name, *(censoring or ())[:1]).is_not_null())

    def is_censored(self) -> pl.Expr:
        flags = [pl.col(column.censoring[0]).is_not_null() for column in self.columns if column.censoring]
        return pl.any_horizontal(flags) if flags else pl.lit(False)

    def lacking(self, names: set[str]) -> list[str]:
        """What a table with these columns still needs to be of this kind."""
        lacking = [column.name for column in self.columns if column.required and column.name not in names]
        if self.one_of and not any(names.issuperset(group) for group in self.one_of):
            lacking.append(self.alternatives)
        return lacking

    @property
    def alternatives(self) -> str:
        groups = [all_of(group) for group in self.one_of] or [""]
        return reduce(lambda first, second: Message("{}, or {}", first, second), groups)
