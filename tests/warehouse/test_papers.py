"""The record of an approval and the review of all series, on the demo's publication."""

import html
import io
import re
from datetime import date, datetime

import pytest
from pypdf import PdfReader

from contracts.language import ENGLISH, language
from tests.support.browser import chromium, watched_page
from transforms.reporting.curve import Curve
from warehouse.papers import figures
from warehouse.papers.chart import BOTTOM, LEFT, RIGHT, chart
from warehouse.papers.comparison import review_rows
from warehouse.papers.printing import Numbers
from warehouse.papers.published import by_series
from warehouse.papers.record import approval_records
from warehouse.papers.review import review_document
from warehouse.publication.reader import open_published, records

MARKUP = "<script>alert(1)</script> & <img src=x>"
TODAY = date(2025, 3, 14)


def text_of(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]+>", " ", page)).split())


def line(intercept, slope, start=None, end=None):
    terms = {"intercept": intercept, "slope": slope, "anchor": 1, "inner_power": 1, "outer_power": 1}
    return terms | {"concentration_from": start, "concentration_to": end, "coverage_factor": 2}


@pytest.fixture(scope="module")
def database(demo):
    with open_published(demo.lab) as opened:
        yield opened


@pytest.fixture(scope="module")
def approving(database):
    """Approvals of every series that has a U, and their curves."""
    approvals, curves = [], {}
    stated = by_series(records(database, "FROM uncertainty_curves WHERE intercept IS NOT NULL"))
    doubted = by_series(records(database, "FROM uncertainty WHERE status = 'provisional'"))
    for number, (key, pieces) in enumerate(stated.items(), 1):
        curves[number], doubts = pieces, ", ".join({level["doubts"] for level in doubted[key]})
        approvals.append(
            {name: pieces[0][name] for name in ("analyte", "method", "matrix", "unit", "run_id")}
            | {"approval_id": number, "approved_at": datetime(2025, 3, 14, 9), "approved_on": TODAY}
            | {"approved_by": MARKUP, "reason": MARKUP, "review_by": date(2026, 3, 14), "is_narrower": False}
            | {"given_u": None, "given_u_pct": None, "accepted_doubts": doubts}
        )
    return approvals, curves


def pages(database, approving, words=ENGLISH):
    made = approval_records(database, *approving, MARKUP, words)
    return {approval["analyte"]: made[approval["approval_id"]] for approval in approving[0]}


def test_a_record_has_its_own_series_figures_and_evidence(database, approving):
    texts = {analyte: text_of(page) for analyte, page in pages(database, approving).items()}
    assert "125 µg/L 8.0 µg/L (6.4 %)" in texts["Ammonium"]  # Nordtest TR 537 gives U = 6.4 %
    assert "u(Rw) standard uncertainty from within-laboratory reproducibility" in texts["Ammonium"]
    assert "MS_w" not in texts["Ammonium"]
    assert [analyte for analyte, text in texts.items() if "199.32 µg/L Held out" in text] == ["Copper"]
    assert {analyte for analyte, text in texts.items() if "Doubts accepted" in text} == {
        "Atrazine",
        "BOD via PT",
        "Mercury",
    }
    assert "136 of 210 results of QC low are censored" in texts["Mercury"].split("Doubts accepted")[1]
    assert "not met" in texts["Zinc"]
    assert "0,05 µg/L" in text_of(pages(database, approving, language("fr"))["Cadmium"])


def test_every_symbol_of_a_calculation_is_explained(database, approving):
    for analyte, page in pages(database, approving).items():
        formulas = " ".join(re.findall(r'<p class="text">( .*? = .*?)</p>', page))
        used = set(re.findall(r"\b(?:[us]|MS)_[A-Za-z_]+|u\(\w+\)|RMS|SD", formulas))
        assert used
        assert used <= set(re.findall(r"<p><b>(.*?)</b>", page)), analyte


