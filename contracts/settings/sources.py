"""[[sources]]: a laboratory's own layouts and databases, described without code."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from contracts.errors import nearest
from contracts.inputs import KINDS
from contracts.settings.operation import Variable
from contracts.settings.reading import Dialect
from contracts.settings.series import Section

SKIP = "skip"
PULL_PREFIX = "source:"
"""What the deliveries from a database are named by, before the source's name."""
MODIFIERS = {
    "fraction": "Total or dissolved. It is added to the name of the matrix, so each fraction is a series of its own.",
    "level": "A control's level. It is added to the name of the material, so each level is a control of its own.",
    "status": "A row whose status is rejected, void or cancelled is excluded.",
    "reporting_limit": "The limit of a result such as ND, which states none. Also a control's `quantification_limit`.",
    "detection_limit": "The limit of a result such as ND, where there is no reporting limit.",
    "limit_unit": "The unit of those two limits. If it is not the result's unit, the limits are ignored.",
}
"""Columns that a description can name, and that change another column."""
HOW_TO_FETCH = {
    "name", "files", "url_env", "query", "cursor_column", "overlap", "retries", "retry_seconds", "timeout_seconds",
    "complete", "one_export",
}  # fmt: skip
"""The keys that do not change how a file's bytes are read."""


def _known_kind(name: str) -> str:
    if name not in (*KINDS, SKIP):
        raise ValueError(f'"{name}" is not a kind of input; did you mean "{nearest(name, KINDS)}"')
    return name


KindName = Annotated[str, AfterValidator(_known_kind)]
Constants = dict[str, str | int | float | bool]
Where = dict[str, str | list[str]]


class Pairs(Section):
    suffix: str | list[str] = ""
    """The ending that marks the `sample` of a duplicate or a spike: `QA` if 12QA is the duplicate of 12."""
    prefix: str | list[str] = ""
    """The beginning that marks the `sample` of a duplicate or a spike: `DUP` if DUP 12 is the duplicate of 12."""
    first_suffix: str = ""
    """The ending of the `sample` of a first result: `A` if 12A and 12B are a pair."""
    parent: str | None = Field(default=None, examples=["Parent sample"])
    """The column in which a duplicate or a spike names its original sample."""
    parent_in: str | None = Field(default=None, examples=["Field ID"])
    """Another column of names, in which a `parent` is looked up when no `sample` has that name."""
    twice: bool = False
    """Where a sample has exactly two results of an analyte, the later row is the duplicate of the earlier."""
    above: bool = False
    """`true` takes the sample just above in the file as the original, unless a route takes that sample."""
    where: Where = Field(default={}, examples=[{"Type": "Sample"}])
    """Headers, and what their cells must hold for a row to count as a first result."""
    otherwise: str | None = Field(default=None, examples=["Original result"])
    """The column that holds the first result, for a row whose original sample is not in the table."""


class Span(Section):
    first: str
    last: str


class AllBut(Section):
    all_but: list[str]


class Join(Section):
    table: str | list[str] = Field(examples=["*samples*"])
    """Patterns for the other table's name. It is a file in the same folder or zip, or a sheet of the same workbook."""
    on: str = Field(examples=["Sample code"])
    """The header of the column that both tables have. Each of its values must occur once in the other table."""
    headers: list[str] = Field(default=[], examples=[["Sample code", "Type"]])
    """The other table's headers, in order, if it has no header row."""


class Route(Section):
    where: Where = Field(default={}, examples=[{"Type": ["LCS", "LCSD"]}])
    """Headers, and what their cells must hold for a row to take this route. `*` matches any text, and case is
    ignored."""
    unless: Where = Field(default={}, examples=[{"Unit": "%"}])
    """Written like `where`. A row that matches it does not take this route."""
    kind: KindName = Field(examples=["control_results"])
    """The kind of input that these rows are, or `skip` to leave them out on purpose."""
    columns: dict[str, str] = Field(default={}, examples=[{"material": "Sample"}])
    """Columns for this route only, added to the source's `columns`."""
    constants: Constants = Field(default={}, examples=[{"material": "LCS"}])
    """Constants for this route only, added to the source's `constants`."""
    pairs: Pairs | None = Field(default=None, examples=[{"suffix": "QA"}])
    """How to find the other row that each of these rows belongs with: a duplicate's first result, or the unspiked
    sample of a spike."""

    @model_validator(mode="after")
    def _pairs_are_duplicates(self) -> Self:
        if self.pairs and self.kind not in ("duplicate_pairs", "recovery_runs", "sampling_duplicates"):
            raise ValueError('pairs needs kind = "duplicate_pairs" or "recovery_runs", or "sampling_duplicates"')
        pairs = self.pairs
        if pairs and not (pairs.suffix or pairs.prefix or pairs.parent or pairs.twice or self.where):
            raise ValueError("pairs needs a suffix, a parent or a where, to tell second results from first ones")
        if self.pairs and self.pairs.above and (self.pairs.parent or not self.where):
            raise ValueError("above needs a where, and no parent")
        if pairs and pairs.parent_in and not pairs.parent:
            raise ValueError("parent_in needs a parent")
        return self


