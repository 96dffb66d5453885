"""`incerta.estimate`: a real run's figures, from the frames that people have."""

import inspect
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from statistics import stdev

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import incerta
from contracts.inputs import KINDS
from contracts.settings import parse_settings
from incerta._frames import as_polars
from tests.support.labs import QC, Bench, controls, day, pairs, pt_rounds
from transforms.reading.frames import read_frame

AS_OF = day(40)
SETTINGS = """
[aliases.analyte]
Pb = "Lead"
[[series]]
analyte = "Zinc"
upper_limit = 12
"""
BUDGET = """
analyte = "Tin"
unit = "mg/L"
model = "m / V"
inputs.m = {value = 100, u = 0.3}
inputs.V = {value = 10, u = 0.04}
"""
SPIKES = [
    {"analyte": "Iron", "measured_at": day(n), "value": 5 + value, "added": 10, "recovery_pct": 10 * value}
    for n, value in enumerate(QC)
]
"""Their stated recoveries show that the sample held 5 before it was spiked."""
ROWS = {
    "control_results": [
        *controls([*QC, "<1"], "Pb", unit="µg/L"),
        *controls([0.0102], "Lead", start=10, unit="mg/L"),
        *controls([*QC, *QC], "Zinc", lot="A"),
        *controls([55], "Zinc", start=20, lot="A", result_id="R1"),
        *controls([10.5], "Zinc", start=20, lot="A", result_id="R1"),
        *controls([30], "Zinc", start=21, lot="A", excluded="spilt"),
        *controls([10.6], "Zinc", start=50, lot="A", qualifier="E"),
        *controls(QC, "Iron"),
        *controls(QC, "Copper"),
        *controls([100 + 3 * value for value in QC], "Copper", "Recovery", unit="%"),
    ],
    "duplicate_pairs": pairs([(20, 20.1 + n / 10) for n in range(8)], "Zinc"),
    "recovery_runs": [*SPIKES, *(row | {"analyte": "Copper", "value": 7} for row in SPIKES)],
    "pt_rounds": pt_rounds([(10.2, 10), (9.7, 10)] * 3, "Zinc", u_assigned=0.1),
    "reference_materials": [{"analyte": "Lead", "material": "QC", "certified_value": 10, "expanded_uncertainty": 0.2}],
}


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("lab")).settings(SETTINGS)
    bench.budget("tin", BUDGET)
    bench.run(AS_OF, **ROWS)
    frames = {kind: pd.DataFrame(rows) for kind, rows in ROWS.items()}
    return bench, incerta.estimate(**frames, settings=bench.lab.settings_file, budgets=[BUDGET], as_of=AS_OF)


def test_it_takes_every_kind_and_gives_a_table_even_without_rows(both):
    assert set(KINDS) < set(inspect.signature(incerta.estimate).parameters)
    assert [both[1][name].height for name in ("homogeneity", "homogeneity_pairs")] == [0, 0]


def test_the_tables_are_those_of_a_real_run(both):
    bench, tables = both
    places = ["file", "newest_files", "row_number", "message", "wording", "budget"]
    for name, ours in tables.items():
        published = pl.DataFrame(bench.rows(f'FROM "{name}"'), ours.schema).drop(places, strict=False)
        if name == "findings":  # these name a file, or count what the store holds
            published = published.remove(code="rows_replaced").drop("subject")
        assert_frame_equal(ours.select(published.columns), published, check_row_order=False, rel_tol=1e-12, abs_tol=0)


def test_no_step_of_reading_is_left_out(both):
    tables = both[1]
    assert tables["recovery_runs"].filter(analyte="Iron")["native"].to_list() == pytest.approx([5] * 8)
    assert tables["control_results"].filter(result_id="R1")["value"].to_list() == [10.5]
    assert {"stated_value_differs", "unknown_qualifier"} <= set(tables["findings"]["code"])
    assert tables["budgets"]["u_c"].to_list() == pytest.approx([10 * (0.003**2 + 0.004**2) ** 0.5])


def test_polars_frames_and_settings_as_a_dict():
    frame = pl.DataFrame(controls(QC)).lazy()
    tables = incerta.estimate(control_results=frame, settings={"defaults": {"bias_source": "none"}})
    assert tables["uncertainty"]["expanded_u"].to_list() == pytest.approx([2 * stdev(QC)])


def read(frame, settings=""):
    kind = KINDS["control_results"]
    return read_frame(kind, as_polars(kind.name, frame), parse_settings(settings)).tables[0].rows


def three(**columns):
    return pd.DataFrame(controls([1.0, 2.0, 3.0])).assign(**columns)


