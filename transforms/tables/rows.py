"""From a table of text under our column names to typed rows that keep their contract, and the rows that do not."""

from dataclasses import dataclass, field

import polars as pl

from contracts.columns import LARGEST, Column
from contracts.inputs.kind import Kind
from contracts.language import Message, translatable
from contracts.schemas import EMPTY, Failure, failures
from contracts.settings.reading import Dialect
from transforms.cells.dates import NOT_A_DATE, parse_dates
from transforms.cells.numbers import decimal_mark, flag_sign, parse_numbers
from transforms.cells.text import NO_NAME, NOTHING, as_boolean, as_text, by_distinct, is_reason, key_of
from transforms.cells.units import conversion_factor, is_recovery_unit, read_unit, scaled
from transforms.frames import filled
from transforms.messages import (
    as_json,
    in_english,
    message_value,
    stored,
    wording,
)
from transforms.tables.pairing import NO_FIRST

REJECTS = pl.Schema(
    {"row_number": pl.Int64, "column_name": pl.String, "value": pl.String, "reason": pl.String, "wording": pl.String}
)
_CHOICE_WORDS = {"répétabilité": "repeatability", "repetabilite": "repeatability", "intermédiaire": "intermediate",
                 "fidélité intermédiaire": "intermediate", "intermediate precision": "intermediate"}  # fmt: skip


@dataclass
class TextTable:
    """Cells under our column names, with `row_number` and a `fault`, as a `wording`, for rows known to be bad."""

    kind: Kind
    cells: pl.DataFrame
    header_units: dict[str, str] = field(default_factory=dict)


@dataclass
class Checked:
    kind: Kind
    rows: pl.DataFrame
    rejects: pl.DataFrame
    n_rejected: int
    date_order: str | None
    is_kept: pl.Series | None = None
    """Which rows of the text table these are."""
    statements: pl.DataFrame | None = None
    """The rejected rows that say which measurement they are about, by its series, time or result_id."""


def table_decimal_mark(tables: list[TextTable], dialect: Dialect, *, semicolons: bool) -> str | None:
    columns = [
        whole[column.name]
        for table in tables
        for whole in [table.cells.filter(pl.col("fault").is_null()) if "fault" in filled(table.cells) else table.cells]
        for column in table.kind.columns
        if column.type == "number" and column.name in table.cells.columns
    ]
    return decimal_mark(columns, dialect.decimal_mark, semicolons=semicolons)


def check_rows(table: TextTable, dialect: Dialect, mark: str | None) -> Checked:
    """Parse every cell, then hold the rows to the kind's contract."""
    parser = _Parser(table, dialect, mark)
    rows = parser.parse()
    any_unreadable = _any([failure.mask for failure in parser.failures], rows.height)
    broken = []
    for column, reason, mask in failures(table.kind.name, rows):
        causes = [one.mask for one in parser.failures if one.column == column or column in sum(table.kind.one_of, ())]
        if _lacks_result(table.kind, column, reason):  # with a reason, that voids an earlier one
            mask = mask & rows["excluded"].is_null()
        broken.append(Failure(column, reason, mask & ~_any(causes, rows.height)))
    is_cut = table.cells["fault"].is_not_null()
    rejects = [pl.DataFrame(schema=REJECTS)]
    if is_cut.any():
        why = {"reason": in_english(stored("fault")), "wording": as_json(stored("fault"))}
        rejects.append(table.cells.filter(is_cut).select("row_number", column_name=None, value=None, **why))
    rejects += [_rejects(table.cells.filter(one.mask & ~is_cut), one) for one in (*parser.failures, *broken)]
    is_bad = _any([is_cut, any_unreadable, *(failure.mask for failure in broken)], rows.height)
    numbered = rows.with_columns(table.cells["row_number"])
    return Checked(
        table.kind,
        numbered.filter(~is_bad) if is_bad.any() else numbered,
        pl.concat(frame.cast(REJECTS) for frame in rejects).sort("row_number", maintain_order=True),
        int(is_bad.sum()),
        parser.date_order,
        ~is_bad,
        _statements(table, rows, is_bad),
    )


def _rejects(cells: pl.DataFrame, failure: Failure) -> pl.DataFrame:
    """The reason names the column and quotes the cell."""
    column, reason = failure.column, failure.reason
    value = as_text(pl.col(column)) if column in cells.columns else pl.lit(None, pl.String)
    is_wide = "header" in cells.columns and str(column).startswith("value")
    name, quoted = pl.col("header") if is_wide else pl.lit(column, pl.String), pl.col("value").str.slice(0, 80)
    why = message_value(reason)
    return cells.select("row_number", column_name=name, value=value).with_columns(
        reason=pl.concat_str(
            "column_name", pl.format('"{}"', quoted), pl.lit(reason), separator=" ", ignore_nulls=True
        ),
        wording=pl.coalesce(
            wording('{} "{}" {}', "column_name", quoted, why), wording("{} {}", "column_name", why), as_json(why)
        ),
    )


