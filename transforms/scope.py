"""Which series a nightly run must work out again, and how their results are merged with the unchanged ones.

A series' results depend on its own rows, settings, budgets, doubts, approvals and decisions. Its fingerprint is a hash
of all these. They also depend on the date, and on series of nearly its name, whose evidence on bias may belong to it.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from contracts.published.fields import SERIES_KEY
from transforms.budget.evaluation import BudgetFile
from transforms.doubts.near_names import near_series
from transforms.frames import stretches_of
from transforms.qc_data.series import BUDGET_KIND, Catalogue
from transforms.series_keys import with_published_key

STATES = pl.Schema(
    dict.fromkeys(("series_key", *SERIES_KEY), pl.String)
    | {"fingerprint": pl.UInt64, "holds_from": pl.Date, "holds_until": pl.Date}
)
"""One row a series as it was last worked out, with the days on which its results are valid if nothing changes."""


@dataclass
class Scope:
    series: pl.DataFrame
    """All the lab's series, with `fingerprint`, and `is_due` for those that must be worked out again."""
    kept: pl.DataFrame
    """The states of the series whose last results are still valid."""

    @cached_property
    def _by_published_key(self) -> pl.DataFrame:
        return with_published_key(self.series.select("series_key", "series_id", "is_due"))

    def published_keys_kept(self) -> list[str]:
        """The published `series_key` of each series that was not worked out again."""
        return self._by_published_key.remove("is_due")["series_key"].to_list()

    def published_keys_due(self) -> list[str]:
        return self._by_published_key.filter("is_due")["series_key"].to_list()

    def with_kept(self, new: pl.DataFrame, old: pl.DataFrame | None) -> pl.DataFrame:
        """The new rows, and the old rows of the series that were not worked out again. Both have a `series_key`."""
        if old is None or self.kept.is_empty():
            return new
        return pl.concat([old.join(self.kept, on="series_key", how="semi", maintain_order="left"), new])

    def merged(self, new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
        """A published table: the new rows, and the old rows of the kept series, in the order of the series.

        In both frames a series' rows follow one another, so they are moved as one block.
        """
        if new.is_empty() and old.is_empty():
            return new
        end = pl.col("len").cum_sum()
        blocks = (
            pl.concat(rows["series_key"].rle().struct.unnest().lazy() for rows in (old, new))
            .select(series_key="value", start=end - pl.col("len"), end=end)
            .join(self._by_published_key.lazy(), on="series_key")
            .remove(pl.col("is_due") & (pl.col("start") < old.height))
            .sort("series_id", "start")
        )
        return stretches_of(pl.concat([old, new]), blocks.collect())


def fingerprints(
    catalogue: Catalogue, census: pl.DataFrame, doubts: pl.DataFrame, budgets: dict[str, str], shared: str
) -> pl.Series:
    """A hash for each series of all that its results depend on. `shared` holds what all series depend on."""
    own = pl.struct(pl.exclude("series_id")).struct.json_encode() + pl.lit(shared)
    is_budget = pl.col("kind") == BUDGET_KIND
    stored = catalogue.labels.remove(is_budget)
    texts = pl.DataFrame(list(budgets.items()), {"file": pl.String, "text": pl.String}, orient="row")
    texts = texts.with_columns(label_id=pl.int_range(pl.len(), dtype=pl.Int32))
    parts = (
        catalogue.series.select("series_id", own.alias("settings")),
        stored.join(census.select("kind", "label_id", "n_rows", "rows_key"), on=["kind", "label_id"]),
        catalogue.labels.filter(is_budget).join(texts, on="label_id").drop("label_id"),
        stored.select("series_id", "label_id").unique().join(doubts, on="label_id"),
    )
    hashed = pl.concat(part.select("series_id", key=part.drop("series_id").hash_rows()) for part in parts)
    return hashed.group_by("series_id").agg(pl.col("key").sum()).sort("series_id")["key"]


def find_scope(series: pl.DataFrame, states: pl.DataFrame, today: date) -> Scope:
    """Compare each series' `fingerprint` with its last state. A series of nearly a changed one's name is due too."""
    current = states.filter(pl.lit(today).is_between("holds_from", "holds_until"))
    unchanged = series.join(current, on=["series_key", "fingerprint"], how="semi")
    changed = pl.concat(
        frame.join(unchanged, on="series_key", how="anti").select(SERIES_KEY) for frame in (series, states)
    ).unique()
    while changed.height and unchanged.height:
        near = near_series(_named(changed.with_row_index("series_id")), _named(unchanged))["home"]
        is_near = pl.col("series_id").is_in(near.implode())
        changed, unchanged = unchanged.filter(is_near).select(SERIES_KEY), unchanged.remove(is_near)
    is_kept = pl.col("series_key").is_in(unchanged["series_key"].implode())
    return Scope(series.with_columns(is_due=~is_kept), states.filter(is_kept))


def with_neighbours(series: pl.DataFrame, key: str) -> pl.Series:
    """True for the series with this key, and for those of nearly its name, as evidence may belong to either."""
    is_it = pl.col("series_key") == key
    near = near_series(_named(series.filter(is_it)), _named(series.remove(is_it)))["home"]
    return series.select(is_it | pl.col("series_id").is_in(near.implode())).to_series()


def _named(series: pl.DataFrame) -> list[dict[str, object]]:
    return series.select("series_id", *SERIES_KEY, unit=pl.lit(""), title=pl.lit("")).to_dicts()


def narrowed(catalogue: Catalogue, budgets: list[BudgetFile], is_due: pl.Series) -> tuple[Catalogue, list[BudgetFile]]:
    """The catalogue and the budgets of these series alone. Ids are positions, so series and budgets are renumbered.

    A budget that names no series stays.
    """
    if is_due.all():
        return catalogue, budgets
    series = catalogue.series.filter(is_due)
    new_ids = {old: new for new, old in enumerate(series["series_id"])}
    is_budget, is_own = pl.col("kind") == BUDGET_KIND, pl.col("series_id").is_in(list(new_ids))
    others = set(catalogue.labels.filter(is_budget, ~is_own)["label_id"])
    numbers = {old: new for new, old in enumerate(sorted(set(range(len(budgets))) - others))}
    labels = catalogue.labels.filter(is_own).with_columns(
        pl.col("series_id").replace(new_ids),
        label_id=pl.when(is_budget).then(pl.col("label_id").replace(numbers)).otherwise("label_id"),
    )
    series = series.with_columns(series_id=pl.int_range(pl.len(), dtype=pl.Int32))
    return Catalogue(series, labels, catalogue.unmatched), [budgets[number] for number in numbers]
