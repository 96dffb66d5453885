"""LNE's example (2003): lead in drinking water by ICP-MS.

The guide prints its control chart only as 4 µg/L with an SD of 0.4, so the results here are made to have those.
"""

from datetime import date, timedelta

import polars as pl

SETTINGS = """
[[series]]
analyte = "Lead"
approach = "budget"
min_pt_results = 1
min_crm_runs = 1
"""
BUDGETS = {
    "lead": """\
# LNE 2003, the "analytical" approach.
analyte = "Lead"
unit = "µg/L"
model = "reading * drift * stock * (v1 * v2 * v3) / (w1 * w2 * w3) * trueness"

[inputs]
reading = { value = 20.195, u_pct = 0.9, description = "mean reading" }
drift = { value = 1, half_width_pct = 5, description = "drift allowed between calibrations" }
stock = { value = 1, half_width_pct = 0.5, description = "stock solution" }
trueness = { value = 1, source = "u_reference", description = "the CRM of the trueness test" }
# Three dilutions: the volumes taken, and the volumes made up.
v1 = { value = 1, half_width_pct = 2 }
v2 = { value = 1, half_width_pct = 2 }
v3 = { value = 1, half_width_pct = 2 }
w1 = { value = 1, half_width_pct = 2 }
w2 = { value = 1, half_width_pct = 2 }
w3 = { value = 1, half_width_pct = 2 }
"""
}
_CHART = (4.0, 4.6, 3.8, 4.2, 3.4, 4.0, 4.4, 3.6, 4.6, 3.4, 4.2, 3.8, 4.4, 3.6, 4.0)


def examples(last_day: date) -> dict[str, pl.DataFrame]:
    chart = [("Lake water", last_day - timedelta(weeks=week), value) for week, value in enumerate(_CHART)]
    data = {
        "control_results": pl.DataFrame(
            [*chart, ("Groundwater CRM", last_day, 18.7)], ["material", "measured_at", "value"], orient="row"
        ),
        "reference_materials": pl.DataFrame(
            [{"material": "Groundwater CRM", "certified_value": 19.8, "expanded_uncertainty": 1.0}]
        ),
        "pt_rounds": pl.DataFrame(
            [
                {
                    "round": "METREAU",
                    "measured_at": last_day,
                    "value": 18.7,
                    "assigned_value": 18.38,
                    "sd_pt": 2.4,
                    "participants": 45,
                }
            ]
        ),
        "method_precision": pl.DataFrame([{"level": 20, "s_reproducibility_pct": 6.1}]),
    }
    labels = {"analyte": pl.lit("Lead"), "method": pl.lit("LNE 2003"), "unit": pl.lit("µg/L")}
    return {kind: rows.with_columns(**labels) for kind, rows in data.items()}
