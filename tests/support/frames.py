"""The statistics from rows in memory, with no lab folder."""

from datetime import date

import polars as pl

from transforms.from_frames import estimate_frames
from transforms.reporting.curve import Curve

TODAY = date(2030, 1, 1)


def rms(values):
    values = list(values)
    return (sum(x * x for x in values) / len(values)) ** 0.5


def spread(mean, sd, n):
    """n values, alternately above and below, with exactly this mean and SD. n is even."""
    return [mean + sign * sd * ((n - 1) / n) ** 0.5 for sign in (1, -1) * (n // 2)]


class Figures:
    """Several series at once. `series` maps an analyte to its rows by kind, and to its `settings` as TOML."""

    def __init__(self, series, defaults=""):
        rows, blocks = {}, []
        for analyte, data in series.items():
            for kind, own in data.items():
                if kind == "settings":
                    blocks.append(f'[[series]]\nanalyte = "{analyte}"\n{own}\n')
                else:
                    rows.setdefault(kind, []).extend(row | {"analyte": row.get("as_name", analyte)} for row in own)
        frames = {
            kind: pl.DataFrame(
                [{name: str(cell) for name, cell in row.items() if name != "as_name"} for row in own],
                infer_schema_length=None,
            )
            for kind, own in rows.items()
        }
        settings = f"[defaults]\nstale_after_days = 100000\n{defaults}\n{''.join(blocks)}"
        self.tables = estimate_frames(TODAY, settings, **frames)

    def rows(self, table, analyte, **where):
        return self.tables[table].filter(analyte=analyte, **where).to_dicts()

    def row(self, table, analyte, **where):
        (row,) = self.rows(table, analyte, **where)
        return row

    def level(self, analyte, **where):
        return self.row("uncertainty", analyte, **where)

    def precision(self, analyte, source="control", **where):
        return self.row("precision", analyte, source=source, is_selected=True, **where)

    def doubts(self, analyte):
        """Those of any of its levels."""
        return {
            code for row in self.rows("uncertainty", analyte) if row["doubts"] for code in row["doubts"].split(", ")
        }

    def at(self, analyte, concentration):
        curve = Curve(self.rows("uncertainty_curves", analyte))
        return curve.piece(concentration) | {"expanded_u": curve.expanded_u(concentration)}

    def codes(self, analyte):
        return {row["code"] for row in self.rows("findings", analyte)}

    def message(self, analyte, code):
        return "\n".join(row["message"] for row in self.rows("findings", analyte, code=code))

    def unused(self, kind, analyte):
        return [row["unused_reason"] for row in self.rows(kind, analyte, is_used=False)]
