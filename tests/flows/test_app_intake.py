"""The app's pages that add data and change settings. Forms are filled in as the page gives them."""

import re
from html.parser import HTMLParser
from statistics import mean, stdev

import pytest
from pytest import approx

from flows.app import waiting
from tests.support.app import app_page, id_of, visiting
from tests.support.browser import chromium
from tests.support.labs import QC, Bench, controls, day
from tests.support.records import copy_of
from warehouse.sources.reading import read_file
from warehouse.store.opening import open_store

ODD = "<img src=x onerror=alert(1)>"
EXPORT = "Sample,Type,Test,Analysed,Result,Check,Units,Where\n" + "".join(
    f"Q,LCS,Pb,{day(n)},{x},{x + 1},ug/l,soil\nS{n},SMPL,Pb,{day(n)},{3 * n + 1},1,ug/l,soil\n"
    f"V,{ODD},Pb,{day(n)},{2 * x},1,ug/l,soil\n"
    for n, x in enumerate(QC)
)
SETTINGS = '# ours\n[defaults]\nbias_source = "none"\n[app]\napprovers = ["qm"]\n'
SETTINGS += '[[series]]\nanalyte = "Lead"\nupper_limit = 50\n'
LEAD = id_of("Lead")
PT = {"kind": "pt_rounds", "series": LEAD, "round": "=1+1", "measured_at": "2024-01-05", "by": "Ann"}
PT |= {"value": "10,5", "assigned_value": "10", "u_assigned": "0.1"}


class Page(HTMLParser):
    """Its text, its tags, and what its fields would send if nobody touched them."""

    def __init__(self, response):
        super().__init__()
        assert response.status_code == 200, response.text
        self.text, self.tags, self.fields = "", set(), {}
        self.feed(response.text)
        self.text = " ".join(self.text.split())

    def handle_data(self, data):
        self.text += f" {data}"

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        self.tags.add(tag)
        if tag == "input" and (own.get("type") not in ("checkbox", "radio") or "checked" in own):
            self.fields[own["name"]] = own.get("value", "")
        elif tag == "select":
            self.select = own["name"]
        elif tag == "option" and hasattr(self, "select") and ("selected" in own or self.select not in self.fields):
            self.fields[self.select] = own["value"]


def without_runs(client):
    """Most of these tests are about what is saved. `client.runs` counts the runs that were asked for."""
    client.runs = []
    client.site.runner.start = lambda **how: client.runs.append(how)
    client.site.runner.state = lambda: {"is_running": False, "status": 0, "lines": []}
    return client


@pytest.fixture
def client(bench):
    with visiting(bench.lab) as made:
        yield without_runs(made)


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    rows = [*controls(QC), *controls(QC[:2], "Pb", start=20), *controls(QC, ODD, "Q-1"), *controls(QC[:3], ODD, "Q 1")]
    rows = [row | {"unit": "µg/L"} for row in rows]
    return Bench(tmp_path_factory.mktemp("intake") / "lab").settings(SETTINGS).run(control_results=rows)


@pytest.fixture
def lab(ran, tmp_path):
    return copy_of(ran, tmp_path / "lab")


@pytest.fixture
def visitor(lab):
    with visiting(lab.lab) as made:
        yield without_runs(made)


def drop(client, text, name="export.csv"):
    answer = client.post("/add/files", files=[("files", (name, text if isinstance(text, bytes) else text.encode()))])
    assert answer.status_code == 200, answer.text
    return answer.json()["next"]


def press(client, address, button, **typed):
    fields = Page(client.get(address)).fields
    assert {f"answer:{key}" for key in typed} <= set(re.findall(r'name="(.*?)"', unescaped(client.get(address).text)))
    return client.post(
        f"{address}/{button}", data=fields | {"by": "Ann"} | {f"answer:{k}": v for k, v in typed.items()}
    )


def unescaped(text):
    return text.replace("&lt;", "<").replace("&gt;", ">")


def delivered(bench):
    (path,) = bench.lab.inbox.rglob("*.csv")
    (sheet,) = read_file(bench.lab.name_of(path), path, bench.lab.settings())
    return [row for table in sheet.tables for row in table.rows.to_dicts()]


def changes(bench):
    with open_store(bench.lab) as store:
        return store.execute("SELECT facts ->> 'person', subject FROM ledger WHERE kind = 'change'").fetchall()


