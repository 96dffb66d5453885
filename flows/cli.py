"""The `incerta` command."""

import argparse
import atexit
import gc
import io
import os
import sys
import traceback
from importlib import import_module
from importlib.metadata import version
from keyword import iskeyword

from contracts.errors import RunError, UsageError
from contracts.language import ENGLISH, Language
from flows.operation.environment import prepare_own_process
from flows.output import progress
from warehouse.lab import Lab

GROUPS = {
    "Get started": ("demo", "app", "init"),
    "Bring in QC data": ("import", "check", "run", "retract"),
    "Review and approve": ("explain", "review", "approve", "decide", "dashboard", "query"),
    "Use the uncertainty": ("lookup", "annotate", "round", "steps", "sampling"),
    "Run every night": ("serve", "status", "deploy", "worker"),
    "Keep and check the records": ("store", "replay", "backfill", "validate", "simulate"),
}
"""The commands by job, under the headings of `incerta --help`."""

COMMANDS = tuple(name for names in GROUPS.values() for name in names)
"""Each is a module of flows.commands with `arguments(parser)` and `main(arguments)`.

The first line of its docstring is listed by `incerta --help`, and the whole is shown by its own --help.
"""


def build_parser(only: str | None = None) -> argparse.ArgumentParser:
    """If `only` is a command, the others are left out, as importing them all takes time."""
    wanted = [name for name in COMMANDS if name == only] or COMMANDS
    modules = {name: import_module(f"flows.commands.{name}{'_' * iskeyword(name)}") for name in wanted}
    summaries = {name: (module.__doc__ or "").partition("\n")[0] for name, module in modules.items()}
    groups = (
        "\n".join([f"{heading}:", *(f"  {name:<10}{summaries[name]}" for name in names if name in wanted)])
        for heading, names in GROUPS.items()
    )
    parser = argparse.ArgumentParser(
        prog="incerta",
        usage="incerta [-h] [--version] COMMAND ...",
        description="\n\n".join(["Measurement uncertainty from a laboratory's own QC data.", *groups]),
        epilog="To see it work:       incerta demo demo-lab\nMore about a command: incerta COMMAND --help",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"incerta {version('incerta')}")
    commands = parser.add_subparsers(prog="incerta", metavar="COMMAND", required=True, help=argparse.SUPPRESS)
    for name, module in modules.items():
        command = commands.add_parser(name, help=summaries[name], description=module.__doc__)
        module.arguments(command)
        command.set_defaults(main=module.main)
    return parser


def main(argv: list[str] | None = None) -> int:
    prepare_own_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    gc.set_threshold(100_000, 50)  # the libraries' imports make millions of objects, and none is garbage
    atexit.register(gc.freeze)  # nor need they be searched on the way out
    words = sys.argv[1:] if argv is None else argv
    parser = build_parser(*words[:1])
    if not words:
        parser.exit(2, parser.format_help())
    arguments = parser.parse_args(words)
    try:
        return int(arguments.main(arguments))
    except (UsageError, RunError) as error:
        progress(f"incerta: {_language(arguments).message(error)}")
        return 2 if isinstance(error, UsageError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        progress("incerta: interrupted. The published figures are unchanged.")
        return 130
    except Exception as error:
        progress(f"incerta: {_explain(error)}")
        return 1


def _language(arguments: argparse.Namespace) -> Language:
    lab: Lab | None = getattr(arguments, "lab", None)
    return lab.language() if lab else ENGLISH


def _explain(error: Exception) -> str:
    import duckdb

    if isinstance(error, OSError | duckdb.IOException | duckdb.TransactionException | duckdb.FatalException):
        return f"{error}\nCheck the free disk space and the folder's permissions. The published figures are unchanged."
    return f"an unexpected fault; please report it. The published figures are unchanged.\n{traceback.format_exc()}"
