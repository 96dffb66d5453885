"""Reading deliveries into the store, so that each has one live reading under today's settings."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

import polars as pl

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.inputs.kind import LABEL_NAMES
from contracts.language import Message, wording_of
from contracts.settings import Settings
from transforms.descriptions.matching import joins_for
from transforms.frames import filled, looked_up
from warehouse.database import Connection, append, next_id, select, transaction
from warehouse.lab import Lab
from warehouse.sources import limits
from warehouse.sources.reading import read_file, recipe
from warehouse.store import archive
from warehouse.store.partners import Delivery, partner_checksums
from warehouse.store.queries import deliveries
from warehouse.store.receipt import Receipt
from warehouse.store.repeats import count_as_known, store_once
from warehouse.store.rereading import READER, still_holds
from warehouse.store.row_states import settle
from warehouse.store.runs import NightlyRun

if TYPE_CHECKING:
    from transforms.reading.layout import Understanding

BATCH_ROWS = 500_000
_NOTE, _DOUBT = ("code", "message", "wording"), ("sheet", "kind", "analyte", "code", "message", "wording")
Result = TypeVar("Result")


def take_in(
    lab: Lab, store: Connection, run: NightlyRun, settings: Settings, receipt: Receipt, report: Callable[[str], None]
) -> None:
    """Read what is new, read again what the settings now describe differently, and withdraw what was retracted.

    It is one transaction: a crash leaves the deliveries unread, and the next run reads them.
    """
    writer, due = _Writer(store, run), []
    versions: dict[str, list[Delivery]] = defaultdict(list)
    for delivery in deliveries(store).iter_rows(named=True):
        if delivery["is_retracted"]:
            writer.end(delivery["reading_id"])
        else:
            versions[delivery["file"]].append(delivery)
    by_id = {one["delivery_id"]: one for one in chain.from_iterable(versions.values())}
    is_joined = cache(lambda file: bool(joins_for(file, settings)))
    recipe_of = cache(lambda file, *partners: recipe(file, settings, partners))
    for _, delivery in sorted(by_id.items()):
        file = delivery["file"]
        partners = delivery["partners"] = partner_checksums(delivery, versions, settings) if is_joined(file) else {}
        wanted = recipe_of(file, *chain.from_iterable(partners.values()))
        if wanted and (_is_due(delivery, wanted, receipt) or _wants_second_look(lab, delivery)):
            due.append((delivery, wanted))
    writer.due = [delivery["reading_id"] for delivery, _ in due if delivery["reading_id"]]

    def read(delivery: Delivery) -> tuple[list["Understanding"], Refusal | None]:
        try:
            data = _bytes_of(lab, delivery["sha256"], versions)
            others = {
                name: [_bytes_of(lab, one, versions) for one in own] for name, own in delivery["partners"].items()
            }
            return read_file(delivery["file"], data, settings, partners=others, beside=versions), None
        except Refusal as error:
            return [], error.with_traceback(None)

    with transaction(store):
        for (delivery, wanted), (sheets, error) in zip(due, _ahead(read, [one for one, _ in due]), strict=True):
            report(delivery["file"])
            refusal = None if error is None else error.message
            if isinstance(error, archive.LostCopy) and delivery["reading_id"] and not delivery["refusal"]:
                receipt.refused[delivery["file"]] = Message(
                    "{}. Until then its rows count as they were last read", refusal
                )
            elif not (refusal or _is_due(delivery, wanted, receipt)) and still_holds(store, delivery, sheets):
                writer.confirm(delivery["reading_id"], sheets)
            elif refusal is None or (refusal, wanted) != (delivery["refusal"], delivery["recipe"]):
                writer.end(delivery["reading_id"])
                writer.add(delivery["delivery_id"], wanted, sheets, refusal)
        writer.flush()
        settle(store, run, settings, writer.ended, lambda delivery_id: read(by_id[delivery_id])[0])


def _bytes_of(lab: Lab, sha256: str, versions: dict[str, list[Delivery]]) -> bytes:
    """A lost copy is made good from the inbox, if a file there still has those bytes."""
    try:
        return archive.read(lab, sha256)
    except archive.LostCopy:
        for file in (file for file, own in versions.items() if any(one["sha256"] == sha256 for one in own)):
            if (data := _in_inbox(lab, file, sha256)) is not None:
                archive.keep(lab, [data])
                return data
        raise


def _in_inbox(lab: Lab, file: str, sha256: str) -> bytes | None:
    path = lab.root / file
    try:
        data = path.read_bytes() if path.is_file() and path.stat().st_size <= limits.FILE_BYTES else None
    except OSError:
        return None
    return data if data is not None and hashlib.sha256(data).hexdigest() == sha256 else None


def _wants_second_look(lab: Lab, delivery: Delivery) -> bool:
    """Whether an older Incerta read this delivery, so that its rows should be checked against the archived file."""
    is_old = delivery["refusal"] is None and delivery["reader"] < READER
    return is_old and archive.is_there(lab, delivery["sha256"])


def _is_due(delivery: Delivery, wanted: str, receipt: Receipt) -> bool:
    """Whether to read this delivery now: it is unread, its description has changed, or it was refused and is needed."""
    if delivery["reading_id"] is None or delivery["recipe"] != wanted:
        return True
    is_in_play = delivery["was_read"] or (delivery["is_newest"] and delivery["file"] in receipt.present)
    return delivery["refusal"] is not None and is_in_play


def _ahead(work: Callable[[Any], Result], items: list[Any]) -> Iterator[Result]:
    """`map`, working on the next item while the caller uses this one."""
    with ThreadPoolExecutor(1) as beside:
        started = [beside.submit(work, item) for item in items[:1]]
        for item in items[1:]:
            started.append(beside.submit(work, item))
            yield started.pop(0).result()
        yield from (last.result() for last in started)


class _Writer:
    """Gathers the rows of many small files, and writes them in a few large steps."""

    def __init__(self, store: Connection, run: NightlyRun) -> None:
        self.store, self.run = store, run
        self.ended: list[int] = []
        self.due: list[int] = []
        """The readings that this run may end. No new reading may borrow their rows."""
        self.reading_id = next_id(store, "readings", "reading_id") - 1
        self.labels = select(store, "FROM labels")
        self.pending: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self.n_pending = 0

    def end(self, reading_id: int | None) -> None:
        if reading_id is not None:
            self.ended.append(reading_id)

    def add(self, delivery_id: int, recipe: str, sheets: list["Understanding"], refusal: str | None) -> None:
        self.reading_id += 1
        n_good = n_rejected = 0
        for sheet in sheets:
            origin = {"reading_id": pl.lit(self.reading_id, pl.Int32), "sheet": pl.lit(sheet.sheet, pl.String)}
            for table in sheet.tables:
                self.pending[table.kind.name].append(table.rows.with_columns(**origin))
                self.pending["rejections"].append(table.rejects.with_columns(**origin, kind=pl.lit(table.kind.name)))
                n_good += table.rows.height
                n_rejected += table.n_rejected
        self._remark(self.reading_id, sheets)
        self._record(
            "readings", delivery_id=delivery_id, recipe=recipe, run_id=self.run.run_id, refusal=refusal,
            rows_read=n_good + n_rejected, rows_known=0, rows_rejected=n_rejected,
            rows_skipped=sum(sheet.n_skipped for sheet in sheets), reader=READER,
            wording=refusal and wording_of(refusal),
        )  # fmt: skip
        self.n_pending += n_good + n_rejected
        if self.n_pending > BATCH_ROWS:
            self.flush()

    def confirm(self, reading_id: int, sheets: list["Understanding"]) -> None:
        """Keep the stored rows of a reading that came out the same again, and replace only the remarks on them."""
        self.store.execute("UPDATE readings SET reader = ? WHERE reading_id = ?", [READER, reading_id])
        self.store.execute("DELETE FROM notes WHERE reading_id = ?", [reading_id])
        self.store.execute("DELETE FROM file_doubts WHERE reading_id = ?", [reading_id])
        self.store.execute("DELETE FROM rejected_statements WHERE reading_id = ?", [reading_id])
        self._remark(reading_id, sheets)

    def _remark(self, reading_id: int, sheets: list["Understanding"]) -> None:
        for checked in (table for sheet in sheets for table in sheet.tables):
            if checked.statements is not None:
                origin = {"reading_id": pl.lit(reading_id, pl.Int32), "kind": pl.lit(checked.kind.name)}
                self.pending["rejected_statements"].append(checked.statements.with_columns(**origin))
        notes = [
            (reading_id, code, message, wording_of(message))
            for code, message in dict.fromkeys(note for sheet in sheets for note in sheet.notes)
        ]
        doubts = [
            (reading_id, sheet.sheet, doubt.kind, analyte, doubt.code, doubt.message, wording_of(doubt.message))
            for sheet in sheets
            for doubt in sheet.doubts
            for analyte in doubt.analytes
        ]
        for table, names, rows in (("notes", _NOTE, notes), ("file_doubts", _DOUBT, doubts)):
            if rows:
                schema = {"reading_id": pl.Int32} | dict.fromkeys(names, pl.String)
                self.pending[table].append(pl.DataFrame(rows, schema, orient="row"))

    def _record(self, table: str, **values: Any) -> None:
        self.pending[table].append(pl.DataFrame([{"reading_id": self.reading_id, **values}]))

    def flush(self) -> None:
        borrowed = []
        while self.pending:
            table, frames = self.pending.popitem()
            frame = pl.concat(frames, how="vertical_relaxed")
            if table in KINDS:
                rows = self._labelled(frame)
                borrowed += store_once(self.store, KINDS[table], rows, self.labels, [*self.ended, *self.due])
            else:
                append(self.store, table, frame)
        count_as_known(self.store, borrowed)
        self.n_pending = 0

    def _labelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        used = filled(rows.select(LABEL_NAMES)) or ["analyte"]
        distinct = rows.lazy().select(LABEL_NAMES).unique(used, maintain_order=True).collect()
        new = distinct.join(self.labels, on=LABEL_NAMES, how="anti", nulls_equal=True, maintain_order="left")
        new = new.with_row_index("label_id", self.labels.height + 1).cast({"label_id": pl.Int32})
        append(self.store, "labels", new)
        self.labels = pl.concat([self.labels, new])
        ids = distinct.join(self.labels, on=LABEL_NAMES, nulls_equal=True).select(*used, "label_id")
        return looked_up(rows, ids, used).drop(LABEL_NAMES)
