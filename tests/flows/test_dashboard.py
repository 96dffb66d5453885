"""`incerta dashboard`, in Chromium. What it draws is read from the labels that its charts give a screen reader."""

import ast
import re
import shutil
import sys
from http.client import HTTPConnection
from statistics import mean, stdev

import pytest
from playwright.sync_api import expect
from pytest import approx

from flows.dashboard.serving import SHIPPED
from tests.support.browser import chromium
from tests.support.dashboard import PATIENCE_MS, dashboard_page, running_dashboard, wait_until_drawn
from tests.support.labs import QC, Bench, controls

MARKUP = "**Pb** <b>x</b> ![i](/i.png) :red[y] $z$"
WATCHED = """
import sys
from flows.cli import main

def stay_on_loopback(event, values):
    if event in ("socket.connect", "socket.bind", "socket.sendto", "socket.getaddrinfo"):
        host = values[0] if event == "socket.getaddrinfo" else values[1][0]
        if host not in ("127.0.0.1", "::1"):
            print("OUTSIDE", event, host, file=sys.stderr, flush=True)
            raise OSError("stopped by the test")

sys.addaudithook(stay_on_loopback)
sys.exit(main())
"""
"""The command line, in a process that reports and stops any use of an address but loopback."""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """One server for all tests, on a copy of the script, in a lab that starts with nothing published."""
    folder = tmp_path_factory.mktemp("dashboard")
    bench, log, command = Bench(folder / "lab"), folder / "errors.txt", [sys.executable, "-c", WATCHED]
    with (
        log.open("w") as errors,
        running_dashboard(bench.root, "--script", folder / "mine.py", command=command, errors=errors) as address,
        chromium() as browser,
    ):
        assert (folder / "mine.py").read_bytes() == SHIPPED.read_bytes()
        yield bench, address, browser, log


@pytest.fixture
def opened(served):
    """Opens the page on what another lab has published, or on nothing."""
    (bench, address, browser, log), pages = served, []

    def open_page(other=None):
        shutil.rmtree(bench.lab.published, ignore_errors=True)
        if other:
            shutil.copytree(other.lab.published, bench.lab.published)
        pages.append(dashboard_page(browser, address))
        return pages[-1][0]

    yield open_page
    for page, troubles in pages:
        assert (troubles, page.get_by_test_id("stException").all_inner_texts()) == ([], [])
        page.close()
    assert log.read_text() == ""


def chart_on(page, name):
    return page.get_by_test_id("stVegaLiteChart").nth(["current", "trend", "control"].index(name))


def marks(page, chart, kind):
    """The fields of each mark, by their titles."""
    found = chart_on(page, chart).locator(f".role-mark [aria-roledescription='{kind}']")
    labels = found.evaluate_all("marks => marks.map((mark) => mark.getAttribute('aria-label'))")
    return [dict(part.split(": ", 1) for part in label.split("; ")) for label in labels]


def findings_shown(page):
    return page.locator(".st-key-findings [data-testid=stText]").all_inner_texts()


def test_it_shows_what_is_published(opened, sample_lab):
    page, lab = opened(sample_lab), sample_lab
    wait_until_drawn(page)
    messages = lab.column("SELECT message FROM findings WHERE severity <> 'info' AND NOT is_acknowledged")
    counts = lab.row("SELECT count(DISTINCT analyte), count(DISTINCT approval_id) FROM uncertainty").values()
    assert page.get_by_test_id("stMetricValue").all_inner_texts() == list(map(str, [*counts, 1, len(messages)]))
    assert findings_shown(page) == messages != []

    worst = lab.rows(
        "SELECT DISTINCT ON (series) series, curve_u_pct, approved_u_pct FROM dashboard_current "
        "ORDER BY series, curve_u / approved_u DESC, curve_u_pct DESC"
    )
    bars, ticks = marks(page, "current", "bar"), marks(page, "current", "tick")
    assert {bar["Series"]: float(bar["U (%)"]) for bar in bars} == approx(
        {row["series"]: row["curve_u_pct"] for row in worst}
    )
    assert {tick["Series"]: float(tick["approved_u_pct"]) for tick in ticks} == approx(
        {row["series"]: row["approved_u_pct"] for row in worst if row["approved_u_pct"]}
    )

    # It opens on Zinc, whose U is above the approved one.
    history = lab.column("SELECT expanded_u_pct FROM uncertainty_history WHERE analyte = 'Zinc' ORDER BY 1")
    assert sorted(float(dot["U (%)"]) for dot in marks(page, "trend", "circle")) == approx(history)
    points = lab.rows("FROM control_points WHERE analyte = 'Zinc' AND material = 'QC low' ORDER BY measured_at")
    drawn = sorted(marks(page, "control", "point"), key=lambda dot: dot["Measured"])
    assert [float(dot["µg/L"]) for dot in drawn] == approx([point["value"] for point in points])
    assert [dot["kind"] == "signal" for dot in drawn] == [bool(point["signals"]) for point in points]
    assert [dot["Measured"] for dot in drawn] == [str(point["measured_at"].date()) for point in points]
    assert any(point["signals"] for point in points)

    page.get_by_role("combobox", name=re.compile("Series")).fill("Nitrate")
    page.get_by_role("option", name="Nitrate").click()
    cells = page.locator(".st-key-series_levels [role=gridcell]")
    expect(cells.first).to_contain_text("Nitrate", timeout=PATIENCE_MS)
    levels = lab.rows("FROM uncertainty WHERE analyte = 'Nitrate'")
    for place, name in ((1, "level"), (3, "curve_u"), (4, "approved_u")):
        shown = list(map(float, cells.all_text_contents()[place::8]))
        assert shown == [float(f"{row[name]:.4g}") for row in levels]
    assert page.url.endswith(f"?series={levels[0]['series_key']}")


