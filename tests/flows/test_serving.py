"""A real Prefect server, schedule and workers, all on the loopback address."""

import os
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import islice
from pathlib import Path

import httpx
import pytest
from cronsim import CronSim

from contracts.errors import UsageError
from flows.operation import processes
from flows.operation.prefect_setup import prefect_cron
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


def run_troubled_labs(folder, env):
    """The exit status of each, by its name."""
    database = '[[sources]]\nname = "lims"\nurl_env = "{}"\nkind = "control_results"\nretry_seconds = 0\nquery = "{}"\n'
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    troubles = {
        "cut off": database.format("TEST_DOWN", "SELECT 1") + 'retries = 1\n[publish]\nurl_env = "TEST_DOWN"',
        "mistyped": "[defaults",
        "stuck": database.format("TEST_SQLITE", endless) + "[schedule]\ntimeout_minutes = 0.001",
    }
    (folder / "lims.db").touch()
    env = env | {
        "TEST_DOWN": f"postgresql://lab:hunter2@127.0.0.1:{free_port()}/lims",
        "TEST_SQLITE": f"sqlite:///{folder}/lims.db",
    }
    return {
        name: incerta("run", "--lab", Bench(folder / name).settings(text).root, env=env).returncode
        for name, text in troubles.items()
    }


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """One lab is served, and two more are deployed to its server, each with a worker of its own."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    served, sites = every_minute(folder / "lab"), [every_minute(folder / name / "lab") for name in ("north", "south")]
    api = f"http://127.0.0.1:{port}/api"
    elsewhere = {"PREFECT_API_URL": api, "PREFECT_HOME": str(folder / "home")}

    def ask(path, **query):
        auth = tuple(elsewhere["PREFECT_API_AUTH_STRING"].split(":"))
        return httpx.post(f"{api}/{path}", json=query, auth=auth, trust_env=False, timeout=60).json()

    def completed():
        return ask("flow_runs/filter", flow_runs={"state": {"type": {"any_": ["COMPLETED"]}}})

    with started("serve", "--lab", served.root, "--port", port, "--app") as serve, ExitStack() as workers:
        app = serve.stdout.readline().split()[-1]
        seen = {"said": "".join(serve.stdout.readline() for _ in range(3)), "port": port, "sites": sites}
        seen["stranger"] = httpx.post(f"{api}/flow_runs/filter", trust_env=False, timeout=60).status_code
        elsewhere["PREFECT_API_AUTH_STRING"] = (served.lab.warehouse / "prefect" / "credentials.txt").read_text()
        seen["second serve"] = incerta("serve", "--lab", served.root)
        for site in sites:
            options = ("--pool", "sites", "--queue", site.root.parent.name)
            incerta("deploy", "--lab", site.root, *options, env=elsewhere, check=True)
            workers.enter_context(started("worker", *options, **elsewhere))
        seen["exits"] = run_troubled_labs(folder, elsewhere)
        until(lambda: len({run["deployment_id"] for run in completed() if run["auto_scheduled"]}) == 3)
        seen |= {
            "runs": completed(),
            "app": httpx.get(app, follow_redirects=True, trust_env=False, timeout=60),
            "failed": ask("flow_runs/filter", flow_runs={"state": {"type": {"any_": ["FAILED"]}}}),
            "failed tasks": ask("task_runs/filter", task_runs={"state": {"type": {"any_": ["FAILED"]}}}),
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


def test_the_app_beside_it_shows_the_scheduled_run_and_stops_with_it(story):
    assert (story["app"].url.path, "/static/report.js" in story["app"].text) == ("/index.html", True)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", story["app"].url.port))


def test_a_stop_ends_even_if_its_signal_came_in_the_midst_of_a_poll(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "STOP_SECONDS", 0)
    with processes.prefect_process("--help", log=tmp_path / "log") as process:
        process._waitpid_lock.acquire()
    process._waitpid_lock.release()
    assert process.wait(PATIENCE_SECONDS) is not None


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


def test_its_api_asks_for_credentials_that_only_the_owner_can_read(story):
    path = story["served"].lab.warehouse / "prefect" / "credentials.txt"
    assert (story["stranger"], path.stat().st_mode & 0o777, str(path) in story["said"]) == (401, 0o600, True)
    log = (story["served"].lab.warehouse / "prefect-server.log").read_text()
    assert path.read_text().split(":")[1] not in story["said"] + log + str(story["runs"])


def test_failures_show_in_prefect(story):
    states = {Path(run["parameters"]["lab"]).name: run["state"] for run in story["failed"]}
    assert story["exits"] == {"cut off": 3, "mistyped": 2, "stuck": 1}
    assert "the query failed after 2 tries" in states["cut off"]["message"]
    assert "could not be copied" in states["cut off"]["message"]
    assert "not valid TOML" in states["mistyped"]["message"]
    assert states["stuck"]["name"] == "TimedOut"
    assert "hunter2" not in str(story["failed"] + story["failed tasks"])


def test_passing_faults_are_retried_by_prefect(story):
    assert {task["name"].split("-")[0]: task["run_count"] for task in story["failed tasks"]} == {"fetch": 2, "copy": 3}


def commands_with(variable):
    """The command lines of the processes that have inherited it."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            found += [(process / "cmdline").read_text()] * (variable.encode() in (process / "environ").read_bytes())
    return found


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="it finds processes through /proc")
def test_a_killed_serve_leaves_nothing_behind(story):
    root = story["served"].root
    marker, secret = f"TEST_SERVED={root}", (root / "warehouse" / "prefect" / "credentials.txt").read_text()
    with started("serve", "--lab", root, "--port", free_port(), TEST_SERVED=str(root)) as serve:
        assert "Serving" in serve.stdout.readline()
        running = " ".join(commands_with(marker))
        assert ("server" in running, "worker" in running, secret in running) == (True, True, False)
        serve.kill()
    until(lambda: not commands_with(marker))


@pytest.mark.parametrize("cron", ["0 3 * * 5L", "0 3 * * 1l,7L", "0 3 L * *", "0 3 * jul 2#3", "30 3 * * *"])
def test_prefect_fires_when_status_expects_it(cron):
    from prefect._vendor.croniter import croniter

    start = datetime(2025, 1, 1)
    theirs = croniter(prefect_cron(cron), start)
    assert [theirs.get_next(datetime) for _ in range(12)] == list(islice(CronSim(cron, start), 12))


@pytest.mark.parametrize("cron", ["0 3 LW * *", "0 3 1,lw * *", "0 3 1 * 5L", "0 3 * * 1,5#2"])
def test_a_schedule_that_prefect_cannot_follow(cron):
    with pytest.raises(UsageError, match="Prefect cannot follow"):
        prefect_cron(cron)
