"""A real Prefect server, schedule and workers, all on the loopback address."""

import os
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from tests.support.labs import INCERTA, Bench, controls, incerta
from tests.support.postgres import free_port

PATIENCE_SECONDS = 300


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(1)
    return result


@contextmanager
def started(*arguments, **env):
    command = [*INCERTA, *map(str, arguments)]
    with subprocess.Popen(command, env={**os.environ, **env}, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def every_minute(root):
    bench = Bench(root).settings('schedule = {cron = "* * * * *", timezone = "Europe/Paris"}')
    bench.put("control_results", controls([1, 2]))
    return bench


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """One lab is served, and two more are deployed to its server, each with a worker of its own."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    served, sites = every_minute(folder / "lab"), [every_minute(folder / name / "lab") for name in ("north", "south")]
    api = f"http://127.0.0.1:{port}/api"
    elsewhere = {"PREFECT_API_URL": api, "PREFECT_HOME": str(folder / "home")}

    def ask(path, **query):
        return httpx.post(f"{api}/{path}", json=query, trust_env=False, timeout=60).json()

    def completed():
        return ask("flow_runs/filter", flow_runs={"state": {"type": {"any_": ["COMPLETED"]}}})

    with started("serve", "--lab", served.root, "--port", port) as serve, ExitStack() as workers:
        seen = {"said": serve.stdout.readline() + serve.stdout.readline(), "port": port, "sites": sites}
        seen["second serve"] = incerta("serve", "--lab", served.root)
        for site in sites:
            options = ("--pool", "sites", "--queue", site.root.parent.name)
            incerta("deploy", "--lab", site.root, *options, env=elsewhere, check=True)
            workers.enter_context(started("worker", *options, **elsewhere))
        until(lambda: len({run["deployment_id"] for run in completed() if run["auto_scheduled"]}) == 3)
        seen |= {
            "runs": completed(),
            "artifacts": ask("artifacts/filter"),
            "workers": ask("work_pools/sites/workers/filter"),
        }
        workers.close()
        serve.send_signal(signal.SIGTERM)
        seen["exit"] = serve.wait(PATIENCE_SECONDS)
    return seen | {"served": served}


def test_the_schedule_fires_and_publishes_after_one_catch_up(story):
    own = [run for run in story["runs"] if run["parameters"]["lab"] == str(story["served"].root)]
    assert len([run for run in own if "catch-up" in run["tags"]]) == 1
    assert any(run["auto_scheduled"] for run in own)
    assert story["served"].values() == [1, 2]
    assert f"http://127.0.0.1:{story['port']}" in story["said"]


def test_each_run_leaves_its_summary(story):
    summaries = {artifact["flow_run_id"]: artifact["data"] for artifact in story["artifacts"]}
    assert all("Rows:" in summaries[run["id"]] for run in story["runs"])


def test_two_labs_run_on_two_workers(story):
    workers = {run["labels"]["prefect.worker.name"] for run in story["runs"] if run["work_pool_name"] == "sites"}
    assert len(workers) == len(story["workers"]) == 2
    assert [site.values() for site in story["sites"]] == [[1, 2], [1, 2]]


def test_it_is_served_once_and_stops_cleanly(story):
    assert (story["second serve"].returncode, "Another serve" in story["second serve"].stderr) == (1, True)
    assert story["exit"] == 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", story["port"]))
