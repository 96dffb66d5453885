"""Describing files whose layout is new to the lab."""

from collections import defaultdict
from typing import Any

from contracts.errors import Ambiguity, Refusal
from contracts.inputs import KINDS
from contracts.language import Message
from contracts.settings.sources import as_list
from transforms.cells.dates import require_clear_year
from transforms.importing.guessing.description import Description, describe
from transforms.importing.guessing.table import find_table, headers_of
from transforms.importing.known_layouts import take_plain
from transforms.importing.offers import Offer, Outcome, folder_name
from transforms.importing.questions import DIALECT, Dialogue, NoQcData
from transforms.importing.trial import Trial
from transforms.tables.blocks import layout_key
from transforms.tables.grid import Grid

_Described = dict[tuple[str | None, ...], Description]
"""For each layout among a file's sheets: their names, and its description. One with no QC data has no source."""


def tables_of(offer: Offer) -> dict[tuple[str, ...], list[Grid]]:
    """A file's sheets, by their headers."""
    found = defaultdict(list)
    for grid in (grid for grid in offer.grids if not grid.is_empty()):
        headers = headers_of(grid)
        found[tuple(headers[: max((at for at, h in enumerate(headers, 1) if h), default=len(headers))])].append(grid)
    return found


def take_anew(trial: Trial, group: list[Outcome]) -> None:
    """Files of one layout share a description, unless it holds answers about one of them."""
    open_before = dict(trial.dialogue.open)
    try:
        described = _describe_sheets(trial, group)
        if len(group) > 1 and any(one.is_for_one_file for one in described.values()):
            trial.dialogue.open = open_before
            for outcome in group:
                take_anew(trial, [outcome])
            return
        sources = _sources(trial, group, described)
        for outcome in group:
            outcome.how, outcome.sheets = "new", trial.read(outcome, sources)
            outcome.remarks = list(dict.fromkeys(one for own in described.values() for one in own.remarks))
        if trial.dialogue.open == open_before:
            _refuse_a_poor_fit(group)
        trial.proposal.sources += sources
    except Refusal as refusal:
        left = [outcome for outcome in group if not take_plain(trial, outcome, is_last_resort=True)]
        if not left:  # otherwise the questions stay open, as other answers may get past the refusal
            trial.dialogue.open = open_before
        for outcome in left:
            trial.refuse(outcome, refusal)


def _describe_sheets(trial: Trial, group: list[Outcome]) -> _Described:
    offer, described, refusals = group[0].offer, {}, []
    by_file = [tables_of(outcome.offer) for outcome in group]
    parts = [part for headers in by_file[0] for part in _alike([grid for own in by_file for grid in own[headers]])]
    trial.dialogue.has_many |= len(parts) > 1
    for part in parts:
        sheets, open_before = tuple(dict.fromkeys(grid.sheet for grid in part)), dict(trial.dialogue.open)
        try:
            label = offer.name if len(parts) == 1 else f"{offer.name}/{sheets[0]}"
            described[sheets] = _describe_table(trial, offer, label, part)
        except NoQcData as refusal:
            if len(parts) > 1:
                trial.dialogue.open = open_before
            described[sheets] = Description(
                remarks=[Message('The sheet "{}" is skipped: {}.', name, refusal.message) for name in sheets]
            )
            refusals.append(refusal)
    if len(refusals) == len(described):
        raise refusals[0] if refusals else Refusal(Message("it is empty"))
    return described


def _alike(grids: list[Grid]) -> list[list[Grid]]:
    """Sheets of one layout are one table, unless a person must say what each is about."""
    names, unanswered = list(dict.fromkeys(grid.sheet for grid in grids)), Dialogue({})
    try:
        is_each_its_own = len(names) > 1 and describe(find_table("", grids), unanswered) and (
            {"material", "analyte"} & set(unanswered.open)
        )  # fmt: skip
    except NoQcData:
        return [grids]
    return [[grid for grid in grids if grid.sheet == name] for name in names] if is_each_its_own else [grids]


