"""The pages that list the columns of the input files and of the published tables."""

from collections.abc import Iterable

from contracts.columns import Column
from contracts.inputs import KINDS
from contracts.inputs.kind import EXCLUDED, LABELS, MEASUREMENT, Kind
from contracts.published import DASHBOARDS, INPUTS, RESULTS
from contracts.published.fields import KEY, SERIES, SERIES_NAMES
from contracts.settings.writing import as_toml
from flows.reference.markdown import code_list, paragraph, table

_ABOUT_INPUTS = """
This page is for whoever prepares QC data. It lists each kind of data that Incerta takes, and its columns. A kind's name
is also that of its folder in the inbox. Bold columns are required. A file may use a column's name or any of its other
headers. [How input files are read](input-files.md) covers formats, units and results such as `<0.05`.
"""
_ABOUT_TABLES = """
This page is for whoever writes a query or a dashboard. It lists every published table and its columns. To find the
table that you need, start with [the map of the tables](table-map.md). A column whose name ends in `_pct` is in
percent, and any other concentration is in the series' unit. Values are not rounded. To see all their digits with
`incerta query`, add `--format csv` or `--format json`.
"""
_ABOUT_INPUT_TABLES = """
The QC data is published too, in one table for each [kind of input](inputs.md). It has the current rows of that kind,
converted to the series' unit. Besides the kind's own columns, it has those of the following that apply:
"""


def _meaning(column: Column) -> str:
    choices = f" One of {code_list(column.choices)}." if 0 < len(column.choices) < 12 else ""
    default = "" if column.default is None else f" The default is `{as_toml(column.default)}`."
    return column.description + choices + default


def _input_columns(columns: Iterable[Column]) -> str:
    rows = [(f"**{c.name}**" if c.required else c.name, _meaning(c), ", ".join(c.other_headers)) for c in columns]
    return table(("Column", "Meaning", "Other headers"), rows)


def _published_columns(columns: Iterable[Column]) -> str:
    return table(("Column", "Type", "Meaning"), [(f"`{c.name}`", c.type, _meaning(c)) for c in columns])


def _about_kind(kind: Kind) -> str:
    sentences = [kind.description]
    if kind.window:
        optional = "" if kind.needs_date else ", but `measured_at` is optional"
        sentences.append(f"It also has [the columns of dated results](#dated-results){optional}.")
    if kind.one_of:
        sentences.append(f"A row needs {kind.alternatives}.")
    return paragraph(" ".join(sentences))


def input_columns() -> list[str]:
    parts = [paragraph(_ABOUT_INPUTS), "## Every kind", _input_columns((*LABELS, EXCLUDED))]
    parts += ["## Dated results", _input_columns(MEASUREMENT)]
    for name, kind in KINDS.items():
        parts += [f"## {name}", _about_kind(kind), _input_columns(kind.own_columns)]
    return parts


def published_tables() -> list[str]:
    parts = [
        paragraph(_ABOUT_TABLES),
        "Every table about series starts with the first four of these columns, and ends with the last:",
        _published_columns((*SERIES, KEY)),
    ]
    for name, result in (RESULTS | DASHBOARDS).items():
        own_columns = (column for column in result.columns if column.name not in (*SERIES_NAMES, KEY.name))
        parts += [f"## {name}", paragraph(result.description), _published_columns(own_columns)]
    delivered = {column.name for column in KINDS["control_results"].columns}
    added = [column for column in INPUTS["control_results"].columns if column.name not in delivered]
    return [*parts, "## The input tables", paragraph(_ABOUT_INPUT_TABLES), _published_columns(added)]
