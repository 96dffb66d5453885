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
    "fraction": "Total or dissolved. It is added to the matrix, so each fraction is a series.",
    "level": "For control results: it is added to the material, so each level is a control of its own.",
    "status": "Rows that it calls rejected, void or cancelled are excluded.",
    "reporting_limit": "The limit of a censored result that gives none, and a control's `quantification_limit`.",
    "detection_limit": "The same, where there is no reporting limit.",
    "limit_unit": "The unit of those limits. They are ignored where it is not the result's.",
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
    """What ends the `sample` of a second result, or of a spike."""
    prefix: str | list[str] = ""
    """What starts it."""
    first_suffix: str = ""
    """What ends the `sample` of a first result."""
    parent: str | None = Field(default=None, examples=["Parent sample"])
    """The column in which a row names the `sample` of its first result."""
    parent_in: str | None = Field(default=None, examples=["Field ID"])
    """Another column of names, in which a `parent` is looked up when no `sample` has that name."""
    twice: bool = False
    """Where a sample has exactly two results of an analyte, the later row is the duplicate of the earlier."""
    above: bool = False
    """The first result is that of the sample just above, if no route takes that sample."""
    where: Where = Field(default={}, examples=[{"Type": "Sample"}])
    """What a row must hold to be a first result."""
    otherwise: str | None = Field(default=None, examples=["Original result"])
    """The column that gives the first result where no row does."""


class Span(Section):
    first: str
    last: str


class AllBut(Section):
    all_but: list[str]


class Join(Section):
    table: str | list[str] = Field(examples=["*samples*"])
    """Patterns of its name: a file in the same folder or zip, or a sheet of the same workbook."""
    on: str = Field(examples=["Sample code"])
    """The header that both tables have. The other table has one row for each of its values."""
    headers: list[str] = Field(default=[], examples=[["Sample code", "Type"]])
    """Its headers, in order, for when it has no header row."""


class Route(Section):
    where: Where = Field(default={}, examples=[{"Type": ["LCS", "LCSD"]}])
    """Headers, and what their cells must hold for a row to take this route. `*` is any text; case is ignored."""
    unless: Where = Field(default={}, examples=[{"Unit": "%"}])
    """The same, for rows that do not take it."""
    kind: KindName = Field(examples=["control_results"])
    """The kind of these rows, or `skip`."""
    columns: dict[str, str] = Field(default={}, examples=[{"material": "Sample"}])
    """Adds to the source's `columns`."""
    constants: Constants = Field(default={}, examples=[{"material": "LCS"}])
    """Adds to the source's `constants`."""
    pairs: Pairs | None = Field(default=None, examples=[{"suffix": "QA"}])
    """Each of these rows has a partner: a duplicate's first result, or the sample that a spike was made from."""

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
    """A name for messages. A database needs one."""
    files: str | list[str] | None = Field(default=None, examples=["lims/*.csv"])
    """Patterns of paths below `inbox/`, or of bare file names. Case is ignored."""
    sheet: str | list[str] | None = Field(default=None, examples=["QC *"])
    """Patterns of sheet names. Without it, every sheet."""
    layout: str | None = Field(default=None, examples=["3f2a9c01"])
    """A checksum of the headers, from `import`. Other files with just these headers are read by this source too."""
    header_row: Annotated[int, Field(ge=0)] | None = Field(default=None, examples=[4])
    """The header's row, or 0 if there is none. Without it, the first row that has the columns."""
    headers: list[str] = Field(default=[], examples=[["Sample", "Date", "Result"]])
    """The headers, in order, for a file that comes without them."""
    names_row: Annotated[int, Field(ge=1)] | None = Field(default=None, examples=[1])
    """The row that names the analytes, where each has the same headers. `Conc` under `Cu` is then called `Conc: Cu`."""
    units_in_headers: bool = False
    """Headers can end in a unit without brackets. `Au_ppm` is then called `Au (ppm)`."""
    join: Join | None = Field(default=None, examples=[{"table": "*samples*", "on": "Sample code"}])
    """Another table, whose columns are added to each row."""
    kind: KindName | None = Field(default=None, examples=["control_results"])
    """The kind of every row. Use `routes` for a mixed table."""
    columns: dict[str, str] = Field(default={}, examples=[{"value": "Conc", "measured_at": "{Day} {Time}"}])
    """Our column, and [where it comes from](../it/sources.md#naming-a-column). `""` ignores the column."""
    constants: Constants = Field(default={}, examples=[{"matrix": "water"}])
    """Our column, and its value on every row."""
    only_named: bool = False
    """Read only what `columns` names. Otherwise the other columns are found by their usual headers."""
    translate: dict[str, dict[str, str]] = Field(default={}, examples=[{"matrix": {"W*": "water"}}])
    """Our column, and what to read in place of cells that fit a pattern."""
    ignore: list[str] = Field(default=[], examples=[["Target"]])
    """Patterns of headers that are ignored on purpose, and so raise no doubt."""
    wide: bool | list[str] | Span | AllBut = Field(default=False, examples=[{"first": "Be", "last": "U"}])
    """Columns that each hold one analyte: a list, a span, `true` for all that are not otherwise used, or those
    `all_but` some patterns."""
    across: list[str] | Span | None = Field(default=None, examples=[["Rep 1", "Rep 2", "Rep 3"]])
    """Columns that each hold one more result of the row: a list or a span."""
    pairs: Pairs | None = Field(default=None, examples=[{"suffix": "QA"}])
    """As in a route, for a source whose `kind` is `duplicate_pairs`."""
    routes: list[Route] = []  # noqa: RUF012
    """Each row takes the first route that fits it, and any later one with the same `where`. The other rows are
    skipped and counted."""
    complete: bool | Literal["period"] | None = Field(default=None, examples=[True])
    """What it means when a new version lacks a row. `true`: the row is withdrawn. `"period"`: the same, if it lies
    between the version's first and last row. `false`: nothing. Without it, the row still counts, with a doubt."""
    one_export: bool = False
    """The files are versions of one export, whatever their names, as when each name holds the date."""
    url_env: Variable | None = Field(default=None, examples=["LIMS_URL"])
    """The environment variable that holds the database's SQLAlchemy URL."""
    query: str | None = Field(default=None, examples=["SELECT * FROM qc"])
    """The query. Its columns are the headers."""
    cursor_column: str | None = Field(default=None, examples=["modified_at"])
    """A date or a rising number to read on from. Without it, each run reads everything."""
    overlap: Annotated[int, Field(ge=0, le=10**9)] = 7
    """How far behind the cursor to start, for late corrections: days, or steps of a number."""
    retries: Annotated[int, Field(ge=0, le=20)] = 2
    """How many more times to try a database that is down."""
    retry_seconds: Annotated[float, Field(ge=0, le=3600)] = 5.0
    """The wait between tries."""
    timeout_seconds: Annotated[float, Field(gt=0, le=86_400)] = 600.0
    """How long the query may take, waiting for locks included."""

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
    """Other names of analytes."""
    method: dict[str, str] = Field(default={}, examples=[{"ICPMS": "ICP-MS"}])
    """Other names of methods."""
    matrix: dict[str, str] = Field(default={}, examples=[{"eau": "water"}])
    """Other names of matrices."""
    material: dict[str, str] = Field(default={}, examples=[{"CAT-01": "CAT 01"}])
    """Other names of control materials."""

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
