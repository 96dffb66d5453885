"""The figures from frames, with no lab folder."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from incerta._arguments import StrPath, day
from incerta._environment import environment_kept
from incerta._layers import join

for layer in ("contracts", "transforms", "warehouse"):
    join(layer)

with environment_kept():
    import pandera.polars  # noqa: F401  (or a faulty frame would import it later, outside this block)
    import polars as pl

    from contracts.errors import UsageError
    from contracts.published import RESULTS
    from contracts.schemas import check_published
    from contracts.settings import Settings, parse_settings, validated
    from incerta._frames import Frame, as_polars
    from transforms.from_frames import published_tables
    from transforms.qc_data.evidence import Moment
    from warehouse.lab import read_text


def estimate(
    *,
    control_results: Frame | None = None,
    duplicate_pairs: Frame | None = None,
    recovery_runs: Frame | None = None,
    pt_rounds: Frame | None = None,
    reference_materials: Frame | None = None,
    level_uncertainties: Frame | None = None,
    method_precision: Frame | None = None,
    interlab_results: Frame | None = None,
    homogeneity_pairs: Frame | None = None,
    pt_summaries: Frame | None = None,
    sampling_duplicates: Frame | None = None,
    settings: StrPath | Mapping[str, Any] | None = None,
    budgets: Iterable[StrPath] = (),
    as_of: date | str | None = None,
) -> dict[str, pl.DataFrame]:
    """The tables that a new lab with this data would publish, by name. Nothing is written.

    Each frame is a polars or pandas frame with the columns of its kind of input (docs/reference/inputs.md). A censored
    result is text, such as "<0.05". Null, NaN and NaT are empty cells.

    Args:
        settings: What incerta.toml would hold: its text, a dict of the same shape, or the path of such a file.
        budgets: GUM budgets, each as TOML text or as the path of a file.
        as_of: Leave out results measured after this date, as `incerta run --as-of` does.

    Returns:
        Polars frames, as docs/reference/tables.md describes them. Start with `uncertainty`, and read `findings`: a
        figure whose `status` is not "ok" has its reason there.

    Raises:
        UsageError: A column, a row or a setting is wrong. Rows are named by their position, from 1.
    """
    given = {
        "control_results": control_results,
        "duplicate_pairs": duplicate_pairs,
        "recovery_runs": recovery_runs,
        "pt_rounds": pt_rounds,
        "reference_materials": reference_materials,
        "level_uncertainties": level_uncertainties,
        "method_precision": method_precision,
        "interlab_results": interlab_results,
        "homogeneity_pairs": homogeneity_pairs,
        "pt_summaries": pt_summaries,
        "sampling_duplicates": sampling_duplicates,
    }
    frames = {kind: as_polars(kind, frame) for kind, frame in given.items() if frame is not None}
    listed = [budgets] if isinstance(budgets, str | PathLike) else budgets
    texts = {
        str(one) if _is_path(one) else f"budget {number}": _text("budgets", one) for number, one in enumerate(listed, 1)
    }
    if not frames and not texts:
        raise UsageError("There is nothing to estimate from. Give a frame, such as control_results=frame.")
    tables = published_tables(frames, _settings(settings), texts, Moment(date.today(), day("as_of", as_of)))
    for name in tables.keys() & RESULTS.keys():
        check_published(RESULTS[name], tables[name])
    return tables


def _settings(given: StrPath | Mapping[str, Any] | None) -> Settings:
    if isinstance(given, Mapping):
        return validated(Settings, dict(given), "settings")
    return parse_settings("" if given is None else _text("settings", given), "settings")


def _is_path(given: StrPath) -> bool:
    """No line of TOML but a comment ends in `.toml`."""
    return isinstance(given, PathLike) or (isinstance(given, str) and "\n" not in given and given.endswith(".toml"))


def _text(name: str, given: StrPath) -> str:
    if _is_path(given):
        return read_text(Path(given).expanduser())
    if not isinstance(given, str):
        raise UsageError(f"{name} takes TOML text or the path of a file, not {type(given).__name__}.")
    return given
