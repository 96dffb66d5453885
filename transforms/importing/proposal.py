"""What `import` proposes for some files. A pure function: it reads no file, and saves nothing."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from contracts.errors import Ambiguity, Refusal, UsageError, nearest
from contracts.inputs import KINDS
from contracts.settings import Settings
from contracts.settings.sources import Source, as_list
from transforms.cells.dates import require_clear_year
from transforms.cells.keys import name_key
from transforms.cells.words import tokens
from transforms.importing.analytes import Name, aliases_among
from transforms.importing.description import Description, describe
from transforms.importing.questions import Dialogue, NoQcData, Question
from transforms.importing.table import find_table, headers_of
from transforms.qc_data.names import near_twins
from transforms.tables import matching
from transforms.tables.blocks import layout_key
from transforms.tables.grid import Grid
from transforms.tables.layout import Understanding
from transforms.tables.sheets import read_sheets, standard_of

_DIALECT_QUESTIONS = {
    "date_order": ("In which order are day, month and year?", ("dmy", "mdy", "ymd")),
    "decimal_mark": ("Which is its decimal mark?", (".", ",")),
    "encoding": ("Which code page is it in, such as cp1250 or cp1251?", ()),
}
_OPTIONS = ("date", "material", "analyte", "unit", "method", "matrix", "controls", "wide", "hidden", "aliases",
            *_DIALECT_QUESTIONS)  # fmt: skip


@dataclass
class Offer:
    """A file that a person gives."""

    name: str
    grids: list[Grid]
    refusal: Refusal | None = None
    """Why it could not be opened."""
    place: str | None = None
    """Its path from the lab folder, if it is in the inbox already."""
    origin: str = ""
    """Files from one folder can belong together."""


@dataclass
class Outcome:
    offer: Offer
    place: str = ""
    """Its path from the lab folder, once it is imported."""
    how: str = "refused"
    """`new` description, one that is `described` already, a `standard`, the usual `headers`, or a `companion`."""
    sheets: list[Understanding] = field(default_factory=list)
    refusal: str | None = None
    remarks: list[str] = field(default_factory=list)


@dataclass
class Proposal:
    files: list[Outcome]
    sources: list[dict[str, Any]] = field(default_factory=list)
    """They go before the lab's own."""
    defaults: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    """While there are any, the rest is only a sketch, and must not be saved."""


def propose(
    offers: list[Offer], settings: Settings, answers: Mapping[str, str], known: Sequence[tuple[str, str | None]] = ()
) -> Proposal:
    """`known` has the analytes that the lab has so far, with their units."""
    work = _Work(Proposal([Outcome(offer) for offer in offers]), settings, Dialogue(answers))
    outcomes = work.proposal.files
    unread = [outcome for outcome in outcomes if not work.take_as_it_is(outcome)]
    unread = [outcome for outcome in unread if not work.take_as_companion(outcome)]
    layouts: dict[object, list[Outcome]] = defaultdict(list)
    for outcome in unread:
        if outcome.offer.refusal:
            work.refuse(outcome, outcome.offer.refusal)
        else:
            layouts[tuple(_tables(outcome.offer))].append(outcome)
    for group in layouts.values():
        work.take_anew(group)
    if work.dialogue.said("", "aliases", ("yes", "no")) != "no":
        work.proposal.aliases = _aliases(outcomes, settings, known)
    work.proposal.questions = list(work.dialogue.open.values())
    for key in answers.keys() - work.dialogue.heard:
        if key.rpartition(":")[2] not in _OPTIONS and not work.proposal.questions:
            raise UsageError(
                f'The answer "{key}" fits nothing in these files. Did you mean "{nearest(key, _OPTIONS)}"?'
            )
    return work.proposal


def _tables(offer: Offer) -> dict[tuple[str, ...], list[Grid]]:
    """A file's sheets, by their headers."""
    found = defaultdict(list)
    for grid in offer.grids:
        if not grid.is_empty():
            headers = headers_of(grid)
            found[tuple(headers[: max((at + 1 for at, h in enumerate(headers) if h), default=len(headers))])].append(
                grid
            )
    return found


