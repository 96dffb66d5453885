"""From findings to the few things that a person must do. The report, the console and the notices all list these."""

from dataclasses import dataclass

import polars as pl

from contracts.findings import BLOCKING, CODES, SEVERITIES, URGENT
from contracts.published.fields import SERIES_KEY

FIRST_SCREEN = 10
"""How many items are shown before a person asks for more."""

_EVENTS = ("control_out_of_limits", "failed_pt")
"""The subject of these findings is their cause: a day of analysis, or a PT round."""
_CONSEQUENCES = ("jump_in_u", "one_row_decides")
"""On a series that has one of `_EVENTS`, these findings are listed under that event, as its likely effects."""
_NEVER_BEHIND = (*URGENT, "approved_without_evidence", "approval_unusable", "review_due")
"""These findings are shown even while their series has no U."""

_CODE = pl.col("code")
_ITEM = ["is_acknowledged", "item_code", "item_subject"]


@dataclass(frozen=True)
class Item:
    """One cause, however many series it touches."""

    code: str
    subject: str | None
    """The day of a bad analytical run, or the name of a failed PT round. Empty for an item that covers several."""
    is_new: bool
    """Whether any of its findings is new."""
    is_acknowledged: bool
    findings: pl.DataFrame
    """The findings with its code, new ones first, and then their consequences. The first says what to do."""

    @property
    def severity(self) -> str:
        return CODES[self.code].severity

    @property
    def is_urgent(self) -> bool:
        return self.code in URGENT

    @property
    def n_series(self) -> int:
        return self.findings.drop_nulls("analyte").n_unique(SERIES_KEY)


def agenda(findings: pl.DataFrame, uncertainty: pl.DataFrame) -> list[Item]:
    """The items, from the two published tables: urgent ones, then new ones, the rest, and last the acknowledged.

    A finding keeps any columns that the caller has added. Notes for the record (`info`) make no item.
    """
    serious = _without_those_behind(findings.filter(pl.col("severity") != SEVERITIES[-1]), uncertainty)
    rows = _with_few_days(_with_causes(serious)).sort(
        pl.col("item_code") != _CODE, ~pl.col("is_new"), maintain_order=True
    )
    items = [
        Item(code, subject, bool(own["is_new"].any()), is_acknowledged, own.select(findings.columns))
        for (is_acknowledged, code, subject), own in rows.partition_by(_ITEM, as_dict=True).items()
    ]
    items.sort(key=lambda item: item.subject or "", reverse=True)
    return sorted(items, key=_rank)


def _rank(item: Item) -> tuple[int, ...]:
    by_kind = SEVERITIES.index(item.severity), list(CODES).index(item.code)
    return item.is_acknowledged, not item.is_urgent, not item.is_new, *by_kind


def _without_those_behind(findings: pl.DataFrame, uncertainty: pl.DataFrame) -> pl.DataFrame:
    """For a series with no U at any level, keep only the first finding that says why, and `_NEVER_BEHIND`.

    Its other findings are shown once it has a U.
    """
    without_u = uncertainty.group_by(SERIES_KEY).agg(has_no_u=(pl.col("status") == "incomplete").all())
    numbered = findings.with_row_index("place")
    blockers = (
        numbered.filter(_CODE.is_in(BLOCKING))
        .join(without_u.filter("has_no_u"), on=SERIES_KEY, how="semi")
        .sort(_CODE.cast(pl.Enum(BLOCKING)), "place")
        .unique(SERIES_KEY, keep="first")
        .select(*SERIES_KEY, blocker="place")
    )
    is_shown = pl.col("blocker").is_null() | (pl.col("place") == pl.col("blocker")) | _CODE.is_in(_NEVER_BEHIND)
    return numbered.join(blockers, on=SERIES_KEY, how="left", maintain_order="left").filter(is_shown)


def _with_causes(findings: pl.DataFrame) -> pl.DataFrame:
    """Add `item_code` and `item_subject`. A consequence joins its event, unless only one of them is acknowledged."""
    own = [*SERIES_KEY, "is_acknowledged"]
    events = (
        findings.filter(_CODE.is_in(_EVENTS))
        .unique(own, keep="first", maintain_order=True)
        .select(*own, event="code", event_subject="subject")
    )
    follows = _CODE.is_in(_CONSEQUENCES) & pl.col("event").is_not_null()
    return findings.join(events, on=own, how="left", maintain_order="left").with_columns(
        item_code=pl.when(follows).then("event").otherwise(_CODE),
        item_subject=pl.when(follows).then("event_subject").when(_CODE.is_in(_EVENTS)).then("subject"),
    )


def _with_few_days(findings: pl.DataFrame) -> pl.DataFrame:
    """Merge the days with a control out of limits into one item, but for the newest day and the worst.

    In a large lab some control is out on most days.
    """
    day, kind = pl.col("item_subject"), ["is_acknowledged", "item_code"]
    n_series, is_other = pl.col("n_series"), pl.col("is_other")
    is_apart = (day == day.max()) | (day == day.sort_by(n_series, day).last())
    is_merged = (
        (pl.col("item_code") == "control_out_of_limits") & is_other & (day.filter(is_other).n_unique() > 1).over(kind)
    )
    return (
        findings.with_columns(n_series=(pl.col("item_code") == _CODE).sum().over(_ITEM))
        .with_columns(is_other=~is_apart.over(kind))
        .with_columns(item_subject=pl.when(~is_merged).then(day))
    )
