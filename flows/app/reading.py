"""How dropped files would be read, under the answers given so far."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from transforms.importing.offers import Proposal
from transforms.importing.proposal import propose
from transforms.importing.questions import Question
from warehouse.importing import inbox_folders, known_analytes, offers_of
from warehouse.lab import Lab


@dataclass
class Reading:
    proposal: Proposal
    answers: dict[str, str]
    questions: dict[str, Question]
    """Those that are open, and those that were answered: an answer can be changed."""

    @property
    def is_ready(self) -> bool:
        return not self.proposal.questions and any(not outcome.refusal for outcome in self.proposal.files)

    @cached_property
    def mark(self) -> str:
        """It changes with anything that would be saved or stored, so that only what was shown is imported."""
        proposal = self.proposal
        tables = [table for one in proposal.files for sheet in one.sheets for table in sheet.tables]
        facts = (
            proposal.sources, proposal.defaults, proposal.aliases, [(one.place, one.how) for one in proposal.files],
            [(table.kind.name, table.rows.hash_rows().sum()) for table in tables], proposal.log_series,
        )  # fmt: skip
        return hashlib.sha256(repr(facts).encode()).hexdigest()


def read(lab: Lab, paths: list[Path], answers: dict[str, str], before: Reading | None = None) -> Reading:
    settings, offers = lab.settings(), offers_of(lab, paths, answers)
    known = known_analytes(lab, settings, offers)
    proposal = propose(offers, settings, answers, known, inbox_folders(lab), are_keys_typed=False)
    answered = {key: one for key, one in before.questions.items() if key in answers} if before else {}
    return Reading(proposal, answers, answered | {one.key: one for one in proposal.questions})
