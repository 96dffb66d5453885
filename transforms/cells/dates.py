"""Dates and times. The order of day and month is decided for a whole column, never row by row."""

from datetime import datetime

import polars as pl

from contracts.errors import Ambiguity
from contracts.language import Message
from contracts.settings.reading import Dialect
from transforms.cells.text import TYPED, by_distinct, trimmed

MONTHS = (
    "january jan janvier janv januar enero ene gennaio gen januari",
    "february feb fevrier fevr fev februar febrero febbraio februari",
    "march mar mars marz mrz marzo maart mrt",
    "april apr avril avr abril abr aprile",
    "may mai mayo maggio mag mei",
    "june jun juin juni junio giugno giu",
    "july jul juillet juil juli julio luglio lug",
    "august aug aout aou agosto ago augustus",
    "september sep sept septembre septiembre settembre set",
    "october oct octobre oktober okt octubre ottobre ott",
    "november nov novembre noviembre",
    "december dec decembre dezember dez diciembre dicembre dic",
)
YEAR_FIRST_IS_CLOSER = 2
"""Dates such as 25-03-14 are taken to end in their year, unless they lie this many times closer together otherwise."""
_MONTH_NUMBERS = {word: number for number, words in enumerate(MONTHS, 1) for word in words.split()}
_WEEKDAY = (
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche)\b[.,]?\s*"
)
_CLOCK = (
    r"(?:(?:t|,?\s+(?:a\s+|at\s+)?)"
    r"(?P<hour>\d{1,2})\s?[:h]\s?(?P<minute>\d{2})(?::(?P<second>\d{2})(?P<fraction>[.,]\d+)?)?"
    r"\s*(?P<half>[ap])?(?:\.?m\.?)?\s*(?P<zone>z|utc|gmt)?(?P<offset>[+-]\d{2}(?::?\d{2})?)?)?"
)
_FORM = rf"^(?P<a>\d{{1,4}}|[a-z]+)\.?[-/. ]\s*(?P<b>\d{{1,2}}|[a-z]+)[.,]?[-/., ]\s*(?P<c>\d{{1,4}}){_CLOCK}$"
_EXCEL_EPOCH = datetime(1899, 12, 30)
YEARS = (1950, 2200)
SERIALS = (18_264, 109_575)
"""The same years as Excel serials."""
NOT_A_DATE = Message("is not a date between {} and {}. Write it like 2025-03-14 or 2025-03-14 09:30", *YEARS)