def test_a_file_waits_outside_the_lab_and_is_shown_beside_its_rows(bench, client):
    address = drop(client, EXPORT, "../../x.csv")
    page, (path,) = Page(client.get(address)), client.site.waiting[address.rpartition("/")[2]].paths
    assert (path.name, path.parent.stat().st_mode & 0o777) == ("x.csv", 0o700)
    assert [one.name for one in bench.root.rglob("*")] == ["inbox"]
    assert f"2 Control results LCS Pb {QC[0]} ug/l {day(0)} Q" in page.text
    assert "3 Skipped SMPL Pb 1 ug/l" in page.text
    assert "Type QC type Test Analyte Result Result Units Unit Analysed Date" in page.text
    assert "Check not read" in page.text
    assert ODD in page.text
    assert "img" not in page.tags
    assert press(client, address, "import").json() == {"run": True, "next": "/index.html"}
    assert [row["value"] for row in delivered(bench)] == QC
    assert (changes(bench), len(client.runs), path.parent.exists()) == ([("Ann", "import x.csv")], 1, False)


def test_corrections_are_imported_only_once_they_have_been_shown(bench, client):
    address = drop(client, EXPORT)
    typed = {"export.csv:column.value": "Check", "export.csv:column.matrix": "Where"}
    typed |= {"export.csv:column.unit": "(none)", "export.csv:unit": "mg/kg", f"export.csv:type.{ODD}": "control"}
    assert "Read again" in press(client, address, "import", **typed).json()["error"]
    assert not list(bench.lab.inbox.rglob("*.csv"))
    assert press(client, address, "answers", **typed).json() == {"next": ""}
    assert press(client, address, "import").status_code == 200
    rows = delivered(bench)
    assert [row["value"] for row in rows] == [value for x in QC for value in (x + 1, 1)]
    assert {(row["matrix"], row["unit"]) for row in rows} == {("soil", "mg/kg")}


def test_a_change_of_settings_that_alters_the_reading_stops_the_import(bench, client):
    bench.settings('date_order = "dmy"\n')
    address = drop(client, "material,analyte,date,value\nA,Cu,03/04/2024,1\n")
    bench.settings('date_order = "mdy"\n')
    assert "have changed since this was shown" in press(client, address, "import").json()["error"]


def test_a_question_is_never_guessed_and_its_answer_can_be_changed(bench, client):
    address = drop(client, "Control,Test,Date,Result\nA,Cu,03/04/2024,1\n")
    assert "Day, month, year Month, day, year" in Page(client.get(address)).text
    assert "Answer the questions" in press(client, address, "import").json()["error"]
    for order, read in (("mdy", "2024-03-04"), ("dmy", "2024-04-03")):
        press(client, address, "answers", date_order=order)
        assert read in Page(client.get(address)).text
    press(client, address, "import")
    assert str(delivered(bench)[0]["measured_at"].date()) == "2024-04-03"


def test_controls_are_ticked_from_a_list(bench, client):
    rows = (
        f"{name},Pb,{day(n)},{x * k}\n" for n, x in enumerate(QC) for k, name in enumerate(("Ash", "Oak", "Elm"), 1)
    )
    address = drop(client, "Sample,Test,Date,Result\n" + "".join(rows))
    assert "Ash Oak Elm None of these" in Page(client.get(address)).text
    press(client, address, "answers", controls=["Ash", "Elm"])
    ticked = re.findall(r'name="answer:controls" value="(\w+)" checked', client.get(address).text)
    client.post(f"{address}/import", data=Page(client.get(address)).fields | {"answer:controls": ticked})
    assert {row["material"] for row in delivered(bench)} == {"Ash", "Elm"}


def test_a_refused_file_is_explained_without_commands_and_can_be_corrected(bench, client):
    address = drop(client, EXPORT.replace("LCS", "K7").replace("Sample,", "Ref,").replace("Q,", ",").replace("V,", ","))
    press(client, address, "answers", **{"export.csv:column.type": "Type", "export.csv:column.name": "(none)"})
    press(client, address, "answers", controls="none")
    text = Page(client.get(address)).text
    assert "This file cannot be imported" in text
    assert not re.search(r"--answer|incerta\.toml|=control", text)
    press(client, address, "answers", **{"export.csv:type.K7": "control"})
    press(client, address, "import")
    assert [row["value"] for row in delivered(bench)] == QC


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02", b"PK\x03\x04", b"just words\n", b"1,2\n3,4\n"])
def test_a_file_that_is_no_export_gets_a_page_and_no_import(client, content):
    assert "Import and run" not in Page(client.get(drop(client, content))).text


