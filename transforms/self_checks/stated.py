"""A recovery, RPD or z-score that the file states, against the one that follows from what was read."""

import polars as pl

from contracts.language import Message
from transforms.cells.numbers import parse_numbers
from transforms.cells.words import hints_at
from transforms.self_checks.remark import ROWS, Read, Remark

SLACK_PCT = 1.5
"""Percentage points, beyond what rounding explains."""
OTHER_SD = 3
"""An organiser can score with another SD than that between participants, by up to this factor."""
_STATED, _VALUE = pl.col("stated"), pl.col("value")


def stated_values(read: Read) -> list[Remark]:
    kind = read.checked.kind.name
    if kind == "recovery_runs":
        return _spikes(read)
    if kind not in _AGAINST:
        return []
    role, disagrees, what = _AGAINST[kind]
    columns = {at: h for at, h in read.spare.items() if hints_at(h, role) and not hints_at(h, "not_value")}
    if not columns:
        return []
    rows = read.checked.rows
    verdicts = [rows.with_columns(stated=_uncensored(read, at)).select(disagrees).to_series() for at in columns]
    fits_none = pl.select(pl.min_horizontal(one.alias(str(n)) for n, one in enumerate(verdicts))).to_series()
    message = _disagreement(next(iter(columns.values())), what)
    return read.remark("stated_value_differs", rows.filter(fits_none), message)


def _disagreement(header: str, what: str) -> Message:
    return Message(
        'the column "{}" does not agree with {} ({}). Check that the right columns are read', header, what, ROWS
    )


def _uncensored(read: Read, position: int) -> pl.Series:
    parsed = parse_numbers(read.cells_at(position), read.decimal_mark)
    return parsed.select(pl.when(pl.col("sign").is_null()).then("number")).to_series()


def _rounding(x: pl.Expr) -> pl.Expr:
    """How far a number can be from what was measured: half its last digit, or of its third, whichever is more."""
    steps = [10.0**power for power in range(6, -7, -1)]
    fits = [
        pl.when(((x / step - (x / step).round()).abs() < 1e-6) & ((x.abs() >= 10 * step) | (step <= 1))).then(step)
        for step in steps
    ]
    return pl.max_horizontal(pl.when(x != 0).then(pl.coalesce(fits)) / 2, 0.005 * x.abs(), 0)


def _excess_recovery(native: pl.Expr, added: pl.Expr) -> pl.Expr:
    """The computed recovery less the stated one, where that is more than rounding explains; else 0."""
    excess = 100 * (_VALUE - native) / added - _STATED
    allowed = SLACK_PCT + _rounding(_STATED) + 100 * (_rounding(_VALUE) + _rounding(native)) / added
    return pl.when(added > 0).then(excess * (excess.abs() > allowed))


def _spikes(read: Read) -> list[Remark]:
    """Without a native content, a result above its stated recovery shows what the sample held."""
    rows, cells = read.checked.rows, read.kept_cells()
    if not (rows["recovery_pct"].count() and rows["added"].count()):
        return []
    is_given = pl.col("native") != 0
    if "native" in cells.columns:
        is_given |= parse_numbers(cells["native"], read.decimal_mark)["number"].is_not_null()
    rows = rows.with_columns(stated="recovery_pct").with_columns(
        excess=_excess_recovery(pl.col("native"), pl.col("added"))
    )
    is_derived = ((pl.col("excess") > 0) & ~is_given & ~pl.col("is_control").fill_null(False)).fill_null(False)
    native = pl.when(is_derived).then(_VALUE - pl.col("added") * _STATED / 100).otherwise("native")
    read.checked.rows = rows.with_columns(native=native).drop("stated", "excess")
    what = Message("the recovery that follows from the result, the native content and the amount added")
    message = _disagreement(read.plan.shown["recovery_pct"], what)
    return read.remark("stated_value_differs", rows.filter(pl.col("excess") != 0, ~is_derived), message)


def _rpd_differs() -> pl.Expr:
    """Some laboratories divide by the first result, which at a large difference gives another figure."""
    one, other = pl.col("value_1"), pl.col("value_2")
    mean = (one + other).abs() / 2
    rpd = 100 * (one - other).abs() / mean
    allowed = SLACK_PCT + _rounding(_STATED) + 100 * (_rounding(one) + _rounding(other)) / mean + rpd.pow(2) / 150
    return pl.when(mean > 0).then((rpd - _STATED.abs()).abs() > allowed)


def _z_differs() -> pl.Expr:
    assigned = pl.col("assigned_value")
    deviation, blur = _VALUE - assigned, _rounding(_VALUE) + _rounding(assigned)
    sd = pl.coalesce("sd_pt", pl.col("sd_pt_pct") * assigned.abs() / 100)
    z, slack = _STATED.abs(), 0.3 + _rounding(_STATED)
    is_opposite = (deviation * _STATED < 0) & (deviation.abs() > blur) & (z > slack)
    is_too_small = z + slack < (deviation.abs() - blur) / (sd + _rounding(sd)) / OTHER_SD
    is_too_large = z - slack > (deviation.abs() + blur) / (sd - _rounding(sd)) * OTHER_SD
    return is_opposite | (z.is_not_null() & (is_too_small | is_too_large).fill_null(False))


_AGAINST = {
    "control_results": (
        "recovery_pct", _excess_recovery(pl.lit(0.0), pl.col("target_value")) != 0,
        Message('the result over its target'),
    ),
    "duplicate_pairs": ("rpd", _rpd_differs(), Message('the difference between the two results')),
    "pt_rounds": ("z_score", _z_differs(), Message('the result less the assigned value')),
}  # fmt: skip
