"""The doubts in words: which rows, how far U could move, and what to do."""

from collections.abc import Iterator

import polars as pl

from contracts.language import translatable
from transforms.doubts.corrections import BETWEEN
from transforms.estimation import Estimates
from transforms.frame_types import Doubts, LabSeries
from transforms.messages import from_json
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.qc_data.series import with_settings
from transforms.review.finding import (
    finding,
    how_to_exclude,
    how_to_keep,
    listed,
    number,
    origin,
    phrase,
    quantity,
    verbatim,
    word,
)

ROWS_NAMED = 10
FEWEST_SAMPLES = 3
_KINDS = {
    "pt_rounds": translatable("PT results"),
    "recovery_runs": translatable("spikes"),
    "duplicate_pairs": translatable("pairs"),
    "control_results": translatable("control results"),
    "reference_materials": translatable("CRM runs"),
}
_PARTS = {
    "all": translatable("in all"),
    "newest": translatable("among the newest"),
    "low": translatable("at the low end"),
    "high": translatable("at the high end"),
}
_WHAT, _CAUSE = word(pl.col("kind").replace(_KINDS)), pl.col("cause")
_FACTOR = number("factor", 2)


def review_doubts(
    estimates: Estimates, evidence: Evidence, series: LabSeries, files: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """A finding for each doubt. `files` names the file of each reading."""
    yield from _range(estimates, evidence, series)
    if estimates.doubts.is_empty():
        return
    found = _with_origins(_worst_of_each(estimates.doubts), evidence, files)
    for review in (_not_covered, _set_aside, _single_rows, _known_faults, _corrections):
        yield from review(found)
    for (code,), raised in found.filter(cause="file").group_by("code"):
        yield finding(raised, code, "{}.", from_json("wording"), subject="name")


def _worst_of_each(found: Doubts) -> pl.DataFrame:
    """Keep one row of a doubt that holds at several levels: the one with the largest effect."""
    row = pl.when(code="one_row_decides").then(pl.col("rows").list.first())
    same = ["series_id", "code", "cause", "kind", "name", "row"]
    return found.with_columns(row=row).sort("factor", "value", "low").unique(same, keep="last", maintain_order=True)


def _with_origins(found: pl.DataFrame, evidence: Evidence, files: pl.DataFrame) -> pl.DataFrame:
    """Add `where`: the first rows of each doubt, as a person would look for them; and the first one's `row_day`."""
    found = found.with_row_index("doubt")
    wanted = found.select("doubt", "kind", row_id=pl.col("rows").list.head(ROWS_NAMED)).explode("row_id").drop_nulls()
    places = [
        evidence[kind].select("row_id", "reading_id", "sheet", "row_number", pl.selectors.matches("^measured_at$"))
        .filter(pl.col("row_id").is_in(rows["row_id"].implode()))
        .with_columns(kind=pl.lit(kind))
        for (kind,), rows in wanted.group_by("kind")
    ]  # fmt: skip
    if not places:
        return found.with_columns(where=pl.lit(None, pl.String), row_day=None)
    undated = pl.DataFrame(schema={"measured_at": pl.Datetime("us")})
    named = pl.concat([*places, undated], how="diagonal").join(files.select("reading_id", "file"), on="reading_id")
    listing = (
        wanted.join(named, on=["kind", "row_id"], maintain_order="left")
        .sort("doubt", "file", "sheet", "row_number")
        .with_columns(is_first=pl.struct("doubt", "file", "sheet").is_first_distinct())
        .group_by("doubt")
        .agg(
            row_day=pl.col("measured_at").first().dt.date(),
            where=listed(pl.when("is_first").then(origin()).otherwise(phrase("row {}", "row_number")), ROWS_NAMED),
        )
    )
    where = pl.when(pl.col("rows").list.len() > ROWS_NAMED).then(phrase("{}, …", "where")).otherwise("where")
    return found.join(listing, on="doubt", how="left").with_columns(where=where)


def _not_covered(found: pl.DataFrame) -> Iterator[pl.DataFrame]:
    found = found.filter(code="evidence_not_covered")
    yield finding(
        found.filter(_CAUSE.is_in(list(_PARTS))), "evidence_not_covered",
        "{} of {} {} ({}) lie outside ± U: {}. To hold them, U would have to be {} times as large. Look for the cause. "
        "Exclude the rows that have one with `incerta decide exclude`; for a large steady bias, correct the results or "
        "use the approach calibrated.",
        "n", "n_of", _WHAT, word(_CAUSE.replace(_PARTS)), "where", _FACTOR, subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(cause="bias"), "evidence_not_covered",
        "the steady bias of the {} {} takes up nearly all of U: {}. To hold 95 % of them, U would have to be {} times "
        "as large. Correct the results for it, or use the approach calibrated.",
        "n_of", _WHAT, "where", number("factor", 3), subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(cause="control"), "evidence_not_covered",
        "since {}, the {} runs of {} lie further from its usual value than U allows. For those, U would have to be {} "
        "times as large. Find what changed; then name the new lot, exclude the runs, or set valid_from.",
        "day", "n_of", "name", _FACTOR, subject="name",
    )  # fmt: skip


def _set_aside(found: pl.DataFrame) -> Iterator[pl.DataFrame]:
    found, rows = found.filter(code="evidence_set_aside"), (_WHAT, "where", _FACTOR)
    yield finding(
        found.filter(cause="minimum"), "evidence_set_aside",
        "some {} are too few to count: {}. With them, U would be {} times as large. Supply more of them, or exclude "
        "those that have a known cause.", *rows, subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(cause="nearness"), "evidence_set_aside",
        "some {} are too far from every level to count: {}. With them, U would be {} times as large. Look for the "
        "cause, and supply QC data at that concentration.", *rows, subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(cause="window"), "evidence_set_aside",
        "some {} are older than the window: {}. With them, U would be {} times as large. If the method has improved "
        "since, set valid_from; if not, lengthen the window.", *rows, subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(cause="censoring"), "evidence_set_aside",
        "some {} are censored, and left out: {}. Even at their limits, U would be {} times as large. Supply the "
        "uncensored readings.", *rows, subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(cause="name"), "evidence_set_aside",
        'evidence under the name "{}" may belong here: {}. With it, U would be {} times as large. If it does, add an '
        "alias or use the same names in the files; if not, give it a method or matrix of its own.",
        "name", "where", _FACTOR, subject="name",
    )  # fmt: skip
    yield finding(
        found.filter(cause="control_window"), "evidence_set_aside",
        "the {} results of {} up to {} are older than the window. With them, U would be {} times as large. If the "
        "method has improved since, set valid_from; if not, lengthen the window.",
        "n", "name", "day", _FACTOR, subject="name",
    )  # fmt: skip
    yield finding(
        found.filter(cause="centring"), "evidence_set_aside",
        "the lots of {} differ, and that is not counted. Were it from measuring, U would be {} times as large. Give "
        'each lot its target_value, or set lots = "centre" if the lots really differ and lots = "pool" if they do not.',
        "name", _FACTOR, subject="name",
    )  # fmt: skip
    yield finding(
        found.filter(cause="setting"), "evidence_set_aside",
        "the control results scatter more than u_rw_pct says. With them, U would be {} times as large. Raise that "
        "setting, or remove it.", _FACTOR,
    )  # fmt: skip


def _single_rows(found: pl.DataFrame) -> Iterator[pl.DataFrame]:
    yield finding(
        found.filter(code="one_row_decides"), "one_row_decides",
        "{} alone makes U {} times as large. Check it. Then correct it, exclude it with {}, or, if it is real, "
        "keep it with {}.", "where", _FACTOR, how_to_exclude("row_day"), how_to_keep("row_day"), subject="where",
    )  # fmt: skip
    effect = pl.coalesce(phrase("U would be at least {} times as large", _FACTOR), phrase("U could be far larger"))
    yield finding(
        found.filter(code="false_negative"), "false_negative",
        "some {} are reported as beyond a limit, far from their expected value: {}. If samples can fail so, {}. Find "
        "the cause, then exclude each, the first with {}.", _WHAT, "where", effect, how_to_exclude("row_day"),
        subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(code="gross_error", cause="reference"), "gross_error",
        "{} is off by more than a factor of 3 and was held out as a typo, but a real failure looks the same. If it is "
        "one, {}. Correct it, exclude it with {}, or set keep_gross_errors = true.",
        "where", effect, how_to_exclude("row_day"), subject="where",
    )  # fmt: skip
    yield finding(
        found.filter(code="gross_error", cause="many"), "gross_error",
        "{} of {} {} were held out as gross errors, too many for chance: {}. If they are real, U is far larger. Check "
        "their unit and their name.", "n", "n_of", _WHAT, "where", subject="kind",
    )  # fmt: skip


def _known_faults(found: pl.DataFrame) -> Iterator[pl.DataFrame]:
    name = pl.coalesce(verbatim("name"), phrase("the duplicates"))
    yield finding(
        found.filter(cause="copies"), "repeated_value",
        "{} of {} {} show no error at all, far more than rounding explains, so U may be much too small: {}. If a value "
        "was copied, supply the one that was measured.", "n", "n_of", _WHAT, "where", subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(_CAUSE != "copies", code="repeated_value"), "repeated_value",
        "{} of {} results of {} are exactly {}, far more than rounding explains, so U may be much too small. If that "
        "is a limit, write it as censored, with <; or supply the readings.",
        "n", "n_of", name, quantity("value", 6), subject=name,
    )  # fmt: skip
    yield finding(
        found.filter(code="old_bias_evidence"), "old_bias_evidence",
        "the evidence on bias ends on {}, years before that on precision, so today's bias is not known. Supply recent "
        "PT results, recoveries or CRM results.", "day",
    )  # fmt: skip
    yield finding(
        found.filter(code="lasting_shift", cause="small"), "lasting_shift",
        "{} has been shifted by {} since {}. That is under its SD, but the approach calibrated does not allow for it. "
        "Find the cause and set valid_from, or use the approach nordtest.",
        "name", quantity("value", 3), "day", subject="name",
    )  # fmt: skip
    yield finding(
        found.filter(code="bias_grows_with_level"), "bias_grows_with_level",
        "the bias is {} % at the highest level, and still growing. At three times that level U could be {} times as "
        "large, so results above it are provisional. Check the calibration, or dilute such samples.",
        number("value", 2), _FACTOR,
    )  # fmt: skip
    yield finding(
        found.filter(code="implausible_uncertainty"), "implausible_uncertainty",
        "U is {} % of the result, which is hard to believe. Check the units, and that no two materials share a name. "
        "If the figure is real, the method is not quantitative there.", number("value", 3),
    )  # fmt: skip


def _corrections(found: pl.DataFrame) -> Iterator[pl.DataFrame]:
    found = found.filter(cause="delivery").with_columns(
        first=from_json("wording"), other=pl.col("name").str.split(BETWEEN).list.last()
    )
    yield finding(
        found.filter(pl.col("day").is_not_null(), code="rows_left_behind"), "rows_left_behind",
        "rows that a new version of {} no longer holds still count: {} (first: {}). If they were wrong, exclude each, "
        "the first with {}, or set complete = true for that source. If they are right, keep each, the first with {}, "
        "or set complete = false.", "other", "n", "first", how_to_exclude("day"), how_to_keep("day"), subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(pl.col("day").is_null(), code="rows_left_behind"), "rows_left_behind",
        "rows that a new version of {} no longer holds still count: {} (first: {}). If they were wrong, put them back "
        "with a reason in the excluded column. If they are right, put them back as they were.",
        "other", "n", "first", subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(code="unclear_correction"), "unclear_correction",
        "{} and {} give different values for {}. Incerta cannot tell a correction from a second result, so both count "
        "(rows like this: {}). If one is wrong, exclude it with {}. If both are right, keep them with {}, or give "
        "them a time, a result_id or an instrument.",
        "first", "other", "day", "n", how_to_exclude("day"), how_to_keep("day"), subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(code="rejected_correction"), "rejected_correction",
        "{} still counts, but a later row about it in {} is empty or was rejected (rows like this: {}). Correct that "
        "row, or exclude the result with {}. If the earlier result is right, keep it with {}.",
        "first", "other", "n", how_to_exclude("day"), how_to_keep("day"), subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(code="shared_id"), "shared_id",
        "{} has the result_id and time of a row of another series in {}, and both count (rows like this: {}). If its "
        "name was corrected, exclude the wrong row with {}. If both are right, keep them with {}.",
        "first", "other", "n", how_to_exclude("day"), how_to_keep("day"), subject="kind",
    )  # fmt: skip
    yield finding(
        found.filter(code="reused_ids"), "reused_ids",
        "rows of {} replaced results of other days and values, as they have the same result_id: {} (first: {}). If the "
        'ids only number the rows, set columns.result_id = "" for that source. If these were corrections, say so '
        "for each earlier date, the first with {}.", "other", "n", "first", how_to_keep("day"), subject="kind",
    )  # fmt: skip


def _range(estimates: Estimates, evidence: Evidence, series: LabSeries) -> Iterator[pl.DataFrame]:
    """Findings for series whose own samples usually lie outside the supported range, or that lack a detection limit."""
    curves, c = estimates.tables["uncertainty_curves"], pl.col("c")
    natives = evidence["recovery_runs"].filter(IS_USED).select("series_id", c="native")
    support = curves.unique("series_id").select("series_id", "supported_from", "supported_to", "loq")
    usual = (
        pl.concat([natives, estimates.pairs.select("series_id", "c")])
        .join(support, on="series_id")
        .filter(c > 0, (c >= pl.col("loq")).fill_null(True))
        .group_by("series_id", "supported_from", "supported_to")
        .agg(c.median(), n=pl.len())
        .filter(pl.col("n") >= FEWEST_SAMPLES, ~c.is_between("supported_from", "supported_to"))
    )
    yield finding(
        usual, "outside_supported_range",
        "its samples usually hold about {}, and the QC data supports U only from {} to {}. Results outside that are "
        "provisional. Supply a control, duplicates or spikes at the samples' concentration.",
        quantity("c", 2), quantity("supported_from", 3), quantity("supported_to", 3),
    )  # fmt: skip
    unknown = with_settings(support, series, "outside_range", "lod").filter(
        pl.col("lod").fill_null(0) == 0, pl.col("loq").is_null(), outside_range="detection_limit"
    )
    yield finding(
        unknown, "missing_detection_limit",
        "outside_range asks for the detection limit, but there is none, so U is carried down. Set lod or loq.",
    )  # fmt: skip