@dataclass
class _Work:
    proposal: Proposal
    lab: Settings
    dialogue: Dialogue

    def settings(self, more: Sequence[dict[str, Any]] = ()) -> Settings:
        """The lab's, as they would be."""
        sources = [Source.model_validate(source) for source in (*more, *self.proposal.sources)]
        defaults = self.lab.defaults.model_copy(update=self.proposal.defaults)
        return self.lab.model_copy(update={"sources": [*sources, *self.lab.sources], "defaults": defaults})

    def read(self, outcome: Outcome, sources: Sequence[dict[str, Any]] = ()) -> list[Understanding]:
        """As the nightly run would. What one setting would settle is asked, and kept with the new sources if any."""
        offer, folder = outcome.offer, outcome.place.rpartition("/")[0]
        beside = {
            f"{folder}/{o.offer.name}": o.offer.grids[:1]
            for o in self.proposal.files
            if o.offer.origin == offer.origin and o.offer.grids
        }
        for _ in range(len(_DIALECT_QUESTIONS)):
            try:
                return read_sheets(outcome.place, offer.grids, self.settings(sources), None, beside)
            except Ambiguity as doubt:
                answer = self.ask(offer, doubt)
                for keys in sources or [self.proposal.defaults]:
                    keys[doubt.setting] = answer
        return read_sheets(outcome.place, offer.grids, self.settings(sources), None, beside)

    def ask(self, offer: Offer, doubt: Ambiguity) -> str:
        text, choices = _DIALECT_QUESTIONS[doubt.setting]
        question = Question(doubt.setting, f"{doubt.cause}. {text}", doubt.choices)
        return self.dialogue.said(offer.name, doubt.setting, choices) or self.dialogue.ask(
            offer.name, question, next(iter(doubt.choices), "")
        )

    def refuse(self, outcome: Outcome, refusal: Refusal) -> None:
        if isinstance(refusal, Ambiguity):
            self.ask(outcome.offer, refusal)
        outcome.how, outcome.sheets, outcome.refusal = "refused", [], str(refusal)

    def take_as_it_is(self, outcome: Outcome) -> bool:
        """By a description that the lab has, or as a standard."""
        offer = outcome.offer
        standards = list(filter(None, (standard_of(grid, offer.name) for grid in offer.grids if not grid.is_empty())))
        places = [offer.place] if offer.place else self._places(offer)
        for place in (place for place in places if offer.grids and self._is_described(place, offer)):
            outcome.place = place
            try:
                sheets = self.read(outcome)
            except Refusal:
                continue
            if all(code != "rows_not_described" for sheet in sheets for code, _ in sheet.notes):
                outcome.how, outcome.sheets = "described", sheets
                return True
        if not standards:
            return False
        outcome.place = offer.place or f"inbox/{_slug(str(standards[0].source.name).lower())}/{offer.name}"
        try:
            outcome.how, outcome.sheets = "standard", self.read(outcome)
        except Refusal as refusal:
            self.refuse(outcome, refusal)
        return True

    def _places(self, offer: Offer) -> list[str]:
        """Where the lab's sources would look for a file of this name or layout."""
        keys = {layout_key(headers) for grid in offer.grids for _, headers in grid.top_rows()}
        places = []
        for source in self.lab.sources:
            for folder, _, pattern in (
                one.removeprefix("inbox/").rpartition("/") for one in as_list(source.files or [])
            ):
                is_named = pattern.strip("*") and matching.fits(pattern, offer.name)
                if "*" not in folder and (source.layout in keys or is_named):
                    places.append("/".join(filter(None, ("inbox", folder, offer.name))))
        return list(dict.fromkeys([*places, f"inbox/{offer.name}"]))

    def _is_described(self, place: str, offer: Offer) -> bool:
        keys = {layout_key(headers) for grid in offer.grids for _, headers in grid.top_rows()}
        by_layout = (source.layout in keys for source in matching.layouts_for(place, self.lab))
        return bool(matching.sources_for(place, self.lab)) or any(by_layout)

    def take_as_companion(self, outcome: Outcome) -> bool:
        for main in self.proposal.files:
            place = outcome.offer.place or f"{main.place.rpartition('/')[0]}/{outcome.offer.name}"
            is_beside = main.how in ("described", "standard") and main.offer.origin == outcome.offer.origin
            if is_beside and matching.comes_with_another(place, self.lab, [main.place]):
                outcome.place, outcome.how = place, "companion"
                return True
        return False

    def take_anew(self, group: list[Outcome]) -> None:
        """Files of one layout share a description, unless it holds answers about one of them."""
        group = [outcome for outcome in group if not self._take_plain(outcome, is_last_resort=False)]
        if not group:
            return
        still_open = dict(self.dialogue.open)
        try:
            described = self._describe(group)
            if len(group) > 1 and any(one.is_for_one_file for one in described.values()):
                self.dialogue.open = still_open
                for outcome in group:
                    self.take_anew([outcome])
                return
            sources = self._sources(group, described)
            for outcome in group:
                outcome.how, outcome.sheets = "new", self.read(outcome, sources)
                outcome.remarks = list(dict.fromkeys(one for own in described.values() for one in own.remarks))
            if self.dialogue.open == still_open:
                _refuse_a_poor_fit(group)
            self.proposal.sources += sources
        except Refusal as refusal:
            self.dialogue.open = still_open
            for outcome in group:
                if not self._take_plain(outcome, is_last_resort=True):
                    self.refuse(outcome, refusal)

    def _take_plain(self, outcome: Outcome, *, is_last_resort: bool) -> bool:
        """By its usual headers, where they leave no column unread. Studies and certificates have no other way."""
        offer = outcome.offer
        outcome.place = offer.place or f"inbox/{offer.name}"
        try:
            sheets = read_sheets(outcome.place, offer.grids, self.lab.model_copy(update={"sources": []}))
        except Refusal:
            return False
        tables = [table for sheet in sheets for table in sheet.tables]
        kinds = {table.kind.name for table in tables}
        is_whole = not any(sheet.ignored or sheet.doubts or not sheet.tables for sheet in sheets)
        is_a_study = any(not KINDS[kind].window for kind in kinds)
        if not any(table.rows.height for table in tables) or not (is_whole or is_a_study or is_last_resort):
            return False
        place = offer.place or "/".join(["inbox", *(kinds if len(kinds) == 1 else ()), offer.name])
        if matching.sources_for(place, self.lab):
            return False
        outcome.place, outcome.how, outcome.sheets = place, "headers", sheets
        return True

    def _describe(self, group: list[Outcome]) -> dict[tuple[str | None, ...], Description]:
        """For each layout among the sheets: their names, and its description. One with no QC data has no source."""
        offer, described, refusals = group[0].offer, {}, []
        for headers, own in _tables(offer).items():
            grids = [grid for outcome in group for grid in _tables(outcome.offer)[headers]]
            for part in self._alike(offer, grids):
                sheets = tuple(dict.fromkeys(grid.sheet for grid in part))
                label = offer.name if len(part) >= len(own) else f"{offer.name}/{sheets[0]}"
                still_open = dict(self.dialogue.open)
                try:
                    described[sheets] = self._describe_table(label, offer, part)
                except NoQcData as refusal:
                    self.dialogue.open = still_open
                    described[sheets] = Description(
                        remarks=[f'The sheet "{name}" is skipped: {refusal}.' for name in sheets]
                    )
                    refusals.append(refusal)
        if len(refusals) == len(described):
            raise refusals[0] if refusals else Refusal("it is empty")
        return described

    def _alike(self, offer: Offer, grids: list[Grid]) -> list[list[Grid]]:
        """Sheets of one layout are one table, unless a person must say what each is about."""
        if len({grid.sheet for grid in grids}) == 1:
            return [grids]
        trial = Dialogue({})
        try:
            describe(find_table(offer.name, grids), trial)
        except NoQcData:
            return [grids]
        return [[grid] for grid in grids] if {"material", "analyte"} & set(trial.open) else [grids]

    def _describe_table(self, label: str, offer: Offer, grids: list[Grid]) -> Description:
        table = find_table(label, grids)
        is_one_of_many = len(self.proposal.files) > 1 or label != offer.name
        description = describe(table, self.dialogue, is_one_of_many=is_one_of_many)
        source = description.source
        source["layout"] = layout_key(headers_of(grids[0])) if table.header_row else None
        for key, choices in (
            *((key, own) for key, (_, own) in _DIALECT_QUESTIONS.items()),
            ("hidden", ("use", "skip")),
        ):
            source[key] = self.dialogue.said(offer.name, key, choices)
        dated = source.get("columns", {}).get("measured_at", "")
        dates = [one for one in table.columns if one.is_date and (dated == one.name or one.in_braces in dated)]
        try:
            if dates and not (source["date_order"] or self.lab.defaults.date_order):
                require_clear_year(table.rows.select(dates[0].text.alias(dates[0].name)).to_series())
        except Ambiguity as doubt:
            source["date_order"] = self.ask(offer, doubt)
        return description

    def _sources(
        self, group: list[Outcome], described: dict[tuple[str | None, ...], Description]
    ) -> list[dict[str, Any]]:
        """The layout that most sheets have also takes the sheets that later exports bring."""
        name = self._new_name(group[0].offer.name)
        is_for_one_file = any(one.is_for_one_file for one in described.values())
        files = [] if all(outcome.offer.place for outcome in group) else [f"{name}/*"]
        for outcome in group:
            outcome.place = outcome.offer.place or f"inbox/{name}/{outcome.offer.name}"
            files += [outcome.place.removeprefix("inbox/")] if outcome.offer.place or is_for_one_file else []
        files = files[-1:] if is_for_one_file else list(dict.fromkeys([f"{name}/*", *files]))
        ordered = sorted(described.items(), key=lambda one: (bool(one[1].source), len(one[0])))
        sources = []
        for number, (sheets, description) in enumerate(ordered, 1):
            is_general = number == len(ordered) and not (description.is_for_one_file and len(ordered) > 1)
            own = description.source or {"kind": "skip"}
            keys = {
                "name": name,
                "files": files[0] if len(files) == 1 else files,
                "sheet": None if is_general else list(sheets),
            }
            own |= {"layout": None} if is_for_one_file or not is_general else {}
            sources.append({key: value for key, value in (keys | {"layout": None} | own).items() if value is not None})
        return sources

    def _new_name(self, file: str) -> str:
        patterns = [one for source in self.lab.sources for one in as_list(source.files or [])]
        taken = {*KINDS, *(one.name for one in self.settings().sources), *(one.split("/")[0] for one in patterns)}
        stem = _slug(file.rpartition(".")[0] or file)
        return next(name for n in range(1, len(taken) + 2) if (name := stem + f"-{n}" * (n > 1)) not in taken)


