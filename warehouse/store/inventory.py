"""What the delivery rules need to know of the store: the versions of each export, and the rows that each holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from contracts.inputs.kind import Kind
from contracts.settings import Settings
from contracts.settings.sources import PULL_PREFIX, Aliases
from transforms.descriptions.matching import sources_for
from transforms.qc_data.exports import UNDATED
from transforms.qc_data.names import with_aliases
from transforms.qc_data.series import keys_of
from warehouse import sql
from warehouse.database import Connection, select

_EXPORTS: dict[str, Any] = {"name": pl.String, "file": pl.String, "complete": pl.String, "is_partial": pl.Boolean}


def readings_by_export(store: Connection, settings: Settings) -> pl.DataFrame:
    """Every reading that has rows, live or ended, oldest delivery first. `file` names its export."""
    readings = select(
        store,
        "SELECT reading_id, delivery_id, deliveries.file AS name, readings.run_id, ended_run_id, is_copy, "
        "rows_known > 0 AS has_repeats FROM readings JOIN deliveries USING (delivery_id) "
        "LEFT JOIN (SELECT reading_id, is_copy FROM live_readings) USING (reading_id) "
        "WHERE rows_read > rows_rejected ORDER BY delivery_id, reading_id",
    )
    exports = pl.DataFrame([_export(name, settings) for name in readings["name"].unique()], _EXPORTS, orient="row")
    return readings.join(exports, on="name", maintain_order="left").drop("name")


def _export(name: str, settings: Settings) -> tuple[str, str, str | None, bool]:
    sources = sources_for(name, settings)
    whole = next((source for source in sources if source.one_export), None)
    complete = next((one.complete for one in ([whole] if whole else sources) if one.complete is not None), None)
    is_partial = name.startswith(PULL_PREFIX) and all(source.cursor_column for source in sources)
    file = f"files:{whole.files}" if whole else name
    return name, file, None if complete is None else str(complete).lower(), is_partial


def series_numbers(names: pl.DataFrame, aliases: Aliases, numbers: dict[tuple[str, str, str], int]) -> pl.Series:
    """One number for all spellings of a series. `numbers` has those given so far, and gains the new ones."""
    keys = keys_of(with_aliases(names, aliases))
    return pl.Series("series_key", [numbers.setdefault(key, len(numbers)) for key in keys], pl.Int32)


@dataclass
class Inventory:
    """Queries on the readings and rows of one kind of input, while a run decides which of its rows count."""

    store: Connection
    kind: Kind
    readings: pl.DataFrame
    """From `readings_by_export`."""

    @cached_property
    def versions(self) -> pl.DataFrame:
        """The live readings, each with the period that it covers, as `transforms.qc_data.exports.VERSIONS`.

        An export may hold only one or two PT results, so the dates of its control results count towards the period
        too.
        """
        periods = select(
            self.store,
            "SELECT reading_id, coalesce(min(first_at), $undated) AS first_at, coalesce(max(last_at), $undated) AS "
            "last_at FROM reading_periods WHERE kind IN ($kind, 'control_results') GROUP BY ALL",
            {"kind": self.kind.name, "undated": UNDATED},
        )
        live = self.readings.filter(pl.col("ended_run_id").is_null())
        return live.join(periods, on="reading_id", how="left", maintain_order="left")

    @cached_property
    def lent(self) -> dict[str, int]:
        """The lowest and the highest id of the rows that live readings borrow."""
        query = (
            "SELECT coalesce(min(first_row_id), 0) AS first_lent, coalesce(max(last_row_id), 0) AS last_lent "
            "FROM held_rows SEMI JOIN live_readings USING (reading_id) WHERE kind = ? AND is_borrowed"
        )
        return select(self.store, query, [self.kind.name]).row(0, named=True)

    def spans(self, readings: pl.DataFrame, row_ids: pl.Series | None = None) -> pl.DataFrame:
        """The ranges of row ids that these readings store or borrow, as `transforms.qc_data.holdings` takes them.

        With `row_ids`, ranges that lie wholly below or above those ids are left out.
        """
        bounds = [0, 2**62] if row_ids is None else [row_ids.min(), row_ids.max()]
        held = select(
            self.store,
            'SELECT reading_id, first_row_id AS start, last_row_id + 1 AS "end", is_borrowed FROM held_rows '
            "WHERE kind = ? AND reading_id BETWEEN ? AND ? AND last_row_id >= ? AND first_row_id <= ?",
            [self.kind.name, readings["reading_id"].min(), readings["reading_id"].max(), *bounds],
        )
        return held.join(readings.select("reading_id", "delivery_id").unique(), on="reading_id").drop("reading_id")

    def questions(self) -> pl.DataFrame:
        """The open questions: `row_id`, `cause`, and the `delivery_id` that raised each."""
        asked = select(self.store, sql.script("store/open_questions"), {"run_id": None})
        return asked.filter(kind=self.kind.name).drop("kind")

    def select(self, query: str, parameters: object = None) -> pl.DataFrame:
        """Run a query, with this kind's table and columns in its braces.

        `{stop}` is the time by which rows are matched. A PT round's rows may differ in date, so they all get the same.
        """
        kind, undated = self.kind, f"TIMESTAMP '{UNDATED}'"
        moment = "measured_at" if kind.needs_date else f"coalesce(measured_at, {undated})"
        filled = query.format(
            kind=kind.name,
            moment=moment if kind.window else undated,
            stop=moment if kind.window and "round" not in kind.facts else undated,
            result_id="result_id" if kind.window else "NULL::VARCHAR",
            figure=f"coalesce({', '.join([*kind.results, 'NULL::DOUBLE'])})",
            subject=f"lower(concat({', '.join(kind.subject)}))" if kind.subject else "''",
        )
        return select(self.store, filled, parameters)
