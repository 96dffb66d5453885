"""A typed row is read as it was typed, whatever the lab's own files look like."""

import csv
from datetime import date, datetime

import pytest

from contracts.errors import UsageError
from warehouse.sources.reading import read_file
from warehouse.typed_results import Censored, deliver

PT = {"analyte": "Pb", "unit": "µg/L", "round": "Été 1", "measured_at": date(2025, 3, 4), "value": 1.234}
PT |= {"assigned_value": 1200.0}
LABELS = {name: name.upper() for name in (*PT, "sd_pt", "participants", "matrix", "sample")}
LABS = {
    "plain": "",
    "French": '[defaults]\ndecimal_mark = ","\ndate_order = "dmy"\nencoding = "cp1250"\n',
    "American": '[defaults]\ndecimal_mark = "."\ndate_order = "mdy"\nencoding = "utf-16"\n',
    "a source for every file": '[[sources]]\nfiles = "*"\nkind = "control_results"\ncolumns = { value = "Conc" }\n',
    "a misleading source": '[[sources]]\nfiles = "*.csv"\nkind = "pt_rounds"\nconstants = { unit = "g/L" }\n',
}


def stored(bench, place):
    ((table,),) = (sheet.tables for sheet in read_file(place, bench.root / place, bench.lab.settings()))
    return table.rows.row(0, named=True)


@pytest.mark.parametrize("settings", LABS.values(), ids=LABS)
def test_it_is_read_as_typed_and_overwrites_nothing(bench, settings):
    bench.settings(settings)
    values = (1.234, 123.456, 0.00001234, 1234.0)
    places = [deliver(bench.lab, "pt_rounds", PT | {"value": value}, LABELS) for value in values]
    for place, value in zip(places, values, strict=True):
        assert stored(bench, place).items() >= (PT | {"value": value, "measured_at": datetime(2025, 3, 4)}).items()
    assert len(bench.lab.settings().sources) == 2 * ("[[sources]]" in settings)


def test_a_censored_result_keeps_its_limit(bench):
    bench.settings(LABS["French"])
    row = stored(bench, deliver(bench.lab, "pt_rounds", PT | {"value": Censored("<", 1.125)}, LABELS))
    assert (row["value"], row["qualifier"], row["censoring_limit"]) == (None, "<", 1.125)


@pytest.mark.parametrize("text", ["=1+1", "@SUM(A1)", '../../x.csv; "a", b|c', "<img onerror>", "Total", "Na"])
def test_text_stays_text(bench, text):
    row = {"analyte": text, "material": text, "certified_value": 10.0, "expanded_uncertainty": 0.2}
    place = deliver(bench.lab, "reference_materials", row, {})
    assert stored(bench, place).items() >= row.items()
    assert [path.parent.name for path in bench.root.rglob("*.csv")] == ["reference_materials"]
    cells = list(csv.reader((bench.root / place).read_text("utf-8-sig").splitlines()))[1]
    assert not any(cell.startswith(("=", "@")) for cell in cells)


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        ({"sd_pt": -1.0}, 'SD PT "-1" '),
        ({"participants": 2.5}, 'PARTICIPANTS "2.5" is not a whole number'),
        ({"matrix": "none"}, 'MATRIX: "none" would not be read as you typed it'),
        ({"sample": "a\nb"}, "SAMPLE: write at most 200 characters, on one line"),
    ],
)
def test_a_slip_is_told_by_its_label_and_nothing_is_saved(bench, slip, said):
    bench.settings(settings := LABS["a source for every file"])
    with pytest.raises(UsageError, match=said):
        deliver(bench.lab, "pt_rounds", PT | slip, LABELS)
    assert (list(bench.lab.inbox.iterdir()), bench.lab.settings_text()) == ([], settings)
