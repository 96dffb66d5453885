"""Which series each stored row belongs to, in what unit, and under which settings."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from contracts.inputs import KINDS
from contracts.published.fields import SERIES_KEY
from contracts.settings import Settings
from contracts.settings.series import OwnRule, SeriesBlock, SeriesSettings
from contracts.settings.sources import Aliases
from transforms.cells.keys import name_key, title
from transforms.cells.units import conversion_factor, is_recovery_unit, read_unit, scaled, temperature_conversion
from transforms.frame_types import Labels, LabSeries
from transforms.frame_types.evidence import SETTINGS
from transforms.qc_data.names import renamed, with_aliases

Key = tuple[str, str, str]

BUDGET_KIND = "budgets"
_INTERVAL_SCALE = re.compile(r"(?:ph|temp|temp[eé]ratures?)(?![a-zé])|.*\btemp[eé]rature$")
_INTERVAL_WORD = re.compile(r".*(?<![^\W\d_])(?:ph|temp|temp[eé]rat(?:ures?|ura?)|log)(?![^\W\d_])")
_INTERVAL_UNIT = re.compile(
    r".*(?<![^\W\d_])(?:ph|log|lg)(?![^\W\d_])"
    r"|(?:[°º˚]|deg\w*\.?) ?(?:[cf]|celsius|fahrenheit)$|(?:[℃℉]|celsius|s\.?u\.?)$"
)
_CONCENTRATION_UNIT = re.compile(r"[/%]|^pp[mbt]")
_SERIES = pl.Schema(
    {"series_id": pl.Int32}
    | dict.fromkeys((*SERIES_KEY, "unit", "basis", "title", "series_key", "candidates"), pl.String)
)
_LABELS = pl.Schema(
    {"kind": pl.String, "label_id": pl.Int32, "series_id": pl.Int32, "multiplier": pl.Float64, "divisor": pl.Float64,
     "given_unit": pl.String, "is_unit_assumed": pl.Boolean, "offset": pl.Float64}
)  # fmt: skip


@dataclass
class Catalogue:
    """The laboratory's series, and the series that each stored spelling of a name belongs to."""

    series: LabSeries
    labels: Labels
    unmatched: list[SeriesBlock]
    """The blocks of the settings file that apply to no series."""


def series_key(label: dict[str, Any]) -> Key:
    return name_key(label["analyte"]), name_key(label["method"]), name_key(label["matrix"])


def catalogue(census: pl.DataFrame, settings: Settings) -> Catalogue:
    """Build the series from the labels in use. `census` has a row a kind and label, in the order first seen."""
    members, candidates = _gather(sorted(with_aliases(census, settings.aliases).to_dicts(), key=_comes_last))
    keys = sorted(members)
    blocks = [_with_final_names(block, settings.aliases) for block in settings.series]
    variants, variant_numbers, unmatched = _settings_of(keys, settings, blocks)
    series: list[tuple[Any, ...]] = []
    labels: list[tuple[Any, ...]] = []
    for series_id, (key, number) in enumerate(zip(keys, variant_numbers, strict=True)):
        names, unit = _names(key, members[key]), _unit(variants[number]["unit"], members[key])
        basis = variants[number]["basis"] or ("absolute" if _has_no_true_zero(key[0], unit.lower()) else "relative")
        others = "; ".join(
            title(*(members[other][0][name] for name in SERIES_KEY)) for other in candidates.get(key, [])
        )
        series.append((series_id, *names, unit, basis, title(*names), "\x1f".join(key), others or None))
        labels += _conversions(series_id, members[key], unit)
    own_settings = pl.DataFrame(variants, {one.name: one.dtype for one in SETTINGS}).drop("unit", "basis")
    return Catalogue(
        pl.DataFrame(series, _SERIES, orient="row").hstack(own_settings[pl.Series(variant_numbers, dtype=pl.UInt32)]),
        pl.DataFrame(labels, schema=_LABELS, orient="row"),
        unmatched,
    )


def _settings_of(
    keys: list[Key], settings: Settings, blocks: list[SeriesBlock]
) -> tuple[list[dict[str, Any]], list[int], list[SeriesBlock]]:
    """The distinct sets of settings, which of them each series has, and the blocks that apply to no series.

    Thousands of series share a few sets, so each set is worked out once.
    """
    by_analyte = defaultdict(list)
    for position, block in enumerate(blocks):
        by_analyte[name_key(block.analyte)].append(position)
    applying = [tuple(at for at in by_analyte[key[0]] if _applies(blocks[at], key)) for key in keys]
    numbers = {positions: number for number, positions in enumerate(dict.fromkeys(applying))}
    defaults = settings.defaults.model_dump(include=set(SeriesSettings.model_fields))
    matched = {at for positions in numbers for at in positions}
    return (
        [_settings(defaults, [blocks[at] for at in positions]) for positions in numbers],
        [numbers[positions] for positions in applying],
        [block for at, block in enumerate(blocks) if at not in matched],
    )


def _names(key: Key, labels: list[dict[str, Any]]) -> list[str]:
    """Analyte, method and matrix, as they were first spelled."""
    first = next(label for label in labels if series_key(label) == key)
    return [first[name] or "" for name in SERIES_KEY]


