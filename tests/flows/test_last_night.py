"""A bad night, as the tables, the console, the notices and the report tell it."""

import shutil
from math import hypot
from types import SimpleNamespace

import polars as pl
import pytest
from pytest import approx

from contracts.settings.operation import Notifications
from flows.operation.notifications import send_new_items
from tests.support.browser import chromium, open_series, watched_page
from tests.support.frames import spread
from tests.support.histories import set_today
from tests.support.labs import Bench, controls, day, pt_rounds
from tests.support.receivers import receiver
from warehouse.database import connect

METALS = ("Cadmium", "Copper", "Lead", "Nickel", "Zinc")
SETTINGS = """
notifications.url_env = "TEST_NOTIFY"
series = [{analyte = "Boron", target_u_pct = 1}, {analyte = "Lead", coverage_factor = %s}]
"""


def first_seen(lab):
    rows = lab.rows("FROM findings WHERE severity <> 'info'")
    return {(row["analyte"], row["code"]): (row["first_seen_run_id"], row["is_new"]) for row in rows}


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Two days after a quiet night, the metals' controls are 40 % high, and lead's PT result has a z of 7.5."""
    lab = Bench(tmp_path_factory.mktemp("lab")).settings(SETTINGS % 3)
    names, rounds = (*METALS, "Boron", "Iron"), [(10.2, 10), (9.7, 10)] * 3
    with pytest.MonkeyPatch.context() as patch, receiver() as hook:
        patch.setenv("TEST_NOTIFY", f"json://{hook.address}/")
        set_today(patch, day(40))
        lab.run(
            control_results=[row for name in names for row in controls(spread(10, 0.2, 40), name, unit="µg/L")],
            pt_rounds=[row for name in names for row in pt_rounds(rounds, name, sd_pt=0.5, u_assigned=0.1)],
        )
        earlier_u = lab.at("Lead", 13.75)["expanded_u"]
        set_today(patch, day(42))
        failed = pt_rounds([(13.75, 10)], sd_pt=0.5, u_assigned=0.1)[0] | {"round": "2024.1", "measured_at": day(41)}
        lab.put("pt_rounds/new.csv", [failed])
        lab.put("control_results/new.csv", [row for name in METALS for row in controls([14], name, start=41)])
        lab.settings(SETTINGS % 2).run()
    return SimpleNamespace(lab=lab, earlier_u=earlier_u, notices=[notice["message"] for notice in hook.notices])


@pytest.fixture
def copy(night, tmp_path):
    return Bench(shutil.copytree(night.lab.root, tmp_path / "lab")).settings(SETTINGS.split("\n", 2)[2] % 2)


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        page, troubles = watched_page(browser)
        yield page
    assert troubles == []


def test_the_pt_result_is_scored_by_the_u_and_k_that_stood_before_it(night):
    score = night.lab.of("pt_scores", "Lead", "round = '2024.1'")
    assert (score["z"], score["zeta"]) == approx((7.5, 3.75 / hypot(night.earlier_u / 3, 0.1)))
    assert score["u_c_from"] == "earlier_u"


def test_the_console_leads_with_what_is_urgent(night):
    lines = night.lab.summary.lines
    told = lines[lines.index("Urgent, and new today:") + 1 : lines.index("Open:")]
    assert [line.split(": ")[1] for line in told if line.startswith("  error")] == ["Lead", "Cadmium"]
    assert all(part in "".join(told) for part in ("PT round 2024.1", "read 14 µg/L", "Copper, Lead, Nickel, Zinc"))
    assert "Boron" in lines[lines.index("Open:") + 1]
    assert "lasting_shift" not in night.lab.codes()


def test_the_notice_has_only_the_news(night):
    quiet, bad = night.notices
    assert ("Boron" in quiet, "Boron" in bad, bad.startswith("error: Lead: PT round 2024.1")) == (True, False, True)
    assert (bad.count("read 14 µg/L"), "Likewise 2 more: Nickel, Zinc." in bad) == (3, True)


def test_an_acknowledged_finding_is_not_sent_until_that_lapses(night, bench, monkeypatch):
    findings, uncertainty = (
        pl.read_parquet(night.lab.lab.published / f"{name}.parquet") for name in ("findings", "uncertainty")
    )
    jump = findings.filter(code="jump_in_u", analyte="Zinc")
    settings = Notifications(url_env="TEST_NOTIFY", min_severity="error", always_urgent=True)
    bench.lab.warehouse.mkdir()
    counts = []
    with receiver() as hook:
        monkeypatch.setenv("TEST_NOTIFY", f"json://{hook.address}/")
        for is_acknowledged in (True, False, False, True, False):
            assert not send_new_items(
                bench.lab, settings, jump.with_columns(is_acknowledged=is_acknowledged), uncertainty
            )
            counts.append(len(hook.notices))
    assert counts == [0, 1, 1, 1, 2]


def test_the_first_screen(night, page):
    page.goto(night.lab.lab.report.as_uri())
    failed, controls_out, requirement = page.locator(".item .headline").all_inner_texts()
    assert ("2024.1" in failed, "5 series" in controls_out, "new" in controls_out) == (True, True, True)
    assert "new" not in requirement
    statuses = dict(row.split("\t")[:2] for row in page.locator("tbody tr").all_inner_texts())
    assert [name for name, status in statuses.items() if "✓" in status] == ["Iron"]


def test_the_series_page_has_the_scores_and_a_kept_page_ages(night, page):
    open_series(page, night.lab.lab, "Lead", "Bias and PT")
    assert all(part in page.locator("tr", has_text="2024.1").inner_text() for part in ("✖ 7.5", "the U before it"))
    assert page.locator("li .new").count() >= 3
    open_series(page, night.lab.lab, "Boron")
    assert (page.locator("li .new").count(), "✓ ok" in page.inner_text("main")) == (0, False)


def test_news_lasts_the_day_and_outlives_the_cache(night, copy, monkeypatch):
    before = first_seen(night.lab)
    assert (before["Boron", "requirement_not_met"], before["Lead", "failed_pt"]) == ((1, False), (2, True))
    set_today(monkeypatch, day(42))
    shutil.rmtree(copy.lab.published)
    assert first_seen(copy.run()) == before
    set_today(monkeypatch, day(43))
    assert first_seen(copy.run()) == {key: (run_id, False) for key, (run_id, _) in before.items()}
    assert copy.column("SELECT series_computed FROM runs")[-1] == 0
    set_today(monkeypatch, day(50))
    assert {"jump_in_u", "failed_pt"} & copy.run().codes() == {"failed_pt"}


def test_an_upgrade_makes_nothing_new_and_a_look_back_says_so(copy, monkeypatch, page):
    """The earlier version kept no note of its findings, and published them without their first run."""
    with connect(copy.lab.store) as store:
        store.execute("DELETE FROM findings_seen")
    path = copy.lab.published / "findings.parquet"
    pl.read_parquet(path.read_bytes()).drop("first_seen_run_id", "is_new", "is_acknowledged").write_parquet(path)
    set_today(monkeypatch, day(43))
    assert first_seen(copy.run(day(40))) == {("Boron", "requirement_not_met"): (2, False)}
    open_series(page, copy.lab, "Iron")
    for link in ("Data quality", "Overview", "Iron"):
        assert f"As of {day(40)}" in page.inner_text(".as-of")
        page.get_by_role("link", name=link).click()


@pytest.mark.parametrize("name", ["river", "geochemistry"])
def test_a_real_lab_has_at_most_ten_items(tmp_path, page, name):
    lab = Bench.copy_of(name, tmp_path).run()
    page.goto(lab.lab.report.as_uri())
    assert (0 < page.locator(".item").count() <= 10, page.locator(".agenda button").count()) == (True, 0)
    page.goto(lab.lab.report.with_name("quality.html").as_uri())
    assert page.locator("table").last.locator("tbody tr").count() == len(lab.rows("FROM findings"))


def test_the_report_shows_what_people_approved_and_decided(copy, cli, monkeypatch, page):
    set_today(monkeypatch, day(42))
    copy.run()
    for command in (
        ("approve", "Iron", "--u-pct", 20),
        ("decide", "exclude", "Zinc", "--date", day(41), "--material", "QC"),
        ("approve", "Iron", "--u-pct", 25),
        ("decide", "acknowledge", "failed_pt", "Lead"),
    ):
        status, _, error = cli(*command, "--by", "QM", "--reason", "<b>checked</b>", "--lab", copy.root)
        assert status == 0, error
    page.goto(copy.lab.report.as_uri())
    assert "25\xa0%\t6.8\xa0%" in page.locator("tr", has_text="Iron").inner_text()
    assert "✓" in page.locator("tr", has_text="Zinc").inner_text()
    assert "PT round" not in page.inner_text(".agenda")
    page.get_by_role("button", name="Show 1 acknowledged").click()
    assert "PT round" in page.inner_text(".agenda")
    open_series(page, copy.lab, "Zinc", "History and decisions")
    assert all(part in page.locator("tr", has_text="Excluded").inner_text() for part in ("QM", "<b>checked</b>", "14"))
    open_series(page, copy.lab, "Iron", "U in detail")
    assert "Approved U" in page.locator(".legendtext").all_text_contents()
    assert "ended on" in page.locator("tr", has_text="approval 1").inner_text()
    page.locator(".in-force a").click()
    page.wait_for_url((copy.lab.published / copy.of("approvals", "Iron", "approval_id = 2")["record"]).as_uri())
