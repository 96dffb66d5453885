"""A lab in a scratch folder, driven as a user drives it."""

import csv
import io
import os
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import duckdb
import pytest

from flows.pipeline import run_pipeline
from warehouse.lab import Lab

ROOT = Path(__file__).resolve().parents[2]
QC = [10.1, 9.8, 10.3, 9.9, 10.2, 9.7, 10.0, 10.4]
"""Eight ordinary control results: the fewest that are not provisional."""
INCERTA = [sys.executable, "-m", "flows"]


def need(thing, reason):
    """Skip a test that lacks something, except in CI, where all must run."""
    if not thing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return thing


def shared(path):
    found = ROOT.parent / "shared" / path
    need(found.exists(), f"the reference data ../shared/{path} is not there")
    return found


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def day(number):
    return date(2024, 1, 1) + timedelta(days=number)


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def controls(values, analyte="Lead", material="QC", start=0, **more):
    """A run a day. A tuple is a run of replicates."""
    return [
        {"analyte": analyte, "material": material, "measured_at": day(start + number), "value": value, **more}
        for number, run in enumerate(values)
        for value in (run if isinstance(run, tuple) else (run,))
    ]


def pairs(values, analyte="Lead", **more):
    return [
        {"analyte": analyte, "measured_at": day(number), "value_1": first, "value_2": second, **more}
        for number, (first, second) in enumerate(values)
    ]


def pt_rounds(values, analyte="Lead", **more):
    return [
        {
            "analyte": analyte,
            "round": number,
            "measured_at": day(number),
            "value": value,
            "assigned_value": assigned,
            **more,
        }
        for number, (value, assigned) in enumerate(values)
    ]


def recoveries(values, analyte="Lead", **more):
    return [
        {"analyte": analyte, "measured_at": day(number), "recovery_pct": value, **more}
        for number, value in enumerate(values)
    ]


def incerta(*arguments, env=None, **options):
    return subprocess.run(
        [*INCERTA, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, **(env or {})},
        **options,
    )


def about(expected, rel=1e-8):
    """pytest.approx for a mapping that also holds text."""
    return {
        key: pytest.approx(value, rel=rel) if isinstance(value, float) else value for key, value in expected.items()
    }


class Bench:
    def __init__(self, root):
        self.root = Path(root)
        self.lab = Lab(self.root)
        self.lab.inbox.mkdir(parents=True, exist_ok=True)
        self.clock = 1_700_000_000

    @classmethod
    def copy_of(cls, name, root):
        shutil.copytree(shared(f"labs/{name}"), root, dirs_exist_ok=True, copy_function=shutil.copyfile)
        for folder in (root, *root.rglob("*")):
            folder.chmod(0o755)
        return cls(root)

    def put(self, name, content):
        """Deliver a file, later than any before it. A bare kind stands for a file in that kind's folder."""
        path = self.lab.inbox / (name if "." in name else f"{name}/data.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        content = as_csv(content) if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        self.clock += 10
        os.utime(path, (self.clock, self.clock))
        return path

    def budget(self, name, text):
        self.lab.budgets.mkdir(exist_ok=True)
        (self.lab.budgets / f"{name}.toml").write_text(text, encoding="utf-8")

    def settings(self, text):
        self.lab.settings_file.write_text(text, encoding="utf-8")
        return self

    def run(self, as_of=None, **files):
        for kind, rows in files.items():
            self.put(kind, rows)
        self.summary = run_pipeline(self.lab, as_of)
        return self

    def rows(self, query, *parameters):
        with duckdb.connect(self.lab.database, read_only=True) as database:
            result = database.execute(query, parameters)
            names = [column[0] for column in result.description]
            return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def row(self, query, *parameters):
        (row,) = self.rows(query, *parameters)
        return row

    def column(self, query, *parameters):
        return [next(iter(row.values())) for row in self.rows(query, *parameters)]

    def of(self, table, analyte, where="true"):
        return self.row(f"FROM {table} WHERE analyte = ? AND {where}", analyte)

    def at(self, analyte, concentration):
        return self.row("FROM uncertainty_at(?, ?)", analyte, concentration)

    def codes(self, analyte=None):
        return set(self.column("SELECT code FROM findings WHERE coalesce(analyte = ?, ? IS NULL)", analyte, analyte))

    def message(self, code):
        return "\n".join(self.column("SELECT message FROM findings WHERE code = ?", code))

    def values(self):
        return self.column("SELECT value FROM control_results ORDER BY measured_at, value")

    def counts(self):
        """The last run's rows: read, stored, known, rejected."""
        run = self.row(
            "SELECT rows_read, rows_stored, rows_known, rows_rejected FROM runs ORDER BY run_id DESC LIMIT 1"
        )
        assert run["rows_read"] == run["rows_stored"] + run["rows_known"] + run["rows_rejected"]
        return tuple(run.values())

    def figures(self, tables=("uncertainty", "precision", "bias", "uncertainty_curves")):
        """The estimates, as one flat mapping."""
        return {
            (table, number, name): value
            for table in tables
            for number, row in enumerate(self.rows(f"FROM {table}"))
            for name, value in row.items()
            if name != "run_id"
        }