def _describe_table(trial: Trial, offer: Offer, label: str, grids: list[Grid]) -> Description:
    if label != offer.name and trial.dialogue.said(label, "skip", ("yes",)):
        raise NoQcData(Message("you said so"))
    rows = [str(number) for number in (0, *(number for number, _ in grids[0].top_rows()))]
    header_row = trial.dialogue.said(label, "header_row", rows)
    table = find_table(label, grids, int(header_row) if header_row else None)
    description = describe(table, trial.dialogue)
    source = description.source
    source["layout"] = layout_key(grids[0].top_rows(table.header_row)[0][1]) if table.header_row else None
    if header_row:
        source["header_row"] = table.header_row
    for key, choices in ({key: own for key, (_, own) in DIALECT.items()} | {"hidden": ("use", "skip")}).items():
        source[key] = trial.dialogue.said(offer.name, key, choices)
    dated = source.get("columns", {}).get("measured_at", "")
    dates = [one for one in table.columns if one.is_date and (dated == one.name or one.in_braces in dated)]
    try:
        if dates and not (source["date_order"] or trial.lab.defaults.date_order):
            require_clear_year(table.rows.select(dates[0].text.alias(dates[0].name)).to_series())
    except Ambiguity as doubt:
        source["date_order"] = trial.ask(offer, doubt)
    return description


def _sources(trial: Trial, group: list[Outcome], described: _Described) -> list[dict[str, Any]]:
    """A source for each layout. The commonest names no sheets, so it also reads new sheets in later exports."""
    name = _new_name(trial, group[0].offer.name)
    is_for_one_file = any(one.is_for_one_file for one in described.values())
    for outcome in group:
        outcome.place = outcome.offer.place or f"inbox/{name}/{outcome.offer.name}"
    own_files = [one.place.removeprefix("inbox/") for one in group if one.offer.place or is_for_one_file]
    files = own_files if is_for_one_file else [f"{name}/*", *own_files]
    ordered = sorted(described.items(), key=lambda one: (bool(one[1].source), len(one[0])))
    sources = []
    for number, (sheets, description) in enumerate(ordered, 1):
        is_general = number == len(ordered) and not (description.is_for_one_file and len(ordered) > 1)
        keys = {"name": name, "files": files if files[1:] else files[0], "sheet": None if is_general else list(sheets)}
        keys |= {"layout": None} | (description.source or {"kind": "skip"})
        keys |= {"layout": None} if is_for_one_file or not is_general else {}
        sources.append({key: value for key, value in keys.items() if value is not None})
    return sources


def _new_name(trial: Trial, file: str) -> str:
    patterns = [one for source in trial.lab.sources for one in as_list(source.files or [])]
    taken = {*KINDS, *(one.name for one in trial.settings().sources), *(one.split("/")[0] for one in patterns)}
    taken |= set(trial.folders)
    stem = folder_name(file.rpartition(".")[0] or file)
    return next(name for n in range(1, len(taken) + 2) if (name := stem + f"-{n}" * (n > 1)) not in taken)


def _refuse_a_poor_fit(group: list[Outcome]) -> None:
    """A description that loses most of the rows that it takes has misunderstood the table."""
    tables = [table for outcome in group for sheet in outcome.sheets for table in sheet.tables]
    n_read = sum(table.rows.height for table in tables)
    if not n_read or sum(table.n_rejected for table in tables) > n_read:
        rejects = (row for table in tables for row in table.rejects.select("row_number", "wording").iter_rows())
        cause = next(
            (Message("row {}: {}", number, Message.from_wording(why)) for number, why in rejects),
            Message("no row would be read"),
        )
        raise Refusal(
            Message(
                "most of its QC rows could not be read ({}). If a column was misunderstood, name it, as in "
                "--answer column.value=HEADER",
                cause,
            )
        )