class Source(Dialect):
    name: str | None = Field(default=None, examples=["lims"])
    """The source's name in messages. A database must have one."""
    files: str | list[str] | None = Field(default=None, examples=["lims/*.csv"])
    """Which files this source reads: patterns for paths below `inbox/`, or for file names alone. Case is ignored."""
    sheet: str | list[str] | None = Field(default=None, examples=["QC *"])
    """Which sheets it reads: patterns for their names. Without it, every sheet."""
    layout: str | None = Field(default=None, examples=["3f2a9c01"])
    """A checksum of the headers, which `incerta import` writes. The source also reads other files that have exactly
    these headers."""
    header_row: Annotated[int, Field(ge=0)] | None = Field(default=None, examples=[4])
    """The number of the header row, or 0 if there is none. Without it, the first row that has the expected headers."""
    headers: list[str] = Field(default=[], examples=[["Sample", "Date", "Result"]])
    """The headers, in order, for a file that comes without them."""
    names_row: Annotated[int, Field(ge=1)] | None = Field(default=None, examples=[1])
    """The row that names the analytes, where each has the same headers. `Conc` under `Cu` is then called `Conc: Cu`."""
    units_in_headers: bool = False
    """Headers can end in a unit without brackets, or have it in a row of units. `Au_ppm` is then called `Au (ppm)`."""
    join: Join | None = Field(default=None, examples=[{"table": "*samples*", "on": "Sample code"}])
    """Another table, whose columns are added to each row."""
    kind: KindName | None = Field(default=None, examples=["control_results"])
    """The kind of input that every row is. For a table that mixes kinds, use `routes` instead."""
    columns: dict[str, str] = Field(default={}, examples=[{"value": "Conc", "measured_at": "{Day} {Time}"}])
    """For each of Incerta's columns, [where to find it](../it/sources.md#naming-a-column) in the file. `""` means that
    it is not read."""
    constants: Constants = Field(default={}, examples=[{"matrix": "water"}])
    """For each of Incerta's columns, a value that every row gets."""
    only_named: bool = False
    """`true` reads only the columns that `columns` names. Otherwise the rest are found by their usual headers."""
    translate: dict[str, dict[str, str]] = Field(default={}, examples=[{"matrix": {"W*": "water"}}])
    """For each of Incerta's columns, patterns for cells and the text to read in their place."""
    ignore: list[str] = Field(default=[], examples=[["Target"]])
    """Patterns for the headers of columns that you leave unread on purpose. They raise no `unread_column` warning."""
    wide: bool | list[str] | Span | AllBut = Field(default=False, examples=[{"first": "Be", "last": "U"}])
    """For a table with one column for each analyte, which columns those are: a list, a span from `first` to `last`,
    `true` for all that have no other use, or `all_but` some patterns."""
    across: list[str] | Span | None = Field(default=None, examples=[["Rep 1", "Rep 2", "Rep 3"]])
    """For replicates side by side, which columns hold them: a list, or a span from `first` to `last`."""
    pairs: Pairs | None = Field(default=None, examples=[{"suffix": "QA"}])
    """How to pair the rows of a source that has a `kind` and no routes. It is written as in a route."""
    routes: list[Route] = []  # noqa: RUF012
    """Rules that sort the rows of a mixed table into kinds. A row takes the first route that it matches, and any later
    one with the same `where`. Rows that match none are skipped and counted."""
    complete: bool | Literal["period"] | None = Field(default=None, examples=[True])
    """What to do with a row that a new version of the export no longer has. `true` withdraws it. `"period"` withdraws
    it if its date lies between the new version's first and last. `false` keeps it. Without this setting it is kept, and
    U is provisional."""
    one_export: bool = False
    """`true` treats all these files as versions of one export, although their names differ, as when each name holds a
    date."""
    url_env: Variable | None = Field(default=None, examples=["LIMS_URL"])
    """The environment variable that holds the database's SQLAlchemy URL."""
    query: str | None = Field(default=None, examples=["SELECT * FROM qc"])
    """The SQL query. The names of its columns serve as headers."""
    cursor_column: str | None = Field(default=None, examples=["modified_at"])
    """A column with a date or a rising number, so that a run fetches only the recent rows. Without it, each run fetches
    all rows."""
    overlap: Annotated[int, Field(ge=0, le=10**9)] = 7
    """How far before the highest cursor value to start fetching, to catch late corrections. It is in days, or in units
    of a numeric cursor."""
    retries: Annotated[int, Field(ge=0, le=20)] = 2
    """How many more times to try a database that is down."""
    retry_seconds: Annotated[float, Field(ge=0, le=3600)] = 5.0
    """How many seconds to wait between tries."""
    timeout_seconds: Annotated[float, Field(gt=0, le=86_400)] = 600.0
    """How many seconds the query may take, including any wait for locks."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.files is None) == (self.url_env is None):
            raise ValueError("give either files or url_env")
        if self.url_env and not (self.name and self.query):
            raise ValueError("a database needs a name and a query")
        if self.files and (self.query or self.cursor_column):
            raise ValueError("query and cursor_column need url_env, not files")
        if self.cursor_column and self.complete:
            raise ValueError("a query with a cursor_column gives only recent rows, so it is not complete. Remove one")
        if self.url_env and self.one_export:
            raise ValueError("one_export needs files: a database is one export already")
        if bool(self.kind) == bool(self.routes):
            raise ValueError("give either kind or routes")
        if self.pairs and self.routes:
            raise ValueError("put pairs in the route of the duplicates")
        if self.url_env and any(route.pairs and route.pairs.above for route in self.routes):
            raise ValueError("above needs files: the rows of a database have no order")
        if self.url_env and any(one.pairs and (one.pairs.twice or one.pairs.parent_in) for one in self.all_routes()):
            raise ValueError("twice and parent_in need files. Name each duplicate's parent in the query instead")
        routes = [route for route in self.all_routes() if route.kind != SKIP]
        known = {name for route in routes for name in mappable(route)}
        _check_names([*self.columns, *self.constants, *self.translate], known)
        for route in routes:
            _check_names([*route.columns, *route.constants], mappable(route))
        return self

    def all_routes(self) -> list[Route]:
        return [Route(kind=self.kind, pairs=self.pairs)] if self.kind else self.routes


def mappable(route: Route) -> set[str]:
    """The columns that a route can fill. Paired rows each have one `value`."""
    columns = KINDS[route.kind].columns
    names = {column.name for column in columns} | {column.censoring[0] for column in columns if column.censoring}
    names |= {name for name in MODIFIERS if name != "level" or route.kind == "control_results"}
    return {re.sub("_[12]$", "", name) for name in names} if route.pairs else names


def _check_names(names: list[str], known: set[str]) -> None:
    for name in names:
        if name not in known and known:
            raise ValueError(f'"{name}" is not a column of this kind of input; did you mean "{nearest(name, known)}"')


class Aliases(Section):
    """Other spellings, and the name that each stands for."""

    analyte: dict[str, str] = Field(default={}, examples=[{"Pb": "Lead"}])
    """Other spellings of analytes, each with the name to use instead."""
    method: dict[str, str] = Field(default={}, examples=[{"ICPMS": "ICP-MS"}])
    """Other spellings of methods, each with the name to use instead."""
    matrix: dict[str, str] = Field(default={}, examples=[{"eau": "water"}])
    """Other spellings of matrices, each with the name to use instead."""
    material: dict[str, str] = Field(default={}, examples=[{"CAT-01": "CAT 01"}])
    """Other spellings of control materials, each with the name to use instead."""

    @field_validator("*")
    @classmethod
    def _no_chains(cls, aliases: dict[str, str]) -> dict[str, str]:
        targets = {other.strip().lower(): name.strip().lower() for other, name in aliases.items()}
        for name in targets.values():
            if not name or targets.get(name, name) != name:
                raise ValueError(f'"{name}" cannot be what an alias stands for; point each alias at the final name')
        return aliases


def as_list(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value


def glob_regex(patterns: str | list[str]) -> str:
    """`*` is any text and `?` any character. Brackets are ordinary, as they stand in names."""
    words = {"*": ".*", "?": "."}
    forms = [
        "".join(words.get(c) or (f"\\{c}" if c in r"\.+()[]{}^$|" else c) for c in one.strip())
        for one in as_list(patterns)
    ]
    return f"(?is)^(?:{'|'.join(forms)})$"
