"""Tonight's evidence against what was approved, and decisions that need another look."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from contracts.language import Message, Word
from transforms.cells.keys import title
from transforms.decisions.register import Register, details
from transforms.review.finding import finding, percent, place, plain_findings, quantity, word

MARGIN_WITHOUT_INTERVAL = 1.1
"""A U without a confidence interval counts as above the approved U when it is over this many times as large."""
FAR_BELOW = 0.5
_APPROVALS = pl.Schema({"series_key": pl.String, "approval_id": pl.Int64, "review_by": pl.Date, "its_unit": pl.String})


def review_approvals(
    uncertainty: pl.DataFrame, approved: pl.DataFrame, series: pl.DataFrame, register: Register, today: date
) -> Iterator[pl.DataFrame]:
    """Findings about the approvals in force. `uncertainty` must have the approved U at each level."""
    in_force = [
        (key, one["approval_id"], one["review_by"], one["unit"]) for key, one in register.approvals_in_force.items()
    ]
    own = pl.DataFrame(in_force, _APPROVALS, orient="row").join(
        series.select("series_key", "series_id"), on="series_key"
    )
    if own.is_empty():
        return
    yield from _against_the_evidence(uncertainty.drop_nulls("approval_id"))
    yield finding(
        own.filter(pl.col("review_by") <= today), "review_due",
        "approval {} was to be reviewed by {}. It still holds. Compare it with tonight's figure (incerta review), and "
        "approve again.", pl.col("approval_id").cast(pl.String), "review_by",
    )  # fmt: skip
    unusable = approved.group_by("approval_id").agg(pl.col("intercept").count()).filter(intercept=0)
    yield finding(
        own.join(unusable, on="approval_id", how="semi"), "approval_unusable",
        'approval {} is in "{}", which cannot be converted to the unit that the series has now, so no U is stated. Put '
        "the unit back, or approve again.", pl.col("approval_id").cast(pl.String), "its_unit",
    )  # fmt: skip
    yield finding(
        own.join(uncertainty.remove(status="incomplete"), on="series_id", how="anti"), "approved_without_evidence",
        "approval {} still holds, but tonight's data gives no U to check it by. Supply what is missing, or retire the "
        "series.", pl.col("approval_id").cast(pl.String),
    )  # fmt: skip


def _against_the_evidence(levels: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Findings where tonight's U is significantly above the approved U, or far below it.

    The U of a lookup is compared, with the relative confidence interval of its level's U.
    """

    def over(name: str, other: str) -> pl.Expr:
        return pl.coalesce(pl.col(name) / pl.col(other), pl.col(f"{name}_pct") / pl.col(f"{other}_pct"))

    def shown(name: str) -> pl.Expr:
        in_percent = pl.when(pl.col("basis") != "absolute").then(percent(f"{name}_pct", 3))
        return pl.coalesce(in_percent, quantity(name, 3))

    times = over("curve_u", "approved_u")
    levels = levels.with_columns(
        at_least=times * over("expanded_u_low", "expanded_u").fill_null(1 / MARGIN_WITHOUT_INTERVAL),
        at_most=times * over("expanded_u_high", "expanded_u").fill_null(1),
        times=times,
    ).drop_nulls("times")
    worst = levels.sort("at_least").unique("series_id", keep="last")
    values = (shown("curve_u"), place(), shown("approved_u"), pl.col("approval_id").cast(pl.String))
    yield finding(
        worst.filter(pl.col("at_least") > 1), "above_approved",
        "the evidence gives U = {} at {}, significantly above the approved {} (approval {}). Test reports may "
        "understate it. Find the cause, or approve the larger figure.", *values,
    )  # fmt: skip
    is_far_below = ((pl.col("times") < FAR_BELOW) & (pl.col("at_most") < 1)).all().over("series_id")
    yield finding(
        levels.filter(is_far_below).sort("times").unique("series_id", keep="last"), "below_approved",
        "the evidence gives U = {} at {}, under half of the approved {} (approval {}). If that lasts, a smaller U can "
        "be approved. If the margin is meant, acknowledge this.", *values,
    )  # fmt: skip


def review_decisions(outdated: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Findings for decisions whose result has been corrected or is gone. `outdated` is the frame from `decide_rows`."""
    number = pl.col("decision_id").cast(pl.String)
    subject = pl.format("decision {}", "decision_id")
    yield finding(
        outdated.filter(state="corrected", action="exclude"), "decision_outdated",
        "the result of {} that decision {} excludes was {}, and has been corrected to {}. It is still excluded. If it "
        "should count now, undo the decision; if not, exclude it again.", "day", number, "was", "now", subject=subject,
    )  # fmt: skip
    yield finding(
        outdated.filter(state="corrected", action="keep"), "decision_outdated",
        "the result of {} that decision {} keeps was {}, and has been corrected to {}. The new value is treated like "
        "any other. Keep it again, or undo the decision.", "day", number, "was", "now", subject=subject,
    )  # fmt: skip
    yield finding(
        outdated.filter(state="gone"), "decision_outdated",
        "the result of {} ({}) that decision {} is about ({}) is no longer found. If it now appears under another "
        "name, date or value, decide on it again. Then undo this decision.",
        "day", "was", number, word("action"), subject=subject,
    )  # fmt: skip


def review_absent_series(series: pl.DataFrame, register: Register, sizes: dict[str, int]) -> pl.DataFrame:
    """Findings for approvals and decisions whose series has no data, and for retired series that have new rows.

    `sizes` counts the stored rows of each retired series.
    """
    if not (register.approvals or register.decisions):
        return plain_findings([])
    known, found = {*series["series_key"], *register.retired}, []
    for key, one in register.approvals_in_force.items():
        if key not in known:
            name = title(**register.names_of(one))
            message = Message(
                "{} has no data any more, but approval {} still holds. If the series has another name now, set an "
                "alias or approve it there. Then retire it.", name, str(one["approval_id"]),
            )  # fmt: skip
            found.append(("approved_without_evidence", name, message))
    for one in register.in_force("exclude", "keep"):
        if register.key_of(one) not in known:
            message = Message(
                "{} has no data any more, so decision {} ({}) has no effect. If its result now appears in another "
                "series, decide on it again there. Then undo this decision.",
                title(**register.names_of(one)), str(one["decision_id"]), Word(one["action"]),
            )  # fmt: skip
            found.append(("decision_outdated", f"decision {one['decision_id']}", message))
    for key, one in register.retired.items():
        if (more := sizes.get(str(key), 0) - details(one)["n_rows"]) > 0:
            name = title(**register.names_of(one))
            message = Message(
                "{} was retired on {}, and has had new rows since: {}. They are stored, and not used. To bring the "
                "series back, undo decision {}.", name, one["decided_on"], more, str(one["decision_id"]),
            )  # fmt: skip
            found.append(("retired_series_has_data", name, message))
    return plain_findings(found)
