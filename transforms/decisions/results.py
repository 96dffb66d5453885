"""Finding the measurement that a person excluded or kept, in whichever file and row it is now.

A measurement is known by its result_id. Without one it is known by its day, its material, sample or round, and its
value. If no row has that value any more, it is the one row of that time whose value was not there before.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import polars as pl

from contracts.inputs import KINDS
from transforms.cells.keys import name_key
from transforms.cells.units import conversion_factor
from transforms.decisions.register import Record, Register, details
from transforms.qc_data.evidence import Rows
from transforms.qc_data.names import renamed
from transforms.reporting.rounding import plain

DATED_KINDS = [name for name, kind in KINDS.items() if kind.window]
OUTDATED = pl.Schema(
    {"series_id": pl.Int32, "decision_id": pl.Int64, "action": pl.String, "state": pl.String, "day": pl.Date}
    | dict.fromkeys(("subject", "was", "now"), pl.String)
)
"""A decision whose result is now `corrected` or `gone`."""

Readings = list[list[Any]]
"""The qualifier and the number of each result in a row. A recovery given only in percent has the qualifier %."""


@dataclass(frozen=True)
class Measurement:
    row_id: int
    measured_at: datetime
    result_id: str | None
    instrument: str | None
    subject: str
    readings: Readings

    @classmethod
    def of(cls, kind: str, row: dict[str, Any]) -> "Measurement":
        subject = " / ".join(filter(None, (row.get(name) for name in ("material", "round", "target", "sample"))))
        readings = [
            [row[column.censoring[0]], row[column.censoring[1] if row[column.name] is None else column.name]]
            for column in KINDS[kind].columns
            if column.censoring and column.name.startswith("value")
        ]
        if readings == [[None, None]] and row.get("recovery_pct") is not None:
            readings = [["%", row["recovery_pct"]]]
        return cls(row["row_id"], row["measured_at"], row["result_id"], row["instrument"], subject, readings)

    def text(self, unit: str) -> str:
        """The result as text, such as `10.2 mg/L`, `<0.05 mg/L` or `1.2; 1.4 mg/L`."""
        numbers = [
            (sign or "").strip("%") + ("" if number is None else plain(number)) for sign, number in self.readings
        ]
        return f"{'; '.join(numbers)} {'%' if self.readings[0][0] == '%' else unit}".strip()

    def reads(self, readings: Readings, factor: float | None = 1) -> bool:
        """Whether this row has these readings. `factor` converts them to its unit."""

        def is_same(own: float | None, sign: str | None, number: float | None) -> bool:
            if own is None or number is None:
                return own is number
            scale = 1 if sign == "%" else factor
            return scale is not None and math.isclose(own, number * scale, rel_tol=1e-9)

        return all(a[0] == b[0] and is_same(a[1], *b) for a, b in zip(self.readings, readings, strict=True))

    def is_beside(self, measured_at: datetime, subject: str) -> bool:
        return self.measured_at == measured_at and name_key(self.subject) == name_key(subject)


class Match(NamedTuple):
    row: Measurement
    is_corrected: bool


def match(decisions: list[Record], rows: list[Measurement], unit: str, register: Register) -> dict[int, Match]:
    """The row that each decision is about, by `decision_id`. No two decisions get the same row.

    The decisions and rows must be of one series and kind.
    """
    free, found = list(rows), {}
    for is_corrected in (False, True):
        for decision in (one for one in decisions if one["decision_id"] not in found):
            factor = 1 if decision["unit"] == unit else conversion_factor(decision["unit"], unit)
            subject = decision["subject"] or ""
            if decision["kind"] == "control_results":
                subject = renamed(subject, register.aliases.material) or ""
            row = (_corrected if is_corrected else _unchanged)(decision, subject, factor, free)
            if row:
                found[decision["decision_id"]] = Match(row, is_corrected)
                free.remove(row)
    return found


def _unchanged(decision: Record, subject: str, factor: float | None, rows: list[Measurement]) -> Measurement | None:
    when, known = decision["measured_at"], details(decision)
    fitting = _with_its_id(decision, rows) or [
        row
        for row in rows
        if row.measured_at.date() == when.date()
        and name_key(row.subject) == name_key(subject)
        and not (row.result_id and decision["result_id"])
    ]
    twins = [(datetime.fromisoformat(at), instrument) for at, instrument in known.get("twins", ())]
    fitting = [
        row
        for row in fitting
        if row.reads(known["readings"], factor) and (row.measured_at, row.instrument) not in twins
    ]
    return min(fitting, key=lambda row: (row.measured_at != when, row.instrument != known["instrument"]), default=None)


def _corrected(decision: Record, subject: str, factor: float | None, rows: list[Measurement]) -> Measurement | None:
    others = details(decision)["others"]
    fitting = _with_its_id(decision, rows) or [
        row
        for row in rows
        if row.is_beside(decision["measured_at"], subject)
        and not (row.result_id and decision["result_id"])
        and not any(row.reads(other, factor) for other in others)
    ]
    return fitting[0] if len(fitting) == 1 else None


def _with_its_id(decision: Record, rows: list[Measurement]) -> list[Measurement]:
    return [row for row in rows if row.result_id and row.result_id == decision["result_id"]]


def identity(row: Measurement, of_the_day: list[Measurement]) -> dict[str, Any]:
    """The `details` by which a decision knows this row again, and tells it from the others of its day."""
    others = [one for one in of_the_day if one is not row and name_key(one.subject) == name_key(row.subject)]
    twins = {(one.measured_at, one.instrument) for one in others if one.reads(row.readings)}
    return {
        "readings": row.readings,
        "instrument": row.instrument,
        "others": [one.readings for one in others if one.measured_at == row.measured_at],
        "twins": sorted(([at.isoformat(), on] for at, on in twins - {(row.measured_at, row.instrument)}), key=str),
    }


def decide_rows(rows: Rows, series: pl.DataFrame, register: Register) -> tuple[Rows, pl.DataFrame]:
    """Fill in `excluded`, and add `decided` to each kind that has decisions. Also return the `OUTDATED` decisions.

    A corrected result stays excluded. It is no longer kept, as nobody has checked the new value.
    """
    decisions = register.in_force("exclude", "keep")
    known = {row["series_key"]: row for row in series.select("series_key", "series_id", "unit").to_dicts()}
    rows, outdated = dict(rows), []
    for kind in sorted({one["kind"] for one in decisions}):
        own = defaultdict(list)
        for one in decisions:
            if one["kind"] == kind and (key := register.key_of(one)) in known:
                own[known[key]["series_id"], known[key]["unit"]].append(one)
        nearby, oldest = _nearby(kind, rows[kind], own)
        actions, reasons = {}, {}
        for (series_id, unit), of_series in own.items():
            found = match(of_series, nearby[series_id], unit, register)
            for one in of_series:
                row, is_corrected = found.get(one["decision_id"], (None, True))
                if row and (one["action"] == "exclude" or not is_corrected):
                    actions[row.row_id] = one["action"]
                if row and one["action"] == "exclude":
                    reasons[row.row_id] = f"decision {one['decision_id']}: {one['reason']}"
                if is_corrected and (row or one["measured_at"] >= oldest.get(series_id, datetime.max)):
                    outdated.append(_outdated_row(one, series_id, row.text(unit) if row else None))
        if actions:
            rows[kind] = rows[kind].with_columns(
                excluded=pl.coalesce("excluded", _by_row(reasons)), decided=_by_row(actions)
            )
    return rows, pl.DataFrame(outdated, OUTDATED)


def _outdated_row(decision: Record, series_id: int | None, now: str | None) -> dict[str, Any]:
    return {name: decision[name] for name in ("decision_id", "action", "subject")} | {
        "series_id": series_id,
        "state": "gone" if now is None else "corrected",
        "day": decision["measured_at"].date(),
        "was": decision["value"],
        "now": now,
    }


def _nearby(
    kind: str, rows: pl.DataFrame, decisions: dict[tuple[int, str], list[Record]]
) -> tuple[dict[int, list[Measurement]], dict[int, datetime]]:
    """For each series with decisions: its rows of their days or ids, and its oldest row's time."""
    wanted = pl.DataFrame(
        [(key[0], one["measured_at"].date(), one["result_id"]) for key, own in decisions.items() for one in own],
        {"series_id": rows.schema["series_id"], "day": pl.Date, "result_id": pl.String},
        orient="row",
    )
    own = rows.join(wanted, on="series_id", how="semi").with_columns(day=pl.col("measured_at").dt.date())
    found = pl.concat(own.join(wanted, on=["series_id", name], how="semi") for name in ("day", "result_id"))
    nearby = defaultdict(list)
    for row in found.unique("row_id").sort("row_id").to_dicts():
        nearby[row["series_id"]].append(Measurement.of(kind, row))
    return nearby, dict(own.group_by("series_id").agg(pl.col("measured_at").min()).rows())


def _by_row(texts: dict[int, str]) -> pl.Expr:
    if not texts:
        return pl.lit(None, pl.String)
    return pl.col("row_id").replace_strict(texts, default=None, return_dtype=pl.String)
