"""The app over HTTP: each guard refuses, and each action leaves the record of its command."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from importlib import import_module
from math import log10
from statistics import stdev

import httpx
import pytest

from contracts.errors import UsageError
from flows.app import server
from flows.app.guards import FORM_BYTES, TOKEN_HEADER
from flows.app.server import ROUTES, running_app
from flows.app.uploads import safe_name
from flows.cli import main
from tests.support.app import id_of, visiting
from tests.support.labs import QC, ROOT, Bench, controls, need, pairs, pt_rounds, recoveries
from tests.support.records import copy_of
from warehouse.sources import limits

ODD = "<img src=x onerror=alert(1)>"
SETTINGS = '# ours\n[defaults]\nbias_source = "none"\nstale_after_days = 100000\n'
LEAD, TOKEN = id_of("Lead"), "t" * 32
VALUES = [*QC * 2, 14.0]
APPROVAL = {"run_id": 1, "series": LEAD, "reason": "Review", "by": "QM", "accepts_doubts": "true"}


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    lab = Bench(tmp_path_factory.mktemp("app") / "lab")
    lab.settings(SETTINGS + '[[series]]\nanalyte = "Zinc"\nbias_source = "largest"\n')
    return lab.run(
        control_results=[*controls(VALUES), *controls(QC, ODD), *controls([*QC, "<9", 99], "Zinc", unit="mg/L")],
        duplicate_pairs=pairs([(x, x + 0.2 * n) for n, x in enumerate(QC)], "Zinc"),
        pt_rounds=pt_rounds([(x, 10) for x in QC], "Zinc"),
        recovery_runs=recoveries([95, 104, 99, 92, 101, 97], "Zinc"),
        reference_materials=[
            {"analyte": "Zinc", "material": "QC", "certified_value": 10.3, "expanded_uncertainty": 0.2}
        ],
    )


@pytest.fixture(scope="module")
def client(ran):
    """Its tests change nothing."""
    with visiting(ran.lab) as made:
        yield made


@pytest.fixture
def lab(ran, tmp_path):
    return copy_of(ran, tmp_path / "lab")


def contents(lab):
    return {path: path.read_bytes() for path in lab.root.rglob("*") if path.is_file() and path.suffix != ".lock"}


def paths(method):

    routes = [route for name in ROUTES for route in import_module(f"flows.app.routes.{name}").router.routes]
    names = {"series_id": LEAD, "name": "index.html", "suffix": "csv"}
    found = [route.path for route in routes if method in route.methods]
    return [re.sub(r"\{(\w+)\}", lambda match: names.get(match[1], "x"), path) for path in found]


def test_it_listens_on_loopback_alone():

    with server._listening(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_every_route_needs_the_token_and_the_right_host(client, method):
    origin, port = client.site.origins[0], client.site.port
    with httpx.Client(base_url=origin, headers={"Origin": origin}, trust_env=False) as stranger:
        for path in paths(method):
            assert stranger.request(method, path).status_code == 401
            assert stranger.request(method, path, params={"token": "é" * 43}).status_code == 401
            assert stranger.request(method, path, headers={"Cookie": f"incerta-{port}=wrong"}).status_code == 401
            assert client.request(method, path, headers={"Host": f"rebound.example:{port}"}).status_code == 421


def test_the_token_leaves_the_address_for_a_cookie_that_scripts_and_other_sites_cannot_use(client):
    answer = httpx.get(client.site.address, trust_env=False)
    assert (answer.status_code, answer.headers["location"]) == (303, "/")
    assert {"HttpOnly", "SameSite=strict"} <= set(answer.headers["set-cookie"].split("; "))


def test_every_action_needs_the_app_s_own_origin(client, ran):
    before = contents(ran)
    with httpx.Client(base_url=client.base_url, cookies=client.cookies, trust_env=False) as other:
        for path in paths("POST"):
            for origin in (None, "null", "https://elsewhere.example", f"http://127.0.0.1:{client.site.port + 1}"):
                assert other.post(path, data=APPROVAL, headers={"Origin": origin} if origin else {}).status_code == 403
    assert contents(ran) == before


def test_no_get_changes_anything_and_every_answer_has_a_strict_policy(client, ran):
    before = contents(ran)
    for path in [*paths("GET"), *paths("POST")]:
        answer = client.get(path, params=APPROVAL | {"value": 10})
        assert answer.status_code < 500, path
        policy = dict(part.strip().partition(" ")[::2] for part in answer.headers["content-security-policy"].split(";"))
        assert (policy["default-src"], policy["frame-ancestors"]) == ("'none'", "'none'")
        assert policy.get("script-src", "'self'") == "'self'"
        assert ODD not in answer.text or "text/html" not in answer.headers["content-type"]
    assert not client.site.runner.state()["is_running"] and contents(ran) == before


@pytest.mark.parametrize(
    "path",
    ["/../incerta.toml", "/..%2f..%2fincerta.toml", "/approvals/..%2fruns.csv", "/static/..%2fsite.py", "/..\\x.js"],
)
def test_no_address_reaches_another_file(client, path):
    connection = HTTPConnection("127.0.0.1", client.site.port)
    connection.request("GET", path, headers={"Cookie": f"incerta-{client.site.port}={client.site.token}"})
    assert connection.getresponse().status == 404
    connection.close()


@pytest.mark.parametrize(
    ("path", "header", "status"),
    [
        ("/review", f"Content-Length: {FORM_BYTES + 1}", 413),
        ("/annotate", f"Content-Length: {2 * limits.FILE_BYTES}", 413),
        ("/annotate", "Transfer-Encoding: chunked", 411),
    ],
)
def test_a_request_that_is_too_long_is_refused_before_it_is_read(client, path, header, status):
    site = client.site
    lines = [f"POST {path} HTTP/1.1", f"Host: 127.0.0.1:{site.port}", f"Origin: {site.origins[0]}", header]
    with socket.create_connection(("127.0.0.1", site.port)) as connection:
        connection.sendall("\r\n".join([*lines, f"Cookie: incerta-{site.port}={site.token}", "", ""]).encode())
        assert connection.recv(100).split()[1] == str(status).encode()


def test_an_upload_has_the_readers_limits_and_cannot_choose_its_path(client, monkeypatch):
    assert [safe_name(name) for name in ("../../a.csv", "C:\\x\\b.csv", ".hidden", "c:d.csv")] == [
        "a.csv", "b.csv", "hidden", "c_d.csv",
    ]  # fmt: skip
    for name in ("..", "", "NUL.csv", "x" * 200):
        with pytest.raises(UsageError):
            safe_name(name)
    upload = {"file": ("../../résultats.csv", "analyte,value,note\nLead,10,=1+1\nGold,3,\n")}
    answer = client.post("/annotate", files=upload, data={"upper": "10,5", "rule": "guarded_acceptance"})
    assert answer.headers["content-disposition"].endswith("''r%C3%A9sultats-U.csv")
    assert "'=1+1" in answer.text and ",reject," in answer.text
    monkeypatch.setattr(limits, "FILE_BYTES", limits.MIB)
    answer = client.post("/annotate", files={"file": ("big.csv", b"x" * (limits.MIB + 1))})
    assert (answer.status_code, "the limit is 1" in answer.json()["error"]) == (400, True)


def test_a_lookup_says_what_the_command_says(client, cli, ran):
    page = client.get("/lookup", params={"series": LEAD, "value": "10,2", "upper": 11}).text
    lines = cli("lookup", "Lead", 10.2, "--limit", 11, "--lab", ran.root)[1].splitlines()
    (advice,) = [line for line in lines if line.strip() not in page]
    assert advice.partition("`incerta decide exclude`")[0].strip(" -") + " the button" in page
    refused = client.get("/lookup", params={"series": LEAD, "value": f'">{ODD}'}).text
    assert "not a number" in refused and ODD not in refused


@pytest.mark.parametrize("analyte", ["Lead", "Zinc"])
def test_a_trial_of_nothing_gives_the_published_figure(client, analyte):
    before, after = client.post(f"/api/series/{id_of(analyte)}/trial", json={}).json().values()
    assert [level["curve_u"] for level in after] == pytest.approx([level["curve_u"] for level in before], rel=1e-9)


def test_sampling_and_a_log_basis_can_be_tried_from_the_settings_page(client):
    assert 'name="include_sampling"' in client.get("/settings", params={"series": LEAD}).text
    chosen = {"basis": "log", "include_sampling": "false"}
    values = client.post(f"/settings/series/{LEAD}/values", data=chosen).json()
    assert values == {"settings": {"basis": "log", "include_sampling": False}}
    (level,) = client.post(f"/api/series/{LEAD}/trial", json=values).json()["after"]
    assert level["curve_u_pct"] == pytest.approx(100 * (10 ** (2 * stdev(map(log10, VALUES))) - 1))


def test_a_decision_does_what_its_trial_showed_and_no_file_stays_open(lab):
    with visiting(lab.lab) as client:
        result = client.get(f"/api/series/{LEAD}/results").json()["control_results"][-1]
        before = contents(lab)
        (tried,) = client.post(f"/api/series/{LEAD}/trial", json={"result": result}).json()["after"]
        (wider,) = client.post(f"/api/series/{LEAD}/trial", json={"settings": {"coverage_factor": 3}}).json()["after"]
        assert contents(lab) == before
        assert (tried["curve_u"], wider["curve_u"]) == pytest.approx((2 * stdev(VALUES[:-1]), 3 * stdev(VALUES)))
        verdict = {"action": "exclude", "result": result, "reason": ODD, "by": "Analyst"}
        assert client.post(f"/api/series/{LEAD}/decision", json=verdict).json()["run"]
        client.site.runner.wait()
        assert client.get("/api/run").json()["status"] == 0
        assert lab.of("uncertainty", "Lead")["curve_u"] == pytest.approx(tried["curve_u"])
        assert [lab.row("FROM decisions")[name] for name in ("reason", "decided_by", "value")] == [ODD, "Analyst", "14"]
        for path in (lab.lab.store, lab.lab.database):
            subprocess.run([sys.executable, "-c", "import duckdb, sys; duckdb.connect(sys.argv[1])", path], check=True)
        assert "Nothing was approved" in client.post("/review", data=APPROVAL).json()["error"]
        seen = {"run_id": 1, "findings": [{"id": LEAD, "code": "outlier", "subject": None}], "reason": "x"}
        assert "Open it again" in client.post("/api/acknowledgement", json=seen).json()["error"]


def test_an_approval_is_refused_once_the_settings_have_changed(lab):
    with visiting(lab.lab) as client:
        lab.settings(SETTINGS + "coverage_factor = 3")
        assert "settings have changed" in client.post("/review", data=APPROVAL).json()["error"]
    assert not list((lab.lab.warehouse / "journal").glob("*0000004.json"))


@contextmanager
def nginx(folder, port, app_port):
    """With the manual's own configuration."""
    program = need(shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin"), "nginx is not installed")
    (block,) = re.findall(r"(?s)```nginx\n(.*?)```", (ROOT / "docs" / "it" / "app.md").read_text("utf-8"))
    block = block.replace("/etc/nginx", str(folder)).replace("YOUR-TOKEN", TOKEN).replace("8725", str(app_port))
    temporary = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "incerta.htpasswd").write_text("qualité:{PLAIN}one\nanalyst:{PLAIN}two\n", encoding="utf-8")
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {temporary} server {{ listen 127.0.0.1:{port}; {block} }} }}"
    )
    with subprocess.Popen([program, "-e", folder / "log", "-c", folder / "nginx.conf"]) as process:
        try:
            while not (folder / "pid").exists():
                assert process.poll() is None
                time.sleep(0.05)
            yield
        finally:
            process.terminate()


