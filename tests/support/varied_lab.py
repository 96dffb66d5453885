"""A simulated lab that has every kind of input, and a series for each way through the statistics."""

import json
import random
from collections import defaultdict
from datetime import datetime

from tests.support.labs import QC, controls, day, pairs, pt_rounds, recoveries

BUDGET = """analyte = "{}"
model = "m / V"
[inputs.m]
value = 10
u = 0.2
[inputs.V]
value = 1
half_width = 0.01
"""
DECISION = {
    "decision_id": 1, "ends_decision_id": None, "action": "keep", "analyte": "Only PT", "method": "", "matrix": "",
    "unit": "", "kind": "pt_rounds", "measured_at": datetime(2024, 1, 1), "subject": "0", "result_id": None,
    "details": json.dumps({"readings": [[None, 9.0]], "instrument": None, "others": []}),
}  # fmt: skip
_SETTINGS = {
    "Everything": "include_sampling = true\nupper_limit = 50\ntarget_u_pct = 5\nloq = 0.5",
    "Ranges": 'ranges = [{from = 0, to = 30, basis = "absolute"}, {from = 30, to = 2000}]',
    "Calibrated": 'approach = "calibrated"\nextra_components = [{name = "sampling", u_pct = 3.0}]',
    "Corrected": 'approach = "recovery_corrected"\noutside_range = "detection_limit"\nlod = 0.1',
    "Budget": 'approach = "budget"',
    "Percent": "precision_from_recoveries = true\ninclude_sampling = true",
}


def _everything(name, draw):
    """One series' rows of every kind."""

    def measured(true):
        return round(true * draw.gauss(1.02, 0.03), 3)

    def series(*rows):
        return [{"analyte": name} | row for row in rows]

    def control(level, material, n=12, **more):
        return controls([(measured(level), measured(level)) for _ in range(n)], name, material, **more)

    summary = {"level": 20, "mean_difference": 0.2, "sd_difference": 0.7, "s_repeatability": 0.5}
    spread = [2 * 1.2**n for n in range(36)]
    return {
        "control_results": [
            *control(10, "CRM", operator="A", run="first"),
            *control(10, "CRM", operator="B", start=12),
            *control(100, "Middle", lot="1", target_value=100),
            *control(110, "Middle", lot="2", target_value=110, start=12),
            *control(1000, "High", n=30),
            *controls([1600], name, "High", start=31),
        ],
        "duplicate_pairs": [
            *pairs([(measured(c), measured(c)) for c in spread], name),
            *pairs([(measured(c), measured(c)) for c in spread[::4]], name, conditions="intermediate"),
        ],
        "pt_rounds": pt_rounds(
            [*((measured(c), c) for c in spread[::5]), ("<1", 20)], name, sd_pt_pct=8, participants=20
        ),
        "recovery_runs": series(
            *({"measured_at": day(n), "value": measured(22), "native": 2, "added": 20} for n in range(9))
        ),
        "reference_materials": series({"material": "CRM", "certified_value": 10, "expanded_uncertainty": 0.2}),
        "level_uncertainties": series(*({"level": c, "expanded_uncertainty_pct": 20} for c in (10, 100))),
        "method_precision": series({"level": 20, "s_reproducibility_pct": 9, "s_repeatability_pct": 5}),
        "interlab_results": series(
            *({"study": "S", "sample": "A", "laboratory": n // 2, "value": measured(20)} for n in range(16))
        ),
        "homogeneity_pairs": series(
            *({"sample": "H", "subsample": c, "value_1": measured(c), "value_2": measured(c)} for c in range(20, 30))
        ),
        "pt_summaries": series(*({"round": n, **summary} for n in range(4))),
        "sampling_duplicates": series(
            *({"target": n // 4, "sample": n % 2, "value": measured(20 + n // 4 + 3 * (n % 2))} for n in range(24))
        ),
    }  # fmt: skip


def _deliver(bench, *parts):
    rows = defaultdict(list)
    for part in parts:
        for kind, own in part.items():
            rows[kind] += own
    for kind, own in rows.items():
        bench.put(kind, own)


def _settings(blocks):
    return "".join(f'[[series]]\nanalyte = "{name}"\n{text}\n' for name, text in blocks.items())


def fill(bench):
    """Series on a relative or an absolute basis."""
    draw = random.Random(18)
    steady = [round(draw.gauss(5, 0.1), 2) for _ in range(40)]
    odd = {
        "control_results": [
            *controls([*steady[:20], *(x + 1 for x in steady[20:])], "Shifted"),
            *controls([*(x if x > 4.9 else "<4.9" for x in steady), "<0.1"], "Censored"),
            *controls([round(x, 1) for x in steady], "pH"),
        ],
        "recovery_runs": recoveries([20 * x for x in steady[:8]], "Percent"),
        "pt_rounds": pt_rounds([(9, 10)], "Only PT"),
    }  # fmt: skip
    whole = [_everything(name, draw) for name in ("Everything", "Ranges", "Calibrated", "Corrected")]
    _deliver(bench, *whole, odd)
    bench.budget("sound", BUDGET.format("Budget"))
    bench.budget("faulty", BUDGET.format("Faulty budget").replace("m / V", "m / W"))
    return bench.settings(_settings(_SETTINGS))


def fill_with_log_series(bench):
    """A series with every kind of input and a count, both on a log basis, beside an ordinary series."""
    draw = random.Random(19)
    counts = [(round(draw.lognormvariate(7, 0.4)), round(draw.lognormvariate(7, 0.4))) for _ in range(12)]
    count = {"duplicate_pairs": pairs(counts, "Count", unit="cfu/g", conditions="intermediate")}
    _deliver(bench, _everything("Logarithms", draw), count, {"control_results": controls(QC)})
    logs = {"Logarithms": 'basis = "log"\ninclude_sampling = true', "Count": 'basis = "log"'}
    return bench.settings(_settings(logs))
