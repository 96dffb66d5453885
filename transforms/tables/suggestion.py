"""A [[sources]] block to start from, for a table that is not understood."""

from contracts.settings.writing import as_toml
from transforms.tables.grid import Grid
from transforms.tables.headers import match_headers
from transforms.tables.layout import closest_kind

WIDE_FROM = 6


def suggest_source(grid: Grid, file_name: str) -> str:
    kind, header_row, headers = closest_kind(grid)
    found = match_headers(kind, headers).positions
    lines = ["[[sources]]", f"files = {as_toml(file_name)}"]
    lines += [f"sheet = {as_toml(grid.sheet)}"] if grid.sheet else []
    lines += [f"header_row = {header_row}"] if header_row else []
    lines += [f'kind = "{kind.name}"  # or [[sources.routes]], if the rows are of several kinds']
    below = [row for number, row in grid.top_rows() if number > header_row]
    numeric = [
        header
        for at, header in enumerate(headers)
        if header and at not in found.values() and 2 * sum(_is_numeric(row[at]) for row in below) > len(below)
    ]
    given = set(found)
    if len(numeric) >= WIDE_FROM and not given & {"analyte", "value"}:
        lines.append(f"wide = {as_toml({'first': numeric[0], 'last': numeric[-1]})}  # check these two")
        given |= {"analyte", "value"}
    lines += ["", "[sources.columns]", *(f"{name} = {as_toml(headers[at])}" for name, at in found.items())]
    needed = [c.name for c in kind.columns if c.required] + list(kind.one_of[0] if kind.one_of else ())
    lines += [
        f'# {name} = "?"  # required: name its header, or give it under constants'
        for name in needed
        if name not in given
    ]
    others = [" ".join(header.split()) for at, header in enumerate(headers) if header and at not in found.values()]
    return "\n".join([*lines, f"# Other headers: {', '.join(others)[:600]}", "", "[sources.constants]"])


def _is_numeric(cell: str) -> bool:
    return cell.lstrip("<>- ").replace(",", "", 1).replace(".", "", 1).isdigit()
