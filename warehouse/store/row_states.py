"""Deciding which stored rows count, by the delivery rules, wherever a run's readings could change that."""

import json

import polars as pl

from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.settings import Settings
from contracts.settings.sources import Aliases
from transforms.qc_data.deliveries import judge
from transforms.qc_data.holdings import holdings, spells
from transforms.qc_data.names import with_aliases
from warehouse import sql
from warehouse.database import Connection, append, lent, scalar, select
from warehouse.store.contests import contests
from warehouse.store.copies import ReadAgain, copy_rows
from warehouse.store.inventory import Inventory, readings_by_export, series_numbers
from warehouse.store.repeats import count_as_known
from warehouse.store.runs import NightlyRun

_HOLDING = ["row_id", "delivery_id"]
_REJECTED = "rejected"
_COMPARED = """
SELECT rows.* EXCLUDE (standing, sheet, row_number), standing::VARCHAR AS old_standing, series_key, label_keys.unit,
    (SELECT borrowed_row_id FROM copied_rows WHERE kind = '{kind}' AND row_id = rows.row_id) AS borrowed_row_id
FROM {kind} AS rows JOIN label_keys USING (label_id) SEMI JOIN contested USING (row_id)
WHERE row_id BETWEEN ? AND ?
"""


def settle(
    store: Connection, run: NightlyRun, settings: Settings, ended: list[int], read_again: ReadAgain = lambda _: []
) -> None:
    """End the readings in `ended`. Then update the state of each row that they, or this run's new readings, bear on."""
    store.execute("UPDATE readings SET ended_run_id = ? WHERE list_contains(?, reading_id)", [run.run_id, ended])
    rules = _rules(settings)
    afresh = rules != scalar(store, "FROM applied_aliases")
    if afresh:
        store.execute("UPDATE applied_aliases SET aliases = ?", [rules])
    elif not scalar(store, "SELECT count(*) FROM readings WHERE ? IN (run_id, ended_run_id)", [run.run_id]):
        return
    readings, ended_run_id = readings_by_export(store, settings), pl.col("ended_run_id")
    changed = readings.filter(
        (ended_run_id == run.run_id) | (ended_run_id.is_null() & ((pl.col("run_id") == run.run_id) | afresh))
    )
    numbers: dict[tuple[str, str, str], int] = {}
    labels = select(store, "FROM labels")
    keys = labels.select("label_id", "unit", series_numbers(labels, settings.aliases, numbers))
    periods = select(store, "SELECT reading_id, kind FROM reading_periods").join(readings, on="reading_id")
    touched = set(periods.join(changed, on="file", how="semi")["kind"])
    with lent(store, "changed_readings", changed.select("reading_id")), lent(store, "label_keys", keys):
        for kind in KINDS.values():
            inventory = Inventory(store, kind, readings)
            if kind.name in touched:
                _withdraw(store, run, kind, ended)
                for contested in contests(inventory, changed, afresh=afresh):
                    _resolve(inventory, run, contested, settings.aliases, read_again)
            if kind.window and (afresh or ended or _has_news_on_rejected(inventory, run)):
                _question_rejected(inventory, run, settings.aliases, numbers)


def _rules(settings: Settings) -> str:
    """The settings that the rows' states depend on, as text. When it changes, every row is judged again."""
    exports = [
        [source.name if source.url_env else source.files, source.complete, source.one_export, source.cursor_column]
        for source in settings.sources
        if source.url_env or source.one_export or source.complete is not None
    ]
    return json.dumps([settings.aliases.model_dump(exclude_defaults=True), exports])


def _change(store: Connection, run: NightlyRun, kind: Kind, changes: pl.DataFrame) -> None:
    if changes.height:
        append(store, "standing_changes", changes.with_columns(kind=pl.lit(kind.name), run_id=run.run_id))
        with lent(store, "changes", changes):
            store.execute(
                f"UPDATE {kind.name} AS rows SET standing = changes.standing FROM changes WHERE rows.row_id = "
                f"changes.row_id"
            )


def _withdraw(store: Connection, run: NightlyRun, kind: Kind, ended: list[int]) -> None:
    if ended:
        query = f"SELECT row_id, 'withdrawn' AS standing FROM {kind.name} WHERE reading_id IN (SELECT unnest(?))"
        _change(store, run, kind, select(store, query, [ended]))


