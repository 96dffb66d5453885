"""Eurachem's two worked examples of the duplicate method, and the figures that they must give.

The source is Eurachem/EUROLAB/CITAC/Nordtest/AMC, Measurement uncertainty arising from sampling, 2nd ed. 2019.
"""

import polars as pl

RESULTS = {  # in mg/kg. For each target: the two analyses of its first sample, then those of its second
    "Nitrate in lettuce": {
        "A": (3898, 4139, 4466, 4693),
        "B": (3910, 3993, 4201, 4126),
        "C": (5708, 5903, 4061, 3782),
        "D": (5028, 4754, 5450, 5416),
        "E": (4640, 4401, 4248, 4191),
        "F": (5182, 5023, 4662, 4839),
        "G": (3028, 3224, 3023, 2901),
        "H": (3966, 4283, 4131, 3788),
    },
    "Lead in soil": {
        "A4": (787, 769, 811, 780),
        "B7": (338, 327, 651, 563),
        "C1": (289, 297, 211, 204),
        "D9": (662, 702, 238, 246),
        "E8": (229, 215, 208, 218),
        "F7": (346, 374, 525, 520),
        "G7": (324, 321, 77, 73),
        "H5": (56, 61, 116, 120),
        "I9": (189, 189, 176, 168),
        "J5": (61, 61, 91, 119),
    },
}
EXAMPLES = {"Nitrate in lettuce": "A1", "Lead in soil": "A2"}
PRINTED = {  # by analyte and estimator: an expression on sampling_uncertainty, and its figure
    ("Nitrate in lettuce", "classical"): {
        "level": "4345.5625", "s_between": "556.2804", "s_sampling": "518.16089", "s_analysis": "148.18063",
        "s_total": "774.5296",
    },
    ("Nitrate in lettuce", "robust"): {
        "level": "4408.3237", "s_between": "565.39868", "s_sampling": "319.04834", "s_analysis": "167.94308",
        "2 * s_sampling_pct": "14.5", "2 * s_analysis_pct": "7.6", "2 * s_measurement_pct": "16.4",
    },
    ("Lead in soil", "classical"): {
        "level": "317.8", "s_between": "197.55", "s_sampling": "135.43", "s_analysis": "17.99",
        "s_measurement": "136.62", "2 * s_measurement_pct": "85.98",
    },
    ("Lead in soil", "robust"): {
        "level": "297.31", "s_between": "179.67", "s_sampling": "123.81", "s_analysis": "11.144",
        "s_measurement": "124.31", "s_total": "218.49", "2 * s_sampling_pct": "83.29", "2 * s_measurement_pct": "83.63",
    },
    ("Lead in soil", "log"): {
        "ln(level)": "5.478", "s_between": "0.66775", "s_sampling": "0.4784", "s_analysis": "0.0567",
        "s_measurement": "0.4817", "uncertainty_factor_sampling": "2.6032", "uncertainty_factor_analysis": "1.12",
        "uncertainty_factor": "2.6207", "s_measurement_pct": "51.11",
    },
}  # fmt: skip


def sampling_results() -> pl.DataFrame:
    rows = [
        (analyte, "mg/kg", target, str(1 + position // 2), value)
        for analyte, targets in RESULTS.items()
        for target, values in targets.items()
        for position, value in enumerate(values)
    ]
    return pl.DataFrame(rows, ["analyte", "unit", "target", "sample", "value"], orient="row")


def tolerance(printed: str) -> float:
    """Half a unit of the last digit, but at least one in a million: the guide's eighth digits are not exact."""
    return max(0.5 * 10.0 ** -len(printed.partition(".")[2]), 1e-6 * float(printed))