def _dissect(cells: pl.DataFrame) -> pl.DataFrame:
    """Each cell's date under each order, and its time of day."""
    text = (
        trimmed(pl.col("cell"))
        .str.strip_prefix(TYPED)
        .str.normalize("NFKD")
        .str.replace_all(r"\p{M}", "")
        .str.to_lowercase()
        .str.replace(_WEEKDAY, "")
        .str.replace(r"(utc|gmt)([+-])(\d)$", "${1}${2}0${3}")
        .str.replace(r"(\d)(?:st|nd|rd|th|er)\b", "${1}")
        .str.replace(r"^((?:19|20)\d\d)(\d\d)(\d\d)($|[t ])", "${1}-${2}-${3}${4}")
        .str.replace(r"^(\d{1,2})([a-z]{3,})(\d{2,4})\b", "${1} ${2} ${3}")
    )
    a, b, c = pl.col("a"), pl.col("b"), pl.col("c")

    def whole(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    def day(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
        number = month.replace_strict(_MONTH_NUMBERS, default=None, return_dtype=pl.String)
        century = pl.when(year.str.len_chars() == 2).then(
            pl.when(year < "69").then(pl.lit("20")).otherwise(pl.lit("19"))
        )
        iso = pl.format("{}{}-{}-{}", century.otherwise(pl.lit("")), year, pl.coalesce(number, month), day)
        return pl.when(iso.str.contains(r"^\d{4}-\d\d?-\d\d?$")).then(iso).str.to_date("%Y-%m-%d", strict=False)

    year_first = a.str.contains(r"^\d{4}$")
    fixed = (
        pl.when(year_first).then(day(a, b, c))
        .when(a.str.contains("^[a-z]")).then(day(c, a, b))
        .when(b.str.contains("^[a-z]")).then(day(c, b, a))
    )  # fmt: skip
    is_open = ~year_first & a.str.contains(r"^\d") & b.str.contains(r"^\d")
    hour = (
        pl.when(pl.col("half").is_null()).then(whole("hour"))
        .when(pl.col("hour").cast(pl.Int64).is_between(0, 12))
        .then(whole("hour") % 12 + (pl.col("half") == "p") * 12)
        .when((pl.col("half") == "p") & (whole("hour") < 24)).then(whole("hour"))
        .otherwise(99)
    ).fill_null(0)  # fmt: skip
    minute, second = whole("minute").fill_null(0), whole("second").fill_null(0)
    fraction = pl.col("fraction").str.slice(1, 6).str.pad_end(6, "0").cast(pl.Int64).fill_null(0)
    offset = pl.col("offset").str.replace(":", "").str.pad_end(5, "0").cast(pl.Int64)
    serial = pl.col("text").str.replace(",", ".").cast(pl.Float64, strict=False)
    return (
        cells.with_columns(text=text)
        .with_columns(pl.col("text").str.extract_groups(_FORM).struct.unnest())
        .with_columns(
            fixed=fixed,
            dmy=pl.when(is_open).then(day(c, b, a)),
            mdy=pl.when(is_open).then(day(c, a, b)),
            ymd=pl.when(is_open).then(day(a, b, c)),
            clock=pl.when((hour < 24) & (minute < 60) & (second < 60)).then(
                pl.duration(hours=hour, minutes=minute, seconds=second, microseconds=fraction)
            ),
            utc_minutes=pl.coalesce(
                offset.sign() * (offset.abs() // 100 * 60 + offset.abs() % 100),
                pl.when(pl.col("zone").is_not_null()).then(0),
            ),
            serial=pl.lit(_EXCEL_EPOCH)
            + pl.duration(seconds=(pl.when(serial.is_between(*SERIALS)).then(serial) * 86_400).round().cast(pl.Int64)),
        )
    )


def _order(cells: pl.DataFrame, setting: str | None, header: str) -> str | None:
    """The column's order of day and month; None when it does not matter."""
    dmy, mdy = pl.col("dmy"), pl.col("mdy")
    if setting == "ymd" and cells["ymd"].is_not_null().any():
        return "ymd"
    if setting is None and (spans := _spans(cells)) and YEAR_FIRST_IS_CLOSER * spans[0] < spans[1]:
        raise _year_unclear(cells, header)
    day_first = cells.filter(dmy.is_not_null() & mdy.is_null())["cell"]
    month_first = cells.filter(mdy.is_not_null() & dmy.is_null())["cell"]
    if day_first.is_empty() != month_first.is_empty():
        return "mdy" if day_first.is_empty() else "dmy"
    doubtful = cells.filter(dmy != mdy)["cell"]
    if day_first.is_empty() and doubtful.is_empty():
        return None
    if setting in ("dmy", "mdy"):
        return setting
    cause = (
        Message('"{}" could be day first or month first, and no row settles it', doubtful[0])
        if day_first.is_empty()
        else Message('"{}" is day first, but "{}" is month first', day_first[0], month_first[0])
    )
    raise Ambiguity(
        Message('in the column {}, {}. Set date_order = "dmy" or "mdy" in incerta.toml', header, cause),
        "date_order",
        cause,
        ("dmy", "mdy"),
    )


def _spans(cells: pl.DataFrame) -> tuple[int, int] | None:
    """The days that dates with a two-digit year span, with the year first and with it last, if both can be."""
    dates = cells.filter(pl.any_horizontal(pl.col("dmy", "mdy", "ymd").is_not_null()))
    days = {name: dates[name].to_physical().to_numpy() for name in ("ymd", "dmy", "mdy") if not dates[name].has_nulls()}
    if dates.is_empty() or "ymd" not in days:
        return None
    spans = {name: int(numbers.max() - numbers.min()) for name, numbers in days.items()}
    return spans.pop("ymd"), min(spans.values(), default=100_000)


def _year_unclear(cells: pl.DataFrame, header: str) -> Ambiguity:
    cause = Message('"{}" could start or end with its year', cells.drop_nulls("ymd")["cell"][0])
    advice = Message('Set date_order = "ymd", "dmy" or "mdy" in incerta.toml')
    return Ambiguity(
        Message("in the column {}, {}. {}", header, cause, advice), "date_order", cause, ("ymd", "dmy", "mdy")
    )


def require_clear_year(cells: pl.Series) -> None:
    """Stricter than reading, for when a person can be asked: a two-digit year must plainly stand last."""
    parts = _dissect(cells.drop_nulls().unique(maintain_order=True).head(5000).to_frame("cell"))
    if (spans := _spans(parts)) and spans[0] <= 5 * spans[1]:
        raise _year_unclear(parts, cells.name)


def look_like_dates(cells: pl.Series) -> pl.Series:
    """Whether each cell is a date in some order. A bare number is not, as results can look like Excel's serials."""
    parts = _dissect(cells.to_frame("cell"))
    return parts.select(pl.coalesce("fixed", "dmy", "mdy", "ymd").dt.year().is_between(*YEARS).fill_null(False))[
        "fixed"
    ]


def parse_dates(cells: pl.Series, dialect: Dialect) -> tuple[pl.DataFrame, str | None]:
    """Columns `moment` and `problem`, one row a cell, and the order of day and month that was used."""
    order: str | None = None

    def parse(distinct: pl.DataFrame) -> pl.DataFrame:
        nonlocal order
        quick = distinct.with_columns(moment=_iso(pl.col("cell")))
        if not quick["moment"].has_nulls():
            return _plausible(quick)
        parts = _dissect(quick.filter(pl.col("moment").is_null()).drop("moment"))
        order = _order(parts, dialect.date_order, cells.name)
        moment = pl.coalesce("fixed", order or "dmy").cast(pl.Datetime("us")) + pl.col("clock")
        if dialect.timezone:
            utc = (moment - pl.duration(minutes="utc_minutes")).dt.replace_time_zone("UTC")
            moment = pl.coalesce(utc.dt.convert_time_zone(dialect.timezone).dt.replace_time_zone(None), moment)
        slow = parts.select("cell", moment=pl.coalesce(moment, "serial"))
        return _plausible(pl.concat([quick.drop_nulls("moment"), slow]))

    return by_distinct(cells, parse).drop("cell"), order


def _plausible(parsed: pl.DataFrame) -> pl.DataFrame:
    is_plausible = pl.col("moment").dt.year().is_between(*YEARS)
    return parsed.with_columns(
        moment=pl.when(is_plausible).then("moment"),
        problem=pl.when(trimmed(pl.col("cell")).is_not_null() & ~is_plausible.fill_null(False)).then(
            pl.lit(NOT_A_DATE)
        ),
    )


def _iso(cell: pl.Expr) -> pl.Expr:
    """The quick way, for the plainest forms."""
    is_plain = cell.str.contains(r"^\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::[0-5]\d)?)?$")
    full = cell.str.replace("T", " ", literal=True)
    padded = pl.when(cell.str.len_bytes() == 10).then(full + " 00:00:00").otherwise((full + ":00").str.slice(0, 19))
    return pl.when(is_plain).then(padded).str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False)
