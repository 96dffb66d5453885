"""The uncertainty of one result. It must answer at once, so it imports neither polars nor the pipeline."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from difflib import get_close_matches
from functools import reduce
from typing import Any

from duckdb import DuckDBPyConnection

from contracts.errors import UsageError
from contracts.language import ENGLISH, Language, Message, Word, translatable
from transforms.cells.keys import name_key, title
from transforms.cells.units import conversion_factor, read_unit
from transforms.reporting.conformity import GUARD_SETTINGS, UNDECIDED, Specification, assess
from transforms.reporting.counts import Count
from transforms.reporting.curve import Curve, Piece, out_of_reach_below
from transforms.reporting.interval import in_log10, interval_statement, reported_interval, wider_half
from transforms.reporting.rounding import plain, reported, statement
from warehouse.publication.reader import has_table, records

NAMES = ("analyte", "method", "matrix")
UNDER_LOQ = translatable("the result is under the limit of quantification")
OUT_OF_REACH = translatable(
    "the QC data does not reach this low, and the U carried down exceeds the result. Supply a control, a blank or "
    'duplicates near it; or set lod, with outside_range = "detection_limit"'
)
NOT_ABOVE_ZERO = translatable(
    "a result of zero or less has no logarithm. For a count without colonies, give the result that one colony would "
    "have given, and 0 colonies"
)
NOT_ON_LOG_BASIS = translatable('colonies and tubes count only for a series with basis = "log"')
_NO_LINE = dict.fromkeys(("statement", "reported_value", "reported_u", "reported_low", "reported_high"))
_OF_SERIES = "WHERE analyte = $analyte AND method = $method AND matrix = $matrix"
_SERIES = "SELECT DISTINCT analyte, method, matrix, unit FROM {}"
_ABOUT_THE_APPROVAL = "AND code IN ('above_approved', 'review_due', 'approved_without_evidence', 'approval_unusable')"


@dataclass
class PublishedSeries:
    database: DuckDBPyConnection
    names: dict[str, str]
    unit: str

    @property
    def title(self) -> str:
        return title(**self.names)

    def rows(self, table: str, rest: str = "") -> list[dict[str, Any]]:
        return records(self.database, f'FROM "{table}" {_OF_SERIES} {rest}', self.names)

    def present(self, tables: Iterable[str]) -> list[str]:
        """Whether the publication has this table. One from before an upgrade lacks the newer tables."""
        return [name for name in tables if has_table(self.database, name)]

    def frame(self, table: str) -> Any:
        """The same rows as a polars frame, with a `series_id`."""
        return self.database.sql(f'SELECT *, 0 AS series_id FROM "{table}" {_OF_SERIES}', params=self.names).pl()

    def factor_from(self, unit: str | None) -> float:
        factor = conversion_factor(unit, self.unit) if unit else 1.0
        if factor is None:
            raise UsageError(
                Message('"{}" cannot be converted to "{}", the unit of {}. Check --unit.', unit, self.unit, self.title)
            )
        return factor

    def approved_pieces(self, on: date | None = None) -> list[dict[str, Any]]:
        """The curve of the approval that is in force now, or that was at the end of that day."""
        rows = self.rows("approved_curves") if has_table(self.database, "approved_curves") else []
        if on is None:
            return [row for row in rows if row["in_force_to"] is None]
        return [row for row in rows if row["in_force_from"] <= on < (row["in_force_to"] or date.max)]

    def approval(self, approval_id: int) -> dict[str, Any]:
        return records(self.database, "FROM approvals WHERE approval_id = ?", [approval_id])[0]


def stated_curves(database: DuckDBPyConnection, *, nightly: bool = False) -> str:
    """SQL for the curves that the laboratory states, or tonight's, with `approval_id`."""
    if nightly or not has_table(database, "approved_curves"):
        return "(SELECT *, NULL::BIGINT AS approval_id FROM uncertainty_curves)"
    return "stated_curves"


