"""U at a concentration is written once in Python, once in SQL and once in JavaScript. They agree."""

import re

import duckdb
import polars as pl
import pytest
from pytest import approx

from tests.support.browser import chromium
from tests.support.labs import ROOT
from transforms.curve.formula import TERMS
from transforms.curve.reading import curve_value
from transforms.reporting.curve import value_on
from warehouse import sql

CASES = [
    ((0.4, 0, 1, 1, 1), -3, 0.4),  # a constant, which also holds under zero
    ((0.2, 0.1, 1, 1, 1), 8, 1),  # 0.2 + 0.1 × 8
    ((9, 0.01, 1, 2, 0.5), 40, 5),  # √(3² + (0.1 × 40)²)
    ((0, 1.5, 2, 0.5, 1), 32, 6),  # 1.5 × √(32/2)
    ((0, 2e-9, 1e-8, -1, 1), 4e-8, 5e-10),  # 2e-9 / 4
]
PIECES = [dict(zip(TERMS, map(float, terms), strict=True)) | {"c": float(c)} for terms, c, _ in CASES]


def in_python():
    return [value_on(piece, piece["c"]) for piece in PIECES]


def in_polars():
    return pl.DataFrame(PIECES).select(curve_value(pl.col("c"))).to_series().to_list()


def in_sql():
    with duckdb.connect() as database:
        database.register("pieces", pl.DataFrame(PIECES))
        formula = sql.script("u_on_piece").splitlines()[-1].format(c="c")
        return [u for (u,) in database.execute(f"SELECT {formula} FROM pieces").fetchall()]


def in_javascript():
    with chromium() as browser:
        page = browser.new_page()
        page.add_script_tag(path=ROOT / "warehouse" / "report" / "assets" / "curves.js")
        return page.evaluate("(pieces) => pieces.map((piece) => uOnPiece(piece, piece.c))", PIECES)


@pytest.mark.parametrize("language", [in_python, in_polars, in_sql, in_javascript])
def test_each_gives_the_figure_worked_out_by_hand(language):
    assert language() == approx([u for _, _, u in CASES], rel=1e-12, abs=0)


def test_no_other_file_spells_it_out():
    folders = ("contracts", "transforms", "sql", "warehouse", "flows", "incerta")
    sources = [path for name in folders for path in (ROOT / name).rglob("*") if path.suffix in (".py", ".sql", ".js")]
    raising = r"(\*\*|pow(er)?\()[^\n\"`]*outer_power"
    found = [path.name for path in sources if re.search(raising, path.read_text("utf-8"))]
    assert sorted(found) == ["curves.js", "formula.py", "u_on_piece.sql"]