def _refuse_a_poor_fit(group: list[Outcome]) -> None:
    """A description that loses most of the rows that it takes has misunderstood the table."""
    tables = [table for outcome in group for sheet in outcome.sheets for table in sheet.tables]
    if sum(table.n_rejected for table in tables) >= sum(table.rows.height for table in tables):
        reasons = (
            f"row {row}: {why}" for table in tables for row, why in table.rejects.select("row_number", "reason").rows()
        )
        raise Refusal(
            f"its layout could not be worked out ({next(reasons, 'no row would be read')}). Name its columns, as in "
            "--answer column.value=HEADER, or describe it in [[sources]]"
        )


def _slug(text: str) -> str:
    """A folder's name from a file's: its first words, without the dates and numbers that change."""
    words = [word for word in tokens(text) if word.isalpha() and len(word) > 1]
    name = "-".join(word for word in words[:3] if word.isascii())[:40]
    return name if len(name) > 2 and name not in ("con", "prn", "aux", "nul", "com", "lpt", "readme") else "export"


def names_in(sheets: list[Understanding]) -> list[Name]:
    """The analytes of some sheets, table by table."""
    found = []
    for table in (table for sheet in sheets for table in sheet.tables):
        level = pl.col("value").median() if "value" in table.rows.columns else pl.lit(None)
        rows = table.rows.group_by("analyte", maintain_order=True).agg(pl.col("unit").drop_nulls().first(), level=level)
        found += [Name(analyte, id(table), unit, median) for analyte, unit, median in rows.rows()]
    return found