def final_names(database: DuckDBPyConnection) -> dict[tuple[str, str], str]:
    """The name that each alias of an analyte, method or matrix stands for."""
    return {(row["column_name"], name_key(row["alias"])): row["name"] for row in records(database, "FROM aliases")}


def find_series(
    database: DuckDBPyConnection, analyte: str, method: str | None, matrix: str | None, on: date | None = None
) -> PublishedSeries:
    """The one series that fits these names, among tonight's and those with an approval in force now or `on` a day."""
    known, aliases, retired = records(database, _SERIES.format("uncertainty")), final_names(database), []
    if has_table(database, "approved_curves"):
        held = "in_force_to IS NULL OR (in_force_from <= $on AND $on < in_force_to)"
        known += records(database, _SERIES.format(f"approved_curves WHERE {held}"), {"on": on})
        retired = records(database, "FROM decisions_in_force WHERE action = 'retire'")
    known = [dict(zip((*NAMES, "unit"), row, strict=True)) for row in sorted({tuple(row.values()) for row in known})]
    given = {name: text for name, text in zip(NAMES, (analyte, method, matrix), strict=True) if text is not None}
    wanted = {name: name_key(aliases.get((name, name_key(text)), text)) for name, text in given.items()}

    def fits(row: dict[str, Any]) -> bool:
        return all(name_key(row[name]) == key for name, key in wanted.items())

    own, fitting = [row for row in known if name_key(row["analyte"]) == wanted["analyte"]], list(filter(fits, known))
    if len(fitting) == 1:
        return PublishedSeries(database, {name: fitting[0][name] for name in NAMES}, fitting[0]["unit"])
    for row in () if fitting else filter(fits, retired):
        facts = (row[name] for name in ("decided_on", "decided_by", "reason", "decision_id"))
        name = title(*(row[name] for name in NAMES))
        raise UsageError(Message("{} was retired on {} by {} ({}). To bring it back, undo decision {}.", name, *facts))
    if not own:
        raise UsageError(_no_such_analyte(analyte, wanted["analyte"], known))
    choices = "".join(f'\n  --method "{row["method"]}" --matrix "{row["matrix"]}"' for row in fitting or own)
    if fitting:
        raise UsageError(Message("{} has several such series. Choose one:{}", own[0]["analyte"], choices))
    raise UsageError(Message("{} has no such series. Choose one:{}", own[0]["analyte"], choices))


def _no_such_analyte(analyte: str, key: str, known: list[dict[str, Any]]) -> Message:
    spellings = {name_key(row["analyte"]): row["analyte"] for row in known}
    near = get_close_matches(key, spellings, cutoff=0.6) + [other for other in spellings if key in other][:3]
    if not near:
        return Message('there is no analyte "{}". The table uncertainty lists them.', analyte)
    names = reduce(lambda first, other: Message("{} or {}", first, other), map(spellings.get, dict.fromkeys(near)))
    return Message('there is no analyte "{}". Did you mean {}?', analyte, names)


