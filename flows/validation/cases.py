"""The figures that the sources' worked examples must give, and how each is asked of the product."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from flows.demo.aquaref import LEVELS
from flows.validation import sampling


class Command(NamedTuple):
    line: str
    field: str


class Case(NamedTuple):
    source: str
    figure: str
    expected: str
    tolerance: float | None
    """None where the answer must be the very same text."""
    question: str | Command
    """A query on the published file, or a command."""
    note: str = ""


ILLUSTRATION_3: dict[str, dict[str, tuple[float, ...]]] = {  # AQUAREF 2013: the modelled U in percent at each level
    "Potentiometry": {"linear": (7.5, 5.1, 4.3), "variance": (7.6, 4.7, 4.3), "power": (8.2, 5.9, 3.7)},
    "GCMS 1": {"linear": (52.0, 37.9, 18.8), "variance": (53.6, 36.7, 18.9), "power": (50.9, 39.9, 17.9)},
    "ICPAES": {"linear": (18.8, 17.2, 17.0), "variance": (28.6, 17.2, 17.0), "power": (17.6, 17.3, 17.1)},
    "GCMS 2": {"linear": (19.1, 7.9, 5.4), "variance": (28.2, 8.4, 5.2), "power": (11.9, 8.2, 6.0)},
    "LCMSMS": {"linear": (36.9, 15.0, 10.2), "variance": (50.8, 15.4, 9.9), "power": (26.3, 16.1, 10.9)},
    "Spectrophotometry": {"linear": (28, 8, 5), "variance": (37, 8, 5), "power": (20, 9, 5)},
    "ICPMS": {"linear": (52.5, 17.3, 14.2), "variance": (108.2, 17.6, 14.1), "power": (26.9, 18.9, 14.8)},
}
CADMIUM_BUDGET = """\
analyte = "Cadmium standard"
unit = "mg/L"
model = "1000 * m * P / V"

[inputs]
m = { value = 100.28, u = 0.05 }
P = { value = 0.9999, half_width = 0.0001 }
V = { value = 100, u = 0.07 }
"""
_NIST_WHOLE_PARTS = {"SmLs01": 1, "SmLs04": 1_000_000}


def nist_results() -> pl.DataFrame:
    """NIST's constructed sets: nine groups, each its centre and ten pairs that lie 0.1 either side of it."""
    rows = [
        (name, "NIST", group, f"{whole}.{centre + step}")
        for name, whole in _NIST_WHOLE_PARTS.items()
        for group, centre in enumerate([4, *[3, 5] * 4])
        for step in [0, *[-1, 1] * 10]
    ]
    return pl.DataFrame(rows, ["analyte", "material", "run", "value"], orient="row")


def cases() -> list[Case]:
    return [*_nordtest(), *_aquaref(), *_lne(), *_cecalait(), *_codex(), *_certified(), *_sampling()]


def _figure(source: str, figure: str, expected: str, question: str | Command, note: str = "") -> Case:
    """It must agree to half a unit of its last digit."""
    return Case(source, figure, expected, 0.5 * 10.0 ** int(Decimal(expected).as_tuple().exponent), question, note)


def _query(column: str, table: str, analyte: str, **where: str) -> str:
    conditions = " AND ".join(f"{name} = '{value}'" for name, value in ({"analyte": analyte} | where).items())
    return f"SELECT {column} FROM {table} WHERE {conditions}"


def _nordtest() -> Iterator[Case]:
    """The handbook rounds each step. The expected figures are its raw data, worked without rounding."""
    source = "Nordtest TR 537"
    for analyte, name, column, expected, printed in (
        ("Ammonium", "u(bias), %", "u_bias_pct", "2.725", "2.73"),
        ("Ammonium", "U, %", "expanded_u_pct", "6.393", "6.4"),
        ("BOD via CRM", "u(Rw), %", "u_rw_pct", "2.599", "2.6"),
        ("BOD via CRM", "u(bias), %", "u_bias_pct", "4.460", "4.5"),
        ("BOD via CRM", "U, %", "expanded_u_pct", "10.32", "10.4"),
        ("BOD via PT", "u(bias), %", "u_bias_pct", "4.134", "4.12"),
        ("BOD via PT", "U, %", "expanded_u_pct", "9.767", "9.7"),
        ("Oxygen", "u(Rw), %", "max(u_rw_pct)", "0.60", "0.6"),
        ("Spiked analyte", "u(bias), %", "u_bias_pct", "3.574", "3.6"),
    ):
        question = _query(column, "uncertainty", analyte)
        yield _figure(source, f"{analyte}: {name}", expected, question, f"printed {printed}")
    for analyte, unit, column, expected, printed in (
        ("Ammonium low", "µg/L", "s_repeatability", "0.4411", "0.44"),
        ("Ammonium high", "%", "s_repeatability_pct", "3.821", "3.8"),
        ("Oxygen", "mg/L", "s_repeatability", "0.02517", "0.0252"),
    ):
        question = _query(column, "precision", analyte, estimator="pooled")
        yield _figure(source, f"{analyte}: SD of duplicates, {unit}", expected, question, f"printed {printed}")


