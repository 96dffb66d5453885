"""The worked examples of Nordtest TR 537, edition 4. The figures are the handbook's; the dates are invented."""

from datetime import date, timedelta

import polars as pl

METHOD = "Nordtest TR 537"
SETTINGS = """
[[series]]
analyte = "Ammonium"
u_rw_pct = 1.67  # the control chart's warning limit is 3.34 %

[[series]]
analyte = "Ammonium low"
basis = "absolute"

[[series]]
analyte = "Oxygen"
u_between_run_pct = 0.5
bias_source = "none"

[[series]]
analyte = "BOD via CRM"
replicates = 2

[[series]]
analyte = "BOD via PT"
replicates = 2
"""

_BOD = """
    219/215 206/221 221/210 215/207 199/218 224/212 216/213 196/215 210/207 228/223 207/229 207/208 224/214
    201/214 219/223 217/218 206/228 215/226
"""
_AMMONIUM_LOW = """
    7.46/7.25 9.01/9.17 3.60/3.10 6.48/6.48 14.49/14.12 10.84/10.89 4.61/5.00 2.60/2.42 2.80/2.62 5.84/6.19
    2.12/2.50 2.30/2.11 2.52/2.89 3.71/3.71 7.43/7.43 8.83/8.51 9.12/8.79 8.24/7.90 2.62/2.78 3.33/3.33
    2.69/2.69 12.09/12.09 4.24/4.24 10.49/10.64 3.68/3.52 2.22/2.06 6.10/6.10 2.96/2.86 14.02/13.70 4.24/3.62
    5.10/4.61 2.78/2.62 8.52/6.81 12.82/14.05 3.17/2.40 11.28/11.43 14.31/13.82 4.01/4.48 3.27/3.58 9.98/10.29
    12.56/13.66 16.2/16.6 28.8/28.7 15.8/18.5 17.7/16.7 3.35/2.88
"""
_AMMONIUM_HIGH = """
    37.6/36.9 4490/4413 136/125 62.6/62.3 159/159 16540/16080 31.3/30.1 58.5/60.1 741/796 130/127 29.4/29.2
    1372/1388 36.6/44.7 22.6/23.4 34.8/33.2 92.9/94.0 40.6/42.2 80.4/86.4 78.2/73.8 48.9/50.9 36.6/35.3
    51.9/52.2 198/207 70.3/69.2 29.9/30.6 31.9/32.4
"""
_OXYGEN = """
    8.90/8.91 8.99/9.01 8.90/8.90 9.11/9.12 8.68/8.64 8.60/8.51 8.61/8.61 8.02/8.00 7.05/7.08 6.98/7.01
    7.13/7.10 6.79/6.78 6.55/6.55 6.53/6.53 4.68/4.68 5.28/5.33 7.42/7.40 7.62/7.63 5.88/5.88 6.03/6.06
    6.33/6.33 5.90/5.90 6.24/6.27 6.02/6.02 9.13/9.11 9.10/9.14 8.50/8.44 8.73/8.71 8.09/8.09 7.56/7.58
    6.30/6.32 6.43/6.44 7.25/7.34 7.25/7.31 8.00/8.03 8.38/8.29 9.23/9.29 9.09/9.08 9.37/9.36 9.38/9.37
    9.32/9.25 8.47/8.49 8.27/8.28 8.37/8.31 8.09/8.15 8.05/8.03 7.38/7.40 7.49/7.49 4.52/4.49 4.45/4.44
    4.29/4.27
"""
_PT = (  # analyte, unit, round, result, assigned value, SD in percent, participants
    ("Ammonium", "µg/L", "1999-1", 83, 81, 10.0, 31), ("Ammonium", "µg/L", "1999-2", 75, 73, 7.0, 36),
    ("Ammonium", "µg/L", "2000-1", 269, 264, 8.0, 32), ("Ammonium", "µg/L", "2000-2", 213, 210, 10.0, 35),
    ("Ammonium", "µg/L", "2001-1", 112, 110, 7.0, 36), ("Ammonium", "µg/L", "2001-2", 144, 140, 11.0, 34),
    ("BOD via PT", "mg/L", "1", 161, 154, 7.2, 23), ("BOD via PT", "mg/L", "2", 210, 219, 6.6, 25),
    ("BOD via PT", "mg/L", "3", 180, 176, 9.8, 19),
)  # fmt: skip
_RECOVERIES = (95, 98, 97, 96, 99, 96)


def _pairs(analyte: str, unit: str, text: str) -> pl.DataFrame:
    pairs = pl.DataFrame([pair.split("/") for pair in text.split()], ["value_1", "value_2"], orient="row")
    return pairs.select(pl.lit(analyte).alias("analyte"), pl.lit(unit).alias("unit"), pl.all())


def examples(last_day: date) -> dict[str, pl.DataFrame]:
    weeks_back = pl.int_range(pl.len()).reverse().over("analyte")
    weekly = (pl.lit(last_day) - weeks_back * timedelta(weeks=1)).cast(pl.Date).alias("measured_at")
    bod = pl.concat(
        _pairs(analyte, "mg/L", _BOD).with_columns(weekly, material=pl.lit(material))
        for analyte, material in (("BOD via CRM", "CRM 206"), ("BOD via PT", "Control"))
    )
    duplicates = [
        ("Ammonium low", "µg/L", _AMMONIUM_LOW),
        ("Ammonium high", "µg/L", _AMMONIUM_HIGH),
        ("Oxygen", "mg/L", _OXYGEN),
    ]
    pt_columns = ["analyte", "unit", "round", "value", "assigned_value", "sd_pt_pct", "participants"]
    certificate = {
        "analyte": "BOD via CRM",
        "unit": "mg/L",
        "material": "CRM 206",
        "certified_value": 206,
        "expanded_uncertainty": 5,
    }
    data = {
        "control_results": bod.unpivot(
            ["value_1", "value_2"], index=["analyte", "unit", "material", "measured_at"]
        ).drop("variable"),
        "duplicate_pairs": pl.concat(_pairs(*one) for one in duplicates).with_columns(weekly),
        "recovery_runs": pl.DataFrame(
            {"analyte": "Spiked analyte", "recovery_pct": _RECOVERIES, "u_added_pct": 0.97}
        ).with_columns(weekly),
        "pt_rounds": pl.DataFrame(_PT, pt_columns, orient="row").with_columns(weekly),
        "reference_materials": pl.DataFrame([certificate]),
    }
    return {kind: rows.with_columns(method=pl.lit(METHOD)) for kind, rows in data.items()}