def look_up(
    series: PublishedSeries,
    value: float,
    unit: str | None,
    asked: dict[str, Any],
    *,
    nightly: bool = False,
    on: date | None = None,
    words: Language = ENGLISH,
    count: Count | None = None,
) -> dict[str, Any]:
    """By the approved U where there is one: today's, or that of the day `on`. `nightly` asks for tonight's instead.

    The value, the limits in `asked` and the answer are all in `unit`. `count` adds the result's own terms to U.
    """
    factor, curve = series.factor_from(unit), _curve(series, nightly, on)

    def in_series_unit(number: float) -> float:
        return number if factor == 1 else float(f"{number * factor:.14e}")  # a boundary stays on its own side

    if count and not curve.is_log:
        raise UsageError(Message("{}: {}.", series.title, Word(NOT_ON_LOG_BASIS)))
    terms, is_empty = count.terms(value) if count and value > 0 else {}, count is not None and count.colonies == 0

    def expanded_u(number: float) -> float | None:
        """In log10 on a log basis."""
        c = in_series_unit(number)
        if (u := curve.own_u(c)) and curve.is_log:
            return math.hypot(u, *(curve.piece(c)["coverage_factor"] * term for term in terms.values()))
        return u and u / factor

    def standard_u(number: float) -> float | None:
        return (u := expanded_u(number)) and u / curve.piece(in_series_unit(number))["coverage_factor"]

    piece, u = curve.piece(in_series_unit(value)), expanded_u(value)
    shown_unit = read_unit(unit).spelling if unit else series.unit
    query = "SELECT finished_at::VARCHAR AS published_at, as_of::VARCHAR AS as_of FROM runs WHERE run_id = ?"
    (run,) = records(series.database, query, [piece["run_id"]]) or [dict.fromkeys(("published_at", "as_of"))]
    answer = {
        **series.names,
        "unit": shown_unit,
        "value": value,
        **described(value, u, shown_unit, piece["coverage_factor"], is_log=curve.is_log, is_empty=is_empty),
        **terms,
        **{
            name: piece[name] for name in ("derived_from", "model", "approach", "correction_factor", "status", "run_id")
        },
        "includes_sampling": piece.get("includes_sampling"),
        **run,
        **_doubts(series, piece, factor, words),
        **_approval(series, piece, on, words),
    }
    answer |= _without_interval(piece, in_series_unit(value), factor, shown_unit)
    if not answer["is_below_loq"] and (
        declared := max((piece.get("declared_u") or 0) / factor, (piece.get("declared_u_pct") or 0) * value / 100)
    ):
        is_log = curve.is_log and value > 0
        own = in_log10(value, declared) if is_log else declared
        line = described(value, own, shown_unit, piece["coverage_factor"] or 2, is_log=is_log)["statement"]
        answer |= {"declared_u": declared, "declared_statement": line}
    if u is None:
        answer["reason"] = NOT_ABOVE_ZERO if curve.is_log and value <= 0 else no_u_reason(piece["status"])
    specification = Specification(**asked) if on else _specification(series, asked, factor)
    if not specification.limits:
        return answer
    if is_empty and not settles(value, specification):
        return answer | UNDECIDED
    return answer | assess(value, specification, expanded_u, standard_u, is_log=curve.is_log)


def settles(under: float, specification: Specification) -> bool:
    """Whether a result known only to be under this value can be judged. It can if the upper limit is no lower."""
    return specification.lower is None and specification.upper is not None and under <= specification.upper


def _curve(series: PublishedSeries, nightly: bool, on: date | None) -> Curve:
    pieces = [] if nightly else series.approved_pieces(on)
    if on and not pieces:
        raise UsageError(
            Message(
                "{} had no approved U on {}. To see that night's figures: incerta explain --on {}", series.title, on, on
            )
        )
    if not (pieces := pieces or series.rows("uncertainty_curves")):
        raise UsageError(Message("{} has no data any more, and so no figure tonight.", series.title))
    return Curve(pieces)


def _approval(series: PublishedSeries, piece: Piece, on: date | None, words: Language) -> dict[str, Any]:
    """Which approval the answer follows, and what tonight's evidence has to say about it."""
    if piece.get("approval_id") is None:
        return {"approval_id": None}
    row = series.approval(piece["approval_id"])
    earlier = series.approved_pieces(on - timedelta(days=1)) if on and on == piece["in_force_from"] else []
    return {
        "approval_id": row["approval_id"],
        "approval": {name: str(one) if isinstance(one, date) else one for name, one in row.items()},
        "approval_warnings": [] if on else _messages(series, _ABOUT_THE_APPROVAL, words),
        "earlier_approval_id": earlier[0]["approval_id"] if earlier else None,
    }


def _messages(series: PublishedSeries, which: str, words: Language, codes: set[str] | None = None) -> list[str]:
    return [
        words.worded(row["wording"]) if "wording" in row else row["message"].removeprefix(f"{series.title}: ")
        for row in series.rows("findings", which)
        if codes is None or row["code"] in codes
    ]


