"""A store that keeps each row once says the same as one that keeps everything and judges it all afresh."""

import random
from datetime import datetime, timedelta

import polars as pl
import pytest

import sql
from contracts.inputs import KINDS
from tests.support.labs import Bench, controls
from tests.support.stores import opened
from transforms.qc_data.deliveries import judge, row_states
from transforms.qc_data.exports import VERSIONS
from warehouse.database import connect, select
from warehouse.sources.reading import recipe
from warehouse.store import queries
from warehouse.store import row_states as stored_states
from warehouse.store.inventory import Inventory
from warehouse.store.opening import migrate
from warehouse.store.rows import count_rows

KIND = KINDS["control_results"]
COLUMNS = ("analyte", "material", "measured_at", "value", "result_id", "excluded")
SHOWN = "delivery_id, lower(analyte), measured_at, value"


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
    shown = ("delivery_id", "series_key", "measured_at", "value")
    counted = frame.join(verdict.rows.filter(standing="current"), on="row_id", how="semi")
    asked = verdict.questions.filter(pl.col("cause").is_in(["left_behind", "two_values"])).join(frame, on="row_id")
    return sorted(counted.filter(pl.col("excluded").is_null()).select(shown).rows()), set(
        asked.select("cause", "delivery_id", "measured_at", "value").rows()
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
        at, column = dice.randrange(len(rows)), dice.choice(["value", "value", "measured_at", "excluded", "analyte"])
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
    delivered, contents, past, counts = {}, [], {}, [None]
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
        live = {number: delivered[number] for number in known.filter(~pl.col("is_retracted"))["delivery_id"]}
        counted, asked = reference(live, complete, set(known.filter(pl.col("rows_known") > 0)["delivery_id"]))
        assert depot.current(SHOWN) == counted
        counts.append(count_rows(depot.store))
        assert all(count_rows(depot.store, earlier=earlier).equals(counts[-1]) for earlier in counts[-4:])
        lines = depot.current("delivery_id, row_number, " + ", ".join(COLUMNS))
        assert len(set(lines)) == len(lines)
        assert all(tuple(delivered[number][1][at - 2].values()) == tuple(cells) for number, at, *cells in lines)
        places = select(
            depot.store, "SELECT row_id, measured_at, value, delivery_id FROM control_results NATURAL JOIN readings"
        )
        questions = Inventory(depot.store, KIND, known).questions().drop("delivery_id").join(places, on="row_id")
        loud = questions.filter(pl.col("cause").is_in(["left_behind", "two_values"]))
        assert set(loud.select("cause", "delivery_id", "measured_at", "value").rows()) == asked
        past[depot.this_run.run_id] = (counted, queries.file_doubts(depot.store))
    for run_id, (counted, raised) in past.items():
        assert depot.current(SHOWN, run_id=run_id) == counted
        assert queries.file_doubts(depot.store, run_id).equals(raised)


@pytest.mark.parametrize("seed", range(4))
def test_random_histories(depot, monkeypatch, seed):
    """The ids here are never the names of samples."""
    monkeypatch.setattr(stored_states, "judge", lambda *given: judge(*given[:3]))
    play(depot, seed, 10)


def test_rows_that_were_counted_are_not_read_again_until_one_changes(depot):
    def counted(earlier):
        return count_rows(depot.store, earlier=earlier).select("analyte", "n_rows").rows()

    depot.deliver("a", controls([1, 2, 3], "Zinc") + controls([4], "Lead"))
    marked = count_rows(depot.store).with_columns(pl.col("n_rows") + 100)
    depot.deliver("b", controls([5], "Boron") + controls([6, 7], "Lead", start=5))
    assert counted(marked) == [("Zinc", 103), ("Lead", 103), ("Boron", 1)]
    depot.retract(1).night()
    assert counted(marked) == [("Boron", 1), ("Lead", 2)]


def growing(n_days):
    """Sorted by analyte, so that each day's rows land in the middle. Zinc has equal replicates."""
    return controls(range(n_days)) + controls([(n, n) for n in range(n_days)], "Zinc")


@pytest.mark.parametrize("name", ["export", "export_2024-01-{:02}"])
def test_a_growing_export_stores_and_judges_only_what_is_new(depot, monkeypatch, name):
    judged = []
    monkeypatch.setattr(stored_states, "judge", lambda *given: judged.append(given[1].height) or judge(*given))
    for n_days in range(20, 25):
        depot.deliver(name.format(n_days), growing(n_days))
    assert (depot.n_stored(), len(depot.current()), depot.doubts(), judged) == (72, 72, {}, [])
    assert queries.deliveries(depot.store).select("rows_read", "rows_known").row(-1) == (72, 69)
    assert depot.store.sql("SELECT count(*) FROM held_rows WHERE reading_id = 5").fetchall() == [(2,)]


def test_a_correction_costs_the_same_however_many_versions_came_before(depot, monkeypatch):
    judged = []
    monkeypatch.setattr(stored_states, "judge", lambda *given: judged.append(given[1].height) or judge(*given))
    for n_days in range(3, 9):
        depot.put("control_results/export.csv", growing(n_days))
        depot.night()
    depot.deliver("export", controls([0.5]) + growing(8)[1:])
    assert (judged, depot.current("analyte, value")[:2]) == ([2], [("Lead", 0.5), ("Lead", 1)])


def test_files_that_come_together_share_their_rows(depot):
    for n_days in (2, 3, 4):
        depot.put(f"control_results/{n_days}.csv", growing(n_days))
    assert (depot.night().n_stored(), queries.deliveries(depot.store)["rows_known"].to_list()) == (12, [0, 6, 9])


def test_rows_of_a_retracted_file_count_through_the_next_even_without_its_copy(depot):
    depot.deliver("a", controls([1, 2])).deliver("b", controls([0], "Zinc") + controls([1, 2])).deliver(
        "c", controls([1])
    )
    assert depot.retract(1).night().current("file[-5], row_number, value") == [("b", 2, 0), ("b", 3, 1), ("b", 4, 2)]
    for path in (*depot.lab.archive.iterdir(), *depot.lab.inbox.rglob("*.csv")):
        path.unlink()
    assert depot.retract(2).night().current("file[-5], row_number, value") == [("c", 0, 1)]


def test_standings_of_plain_rows():
    rows = pl.DataFrame(
        [{"material": "QC", "measured_at": datetime(2024, 1, 1), "value": value} for value in (1.0, 1.0, 2.0)],
        KIND.table.schema,
    ).with_columns(row_id=pl.int_range(3), delivery_id=pl.int_range(3), series_key=0, file=pl.lit("a"), is_copy=False)
    assert row_states(KIND, rows).sort("row_id")["standing"].to_list() == ["replaced", "known", "current"]


def test_a_store_that_kept_every_row_is_settled_again(tmp_path):
    """Version 2 of a.csv repeated version 1, and the correction in b.csv counted beside the row that it corrects."""
    lab, name = Bench(tmp_path).lab, "inbox/control_results/{}.csv"
    lab.warehouse.mkdir()
    migrate(lab.store, sql.scripts("migrations")[:4])
    with connect(lab.store) as store:
        store.execute("INSERT INTO labels VALUES (1, 'Lead', NULL, NULL, NULL)")
        store.execute(
            "INSERT INTO runs VALUES (1, now(), now(), 'published', today(), NULL, '', '', '{}', 0, 0, 0, 0, 0, NULL)"
        )
        for number, (file, n_rows) in enumerate([("a", 2), ("a", 2), ("b", 1)], 1):
            store.execute(
                "INSERT INTO deliveries VALUES ($1, $2, $1, 1, false, NULL, NULL)", [number, name.format(file)]
            )
            how = recipe(name.format(file), lab.settings())
            store.execute("INSERT INTO readings VALUES ($1, $1, $2, 1, NULL, NULL, $3, 0, 0, 0)", [number, how, n_rows])
        store.executemany(
            "INSERT INTO control_results (row_id, reading_id, row_number, label_id, standing, measured_at, material, "
            "value) VALUES (?, ?, 2, 1, ?, make_timestamp(2024, 1, ?, 10, 15, 0), 'QC', ?)",
            [(1, 1, "current", 1, 1), (2, 1, "current", 2, 20), (3, 2, "known", 1, 1), (4, 2, "known", 2, 20),
             (5, 3, "current", 2, 2)],
        )  # fmt: skip
        store.execute("INSERT INTO standing_changes SELECT 'control_results', unnest([3, 4]), 1, 'known'")
    with opened(tmp_path) as depot:
        assert (depot.night().current(), depot.current(run_id=1), depot.n_stored()) == ([1, 2], [1, 2, 20], 5)
        rows = [row | {"measured_at": f"{row['measured_at']} 10:15"} for row in controls([1, 20, 3])]
        assert (depot.deliver("a", rows).current(), depot.n_stored()) == ([1, 2, 3], 6)
        assert depot.retract(1).retract(3).night().current("delivery_id, value") == [(2, 1), (2, 20), (4, 3)]
