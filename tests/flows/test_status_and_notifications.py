"""status, and notifications to receivers on the loopback address."""

import json
import threading
from dataclasses import replace
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller

from flows.operation.last_run import read_last_run, write_last_run
from tests.support.labs import controls
from tests.support.postgres import free_port

ON = 'notifications = {url_env = "TEST_NOTIFY", min_severity = "error"}\n'


@pytest.fixture
def webhook(monkeypatch):
    received = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        monkeypatch.setenv("TEST_NOTIFY", f"json://127.0.0.1:{server.server_port}/hook")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield received
        server.shutdown()


def test_status(bench, cli):
    assert cli("status", "--lab", bench.root)[0] == 1
    bench.run(control_results=controls([1, 2]))
    status, out, _ = cli("status", "--lab", bench.root)
    assert (status, "published" in out, "no evidence on bias" in out) == (0, True, True)
    last = read_last_run(bench.lab)
    write_last_run(bench.lab, replace(last, started_at=(last.started - timedelta(hours=29)).isoformat()))
    status, out, _ = cli("status", "--json", "--lab", bench.root)
    assert (status, json.loads(out)["is_overdue"], round(json.loads(out)["age_hours"])) == (1, True, 29)


def test_a_finding_is_sent_once_and_only_when_asked(bench, webhook):
    bench.run(control_results=controls([1, 2]))
    assert webhook == []
    bench.settings(ON).run().run(control_results=controls([1, 2, 3]) + controls([1, 2], "Zinc"))
    assert [message["message"] for message in webhook] == [
        f"error: {text}" for text in bench.message("missing_bias").splitlines()
    ]


def test_what_was_not_delivered_is_tried_again(bench, webhook, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TEST_NOTIFY", f"json://user:hunter2@127.0.0.1:{free_port()}/")
        said = "\n".join(bench.settings(ON).run(control_results=controls([1, 2])).summary.lines)
    assert ("could not be delivered" in said, "hunter2" in said, bench.summary.exit_status) == (True, False, 3)
    assert (bench.run().summary.exit_status, len(webhook)) == (0, 1)


def test_a_failed_run_is_mailed(bench, cli, monkeypatch):
    mails = []

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            mails.append(envelope)
            return "250 OK"

    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port())
    server.start()
    try:
        monkeypatch.setenv("TEST_NOTIFY", f"mailto://127.0.0.1:{server.port}?from=incerta@lab.test&to=quality@lab.test")
        assert cli("run", "--lab", bench.settings(ON + "defaults.replicate = 2").root)[0] == 2
    finally:
        server.stop()
    assert [(mail.rcpt_tos, b"the run failed" in mail.content) for mail in mails] == [(["quality@lab.test"], True)]
    assert cli("status", "--lab", bench.settings("").root)[0] == 1
