"""The values of a message, as expressions, each with what a language needs to show it.

A plain column needs nothing from here: text is the user's and is never touched, and integers and dates are shown as
they are. What these functions return can be chosen with `when` or `coalesce`, kept in a column and grouped, but not
joined to text: nest it in a `phrase`. Like `pl.format`, each is null where a part of it is.
"""

import json

import polars as pl

from contracts.language import ENGLISH, Language, wording_of
from contracts.language.messages import split_template

TYPED = pl.Struct({"json": pl.String})
SERIES_UNIT = '"unit":null'
"""The placeholder for the unit in a quantity's JSON. `assemble` replaces it by the unit of the finding's series."""
_V_AS_JSON = pl.struct("v").struct.json_encode().str.strip_prefix('{"v":').str.strip_suffix("}").replace("null", None)

Value = pl.Expr | str
"""An expression, or the name of a column."""


def number(column: Value, digits: int = 4) -> pl.Expr:
    """A number, shown to `digits` significant digits."""
    return _number(column, digits, pl.lit(""))


def quantity(column: Value, digits: int = 4) -> pl.Expr:
    """A number in the series' unit."""
    return _number(column, digits, pl.lit(f",{SERIES_UNIT}"))


def percent(column: Value, digits: int = 2) -> pl.Expr:
    return _number(column, digits, pl.lit(',"unit":"%"'))


def word(text: Value) -> pl.Expr:
    """One of Incerta's own words or codes. Mark those of a table with `translatable`."""
    return from_json('{"word":' + as_json(text) + "}")


def phrase(template: str, *values: Value) -> pl.Expr:
    """A template within a template."""
    return from_json(wording(template, *values))


def verbatim(column: Value) -> pl.Expr:
    """A plain column as a typed value, so that `when` or `coalesce` can choose between it and other typed values."""
    return from_json(as_json(column))


def listed(words: pl.Expr, most: int = 3) -> pl.Expr:
    """The first few of a group's values."""
    items = as_json(words).drop_nulls()
    more = pl.when(items.len() > most).then(pl.lit(',"…"]')).otherwise(pl.lit("]"))
    return from_json("[" + items.head(most).str.join(",") + more)


def message_value(message: str) -> pl.Expr:
    """A `Message` that is the same for every row."""
    return from_json(pl.lit(wording_of(message)))


def wording(template: str, *values: Value) -> pl.Expr:
    """A phrase as JSON, to keep in a column of text. `stored` turns it back into a value."""
    return phrase_json(template, [as_json(value) for value in values])


def stored(column: Value) -> pl.Expr:
    """The value of a column that `wording` filled. A plain text in it stays as it is."""
    text = _expression(column).cast(pl.String)
    return from_json(pl.when(text.str.starts_with('{"text":')).then(text).otherwise(wording("{}", text)))


def in_english(value: Value) -> pl.Expr:
    return as_json(value).map_batches(worded, pl.String, is_elementwise=True)


def from_json(column: Value) -> pl.Expr:
    """A value from its stored form. A null stays null.

    The text is named only once, or the work would double with each phrase that is nested in another.
    """
    return _expression(column).cast(pl.String).str.extract_groups("(?s)(?P<json>.*)")


def as_json(value: Value) -> pl.Expr:
    """The stored form of any value."""
    return _expression(value).map_batches(_encoded, pl.String, is_elementwise=True)


def phrase_json(template: str, values: list[pl.Expr]) -> pl.Expr:
    if len(split_template(template)[1]) != len(values):
        raise ValueError(f"{len(values)} values do not fill the template {template!r}")
    start = pl.lit(f'{{"text":{json.dumps(template, ensure_ascii=False)},"values":[')
    return pl.concat_str(start, pl.concat_str(values, separator=",") if values else pl.lit(""), pl.lit("]}"))


def worded(wordings: pl.Series, words: Language = ENGLISH) -> pl.Series:
    """Turn stored messages into text in a language. Each distinct message is worded only once."""
    distinct = wordings.drop_nulls().unique()
    texts = pl.Series([words.worded(one) for one in distinct.to_list()], dtype=pl.String)
    return wordings.replace(distinct, texts)


def _expression(value: Value) -> pl.Expr:
    return pl.col(value) if isinstance(value, str) else value


def _number(column: Value, digits: int, unit: pl.Expr) -> pl.Expr:
    rounded = _expression(column).cast(pl.Float64).round_sig_figs(digits)
    finite = pl.when(rounded.is_finite()).then(rounded).cast(pl.String)
    return from_json(pl.concat_str(pl.lit('{"number":'), finite, pl.lit(f',"digits":{digits}'), unit, pl.lit("}")))


def _encoded(values: pl.Series) -> pl.Series:
    if values.dtype == TYPED:
        return values.struct.unnest().to_series()
    if not values.dtype.is_numeric():
        values = values.cast(pl.String)
    if values.null_count() == len(values):
        return values.cast(pl.String)
    return values.to_frame("v").select(_V_AS_JSON).to_series()
