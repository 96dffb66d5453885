"""Each failure shows in the exit status, in `incerta status` and in a notice, and stops the heartbeat."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from tests.support.labs import INCERTA, Bench, controls, need
from tests.support.postgres import free_port
from tests.support.receivers import receiver
from warehouse import disks
from warehouse.sources.vanishing import vanished_folders

ON = """
[defaults]
bias_source = "none"
[notifications]
url_env = "TEST_NOTIFY"
heartbeat_url_env = "TEST_HEARTBEAT"
min_severity = "error"
"""


@pytest.fixture(scope="module")
def yesterday(module_bench):
    return module_bench.settings('defaults.bias_source = "none"').run(control_results=controls([1, 2]))


@pytest.fixture
def lab(yesterday, tmp_path):
    return Bench(shutil.copytree(yesterday.root, tmp_path / "lab")).settings(ON)


@pytest.fixture
def seen(monkeypatch):
    with receiver() as seen:
        monkeypatch.setenv("TEST_NOTIFY", f"json://{seen.address}/")
        monkeypatch.setenv("TEST_HEARTBEAT", f"http://{seen.address}/beat")
        yield seen


def assert_shows(cli, lab, seen, words, statuses):
    """`statuses` are those of `run`, `status` and `status --strict`."""
    run = cli("run", "--no-prefect", "--lab", lab.root)
    plain, strict = (cli("status", *flags, "--lab", lab.root) for flags in ([], ["--strict"]))
    assert (run[0], plain[0], strict[0]) == statuses
    (notice,) = seen.notices
    assert [words in text for text in (run[1] + run[2], plain[1], notice["message"])] == [True] * 3
    assert (seen.beats, lab.values()) == ([], [1, 2])


def test_a_failed_copy(cli, lab, seen, monkeypatch):
    monkeypatch.setenv("TEST_COPY", f"postgresql://lab@127.0.0.1:{free_port()}/lab")
    lab.settings(ON + '[publish]\nurl_env = "TEST_COPY"')
    assert_shows(cli, lab, seen, "could not be copied to PostgreSQL", (3, 0, 1))


def test_a_syntax_error(cli, lab, seen):
    assert_shows(cli, lab.settings("unit = mg/L" + ON), seen, "not valid TOML", (2, 2, 2))
    report = json.loads(cli("status", "--json", "--lab", lab.root)[1])
    assert (report["status"], "not valid TOML" in report["problems"][0]) == ("failed", True)


def test_a_damaged_store(cli, lab, seen):
    lab.lab.store.write_bytes(b"damaged" * 1000)
    assert_shows(cli, lab, seen, "qc.duckdb", (1, 1, 1))


def test_a_vanished_inbox_until_it_is_back(cli, lab, seen):
    shutil.rmtree(lab.lab.inbox)
    assert_shows(cli, lab, seen, "the folder has vanished", (3, 0, 1))
    lab.lab.inbox.mkdir()
    assert (lab.run().summary.exit_status, cli("status", "--strict", "--lab", lab.root)[0]) == (0, 0)
    assert (len(seen.notices), seen.beats) == (1, ["/beat"])


def test_a_share_that_is_no_longer_mounted(bench, monkeypatch):
    """Tests may not mount anything, so the system's answer is stood in for."""
    share, cleared = bench.lab.inbox / "lims", bench.lab.inbox / "pt_rounds"
    for folder in (share, cleared, bench.lab.warehouse):
        folder.mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "ismount", lambda path: path == str(share))
        assert vanished_folders(bench.lab, True) == {}
    assert [list(vanished_folders(bench.lab, True)) for _ in range(2)] == [["inbox/lims"]] * 2
    (share / "export.csv").touch()
    assert vanished_folders(bench.lab, True) == {}


def without_privilege(*arguments):
    """Root writes to read-only files, unless it gives that right up."""
    prefix = []
    if os.geteuid() == 0:
        setpriv = need(shutil.which("setpriv"), "setpriv is not installed")
        prefix = [setpriv, "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    return subprocess.run([*prefix, *INCERTA, *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.parametrize(("folder", "plain_status"), [("warehouse", 1), (".", 0)])
def test_a_read_only_store(lab, seen, folder, plain_status):
    """Where nothing at all can be written, `status` has no note of the run, and sees the cause itself."""
    paths = [lab.root / folder, *(lab.root / folder).rglob("*")]
    for path in paths:
        path.chmod(0o555)
    try:
        run = without_privilege("run", "--lab", lab.root)
        plain, strict = (without_privilege("status", *flags, "--lab", lab.root) for flags in ([], ["--strict"]))
    finally:
        for path in paths:
            path.chmod(0o755)
    assert (run.returncode, plain.returncode, strict.returncode) == (1, plain_status, 1)
    (notice,) = seen.notices
    assert "cannot be written to" in run.stderr
    assert "cannot be written to" in notice["message"]
    assert "qc.duckdb is read-only" in plain.stdout


STUCK = """
import ctypes, sys
from flows import pipeline
from flows.cli import main

def ingest(job):
    {}

pipeline.ingest = ingest
sys.exit(main(["run", "--no-prefect", "--lab", sys.argv[1]]))
"""


@pytest.mark.parametrize(
    ("hang", "status"),
    [("(job.lab.root / 'pipe').read_bytes()", 1), ("ctypes.PyDLL(None).sleep(600)", -signal.SIGKILL)],
    ids=["on a file", "in native code that holds the interpreter"],
)
def test_a_run_that_hangs(cli, lab, seen, hang, status):
    os.mkfifo(lab.settings(ON + "[schedule]\ntimeout_minutes = 0.01").root / "pipe")
    run = subprocess.run([sys.executable, "-c", STUCK.format(hang), lab.root], capture_output=True, timeout=300)
    code, out, _ = cli("status", "--lab", lab.root)
    (notice,) = seen.notices
    assert (run.returncode, code, seen.beats, lab.values()) == (status, 1, [], [1, 2])
    assert ["more than 0.01 minutes" in text for text in (run.stderr.decode(), out, notice["message"])] == [True] * 3


def test_a_serve_that_cannot_start_says_so_once(cli, lab, seen, monkeypatch):
    monkeypatch.setattr("flows.operation.processes.stop_on_signals", lambda: None)
    lab.settings(ON + '[schedule]\ncron = "0 3 LW * *"')
    for _ in range(2):
        status, _, err = cli("serve", "--lab", lab.root)
        assert (status, "Prefect cannot follow" in err) == (2, True)
    assert ["serve has stopped" in notice["title"] for notice in seen.notices] == [True]
    assert cli("status", "--lab", lab.root)[0] == 0


@pytest.mark.parametrize(("inner", "is_warned"), [("cifs", True), ("nfs4", True), ("ext4", False)])
def test_a_warehouse_on_a_share(cli, tmp_path, monkeypatch, inner, is_warned):
    bench = Bench(tmp_path / "our share" / "lab")
    table = f"a / ext4 rw 0 0\nb {tmp_path} nfs rw 0 0\nc {tmp_path}/our\\040share {inner} rw 0 0\n"
    (tmp_path / "mounts").write_text(table)
    monkeypatch.setattr(disks, "MOUNT_TABLE", tmp_path / "mounts")
    assert ("on a network drive" in cli("status", "--lab", bench.root)[1]) == is_warned
