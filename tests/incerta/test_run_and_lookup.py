"""`incerta.run` and `incerta.lookup`, on real labs."""

import inspect
import json
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from statistics import stdev

import duckdb
import pytest
from pydantic import TypeAdapter
from typing_extensions import TypedDict

import incerta
from flows.commands import lookup
from tests.support.labs import QC, Bench, controls, day
from tests.support.programs import python
from warehouse.lock import locked

SETTINGS = '[defaults]\nbias_source = "none"\n[[series]]\nanalyte = "Colonies"\nbasis = "log"\n'


@pytest.fixture(scope="module")
def labs(tmp_path_factory):
    """Two labs, run at once from two threads. The second has a file that cannot be read."""
    first, second = (Bench(tmp_path_factory.mktemp("O'Neil")).settings(SETTINGS) for _ in range(2))
    first.put("control_results", controls(QC, unit="µg/L") + controls([10**x for x in QC], "Colonies"))
    second.put("control_results", controls([*QC, 10.9]))
    second.put("pt_rounds/notes.csv", "a,b\n1,2\n")
    said = []
    with ThreadPoolExecutor() as threads:
        one = threads.submit(incerta.run, first.root, progress=said.append)
        other = threads.submit(incerta.run, str(second.root), as_of=str(day(7)))
    return first, second, one.result(), other.result(), said


def test_runs_tell_how_they_ended(labs):
    first, second, whole, partial, said = labs
    assert (whole.run_id, whole.is_partial, whole.faults, whole.published) == (1, False, [], first.lab.published)
    assert (partial.is_partial, "notes.csv" in str(partial)) == (True, True)
    assert said[-1] == "publish"
    assert incerta.lookup(second.root, "lead", 10.05)["expanded_u"] == pytest.approx(2 * stdev(QC))


def test_a_connection_that_the_caller_holds_neither_stops_a_run_nor_hides_it(labs, capfd):
    lab = labs[1]
    with duckdb.connect(lab.lab.database, read_only=True):
        assert incerta.run(lab.root).run_id == incerta.lookup(lab.root, "Lead", 10)["run_id"] == 2
    assert capfd.readouterr() == ("", "")


def test_a_run_that_cannot_publish_raises(bench, tmp_path):
    with pytest.raises(incerta.UsageError, match="There is no folder"):
        incerta.run(tmp_path / "absent")
    with locked(bench.lab), pytest.raises(incerta.RunError, match="Another run is in progress"):
        incerta.run(bench.root)
    with pytest.raises(incerta.UsageError, match="Nothing is published"):
        incerta.lookup(bench.root, "Lead", 1)


def test_the_time_limit_ends_the_run_and_not_the_caller(bench, tmp_path, monkeypatch):
    (tmp_path / "lims.db").touch()
    monkeypatch.setenv("TEST_SQLITE", f"sqlite:///{tmp_path}/lims.db")
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    source = f'[[sources]]\nname = "lims"\nurl_env = "TEST_SQLITE"\nkind = "control_results"\nquery = "{endless}"\n'
    with pytest.raises(incerta.RunError, match=r"The run took more than 0\.001 minutes"):
        incerta.run(bench.settings(f"{source}[schedule]\ntimeout_minutes = 0.001").root)


@pytest.mark.parametrize(
    ("analyte", "value", "options"),
    [
        ("Lead", 10.05, {}),
        ("Lead", 0.0101, {"unit": "mg/L", "limit": 0.01, "rule": "guarded_rejection", "guard_probability": 95}),
        ("Lead", 10, {"lower_limit": 9.9, "u_at": "limit", "guard_band": 0.83, "nightly": True, "method": ""}),
        ("Colonies", 1e10, {"colonies": 110, "tested": 5, "confirmed": 4}),
        ("Colonies", 1e10, {"tubes": "1:4/5 0.1:0/5"}),
        ("Colonies", 0, {"u_mpn": 0.2}),
    ],
)
def test_lookup_gives_what_the_command_gives_and_its_type_says(labs, cli, analyte, value, options):
    root = labs[0].root
    flags = [f"--{name.replace('_', '-')}" + f"={one}" * (one is not True) for name, one in options.items()]
    answer = incerta.lookup(root, analyte, value, **options)
    assert answer == json.loads(cli("lookup", analyte, value, *flags, "--json", "--lab", root)[1])
    described = TypeAdapter(TypedDict("Answer", incerta.Answer.__annotations__))
    assert described.validate_python(answer, strict=True) == answer


def test_lookup_has_every_option_of_the_command():
    lookup.arguments(parser := ArgumentParser())
    names = {(one.option_strings or [one.dest])[0].strip("-").replace("-", "_") for one in parser._actions}
    assert names - {"h", "json"} == set(inspect.signature(incerta.lookup).parameters)


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (float("nan"), {}, "value: nan is not a number"),
        ("<0.05", {}, "censored"),
        (None, {}, "Give the analyte's name and the result"),
        (1, {"limit": 1, "rule": "guarded"}, "rule must be one of"),
        (1, {"limit": 1, "lower_limit": 2}, "Swap them"),
        (1, {"colonies": -1}, "colonies: -1 is not a whole number"),
        (1, {"on": "2024-01-01"}, "had no approved U on 2024-01-01"),
        (1, {"on": day(0), "nightly": True}, "not both"),
    ],
)
def test_a_wrong_lookup_is_refused(labs, value, options, message):
    with pytest.raises(incerta.UsageError, match=message):
        incerta.lookup(labs[0].root, "Lead", value, **options)


UNTOUCHED = """
import os, sys
before = dict(os.environ)
import incerta
assert not {"polars", "duckdb", "pydantic", "contracts", "flows"} & set(sys.modules), "the import is not quick"
incerta.lookup(sys.argv[1], "Lead", 10, unit="mg/L")
import pandas as pd
incerta.estimate(control_results=pd.read_csv(sys.argv[1] + "/inbox/control_results/data.csv"))
assert "prefect" not in sys.modules
print(set(before.items()) ^ set(os.environ.items()))
"""


def test_the_environment_is_left_as_it_was(labs, tmp_path):
    done = python(tmp_path, "-c", UNTOUCHED, labs[0].root)
    assert (done.stdout, done.stderr) == ("set()\n", "")


IN_A_NOTEBOOK = """
import sys, types
sys.modules["IPython"] = types.ModuleType("IPython")
sys.modules["IPython"].get_ipython = lambda: types.SimpleNamespace(config={"IPKernelApp": {}})
sys.modules["ipywidgets"] = None
import incerta
print(incerta.lookup(sys.argv[1], "Lead", 10.05)["statement"])
"""


def test_lookup_works_where_duckdb_sees_a_notebook_without_widgets(labs, tmp_path):
    assert python(tmp_path, "-c", IN_A_NOTEBOOK, labs[0].root).stdout == "(10.05 ± 0.49) µg/L (k = 2)\n"
