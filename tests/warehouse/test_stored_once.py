"""A store that keeps each row once says the same as one that keeps everything and judges it all afresh."""

import random
from datetime import datetime, timedelta

import polars as pl
import pytest

from contracts.inputs import KINDS
from tests.support.labs import controls
from tests.support.stores import opened
from transforms.qc_data.deliveries import judge, standings
from transforms.qc_data.exports import VERSIONS
from warehouse.store import queries
from warehouse.store.database import select
from warehouse.store.ledger import Ledger

KIND = KINDS["control_results"]
COLUMNS = ("analyte", "material", "measured_at", "value", "result_id", "excluded")
SHOWN = "delivery_id, row_number, lower(analyte), measured_at, value"


@pytest.fixture
def depot(tmp_path):
    with opened(tmp_path) as made:
        yield made


def settings_for(complete):
    return "".join(
        f'[[sources]]\nfiles = "{name}.csv"\nkind = "control_results"\n'
        + ("" if how is None else f"complete = {chr(34) + how + chr(34) if how == 'period' else how}\n")
        for name, how in complete.items()
    )


def reference(history, complete, repeating):
    """Every row of every standing delivery, judged together. `history` has each one's file and rows, by its id."""
    rows, versions, seen = [], [], []
    for number, (file, content) in sorted(history.items()):
        later = min((other for other in history if other > number and history[other][0] == file), default=None)
        moments = [row["measured_at"] for row in content]
        versions.append((number, file, complete[file], False, number in repeating, min(moments), max(moments)))
        origin = {"delivery_id": number, "file": file, "next_delivery_id": later, "is_copy": content in seen}
        rows += [row | origin | {"row_number": at} for at, row in enumerate(content, 2)]
        seen.append(content)
    if not rows:
        return [], set()
    schema = KIND.table.schema | {"delivery_id": pl.Int32, "next_delivery_id": pl.Int32, "file": pl.String}
    frame = pl.DataFrame(rows, schema | {"is_copy": pl.Boolean, "row_number": pl.Int64}).with_columns(
        series_key=pl.col("analyte").str.to_lowercase(), row_id=pl.int_range(pl.len())
    )
    verdict = judge(KIND, frame, pl.DataFrame(versions, VERSIONS, orient="row"))
    shown = ("delivery_id", "row_number", "series_key", "measured_at", "value")
    counted = frame.join(verdict.rows.filter(standing="current"), on="row_id", how="semi")
    asked = verdict.questions.filter(pl.col("cause").is_in(["left_behind", "two_values"])).join(frame, on="row_id")
    return sorted(counted.filter(pl.col("excluded").is_null()).select(shown).rows()), set(
        asked.select("cause", "delivery_id", "row_number").rows()
    )


def next_version(dice, earlier, style):
    """Mostly an earlier file, with a few rows added, dropped, mended or shuffled."""

    def any_row():
        analyte = dice.choice(["Lead", "Lead", "LEAD", "Zinc"])
        hour = dice.choice({"dates": [0], "clock": [9], "ids": [0], "mixed": [0, 9]}[style])
        has_id = dice.random() < {"ids": 1, "mixed": 0.4}.get(style, 0)
        cells = (
            analyte, "QC", datetime(2024, 1, 1, hour) + timedelta(days=dice.randrange(4)), float(dice.randrange(1, 4)),
            f"{analyte.lower()}{dice.randrange(5)}" if has_id else None, dice.choice([None] * 7 + ["spilt"]),
        )  # fmt: skip
        return dict(zip(COLUMNS, cells, strict=True))

    rows = list(dice.choice(earlier[-3:])) if earlier and dice.random() < 0.85 else [any_row() for _ in range(4)]
    for _ in range(dice.randrange(4)):
        at, column = dice.randrange(len(rows)), dice.choice(["value", "value", "measured_at", "excluded"])
        match dice.randrange(5):
            case 0 | 1:
                rows.insert(at, dice.choice([any_row(), any_row(), rows[at]]))
            case 2 if len(rows) > 1:
                del rows[at]
            case 3:
                rows[at] = rows[at] | {column: any_row()[column]}
            case _:
                dice.shuffle(rows)
    return rows


def play(depot, seed, n_nights):
    dice, style = random.Random(seed), ("dates", "clock", "ids", "mixed")[seed % 4]
    complete = {name: dice.choice([None, None, "true", "period"]) for name in "abcdef"}
    delivered, contents, past = {}, [], {}
    for _ in range(n_nights):
        if dice.random() < 0.1:
            complete[dice.choice("ab")] = dice.choice([None, "true", "period", "false"])
        depot.settings(settings_for(complete))
        if delivered and dice.random() < 0.3:
            depot.retract(dice.choice(list(delivered)), undo=dice.random() < 0.3)
        on_disk = {}
        for name in dict.fromkeys(dice.choices("aaaabbcdef", k=dice.choice([1, 1, 2]))):
            contents.append(next_version(dice, contents, style))
            depot.put(f"{name}.csv", on_disk.setdefault(name, contents[-1]))
        depot.night()
        known = queries.deliveries(depot.store)
        for number, file in known.filter(run_id=depot.this_run.run_id).select("delivery_id", "file").rows():
            delivered[number] = (file[6], on_disk[file[6]])
        standing = {number: delivered[number] for number in known.filter(~pl.col("is_retracted"))["delivery_id"]}
        counted, asked = reference(standing, complete, set(known.filter(pl.col("rows_known") > 0)["delivery_id"]))
        assert depot.current(SHOWN) == counted
        places = select(
            depot.store, "SELECT row_id, row_number, delivery_id FROM control_results NATURAL JOIN readings"
        )
        questions = Ledger(depot.store, KIND, known).questions().drop("delivery_id").join(places, on="row_id")
        loud = questions.filter(pl.col("cause").is_in(["left_behind", "two_values"]))
        assert set(loud.select("cause", "delivery_id", "row_number").rows()) == asked
        past[depot.this_run.run_id] = (counted, queries.file_doubts(depot.store))
    for run_id, (counted, raised) in past.items():
        assert depot.current(SHOWN, run_id=run_id) == counted
        assert queries.file_doubts(depot.store, run_id).equals(raised)


@pytest.mark.parametrize("seed", range(4))
def test_random_histories(depot, seed):
    play(depot, seed, 12)
