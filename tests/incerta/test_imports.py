"""What the source imports, against what is declared."""

import sys
import tomllib
from importlib import import_module
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from incerta._layers import LAYERS
from tests.contracts.test_layers import imports_of
from tests.support.labs import ROOT

OURS = {"incerta", *LAYERS}
IMPORTS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): set(imports_of(path.read_text("utf-8")))
    for folder in OURS
    for path in (ROOT / folder).rglob("*.py")
}
TOP_NAMES = {name.split(".")[0] for names in IMPORTS.values() for name in names}


def test_every_import_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
    declared = {canonicalize_name(Requirement(line).name) for line in (*project["dependencies"], *extras)}
    providers = packages_distributions()
    foreign = TOP_NAMES - OURS - sys.stdlib_module_names - {"compression"}  # that came with Python 3.14
    assert {"httpx", "polars"} < foreign
    assert [name for name in foreign if not declared & set(map(canonicalize_name, providers.get(name, [name])))] == []


def test_the_name_sql_is_left_to_others():
    assert "sql" not in TOP_NAMES, "use `from warehouse import sql`"


def parts_of_flows(module):
    """The modules and subfolders of flows/ that a module imports, directly or through others."""
    found, waiting = set(), [module]
    while waiting:
        names = {name for name in IMPORTS.get(waiting.pop(), ()) if name.startswith("flows.")}
        new = {one for name in names for one in (name, name.rpartition(".")[0]) if one in IMPORTS} - found
        found |= new
        waiting += new
    return {name.split(".")[1] for name in found}


@pytest.mark.parametrize("module", ["incerta._lookup", "incerta._flow"])
def test_clashes_are_sought_for_all_that_is_needed_of_flows(module):
    assert set(import_module(module).FLOWS_NEEDED) == parts_of_flows(module) - {"nightly"}