def _aquaref() -> Iterator[Case]:
    """The report's inputs are rounded to 0.1, so its modelled figures can be met only to 0.15."""
    source = "AQUAREF 2013"
    for analyte, models in ILLUSTRATION_3.items():
        tolerance = 0.5 if analyte == "Spectrophotometry" else 0.15
        for model, figures in models.items():
            for level, figure in zip(LEVELS[analyte], figures, strict=True):
                question = _query(
                    "modelled_pct", "range_model_points", analyte, model=model, fit="ols", level=str(level)
                )
                note = "printed 28.1" if (analyte, figure) == ("ICPAES", 28.6) else ""
                yield Case(source, f"{analyte}: {model} U at {level:g}, %", str(figure), tolerance, question, note)
        verdict = "refused" if analyte in ("GCMS 1", "GCMS 2", "LCMSMS") else "accepted"
        question = _query("if(is_accepted, 'accepted', 'refused')", "range_models", analyte, model="power")
        yield Case(source, f"{analyte}: the power model is", verdict, None, question)


def _lne() -> Iterator[Case]:
    source = "LNE 2003"
    for approach, expected, note in (
        ("budget", "4.9", ""),
        ("control_chart", "10.3", "printed 11, rounded up"),
        ("reproducibility", "6.6", ""),
        ("proficiency_sd", "13", ""),
    ):
        question = _query("u_c_pct", "approaches", "Lead", approach=approach)
        yield _figure(source, f"Lead: u_c by {approach}, %", expected, question, note)
    for approach, expected, note in (
        ("budget", "1.2", ""),
        ("control_chart", "0.57", "printed 0.56, from 1.9 for 1.87"),
        ("reproducibility", "0.9", ""),
    ):
        question = _query("statistic", "trueness_tests", "Lead", approach=approach)
        yield _figure(source, f"Lead: E_N for {approach}", expected, question, note)
    yield _figure(source, "Lead: z-score", "0.13", _query("z", "pt_scores", "Lead"))
    lookup = Command("lookup lead 20.195", "statement")
    yield Case(source, "Lead: 20.195 as reported", "(20.2 ± 2.0) µg/L (k = 2)", None, lookup)
    for u_c, u in ((4.9, "2.0"), (11, "4.5"), (6.6, "2.7"), (13, "5.3")):
        command = Command(f"round 20.195 --u-c-pct {u_c}", "statement")
        yield Case(source, f"20.195 with u_c = {u_c} %", f"(20.2 ± {u}) (k = 2)", None, command)
    for value in (101.15, 101.25):
        question = f"SELECT reported_value({value}, 1.02) || ' ± ' || reported_u(1.02)"
        yield Case(source, f"{value} with U = 1.02, in SQL", "101.2 ± 1.1", None, question)


def _cecalait() -> Iterator[Case]:
    for approach, expected, note in (
        ("budget", "0.126", "its misprinted terms give 0.135"),
        ("reproducibility", "0.144", ""),
        ("pt_performance", "0.1454", "printed as U = 0.30, rounded up"),
    ):
        question = _query("u_c", "approaches", "Milk fat", approach=approach)
        yield _figure("CECALAIT 2004", f"Milk fat: u_c by {approach}, g/kg", expected, question, note)


def _codex() -> Iterator[Case]:
    source = "Codex CXG 54"
    for u_at, factor in (("result", "2.5"), ("limit", "1.6")):
        line = f"round 1 --u-c-pct 30 --limit 1 --rule guarded_rejection --u-at {u_at}"
        figure = f"Beyond doubt, in limits, with u_c = 30 % at the {u_at}"
        yield _figure(source, figure, factor, Command(line, "upper_acceptance_limit"))
    items = Command("sampling items --n 30 --sigma 2 --sigma-m 1", "sample_size")
    yield Case(source, "30 items with γ = 0.5 become", "38", None, items)
    bulk = "sampling bulk --n-i 6 --n-t 1 --n-m 2 --sigma-i 0.002 --sigma-p 0.002 --sigma-m 0.02"
    yield _figure(source, "Bulk goods: σ₀", "0.0202", Command(bulk, "sigma_0"))


def _sampling() -> Iterator[Case]:
    for (analyte, estimator), figures in sampling.PRINTED.items():
        source = f"Eurachem sampling, {sampling.EXAMPLES[analyte]}"
        for figure, printed in figures.items():
            question = _query(figure, "sampling_uncertainty", analyte, estimator=estimator)
            yield Case(source, f"{analyte}, {estimator}: {figure}", printed, sampling.tolerance(printed), question)


def _certified() -> Iterator[Case]:
    for column, name, expected in (("level", "result", "1002.7"), ("u_c", "u_c", "0.86")):
        question = _query(column, "budgets", "Cadmium standard")
        yield _figure("Eurachem/CITAC, A1", f"Cadmium standard: {name}, mg/L", expected, question)
    for name in _NIST_WHOLE_PARTS:
        for figure, column, expected in (
            ("residual SD", "s_repeatability", "0.10000000"),
            ("mean square between groups", "s_repeatability ** 2 + 21 * s_between_run ** 2", "0.21000000"),
        ):
            yield _figure(
                "NIST StRD", f"{name}: {figure}", expected, _query(column, "precision", name, estimator="anova")
            )
