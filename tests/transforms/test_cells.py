"""Numbers, dates and units, form by form."""

from datetime import datetime

import polars as pl
import pytest

from contracts.errors import Refusal
from contracts.settings.reading import Dialect
from transforms.cells.dates import parse_dates
from transforms.cells.numbers import decimal_mark, parse_numbers
from transforms.cells.units import conversion_factor, read_unit
from transforms.qc_data.names import near_twins


def numbers(*cells, setting=None, semicolons=False):
    column = pl.Series(cells, dtype=pl.String)
    return parse_numbers(column, decimal_mark([column], setting, semicolons=semicolons))


def dates(*cells, **settings):
    return parse_dates(pl.Series("date", cells), Dialect(**settings))[0]["moment"].to_list()


@pytest.mark.parametrize(
    ("cell", "number", "sign"),
    [("0,5", 0.5, None), ("1 234,5", 1234.5, None), ("1\u202f234", 1234, None), ("1,234.5", 1234.5, None),
     ("1.234,5", 1234.5, None), ("1'234.5", 1234.5, None), ("1,234,567", 1234567, None), ("−0.5", -0.5, None),
     ("+5", 5, None), (" 5 ", 5, None), (".5", 0.5, None), ("1,5E-3", 0.0015, None), ("2×10^-3", 0.002, None),
     ("95 %", 95, None), ("1.234567890123e-7", 1.234567890123e-7, None), ("1,234567890123e-7", 1.234567890123e-7, None),
     ("0,123", 0.123, None), ("<0,05", 0.05, "<"), ("< 0.05", 0.05, "<"), ("≤1", 1, "<"), ("< LQ", None, "<"),
     ("<LOQ (0.1)", 0.1, "<"), ("ND", None, "<"), ("n.d.", None, "<"), ("BDL", None, "<"), (">100", 100, ">")],
)  # fmt: skip
def test_number(cell, number, sign):
    assert numbers(cell).select("number", "sign", "problem").row(0) == (number, sign, None)


@pytest.mark.parametrize(
    "cell", ["1 2", "1.2.3", "1,23,4", "12-3", "5 mg", "#DIV/0!", "inf", "0x10", "<", "<abc", "1_0"]
)
def test_not_a_number(cell):
    assert numbers(cell)["problem"][0]


@pytest.mark.parametrize(
    ("cells", "setting", "first"),
    [(("1,234", "0,5"), None, 1.234), (("1,234", "0.5"), None, 1234), (("1,234", "<0,05"), ".", 1.234),
     (("1.234", "0,5"), None, 1234), (("1.234",), None, 1.234), (("1,234",), ",", 1.234), (("1,234",), ".", 1234),
     (("1.234",), ",", 1234), (("1,234", "0,5", "0.5"), None, None)],
)  # fmt: skip
def test_a_doubtful_separator_is_settled_by_the_rest(cells, setting, first):
    assert numbers(*cells, setting=setting)["number"][0] == first


@pytest.mark.parametrize("cells", [("1,234", "12"), ("1.234", "987")])
def test_or_else_refused(cells):
    with pytest.raises(Refusal, match="decimal_mark"):
        numbers(*cells, semicolons=True)


@pytest.mark.parametrize(
    "cell",
    ["2024-08-15", "2024/8/15", "20240815", "15/08/2024", "8/15/2024", "15.08.2024", "15-08-24", "15 August 2024",
     "15-Aug-24", "Aug 15, 2024", "August 15th, 2024", "15 août 2024", "jeudi 15 aout 2024", "15AUG2024", "45519"],
)  # fmt: skip
def test_date(cell):
    assert dates(cell) == [datetime(2024, 8, 15)]


@pytest.mark.parametrize(
    "cell",
    ["2024-03-15 18:00", "2024-03-15T18:00:00.000", "3/15/2024 6:00 PM", "15 mars 2024 à 18h00", "45366.75", "45366,75",
     "2024-03-15T18:00:00+02:00", "2024-03-15T18:00Z", "mar. 15, 2024 6:00:00 p.m."],
)  # fmt: skip
def test_time(cell):
    assert dates(cell) == [datetime(2024, 3, 15, 18)]


def test_midnight_and_noon():
    assert [moment.hour for moment in dates("3/15/2024 12:10 AM", "3/15/2024 12:10 PM")] == [0, 12]


def test_offsets_with_a_time_zone():
    assert (
        dates("2024-07-01T22:30Z", "2024-07-01T18:30-04:00", "2024-07-02 00:30", timezone="Europe/Paris")
        == [datetime(2024, 7, 2, 0, 30)] * 3
    )