def _resolve(
    inventory: Inventory, run: NightlyRun, contested: pl.DataFrame, aliases: Aliases, read_again: ReadAgain
) -> None:
    """Judge these rows once for each delivery that stores or borrows them, and write the outcome to the store."""
    store, kind, versions, row_ids = inventory.store, inventory.kind, inventory.versions, contested["row_id"]
    with lent(store, "contested", contested):
        stored = inventory.select(_COMPARED, [row_ids.min(), row_ids.max()])
    held = (
        holdings(spells(inventory.spans(versions, row_ids), versions, row_ids), contested)
        .join(versions.select("delivery_id", "reading_id", "is_copy"), on="delivery_id")
        .join(stored.drop("reading_id"), on="row_id")
    )
    tied = contested.filter("is_tied")["series_key"].unique().to_list()
    sample_names = inventory.select(sql.script("store/sample_names"), {"series": tied}) if tied else None
    verdict = judge(kind, with_aliases(held, aliases), versions, sample_names)

    own = stored.join(versions.select("reading_id", "delivery_id", "run_id"), on="reading_id").select(
        "delivery_id", "reading_id", "old_standing", is_new=pl.col("run_id") == run.run_id,
        own_id="row_id", row_id=pl.coalesce("borrowed_row_id", "row_id"),
    )  # fmt: skip
    old, new = pl.col("old_standing"), pl.col("standing").fill_null("known")
    changes = (
        own.join(verdict.rows, on=_HOLDING, how="left")
        .filter((new == "current") != (old == "current"))
        .with_columns(standing=pl.when(pl.col("is_new") | (new == "current")).then(new).otherwise(pl.lit("replaced")))
    )
    _change(store, run, kind, changes.select("standing", row_id="own_id"))
    known = changes.filter(standing="known").group_by("reading_id").len().rows()

    own_ids = own.select(*_HOLDING, "own_id")
    wanted = verdict.rows.filter(standing="current").select(_HOLDING).join(own, on=_HOLDING, how="anti")
    if wanted.height:
        copies = copy_rows(store, kind, run.run_id, wanted, held, read_again)
        own_ids = pl.concat([own_ids, copies.drop("reading_id")], how="diagonal")
        of_this_run = copies.join(versions.filter(run_id=run.run_id), on="reading_id", how="semi")
        known += [(reading_id, -n) for reading_id, n in of_this_run.group_by("reading_id").len().rows()]
    count_as_known(store, known)

    questions = verdict.questions.join(own_ids, on=_HOLDING, how="left").select(
        "cause", row_id=pl.coalesce("own_id", "row_id"), delivery_id="raised_by"
    )
    before = inventory.questions().filter(pl.col("cause") != _REJECTED).join(contested, on="row_id", how="semi")
    _ask(inventory, run, questions, before)


def _has_news_on_rejected(inventory: Inventory, run: NightlyRun) -> bool:
    """Whether `_question_rejected` has anything to do: new rejected rows, newly copied rows, or an earlier question."""
    query = (
        "SELECT EXISTS (FROM rejected_statements JOIN readings USING (reading_id) WHERE kind = $kind AND run_id = $run)"
        " OR EXISTS (FROM copied_rows WHERE kind = $kind AND run_id = $run)"
        " OR EXISTS (FROM row_questions WHERE kind = $kind AND cause = $cause)"
    )
    return bool(scalar(inventory.store, query, {"kind": inventory.kind.name, "run": run.run_id, "cause": _REJECTED}))


def _question_rejected(
    inventory: Inventory, run: NightlyRun, aliases: Aliases, numbers: dict[tuple[str, str, str], int]
) -> None:
    """Question each row that a later, rejected row may have been meant to correct.

    There is no question if the rejected row's file holds the earlier row too, or if that was delivered again since.
    """
    store, kind, versions = inventory.store, inventory.kind, inventory.versions
    names = select(
        store, "SELECT DISTINCT analyte, method, matrix FROM rejected_statements WHERE kind = ?", [kind.name]
    )
    if names.is_empty():
        return
    with lent(store, "rejected_keys", names.with_columns(series_numbers(names, aliases, numbers))):
        found = inventory.select(sql.script("store/rejected_corrections"))
    if found.height:
        copied = select(store, "SELECT row_id, borrowed_row_id FROM copied_rows WHERE kind = ?", [kind.name])
        as_held = pl.concat(
            [found.with_columns(borrowed_row_id="row_id"), found.join(copied, on="row_id")], how="diagonal"
        )
        row_ids, last = as_held["borrowed_row_id"].unique().sort(), pl.col("last_id")
        exports = versions.select(last_id="delivery_id", rejecting="file")
        is_beside = (pl.col("file") == pl.col("rejecting")) & (pl.col("until") > last).fill_null(True)
        answered = (
            as_held.join(exports, on="last_id", how="left")
            .join(
                spells(inventory.spans(versions, row_ids), versions, row_ids),
                left_on="borrowed_row_id",
                right_on="row_id",
            )
            .filter((pl.col("since") >= last) | is_beside)
        )
        found = found.join(answered, on="row_id", how="anti")
    questions = found.select("row_id", cause=pl.lit(_REJECTED), delivery_id="first_id")
    _ask(inventory, run, questions, inventory.questions().filter(cause=_REJECTED))


def _ask(inventory: Inventory, run: NightlyRun, questions: pl.DataFrame, before: pl.DataFrame) -> None:
    """Record how the questions differ from those that were open."""
    opened = questions.join(before, on=["row_id", "cause", "delivery_id"], how="anti")
    closed = before.join(questions, on=["row_id", "cause"], how="anti").drop("delivery_id")
    both = pl.concat([opened, closed], how="diagonal").sort("row_id", "cause")
    append(inventory.store, "row_questions", both.with_columns(kind=pl.lit(inventory.kind.name), run_id=run.run_id))
