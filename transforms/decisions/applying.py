"""Applying acknowledgements and approvals to tonight's tables. Excluded and kept results are handled earlier."""

import polars as pl

from transforms.decisions.acknowledgements import acknowledged, without_acknowledged_doubts
from transforms.decisions.approved import with_approvals
from transforms.decisions.register import Register
from transforms.review.finding import assemble


def as_decided(
    tables: dict[str, pl.DataFrame],
    findings: pl.DataFrame,
    series: pl.DataFrame,
    register: Register,
    approved: pl.DataFrame,
) -> dict[str, pl.DataFrame]:
    """The tables without acknowledged doubts, and with the approved U.

    `findings` are those of these series, before `assemble`. `approved` is the table `approved_curves`.
    """
    if codes := {one["code"] for one in register.in_force("acknowledge")}:
        asked = assemble([findings.filter(pl.col("code").is_in(codes))], series)
        tables = tables | without_acknowledged_doubts(tables, asked.with_columns(acknowledged(asked, series, register)))
    return tables | with_approvals(tables, approved, series)
