"""Which series each stored row belongs to, in what unit, and under which settings."""

import re
from collections import defaultdict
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
from transforms.frames import looked_up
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
_LABELS = ("kind", "label_id", "series_id", "multiplier", "divisor", "given_unit", "is_unit_assumed", "offset")
_CONVERSIONS = pl.Schema(
    dict.fromkeys(("given_unit", "unit"), pl.String)
    | dict.fromkeys(("multiplier", "divisor", "offset"), pl.Float64)
    | {"is_scaled": pl.Boolean}
)


@dataclass
class Catalogue:
    """The laboratory's series, and the series that each stored spelling of a name belongs to."""

    series: LabSeries
    labels: Labels
    unmatched: list[SeriesBlock]
    """The blocks of the settings file that apply to no series."""


def series_key(label: dict[str, Any]) -> Key:
    return name_key(label["analyte"]), name_key(label["method"]), name_key(label["matrix"])


def keys_of(labels: pl.DataFrame) -> list[Key]:
    """The `series_key` of each row."""
    return list(zip(*(map(name_key, labels[name].to_list()) for name in SERIES_KEY), strict=True))


def catalogue(census: pl.DataFrame, settings: Settings) -> Catalogue:
    """Build the series from the labels in use. `census` has a row a kind and label, in the order first seen."""
    labels, spelled = _with_keys(with_aliases(census, settings.aliases))
    home, candidates = _gather(labels, list(spelled))
    keys = sorted(set(home))
    ids = {key: series_id for series_id, key in enumerate(keys)}
    labels = labels.with_columns(series_id=pl.Series([ids[key] for key in home], dtype=pl.Int32)[labels["key_id"]])
    labels = labels.sort("series_id", maintain_order=True)
    blocks = [_with_final_names(block, settings.aliases) for block in settings.series]
    variants, variant_numbers, unmatched = _settings_of(keys, settings, blocks)
    first_units, first_labels = _first_units(labels), labels.filter(pl.col("series_id").is_first_distinct())
    series: list[tuple[Any, ...]] = []
    for series_id, (key, number) in enumerate(zip(keys, variant_numbers, strict=True)):
        names, own = [name or "" for name in spelled[key]], variants[number]
        unit = read_unit(own["unit"]).spelling if own["unit"] else first_units.get(series_id, "")
        basis = own["basis"] or ("absolute" if _has_no_true_zero(key[0], unit.lower()) else "relative")
        others = [title(*first_labels.select(SERIES_KEY).row(ids[other])) for other in candidates.get(key, [])]
        series.append((series_id, *names, unit, basis, title(*names), "\x1f".join(key), "; ".join(others) or None))
    own_settings = pl.DataFrame(variants, {one.name: one.dtype for one in SETTINGS}).drop("unit", "basis")
    known = pl.DataFrame(series, _SERIES, orient="row").hstack(
        own_settings[pl.Series(variant_numbers, dtype=pl.UInt32)]
    )
    return Catalogue(known, _with_conversions(with_settings(labels, known, "unit")), unmatched)


def _with_keys(census: pl.DataFrame) -> tuple[pl.DataFrame, dict[Key, tuple[Any, ...]]]:
    """The labels, with the kinds that name a series last at the end; and each key, with its names as first spelled.

    A label's `key_id` is the position of its key.
    """
    last = [name for name, kind in KINDS.items() if kind.names_series_last]
    labels = census.select(
        pl.col("kind", *SERIES_KEY).cast(pl.String), pl.col("label_id").cast(pl.Int32),
        given_unit=pl.col("unit").cast(pl.String), is_last=pl.col("kind").is_in(last),
    ).sort("is_last", maintain_order=True)  # fmt: skip
    spellings = labels.select(SERIES_KEY).unique(maintain_order=True)
    keys = keys_of(spellings)
    spelled: dict[Key, tuple[Any, ...]] = {}
    for key, names in zip(keys, spellings.rows(), strict=True):
        spelled.setdefault(key, names)
    ids = {key: key_id for key_id, key in enumerate(spelled)}
    spellings = spellings.with_columns(key_id=pl.Series([ids[key] for key in keys], dtype=pl.UInt32))
    return looked_up(labels, spellings, SERIES_KEY), spelled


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


def _first_units(labels: pl.DataFrame) -> dict[int, str]:
    """By series_id, the first unit seen that is not the percent of a recovery."""
    units = [unit for unit in labels["given_unit"].unique() if unit and not is_recovery_unit(unit)]
    given = labels.filter(pl.col("given_unit").is_in(units))
    return dict(given.group_by("series_id").agg(pl.col("given_unit").first()).rows())


def _has_no_true_zero(analyte: str, unit: str) -> bool:
    """Whether the name or the unit shows a pH, a temperature or a logarithm.

    "Alkalinity to pH 4.5", in mg/L, is a concentration.
    """
    if _INTERVAL_UNIT.match(unit) or _INTERVAL_SCALE.match(analyte):
        return True
    is_logarithm = re.search(r"\blog(?:10)?\b", analyte)
    return bool(is_logarithm or (_INTERVAL_WORD.match(analyte) and not _CONCENTRATION_UNIT.search(unit)))


def _with_conversions(labels: pl.DataFrame) -> Labels:
    """Add how each label's `given_unit` is converted to the `unit` of its series."""
    pairs = labels.select("given_unit", "unit").unique().rows()
    conversions = pl.DataFrame([(*pair, *_conversion(*pair)) for pair in pairs], _CONVERSIONS, orient="row")
    has_no_unit = pl.col("given_unit").fill_null("") == ""
    return (
        looked_up(labels, conversions, ["given_unit", "unit"])
        .with_columns(is_unit_assumed=has_no_unit & pl.col("is_scaled").any().over("series_id"))
        .select(_LABELS)
    )


def _conversion(given: str | None, unit: str) -> tuple[float | None, float | None, float, bool]:
    """The multiplier, divisor and offset, and whether the two units differ by a factor."""
    if not given:
        return 1, 1, 0, False
    if factor := conversion_factor(given, unit):
        return *scaled(factor), 0, factor != 1
    multiplier, divisor, offset = temperature_conversion(given, unit) or (None, None, 0)
    return multiplier, divisor, offset, False


def _gather(labels: pl.DataFrame, keys: list[Key]) -> tuple[list[Key], dict[Key, list[Key]]]:
    """The series of each key, and the candidates of those that several fit.

    Evidence that leaves out method or matrix joins the one series that fits it.
    """
    defining = [name for name, kind in KINDS.items() if kind.defines_series]
    defined: dict[str, set[Key]] = defaultdict(set)
    for key_id in labels.filter(pl.col("kind").is_in(defining))["key_id"].unique():
        defined[keys[key_id][0]].add(keys[key_id])
    early = {keys[key_id] for key_id in labels.remove("is_last")["key_id"].unique()}
    home: dict[Key, Key] = {}
    implied: dict[str, set[Key]] = defaultdict(set)
    candidates = {}
    for key in sorted(keys, key=lambda key: (key not in early, key.count(""), key)):
        fitting = _fitting(key, defined[key[0]]) or _fitting(key, implied[key[0]])
        home[key] = fitting[0] if len(fitting) == 1 else key
        if len(fitting) > 1:
            candidates[key] = fitting
        elif not fitting:
            implied[key[0]].add(key)
    return [home[key] for key in keys], candidates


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

    if not series["kept_results"].list.len().sum():
        return pl.lit(False)
    days = series.select("series_id", "kept_results").explode("kept_results").drop_nulls()
    kept = days.select(key("kept_results")).to_series()
    return key("measured_at").is_in(kept.implode()).fill_null(False)