DIGITS = [0.1 + 0.2, 1 / 3, 1.2345678901234567e-9]


@pytest.mark.parametrize(
    ("column", "given", "expected"),
    [
        ("value", DIGITS, DIGITS),
        ("value", pd.Series(DIGITS, dtype=object), DIGITS),
        ("value", pd.Categorical(DIGITS), DIGITS),
        ("value", np.float32([10.1, 0.7, 1.234]), [10.1, 0.7, 1.234]),
        ("value", [Decimal("1.234"), np.int64(2), "<0.05"], [1.234, 2, None]),
        ("value", [1.234, "2,5", "1,234"], [1.234, 2.5, 1.234]),
        ("target_value", [1.5, np.nan, None], [1.5, None, None]),
        ("target_value", pd.array([1, None, 3], dtype="Int64"), [1, None, 3]),
        ("target_value", pd.array([1.5, None, 3], dtype="double[pyarrow]"), [1.5, None, 3]),
        ("lot", [7, np.nan, 8], ["7", None, "8"]),
        ("lot", pd.Categorical(["A", None, "B"]), ["A", None, "B"]),
        ("lot", ["A", pd.NA, pd.NaT], ["A", None, None]),
        ("excluded", [False, True, False], [None, "true", None]),
        ("excluded", np.nan, [None] * 3),
    ],
)
def test_pandas_cells(column, given, expected):
    assert read(three(**{column: given}))[column].to_list() == expected


def test_polars_cells():
    frame = pl.DataFrame(controls(DIGITS)).with_columns(
        pl.col("material").cast(pl.Categorical), target_value=pl.Series([1.0, float("nan"), None])
    )
    assert read(frame).select("value", "target_value").rows() == list(zip(DIGITS, [1, None, None], strict=True))


def test_an_index_counts_if_it_is_named_like_a_column():
    expected = read(three())
    assert read(three().set_index(["analyte", "measured_at"])).equals(expected)
    assert read(three().set_index("measured_at", drop=False)).equals(expected)
    assert read(three().set_axis(pd.Index([9, 9, 2], name="line"))).equals(expected)


NIGHT = datetime(2024, 7, 1, 0, 30)


@pytest.mark.parametrize(
    "frame",
    [
        three(measured_at=pd.Timestamp(NIGHT, tz="Europe/Paris")),
        three(measured_at=pd.Timestamp(NIGHT, tz=timezone(timedelta(hours=2)))),
        pl.DataFrame(controls([1, 2, 3])).with_columns(measured_at=pl.lit(NIGHT).dt.replace_time_zone("Europe/Paris")),
    ],
)
def test_a_time_with_a_zone_keeps_its_clock_unless_the_settings_name_another(frame):
    assert set(read(frame)["measured_at"]) == {NIGHT}
    assert set(read(frame, 'timezone = "UTC"')["measured_at"]) == {datetime(2024, 6, 30, 22, 30)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"control_results": three(value=[1, np.nan, 3])}, "control_results, row 2: value gives no value"),
        ({"control_results": three(value=[1, 2, np.inf])}, 'row 3: value "inf" is not a finite number'),
        ({"control_results": three(measured_at=pd.to_datetime(["2024-01-01", None, None]))}, "row 3: measured_at"),
        ({"control_results": three(value=["1,234", "2", "3"])}, "could be a decimal or a number of thousands"),
        ({"control_results": three(unit=["mg/L", "mg/L", "mg/kg"])}, 'row 3: unit "mg/kg" cannot be converted'),
        ({"control_results": three(result_id="R1")}, "row 1: a later row has the same result_id"),
        ({"control_results": three(exluded="spilt")}, 'no column "exluded". Did you mean excluded?'),
        ({"control_results": three().drop(columns="material")}, "lacks material"),
        ({"control_results": pd.concat([three(), three()["value"]], axis=1)}, 'two columns "value"'),
        ({"control_results": three(lot=pd.Timedelta(days=1))}, "the column lot is of type Duration"),
        ({"control_results": controls(QC)}, "must be a polars or pandas DataFrame, not list"),
        ({"control_results": three(), "settings": {"defaults": {"aproach": "x"}}}, 'Did you mean "approach"?'),
        ({"control_results": three(), "settings": "absent.toml"}, "absent.toml cannot be read"),
        ({"control_results": three(), "as_of": "1/2/2024"}, "is not a date"),
        ({"as_of": date(2024, 1, 1)}, "nothing to estimate from"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(incerta.UsageError) as raised:
        incerta.estimate(**arguments)
    assert message in str(raised.value)
