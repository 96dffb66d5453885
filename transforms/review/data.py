"""Findings about the rows: what was left out, and what looks wrong."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from contracts.inputs import KINDS
from contracts.settings.writing import as_toml
from transforms.cells.keys import title
from transforms.evidence import IS_USED, Evidence, Moment
from transforms.names import near_twins
from transforms.review.finding import finding, listed, origin, plain_findings
from transforms.series import Catalogue, with_settings
from transforms.wording import figure

_REASON = pl.col("unused_reason")
_SHOWN = {"control_results": "value", "recovery_runs": "recovery_pct", "duplicate_pairs": "value_1"}


def review_data(
    evidence: Evidence, catalogue: Catalogue, files: pl.DataFrame, moment: Moment
) -> Iterator[pl.DataFrame]:
    """`files` names the file of each reading."""
    for name, rows in evidence.items():
        is_odd = pl.col("is_outlier") | _REASON.is_in(["gross_error", "future_date", "ambiguous_series", "superseded"])
        odd = rows.filter(is_odd).join(files.select("reading_id", "file"), on="reading_id").sort("row_id")
        yield from _odd_rows(name, odd.with_columns(origin=origin()), catalogue.series)
        if KINDS[name].one_per:
            yield _conflicts(name, rows, files)
    yield _stale(evidence["control_results"], catalogue.series, moment)
    yield _unmatched_references(evidence)
    yield finding(
        catalogue.labels.filter("is_unit_assumed")
        .unique(["series_id", "kind"])
        .pipe(with_settings, catalogue.series, "unit"),
        "unit_assumed",
        'some {} have no unit and were taken to be in "{}", while other rows use another unit. Fill in the unit.',
        "kind",
        "unit",
        subject="kind",
    )
    yield plain_findings(
        ("unmatched_settings", name, f'The [[series]] block for "{name}" matches no series. Check its spelling.')
        for name in (title(block.analyte, block.method, block.matrix) for block in catalogue.unmatched)
    )


def _odd_rows(kind: str, rows: pl.DataFrame, series: pl.DataFrame) -> Iterator[pl.DataFrame]:
    def counted(chosen: pl.Expr) -> pl.DataFrame:
        return rows.filter(chosen).group_by("series_id").agg(pl.col("origin").first(), n=pl.len(), kind=pl.lit(kind))

    yield finding(
        counted(_REASON == "future_date"), "future_date",
        "{} of the {} are dated in the future and were left out (first: {}). Correct the date.",
        "n", "kind", "origin", subject="kind",
    )  # fmt: skip
    yield finding(
        with_settings(counted(_REASON == "ambiguous_series"), series, "candidates"), "ambiguous_series",
        "{} of the {} could belong to {} and were not used (first: {}). Fill in method and matrix.",
        "n", "kind", "candidates", "origin", subject="kind",
    )  # fmt: skip
    if kind in _SHOWN:
        yield finding(
            counted(pl.col("is_outlier")), "outlier",
            "{} of the {} lie far from the others (first: {}). They are kept; if one has a known cause, write that "
            "in its excluded column.",
            "n", "kind", "origin", subject="kind",
        )  # fmt: skip
        yield finding(
            rows.filter(_REASON == "gross_error"), "gross_error",
            "{} ({} {}) is off by more than a factor of 3 and was held out. Correct it, give a reason in its "
            "excluded column, or set keep_gross_errors = true.",
            "origin", pl.lit(_SHOWN[kind]), figure(_SHOWN[kind], 6), subject="origin",
        )  # fmt: skip


def _conflicts(kind: str, rows: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    same = ["series_id", *(f"{name}_key" if f"{name}_key" in rows.columns else name for name in KINDS[kind].one_per)]
    figures = [column.name for column in KINDS[kind].table.columns if column.type == "number"]
    conflicts = (
        rows.filter(IS_USED | (_REASON == "superseded"))
        .join(files.select("reading_id", "file"), on="reading_id")
        .sort("arrival")
        .group_by(same)
        .agg(n=pl.struct(figures).n_unique(), old=origin().first(), new=origin().last())
        .filter(pl.col("n") > 1)
    )
    return finding(
        conflicts, "conflicting_rows", "{} disagrees with {}. The former was used; exclude the one that is wrong.",
        "new", "old", subject="new",
    )  # fmt: skip


def _newest_controls(controls: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Each series' newest control result, and the last day on which it is not stale."""
    counted = controls.lazy().filter(IS_USED | (_REASON == "censored"))
    newest = counted.group_by("series_id").agg(day=pl.col("measured_at").max().dt.date()).collect()
    return with_settings(newest, series, "stale_after_days").with_columns(
        fresh_until=pl.col("day") + pl.duration(days="stale_after_days")
    )


def _stale(controls: pl.DataFrame, series: pl.DataFrame, moment: Moment) -> pl.DataFrame:
    return finding(
        _newest_controls(controls, series).filter(pl.col("fresh_until") < moment.day), "stale_data",
        "the newest control result is from {}, over {} days ago. Check that the exports still arrive.",
        "day", "stale_after_days",
    )  # fmt: skip


def holds_until(evidence: Evidence, series: pl.DataFrame, moment: Moment) -> date:
    """The last day before a series turns stale, or a result dated in the future comes due."""
    if any((rows["unused_reason"] == "future_date").any() for rows in evidence.values()):
        return moment.today
    days = _newest_controls(evidence["control_results"], series)["fresh_until"]
    return min((day for day in days if day >= moment.today), default=date(9999, 1, 1))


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
         f'"{first}" and "{other}" count as two, and may be the same {what}. If so, add {as_toml(other)} = '
         f"{as_toml(first)} under [aliases.{what}] in incerta.toml.")
        for what, spellings in names.items()
        for first, *others in near_twins(filter(None, spellings))
        for other in others
    )  # fmt: skip


def summarise_data(evidence: Evidence, files: pl.DataFrame) -> pl.DataFrame:
    group = ["series_id", "unused_reason"]
    parts: list[pl.LazyFrame] = []
    for name, rows in evidence.items():
        moment = pl.col("measured_at") if KINDS[name].window else pl.lit(None, pl.Datetime("us"))
        if rows.height or not parts:
            by_file = rows.lazy().group_by(*group, "reading_id").agg(n=pl.len(), first=moment.min(), last=moment.max())
            parts.append(by_file.with_columns(kind=pl.lit(name)))
    return (
        pl.concat(parts)
        .join(files.lazy().select("reading_id", "delivery_id", "file"), on="reading_id")
        .group_by(*group, "kind")
        .agg(
            n_rows=pl.col("n").sum(),
            first_measured_at=pl.col("first").min(),
            last_measured_at=pl.col("last").max(),
            n_files=pl.len(),
            newest_files=pl.col("file").sort_by("delivery_id").tail(3).unique(maintain_order=True).str.join("\n"),
        )
        .with_columns(pl.col("unused_reason").cast(pl.String))
        .collect()
    )