def _aliases(
    outcomes: list[Outcome], settings: Settings, known: Sequence[tuple[str, str | None]]
) -> dict[str, dict[str, str]]:
    sheets = [sheet for outcome in outcomes for sheet in outcome.sheets]
    settled = {name_key(name) for name in settings.aliases.analyte}
    own = [
        *known,
        *((block.analyte, None) for block in settings.series),
        *((name, None) for name in settings.aliases.analyte.values()),
    ]
    old = {name_key(text) for text, _ in own}
    names = [Name(text, None, unit) for text, unit in own] + names_in(sheets)
    analytes = aliases_among([name for name in names if name_key(name.text) not in settled])
    controls = [t.rows["material"] for sheet in sheets for t in sheet.tables if t.kind.name == "control_results"]
    counts = dict(pl.concat(controls).value_counts().rows()) if controls else {}
    settled = {name_key(name) for pair in settings.aliases.material.items() for name in pair}
    materials = {
        name: max(twins, key=counts.__getitem__)
        for twins in near_twins(name for name in counts if name_key(name) not in settled)
        for name in twins
        if name != max(twins, key=counts.__getitem__)
    }
    found = {
        "analyte": {one: other for one, other in analytes.items() if name_key(one) not in old},
        "material": materials,
    }
    return {column: aliases for column, aliases in found.items() if aliases}
