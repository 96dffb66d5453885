"""Each folder imports only what it may."""

import ast

import pytest

from tests.support.labs import ROOT

FORBIDDEN = {
    "contracts": {"transforms", "sql", "warehouse", "flows", "duckdb", "prefect"},
    "transforms": {"sql", "warehouse", "flows", "duckdb", "prefect", "pathlib", "os", "time"},
    "warehouse": {"flows", "prefect"},
}


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports(folder):
    nodes = [node for path in (ROOT / folder).rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imported = {name.split(".")[0] for name in names}
    assert "polars" in imported
    assert not imported & FORBIDDEN[folder]


@pytest.mark.parametrize("folder", ["descriptions", "self_checks", "tables"])
def test_reading_never_guesses(folder):
    paths = [path for path in (ROOT / "transforms" / folder).glob("*.py") if path.name != "suggestion.py"]
    assert paths
    assert [path.name for path in paths if "transforms.importing" in path.read_text("utf-8")] == []
