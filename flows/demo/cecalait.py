"""CECALAIT's example (2004): fat in milk by the Röse-Gottlieb method."""

from datetime import date

import polars as pl

SETTINGS = """
[[series]]
analyte = "Milk fat"
approach = "pt_performance"
basis = "absolute"
bias_source = "none"
replicates = 2
"""
BUDGETS = {
    "milk_fat": """\
# CECALAIT 2004. Each term is already in g/kg, for milk of 40 g/kg.
analyte = "Milk fat"
unit = "g/kg"
model = "fat + repeatability / sqrt(2) + portion + residue + display + drying"

[inputs]
fat = { value = 40, u = 0 }
repeatability = { value = 0, u = 0.067, description = "one of two replicates" }
portion = { value = 0, half_width = 0.0072, description = "weighing the test portion" }
residue = { value = 0, half_width = 0.20, description = "weighing the residue" }
display = { value = 0, resolution = 0.01, description = "the balance's last digit" }
drying = { value = 0, half_width = 0.025, description = "tolerance on constant weight" }
"""
}
_ROUNDS = ((1, 0.02, 0.07, 0.05), (2, 0.07, 0.11, 0.07), (3, 0.15, 0.06, 0.08), (4, 0.04, 0.10, 0.05))


def examples(last_day: date) -> dict[str, pl.DataFrame]:
    data = {
        "pt_summaries": pl.DataFrame(
            _ROUNDS, ["round", "mean_difference", "sd_difference", "s_repeatability"], orient="row"
        ),
        "method_precision": pl.DataFrame({"s_reproducibility": [0.144]}),
    }
    labels = {
        "analyte": pl.lit("Milk fat"),
        "method": pl.lit("CECALAIT 2004"),
        "unit": pl.lit("g/kg"),
        "level": pl.lit(40),
    }
    return {kind: rows.with_columns(**labels) for kind, rows in data.items()}
