"""Incerta beside a user's own folders of the same names. check_wheel.py does the same with the built wheel."""

import os

import pytest

from incerta._layers import LAYERS
from tests.support.labs import ROOT
from tests.support.programs import python, write

USE = """
import incerta
incerta.lookup
from flows.typed_values import number
from warehouse import sql
assert number("1,5") == 1.5 and "CREATE TABLE" in sql.script(sql.scripts("migrations")[0])
"""
FOLDERS = (*LAYERS, "sql")
PLAIN = {f"{name}/mine.py": "WHOSE = 'mine'" for name in FOLDERS}
PROJECTS = {
    "folders": (PLAIN, "from {}.mine import WHOSE"),
    "packages": (PLAIN | {f"{name}/__init__.py": "" for name in FOLDERS}, "from {}.mine import WHOSE"),
    "files": ({f"{name}.py": "WHOSE = 'mine'" for name in FOLDERS}, "from {} import WHOSE"),
}
ORDERS = [("folders", True), ("folders", False), ("packages", True), ("packages", False), ("files", True)]
CLASHES = {
    "warehouse/lab.py": "",
    "contracts/errors.py": "",
    "transforms.py": "raise SystemExit('a script must not be run unasked')",
    "warehouse/__init__.py": "memory = 1",
}
CLASH = "import incerta\ntry:\n    incerta.lookup\nexcept incerta.NameClash as clash:\n    print(clash)"


def program(kind, is_theirs_first, use=USE):
    theirs = "".join(PROJECTS[kind][1].format(name) + "\n" for name in FOLDERS)
    return theirs + use + theirs if is_theirs_first else use + theirs


@pytest.mark.parametrize(("kind", "is_theirs_first"), ORDERS)
def test_both_can_be_imported(tmp_path, kind, is_theirs_first):
    python(write(tmp_path, PROJECTS[kind][0]), "-c", program(kind, is_theirs_first))


def test_a_script_may_be_called_flows(tmp_path):
    assert python(write(tmp_path, {"flows.py": f"print('once'){USE}"}), "flows.py").stdout == "once\n"


def test_a_module_of_theirs_wins_over_ours(tmp_path):
    python(write(tmp_path, {"flows/nightly.py": "WHOSE = 'mine'"}), "-c", f"{USE}from flows.nightly import WHOSE")


@pytest.mark.parametrize("file", CLASHES)
def test_a_clash_is_named(tmp_path, file):
    said = python(write(tmp_path, {file: CLASHES[file]}), "-c", CLASH).stdout
    assert str(tmp_path / file) in said
    assert "Rename" in said


def test_the_command_does_not_look_at_their_folders(tmp_path):
    write(tmp_path, {f"{name}/__init__.py": "raise SystemExit('theirs')" for name in FOLDERS})
    both = os.pathsep.join([str(tmp_path), str(ROOT)])
    assert python(tmp_path, "-m", "incerta", "--version", PYTHONPATH=both).stdout.startswith("incerta ")


def test_nor_does_the_released_way_to_start_it(tmp_path):
    write(tmp_path, {"warehouse/__init__.py": "raise SystemExit('theirs')", "flows/cli.py": ""})
    assert python(tmp_path, "-m", "flows", "--version").stdout.startswith("incerta ")


def test_released_names_still_import(tmp_path):
    code = "import sql; from flows import PRIVACY; print(sql.scripts('migrations')[0], PRIVACY['DO_NOT_TRACK'])"
    assert python(tmp_path, "-c", code).stdout == "migrations/001_deliveries 1\n"
