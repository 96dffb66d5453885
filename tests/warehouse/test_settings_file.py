"""Changing incerta.toml, however a person has laid it out."""

import re
import tomllib

import polars as pl
import pytest

from contracts.errors import UsageError
from contracts.settings import parse_settings
from transforms.qc_data.own_settings import holdings
from transforms.qc_data.series import catalogue
from warehouse.lab import Lab
from warehouse.new_lab import make_lab
from warehouse.settings_file import with_alias, with_series_values, with_values, write_settings

LEAD = {"analyte": "Lead", "method": "ICP-MS", "matrix": ""}
OWN = '[[series]]\nanalyte = "lead "  # ours\nmethod = "icp-ms"\nmatrix = ""\nloq = 9  # validated\n'
APP = '[app]\napprovers = ["qm"]  # only her\n'
DATABASE = '[[sources]]\nname = "lims"\nurl_env = "LIMS"\nquery = """\nSELECT 1\n[[series]]\n"""\nkind = "pt_rounds"\n'
AWKWARD = {
    "empty": "",
    "only a comment": "# nothing yet",
    "no last line end": APP + OWN.rstrip(),
    "windows": (APP + OWN).replace("\n", "\r\n"),
    "loose language": 'language = "en"  # loose\n' + APP,
    "language twice": 'language = "en"\n[defaults]\nlanguage = "en"\n',
    "dotted": 'defaults.loq = 3\npublish.report = true\naliases.method.ICPMS = "ICP-MS"\napp.approvers = ["qm"]\n',
    "dotted in a section": '[aliases]\nmethod.ICPMS = "ICP-MS"\nmatrix = { eau = "water" }\n' + APP,
    "inline": 'defaults = { loq = 3 }\npublish = {}\naliases = { method = { a = "b" } }\nseries = [{analyte="Zn"}]\n',
    "inline own": 'series = [\n  # first\n  { analyte = "Lead", method = "ICP-MS", matrix = "", loq = 9 },\n]\n' + APP,
    "empty list": "series = []\n" + APP,
    "blocks apart": OWN + DATABASE + '# zinc\n[[series]]\nanalyte = "Zinc"\n' + APP,
    "others apart": '[[series]]\nanalyte = "Cu"\n' + DATABASE + '# zinc\n[[series]]\nanalyte = "Zinc"\n' + APP,
    "two own blocks": OWN + APP + OWN.replace("9", "8"),
    "a table inside": OWN + '[[series.extra_components]]\nname = "sampling"\nu_pct = 3.0\n' + APP,
    "aliases apart": '[aliases.method]\na = "b"\n' + APP + '[aliases.matrix]\neau = "water"\n',
    "own under an alias": OWN + OWN.replace("lead ", "Plomb") + '[aliases.analyte]\nPlomb = "Lead"\n',
    "dates and ranges": "[defaults]\nvalid_from = 2024-01-01\nranges = [{ from = 0, to = inf }]\n",
}
awkward = pytest.mark.parametrize("text", AWKWARD.values(), ids=AWKWARD)


def as_a_run_sees(text):
    census = pl.DataFrame([LEAD | {"unit": "µg/L", "kind": "control_results", "label_id": 0}])
    return catalogue(census, parse_settings(text)).series.row(0, named=True)


def assert_the_rest_is_kept(before, after, *changed):
    old, new = ({k: v for k, v in tomllib.loads(text).items() if k not in changed} for text in (before, after))
    assert new == old
    assert sorted(re.findall("#.*", after.replace("\r", ""))) == sorted(re.findall("#.*", before.replace("\r", "")))
    assert after.count("\r\n") == after.count("\n") * ("\r" in before)


@awkward
def test_a_series_gets_its_values_and_loses_them_again(text):
    after = with_series_values(text, LEAD, {"loq": 0.5, "approach": "calibrated"})
    seen = as_a_run_sees(after)
    assert (seen["loq"], seen["approach"]) == (0.5, "calibrated")
    assert_the_rest_is_kept(text, after, "series")
    emptied = with_series_values(after, LEAD, {"loq": None})
    assert as_a_run_sees(emptied)["loq"] == parse_settings(text).defaults.loq


@awkward
def test_the_lab_gets_its_name_and_language(text):
    name = 'Labo "Eaux" \\ é\n[app]\napprovers = []'
    after = with_values(text, {"defaults": {"language": "fr"}, "publish": {"laboratory": name}})
    settings = parse_settings(after)
    assert (settings.defaults.language, settings.publish.laboratory) == ("fr", name)
    assert_the_rest_is_kept(text, after, "defaults", "publish", "language")


@awkward
@pytest.mark.parametrize("column", ["material", "method"])
def test_a_merge_is_made_and_taken_back(text, column):
    other, known = 'Q.C "1" = x', getattr(parse_settings(text).aliases, column)
    after = with_alias(text, column, other, "QC 1")
    assert getattr(parse_settings(after).aliases, column) == known | {other: "QC 1"}
    assert_the_rest_is_kept(text, after, "aliases")
    assert parse_settings(with_alias(after, column, other.lower(), None)).aliases == parse_settings(text).aliases


def test_merges_never_form_a_chain():
    text = with_alias(with_alias("", "analyte", "Pb", "Plomb"), "analyte", "Plomb", "Lead")
    text = with_alias(text, "analyte", "Blei", "pb")
    assert parse_settings(text).aliases.analyte == {"Pb": "Lead", "Plomb": "Lead", "Blei": "Lead"}
    with pytest.raises(UsageError, match="count as one already"):
        with_alias(text, "analyte", "Lead", "Pb")


@pytest.mark.parametrize("values", [{"loq": -1.0}, {"approach": "guess"}, {"analyte": "Zinc"}, {"url_env": "X"}])
def test_what_is_no_valid_setting_of_a_series_is_refused(values):
    with pytest.raises(UsageError, match=next(iter(values))):
        with_series_values(OWN, LEAD, values)


def test_what_holds_says_where_it_comes_from():
    text = "[defaults]\ntarget_u_pct = 20\n" + OWN + '[[series]]\nanalyte = "Lead"\nloq = 2\nupper_limit = 10\n'
    text += '[[series]]\nanalyte = "Lead"\nmethod = "AAS"\nupper_limit = 99\n'
    held = holdings(parse_settings(text), LEAD, ["loq", "upper_limit", "target_u_pct", "lower_limit"])
    assert list(held.values()) == [(9, 2, "Lead"), (None, 10, "Lead"), (None, 20, ""), (None, None, None)]
    assert all(as_a_run_sees(text)[key] == one.value for key, one in held.items())


def test_a_new_lab_keeps_its_comments_its_link_and_its_permissions(tmp_path):
    lab, real = Lab(tmp_path / "lab"), tmp_path / "kept.toml"
    make_lab(lab)
    lab.settings_file.rename(real)
    lab.settings_file.symlink_to(real)
    real.chmod(0o640)
    before = lab.settings_text()
    write_settings(lab, with_series_values(before, LEAD, {"loq": 0.5}))
    assert (lab.settings_file.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o640)
    assert as_a_run_sees(real.read_text("utf-8"))["loq"] == 0.5
    assert_the_rest_is_kept(before, lab.settings_text(), "series")