def test_uploads_are_cleared_on_cancel_when_old_and_when_the_app_stops(bench, monkeypatch):
    with visiting(bench.lab) as client:
        addresses = [drop(client, "x") for _ in range(2)]
        cancelled, left = (client.site.waiting[address.rpartition("/")[2]] for address in addresses)
        client.post(f"{addresses[0]}/cancel", data={"by": ""})
        assert (cancelled.folder.exists(), left.folder.exists()) == (False, True)
        assert "drop them on the page again" in client.get(addresses[0]).text
        monkeypatch.setattr(waiting, "KEPT_SECONDS", 0.5)
        old = client.site.waiting[client.site.waiting.admit([])]
        old.expiry.join()
        assert not old.folder.exists()
        twins = client.post("/add/files", files=[("files", (name, b"x")) for name in ("a/x.csv", "b/X.csv")])
        assert "Two of these files" in twins.json()["error"]
    assert not left.folder.exists()


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        ({"assigned_value": "1O"}, "Assigned value: 1O is not a number."),
        ({"round": " "}, "Round: this is needed. Fill it in."),
        ({"measured_at": "2999-01-01"}, "Date of analysis: 2999-01-01 lies in the future. Correct it."),
        ({"unit": "mg/kg"}, '"mg/kg" cannot be converted to "µg/L"'),
        ({"sd_pt": "0"}, 'SD between laboratories "0" '),
        ({"series": "new"}, "Analyte: this is needed."),
    ],
)
def test_a_slip_in_a_typed_result_is_shown_and_nothing_is_kept(ran, slip, said):
    with visiting(ran.lab) as client:
        assert said in client.post("/add/typed", data=PT | slip).json()["error"]
    assert (list(ran.lab.inbox.rglob("typed*")), changes(ran)) == ([], [])


def test_a_series_setting_is_tried_and_then_kept(lab, visitor):
    page, address = Page(visitor.get(f"/settings?series={LEAD}")), f"/settings/series/{LEAD}"
    assert "Set for every series of Lead: 50 µg/L. A figure here replaces that. Emptying the field does" in page.text
    for slip, said in (({"lower_limit": "60"}, "above the upper"), ({"loq": "0"}, "above zero"), ({}, "Nothing has")):
        assert said in visitor.post(address, data=page.fields | slip).json()["error"]
    typed = page.fields | {"loq": "0,5", "bias_source": "pt", "by": "Ann", "approvers": "Ann", "replicates": "2"}
    settings = visitor.post(f"{address}/values", data=typed).json()
    assert settings == {"settings": {"loq": 0.5, "bias_source": "pt"}}
    trial = visitor.post(f"/api/series/{LEAD}/trial", json=settings).json()
    assert trial["before"][0]["curve_u_pct"] == approx(200 * stdev(QC) / mean(QC))
    assert (trial["after"][0]["curve_u_pct"], lab.lab.settings_text(), changes(lab)) == (None, SETTINGS, [])
    visitor.post(address, data=typed)
    visitor.post(address, data=page.fields | {"target_u_pct": "15", "by": "Bob"})  # from a page opened before that
    assert lab.lab.settings_text().startswith(SETTINGS)
    own = lab.lab.settings().series[-1].model_dump(exclude_unset=True)
    assert own == {"analyte": "Lead", "method": "", "matrix": "", "loq": 0.5, "bias_source": "pt", "target_u_pct": 15}
    assert changes(lab)[1] == ("Bob", "settings of Lead: target_u_pct = 15.0")


def test_results_before_a_change_of_method_are_left_out(lab, visitor):
    page, address = Page(visitor.get(f"/settings?series={LEAD}")), f"/settings/series/{LEAD}"
    assert "is not a date" in visitor.post(address, data=page.fields | {"valid_from": "spring"}).json()["error"]
    fourth_day = day(3)
    typed = page.fields | {"valid_from": str(fourth_day), "by": "Ann"}
    trial = visitor.post(f"/api/series/{LEAD}/trial", json=visitor.post(f"{address}/values", data=typed).json()).json()
    assert trial["after"][0]["curve_u_pct"] == approx(200 * stdev(QC[3:]) / mean(QC[3:]))
    visitor.post(address, data=typed)
    assert lab.lab.settings().series[-1].valid_from == fourth_day
    assert Page(visitor.get(f"/settings?series={LEAD}")).fields["valid_from"] == str(fourth_day)


