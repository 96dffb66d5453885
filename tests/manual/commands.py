"""Reading and running the commands that the manual shows."""

import argparse
import re
import shlex
import subprocess
from functools import cache
from itertools import groupby, takewhile
from pathlib import Path

from flows.cli import build_parser, main
from tests.support.labs import INCERTA
from warehouse.lab import Lab

_NEEDS_A_SHELL = re.compile(r"[|&;<>()$`*]")
_QUOTED = re.compile(r"""'[^']*'|"[^"$`]*\"""")
parser = cache(build_parser)


def command_lines(script):
    """One entry a command, though it may go on over a backslash or inside quotes."""
    lines, pending = [], ""
    for line in script.replace("\\\n", " ").splitlines():
        pending += line + "\n"
        try:
            shlex.split(pending, comments=True)
        except ValueError:
            continue
        lines.append(pending.strip())
        pending = ""
    assert not pending, f"a quote is not closed: {pending}"
    return [line for line in lines if line]


def incerta_arguments(line):
    """What follows `incerta`, up to a pipe or a redirection. None if the line calls another program."""
    call = re.match(r"(?:sudo(?: -u \S+)? )?(?:\w+=\S+ )*(?:\S*[/\\])?incerta(?:\.exe)?(?: |$)", line)
    if not call:
        return None
    words = shlex.split(line[call.end() :], comments=True)
    return list(takewhile(lambda word: not re.match(r"[|&;]+$|\d?>", word), words))


def _subcommands(command):
    choosers = [action for action in command._actions if isinstance(action, argparse._SubParsersAction)]
    return choosers[0].choices if choosers else {}


def _command_of(words):
    """The parser of the command that the words name, and the words after its name."""
    command = parser()
    while words and words[0] in _subcommands(command):
        command, words = _subcommands(command)[words[0]], words[1:]
    return command, words


def _with_subcommands(command):
    return [command, *(one for sub in _subcommands(command).values() for one in _with_subcommands(sub))]


def unknown_names(words):
    """The commands and flags among the words that Incerta does not have. Capitals and dots are placeholders."""
    command, rest = _command_of(words)
    flags = {flag for one in _with_subcommands(command) for flag in one._option_string_actions}
    unknown = [word for word in rest if re.match(r"--?[a-z]", word) and word.partition("=")[0] not in flags]
    return [*(word for word in rest[:1] if _subcommands(command) and word[0].islower()), *unknown]


def parser_for_other_machines():
    """The command line's parser, but without the checks that a file or folder is there."""
    fresh = build_parser()
    for command in _with_subcommands(fresh):
        for action in command._actions:
            if getattr(action.type, "__annotations__", {}).get("return") in (Path, Lab):
                action.type = str
    return fresh


def _is_plain_call(line):
    return line.startswith("incerta ") and not _NEEDS_A_SHELL.search(_QUOTED.sub("", line).partition(" #")[0])


def run_script(script):
    """Plain calls of `incerta` run in this process, which saves seconds each. The lines between them go to a shell."""
    for is_plain, lines in groupby(command_lines(script), _is_plain_call):
        if is_plain:
            for line in lines:
                assert _exit_status(incerta_arguments(line)) == 0, line
        else:
            text = "\n".join(lines)
            assert not re.search(r"(?m)^(cd|export) ", text), "`cd` and `export` would not last. Use --lab."
            subprocess.run(["sh", "-ec", f'incerta() {{ {shlex.join(INCERTA)} "$@"; }}\n{text}'], check=True)


def _exit_status(words):
    if "--no-prefect" in _command_of(words)[0]._option_string_actions:
        words = [*words, "--no-prefect"]
    try:
        return main(words)
    except SystemExit as stop:  # --help, --version or a wrong call
        return stop.code