def _unit(setting: str | None, labels: list[dict[str, Any]]) -> str:
    """A series' unit: the one in the settings, else the first seen that is not the percent of a recovery."""
    if setting:
        return read_unit(setting).spelling
    return next((label["unit"] for label in labels if label["unit"] and not is_recovery_unit(label["unit"])), "")


def _has_no_true_zero(analyte: str, unit: str) -> bool:
    """Whether the name or the unit shows a pH, a temperature or a logarithm.

    "Alkalinity to pH 4.5", in mg/L, is a concentration.
    """
    if _INTERVAL_UNIT.match(unit) or _INTERVAL_SCALE.match(analyte):
        return True
    is_logarithm = re.search(r"\blog(?:10)?\b", analyte)
    return bool(is_logarithm or (_INTERVAL_WORD.match(analyte) and not _CONCENTRATION_UNIT.search(unit)))


def _conversions(series_id: int, labels: list[dict[str, Any]], unit: str) -> Iterator[tuple[Any, ...]]:
    """A series' rows of `Catalogue.labels`."""
    factors = {label["unit"]: conversion_factor(label["unit"], unit) for label in labels if label["unit"]}
    for label in labels:
        factor = factors.get(label["unit"], 1.0)
        is_assumed = not label["unit"] and any(other not in (1.0, None) for other in factors.values())
        shifted = label["unit"] and not factor and temperature_conversion(label["unit"], unit)
        multiplier, divisor, offset = (*scaled(factor), 0) if factor else shifted or (None, None, 0)
        yield label["kind"], label["label_id"], series_id, multiplier, divisor, label["unit"], is_assumed, offset


def _comes_last(label: dict[str, Any]) -> bool:
    return label["kind"] != BUDGET_KIND and KINDS[label["kind"]].names_series_last


def _gather(labels: list[dict[str, Any]]) -> tuple[dict[Key, list[dict[str, Any]]], dict[Key, list[Key]]]:
    """Group labels by series. Evidence that leaves out method or matrix joins the one series that fits it."""
    defined: dict[str, set[Key]] = defaultdict(set)
    for label in labels:
        if label["kind"] != BUDGET_KIND and KINDS[label["kind"]].defines_series:
            defined[name_key(label["analyte"])].add(series_key(label))
    home: dict[Key, Key] = {}
    implied: dict[str, set[Key]] = defaultdict(set)
    candidates = {}
    is_last = {series_key(label): _comes_last(label) for label in reversed(labels)}
    for key in sorted(is_last, key=lambda key: (is_last[key], key.count(""), key)):
        fitting = _fitting(key, defined[key[0]]) or _fitting(key, implied[key[0]])
        home[key] = fitting[0] if len(fitting) == 1 else key
        if len(fitting) > 1:
            candidates[key] = fitting
        elif not fitting:
            implied[key[0]].add(key)
    members = defaultdict(list)
    for label in labels:
        members[home[series_key(label)]].append(label)
    return members, candidates


def _fitting(key: Key, known: set[Key]) -> list[Key]:
    if key in known:
        return [key]
    return sorted(other for other in known if all(part in ("", full) for part, full in zip(key, other, strict=True)))


def _with_final_names(block: SeriesBlock, aliases: Aliases) -> SeriesBlock:
    names = {name: renamed(getattr(block, name), getattr(aliases, name)) for name in ("analyte", "method", "matrix")}
    return block.model_copy(update=names)


def _applies(block: SeriesBlock, key: Key) -> bool:
    return all(part is None or name_key(part) == own for part, own in ((block.method, key[1]), (block.matrix, key[2])))


def _settings(defaults: dict[str, Any], blocks: list[SeriesBlock]) -> dict[str, Any]:
    """The defaults, overridden by each block: the more specific last."""
    values = dict(defaults)
    for block in sorted(blocks, key=lambda block: (block.method is not None) + (block.matrix is not None)):
        values |= block.model_dump(include=block.model_fields_set & set(defaults))
    if values["coverage_factor"] == "student":
        values["coverage_factor"] = None
    return values


def with_settings(frame: pl.DataFrame, series: pl.DataFrame, *names: str) -> pl.DataFrame:
    """Add some of each row's series settings. A series' id is its position."""
    return frame.with_columns(series[name].gather(frame["series_id"]) for name in names)


def among(series: pl.DataFrame) -> pl.Expr:
    """Whether a row's series is one of those in this frame."""
    return pl.col("series_id").is_in(series["series_id"].implode()) if series.height else pl.lit(False)


def rule_is_on(series: pl.DataFrame, rule: OwnRule) -> pl.Expr:
    """Whether a row's series follows one of Incerta's own rules."""
    return ~among(series.select("series_id").filter(series["rules_off"].list.contains(rule)))


def is_kept(series: pl.DataFrame) -> pl.Expr:
    """Whether a row is from a day whose results a person has checked, and kept."""

    def key(day: str) -> pl.Expr:
        return pl.col("series_id").cast(pl.Int64) * 2**32 + pl.col(day).cast(pl.Date).to_physical()

    days = series.select("series_id", "kept_results").explode("kept_results").drop_nulls()
    kept = days.select(key("kept_results")).to_series()
    return key("measured_at").is_in(kept.implode()).fill_null(False) if len(kept) else pl.lit(False)