def test_the_lab_is_named_and_spellings_are_merged_and_taken_back(lab, visitor):
    page = Page(visitor.get("/settings"))
    assert 'Count "Pb" as "Lead" (Analyte) Merge Count "Q 1" as "Q-1" (Material)' in page.text
    assert "img" not in page.tags | Page(visitor.get("/add")).tags
    merge = {"column": "analyte", "other": "pb", "name": "lead", "by": "Ann"}
    assert visitor.post("/settings/merge", data=merge | {"column": "app"}).status_code == 400
    assert "neither" in visitor.post("/settings/merge", data=merge | {"other": "a", "name": "b"}).json()["error"]
    visitor.post("/settings/merge", data=merge)
    assert lab.lab.settings().aliases.analyte == {"Pb": "Lead"}
    assert '"Pb" counts as "Lead" (Analyte) Take back' in Page(visitor.get("/settings")).text
    visitor.post("/settings/unmerge", data=merge)
    assert visitor.post("/settings/lab", data={"language": "../xx", "by": "Ann"}).status_code == 400
    visitor.post("/settings/lab", data={"laboratory": '"\n[app]', "language": "fr", "by": "Ann", "url_env": "X"})
    settings = lab.lab.settings()
    assert (settings.aliases.analyte, settings.defaults.language, settings.app.approvers) == ({}, "fr", ["qm"])
    assert settings.publish.model_dump(exclude_unset=True) == {"laboratory": '" [app]'}
    assert ([person for person, _ in changes(lab)], len(visitor.runs)) == (["Ann"] * 3, 3)


def test_in_a_browser_from_a_dropped_file_to_figures(lab, visitor):
    """One run, at the end, publishes all that was done."""
    site = visitor.site
    with chromium() as browser:
        page, troubles = app_page(browser, site)
        page.set_default_timeout(60_000)

        def send(button, within=page):
            with page.expect_navigation():
                within.get_by_role("button", name=button, exact=True).click()

        page.goto(f"{site.origins[0]}/add")
        files = page.evaluate_handle(
            "(text) => { const all = new DataTransfer(); all.items.add(new File([text], 'zn.csv')); return all; }",
            EXPORT.replace("Pb", "Zinc"),
        )
        page.dispatch_event("#drop", "drop", {"dataTransfer": files})
        page.get_by_role("combobox", name=re.compile("^Result")).select_option("Check")
        assert page.get_by_role("button", name="Import and run").is_disabled()
        send("Read again")
        page.get_by_label("Your name").fill("Ann")
        send("Import and run")

        page.goto(f"{site.origins[0]}/add?type=pt_rounds&series={LEAD}")
        form = page.locator("details[open] form")
        for name in ("round", "measured_at", "value", "assigned_value", "u_assigned"):
            form.locator(f"[name={name}]").fill(PT[name])
        send("Save the PT result")

        page.goto(f"{site.origins[0]}/settings")
        page.get_by_role("button", name='Merge: Count "Q 1" as "Q-1"').click()
        send("Merge", page.get_by_role("dialog"))

        page.goto(f"{site.origins[0]}/settings?series={LEAD}")
        page.get_by_label("Source of bias").select_option("pt")
        page.get_by_role("button", name="Try it").click()
        page.get_by_text("the series has no U").wait_for()
        assert f"{200 * stdev(QC) / mean(QC):.2f} %" in page.locator("#trial").inner_text()
        send("Save and run")
    assert troubles == []
    lab.run()
    assert lab.column("SELECT value FROM control_results WHERE analyte = 'Zinc'") == [x + 1 for x in QC]
    assert lab.row("SELECT round, unit FROM pt_rounds") == {"round": "=1+1", "unit": "µg/L"}
    assert lab.of("uncertainty", "Lead")["u_bias_pct"] == approx((5**2 + 1**2) ** 0.5)
    assert lab.column("SELECT DISTINCT material FROM control_results WHERE analyte = ?", ODD) == ["Q-1"]
    assert lab.column("SELECT person FROM audit_trail WHERE person IS NOT NULL") == ["Ann"] * 4


def test_a_reading_that_must_be_accepted_is_shown_with_the_question(client):
    rows = "".join(f"{day(n)},LCS,Cu,{x},a\n" for n, x in enumerate((5, 5.1, 5.2, 90, 91, 92)))
    page = Page(client.get(drop(client, f"Date,Type,Analyte,Result,Note\n{rows}")))
    assert "Is the file read rightly all the same?" in page.text
    assert "The first rows, as they would be stored" in page.text
    assert "Import and run" not in page.text
