"""init, run, demo, query and --version."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from contracts.inputs import KINDS
from tests.support.labs import Bench, controls, incerta


def test_version():
    assert incerta("--version").stdout.startswith("incerta 0.")


def test_an_empty_lab_says_what_to_put_where_and_its_templates_are_valid(cli, tmp_path):
    assert cli("init", tmp_path)[0] == 0
    status, out, _ = cli("run", "--no-prefect", "--lab", tmp_path)
    assert status == 0
    assert all(str(tmp_path / "inbox" / kind) in out for kind in KINDS)
    for kind in KINDS:
        shutil.copy(tmp_path / "templates" / f"{kind}.csv", tmp_path / "inbox" / kind)
    assert Bench(tmp_path).run().counts() == (len(KINDS), len(KINDS), 0, 0)


def test_init_and_demo_overwrite_nothing(cli, bench):
    bench.settings("# mine")
    assert (cli("init", bench.root)[0], cli("demo", bench.root)[0]) == (0, 2)
    assert bench.lab.settings_text() == "# mine"


def test_exit_statuses(cli, bench, monkeypatch):
    monkeypatch.setenv("INCERTA_LAB", str(bench.root))
    assert cli("query", "SELECT 1")[0] == 2
    bench.put("control_results", controls([1, 2, "x"]))
    status, out, err = cli("run", "--no-prefect")
    assert (status, "3 read = 2 stored + 0 already known + 1 rejected" in out, "compute" in err) == (0, True, True)
    bench.put("pt_rounds", "nonsense")
    assert cli("run", "--no-prefect")[0] == 3
    bench.lab.store.write_bytes(b"damaged" * 1000)
    status, _, err = cli("run", "--no-prefect")
    assert (status, "backup" in err, "Traceback" in err) == (1, True, False)
    bench.settings("[defaults]\nreplicate = 2")
    assert cli("run")[0] == 2


def test_a_folder_that_is_no_lab_is_left_alone(cli, tmp_path):
    (tmp_path / "thesis.docx").touch()
    assert cli("run", "--lab", tmp_path)[0] == cli("run", "--lab", tmp_path / "absent")[0] == 2
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.docx"]


def test_query_formats(cli, demo):
    query = "SELECT analyte, level, 1.5 AS d FROM uncertainty WHERE analyte = 'ICPMS' LIMIT 1"
    assert json.loads(cli("query", query, "--format", "json", "--lab", demo.root)[1]) == [
        {"analyte": "ICPMS", "level": 10, "d": 1.5}
    ]
    assert cli("query", query, "--format", "csv", "--lab", demo.root)[1] == "analyte,level,d\nICPMS,10.0,1.5\n"
    assert "[red]x" in cli("query", "SELECT '[red]x'", "--lab", demo.root)[1]


@pytest.mark.parametrize("query", ["DELETE FROM uncertainty", "SELECT nothing FROM uncertainty", ""])
def test_a_wrong_query(cli, demo, query):
    status, _, err = cli("query", query, "--lab", demo.root)
    assert (status, "Traceback" in err) == (2, False)


@pytest.mark.parametrize(
    ("analyte", "code"),
    [("Copper", "gross_error"), ("Mercury", "many_censored"), ("Zinc", "significant_bias"), ("Sulfate", "stale_data"),
     ("Phosphate", "missing_bias"), ("Atrazine", "too_few_results")],
)  # fmt: skip
def test_the_demo_finds_its_planted_troubles(demo, analyte, code):
    assert code in demo.codes(analyte)


def test_run_is_a_prefect_flow_with_four_tasks(bench):
    bench.put("control_results", controls([1, 2]))
    bench.put("pt_rounds", "nonsense")
    result = incerta("run", "--lab", bench.root)
    assert (result.returncode, "Traceback" in result.stderr) == (3, False)
    assert bench.values() == [1, 2]
    with closing(sqlite3.connect(bench.lab.warehouse / "prefect" / "prefect.db")) as prefect:
        assert prefect.execute("SELECT state_type, state_name FROM flow_run").fetchall() == [("COMPLETED", "Partial")]
        tasks = prefect.execute("SELECT name FROM task_run ORDER BY start_time").fetchall()
    assert [name.split("-")[0] for (name,) in tasks] == ["ingest", "validate", "compute", "publish"]
