"""Who is told what, and how often."""

import json

import polars as pl
import pytest

from contracts.settings.operation import Notifications
from flows.operation.failure import receivers_of
from flows.operation.heartbeat import send_heartbeat
from flows.operation.notifications import remember_settings, send, send_new_findings
from tests.support.receivers import receiver

ON = Notifications(url_env="TEST_NOTIFY", heartbeat_url_env="TEST_HEARTBEAT")
DEEP = "x = " + "[" * 5000 + "]" * 5000 + "\n"


def findings(*analytes, message="{} lacks bias."):
    names = {"code": "missing_bias", "method": "", "matrix": "", "subject": "", "severity": "error"}
    return pl.DataFrame([{**names, "analyte": name, "message": message.format(name)} for name in analytes])


@pytest.fixture
def lab(bench):
    bench.lab.warehouse.mkdir()
    return bench.lab


@pytest.fixture
def two(monkeypatch):
    with receiver() as first, receiver() as second:
        monkeypatch.setenv("TEST_NOTIFY", f"json://me:hunter2@{first.address}/ json://{second.address}/")
        yield first, second


def messages(seen):
    return [notice["message"] for notice in seen.notices]


def test_a_failing_receiver_alone_gets_it_again(lab, two):
    good, bad = two
    bad.status = 500
    for _ in range(2):
        assert "could not be delivered" in send_new_findings(lab, ON, findings("Pb"))[0]
    bad.status = 200
    for _ in range(2):
        assert send_new_findings(lab, ON, findings("Pb", "Zn")) == []
    assert messages(good) == ["error: Pb lacks bias.", "error: Zn lacks bias."]
    assert messages(bad) == ["error: Pb lacks bias.\n\nerror: Zn lacks bias."]
    memory = (lab.warehouse / "notified.json").read_text()
    assert ("hunter2" in memory, "127.0.0.1" in memory) == (False, False)


def test_a_finding_that_comes_back_is_sent_again(lab, two):
    for analytes in (["Pb", "Zn"], ["Zn"], ["Pb", "Zn"]):
        send_new_findings(lab, ON, findings(*analytes))
    assert messages(two[0])[1:] == ["error: Pb lacks bias."]


def test_the_earlier_memory_holds_for_every_receiver(lab, two):
    key = '{"code":"missing_bias","analyte":"Pb","method":"","matrix":"","subject":""}'
    (lab.warehouse / "notified.json").write_text(json.dumps([key]))
    for _ in range(2):
        send_new_findings(lab, ON, findings("Pb", "Zn"))
    assert messages(two[0]) == messages(two[1]) == ["error: Zn lacks bias."]


def test_a_run_without_the_variable_forgets_nothing(lab, two, monkeypatch):
    send_new_findings(lab, ON, findings("Pb"))
    with monkeypatch.context() as patch:
        patch.delenv("TEST_NOTIFY")
        assert send_new_findings(lab, ON, findings("Pb")) == []
        assert "does not hold Apprise URLs" in send_new_findings(lab, ON, findings("Pb", "Zn"))[0]
    send_new_findings(lab, ON, findings("Pb", "Zn"))
    assert messages(two[0]) == ["error: Pb lacks bias.", "error: Zn lacks bias."]


def test_a_mistyped_receiver_does_not_silence_the_others(lab, two, monkeypatch):
    monkeypatch.setenv("TEST_NOTIFY", f"nonsense json://{two[0].address}/")
    assert "could not be delivered" in send(lab, ON, "title", "body")[0]
    assert messages(two[0]) == ["body"]


def test_a_long_notice_is_fitted_to_each_receiver(lab, two, monkeypatch):
    """Mattermost takes 4,000 characters, the title included."""
    chat, hook = two
    monkeypatch.setenv("TEST_NOTIFY", f"mmost://{chat.address}/token json://{hook.address}/")
    assert send_new_findings(lab, ON, findings(*map(str, range(60)), message="{} " + "x" * 300)) == []
    assert send(lab, ON, "the run failed", "y" * 50_000) == []
    listed, cut = (notice["text"] for notice in chat.notices)
    assert (len(listed) <= 4000, listed.count("x" * 300), "and 48 more" in listed) == (True, 12, True)
    assert (len(cut) <= 4000, cut.endswith("y… (shortened)")) == (True, True)
    assert (messages(hook)[0].count("x" * 300), "and 10 more" in messages(hook)[0]) == (50, True)


@pytest.mark.parametrize(
    ("text", "variable"),
    [
        ('[defaults]\nunit = mg\n[notifications]\nurl_env = "NEW"\n[publish]\nurl_env = "DB"', "NEW"),
        ('[notifications]\n# url_env = "OLD"\nheartbeat_url_env = "BEAT"\nurl_env = NEW', "NEW"),
        ('notifications = {min_severity = "all", url_env = "NEW"}', "NEW"),
        (DEEP + 'notifications.url_env = "NEW"', "NEW"),
        ('[notifications]\nurl_evn = "NEW"\n[publish]\nurl_env = "DB"', "TEST_NOTIFY"),
        ('[notification]\nurl_env = "NEW"', "TEST_NOTIFY"),
        ("\x00\x00\x00", "TEST_NOTIFY"),
        ("# switched off", None),
    ],
    ids=range(8),
)
def test_the_receivers_are_found_in_spite_of_a_mistake(bench, lab, text, variable):
    remember_settings(lab, ON)
    assert receivers_of(bench.settings(text).lab).url_env == variable


def test_a_heartbeat_that_is_lost_does_not_show_its_url(two, monkeypatch):
    two[0].status = 404
    for url in (f"http://{two[0].address}/hunter2", f"http://{two[0].address}/hunter2 é", "hunter2", ""):
        monkeypatch.setenv("TEST_HEARTBEAT", url)
        (problem,) = send_heartbeat(ON)
        assert ("TEST_HEARTBEAT" in problem, "hunter2" in problem) == (True, False)
