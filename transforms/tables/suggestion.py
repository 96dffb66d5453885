"""Deprecated: `transforms.importing` works out descriptions."""

import warnings

from contracts.errors import Refusal
from contracts.settings.writing import source_text
from transforms.importing.guessing.description import describe
from transforms.importing.guessing.table import find_table
from transforms.importing.questions import Dialogue
from transforms.tables.grid import Grid


def suggest_source(grid: Grid, file_name: str) -> str:
    """The block that `import` would save, or a comment on what it would have to ask."""
    warnings.warn("use transforms.importing.proposal.propose", DeprecationWarning, stacklevel=2)
    dialogue = Dialogue({})
    try:
        source = describe(find_table(file_name, [grid]), dialogue).source
    except Refusal as refusal:
        return f"# {' '.join(str(refusal).split())}"
    questions = [f"# {' '.join(question.text.split())}" for question in dialogue.open.values()]
    return "\n".join(questions) or source_text({"files": file_name} | source)
