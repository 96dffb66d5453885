"""Each budget of a lab, worked out with tonight's figures. A faulty budget affects only its own series."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import polars as pl

from contracts.errors import Refusal, UsageError
from contracts.language import Message, wording_of
from contracts.settings import parse_toml
from contracts.settings.budget import Budget, Input
from transforms.budget.equation import evaluate
from transforms.budget.propagation import Quantity, propagate, quantity, value_of
from transforms.cells.units import read_unit
from transforms.critical_values import student_t
from transforms.formulas import percent
from transforms.frame_types import BudgetInputs, BudgetProblems, BudgetResults, LevelsWithBias
from transforms.frame_types.studies import BUDGET_INPUTS, BUDGET_PROBLEMS, BUDGET_RESULTS
from transforms.qc_data.series import BUDGET_KIND, Catalogue

LIVE_COLUMNS = {
    "s_intermediate": ("s_control", "dof_control"), "u_rw": ("u_rw", "dof_rw"), "u_bias": ("u_bias", "dof_bias"),
    "u_reference": ("u_reference", None),
}  # fmt: skip
_IN_SERIES_UNIT = (
    "level",
    "u_c",
    "monte_carlo_u",
    "monte_carlo_low",
    "monte_carlo_high",
    "sensitivity",
    "contribution",
)


@dataclass
class BudgetFile:
    file: str
    label: dict[str, str | None]
    budget: Budget | None
    problem: str | None = None


@dataclass
class Budgets:
    results: BudgetResults
    inputs: BudgetInputs
    problems: BudgetProblems


def read_budget(file: str, text: str) -> BudgetFile:
    """Parse a budget file. The series' names are read even from a faulty one, to report the fault there."""
    try:
        budget = parse_toml(Budget, text, file)
    except UsageError as error:
        found = {
            name: re.search(rf"(?m)^\s*{name}\s*=\s*[\"']([^\"'\n]+)[\"']", text)
            for name in ("analyte", "method", "matrix")
        }
        label = {name: match and match[1].strip() for name, match in found.items()}
        return BudgetFile(file, label | {"unit": None}, None, _on_one_line(error.message))
    names = budget.model_dump(include={"analyte", "method", "matrix"})
    label = {key: name and unicodedata.normalize("NFC", name.strip()) for key, name in names.items()}
    return BudgetFile(file, label | {"unit": budget.unit and read_unit(budget.unit).spelling}, budget)


def _on_one_line(message: str) -> str:
    """Join the lines of a message, which has one for each mistake in the file."""
    return Message(message.template.replace("\n", " "), *message.values) if isinstance(message, Message) else message


def budget_labels(files: list[BudgetFile]) -> pl.DataFrame:
    """Rows for the census, so that a budget joins or starts a series like any other evidence."""
    rows = [
        {**one.label, "label_id": number, "kind": BUDGET_KIND}
        for number, one in enumerate(files)
        if one.label["analyte"]
    ]
    return pl.DataFrame(
        rows, {"label_id": pl.Int32} | dict.fromkeys(("analyte", "method", "matrix", "unit", "kind"), pl.String)
    )


def work_out(files: list[BudgetFile], catalogue: Catalogue, levels: LevelsWithBias) -> Budgets:
    homes = {row["label_id"]: row for row in catalogue.labels.filter(pl.col("kind") == BUDGET_KIND).to_dicts()}
    results, inputs, problems = [], [], []
    for number, one in enumerate(files):
        home = homes.get(number, {"series_id": None})
        origin = {"series_id": home["series_id"], "budget": one.file}
        try:
            if one.budget is None:
                raise Refusal(one.problem)
            summary, parts = _work_out(one.budget, home, catalogue, levels)
        except Refusal as refusal:
            problem = one.problem or Message("{}: {}.", one.file, refusal.message)
            problems.append(origin | {"wording": wording_of(problem)})
            continue
        results.append(origin | summary)
        inputs += [origin | part for part in parts]
    whole_dof = pl.col("dof").floor()
    return Budgets(
        results=pl.DataFrame(results, BUDGET_RESULTS.schema).with_columns(
            u_c_pct=percent(pl.col("u_c"), pl.col("level")),
            coverage_factor_95=student_t(whole_dof),
            coverage_factor_99=student_t(whole_dof, 0.995),
        ),
        inputs=pl.DataFrame(inputs, BUDGET_INPUTS.schema),
        problems=pl.DataFrame(problems, BUDGET_PROBLEMS.schema),
    )


def _work_out(
    budget: Budget, home: dict[str, Any], catalogue: Catalogue, levels: LevelsWithBias
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    series = catalogue.series.row(home["series_id"], named=True)
    if series["candidates"]:
        raise Refusal(Message("it could be for {}. Give its method and matrix", series["candidates"]))
    if home["multiplier"] is None:
        raise Refusal(
            Message('its unit cannot be converted to "{}", the unit of its series. Correct it', series["unit"])
        )
    factor = home["multiplier"] / home["divisor"]
    result = evaluate(budget.model, {name: value_of(given) for name, given in budget.inputs.items()}, math)
    if not isinstance(result, float) or not abs(result) < 1e50:
        raise Refusal(Message("the model has no real value at the inputs. Check them"))
    own = levels.filter(pl.col("series_id") == home["series_id"]).to_dicts()
    quantities = {
        name: _live(given, own, result * factor, factor) if given.source else quantity(given)
        for name, given in budget.inputs.items()
    }
    summary, parts = propagate(budget, quantities)
    for record in (summary, *parts):
        record |= {name: record[name] * factor for name in _IN_SERIES_UNIT if name in record}
    trueness = sum(part["share_pct"] for part in parts if budget.inputs[part["input"]].source == "u_reference")
    return summary | {
        "model": budget.model,
        "u_without_trueness": summary["u_c"] * max(0, 1 - trueness / 100) ** 0.5,
        "holds_bias": any(given.source == "u_bias" for given in budget.inputs.values()),
    }, parts


def _live(given: Input, levels: list[dict[str, Any]], concentration: float, factor: float) -> Quantity:
    """An input that takes its uncertainty from the QC data, at the nearest level.

    The figure is carried to the budget's concentration by LNE's rule. A bias is always carried in percent.
    """
    figure, dof = LIVE_COLUMNS[str(given.source)]
    known = [level for level in levels if level[figure] is not None]
    if not known:
        raise Refusal(Message("it takes {} from the QC data, which gives none yet. Supply that data", given.source))
    size = abs(concentration)
    near = min(known, key=lambda level: abs(level["scale"] - size) / (level["scale"] + size or 1))
    is_carried = near["level"] is None or given.source in ("u_bias", "u_reference") or size > near["scale"]
    is_relative = near["basis"] == "relative" and near["is_clear"] and is_carried
    u = near[figure] * (size / near["scale"] if is_relative else 1)
    value = value_of(given)
    if value and not size:
        raise Refusal(
            Message("its result is 0, so {} cannot be made relative. Give that input the value 0", given.source)
        )
    own_dof = max(1.0, near[dof]) if dof and near[dof] else None
    return Quantity(value, u * abs(value) / size if value else u / factor, given.dof or own_dof, "normal")
