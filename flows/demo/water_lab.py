"""A simulated water laboratory: twelve analytes over two years, with troubles planted on purpose."""

from datetime import date, timedelta

import polars as pl

from transforms.simulation import MATERIALS, Laboratory, Scenario

DAYS = 730
SEED = 17025
METALS = "ICP-MS (simulated)"
ANALYTES = (
    ("Arsenic", METALS, "µg/L", 1.0), ("Cadmium", METALS, "µg/L", 0.1), ("Chromium", METALS, "µg/L", 0.5),
    ("Copper", METALS, "µg/L", 2.0), ("Nickel", METALS, "µg/L", 1.0), ("Zinc", METALS, "µg/L", 5.0),
    ("Mercury", "CV-AFS (simulated)", "ng/L", 5.0), ("Chloride", "IC (simulated)", "mg/L", 2.0),
    ("Nitrate", "IC (simulated)", "mg/L", 0.5), ("Sulfate", "IC (simulated)", "mg/L", 2.0),
    ("Phosphate", "CFA (simulated)", "mg/L", 0.02), ("Atrazine", "LC-MS/MS (simulated)", "µg/L", 0.02),
)  # fmt: skip

SETTINGS = """
# The simulated water laboratory.

[[series]]
analyte = "Cadmium"
upper_limit = 5
decision_rule = "guarded_acceptance"
quality_standard = 0.25
loq = 0.05

[[series]]
analyte = "Zinc"
target_u_pct = 15

[[series]]
analyte = "Nitrate"
target_u_pct = 15
"""
TROUBLES = """\
  Copper      one control result has a slipped decimal point    finding gross_error
  Nickel      one result reads "see notebook"                   table rejected_rows
  Nitrate     one result is in mg/kg                            table rejected_rows
  Mercury     the low control is mostly "<5.1"                   finding many_censored
  Zinc        everything reads 8 % high                         findings significant_bias, requirement_not_met
  Sulfate     the control results stopped half a year ago       finding stale_data
  Phosphate   no PT rounds and no recoveries                    status incomplete
  Atrazine    the method is six weeks old                       status provisional
"""


def water_lab(last_day: date) -> dict[str, pl.DataFrame]:
    labels = pl.DataFrame(ANALYTES, ["analyte", "method", "unit", "lowest"], orient="row")
    labels = labels.insert_column(2, pl.lit("water").alias("matrix"))
    laboratory = Laboratory(
        labels, Scenario(run_every_days=7, pair_every_days=14, spike_every_days=28, pt_every_days=91), SEED
    )
    laboratory.bias[labels["analyte"].index_of("Zinc")] = 0.08
    data = laboratory.deliver(last_day, DAYS)

    analyte, age = pl.col("analyte"), pl.lit(last_day) - pl.col("measured_at")
    data = {kind: rows.remove((analyte == "Atrazine") & (age > timedelta(weeks=6))) for kind, rows in data.items()}
    for kind in ("pt_rounds", "recovery_runs"):
        data[kind] = data[kind].remove(analyte == "Phosphate")
    data["control_results"] = _plant(
        data["control_results"].remove((analyte == "Sulfate") & (age < timedelta(days=180)))
    )
    data["reference_materials"] = labels.filter(pl.col("method") == METALS).select(
        pl.exclude("lowest"), material=pl.lit("QC mid"), certified_value=pl.col("lowest") * MATERIALS["QC mid"],
        expanded_uncertainty=(pl.col("lowest") * MATERIALS["QC mid"] * 0.02).round_sig_figs(2),
    )  # fmt: skip
    return data


def _plant(controls: pl.DataFrame) -> pl.DataFrame:
    value = pl.col("value")

    def one_row_of(analyte: str) -> pl.Expr:
        return (pl.col("analyte") == analyte) & (pl.int_range(pl.len()).over("analyte") == 500)

    return controls.with_columns(
        value=pl.when(one_row_of("Copper")).then((value * 10).round_sig_figs(5).cast(pl.String))
        .when(one_row_of("Nickel")).then(pl.lit("see notebook"))
        .when((pl.col("analyte") == "Mercury") & (value < 5.1)).then(pl.lit("<5.1"))
        .otherwise(value.cast(pl.String)),
        unit=pl.when(one_row_of("Nitrate")).then(pl.lit("mg/kg")).otherwise("unit"),
    )  # fmt: skip
