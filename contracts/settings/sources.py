"""[[sources]]: a laboratory's own layouts and databases, described without code."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from contracts.errors import nearest
from contracts.inputs import KINDS
from contracts.settings.operation import Variable
from contracts.settings.reading import Dialect
from contracts.settings.series import Section

SKIP = "skip"
PULL_PREFIX = "source:"
"""What the deliveries from a database are named by, before the source's name."""
HOW_TO_FETCH = {"name", "files", "url_env", "query", "cursor_column", "overlap", "retries", "retry_seconds"}


def _known_kind(name: str) -> str:
    if name not in (*KINDS, SKIP):
        raise ValueError(f'"{name}" is not a kind of input; did you mean "{nearest(name, KINDS)}"')
    return name


KindName = Annotated[str, AfterValidator(_known_kind)]
Constants = dict[str, str | int | float | bool]


class Pairs(Section):
    suffix: str | list[str] = ""
    first_suffix: str = ""


class Span(Section):
    first: str
    last: str


class Route(Section):
    where: dict[str, str | list[str]] = Field(default={}, examples=[{"Type": ["LCS", "LCSD"]}])
    """Headers, and what their cells must hold for a row to take this route. `*` is any text; case is ignored."""
    kind: KindName = Field(examples=["control_results"])
    """The kind of these rows, or `skip`."""
    columns: dict[str, str] = Field(default={}, examples=[{"material": "Sample"}])
    """Adds to the source's `columns`."""
    constants: Constants = Field(default={}, examples=[{"material": "LCS"}])
    """Adds to the source's `constants`."""
    pairs: Pairs | None = Field(default=None, examples=[{"suffix": "QA"}])
    """These rows are second results, of the row whose `sample` lacks the `suffix` (or ends in `first_suffix`)."""

    @model_validator(mode="after")
    def _pairs_are_duplicates(self) -> Self:
        if self.pairs and self.kind != "duplicate_pairs":
            raise ValueError('pairs needs kind = "duplicate_pairs"')
        if self.pairs and not (self.pairs.suffix or self.where):
            raise ValueError("pairs needs a suffix or a where, to tell second results from first ones")
        return self


class Source(Dialect):
    name: str | None = Field(default=None, examples=["lims"])
    """A name for messages. A database needs one."""
    files: str | list[str] | None = Field(default=None, examples=["lims/*.csv"])
    """Patterns of paths below `inbox/`, or of bare file names. Case is ignored."""
    sheet: str | list[str] | None = Field(default=None, examples=["QC *"])
    """Patterns of sheet names. Without it, every sheet."""
    header_row: Annotated[int, Field(ge=1)] | None = Field(default=None, examples=[4])
    """The header's row. Without it, the first row that has the columns."""
    kind: KindName | None = Field(default=None, examples=["control_results"])
    """The kind of every row. Use `routes` for a mixed table."""
    columns: dict[str, str] = Field(default={}, examples=[{"value": "Conc", "measured_at": "{Day} {Time}"}])
    """Our column, and its header. Braces join cells, and `{sheet}` is the sheet's name. `""` ignores the column."""
    constants: Constants = Field(default={}, examples=[{"matrix": "water"}])
    """Our column, and its value on every row."""
    wide: bool | list[str] | Span = Field(default=False, examples=[{"first": "Be", "last": "U"}])
    """Columns that each hold one analyte: a list, a span, or `true` for all that are not otherwise used."""
    pairs: Pairs | None = Field(default=None, examples=[{"suffix": "QA"}])
    """As in a route, for a source whose `kind` is `duplicate_pairs`."""
    routes: list[Route] = []  # noqa: RUF012
    """Each row takes the first route that fits it. The other rows are skipped and counted."""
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

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.files is None) == (self.url_env is None):
            raise ValueError("give either files or url_env")
        if self.url_env and not (self.name and self.query):
            raise ValueError("a database needs a name and a query")
        if self.files and (self.query or self.cursor_column):
            raise ValueError("query and cursor_column need url_env, not files")
        if bool(self.kind) == bool(self.routes):
            raise ValueError("give either kind or routes")
        if self.pairs and self.routes:
            raise ValueError("put pairs in the route of the duplicates")
        routes = [route for route in self.all_routes() if route.kind != SKIP]
        _check_names([*self.columns, *self.constants], {name for route in routes for name in mappable(route)})
        for route in routes:
            _check_names([*route.columns, *route.constants], mappable(route))
        return self

    def all_routes(self) -> list[Route]:
        return [Route(kind=self.kind, pairs=self.pairs)] if self.kind else self.routes


def mappable(route: Route) -> set[str]:
    """The columns that a route can fill. Paired rows each have one `value`."""
    columns = KINDS[route.kind].columns
    names = {column.name for column in columns} | {column.censoring[0] for column in columns if column.censoring}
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