def test_an_open_page_follows_a_new_lab_and_shows_its_text_as_typed(opened, served):
    page, bench = opened(), served[0].settings('defaults.bias_source = "none"')
    page.get_by_text("Nothing is published for the dashboard yet").wait_for()
    bench.run()
    page.get_by_text("This laboratory has no QC data yet").wait_for()
    bench.run(control_results=controls([*QC, 1000], MARKUP, material=MARKUP, lot=MARKUP, unit="g"))
    page.get_by_text("Run 2 ended").wait_for()
    wait_until_drawn(page)
    assert findings_shown(page) == bench.column("SELECT message FROM dashboard_attention")
    assert findings_shown(page)[0].startswith(MARKUP)
    for chart in ("current", "trend"):
        assert any(text.startswith(MARKUP[:20]) for text in chart_on(page, chart).locator("text").all_text_contents())
    assert page.get_by_test_id("stMain").locator("b, strong, img, .katex").count() == 0

    limits = [float(line["g"]) for line in marks(page, "control", "line mark")[:5]]
    assert limits == approx([mean(QC) + n * stdev(QC) for n in (0, -2, 2, -3, 3)])
    (left_out,) = (dot for dot in marks(page, "control", "point") if dot["kind"] == "left out")
    assert (left_out["Value"], float(left_out["g"]) < 11) == ("1000", True)


def test_an_open_page_follows_a_change_to_the_labs_own_script(opened, served):
    page, script = opened(), served[0].root.with_name("mine.py")
    page.get_by_text("Nothing is published").wait_for()
    script.write_bytes(SHIPPED.read_bytes().replace(b'st.title("', b'st.title("Our own '))
    page.get_by_role("heading", name="Our own Measurement uncertainty").wait_for()


@pytest.mark.parametrize(
    ("headers", "status"), [({}, 101), ({"Origin": "http://other.invalid"}, 403), ({"Host": "other.invalid"}, 403)]
)
def test_only_its_own_page_gets_the_data_and_no_outside_address_is_looked_up(served, headers, status):
    _, address, _, log = served
    upgrade = {
        "Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
    }  # fmt: skip
    connection = HTTPConnection(address.removeprefix("http://"), timeout=60)
    connection.request("GET", "/_stcore/stream", headers=upgrade | headers)
    assert (connection.getresponse().status, "OUTSIDE" in log.read_text()) == (status, False)
    connection.close()
    log.write_text("")  # it has noted the refusal


def test_the_script_needs_nothing_of_incerta():
    imports = [
        node for node in ast.walk(ast.parse(SHIPPED.read_bytes())) if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    names = {getattr(node, "module", None) or node.names[0].name for node in imports}
    assert names - sys.stdlib_module_names == {"altair", "polars", "streamlit"}


def test_a_wrong_call_is_told_what_to_do(cli, bench, served, monkeypatch):
    def refusal(*arguments):
        status, _, error = cli("dashboard", "--no-browser", "--lab", bench.root, *arguments)
        assert status == 2
        return error

    assert "Choose another with --port" in refusal("--port", served[1].rpartition(":")[2])
    assert "Name a .py file" in refusal("--script", bench.root / "no" / "such.py")
    monkeypatch.setitem(sys.modules, "streamlit", None)
    assert 'pip install ".[dashboard]"' in refusal()
