"""An error in the language of the lab that a command was given."""

import argparse
import tomllib

from contracts.errors import RunError, UsageError
from contracts.language import language, languages


def in_lab_language(error: UsageError | RunError, arguments: argparse.Namespace) -> str:
    """The error may be about the settings, so only their `language` is read. Failing that, it is in English."""
    try:
        code = tomllib.loads(arguments.lab.settings_file.read_text(encoding="utf-8-sig"))["defaults"]["language"]
    except (AttributeError, OSError, ValueError, LookupError, TypeError, RecursionError):
        return str(error)
    return language(code).message(error) if code in languages() else str(error)