@pytest.mark.parametrize("cell", ["2024-02-30", "31/31/2024", "2024-01-01 25:00", "2024", "12", "0024-01-01", "soon"])
def test_not_a_date(cell):
    assert dates(cell) == [None]


def test_the_order_is_decided_for_the_whole_column():
    assert dates("03/04/2024", "13/04/2024", date_order="mdy")[0].month == 4
    assert dates("03/04/2024", "04/13/2024")[0].month == dates("03/04/2024", date_order="mdy")[0].month == 3
    assert dates("24/03/04", date_order="ymd") == [datetime(2024, 3, 4)]
    assert dates("13/04/2024", "04/13/2024", date_order="dmy") == [datetime(2024, 4, 13), None]
    for cells in (["03/04/2024"], ["13/04/2024", "04/13/2024"]):
        with pytest.raises(Refusal, match="date_order"):
            dates(*cells)


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("ug/l", "µg/L", 1),
        ("μg·L-1", "µg/L", 1),
        ("µg L⁻¹", "µg/L", 1),
        ("mcg/L", "ng/mL", 1),
        ("MG/L", "µg/L", 1000),
        ("g/m3", "mg/L", 1),
        ("mg/100 mL", "mg/L", 10),
        ("ppm", "µg/g", 1),
        ("%", "g/kg", 10),
        ("mM", "µmol/L", 1000),
        ("mS/m", "µS/cm", 10),
        ("mg/L as N", "µg N/L", 1000),
        ("ntu", "NTU", 1),
        ("mg/L as N", "mg/L", None),
        ("mg/L as N", "mg/L as NO3", None),
        ("mg/kg dry weight", "mg/kg", None),
        ("mg/kg", "mg/L", None),
        ("ppm", "mg/L", None),
        ("mL/L", "g/kg", None),
        ("mmol/L", "mg/L", None),
        ("meq/L", "mmol/L", None),
        ("°C", "K", None),
        ("mg/Nm3", "µg/Nm³", 1000),
        ("MG/NM3", "mg/Nm3", 1),
        ("mg/Nm3", "mg/m3", None),
        ("Mg/m3", "g/cm3", 1),
        ("Mg/L", "µg/L", 1000),
        ("MG/M3", "UG/M3", 1000),
        ("kg/ML", "mg/L", None),
        ("MBq/kg", "mBq/kg", 1e9),
        ("MBQ/L", "Bq/L", None),
        ("pCi/L", "Bq/L", 0.037),
        ("G/L", "10^9/L", 1),
        ("G/L", "10³/µL", 1),
        ("x10E12/L", "T/L", 1),
        ("T/L", "G/L", 1000),
        ("M/uL", "K/uL", 1000),
        ("T/L", "g/L", None),
        ("G/L", "mg/L", 1000),
        ("CFU/mL", "UFC/100 mL", 100),
        ("MPN/100mL", "CFU/100mL", None),
        ("mIU/mL", "UI/L", 1),
        ("µkat/L", "U/L", 60),
        ("IU/L", "mg/L", None),
        ("umhos/cm", "mS/m", 0.1),
        ("cmol(+)/kg", "mmol/kg", 10),
        ("MG/KG-DRY", "µg/g dw", 1),
        ("mgN/L", "mg/L as N", 1),
        ("percent", "g/kg", 10),
        ("% v/v", "g/kg", None),
        ("deg F", "°F", 1),
        ("°F", "°C", None),
        ("mPa", "MPa", None),
    ],
)
def test_conversion(source, target, factor):
    assert conversion_factor(source, target) == factor


@pytest.mark.parametrize("unit", ["Mg/m³", "mg/Nm³", "MBq", "mBq/L", "MBQ/L", "G/L", "T/L", "CFU/100mL", "mIU/L", "°F"])
def test_a_unit_whose_case_matters_stays_as_it_is_written(unit):
    assert read_unit(unit).spelling == unit


def test_a_two_digit_year_that_seems_to_stand_first_is_not_taken_for_a_day():
    assert dates("14/03/25", "15/03/25") == [datetime(2025, 3, 14), datetime(2025, 3, 15)]
    with pytest.raises(Refusal, match="start or end with its year"):
        dates("25-03-14", "25-03-15")
    assert dates("25-03-14", "25-03-15", date_order="ymd") == [datetime(2025, 3, 14), datetime(2025, 3, 15)]


def test_near_twins():
    assert near_twins(["CAT 01", "CAT-01", "cat 01", "QC 0.5", "QC 05", "QC 5.0", "QC 50"]) == [["CAT 01", "CAT-01"]]
