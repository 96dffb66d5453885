"""Real approvals and decisions, as the records, `review`, `status`, the workbook and a preview show them."""

import html
import json
import re
import shutil
from datetime import date, datetime, timedelta

import duckdb
import pytest
from openpyxl import load_workbook

from contracts.language import ENGLISH
from flows.commands import review, status
from flows.preview import preview_run
from tests.support.labs import QC, Bench, controls
from warehouse.decisions.approving import Terms, approve
from warehouse.decisions.choosing import Choice
from warehouse.decisions.deciding import acknowledge, decide_on_result, retire
from warehouse.decisions.desk import Signature, open_desk
from warehouse.papers.record import approval_records
from warehouse.papers.review import review_document
from warehouse.publication.reader import open_published, records
from warehouse.results.lookup import find_series

SETTINGS = '[defaults]\nbias_source = "none"\n[publish]\nlaboratory = "Eaux & Sols"\nreport = false\n'
RENAMED = SETTINGS + '[aliases.analyte]\nPb = "Lead"\n'
FORMULA = "=1+1 <b>vial broke</b>"
AS_OF = date(2024, 6, 30)
REVIEW_BY = date.today() + timedelta(days=30)


@pytest.fixture(scope="module")
def lab(module_bench):
    """Pb loses a result by a decision, is approved at 5 %, is renamed Lead, and is approved again at only 1 %."""
    rows = [
        *controls([*QC, 12.345], "Pb", unit="mg/L"),
        *controls([11.5], "Pb", start=9, unit="mg/L", excluded="wrong dilution"),
        *controls(QC[:3], "Zinc"),
        *controls(QC, "Tin"),
        *controls([5], "Iron"),
    ]
    module_bench.settings(SETTINGS).run(control_results=rows)
    with open_desk(module_bench.lab, Signature(FORMULA, "QM")) as desk:
        decide_on_result(desk, "exclude", find_series(desk.published, "Pb", None, None), Choice(date(2024, 1, 9)))
    with open_desk(module_bench.lab, Signature("subcontracted", "QM")) as desk:
        retire(desk, find_series(desk.published, "Tin", None, None))
    with open_desk(module_bench.run().lab, Signature("first year", "QM")) as desk:
        approve(desk, None, Terms(accepts_doubts=True))
    with open_desk(module_bench.lab, Signature("a new method", "QM")) as desk:
        acknowledge(desk, "too_few_results", find_series(desk.published, "Zinc", None, None))
    with open_desk(module_bench.settings(RENAMED).run(AS_OF).lab, Signature("a trial", "QM")) as desk:
        approve(desk, [("Lead", None, None)], Terms(u_pct=1, review_by=REVIEW_BY, accepts_narrower=True))
    return module_bench.run(AS_OF)


def text_of(path):
    page = path.read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]+>", " ", page)).split())


def on_the_day_of_review(monkeypatch):
    class Then(date):
        @classmethod
        def today(cls):
            return REVIEW_BY

    for module in (review, status):
        monkeypatch.setattr(module, "date", Then)


def test_a_record_tells_what_was_decided_even_under_an_earlier_name(lab):
    text = text_of(lab.lab.published / lab.row("FROM approvals WHERE analyte = 'Lead'")["record"])
    for part in (
        "Eaux & Sols",
        "Results measured after 2024-06-30 are left out",
        "Replaces Approval 1, by QM",
        "narrower than the evidence",
        "0.11 mg/L (1.0 %) 0.49 mg/L (4.9 %)",  # the mean of QC is 10.05, and its SD 0.2449
        f"12.345 mg/L Decision 1, by QM on {date.today()}: {FORMULA}",
        "11.5 mg/L Excluded in the file: wrong dilution",
    ):
        assert part in text


def test_review(lab, cli, monkeypatch):
    on_the_day_of_review(monkeypatch)
    answer = json.loads(cli("review", "--json", "--lab", lab.root)[1])
    assert {
        row["analyte"]: (row["state"], row["is_review_due"], [one["action"] for one in row["decisions"]])
        for row in answer["series"]
    } == {
        "Iron": ("no_u", False, []),
        "Lead": ("above", True, []),
        "Tin": ("retired", False, ["retire"]),
        "Zinc": ("approved", False, ["acknowledge"]),
    }
    assert (answer["as_of"], answer["document"]) == ("2024-06-30", None)
    code, out, _ = cli("review", "--lab", lab.root)
    (document,) = (lab.root / "reviews").iterdir()
    assert (code, str(document) in out, "Evidence above the approved U: 1" in out) == (0, True, True)
    for part in ("+387 %", f"Its review was due on {REVIEW_BY}", "a new method", "Tin — Decision 2, by QM"):
        assert part in text_of(document)
    code, _, err = cli("review", "-o", lab.lab.published / "review.html", "--lab", lab.root)
    assert (code, "Name another place" in err) == (2, True)


