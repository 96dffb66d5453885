"""Validating this installation: the published worked examples go through a real run, in a scratch lab."""

import io
import json
import tempfile
from contextlib import redirect_stdout
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from flows.cli import main
from flows.demo import write_examples
from flows.pipeline import run_pipeline
from flows.validation.cases import CADMIUM_BUDGET, Case, Command, cases, nist_results
from flows.validation.counts import count_cases, write_counts
from flows.validation.sampling import sampling_results
from warehouse.database import Connection
from warehouse.lab import Lab
from warehouse.publication.reader import open_published


class Outcome(NamedTuple):
    case: Case
    obtained: str
    passed: bool


def validate() -> list[Outcome]:
    last_day = date.today() - timedelta(days=1)
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        write_examples(lab, last_day)
        (lab.budgets / "cadmium.toml").write_text(CADMIUM_BUDGET, encoding="utf-8")
        nist = nist_results().with_columns(measured_at=pl.lit(last_day))
        nist.write_csv(lab.inbox / "control_results" / "nist.csv")
        sampling_results().write_csv(lab.inbox / "sampling_duplicates" / "eurachem.csv")
        write_counts(lab, last_day)
        run_pipeline(lab)
        with open_published(lab) as database:
            return [_try(case, lab, database) for case in (*cases(), *count_cases())]


def _try(case: Case, lab: Lab, database: Connection) -> Outcome:
    """A case that gives no answer, or several, fails; the other cases are still tried."""
    try:
        if isinstance(case.question, Command):
            answer = _ask(case.question, lab)
        else:
            ((answer,),) = database.execute(case.question).fetchall()
    except Exception as error:
        return Outcome(case, f"no single answer: {error}", passed=False)
    if case.tolerance is None or not isinstance(answer, int | float):
        return Outcome(case, str(answer), str(answer) == case.expected)
    return Outcome(case, f"{answer:.10g}", abs(answer - float(case.expected)) <= case.tolerance)


def _ask(command: Command, lab: Lab) -> object:
    words = command.line.split() + (["--lab", str(lab.root)] if command.line.startswith("lookup") else [])
    with redirect_stdout(io.StringIO()) as output:
        main([*words, "--json"])
    return json.loads(output.getvalue())[command.field]
