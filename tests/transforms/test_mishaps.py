"""Things that happen in a laboratory, each done to one healthy simulated series.

Each must raise a doubt, or else widen U enough to hold the errors that it causes.
"""

import numpy as np
import pytest

from tests.support.frames import Figures
from tests.support.labs import day

SEEDS = (11, 12, 13)


def healthy(seed):
    """A control at 10 with an SD of 3 %, a week apart; pairs, PT results and spikes from 4 to 25."""
    random = np.random.default_rng(seed)

    def measured(true):
        return round(true * random.normal(1, 0.03), 3)

    def samples(n):
        return enumerate(np.round(random.permutation(np.geomspace(4, 25, n)), 2))

    return {
        "control_results": [{"material": "QC", "measured_at": day(7 * n), "value": measured(10)} for n in range(80)],
        "duplicate_pairs": [
            {"measured_at": day(20 * n), "value_1": measured(c), "value_2": measured(c)} for n, c in samples(24)
        ],
        "pt_rounds": [
            {"round": n, "measured_at": day(65 * n), "value": measured(c), "assigned_value": c, "u_assigned": c / 100}
            for n, c in samples(8)
        ],
        "recovery_runs": [
            {"measured_at": day(40 * n), "value": measured(c + 3), "added": c, "native": 3, "u_added_pct": 1}
            for n, c in samples(14)
        ],
    }


def changed(kind, rows=slice(None), **cells):
    """A mishap that rewrites cells of some rows. A cell is a value, or a function of the row."""

    def mishap(data):
        for row in data[kind][rows]:
            row |= {name: cell(row) if callable(cell) else cell for name, cell in cells.items()}

    return mishap


def times(factor, name="value"):
    return lambda row: round(row[name] * factor, 6)


def added(kind, *rows):
    return lambda data: data.setdefault(kind, []).extend(rows)


def setting(text):
    return lambda data: data.update(settings=text)


def pt(number, value, assigned, when=None):
    return {"round": f"x{number}", "measured_at": when or day(500 + number), "value": value, "assigned_value": assigned}


def swap_two_pt_samples(data):
    by_level = sorted(data["pt_rounds"], key=lambda row: row["assigned_value"])
    by_level[2]["value"], by_level[4]["value"] = by_level[4]["value"], by_level[2]["value"]


def without(kind):
    return lambda data: data.pop(kind)


