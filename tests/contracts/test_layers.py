"""Each layer imports only what it may, and no two folders of a layer depend on each other."""

import ast
import subprocess
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib import import_module

import pytest

from tests.support.labs import ROOT, need

RELEASED = "616d79d"
LAYERS = ("contracts", "transforms", "warehouse", "flows")
FORBIDDEN = {
    "contracts": {"transforms", "sql", "warehouse", "flows", "incerta", "duckdb", "prefect"},
    "transforms": {"sql", "warehouse", "flows", "incerta", "duckdb", "prefect", "pathlib", "os", "time"},
    "warehouse": {"flows", "incerta", "prefect"},
}


def imports_of(text):
    """Those inside functions count too. `from a import b` gives `a.b`, whether or not b is a module."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


TEXTS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
}
DEPRECATED = {name for name, text in TEXTS.items() if text.startswith('"""Deprecated')}
IMPORTS = {name: set(imports_of(text)) for name, text in TEXTS.items() if name not in DEPRECATED}


def imported_by(folder):
    return {name for module, names in IMPORTS.items() if module.startswith(f"{folder}.") for name in names}


def cycle_in(imports, folder):
    """Among the subfolders and modules that stand directly in a folder, but for its `__init__`, which gathers them."""

    def part(name):
        return name.removeprefix(f"{folder}.").split(".")[0] if name.startswith(f"{folder}.") else None

    needs = defaultdict(set)
    for module, names in imports.items():
        if (own := part(module)) not in (None, "__init__"):
            needs[own] |= set(map(part, names)) - {None, own}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports(layer):
    imported = {name.split(".")[0] for name in imported_by(layer)}
    assert "polars" in imported
    assert not imported & FORBIDDEN[layer]


def test_only_the_way_in_imports_the_python_interface():
    importing = [module for module, names in IMPORTS.items() if any(name.startswith("incerta") for name in names)]
    assert importing == ["flows.__main__"]


def test_no_folder_is_part_of_a_cycle():
    folders = {module.rpartition(".")[0] for module in IMPORTS}
    assert {"transforms", "transforms.importing.guessing", "warehouse.store"} <= folders
    assert {folder: cycle for folder in folders if (cycle := cycle_in(IMPORTS, folder))} == {}


def test_a_cycle_through_other_modules_of_the_folders_is_found():
    imports = {"top.a.x": {"top.b.y.f"}, "top.b.z": {"top.c.g"}, "top.c": {"top.a.w.h"}, "top.d": {"top.c.g"}}
    assert cycle_in(imports, "top") == {"a", "b", "c"}


def test_nothing_imports_a_deprecated_module():
    names = set().union(*IMPORTS.values())
    assert DEPRECATED
    assert [name for name in names if {name, name.rpartition(".")[0]} & DEPRECATED] == []


@pytest.mark.parametrize("folder", ["descriptions", "reading", "self_checks", "tables"])
def test_reading_never_guesses(folder):
    imported = imported_by(f"transforms.{folder}")
    assert imported
    assert [name for name in imported if name.startswith("transforms.importing")] == []


def test_released_functions_and_classes_can_be_imported_from_where_they_were():
    search = ["git", "grep", "-oE", "^(def|class) [a-zA-Z][a-zA-Z0-9_]*", RELEASED, "--", *LAYERS]
    found = subprocess.run(search, cwd=ROOT, capture_output=True, text=True)
    need(found.returncode == 0, "the released commit is not in this clone")
    released = [line.split(":")[1:] for line in found.stdout.splitlines()]
    assert len(released) > 400
    lost = [
        (path, definition)
        for path, definition in released
        if not hasattr(
            import_module(path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")), definition.split()[1]
        )
    ]
    assert lost == []
