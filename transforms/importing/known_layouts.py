"""Files that need no new description. Each function says whether it has settled the file's outcome."""

import re

from contracts.errors import Refusal
from contracts.inputs import KINDS
from contracts.settings import Settings
from contracts.settings.sources import as_list
from transforms.descriptions import matching
from transforms.importing.offers import Offer, Outcome, folder_name
from transforms.importing.trial import Trial
from transforms.reading.sheets import read_sheets, standard_of

_CORRECTS = re.compile(r"(?:^|:)(?:unit|method|matrix|hidden|encoding|holds|header_row|column\..*|type\..*)$")
"""Answers that only a description can keep."""


def take_described(trial: Trial, outcome: Outcome) -> bool:
    """Read the file by a saved description, unless it has a type of QC row that the description lacks."""
    offer = outcome.offer
    for place in [offer.place] if offer.place else _places(offer, trial.lab):
        by_layout = (source.layout in offer.layout_keys for source in matching.layouts_for(place, trial.lab))
        if offer.grids and (matching.sources_for(place, trial.lab) or any(by_layout)):
            outcome.place = place
            try:
                sheets = trial.read(outcome)
            except Refusal:
                continue
            if all(code != "rows_not_described" for sheet in sheets for code, _ in sheet.notes):
                outcome.how, outcome.sheets = "described", sheets
                return True
    return False


def _places(offer: Offer, settings: Settings) -> list[str]:
    """Where the lab's sources would look for a file of this name or layout."""
    places = []
    for source in settings.sources:
        for folder, _, pattern in (one.removeprefix("inbox/").rpartition("/") for one in as_list(source.files or [])):
            is_named = pattern.strip("*") and matching.fits(pattern, offer.name)
            is_plain_folder = not {"*", "?", ":", "\\"} & set(folder) and ".." not in folder.split("/")
            if is_plain_folder and (is_named or (source.layout and source.layout in offer.layout_keys)):
                places.append("/".join(filter(None, ("inbox", *folder.split("/"), offer.name))))
    return list(dict.fromkeys([*places, f"inbox/{offer.name}"]))


def take_standard(trial: Trial, outcome: Outcome) -> bool:
    offer = outcome.offer
    standard = next(filter(None, (standard_of(grid, offer.name) for grid in offer.grids if not grid.is_empty())), None)
    if standard is None:
        return False
    outcome.place = offer.place or f"inbox/{folder_name(str(standard.source.name).lower())}/{offer.name}"
    try:
        outcome.how, outcome.sheets = "standard", trial.read(outcome)
    except Refusal as refusal:
        trial.refuse(outcome, refusal)
    return True


def take_companion(trial: Trial, outcome: Outcome) -> bool:
    for main in trial.proposal.files:
        place = outcome.offer.place or f"{main.place.rpartition('/')[0]}/{outcome.offer.name}"
        is_beside = main.how in ("described", "standard") and main.offer.origin == outcome.offer.origin
        if is_beside and matching.comes_with_another(place, trial.lab, [main.place]):
            outcome.place, outcome.how = place, "companion"
            return True
    return False


def take_plain(trial: Trial, outcome: Outcome, *, is_last_resort: bool = False) -> bool:
    """Read the file by the usual headers, if they explain every column or it is a study or a certificate."""
    offer = outcome.offer
    if not is_last_resort and any(
        key.rpartition(":")[0] in ("", offer.name) and _CORRECTS.search(key) for key in trial.dialogue.answers
    ):
        return False
    try:
        without_sources = trial.lab.model_copy(update={"sources": []})
        sheets = read_sheets(offer.place or f"inbox/{offer.name}", offer.grids, without_sources)
    except Refusal:
        return False
    tables = [table for sheet in sheets for table in sheet.tables]
    kinds = {table.kind.name for table in tables}
    is_whole = not any(sheet.ignored or sheet.doubts or not sheet.tables for sheet in sheets)
    is_a_study = any(not (KINDS[kind].window and KINDS[kind].needs_date) for kind in kinds)
    is_fit = is_whole or is_a_study or (is_last_resort and not any(sheet.doubts for sheet in sheets))
    place = offer.place or "/".join(["inbox", *(kinds if len(kinds) == 1 else ()), offer.name])
    if not (is_fit and any(table.rows.height for table in tables)) or matching.sources_for(place, trial.lab):
        return False
    outcome.place, outcome.how, outcome.sheets = place, "headers", sheets
    return True
