"""docs/reference/table-map.md, and the contracts of the dashboard views."""

import re

from contracts.published import DASHBOARDS
from tests.support.labs import ROOT
from warehouse.publication.database import SQL_TYPES


def test_the_map_has_a_row_for_every_published_table_and_view_and_for_nothing_else(demo):
    page = (ROOT / "docs" / "reference" / "table-map.md").read_text("utf-8")
    first_cells = re.findall(r"(?m)^\| (`[^|]+) \|", page)
    published = [name for name in demo.column("SHOW TABLES") if not name.startswith("_")]
    assert sorted(re.findall(r"`(\w+)`", " ".join(first_cells))) == sorted(published)
    (diagram,) = re.findall(r"(?s)```mermaid\n(.*?)```", page)
    assert (
        set()
        < set(re.findall(r"\b[a-z]+(?:_[a-z]+)+\b", diagram)) - {"series_key", "run_id", "approval_id"}
        <= set(published)
    )


def test_each_dashboard_view_has_the_columns_that_describe_it(demo):
    query = "SELECT column_name, data_type, comment FROM duckdb_columns() WHERE table_name = ?"
    for name, view in DASHBOARDS.items():
        found = [tuple(column.values()) for column in demo.rows(query, name)]
        assert found == [(column.name, SQL_TYPES[column.type], column.description) for column in view.columns]
