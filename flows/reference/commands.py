"""The page that lists the commands. It reads the argument parser, which has no public way to list its contents."""

from argparse import Action, ArgumentParser, _SubParsersAction
from collections.abc import Iterator

from flows.cli import GROUPS, build_parser
from flows.reference.markdown import code_list, paragraph, table

_ABOUT = """
This page lists every command and its options, for whoever works in a terminal or writes a script.
`incerta COMMAND --help` shows the same. A command that works on a lab takes `--lab DIR`. Without it, the lab is the
folder in the environment variable `INCERTA_LAB`, or else the current folder.
"""
_EXIT_STATUSES = {
    "0": "It succeeded. A run that only rejected some rows still exits with 0, and gives a warning.",
    "1": "It failed. The last published results stay in place.",
    "2": "The command was wrongly given, or the settings have a mistake.",
    "3": "The run published, but it refused a whole file or database, or could not deliver some of its output.",
    "130": "It was interrupted with Ctrl-C.",
}
_OWN_EXIT_STATUSES = (
    ("`import`", "2", "A question is still open."),
    ("`import`, `check`", "3", "A file would be refused."),
    ("`approve`", "2", "No series could be approved."),
    ("`approve`, `decide`", "3", "It is recorded, but the run that publishes it failed, or could not deliver it all."),
    ("`lookup`", "1", "No uncertainty can be stated for the result."),
    ("`status`", "1", "[The last run failed, or the next is overdue](../it/every-night.md#watching-it)."),
    ("`replay`, `explain`", "1", "The past run's figures do not come out the same today."),
    ("`store verify`, `store backup`", "1", "A record is altered or missing."),
    ("`store restore`, `store rebuild`", "3", "Something could not be brought back."),
    ("`validate`", "1", "A figure disagrees with its published example."),
)  # fmt: skip
_SAID_ONCE = ("--help", "--lab")


def _subcommands(parser: ArgumentParser) -> Iterator[tuple[ArgumentParser, str]]:
    """Each with its description, or else its line in the parent's help."""
    for action in parser._actions:
        if isinstance(action, _SubParsersAction):
            for listed in action._choices_actions:
                command = action.choices[listed.dest]
                yield command, command.description or _sentence(listed.help or "")


def _sentence(text: str) -> str:
    return text and f"{text[0].upper()}{text[1:]}."


def _as_typed(action: Action, flag: str = "") -> str:
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper()) + "..." * (action.nargs == "+")
    return f"{flag} {value}".strip()


def _usage(command: ArgumentParser) -> str:
    """What must be given. Unlike argparse's own line, it does not depend on the terminal's width."""
    arguments = [
        f"[{_as_typed(one)}]" if one.nargs == "?" else _as_typed(one) for one in command._get_positional_actions()
    ]
    flags = [_as_typed(one, one.option_strings[0]) for one in command._get_optional_actions() if one.required]
    lab = ["[--lab DIR]"] * ("--lab" in command._option_string_actions)
    return " ".join([command.prog, *arguments, *flags, *lab])


def _meaning(action: Action) -> str:
    """The help, with the choices and the default where it leaves them out."""
    said = (action.help or "") % vars(action)
    parts = [said] if said else []
    if action.choices:
        parts.append(f"one of {code_list(action.choices)}")
    if action.default and isinstance(action.default, int | float | str) and "default" not in said:
        parts.append(f"default: `{action.default}`")
    return "; ".join(parts)


def _options(command: ArgumentParser) -> Iterator[str]:
    """A table for each group of options in the command's help."""
    rows: dict[str, list[tuple[str, str]]] = {}
    for group in command._action_groups:
        is_named = group not in (command._positionals, command._optionals)
        for action in group._group_actions:
            if set(action.option_strings).isdisjoint(_SAID_ONCE) and (action.option_strings or action.help):
                forms = code_list(_as_typed(action, flag) for flag in action.option_strings or [""])
                rows.setdefault(f"Option {group.title}" if is_named else "Option", []).append((forms, _meaning(action)))
    for header, own in rows.items():
        yield table((header, "Meaning"), own)
    for exclusive in command._mutually_exclusive_groups:
        flags = code_list(action.option_strings[0] for action in exclusive._group_actions)
        yield paragraph(f"Give {'exactly' if exclusive.required else 'at most'} one of {flags}.")


def _command(command: ArgumentParser, description: str, depth: int = 3) -> Iterator[str]:
    yield f"{'#' * depth} {command.prog}"
    yield paragraph(description)
    subcommands = list(_subcommands(command))
    if not subcommands:
        yield f"`{_usage(command)}`"
        yield from _options(command)
    for subcommand, about in subcommands:
        yield from _command(subcommand, about, depth + 1)


def commands() -> list[str]:
    by_name = {command.prog.split()[-1]: (command, about) for command, about in _subcommands(build_parser())}
    overview = [(job, ", ".join(f"[{name}](#incerta-{name})" for name in names)) for job, names in GROUPS.items()]
    parts = [paragraph(_ABOUT), table(("To", "Commands"), overview)]
    parts += ["## Exit statuses", table(("Status", "Meaning"), _EXIT_STATUSES.items())]
    parts += ["Some commands also use a status to give their answer:"]
    parts += [table(("Command", "Status", "Meaning"), _OWN_EXIT_STATUSES)]
    for job, names in GROUPS.items():
        parts += [f"## {job}", *(part for name in names for part in _command(*by_name[name]))]
    return parts
