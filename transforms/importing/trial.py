"""Reading an offered file as the nightly run would, under the settings as they would be."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from contracts.errors import Ambiguity, Refusal
from contracts.language import Message
from contracts.settings import Settings
from contracts.settings.sources import Source
from transforms.importing.offers import Offer, Outcome, Proposal
from transforms.importing.questions import DIALECT, Dialogue, Question
from transforms.reading.layout import Understanding
from transforms.reading.sheets import read_sheets


@dataclass
class Trial:
    proposal: Proposal
    lab: Settings
    dialogue: Dialogue
    folders: Collection[str] = ()

    def settings(self, more: Sequence[dict[str, Any]] = ()) -> Settings:
        sources = [Source.model_validate(source) for source in (*more, *self.proposal.sources)]
        defaults = self.lab.defaults.model_copy(update=self.proposal.defaults)
        return self.lab.model_copy(update={"sources": [*sources, *self.lab.sources], "defaults": defaults})

    def read(self, outcome: Outcome, sources: Sequence[dict[str, Any]] = ()) -> list[Understanding]:
        """Read the file. An unclear date order, decimal mark or code page is asked for, and noted in the settings."""
        offer, folder = outcome.offer, outcome.place.rpartition("/")[0]
        others = (other.offer for other in self.proposal.files if other.offer.origin == offer.origin)
        beside = {f"{folder}/{other.name}": other.grids[:1] for other in others if other.grids}
        asked = set()
        while True:
            try:
                return read_sheets(outcome.place, offer.grids, self.settings(sources), None, beside)
            except Ambiguity as doubt:
                if doubt.setting in asked:
                    raise Refusal(doubt.message) from None
                asked.add(doubt.setting)
                for keys in sources or [self.proposal.defaults]:
                    keys[doubt.setting] = self.ask(offer, doubt)

    def ask(self, offer: Offer, doubt: Ambiguity) -> str:
        text, choices = DIALECT[doubt.setting]
        question = Question(doubt.setting, Message("{}. {}", doubt.cause, Message(text)), doubt.choices)
        answer = self.dialogue.said(offer.name, doubt.setting, choices)
        return answer or self.dialogue.ask(offer.name, question, next(iter(doubt.choices), ""))

    def refuse(self, outcome: Outcome, refusal: Refusal) -> None:
        if isinstance(refusal, Ambiguity):
            self.ask(outcome.offer, refusal)
        outcome.how, outcome.sheets, outcome.refusal = "refused", [], refusal.message
