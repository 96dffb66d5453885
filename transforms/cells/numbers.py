"""Numbers as people and spreadsheets write them, and censored results."""

from collections.abc import Iterable

import polars as pl

from contracts.errors import Ambiguity
from contracts.language import Message, translatable
from transforms.cells.keys import SPACES
from transforms.cells.text import NOTHING, TYPED, by_distinct, trimmed

BELOW_WORDS = (
    r"n\.?d\.?|bdl|bql|bloq|blq|blod|bld|n\.?q\.?|not detected|non[ -]?detect(?:ed)?|non détectée?|non quantifiée?|"
    r"undetected|traces?|n\.n\.?|nicht nachweisbar|no detectado|non rilevato|niet aantoonbaar"
)
LIMIT_NAMES = r"l\.?o?\.?[dqr]\.?|m?dl|m?rl|[mp]?ql|lloq|uloq|ld[mq]?|lqi|lqs|max|bg|nw?g|lc|rg"
ORDINARY_FLAGS = ["=", "j", "d", "b", "ok", "detected", *NOTHING]

_GROUPS = rf"[{SPACES}'’]"
_EXPONENT = r"(?:e[+-]?\d+)?"
_PLAIN = rf"^[+-]?\d+{_EXPONENT}$"
_FORMS = {
    ".": rf"^[+-]?(?:\d*\.\d+|\d+\.|[1-9]\d{{0,2}}(?:,\d{{3}})+(?:\.\d*)?){_EXPONENT}$",
    ",": rf"^[+-]?(?:\d*,\d+|\d+,|[1-9]\d{{0,2}}(?:\.\d{{3}})+(?:,\d*)?){_EXPONENT}$",
}
"""What can be a number under each decimal mark. `1,234` fits both."""
_BOTH_MARKS = translatable(
    "could be a decimal or thousands, as the file uses both marks. Use one decimal mark throughout"
)


def _dissect(cells: pl.DataFrame) -> pl.DataFrame:
    """Split each cell into qualifier, digits and percent sign, and read the digits under each decimal mark."""
    text, digits = pl.col("text"), pl.col("digits")
    cleaned = trimmed(pl.col("cell")).str.to_lowercase().str.replace_all("[−–‐‑]", "-").str.strip_prefix("'")
    grouped = digits.str.contains(rf"^[+-]?\d{{1,3}}(?:{_GROUPS}\d{{3}})+(?:[.,]\d*)?$")
    is_typed = text.str.contains(TYPED, literal=True)

    def under(mark: str) -> pl.Expr:
        other = "," if mark == "." else "."
        plain = digits.str.replace_all(other, "", literal=True).str.replace(",", ".", literal=True)
        return (
            pl.when(is_typed | digits.str.contains(_PLAIN))
            .then(digits)
            .when(digits.str.contains(_FORMS[mark]))
            .then(plain)
            .cast(pl.Float64, strict=False)
        )

    return (
        cells.with_columns(text=cleaned)
        .with_columns(
            sign=pl.when(text.str.contains(rf"^(?:[<≤]|(?:{BELOW_WORDS})$)"))
            .then(pl.lit("<"))
            .when(text.str.contains("^[>≥]"))
            .then(pl.lit(">")),
            is_percent=text.str.ends_with("%"),
            is_word=text.str.contains(rf"^(?:[<>≤≥]=?\s*(?:{LIMIT_NAMES})|{BELOW_WORDS})$"),
            digits=text.str.replace(rf"^[<>≤≥]=?\s*(?:(?:{LIMIT_NAMES})\s*\(?([\d.,]+)\)?$)?", "${1}")
            .str.strip_suffix("%")
            .str.strip_chars(SPACES + TYPED)
            .str.replace(r"\s*[x×]\s*10\^([+-]?\d+)$", "e${1}"),
        )
        .with_columns(digits=pl.when(grouped).then(digits.str.replace_all(_GROUPS, "")).otherwise(digits))
        .with_columns(point=under("."), comma=under(","))
    )


