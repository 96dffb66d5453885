"""Findings about the rows: what was left out, and what looks wrong."""

from collections.abc import Iterator

import polars as pl

from contracts.inputs import KINDS
from contracts.language import Message, Word
from contracts.settings.writing import as_toml
from transforms.cells.keys import title
from transforms.qc_data.evidence import IS_USED, Evidence, one_per
from transforms.qc_data.names import near_twins
from transforms.qc_data.series import Catalogue, with_settings
from transforms.review.finding import (
    finding,
    how_to_exclude,
    listed,
    number,
    origin,
    percent,
    phrase,
    plain_findings,
    quantity,
    word,
)

_REASON = pl.col("unused_reason")
_HELD_OUT = {
    "control_results": "value", "recovery_runs": "recovery_pct", "duplicate_pairs": "value_1",
    "homogeneity_pairs": "value_1", "interlab_results": "value", "sampling_duplicates": "value",
}  # fmt: skip
"""The column to show for a gross error of each kind. Those of PT results and certificates are reported as doubts."""


def review_data(evidence: Evidence, catalogue: Catalogue, files: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Findings about single rows, units and settings blocks. `files` names the file of each reading."""
    for name, rows in evidence.items():
        is_odd = pl.col("is_outlier") | _REASON.is_in(["gross_error", "future_date", "ambiguous_series", "superseded"])
        if (odd := rows.filter(is_odd)).is_empty():
            continue  # nor are there conflicts, as each leaves a superseded row
        odd = odd.join(files.select("reading_id", "file"), on="reading_id").sort("row_id")
        day = pl.col("measured_at").dt.date() if KINDS[name].window else pl.lit(None, pl.Date)
        yield from _odd_rows(name, odd.with_columns(origin=origin(), day=day), catalogue.series)
        if KINDS[name].one_per:
            yield _conflicts(name, rows, files)
    yield _unmatched_references(evidence)
    yield finding(
        catalogue.labels.filter("is_unit_assumed")
        .unique(["series_id", "kind"])
        .pipe(with_settings, catalogue.series, "unit"),
        "unit_assumed",
        'some {} have no unit and were taken to be in "{}", while other rows use another unit. Fill in the unit.',
        word("kind"),
        "unit",
        subject="kind",
    )
    yield plain_findings(
        (
            "unmatched_settings",
            name,
            Message('The [[series]] block for "{}" matches no series. Check its spelling.', name),
        )
        for name in (title(block.analyte, block.method, block.matrix) for block in catalogue.unmatched)
    )


def _odd_rows(kind: str, rows: pl.DataFrame, series: pl.DataFrame) -> Iterator[pl.DataFrame]:
    def counted(chosen: pl.Expr) -> pl.DataFrame:
        firsts = pl.col("origin", "day").first()
        return rows.filter(chosen).group_by("series_id").agg(firsts, n=pl.len(), kind=pl.lit(kind))

    yield finding(
        counted(_REASON == "future_date"), "future_date",
        "{} of the {} are dated in the future and were left out (first: {}). Correct the date.",
        "n", word("kind"), "origin", subject="kind",
    )  # fmt: skip
    yield finding(
        with_settings(counted(_REASON == "ambiguous_series"), series, "candidates"), "ambiguous_series",
        "{} of the {} could belong to {} and were not used (first: {}). Fill in method and matrix.",
        "n", word("kind"), "candidates", "origin", subject="kind",
    )  # fmt: skip
    if rows["is_outlier"].any():
        yield finding(
            counted(pl.col("is_outlier")), "outlier",
            "{} of the {} lie far from the others (first: {}). They are kept; if one has a known cause, exclude it "
            "with {}.",
            "n", word("kind"), "origin", how_to_exclude("day"), subject="kind",
        )  # fmt: skip
    if name := _HELD_OUT.get(kind):
        shown = {
            "value_1": phrase("{} / {}", number("value_1", 6), quantity("value_2", 6)),
            "recovery_pct": phrase("a recovery of {}", percent("recovery_pct", 6)),
            "value": quantity("value", 6),
        }[name]
        yield finding(
            rows.filter(_REASON == "gross_error"), "gross_error",
            "{} ({}) is off by more than a factor of 3 and was held out. Correct it, exclude it with {}, or set "
            "keep_gross_errors = true.",
            "origin", shown, how_to_exclude("day"), subject="origin",
        )  # fmt: skip


def _conflicts(kind: str, rows: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    figures = [column.name for column in KINDS[kind].table.columns if column.type == "number"]
    conflicts = (
        rows.filter(IS_USED | (_REASON == "superseded"))
        .join(files.select("reading_id", "file"), on="reading_id")
        .sort("arrival")
        .group_by(one_per(KINDS[kind]))
        .agg(n=pl.struct(figures).n_unique(), old=origin().first(), new=origin().last())
        .filter(pl.col("n") > 1)
    )
    return finding(
        conflicts, "conflicting_rows", "{} disagrees with {}. The former was used; exclude the one that is wrong.",
        "new", "old", subject="new",
    )  # fmt: skip


def _unmatched_references(evidence: Evidence) -> pl.DataFrame:
    matched = evidence["control_results"].select(row_id=pl.col("certificate").drop_nulls().unique())
    unmatched = evidence["reference_materials"].filter(IS_USED).join(matched, on="row_id", how="anti")
    name = pl.concat_str("material", "lot", separator=", lot ", ignore_nulls=True)
    return finding(
        unmatched.sort("row_id").group_by("series_id").agg(names=listed(name)), "unmatched_reference",
        "no control results match the certificate of {}. Use the same material and lot names in both.", "names",
    )  # fmt: skip


def review_names(series: pl.DataFrame, materials: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
    names = {what: series[what].to_list() for what in ("analyte", "method", "matrix")}
    names["material"] = [*materials["material"].unique(), *references["material"].unique()]
    return plain_findings(
        ("similar_names", first,
         Message('"{}" and "{}" count as two, and may be the same {}. If so, add {} under [aliases.{}] in '
                 "incerta.toml.",
                 first, other, Word(what), f"{as_toml(other)} = {as_toml(first)}", what))
        for what, spellings in names.items()
        for first, *others in near_twins(filter(None, spellings))
        for other in others
    )  # fmt: skip