def test_behind_a_proxy_records_name_the_person_and_only_approvers_approve(lab, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    lab.settings(lab.lab.settings_text() + f'[app]\nproxy_url = "{url}"\napprovers = ["Qualité"]\n').run()
    with pytest.raises(UsageError, match="INCERTA_APP_TOKEN"), running_app(lab.lab, 0):
        pass
    monkeypatch.setenv("INCERTA_APP_TOKEN", TOKEN)
    approval = APPROVAL | {"run_id": 2, "by": "qualité"}
    with (
        running_app(lab.lab, 0) as site,
        nginx(tmp_path, port, site.port),
        httpx.Client(base_url=url, headers={"Origin": url}, timeout=60, trust_env=False) as client,
    ):
        assert TOKEN not in site.address and client.get("/review").status_code == 401
        direct, claim = (
            f"http://127.0.0.1:{site.port}/review",
            {"Host": f"127.0.0.1:{port}", "X-Remote-User": "analyst"},
        )
        assert client.get(direct, headers=claim, params={"token": TOKEN}).status_code == 401
        assert client.get(direct, headers={"Host": claim["Host"], TOKEN_HEADER: TOKEN}).status_code == 401
        forged = {"X-Remote-User": "qualité".encode()}
        refused = client.post("/review", data=approval, auth=("analyst", "two"), headers=forged)
        assert (refused.status_code, "analyst may not approve" in refused.json()["error"]) == (403, True)
        retirement = client.post(f"/api/series/{LEAD}/retirement", json={"reason": "x"}, auth=("analyst", "two"))
        assert retirement.status_code == 403
        assert client.post("/review", data=approval | {"by": "Another"}, auth=("qualité", "one")).json()["run"]
    assert lab.row("FROM approvals")["approved_by"] == "qualité"


def test_the_shortcut_starts_the_app_in_an_empty_folder(tmp_path):
    folder = tmp_path / "100% O'Neil & co"
    for name in ("Incerta.sh", "Incerta.cmd"):
        assert main(["app", "--lab", str(folder), "--shortcut", str(tmp_path / name)]) == 0
    assert f'"--lab" "{tmp_path}/100%% O\'Neil & co"\r\n'.encode() in (tmp_path / "Incerta.cmd").read_bytes()
    command = [tmp_path / "Incerta.sh", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            page = httpx.get(process.stdout.readline().split()[-1], follow_redirects=True, trust_env=False).text
        finally:
            process.terminate()
        assert ("Try the demo" in page, process.wait(30), folder.exists()) == (True, 0, False)
