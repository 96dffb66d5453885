"""The seven data sets of AQUAREF 2013, annex 1: U in percent at three levels. The report gives no units."""

from datetime import date

import polars as pl

SETTINGS = ""
LEVELS: dict[str, dict[float, float]] = {
    "Potentiometry": {12.5: 10.0, 40: 4.2, 200: 4.3},
    "GCMS 1": {0.014: 60.9, 0.022: 31.6, 0.097: 18.9},
    "ICPAES": {219: 17.5, 1910: 17.4, 6500: 17.0},
    "GCMS 2": {5: 10.5, 20: 10.8, 60: 5.1},
    "LCMSMS": {5: 24.2, 20: 19.4, 60: 9.8},
    "Spectrophotometry": {0.1: 18.5, 0.5: 10.7, 2: 4.5},
    "ICPMS": {10: 26.0, 100: 20.6, 500: 14.1},
}


def examples(last_day: date) -> dict[str, pl.DataFrame]:
    rows = [
        (name, "AQUAREF 2013", float(level), u_pct)
        for name, levels in LEVELS.items()
        for level, u_pct in levels.items()
    ]
    return {
        "level_uncertainties": pl.DataFrame(
            rows, ["analyte", "method", "level", "expanded_uncertainty_pct"], orient="row"
        )
    }
