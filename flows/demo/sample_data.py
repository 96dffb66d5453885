"""The simulated data of the sample lab: a healthy water laboratory in which Zinc has begun to read high.

Every date is counted back from the last day, so the figures are the same on whatever day they are made.
"""

from datetime import date, timedelta

import numpy as np
import polars as pl

from flows.demo.water_lab import ANALYTES, METALS
from transforms.simulation import MATERIALS, Laboratory, Scenario

SEED = 10
"""With this one, chance raises no false alarm."""
DAYS = 700
"""Less than 24 months, however long these are, so that no result falls out of the window for precision."""
RECENT = timedelta(weeks=12)
"""The results of this last period arrive after the approval."""
ZINC_HIGH_FOR, ZINC_READS = timedelta(weeks=10), 1.14
NEW_LOT_FOR, NEW_LOT_READS = timedelta(weeks=9), 1.06
NEW_METHOD_FOR = timedelta(weeks=5)
PT_AGE = timedelta(weeks=3)
CRM = "River water CRM"

_SCENARIO = Scenario(
    proportional_sd=0.022, lab_bias_sd=0.006, sample_sd=0.012,
    run_every_days=7, pair_every_days=14, spike_every_days=28, pt_every_days=91,
)  # fmt: skip
_ANALYTES = [*ANALYTES, ("Lead", METALS, "µg/L", 0.5)]
_NAMES = ["analyte", "method", "unit", "lowest"]
_ANALYTE, _VALUE, _DAY = pl.col("analyte"), pl.col("value"), pl.col("measured_at")


def _laboratory(analytes: list[tuple[str, str, str, float]], seed: int) -> Laboratory:
    labels = pl.DataFrame(analytes, _NAMES, orient="row").insert_column(2, pl.lit("water").alias("matrix"))
    return Laboratory(labels, _SCENARIO, seed)


def qc_results(last_day: date) -> dict[str, pl.DataFrame]:
    """The dated results of the whole period, by kind."""
    age = pl.lit(last_day) - _DAY
    data = _laboratory(_ANALYTES, SEED).deliver(last_day, DAYS)
    data["pt_rounds"] = data["pt_rounds"].with_columns(
        _DAY - PT_AGE, pl.col("sd_pt_pct").round(1), round=pl.format("W{}", _DAY.rank("dense"))
    )
    data["duplicate_pairs"] = data["duplicate_pairs"].with_columns(sample=pl.format("S{}", 100 + _DAY.rank("dense")))
    data["recovery_runs"] = data["recovery_runs"].with_columns(pl.col("u_added_pct").round(1))

    is_middle = pl.col("material") == "QC mid"
    has_lots, is_new_lot = (_ANALYTE == "Nitrate") & is_middle, age < NEW_LOT_FOR
    data["control_results"] = data["control_results"].with_columns(
        value=pl.when(has_lots, is_new_lot).then(_VALUE * NEW_LOT_READS).otherwise(_VALUE),
        material=pl.when(is_middle, pl.col("method") == METALS).then(pl.lit(CRM)).otherwise("material"),
        lot=pl.when(has_lots, is_new_lot).then(pl.lit("N-102")).when(has_lots).then(pl.lit("N-101")),
    )

    reads = pl.when(_ANALYTE == "Zinc", age < ZINC_HIGH_FOR).then(ZINC_READS).otherwise(1)
    return {
        kind: rows.remove(_ANALYTE == "Atrazine", age > NEW_METHOD_FOR)
        .with_columns(pl.col("^(value.*|native)$") * reads)
        .with_columns(pl.col(pl.Float64).round_sig_figs(4))
        for kind, rows in data.items()
    }


def certificates() -> pl.DataFrame:
    certified = pl.col("lowest") * MATERIALS["QC mid"]
    metals = pl.DataFrame(_ANALYTES, _NAMES, orient="row").filter(method=METALS)
    return metals.select(
        "analyte", "method", pl.lit("water").alias("matrix"), "unit", material=pl.lit(CRM), certified_value=certified,
        expanded_uncertainty=(certified * 0.02).round_sig_figs(2),
    )  # fmt: skip


def lims_export(last_day: date) -> pl.DataFrame:
    """Half a year of a new analyte in one long table: each batch has a control, a sample, its duplicate and a spike."""
    laboratory = _laboratory([("Fluoride", "IC (simulated)", "mg/L", 0.1)], SEED)
    random, n_batches, control, spike = laboratory.random, 26, 1.0, 1.0
    native = random.uniform(0.4, 1.5, (1, n_batches))
    controls = laboratory.measure(np.full(native.shape, control), 0, is_real=False)[0, :, 0]
    pairs, spiked = laboratory.measure(native, 0, 2)[0], laboratory.measure(native + spike, 0)[0, :, 0]
    rows = []
    for batch in range(n_batches):
        day, sample = last_day - timedelta(weeks=n_batches - 1 - batch), f"F{201 + batch}"
        rows += [
            (day, "Fluoride control", "LCS", None, controls[batch], None),
            (day, sample, "Sample", None, pairs[batch, 0], None),
            (day, f"{sample}-DUP", "DUP", sample, pairs[batch, 1], None),
            (day, f"{sample}-MS", "MS", sample, spiked[batch], spike),
        ]
    columns = ["Analysis Date", "Sample ID", "QC Type", "Parent Sample", "Result", "Spike Added"]
    return pl.DataFrame(rows, columns, orient="row").select(
        *columns[:4], pl.lit("Fluoride").alias("Analyte"), pl.lit("IC (simulated)").alias("Method"),
        pl.lit("water").alias("Matrix"), pl.col("Result").round(3), pl.lit("mg/L").alias("Units"), "Spike Added",
    )  # fmt: skip
