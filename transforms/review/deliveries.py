"""Findings about the delivered files."""

from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from contracts.language import Message, recalled, translatable
from contracts.settings import Settings
from contracts.settings.sources import PULL_PREFIX
from transforms.descriptions.matching import source_title, sources_for
from transforms.messages import from_json
from transforms.review.finding import (
    finding,
    origin,
    plain_findings,
    verbatim,
)

LONG_HISTORY_ROWS = 1_000_000


def review_files(refused: dict[str, str], changing: list[str], lost: Sequence[str] = ()) -> Iterator[pl.DataFrame]:
    yield plain_findings(
        (
            "source_refused" if file.startswith(PULL_PREFIX) else "file_refused",
            file,
            Message("{} was refused: {}.", file, cause),
        )
        for file, cause in refused.items()
    )
    yield finding(
        pl.DataFrame({"file": changing}, {"file": pl.String}), "file_changing",
        "{} changed while it was read, or was written moments ago and ends in mid-row. A later run will take it. If it "
        "is whole, end its last row with a line break.", "file", subject="file",
    )  # fmt: skip
    yield finding(
        pl.DataFrame({"file": lost[:1], "n": [len(lost)] if lost else []}), "archive_incomplete",
        "The archive has lost copies of delivered files: {} (first: {}). Their rows still count, but cannot be proved "
        "or read again. Restore warehouse/archive from a backup.", "n", "file",
    )  # fmt: skip


def review_history(n_rows: int) -> pl.DataFrame:
    """A finding if the history's CSV and Parquet files, which hold `n_rows` rows, have grown very long."""
    return finding(
        pl.DataFrame({"n": [n_rows]}).filter(pl.col("n") > LONG_HISTORY_ROWS), "long_history",
        "The CSV and Parquet files of history hold {} rows, and are written whole each night. Set history_days under "
        "[publish] to keep them short; the published database keeps every row.", "n",
    )  # fmt: skip


def review_sources(settings: Settings, files: list[str], unused: list[str]) -> pl.DataFrame:
    """Findings about sources in the settings that match nothing. `unused` names those that no file fitted."""
    tried = {id(source) for file in files for source in sources_for(file, settings)}
    untried = [one for one in settings.sources if files and one.files and not one.layout and id(one) not in tried]
    template = translatable(
        "In incerta.toml, {} has matched nothing so far. Check its spelling, and that no earlier one takes its rows."
    )
    return plain_findings(
        ("unused_description", str(what), Message(template, what))
        for what in (*unused, *(Message("the source {}", source_title(one)) for one in untried))
    )


def review_notes(notes: Iterable[tuple[str, str, str]]) -> pl.DataFrame:
    """Each note is a code, a file and a message."""
    return plain_findings((code, file, Message("{}: {}.", file, message)) for code, file, message in notes)


def review_readings(
    deliveries: pl.DataFrame, rejected: pl.DataFrame, notes: pl.DataFrame, replaced: pl.DataFrame, present: set[str]
) -> Iterator[pl.DataFrame]:
    """Findings about each file's rejected, replaced or retracted rows. Most end once the file has left the inbox."""
    files = deliveries.select("reading_id", "file")
    is_there = pl.col("file").is_in(list(present))
    by_file = (
        rejected.filter(is_there)
        .group_by("file")
        .agg(
            n=pl.struct("reading_id", "sheet", "row_number").n_unique(),
            first=origin().first(),
            reason=pl.coalesce(from_json("wording"), verbatim("reason")).first(),
        )
    )
    yield finding(
        by_file, "rows_rejected", "{}: {}. Rows rejected in this file: {}; the table rejected_rows lists them.",
        "first", "reason", "n", subject="file",
    )  # fmt: skip
    yield review_notes(
        (code, file, recalled(message, wording))
        for code, message, wording, file in notes.join(files, on="reading_id")
        .filter(is_there)
        .select("code", "message", "wording", "file")
        .rows()
    )
    yield finding(
        replaced.join(files, on="reading_id").group_by("file").agg(pl.col("n").sum()),
        "rows_replaced",
        "{} of the rows from {} were replaced by a correction. The store keeps the earlier ones.",
        "n",
        "file",
        subject="file",
    )
    last = deliveries.filter(is_there & pl.col("file").is_last_distinct() & pl.col("is_retracted"))
    yield finding(
        last.filter(pl.col("recipe").is_null()), "already_retracted",
        "{} has the same bytes as a retracted file, and is not used. `incerta retract --undo` brings it back.",
        "file", subject="file",
    )  # fmt: skip
