"""Prefect's usage statistics, and the flow in a user's own project with a real server on the loopback address."""

import json

import pytest

from flows.operation.environment import PRIVACY
from flows.operation.processes import prefect_server
from tests.support.labs import QC, Bench, controls
from tests.support.postgres import free_port
from tests.support.programs import python, write

AT_THE_IMPORT = """
import json, os, sys

def stop_at_prefect(event, arguments):
    if event == "import" and arguments[0].split(".")[0] == "prefect":
        print(json.dumps(dict(os.environ)), flush=True)
        os._exit(0)

sys.addaudithook(stop_at_prefect)
"""


@pytest.mark.parametrize(
    "code",
    [
        "import incerta; incerta.nightly_flow",
        "import flows.nightly",
        "import flows.operation.deployment",
        "from flows.cli import main; main(['run'])",
    ],
)
def test_usage_statistics_are_off_before_we_import_prefect(tmp_path, code):
    seen = json.loads(python(tmp_path, "-c", AT_THE_IMPORT + code).stdout)
    assert seen.items() >= PRIVACY.items()
    assert ("OPENBLAS_NUM_THREADS" in seen) == ("cli" in code)


THEIR_FLOW = """
from prefect import flow
import incerta

@flow
def reports(lab):
    return incerta.nightly_flow(lab)
"""
THEIR_PROGRAM = """
import json, os
import prefect
before = dict(os.environ)
from flows.nightly import reports
summary = reports("lab")
with prefect.get_client(sync_client=True) as client:
    runs = {client.read_flow(run.flow_id).name: run for run in client.read_flow_runs()}
    print(json.dumps({
        "run_id": summary.run_id,
        "runs": {name: [run.state_name, run.parent_task_run_id is not None] for name, run in runs.items()},
        "changed": sorted(name for name, _ in set(before.items()) ^ set(os.environ.items())),
    }))
"""


def test_the_flow_is_a_subflow_on_the_server_of_the_users_profile(tmp_path, monkeypatch):
    """The user's project has a flows/nightly.py of its own."""
    port, bench = free_port(), Bench(tmp_path / "lab")
    bench.put("control_results", controls(QC))
    profiles = f'active = "theirs"\n[profiles.theirs]\nPREFECT_API_URL = "http://127.0.0.1:{port}/api"\n'
    write(tmp_path, {"home/profiles.toml": profiles, "flows/nightly.py": THEIR_FLOW})
    theirs = {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_PROFILES_PATH": str(tmp_path / "home/profiles.toml")}
    for name in ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_URL"):
        monkeypatch.delenv(name, raising=False)
    for name, value in theirs.items():
        monkeypatch.setenv(name, value)
    with prefect_server(port, tmp_path / "server.log"):
        done = python(tmp_path, "-c", THEIR_PROGRAM, **theirs, **PRIVACY, no_proxy="127.0.0.1")
    assert json.loads(done.stdout) == {
        "run_id": 1,
        "runs": {"reports": ["Completed", False], "incerta": ["Completed", True]},
        "changed": [],
    }
    assert done.stderr.count("ingest: looking for new files") == 1
    assert bench.column("SELECT n_results FROM precision WHERE is_selected") == [len(QC)]
    assert not (bench.lab.warehouse / "prefect").exists()
    assert (tmp_path / "home/profiles.toml").read_text() == profiles