def _doubts(series: PublishedSeries, piece: Piece, factor: float, words: Language) -> dict[str, Any]:
    """The doubts at this concentration, with the findings that explain them."""
    codes = piece["doubts"].split(", ") if piece.get("doubts") else []
    explained = set(codes) - {"outside_supported_range"}  # the supported range itself says that
    return {
        "doubts": codes,
        "doubt_messages": _messages(series, "", words, explained) if explained else [],
        **{name: piece.get(name) and piece[name] / factor for name in ("supported_from", "supported_to", "loq")},
    }


def _without_interval(piece: Piece, concentration: float, factor: float, unit: str) -> dict[str, Any]:
    """What replaces the report line for a result under the LOQ ("< LOQ"), or far under the QC data (nothing)."""
    loq, reach = piece.get("loq"), out_of_reach_below(piece)
    if loq and concentration < loq:
        limit = plain(loq / factor)
        line = {"statement": f"< {limit} {unit}".strip(), "reported_value": f"<{limit}"}
        return _NO_LINE | line | {"is_below_loq": True, "note": UNDER_LOQ}
    if reach is not None and concentration < reach:
        return _NO_LINE | {"is_below_loq": False, "note": OUT_OF_REACH}
    return {"is_below_loq": False, "note": None}


def described(
    value: float, u: float | None, unit: str, coverage_factor: float, *, is_log: bool = False, is_empty: bool = False
) -> dict[str, Any]:
    """With `is_log`, `u` is in log10. `is_empty` is for a count without colonies, which is under `value`."""
    if u and is_log:
        return _on_log_basis(value, u, unit, coverage_factor, is_empty)
    shown, shown_u = reported(value, u) if u else (None, None)
    return {
        "expanded_u": u,
        "expanded_u_pct": 100 * u / value if u and value > 0 else None,
        "coverage_factor": coverage_factor,
        "reported_value": shown,
        "reported_u": shown_u,
        "statement": u and statement(value, u, unit, coverage_factor),
        "interval_low": u and value - u,
        "interval_high": u and value + u,
        "is_log": is_log,
    }


def _on_log_basis(value: float, u_log: float, unit: str, coverage_factor: float, is_empty: bool) -> dict[str, Any]:
    """The answer on a log basis. It has no `reported_u`, as such a result is not to be printed with a ±."""
    half, (shown, low, high) = wider_half(value, u_log), reported_interval(value, u_log)
    if is_empty:
        shown, low = f"<{shown}", "0"
    return {
        "expanded_u": half,
        "expanded_u_pct": 100 * half / value,
        "coverage_factor": coverage_factor,
        "reported_value": shown,
        "reported_u": None,
        "statement": interval_statement(shown, low, high, unit, coverage_factor),
        "interval_low": 0.0 if is_empty else value / 10**u_log,
        "interval_high": value * 10**u_log,
        "is_log": True,
        "expanded_u_log": u_log,
        "u_c_log": u_log / coverage_factor,
        "uncertainty_factor": 10**u_log,
        "reported_low": low,
        "reported_high": high,
    }


def no_u_reason(status: str) -> str:
    return (
        translatable("the series is incomplete; see its findings")
        if status == "incomplete"
        else translatable("the result is outside the series' levels")
    )


def _specification(series: PublishedSeries, asked: dict[str, Any], factor: float) -> Specification:
    """The limits and rule to judge by. What was asked for comes first: giving one limit sets aside both of the
    series'.
    """
    own: dict[str, Any] = {}
    for row in series.rows("acceptance_limits", "AND is_selected"):
        own |= {"rule": row["rule"], "u_at": row["u_at"]}
        if not set(GUARD_SETTINGS) & set(asked):
            own |= {name: row.get(name) for name in GUARD_SETTINGS}
        if not {"upper", "lower"} & set(asked):
            own[row["side"]] = row["limit_value"] / factor
    return Specification(**own | asked)