def test_the_number_of_queries_does_not_grow_with_the_series(database, approving):
    class Counting:
        n_calls = 0

        def __getattr__(self, name):
            self.n_calls += 1
            return getattr(database, name)

    (approvals, curves), one, all_ = approving, Counting(), Counting()
    approval_records(one, approvals[:1], curves, "Lab", ENGLISH)
    approval_records(all_, approvals, curves, "Lab", ENGLISH)
    assert 0 < one.n_calls == all_.n_calls


def test_they_print_on_a4_and_load_nothing(database, approving):
    made = pages(database, approving)
    assert max(len(page.encode()) for page in made.values()) < 16_000
    with chromium() as browser:
        page, troubles = watched_page(browser)
        for document in (made["Copper"], review_document(database, MARKUP, ENGLISH, TODAY, *approving)):
            page.set_content(document)
            assert page.locator("script, img, link, [src], [href]").count() == 0
            assert page.inner_text("body").count(MARKUP) >= 3
            sheets = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
            assert (len(sheets) <= 5, round(sheets[0].mediabox.width / 72 * 25.4)) == (True, 210)
            assert "Signature" in sheets[-1].extract_text()
    assert troubles == []


def test_the_printed_formulas_give_the_curve(approving):
    for pieces in approving[1].values():
        curve = Curve(pieces)
        for start, end, formula in figures.stretches(curve):
            c = (start + end) / 2 if start and end else 2 * start if start else (end or 2) / 2
            python = formula.replace("·", "*").replace("²", "**2").replace("^", "**").replace("√", "root")
            assert eval(python, {"c": c, "root": lambda x: x**0.5}) == pytest.approx(curve.expanded_u(c), rel=2e-4)


@pytest.mark.parametrize(
    ("pieces", "level", "expected"),
    [
        ([line(0, 0.25)], 8, (2, 25)),
        ([line(0, 0.25)], None, (None, 25)),
        ([line(3, 0)], None, (3, None)),
        ([line(3, 0)], -1, (3, None)),
        ([line(3, 0, end=12), line(0, 0.25, start=12)], None, (None, None)),
        ([line(None, None)], 8, (None, None)),
    ],
)
def test_u_at_a_level_or_at_any(pieces, level, expected):
    assert figures.u_at(Curve(pieces), level) == pytest.approx(expected)


def test_a_tie_is_not_decided_by_binary_noise():
    assert [Numbers(ENGLISH).figure(x) for x in (0.5917499999999999, 19_500.000000000004, 0)] == [
        "0.5918",
        "19500",
        "0",
    ]


def test_the_chart_is_to_scale():
    drawn = chart(Curve([line(0, 0.2)]), None, [{"level": 10, "expanded_u_pct": 10}], 1, 100)
    height = {percent: y for y, percent in drawn.y_ticks}
    assert (height[0], drawn.levels) == (BOTTOM, [((LEFT + RIGHT) / 2, height[10])])
    assert {point.split(",")[1] for point in drawn.approved.split()} == {str(height[20])}


def test_the_review_lists_every_series_and_why_some_have_no_u(database, approving):
    approvals, curves = approving
    (ammonium,) = (one for one in approvals if one["analyte"] == "Ammonium")
    given = ([ammonium], {ammonium["approval_id"]: [line(0, 0.08)]})
    rows = {row["analyte"]: row for row in review_rows(database, date(2026, 3, 14), ENGLISH, *given)}
    assert len(rows) == len(records(database, "SELECT DISTINCT analyte FROM uncertainty"))
    assert (rows["Ammonium"]["state"], rows["Ammonium"]["is_review_due"]) == ("approved", True)
    assert rows["Ammonium"]["levels"][0]["change_pct"] == pytest.approx(100 * (6.4 / 8 - 1), abs=0.7)
    assert rows["Zinc"]["state"] == "not_approved"
    without = {name: row["why_no_u"] for name, row in rows.items() if row["state"] == "no_u"}
    assert set(without) == {"Ammonium high", "Ammonium low", "Phosphate", "Spiked analyte"}
    text = text_of(review_document(database, "Lab", ENGLISH, TODAY, approvals, curves)).split("Series without a U")[1]
    assert all(name in text and why[0]["message"][1:] in text for name, why in without.items())
