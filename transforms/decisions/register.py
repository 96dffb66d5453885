"""Every approval and decision of a lab, oldest first."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from contracts.published.decisions import APPROVALS, DECISIONS
from contracts.published.fields import SERIES_KEY
from contracts.settings.sources import Aliases
from transforms.cells.keys import series_key_of
from transforms.qc_data.names import renamed
from transforms.series_keys import with_published_key

Record = dict[str, Any]
"""A row of the table `approvals`, with its `pieces`; or a row of the table `decisions`."""


@dataclass
class Register:
    approvals: list[Record] = field(default_factory=list)
    decisions: list[Record] = field(default_factory=list)
    aliases: Aliases = field(default_factory=Aliases)

    def names_of(self, record: Record) -> dict[str, str]:
        """The names of its series today: an alias may have been set since."""
        return {name: renamed(record[name], getattr(self.aliases, name)) or "" for name in SERIES_KEY}

    def key_of(self, record: Record) -> str | None:
        """The `series_key`; None for a decision about no series."""
        return None if record["analyte"] is None else series_key_of(**self.names_of(record))

    def in_force(self, *actions: str) -> list[Record]:
        """The decisions of these kinds that have been neither undone nor replaced."""
        ended = {one["ends_decision_id"] for one in self.decisions}
        return [one for one in self.decisions if one["action"] in actions and one["decision_id"] not in ended]

    @cached_property
    def retired(self) -> dict[str | None, Record]:
        return {self.key_of(one): one for one in self.in_force("retire")}

    @cached_property
    def approvals_by_series(self) -> dict[str | None, list[Record]]:
        """Each series' approvals, oldest first.

        Where an alias merges two series, the one that keeps its name keeps its own approvals, and does not take the
        other's.
        """
        found = defaultdict(list)
        for approval in self.approvals:
            found[self.key_of(approval)].append(approval)
        return {key: [one for one in all_ if Register().key_of(one) == key] or all_ for key, all_ in found.items()}

    @cached_property
    def approvals_in_force(self) -> dict[str | None, Record]:
        return {key: own[-1] for key, own in self.approvals_by_series.items() if key not in self.retired}

    def decided_since(self, run_id: int) -> list[str]:
        """The series with a decision that this published run did not know of."""
        return [key for one in self.decisions if one["run_id"] >= run_id and (key := self.key_of(one))]

    def marks(self, today: date) -> dict[str, str]:
        """For each series' fingerprint, a text that changes with each approval, decision and review that is due."""
        marks: dict[str, str] = defaultdict(str)
        for key, own in self.approvals_by_series.items():
            marks[str(key)] = f"{[one['approval_id'] for one in own]} {own[-1]['review_by'] <= today}"
        for one in self.decisions:
            marks[str(self.key_of(one))] += f" {one['decision_id']}"
        return marks

    def holds_until(self, today: date) -> date:
        """The last day before a review falls due."""
        days = (one["review_by"] for one in self.approvals_in_force.values())
        return min((day - timedelta(days=1) for day in days if day > today), default=date.max)

    def tables(self) -> dict[str, pl.DataFrame]:
        """A row keeps the names of its day, and has the key of its series today. The chain of records holds no key."""
        tables = {}
        for table, records in ((APPROVALS, self.approvals), (DECISIONS, self.decisions)):
            keyed = (one | {"series_key": self.key_of(one)} for one in records)
            rows = [[one[name] for name in table.names] for one in keyed]
            tables[table.name] = with_published_key(pl.DataFrame(rows, table.schema, orient="row"))
        return tables


def details(decision: Record) -> dict[str, Any]:
    return dict(json.loads(decision["details"] or "{}"))
