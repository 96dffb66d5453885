"""What both documents read from the published file. Each query serves all series at once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from contracts.errors import UsageError
from contracts.language import Language
from transforms.cells.keys import name_key, title
from warehouse.publication.reader import has_table, records
from warehouse.results.lookup import NAMES, final_names

Row = Mapping[str, Any]
Key = tuple[str, str, str]

ABOUT_THE_APPROVAL = ("above_approved", "below_approved", "review_due", "approval_unusable")
"""The findings that end when the series is approved again."""


def key_of(row: Row) -> Key:
    return name_key(row["analyte"]), name_key(row["method"]), name_key(row["matrix"])


def by_series(rows: Iterable[Row]) -> defaultdict[Key, list[Row]]:
    """Each series' rows, in their order."""
    groups: defaultdict[Key, list[Row]] = defaultdict(list)
    for row in rows:
        groups[key_of(row)].append(row)
    return groups


def latest_run(database: DuckDBPyConnection) -> Row:
    return records(database, "FROM runs ORDER BY run_id DESC LIMIT 1")[0]


def published_run(database: DuckDBPyConnection) -> Row:
    """The latest run, of a publication that has all that the documents need."""
    if not has_table(database, "approvals"):
        raise UsageError("The publication is from an earlier version of Incerta. Renew it with: incerta run")
    return latest_run(database)


def approvals_in_force(database: DuckDBPyConnection) -> dict[Key, tuple[Row, list[Row]]]:
    """The approvals in force, each with the pieces of its curve, under the series' present names."""
    approvals = {row["approval_id"]: row for row in records(database, "FROM approvals")}
    curves = by_series(records(database, "FROM approved_curves WHERE in_force_to IS NULL"))
    return {key: (approvals[pieces[0]["approval_id"]], pieces) for key, pieces in curves.items()}


def decisions_of_series(database: DuckDBPyConnection, table: str) -> defaultdict[Key, list[Row]]:
    """From `decisions` or `decisions_in_force`, under the series' present names: an alias may have been set since."""
    aliases = final_names(database)
    return by_series(
        row | {name: aliases.get((name, name_key(row[name])), row[name]) for name in NAMES}
        for row in records(database, f"FROM {table} WHERE analyte IS NOT NULL ORDER BY decision_id")
    )


def finding_text(finding: Row, words: Language) -> str:
    """Its message, without the series' name."""
    if finding.get("wording"):
        return words.worded(finding["wording"])
    return str(finding["message"]).removeprefix(title(finding["analyte"], finding["method"], finding["matrix"]) + ": ")


def codes_in(text: str | None) -> list[str]:
    """From a column of codes that are separated by commas."""
    return [code.strip() for code in (text or "").split(",") if code.strip()]