def test_the_review_of_approvals_being_made_looks_back_to_those_they_replace(lab):
    again = lab.row("FROM approvals WHERE analyte = 'Zinc'") | {"approval_id": 4, "approved_at": datetime.max}
    curves = {4: lab.rows("FROM uncertainty_curves WHERE analyte = 'Zinc'")}
    with open_published(lab.lab) as database:
        page = review_document(database, "Lab", ENGLISH, date.today(), [again], curves)
    # 2 × SD(10.1, 9.8, 10.3) is 0.5033, and their mean is 10.067
    assert re.search(r"(?s)Approval 4.*replaces approval 2 .*was:\s0.51 \(5.0 %\).*a new method", page)


def test_a_record_lists_the_findings_that_stand_acknowledged(lab):
    again = lab.row("FROM approvals WHERE analyte = 'Zinc'") | {"approval_id": 4, "accepted_doubts": None}
    with open_published(lab.lab) as database:
        curves = {4: records(database, "FROM uncertainty_curves WHERE analyte = 'Zinc'")}
        (page,) = approval_records(database, [again], curves, "Lab", ENGLISH).values()
    assert re.search(r"(?s)Findings acknowledged.*3 of the 8 needed.*Decision 3, by QM .*: a new method", page)


def test_status(lab, cli, monkeypatch):
    code, out, _ = cli("status", "--lab", lab.root)
    assert (code, "as of 2024-06-30" in out, "Due for review" in out) == (0, True, False)
    assert "Evidence above the approved U: 1 series\n  Lead\n" in out
    on_the_day_of_review(monkeypatch)
    code, out, _ = cli("status", "--json", "--lab", lab.root)
    answer = json.loads(out)
    assert (code, [(row["analyte"], row["approval_id"]) for row in answer["reviews_due"]]) == (0, [("Lead", 3)])
    assert answer["n_acknowledged"] == 1


def test_a_publication_from_before_approvals(lab, cli, tmp_path):
    shutil.copytree(lab.root, tmp_path / "old")
    old = Bench(tmp_path / "old")
    with duckdb.connect(old.lab.database) as database:
        database.execute("DROP TABLE approvals; DROP TABLE approved_curves; ALTER TABLE findings DROP is_acknowledged")
    assert cli("status", "--lab", old.root)[0] == 0
    code, _, err = cli("review", "--lab", old.root)
    assert (code, "incerta run" in err) == (2, True)


def test_workbook(lab):
    book = load_workbook(lab.lab.published / "uncertainty.xlsx")

    def rows(sheet, *headers):
        names, *values = book[sheet].values
        return [tuple(row[names.index(header)] for header in headers) for row in values]

    assert book.sheetnames[-5:] == ["Rejected rows", "About", "Approvals", "Decisions", "Summary"]
    assert ("Lead", pytest.approx(1), 3, datetime(2024, 6, 30)) in rows(
        "Uncertainty", "Analyte", "Approved U (%)", "Approval", "As of"
    )
    assert "2024-06-30" in book["About"]["A2"].value
    assert rows("Approvals", "Analyte", "In force") == [("Pb", "no"), ("Zinc", "yes"), ("Lead", "yes")]
    assert rows("Decisions", "Action", "Measured", "Reason")[0] == ("exclude", datetime(2024, 1, 9), FORMULA)
    assert "f" not in {cell.data_type for row in book["Decisions"] for cell in row}
    assert [series for series, answer in rows("Findings", "Series", "Acknowledged") if answer == "yes"] == ["Zinc"]


def test_a_preview_follows_the_decisions(lab):
    preview = preview_run(lab.lab, date(2024, 7, 31))
    assert preview.counts["series_computed"] > 0
    assert (preview.levels, preview.new_findings, preview.ended_findings) == ([], [], [])
