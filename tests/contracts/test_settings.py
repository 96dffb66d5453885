import re

import pytest

from contracts.errors import UsageError
from contracts.settings import Defaults, Settings, parse_settings, parse_toml
from contracts.settings.budget import Budget
from warehouse.new_lab import make_lab


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[defaults]\ncoverage_facter = 2", 'Did you mean "coverage_factor"'),
        ("[default]", 'Did you mean "defaults"'),
        ("replicates = 2", "Move it to the defaults section"),
        ('[[series]]\nanalyte = "a"\n[[series]]\nreplicates = 2', "series no. 2 > analyte: this key is required"),
        ('[series]\nanalyte = "a"', "double brackets"),
        ("defaults.replicates = 0", "replicates: should be greater than or equal to 1"),
        ("defaults.replicates = true", "valid integer"),
        ("defaults.u_rw_pct = nan", "u_rw_pct"),
        ('defaults.coverage_factor = "t"', "'student'"),
        ('defaults.bias_source = "all"', "'largest', 'crm'"),
        ("defaults.ranges = [{from = 0, to = 1}, {from = 2, to = 3}]", "a gap between 1 and 2"),
        ("defaults.ranges = [{from = 0, to = 2}, {from = 1, to = 3}]", "an overlap"),
        ("defaults.ranges = [{from = 0, too = 2}]", 'Did you mean "to"'),
        ('defaults.extra_components = [{name = "a"}]', "either u"),
        ('defaults.timezone = "Paris"', "not a time zone"),
        ("[defaults]\nu_rw_pct = 1,5", "line 2"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        parse_settings(text)


def test_every_line_of_the_commented_settings_is_valid(bench):
    make_lab(bench.lab)
    text = bench.lab.settings_text()
    assert parse_settings(text).defaults == Defaults()
    uncommented = parse_settings(re.sub(r"(?m)^# (?=\w+ = |\[)", "", text))
    assert uncommented.defaults.model_fields_set == set(Defaults.model_fields)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_saved_by_notepad(bench, encoding):
    bench.lab.settings_file.write_bytes('[defaults]\r\nunit = "µg/L"\r\n'.encode(encoding))
    assert parse_settings(bench.lab.settings_text()).defaults.unit == "µg/L"


@pytest.mark.parametrize("model", [Settings, Budget])
@pytest.mark.parametrize(
    "value",
    ["=" + "[" * 5000 + "]" * 5000, "=" + "{a=" * 5000 + "1" + "}" * 5000, ".a" * 1500 + "=1", "=" + "9" * 5000],
    ids=["lists", "tables", "dotted keys", "digits"],
)
def test_toml_that_exhausts_the_parser_gets_a_message(model, value):
    with pytest.raises(UsageError, match=r"^deep\.toml"):
        parse_toml(model, ("unit" if model is Budget else "defaults.unit") + value, "deep.toml")
