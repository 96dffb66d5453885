"""The uncertainty of one result. It must answer at once, so it imports neither polars nor the pipeline."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from duckdb import DuckDBPyConnection

from contracts.errors import UsageError
from transforms.cells.keys import name_key, title
from transforms.cells.units import conversion_factor, read_unit
from transforms.reporting.conformity import Specification, assess
from transforms.reporting.curve import Curve, Piece, out_of_reach_below
from transforms.reporting.rounding import plain, reported, statement
from warehouse.publication.reader import records

NAMES = ("analyte", "method", "matrix")
UNDER_LOQ = "the result is under the limit of quantification"
OUT_OF_REACH = (
    "the QC data does not reach this low, and the U carried down exceeds the result. Supply a control, a blank or "
    'duplicates near it; or set lod, with outside_range = "detection_limit"'
)
_OF_SERIES = "WHERE analyte = $analyte AND method = $method AND matrix = $matrix"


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

    def frame(self, table: str) -> Any:
        """The same rows as a polars frame, with a `series_id`."""
        return self.database.sql(f'SELECT *, 0 AS series_id FROM "{table}" {_OF_SERIES}', params=self.names).pl()

    def factor_from(self, unit: str | None) -> float:
        factor = conversion_factor(unit, self.unit) if unit else 1.0
        if factor is None:
            raise UsageError(f'"{unit}" cannot be converted to "{self.unit}", the unit of {self.title}. Check --unit.')
        return factor


def final_names(database: DuckDBPyConnection) -> dict[tuple[str, str], str]:
    """The name that each alias of an analyte, method or matrix stands for."""
    return {(row["column_name"], name_key(row["alias"])): row["name"] for row in records(database, "FROM aliases")}


def find_series(database: DuckDBPyConnection, analyte: str, method: str | None, matrix: str | None) -> PublishedSeries:
    known = records(database, "SELECT DISTINCT analyte, method, matrix, unit FROM uncertainty ORDER BY ALL")
    aliases = final_names(database)
    given = {name: text for name, text in zip(NAMES, (analyte, method, matrix), strict=True) if text is not None}
    wanted = {name: name_key(aliases.get((name, name_key(text)), text)) for name, text in given.items()}
    own = [row for row in known if name_key(row["analyte"]) == wanted["analyte"]]
    if not own:
        spellings = {name_key(row["analyte"]): row["analyte"] for row in known}
        near = (
            get_close_matches(wanted["analyte"], spellings, cutoff=0.6)
            + [key for key in spellings if wanted["analyte"] in key][:3]
        )
        hint = (
            f"Did you mean {' or '.join(spellings[key] for key in dict.fromkeys(near))}?"
            if near
            else "The table uncertainty lists them."
        )
        raise UsageError(f'there is no analyte "{analyte}". {hint}')
    fitting = [row for row in own if all(name_key(row[name]) == key for name, key in wanted.items())]
    if len(fitting) != 1:
        choices = "".join(f'\n  --method "{row["method"]}" --matrix "{row["matrix"]}"' for row in fitting or own)
        raise UsageError(
            f"{own[0]['analyte']} has {'several such series' if fitting else 'no such series'}. Choose one:{choices}"
        )
    return PublishedSeries(database, {name: fitting[0][name] for name in NAMES}, fitting[0]["unit"])


def look_up(series: PublishedSeries, value: float, unit: str | None, asked: dict[str, Any]) -> dict[str, Any]:
    """The value, the limits in `asked` and the answer are all in `unit`."""
    factor, curve = series.factor_from(unit), Curve(series.rows("uncertainty_curves"))

    def in_series_unit(number: float) -> float:
        return number if factor == 1 else float(f"{number * factor:.14e}")  # a boundary stays on its own side

    def expanded_u(number: float) -> float | None:
        u = curve.expanded_u(in_series_unit(number))
        return u and u / factor

    def standard_u(number: float) -> float | None:
        u = curve.standard_u(in_series_unit(number))
        return u and u / factor

    piece, u = curve.piece(in_series_unit(value)), expanded_u(value)
    shown_unit = read_unit(unit).spelling if unit else series.unit
    (run,) = records(
        series.database, "SELECT finished_at::VARCHAR AS published_at FROM runs WHERE run_id = ?", [piece["run_id"]]
    )
    answer = {
        **series.names,
        "unit": shown_unit,
        "value": value,
        **described(value, u, shown_unit, piece["coverage_factor"]),
        **{
            name: piece[name] for name in ("derived_from", "model", "approach", "correction_factor", "status", "run_id")
        },
        **run,
        **_doubts(series, piece, factor),
    }
    answer |= _without_interval(piece, in_series_unit(value), factor, shown_unit)
    if not answer["is_below_loq"] and (
        declared := max((piece["declared_u"] or 0) / factor, (piece["declared_u_pct"] or 0) * value / 100)
    ):
        answer |= {
            "declared_u": declared,
            "declared_statement": statement(value, declared, shown_unit, piece["coverage_factor"] or 2),
        }
    if u is None:
        answer["reason"] = no_u_reason(piece["status"])
    specification = _specification(series, asked, factor)
    return answer | (assess(value, specification, expanded_u, standard_u) if specification.limits else {})


def _doubts(series: PublishedSeries, piece: Piece, factor: float) -> dict[str, Any]:
    """The doubts at this concentration, with the findings that explain them."""
    codes = piece["doubts"].split(", ") if piece.get("doubts") else []
    explained = set(codes) - {"outside_supported_range"}  # the supported range itself says that
    findings = series.rows("findings") if explained else []
    return {
        "doubts": codes,
        "doubt_messages": [
            row["message"].removeprefix(f"{series.title}: ") for row in findings if row["code"] in explained
        ],
        **{name: piece.get(name) and piece[name] / factor for name in ("supported_from", "supported_to", "loq")},
    }


def _without_interval(piece: Piece, concentration: float, factor: float, unit: str) -> dict[str, Any]:
    """A result under the LOQ is reported as under it. One that the QC data cannot speak for gets no report line."""
    loq, reach = piece.get("loq"), out_of_reach_below(piece)
    if loq and concentration < loq:
        limit = plain(loq / factor)
        line = {"statement": f"< {limit} {unit}".strip(), "reported_value": f"<{limit}", "reported_u": None}
        return line | {"is_below_loq": True, "note": UNDER_LOQ}
    if reach is not None and concentration < reach:
        return dict.fromkeys(("statement", "reported_value", "reported_u")) | {
            "is_below_loq": False,
            "note": OUT_OF_REACH,
        }
    return {"is_below_loq": False, "note": None}


def described(value: float, u: float | None, unit: str, coverage_factor: float) -> dict[str, Any]:
    shown, shown_u = reported(value, u) if u else (None, None)
    return {
        "expanded_u": u,
        "expanded_u_pct": 100 * u / value if u and value > 0 else None,
        "coverage_factor": coverage_factor,
        "reported_value": shown,
        "reported_u": shown_u,
        "statement": u and statement(value, u, unit, coverage_factor),
    }


def no_u_reason(status: str) -> str:
    return (
        "the series is incomplete; see its findings"
        if status == "incomplete"
        else "the result is outside the series' levels"
    )


def _specification(series: PublishedSeries, asked: dict[str, Any], factor: float) -> Specification:
    """What was asked for, over the series' own settings. Giving either limit sets both of its own aside."""
    own: dict[str, Any] = {}
    for row in series.rows("acceptance_limits", "AND is_selected"):
        own |= {"rule": row["rule"], "u_at": row["u_at"]}
        if not {"upper", "lower"} & set(asked):
            own[row["side"]] = row["limit_value"] / factor
    return Specification(**own | asked)