def _lacks_result(kind: Kind, column: str | None, reason: str) -> bool:
    is_empty = (reason == EMPTY and column in kind.results) or bool(kind.one_of and reason.endswith(kind.alternatives))
    return kind.window is not None and is_empty


def _statements(table: TextTable, rows: pl.DataFrame, is_bad: pl.Series) -> pl.DataFrame | None:
    """Half of a pair says nothing new: the other half has only rolled out of the export."""
    if not (table.kind.window and is_bad.any()):
        return None
    is_half = (table.cells["fault"].cast(pl.String).str.json_path_match("$.text") == NO_FIRST).fill_null(False)
    is_placed = pl.col("measured_at").is_not_null() | pl.col("result_id").is_not_null()
    subject = pl.concat_str(pl.lit(""), *(key_of(pl.col(name)) for name in table.kind.subject))
    return (
        rows.filter(is_bad & ~is_half)
        .filter(pl.col("analyte").is_not_null(), is_placed)
        .with_columns(subject=subject)
        .select("analyte", "method", "matrix", "subject", "measured_at", "result_id")
    )


def _any(masks: list[pl.Series], height: int) -> pl.Series:
    total = pl.repeat(False, height, eager=True)
    for mask in masks:
        total = total | mask
    return total


class _Parser:
    """Parses one table column by column, and collects the cells that cannot be read."""

    def __init__(self, table: TextTable, dialect: Dialect, mark: str | None) -> None:
        self.table, self.dialect, self.mark = table, dialect, mark
        self.columns: dict[str, pl.Series] = {}
        self.failures: list[Failure] = []
        self.date_order: str | None = None

    def parse(self) -> pl.DataFrame:
        kind, cells = self.table.kind, self.table.cells
        self._unit()
        for column in kind.columns:
            if column.name == "unit" or column.name not in cells.columns:
                continue
            if column.type in ("number", "integer"):
                self._number(column)
            elif column.type == "timestamp":
                parsed, self.date_order = parse_dates(cells[column.name], self.dialect)
                self.columns[column.name] = parsed["moment"]
                self._fail(column.name, NOT_A_DATE, parsed["problem"].is_not_null())
            else:
                self._word(column)
            if column.is_annotation:
                self._forgive(column.name)
        rows = pl.DataFrame(self.columns).with_columns(
            pl.lit(None, column.dtype).alias(column.name)
            for column in kind.table.columns
            if column.name not in self.columns
        )
        return kind.table.conform(rows.with_columns(self._defaults()).with_columns(self._limits()))

    def _limits(self) -> list[pl.Expr]:
        """A result that is only "not detected" lies under the row's reporting limit, or else its detection limit."""
        cells = self.table.cells
        names = [name for name in ("reporting_limit", "detection_limit") if name in cells.columns]
        limits = [pl.lit(parse_numbers(cells[name], self.mark)["number"]) for name in names]
        return [
            pl.coalesce(limit, *(pl.when(pl.col(qualifier) == "<", one > 0, one < LARGEST).then(one) for one in limits))
            for qualifier, limit in (column.censoring for column in self.table.kind.columns if column.censoring)
            if limits
        ]

    def _forgive(self, name: str) -> None:
        """Empty the cells of this column that could not be read, and keep their rows."""
        values = self.columns[name]
        masks = [failure.mask for failure in self.failures if failure.column == name]
        self.failures = [failure for failure in self.failures if failure.column != name]
        self.columns[name] = values.clone().scatter(_any(masks, len(values)).arg_true(), None)

    def _defaults(self) -> list[pl.Expr]:
        kind = self.table.kind
        defaults = [
            pl.when(kind.is_given(column.name)).then(column.name).otherwise(pl.lit(column.default)).alias(column.name)
            for column in kind.columns
            if column.default is not None
        ]
        if kind.name == "recovery_runs":  # beside a bare recovery, "%" is not the unit of the series
            unit, recoveries = (
                pl.col("unit"),
                list(filter(is_recovery_unit, self.columns["unit"].drop_nulls().unique())),
            )
            is_of_series = ~unit.is_in(recoveries) & ((unit != "%") | pl.col("added").is_not_null())
            defaults.append(pl.when(is_of_series).then(unit))
        return defaults

    def _keep(self, name: str, values: pl.Series, problems: pl.Series) -> None:
        """Each problem is a template without values."""
        self.columns[name] = values
        for problem in problems.drop_nulls().unique(maintain_order=True):
            self._fail(name, Message(problem), problems.eq_missing(problem))

    def _fail(self, name: str, reason: str, mask: pl.Series) -> None:
        if mask.any():
            earlier = [failure for failure in self.failures if failure.column == name]
            self.failures.append(Failure(name, reason, mask & ~_any([f.mask for f in earlier], len(mask))))

    def _word(self, column: Column) -> None:
        cell = pl.col("cell")
        word = as_text(cell)
        is_nothing = word.str.to_lowercase().is_in(NOTHING)
        problem = pl.lit(None, pl.String)
        if column.type == "boolean":
            problem = pl.when(as_boolean(cell).is_null() & ~is_nothing).then(
                pl.lit(translatable("is neither true nor false. Correct it"))
            )
            word = as_boolean(cell)
        elif column.choices:
            word = pl.when(~is_nothing).then(word.str.to_lowercase().replace(_CHOICE_WORDS))
        elif column.name == "excluded":
            word = pl.when(is_reason(cell)).then(word)
        else:
            is_error = word.str.contains(r"^#(?:N/A|[A-Z/0]+[!?])$")
            problem = pl.when(is_error).then(pl.lit(translatable("is a spreadsheet error. Correct the formula")))
            if not column.required:
                word = pl.when(~is_nothing).then(word)
            elif column.name == "material":
                word = pl.when(~word.is_in(NO_NAME)).then(word)
            elif column.name == "analyte" and "header" not in self.table.cells.columns:
                word = pl.when(~word.is_in(NO_NAME) | (word == "NA")).then(word)  # that may be sodium
        cells = self.table.cells[column.name]
        distinct = cells.rename("cell").unique().to_frame().with_columns(word=word, problem=problem)
        if column.type == "text" and distinct["word"].equals(distinct["cell"]) and distinct["problem"].is_null().all():
            self.columns[column.name] = cells
            return
        parsed = by_distinct(cells, lambda _: distinct)
        self._keep(column.name, parsed["word"], parsed["problem"])

    def _unit(self) -> None:
        """The row's unit: its own cell, else the first unit in a header."""
        cells = self.table.cells
        fallback = next(iter(self.table.header_units.values()), None)
        given = cells["unit"] if "unit" in cells.columns else pl.repeat(None, cells.height, dtype=pl.String, eager=True)
        distinct = given.unique().to_frame("cell").with_columns(text=as_text(pl.col("cell")))
        spellings = {}
        for cell, text in distinct.iter_rows():
            unit = fallback if text is None or text.lower() in NOTHING else text
            spellings[cell] = unit and read_unit(unit).spelling
        is_unchanged = all(cell == spelling for cell, spelling in spellings.items())
        self.columns["unit"] = given if is_unchanged else given.replace_strict(spellings, return_dtype=pl.String)

    def _number(self, column: Column) -> None:
        name, cells = column.name, self.table.cells
        parsed = parse_numbers(cells[name], self.mark)
        self._keep(name, parsed["number"], parsed["problem"])
        number, sign = self._in_row_unit(column, parsed), parsed["sign"]
        if column.type == "integer":
            self._fail(
                name,
                Message("is not a whole number. Correct it"),
                ((number % 1 != 0) | (number.abs() > 1e15)).fill_null(False),
            )
            number = number.cast(pl.Int64, strict=False)
        self.columns[name] = number
        if not column.censoring:
            self._fail(name, Message("cannot be a censored result. Give a number"), sign.is_not_null())
            return
        qualifier, limit = column.censoring
        result = pl.DataFrame({"number": number, "sign": sign})
        if qualifier in cells.columns:
            flagged = by_distinct(cells[qualifier], lambda flags: flags.with_columns(flag=flag_sign(pl.col("cell"))))
            result = result.with_columns(sign=pl.coalesce("sign", flagged["flag"]))
        is_censored = pl.col("sign").is_not_null()
        self.columns |= result.select(
            pl.when(~is_censored).then("number").alias(name),
            pl.col("sign").alias(qualifier),
            pl.when(is_censored & (pl.col("number") != 0)).then("number").alias(limit),
        ).to_dict()

    def _in_row_unit(self, column: Column, parsed: pl.DataFrame) -> pl.Series:
        """Reconcile a percent sign in a cell, or a unit in the header, with the row's unit."""
        name, number, units = column.name, parsed["number"], self.columns["unit"]
        is_percent = parsed["is_percent"] & number.is_not_null()
        if (
            name == "recovery_pct"
            and number.count() >= 3
            and (number.is_between(0.3, 2) & ~is_percent).sum() > number.count() / 2
        ):
            self._fail(
                name,
                Message("looks like a fraction. Give it in percent"),
                ((number <= 2) & ~is_percent).fill_null(False),
            )
        if is_percent.any() and not name.endswith("_pct"):
            if name.startswith("value"):
                units = self.columns["unit"] = units.clone().scatter((is_percent & units.is_null()).arg_true(), "%")
            fits = units.eq_missing("%") & column.in_unit
            advice = (
                Message("Use the column {}_pct", name)
                if f"{name}_pct" in self.table.kind.table.names
                else Message("Remove the sign")
            )
            self._fail(
                name,
                Message('is a percentage, but the unit is not "%". {}, or give the unit', advice),
                is_percent & ~fits,
            )
        stated = self.table.header_units.get(name)
        if stated is None:
            return number
        is_main = name == next(iter(self.table.header_units))
        for unit in units.unique():
            factor = conversion_factor(stated, unit)
            rows = units == unit
            if factor is None or (factor != 1 and is_main):
                reason = Message('is in "{}" by its header, but the row is in "{}". Make them agree', stated, unit)
                self._fail(name, reason, rows & number.is_not_null())
            elif factor != 1:
                multiplier, divisor = scaled(factor)
                number = (number * multiplier / divisor).zip_with(rows, number)
        return number
