"""Tables with the results of several laboratories. Those of the others must not pass for the lab's own."""

from contracts.language import Message
from transforms.importing.guessing.roles import MOST_LISTED, NO_COLUMN, Roles
from transforms.importing.guessing.routes import Route
from transforms.importing.questions import Question
from transforms.self_checks.remark import some

STUDY = "study"


def ask_for_laboratory(roles: Roles) -> str | None:
    """The lab's own code, `STUDY`, or None. With a code, the rest of the guess sees only that laboratory's rows."""
    if not (column := roles["laboratory"]):
        return None
    codes = list(roles.table.values(column))
    text = Message(
        'the column "{}" names several laboratories. Which is yours? Say {} to take them all as an interlaboratory '
        "study, or {} if these are no laboratories: {}",
        column.name,
        STUDY,
        NO_COLUMN,
        some(codes, MOST_LISTED),
    )
    answer = roles.dialogue.ask(roles.table.file, Question("laboratory", text, (STUDY, NO_COLUMN, *codes)), STUDY)
    if answer == NO_COLUMN:
        roles.give("name", [roles.columns.pop("laboratory")])
        return None
    if answer != STUDY:
        roles.table.rows = roles.table.rows.filter(column.text == answer)
    return answer


def other_laboratories(roles: Roles, own: str | None) -> list[Route]:
    column = roles["laboratory"]
    return [{"unless": {column.name: own}, "kind": "skip"}] if column and own != STUDY else []


def study_routes(roles: Roles) -> list[Route]:
    columns = {"study": "{file}"} | roles.named(laboratory="laboratory", sample="level") | roles.named(sample="name")
    return [
        {"kind": "interlab_results", "columns": columns, "constants": {} if "sample" in columns else {"sample": "1"}}
    ]