LAST = {n: slice(-n, None) for n in (1, 3, 5, 10, 12)}
CONTROLS, PAIRS, PT, SPIKES = "control_results", "duplicate_pairs", "pt_rounds", "recovery_runs"
MISHAPS = {  # what happened; the U in percent that would hold its errors, or None where only a doubt will do
    "a calibration stock has evaporated": ([changed(CONTROLS, LAST[10], value=times(1.25))], 30),
    "the LIMS went over to µg/L and kept the unit": ([changed(CONTROLS, LAST[5], value=times(1000))], None),
    "two PT samples were swapped": ([swap_two_pt_samples], 40),
    "the amount spiked is in the wrong unit throughout": ([changed(SPIKES, added=times(1000, "added"))], None),
    "the native content was never subtracted": ([changed(SPIKES, native=0)], 50),
    "spikes were forgotten three times": ([changed(SPIKES, LAST[3], value=3.05)], None),
    "the second result of each pair is a copy": ([changed(PAIRS, value_2=lambda row: row["value_1"])], None),
    "the nominal value was typed on busy days": ([changed(CONTROLS, slice(0, None, 3), value=10)], None),
    "two controls share a name": ([changed(CONTROLS, slice(0, None, 2), value=times(5))], None),
    "the certificate's row of another element was typed": (
        [added("reference_materials", {"material": "QC", "certified_value": 15, "expanded_uncertainty": 0.3})],
        50,
    ),
    "PT results are as nitrate, and assigned as nitrogen": ([changed(PT, value=times(4.43))], None),
    "a dilution was left out of one PT result": ([changed(PT, LAST[1], value=times(0.5))], 100),
    "one assigned value is in the wrong unit": (
        [changed(PT, LAST[1], assigned_value=times(1000, "assigned_value"))],
        None,
    ),
    "low samples pick up contamination": (
        [added(PAIRS, *({"measured_at": day(n), "value_1": 3.4, "value_2": 4.9 + n / 10} for n in range(5)))],
        2 * (5 / 29 * 26**2) ** 0.5,  # 5 of the 29 pairs have an SD of 26 %
    ),
    "the detector saturates": ([added(PT, *(pt(n, 42 + n, 60) for n in range(3)))], 40),
    "a new analyst scatters five times as much": (
        [changed(CONTROLS, LAST[12], value=lambda row: round(5 * row["value"] - 40, 3))],
        30,
    ),
    "the LIMS drops runs that are out of control": (
        [
            changed(CONTROLS, value=lambda row: round(10 + (row["value"] - 10) / 4, 3)),
            changed(PT, value=lambda row: round(row["assigned_value"] * (1.12 if row["round"] % 2 else 0.88), 3)),
        ],
        24,
    ),
    "bias is declared not to apply, and PT says otherwise": (
        [setting('bias_source = "none"'), changed(PT, value=times(0.8))],
        30,
    ),
    "the CRM is pinned, and real samples read low": (
        [
            setting('bias_source = "crm"'),
            added("reference_materials", {"material": "QC", "certified_value": 10, "expanded_uncertainty": 0.1}),
            changed(SPIKES, value=times(0.8)),
        ],
        30,
    ),
    "u(Rw) was set from hopeful control limits": (
        [setting('u_rw_pct = 0.5\nbias_source = "none"'), without(PAIRS), without(PT), without(SPIKES)],
        6,
    ),
    "PT failed for years, just before the window": (
        [added(PT, *(pt(n, 14, 10, day(-1500 - n)) for n in range(6)))],
        None,
    ),
    "two different samples were paired": ([changed(PAIRS, LAST[1], value_1=10, value_2=22)], None),
    "all bias evidence has a wrong year": (
        [changed(kind, measured_at=lambda row: row["measured_at"].replace(year=2004)) for kind in (PT, SPIKES)],
        None,
    ),
    "a second instrument reads high, and is not named": ([changed(CONTROLS, slice(0, None, 2), value=times(1.15))], 15),
    "the assigned value was pasted in as the result": (
        [without(SPIKES), changed(PT, value=lambda row: row["assigned_value"])],
        None,
    ),
    "recoveries are filled in as 100 %": (
        [without(PT), changed(SPIKES, value=lambda row: round(row["added"] + row["native"], 2))],
        None,
    ),
    "the newest PT results went over to dry weight": ([changed(PT, LAST[3], value=times(1.3))], 28),
    "the control has gone off, and reads less each week": (
        [changed(CONTROLS, value=lambda row: round(row["value"] * (1 - (row["measured_at"] - day(0)).days / 1500), 3))],
        None,
    ),
}


@pytest.fixture(scope="module")
def lab():
    series = {f"healthy {seed}": healthy(seed) for seed in SEEDS}
    for number, (mishaps, _) in enumerate(MISHAPS.values()):
        for seed in SEEDS:
            data = series[f"{number} {seed}"] = healthy(seed)
            for mishap in mishaps:
                mishap(data)
    return Figures(series)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_healthy_series_is_ok_and_quiet(lab, seed):
    assert lab.level(f"healthy {seed}")["status"] == "ok"
    assert {row["severity"] for row in lab.rows("findings", f"healthy {seed}")} <= {"info"}


@pytest.mark.parametrize("what", MISHAPS)
def test_a_mishap_is_doubted_or_covered(lab, what):
    number, enough = list(MISHAPS).index(what), MISHAPS[what][1]
    for seed in SEEDS:
        name = f"{number} {seed}"
        widest = max(row["expanded_u_pct"] or 0 for row in lab.rows("uncertainty", name))
        assert lab.doubts(name) or (enough and widest >= enough), (seed, widest, lab.codes(name))
        assert lab.doubts(name) <= {row["code"] for row in lab.rows("findings", name, severity="warning")}