def _odd_cells(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The plain reading of each cell, and which cells need a closer look."""
    plain = cells.cast(pl.Float64, strict=False)
    if plain.null_count() > cells.null_count():
        plain = cells.str.strip_prefix(TYPED).cast(pl.Float64, strict=False)
    return plain, cells.is_not_null() & ~plain.is_finite().fill_null(False)


def decimal_mark(columns: Iterable[pl.Series], setting: str | None, *, semicolons: bool = False) -> str | None:
    """The decimal mark of a table's numbers, or None when it uses both.

    The numbers themselves settle it where they can, then the setting. Otherwise `1.234` is a decimal,
    unless it stands among whole numbers in a file with semicolons, and `1,234` is refused.
    """
    columns = [cells for cells in columns if cells.null_count() < len(cells)]
    has_comma = any(cells.str.contains(",", literal=True).any() for cells in columns)
    if not columns or not (has_comma or semicolons or setting == ","):
        return "."
    cells = _dissect(pl.concat([c.rename("cell").unique(maintain_order=True) for c in columns]).to_frame())
    point, comma = pl.col("point"), pl.col("comma")
    seen = [
        mark
        for mark, only in ((".", point.is_not_null() & comma.is_null()), (",", comma.is_not_null() & point.is_null()))
        if cells.select(only.any()).item()
    ]
    if seen:
        return seen[0] if len(seen) == 1 else None
    doubtful = cells.filter(point != comma)["cell"]
    if setting or doubtful.is_empty():
        return setting or "."
    commas = doubtful.filter(doubtful.str.contains(",", literal=True))
    if commas.is_empty() and not (semicolons and cells["digits"].str.contains(r"^\d{3}$").any()):
        return "."
    cause = Message('"{}" could be a decimal or a number of thousands', (doubtful if commas.is_empty() else commas)[0])
    advice = Message('Set decimal_mark = "," or "." in incerta.toml')
    raise Ambiguity(
        Message("{}, and no other number in the file settles it. {}", cause, advice), "decimal_mark", cause, (".", ",")
    )


def parse_numbers(cells: pl.Series, mark: str | None) -> pl.DataFrame:
    """Columns `number`, `sign` (`<` or `>` when censored), `is_percent` and `problem`, one row a cell."""
    plain, odd = _odd_cells(cells)
    if mark != ".":
        odd = odd | cells.str.contains(".", literal=True).fill_null(False)
    parsed = pl.DataFrame({"number": plain}).with_columns(
        sign=pl.lit(None, pl.String), is_percent=pl.lit(False), problem=pl.lit(None, pl.String)
    )
    if not odd.any():
        return parsed
    places = odd.arg_true()
    closer = by_distinct(cells.gather(places), lambda distinct: _interpret(_dissect(distinct), mark))
    return pl.DataFrame([column.clone().scatter(places, closer[column.name]) for column in parsed])


def _interpret(cells: pl.DataFrame, mark: str | None) -> pl.DataFrame:
    point, comma, number = pl.col("point"), pl.col("comma"), pl.col("number")
    doubtful = (point != comma).fill_null(False)
    settled = {".": point, ",": comma, None: pl.lit(None)}[mark]
    is_blank = pl.col("text").is_null() | pl.col("text").is_in(NOTHING)
    return cells.with_columns(
        number=pl.when(doubtful).then(settled).otherwise(pl.coalesce(point, comma)),
        is_percent=pl.col("is_percent").fill_null(False),
    ).with_columns(
        problem=pl.when(number.is_not_null() | is_blank | pl.col("is_word"))
        .then(None)
        .when(doubtful)
        .then(pl.lit(_BOTH_MARKS))
        .when(pl.col("text").str.starts_with("#"))
        .then(pl.lit(translatable("is a spreadsheet error. Correct the formula")))
        .otherwise(pl.lit(translatable("is not a number. Correct it, or write a censored result like <0.05")))
    )


def flag_sign(flag: pl.Expr) -> pl.Expr:
    """`<` or `>` for a qualifier that marks a censored result. Others, such as `=` and `J`, mark ordinary ones."""
    word = trimmed(flag).str.to_lowercase()
    below = word.str.contains(rf"^(?:[<≤]|(?:{BELOW_WORDS}|uj|lt)$|u(?:$|[ ,;*])|[a-z]+[ ,;]+u$)")
    above = word.str.contains("^(?:[>≥]|gt$)")
    return pl.when(below).then(pl.lit("<")).when(above).then(pl.lit(">"))
