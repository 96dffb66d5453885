"""The newest part of history, which is all that a run needs. Runs hand it on, so that the rest is never read."""

from dataclasses import dataclass

import polars as pl

from transforms.monitoring.charts import RECENT_RUNS
from transforms.monitoring.history import PLACE
from transforms.monitoring.jumps import IS_SHARP, find_jumps
from warehouse.database import Connection, select
from warehouse.store import past_figures
from warehouse.store.runs import NightlyRun

_IS_NEWEST = pl.col("run_id") == pl.col("run_id").max().over(PLACE)
_IS_RECENT = pl.col("valid_from") >= pl.col("valid_from").top_k(RECENT_RUNS).min().over("series_key")


@dataclass
class Recent:
    figures: pl.DataFrame
    """Rows of `figure_history`: the current figures, and the earlier ones that the report shows."""
    pieces: pl.DataFrame
    """Rows of `curve_history`: each series' newest curve."""

    @classmethod
    def read(cls, store: Connection, current: pl.DataFrame, pieces: pl.DataFrame) -> "Recent":
        """Read it from the store, when the last run handed none on. `current` and `pieces` are the figures in force."""
        shown = past_figures.newest_rows(store, RECENT_RUNS)
        older = current.join(shown, on=[*PLACE, "run_id"], how="anti")
        return cls(pl.concat([older, shown]), pieces)

    def current(self) -> pl.DataFrame:
        return self.figures.filter(_IS_NEWEST)

    def advance(self, store: Connection, run_id: int) -> dict[str, pl.DataFrame]:
        """Add what this run has recorded. Returns its `changes`, and the rows of history that were or are now in
        force.
        """
        figures, pieces = (
            select(store, f"FROM {table} WHERE run_id = ?", [run_id]) for table in ("figure_history", "curve_history")
        )
        news = past_figures.as_published(store, run_id, pl.concat([self.current(), figures]))
        news["changes"] = news["changes"].filter(run_id=run_id)
        stands = _IS_NEWEST & (pl.col("status") != "withdrawn")
        is_changed = pl.col("series_key").is_in(figures["series_key"].unique().implode())
        changed = pl.concat([self.figures.filter(is_changed), figures]).filter(_IS_RECENT | stands)
        self.figures = pl.concat([self.figures.remove(is_changed), changed])
        self.pieces = pl.concat([self.pieces.join(pieces, on="series_key", how="anti"), pieces])
        return news

    def jumps(self, store: Connection, run: NightlyRun, series: pl.DataFrame) -> pl.DataFrame:
        """The sharp changes in the U of these series, up to and with this run."""
        query = "SELECT run_id, today, as_of FROM runs WHERE run_id = ? OR run_id IN (SELECT run_id FROM publications)"
        moved = self.figures.filter(IS_SHARP).join(series, on="series_key", how="semi")
        own = self.figures.join(moved, on="series_key", how="semi").filter(_IS_RECENT)
        return find_jumps(own, select(store, query, [run.run_id]), run.as_of or run.today)

    def shown(self, store: Connection, run_id: int, series: pl.DataFrame) -> dict[str, pl.DataFrame]:
        """The report's part of the two published tables, for these series."""
        own = self.figures.join(series, on="series_key", how="semi")
        return past_figures.as_published(store, run_id, own.filter(_IS_RECENT))
