"""The files that hold the data of the series' pages.

A large lab's come to a hundred megabytes, so a run writes only the entries of the series that it worked out, in new
files. An older file stays while at least half of its entries are current. After that they move to the new files.
"""

from pathlib import Path

import polars as pl

from warehouse.memory import Memory

SERIES_A_FILE = 40
_PLACES = pl.Schema({"id": pl.String, "file": pl.String, "n_in_file": pl.UInt32})
_START, _BETWEEN, _END = b"DATA.series = {\n", b",\n", b"\n};"


def series_files(
    entries: dict[str, bytes], kept: pl.Series, run_id: int, memory: Memory
) -> tuple[dict[str, bytes | Path], pl.DataFrame]:
    """Each file by name, as its content or as the path of the one that stays; and the `file` of each `id`.

    `entries` has a line of JSON for each series that was worked out. `kept` has the ids of the others.
    """
    files: dict[str, bytes | Path] = {}
    places = [pl.DataFrame(schema=_PLACES)]
    if memory.lab and len(kept):
        folder = memory.lab.report.parent
        old = memory.recalled("series_files").filter(pl.col("id").is_in(kept.implode()))
        stays = 2 * pl.len().over("file") >= pl.col("n_in_file")
        places.append(old.filter(stays))
        files |= {name: folder / name for name in places[-1]["file"].unique()}
        for (name,), moved in old.remove(stays).group_by("file", maintain_order=True):
            held = _entries_in(folder / name)
            entries = entries | {id_: held[id_] for id_ in moved["id"]}
    ids = list(entries)
    for number, start in enumerate(range(0, len(ids), SERIES_A_FILE)):
        name, own = f"series-{run_id}-{number}.js", ids[start : start + SERIES_A_FILE]
        files[name] = b"".join((_START, _BETWEEN.join(entries[id_] for id_ in own), _END))
        places.append(pl.DataFrame({"id": own, "file": name, "n_in_file": len(own)}, _PLACES))
    memory.noted["series_files"] = pl.concat(places, rechunk=True)
    return files, memory.noted["series_files"].select("id", "file")


def _entries_in(path: Path) -> dict[str, bytes]:
    lines = path.read_bytes().removeprefix(_START).removesuffix(_END).split(_BETWEEN)
    return {line[1 : line.index(b'"', 1)].decode(): line for line in lines}
