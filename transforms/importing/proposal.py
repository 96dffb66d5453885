"""What `import` proposes for some files. A pure function: it reads no file, and saves nothing."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from contracts.language import Message, joined
from contracts.settings import Settings
from transforms.importing.aliases import Known, propose_aliases
from transforms.importing.cautions import cautions
from transforms.importing.counts import propose_log_basis
from transforms.importing.known_layouts import take_companion, take_described, take_plain, take_standard
from transforms.importing.new_layouts import tables_of, take_anew
from transforms.importing.offers import Offer, Outcome, Proposal
from transforms.importing.questions import Dialogue, Question
from transforms.importing.trial import Trial


def propose(
    offers: list[Offer],
    settings: Settings,
    answers: Mapping[str, str],
    known: Known = (),
    folders: Collection[str] = (),
    *,
    are_keys_typed: bool = True,
) -> Proposal:
    """`folders` are those of the inbox, which a new layout must not claim. Typed keys that fit nothing are refused."""
    proposal, dialogue = Proposal([Outcome(offer) for offer in offers]), Dialogue(answers, len(offers) > 1)
    trial = Trial(proposal, settings, dialogue, folders)
    left = [one for one in proposal.files if not (take_described(trial, one) or take_standard(trial, one))]
    left = [one for one in left if not take_companion(trial, one)]
    layouts = defaultdict(list)
    for outcome in left:
        if outcome.offer.refusal:
            trial.refuse(outcome, outcome.offer.refusal)
        elif not take_plain(trial, outcome):
            layouts[tuple(tables_of(outcome.offer))].append(outcome)
    for group in layouts.values():
        take_anew(trial, group)
    for outcome in left:
        outcome.remarks += dialogue.spare(outcome.offer.name)
        if found := cautions(outcome.sheets):
            outcome.remarks += found
            _confirm(dialogue, outcome, found)
    if dialogue.said("", "aliases", ("yes", "no")) != "no":
        proposal.aliases = propose_aliases([sheet for one in proposal.files for sheet in one.sheets], settings, known)
    if dialogue.said("", "log_basis", ("yes", "no")) != "no":
        proposal.log_series = propose_log_basis(proposal.files, settings)
    if are_keys_typed:
        dialogue.require_all_heard()
    proposal.offered, proposal.unheard = dialogue.offered, answers.keys() - dialogue.heard
    proposal.questions = list(dialogue.open.values())
    return proposal


def _confirm(dialogue: Dialogue, outcome: Outcome, found: list[str]) -> None:
    """A guess whose results look wrong is saved only on a person's word. Other answers may still put it right."""
    if outcome.how != "new" or any(key.rpartition(":")[2] != "accept" for key in dialogue.open):
        return
    text = Message("{} Is the file read rightly all the same? If not, correct it, or leave it out.", joined(" ", found))
    dialogue.ask(outcome.offer.name, Question("accept", text, ("yes",)), "yes")
